//! Symbols, by name and by address.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Architecture, Image};
use crate::error::{Error, Result};
use crate::input::did_you_mean;

/// Limits the recursion on mangled names.
const DEMANGLING_DEPTH: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SymbolKind {
    Function,
    Object,
    /// A label in assembly code, or a value from the linker script.
    Label,
}

#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    /// As the linker knows it, so perhaps mangled.
    pub name: String,
    pub kind: SymbolKind,
    /// For a function, its code pointer.
    pub value: u32,
    pub address: u32,
    /// Zero if it is not stated.
    pub size: u32,
    /// The source file of a local symbol.
    pub file: Option<Arc<str>>,
    pub(super) weak: bool,
}

/// What an ARM mapping symbol says of the bytes from its address on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mapping {
    Arm,
    Thumb,
    Data,
}

impl Mapping {
    pub(super) fn from_letter(letter: u8, architecture: Architecture) -> Option<Self> {
        match (architecture, letter) {
            (Architecture::Arm, b'a') => Some(Self::Arm),
            (Architecture::Arm, b't') => Some(Self::Thumb),
            (Architecture::Arm, b'd') => Some(Self::Data),
            _ => None,
        }
    }
}

/// A C++ or Rust name as it is in the source; any other name as it is.
pub(crate) fn demangle(name: &str) -> Cow<'_, str> {
    if let Ok(rust) = rustc_demangle::try_demangle(name) {
        return format!("{rust:#}").into();
    }
    let cpp = || {
        let parsing = cpp_demangle::ParseOptions::default().recursion_limit(DEMANGLING_DEPTH);
        let printing = cpp_demangle::DemangleOptions::new().no_return_type();
        cpp_demangle::Symbol::new_with_options(name, &parsing).ok()?.demangle_with_options(&printing).ok()
    };
    name.starts_with("_Z").then(cpp).flatten().map_or(name.into(), Cow::Owned)
}

impl Symbol {
    /// The name without a suffix such as `.part.0`, which a compiler gives to a part or a copy of a function.
    pub fn uncloned_name(&self) -> &str {
        self.name.split_once('.').map_or(&self.name, |(name, _)| name)
    }

    /// The name for people.
    pub fn display_name(&self) -> Cow<'_, str> {
        demangle(&self.name)
    }

    /// Whether `name` is its name in the source, with or without the parameters of C++.
    fn is_called(&self, name: &str) -> bool {
        let shown = self.display_name();
        let is_decoration = |rest: &str| {
            rest.is_empty() || ["(", ".lto_priv.", ".llvm."].iter().any(|start| rest.starts_with(start))
        };
        shown.strip_prefix(name).is_some_and(is_decoration)
    }

    fn is_in(&self, file: &str) -> bool {
        self.file.as_deref().is_some_and(|own| base_name(own) == base_name(file))
    }
}

#[derive(Debug)]
pub(super) struct Symbols {
    /// Ordered by address. Among aliases, the one to show comes last.
    all: Vec<Symbol>,
    functions: Extents,
    objects: Extents,
    mappings: Vec<(u32, Mapping)>,
}

/// The symbols of one kind, in order, as their index and the highest end so far.
#[derive(Debug)]
struct Extents(Vec<(usize, u64)>);

impl Extents {
    fn new(all: &[Symbol], kind: SymbolKind) -> Self {
        let mut reach = 0;
        let extent = |(index, symbol): (usize, &Symbol)| {
            reach = reach.max(u64::from(symbol.address) + u64::from(symbol.size));
            (index, reach)
        };
        Self(all.iter().enumerate().filter(|(_, symbol)| symbol.kind == kind).map(extent).collect())
    }

    fn up_to(&self, all: &[Symbol], address: u32) -> &[(usize, u64)] {
        &self.0[..self.0.partition_point(|&(index, _)| all[index].address <= address)]
    }

    /// The innermost symbol that holds `address`.
    fn holding<'a>(&self, all: &'a [Symbol], address: u32) -> Option<&'a Symbol> {
        let near = self.up_to(all, address).iter().rev().take_while(|&&(_, end)| end > u64::from(address));
        near.map(|&(index, _)| &all[index]).find(|symbol| address - symbol.address < symbol.size)
    }
}

impl Symbols {
    pub fn new(mut all: Vec<Symbol>, mut mappings: Vec<(u32, Mapping)>) -> Self {
        all.sort_by_key(|symbol| (symbol.address, !symbol.weak, symbol.size > 0, symbol.file.is_none()));
        mappings.sort_by_key(|&(address, _)| address);
        let functions = Extents::new(&all, SymbolKind::Function);
        let objects = Extents::new(&all, SymbolKind::Object);
        Self { all, functions, objects, mappings }
    }

    pub fn has_function_in(&self, addresses: RangeInclusive<u32>) -> bool {
        self.last_function(*addresses.end()).is_some_and(|function| addresses.contains(&function.address))
    }

    fn last_function(&self, address: u32) -> Option<&Symbol> {
        self.functions.up_to(&self.all, address).last().map(|&(index, _)| &self.all[index])
    }
}

impl Image {
    /// Ordered by address.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols.all
    }

    /// The symbol with exactly this name; a global one if there are several.
    pub fn symbol(&self, name: &str) -> Option<&Symbol> {
        self.symbols().iter().filter(|symbol| symbol.name == name).min_by_key(|symbol| symbol.file.is_some())
    }

    /// The symbols that start at `address`.
    pub fn symbols_at(&self, address: u32) -> &[Symbol] {
        let rest = &self.symbols()[self.symbols().partition_point(|symbol| symbol.address < address)..];
        &rest[..rest.partition_point(|symbol| symbol.address == address)]
    }

    /// The function that holds `address`. One without a size reaches to the next function.
    pub fn function_at(&self, address: u32) -> Option<&Symbol> {
        self.symbols.functions.holding(self.symbols(), address).or_else(|| {
            let start = self.section_at(address)?.address;
            self.symbols.last_function(address).filter(|last| last.size == 0 && last.address >= start)
        })
    }

    /// The variable or constant that holds `address`.
    pub fn object_at(&self, address: u32) -> Option<&Symbol> {
        self.symbols.objects.holding(self.symbols(), address)
    }

    /// What the ARM mapping symbols say of `address`, if there are any in its section.
    pub fn mapping(&self, address: u32) -> Option<Mapping> {
        let mappings = &self.symbols.mappings;
        let &(start, mapping) = mappings[..mappings.partition_point(|&(at, _)| at <= address)].last()?;
        (start >= self.section_at(address)?.address).then_some(mapping)
    }

    /// The symbols that a user's `name` or `file.c:name` can mean, one for each address.
    pub fn symbols_called(&self, name: &str) -> Vec<&Symbol> {
        let matching = |accept: &dyn Fn(&Symbol) -> bool| -> Vec<&Symbol> {
            self.symbols().iter().filter(|symbol| accept(symbol)).collect()
        };
        let mut found = matching(&|symbol| symbol.name == name);
        if found.is_empty() {
            found = matching(&|symbol| symbol.is_called(name));
        }
        if let (true, Some((file, name))) = (found.is_empty(), split_file(name)) {
            // The symbol table has no directories, so it cannot tell the file from another of its name.
            let mut namesakes =
                self.source_files().into_iter().filter(|other| Some(other.name()) == base_name(file));
            let is_plain = namesakes.all(|other| other.is_called(file));
            let is_in_file =
                |symbol: &Symbol| is_plain && symbol.is_in(file) || self.is_compiled_from(symbol, file);
            found = matching(&|symbol| (symbol.name == name || symbol.is_called(name)) && is_in_file(symbol));
        }
        found.dedup_by_key(|symbol| symbol.address);
        found
    }

    fn is_compiled_from(&self, symbol: &Symbol, file: &str) -> bool {
        let frames = self.frames(symbol.address);
        frames.last().and_then(|frame| frame.position).is_some_and(|position| position.file.is_called(file))
    }

    /// The one symbol that a user's `name` or `file.c:name` means. `wanted` is for the error.
    pub fn find_symbol(&self, name: &str, wanted: SymbolKind) -> Result<&Symbol> {
        let noun = if wanted == SymbolKind::Function { "function" } else { "symbol" };
        let shown = name.escape_debug();
        Err(Error::new(match self.symbols_called(name).as_slice() {
            [only] => return Ok(only),
            [] if self.symbols().is_empty() => {
                format!("no {noun} `{shown}`: the file is stripped of symbols, so give an address (0x...)")
            }
            [] => {
                let known = self.symbols().iter().filter(|symbol| symbol.kind == wanted);
                let near = did_you_mean(name, known.map(Symbol::display_name));
                format!("no {noun} `{shown}`{near}")
            }
            several => {
                let choice =
                    |symbol: &&Symbol| format!("`{}` ({:#x})", self.unique_name(symbol), symbol.address);
                let choices: Vec<_> = several.iter().take(8).map(choice).collect();
                format!("`{shown}` is ambiguous; choose by name or address from {}", choices.join(", "))
            }
        }))
    }

    /// A name by which [`Self::find_symbol`] finds this symbol and no other.
    pub fn unique_name(&self, symbol: &Symbol) -> String {
        let name = symbol.display_name();
        let path = self
            .frames(symbol.address)
            .last()
            .and_then(|frame| frame.position)
            .map_or("", |it| &it.file.path);
        let endings = path.rmatch_indices('/').map(|(slash, _)| &path[slash + 1..]).chain([path]);
        let files = symbol.file.as_deref().into_iter().chain(endings).filter(|file| !file.is_empty());
        let mut candidates =
            std::iter::once(name.to_string()).chain(files.map(|file| format!("{file}:{name}")));
        let is_unique =
            |name: &String| matches!(self.symbols_called(name)[..], [it] if it.address == symbol.address);
        candidates.find(is_unique).unwrap_or_else(|| format!("{:#x}", symbol.address))
    }
}

fn base_name(path: &str) -> Option<&str> {
    path.rsplit(['/', '\\']).next()
}

/// Splits `file.c:name` at the last colon that is not part of a `::`.
fn split_file(text: &str) -> Option<(&str, &str)> {
    let mut splits = text.rmatch_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
    splits.find(|(file, name)| !file.ends_with(':') && !name.starts_with(':'))
}
