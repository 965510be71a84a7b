//! Finds the functions that the compiler may have replaced with another, as their code is the same.

use std::rc::Rc;

use super::program::{File, Program};
use crate::facts::SourceFunction;
use crate::image::Optimiser;

impl<'a> Program<'a> {
    /// The functions of the file whose calls may run the code of `function`, which is at `address`.
    ///
    /// A symbol may show where such a function went. If none does, as after inlining, any function
    /// with as many parameters and loops may have taken its place.
    pub fn folded_into(&self, file: &File<'a>, function: usize, address: u32) -> Vec<usize> {
        let (source, own) = (&file.source, &file.source.functions[function]);
        let mut folded = self.sharing_symbol(file, own, address);
        folded.retain(|&other| source.functions[other].name != own.name);
        if matches!(self.optimiser(address), Optimiser::Gcc { .. }) {
            let is_similar = |&other: &usize| {
                other != function
                    && source.functions[other].parameters == own.parameters
                    && source.loops_in(other).len() == source.loops_in(function).len()
            };
            folded.extend(self.vanished(file).iter().copied().filter(is_similar));
        }
        folded
    }

    /// Another function of its file that is written like the one at `address` and is as long. GCC can keep
    /// the code of both, and still call one for the other.
    pub fn look_alike(&self, address: u32) -> Option<String> {
        let size = self.image.function_at(address)?.size;
        let outermost = self
            .levels(address)
            .into_iter()
            .next()
            .filter(|_| matches!(self.optimiser(address), Optimiser::Gcc { .. }))?;
        let (file, own) = outermost.place()?;
        let functions = &file.source.functions;
        let is_alike = |&other: &usize| {
            functions[other].name != functions[own].name
                && file.source.are_alike(own, other)
                && self
                    .image
                    .symbol(&functions[other].name)
                    .map_or(functions[other].is_called, |it| it.size == size)
        };
        (0..functions.len()).find(is_alike).map(|other| functions[other].name.clone())
    }

    /// The functions of the file that start where `function` does, if it holds `address`.
    fn sharing_symbol(&self, file: &File<'a>, function: &SourceFunction, address: u32) -> Vec<usize> {
        let symbols = self.image.function_at(address).map_or(&[][..], |it| self.image.symbols_at(it.address));
        let is_here =
            |function: &SourceFunction| symbols.iter().any(|symbol| symbol.uncloned_name() == function.name);
        if symbols.len() < 2 || !is_here(function) {
            return Vec::new();
        }
        (0..file.source.functions.len()).filter(|&index| is_here(&file.source.functions[index])).collect()
    }

    /// Whether the line table knows anything after the opening brace. It does even where the
    /// optimiser has left nothing to do, but not where only a jump to another function remains.
    fn has_body(&self, file: &File<'a>, function: &SourceFunction) -> bool {
        !self.rows(file, &(function.body.start + 1..function.body.end)).is_empty()
    }

    /// The functions that the program may call, but that have no code and share no symbol's.
    fn vanished(&self, file: &File<'a>) -> Rc<[usize]> {
        let find = || {
            let functions = &file.source.functions;
            let has_body: Vec<_> = functions.iter().map(|it| self.has_body(file, it)).collect();
            let is_there =
                |&index: &usize| has_body[index] || self.image.symbol(&functions[index].name).is_some();
            let used = file.source.reached_from((0..functions.len()).filter(is_there), |_| true);
            let is_located = |function: &SourceFunction| {
                let symbol = self.image.symbol(&function.name);
                let sharing = symbol.map(|it| self.sharing_symbol(file, function, it.address));
                sharing.into_iter().flatten().any(|other| has_body[other])
            };
            used.into_iter().filter(|&it| !has_body[it] && !is_located(&functions[it])).collect()
        };
        Rc::clone(self.vanished.borrow_mut().entry(&file.named.path).or_insert_with(find))
    }
}
