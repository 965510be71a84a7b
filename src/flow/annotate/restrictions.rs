//! Turns `flowrestriction` pragmas and constraint facts into inequalities over machine code.
//!
//! The inequality stays true only if what stands on its small side is not counted too often, and
//! what stands on its large side not too seldom.

use std::collections::{BTreeMap, BTreeSet};

use super::Annotations;
use super::anchors::{Anchors, Direction};
use super::effects::Effects;
use super::program::File;
use crate::error::Result;
use crate::facts::{Claim, Inequality, Spot, Statement};
use crate::flow::Block;
use crate::image::{Optimiser, SourceFile, Symbol, SymbolKind};
use crate::input::did_you_mean;
use crate::ir::{Control, Instruction, Operand};

/// Something in machine code that happens a number of times in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Counter {
    /// The instruction at this address runs.
    Instruction(u32),
    /// The loop with its header at this address repeats.
    Repeat(u32),
}

/// In one run of the task the weighted counters add up to at most `limit`.
#[derive(Clone, Debug)]
pub(crate) struct Restriction {
    pub terms: Vec<(i64, Counter)>,
    pub limit: i64,
    /// What is stated and where, as a clause.
    pub statement: String,
}

/// The restrictions that hold for a task, and why others are not applied.
#[derive(Default)]
pub(super) struct Restrictions {
    pub applied: Vec<Restriction>,
    pub warnings: Vec<String>,
}

enum Failure {
    /// The program has no such place.
    Unknown(String),
    Uncountable(String),
}

type Terms = Vec<(i64, Counter)>;

/// The code of one task.
struct Task<'a, 'b> {
    annotations: &'b Annotations<'a>,
    blocks: &'b [&'b Block],
    effects: &'b Effects<'b>,
    files: Vec<&'a SourceFile>,
}

impl<'a> Annotations<'a> {
    /// `blocks` are all that the task can run.
    pub(super) fn restrictions(&self, blocks: &[&Block], effects: &Effects<'_>) -> Result<Restrictions> {
        let image = self.program.image;
        let ends =
            blocks.iter().flat_map(|block| [block.instructions.first(), block.instructions.last()]).flatten();
        let positions = ends.flat_map(|it| image.frames(it.at.address)).filter_map(|frame| frame.position);
        let files: BTreeMap<_, _> = positions.map(|position| (&position.file.path, position.file)).collect();
        let task = Task { annotations: self, blocks, effects, files: files.into_values().collect() };
        let mut found = Restrictions::default();
        for (index, fact) in self.facts.all.iter().enumerate() {
            let Claim::Constraint { inequalities, .. } = &fact.claim else { continue };
            let statement = self.statement(index);
            match task.translate(inequalities, None, &statement) {
                Ok(restrictions) => found.applied.extend(restrictions),
                Err(Failure::Unknown(cause)) => return Err(fact.origin.error(cause)),
                Err(Failure::Uncountable(cause)) => {
                    found.warnings.push(format!("the fact at {} is not applied: {cause}", fact.origin));
                }
            }
        }
        if self.pragmas {
            task.files_with("flowrestriction").for_each(|file| task.add_pragmas(&file, &mut found));
        }
        Ok(found)
    }
}

impl<'a> Task<'a, '_> {
    fn files_with(&self, word: &'static str) -> impl Iterator<Item = File<'a>> {
        let program = &self.annotations.program;
        self.files
            .iter()
            .filter(move |file| program.sources.mentions(file, word))
            .filter_map(|file| program.file(file))
    }

    fn runs(&self, address: u32) -> bool {
        self.blocks.iter().any(|block| super::addresses(block).contains(&address))
    }

    fn add_pragmas(&self, file: &File<'a>, found: &mut Restrictions) {
        let source = &file.source;
        for pragma in &source.restrictions {
            let is_run = |function: usize| {
                let rows = self.annotations.program.rows(file, &source.functions[function].extent);
                rows.iter().any(|row| self.runs(row.addresses.start))
            };
            if !pragma.function.is_none_or(is_run) {
                continue;
            }
            let origin = format!("the pragma at {}:{}", source.name, pragma.line);
            let statement = format!("execution counts obey {} ({origin})", pragma.text);
            match self.translate(&pragma.inequalities, Some(file), &statement) {
                Ok(restrictions) => found.applied.extend(restrictions),
                Err(Failure::Unknown(cause) | Failure::Uncountable(cause)) => {
                    found.warnings.push(format!("{origin} is not applied: {cause}"));
                }
            }
        }
    }

    /// `file` is that of a pragma.
    fn translate(
        &self,
        all: &[Inequality],
        file: Option<&File<'a>>,
        statement: &str,
    ) -> std::result::Result<Vec<Restriction>, Failure> {
        let translate = |inequality: &Inequality| {
            let mut terms = Vec::new();
            for (weight, spot) in &inequality.terms {
                let direction = if *weight > 0 { Direction::AtMost } else { Direction::AtLeast };
                let counted = self.count(spot, file, direction)?;
                // What runs before the task may allow what runs in it.
                if counted.is_empty() && direction == Direction::AtLeast {
                    return Err(Failure::Uncountable(format!("the task does not run `{spot}`")));
                }
                terms.extend(counted.into_iter().map(|(sign, counter)| (sign * weight, counter)));
            }
            Ok(Restriction { terms, limit: inequality.limit, statement: statement.to_owned() })
        };
        all.iter().map(translate).collect()
    }

    fn count(
        &self,
        spot: &Spot,
        file: Option<&File<'a>>,
        direction: Direction,
    ) -> std::result::Result<Terms, Failure> {
        let program = &self.annotations.program;
        match spot {
            Spot::Address(_) => {
                let pointer = program
                    .image
                    .code_pointer(&spot.to_string())
                    .map_err(|it| Failure::Unknown(it.to_string()))?;
                Ok(self.count_anchors(&Anchors::at(program.image.code_address(pointer))))
            }
            Spot::Line { file, line } => {
                let (file, statement) = program.statement(file, *line).map_err(Failure::Unknown)?;
                self.count_statement(&file, statement, direction).map_err(|cause| uncountable(spot, cause))
            }
            Spot::Name(name) => match self.marker(name, file)? {
                Some((file, statement)) => self
                    .count_statement(&file, statement, direction)
                    .map_err(|cause| uncountable(spot, cause)),
                None => self.count_calls(name, file, direction),
            },
        }
    }

    /// The statement of a marker, from the pragma's own file if it has one of that name.
    fn marker(
        &self,
        name: &str,
        own: Option<&File<'a>>,
    ) -> std::result::Result<Option<(File<'a>, usize)>, Failure> {
        let in_file = |file: File<'a>| -> Vec<_> {
            let markers = file.source.markers.iter().filter(|marker| marker.name == name);
            markers.map(|marker| (file.clone(), marker.statement)).collect()
        };
        let mut found = own.cloned().map(in_file).unwrap_or_default();
        if found.is_empty() {
            found = self.files_with("marker").flat_map(in_file).collect();
        }
        if found.len() > 1 {
            Err(Failure::Unknown(format!("several markers are called `{name}`")))
        } else {
            Ok(found.pop())
        }
    }

    fn count_anchors(&self, anchors: &Anchors) -> Terms {
        // Blocks of different procedures can overlap, so each address is taken from one of them.
        let mut by_address = BTreeMap::new();
        for block in self.blocks {
            let starts: Vec<_> = anchors.in_block(block).map(|(start, _)| start).collect();
            by_address.extend(
                starts.iter().map(|&start| (start, starts.iter().filter(|&&it| it == start).count() as i64)),
            );
        }
        by_address.into_iter().map(|(address, copies)| (copies, Counter::Instruction(address))).collect()
    }

    fn count_statement(
        &self,
        file: &File<'a>,
        index: usize,
        direction: Direction,
    ) -> std::result::Result<Terms, &'static str> {
        let cause = match (self.annotations.program.anchors(file, index, direction), direction) {
            (Ok(anchors), Direction::AtMost) => return Ok(self.count_anchors(&anchors)),
            (Ok(anchors), Direction::AtLeast) => {
                match self.count_each_run(&file.source.statements[index], &anchors) {
                    Some(terms) => return Ok(terms),
                    None => "the optimiser may run the statement less often than the source does",
                }
            }
            (Err(cause), _) => cause,
        };
        // A statement outside any cycle runs at most as often as its function.
        let source = &file.source;
        let start = source.statements[index].start;
        let function = &source.functions[source.function_at(start).ok_or(cause)?];
        let is_straight = source.loops_around(start).next().is_none() && !function.has_goto_cycle;
        if direction == Direction::AtMost || !is_straight {
            return Err(cause);
        }
        self.count_calls(&function.name, Some(file), direction).map_err(|_| cause)
    }

    /// What runs at least as often as the statement. An optimiser can move a call out of a loop, replace a
    /// loop by a formula, or merge a copy of the statement with another. But it keeps every call that has an
    /// effect, so all calls of that function count.
    fn count_each_run(&self, statement: &Statement, anchors: &Anchors) -> Option<Terms> {
        let (program, image) = (&self.annotations.program, self.annotations.program.image);
        let mut terms = self.count_anchors(anchors);
        let mut starts = self.blocks.iter().flat_map(|block| anchors.in_block(block));
        if starts.all(|(address, _)| program.optimiser(address) == Optimiser::Off) {
            return Some(terms);
        }
        let callee = |transfer: &Instruction| {
            let Operand::Const(pointer) = transfer.control.target()? else { return None };
            let callee = image.function_at(image.code_address(pointer))?;
            let caller = image.function_at(transfer.at.address)?;
            (callee.uncloned_name() != caller.uncloned_name()).then_some((caller, callee))
        };
        let with_effect = |transfer: &Instruction| {
            let (caller, callee) = callee(transfer)?;
            // A function that leaves by a jump has handed no address in its frame on.
            let stays = self.effects.may_write(callee.address)
                && (matches!(transfer.control, Control::Jump(_)) || self.effects.may_write(caller.address));
            statement.always_calls.iter().find(|&name| stays && name == callee.uncloned_name())
        };
        let name = self.blocks.iter().filter_map(|block| anchors.transfer_in(block)).find_map(with_effect)?;
        let others = self.blocks.iter().filter(|block| anchors.in_block(block).next().is_none());
        let calls = others.filter_map(|block| block.instructions.last());
        let calls = calls.filter(|it| callee(it).is_some_and(|(_, callee)| callee.uncloned_name() == name));
        terms.extend(calls.map(|call| (1, Counter::Instruction(call.at.address))));
        Some(terms)
    }

    fn count_calls(
        &self,
        name: &str,
        file: Option<&File<'a>>,
        direction: Direction,
    ) -> std::result::Result<Terms, Failure> {
        let copies = self.copies(name, file)?;
        let image = self.annotations.program.image;
        let is_shared = |symbol: &&Symbol| {
            image.symbols_at(symbol.address).iter().filter(|it| it.kind == SymbolKind::Function).count() > 1
        };
        let entries = copies.iter().filter(|symbol| self.runs(symbol.address));
        if direction == Direction::AtLeast {
            if self.is_inlined(name, &copies) {
                return Err(uncountable(
                    name,
                    "the compiler has inlined it or turned its recursion into a loop",
                ));
            }
            let is_sure = |it: &&Symbol| {
                self.annotations.program.optimiser(it.address) == Optimiser::Off
                    || self.effects.always_writes(it.address)
            };
            if !entries.clone().all(is_sure) {
                return Err(uncountable(
                    name,
                    "not every call of it writes a variable, so the compiler may have left calls out",
                ));
            }
            return Ok(entries.map(|symbol| (1, Counter::Instruction(symbol.address))).collect());
        }
        if copies.iter().any(|it| is_shared(it) || self.annotations.program.look_alike(it.address).is_some())
        {
            return Err(uncountable(name, "another function may have the same code"));
        }
        // A part that is split off is entered once in a call at most, and holds the recursion.
        let is_part = |symbol: &Symbol| symbol.name.contains(".part.");
        let has_part = entries.clone().any(|symbol| is_part(symbol));
        let entries = entries.filter(|symbol| is_part(symbol) == has_part);
        let mut terms: Terms = entries
            .flat_map(|it| [(1, Counter::Instruction(it.address)), (-1, Counter::Repeat(it.address))])
            .collect();
        terms.extend(self.recursion_loops(name).into_iter().map(|header| (1, Counter::Repeat(header))));
        Ok(terms)
    }

    fn recursion_loops(&self, name: &str) -> BTreeSet<u32> {
        let loops = self.annotations.loops.borrow();
        loops
            .values()
            .flatten()
            .filter(|known| known.recursion.as_deref() == Some(name))
            .map(|known| known.header)
            .collect()
    }

    /// The function's symbol and those of the clones that GCC makes of it.
    fn copies(&self, name: &str, file: Option<&File<'a>>) -> std::result::Result<Vec<&'a Symbol>, Failure> {
        let image = self.annotations.program.image;
        let defines = file.filter(|file| file.source.functions.iter().any(|function| function.name == name));
        let is_clone = |symbol: &&Symbol| {
            let suffix = symbol.name.strip_prefix(name).unwrap_or_default();
            [".part.", ".constprop.", ".isra."].iter().any(|kind| suffix.starts_with(kind))
                && !suffix.contains(".cold")
        };
        let mut copies = image.symbols_called(name);
        copies.retain(|symbol| symbol.kind != SymbolKind::Object);
        let is_in_file = |symbol: &&Symbol| {
            let outermost = image.frames(symbol.address).last().and_then(|frame| frame.position);
            defines.is_none_or(|file| outermost.is_some_and(|position| position.file.path == file.named.path))
        };
        copies.retain(is_in_file);
        if copies.len() > 1 {
            return Err(Failure::Unknown(format!(
                "several functions are called `{name}`; write `file.c:{name}`"
            )));
        }
        copies.extend(image.symbols().iter().filter(is_clone).filter(is_in_file));
        if copies.is_empty() && defines.is_none() {
            let functions =
                image.symbols().iter().filter(|it| it.kind == SymbolKind::Function).map(|it| it.name.clone());
            let markers =
                self.files_with("marker").flat_map(|file| file.source.markers.clone()).map(|it| it.name);
            let near = did_you_mean(name, functions.chain(markers));
            return Err(Failure::Unknown(format!("no marker or function is called `{name}`{near}")));
        }
        Ok(copies)
    }

    /// Whether a call of the function can happen without control coming to one of `copies`.
    fn is_inlined(&self, name: &str, copies: &[&Symbol]) -> bool {
        let program = &self.annotations.program;
        let is_it = |function: &str| function == name || copies.iter().any(|symbol| symbol.name == function);
        let is_inlined_at = |address| {
            program.image.frames(address).iter().rev().skip(1).any(|it| it.function.is_some_and(is_it))
        };
        let may_loop = |symbol: &&Symbol| {
            program.optimiser(symbol.address) != Optimiser::Off
                && program.levels(symbol.address).first().is_none_or(super::home::is_unstructured)
        };
        copies.iter().any(may_loop)
            || self.blocks.iter().flat_map(|block| &block.instructions).any(|it| is_inlined_at(it.at.address))
    }
}

fn uncountable(place: impl std::fmt::Display, cause: &str) -> Failure {
    Failure::Uncountable(format!("`{place}` cannot be counted, as {cause}"))
}
