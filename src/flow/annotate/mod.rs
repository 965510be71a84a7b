//! Ties facts and pragmas to machine code. The flow analysis asks; this module never analyses.

mod anchors;
mod claims;
mod cycle;
mod effects;
mod finish;
mod folding;
mod home;
mod loops;
mod matching;
mod merging;
mod program;
mod resolve;
mod restrictions;
pub(super) mod runtime;
mod template;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::Block;
use crate::error::Result;
pub(crate) use crate::facts::SourceOptions;
use crate::facts::{Facts, ValueRange};
use crate::image::{Image, Optimiser};
use crate::ir::{Instruction, Width};
use crate::isa::Isa;
pub(crate) use claims::{Check, Claims};
pub(crate) use loops::KnownLoop;
use merging::LostCall;
use program::Program;
use resolve::Resolved;
pub(crate) use restrictions::Counter;
use restrictions::Restriction;

/// A limit from a fact or a pragma.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stated {
    pub count: u64,
    /// Such as "the pragma at sort.c:12".
    pub origin: String,
}

#[derive(Clone, Debug)]
pub(crate) struct LoopFacts {
    /// The most repeats for one entry. [`Annotations::finish`] deals with totals.
    pub repeats: Option<Stated>,
    /// The address of the loop's test.
    pub test: u32,
    /// Whether the body runs once more than the loop repeats.
    pub tests_last: bool,
}

/// The value of a variable when the task starts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GlobalRange {
    pub address: u32,
    pub width: Width,
    pub values: ValueRange,
}

/// The facts and pragmas of one program, for one task. It notes which of them are asked for.
pub(crate) struct Annotations<'a> {
    program: Program<'a>,
    facts: &'a Facts,
    pragmas: bool,
    resolved: Resolved<'a>,
    /// The answers that rest on a fact, by the fact and the address.
    answers: RefCell<BTreeMap<(usize, u32), Check>>,
    /// The loops of each procedure, by the address of its entry.
    loops: RefCell<BTreeMap<u32, Vec<KnownLoop>>>,
    /// What else each transfer that was asked about may stand for.
    lost_calls: RefCell<BTreeMap<u32, Vec<LostCall>>>,
    /// What [`Self::finish`] has made constraints of.
    applied: RefCell<Vec<Restriction>>,
}

impl<'a> Annotations<'a> {
    pub fn new(image: &'a Image, facts: &'a Facts, options: &SourceOptions) -> Result<Self> {
        let program = Program::new(image, options);
        let resolved = program.resolve(facts)?;
        let (answers, loops, lost_calls, applied) = Default::default();
        Ok(Self { program, facts, pragmas: options.pragmas, resolved, answers, loops, lost_calls, applied })
    }

    /// The code pointers that a transfer can go to. Ask only where the analysis cannot tell, as a
    /// fact about a line applies to every indirect transfer on it.
    pub fn targets(&self, isa: &dyn Isa, transfer: &Instruction) -> Option<&[u32]> {
        let mut lost = self.lost_calls.borrow_mut();
        let lost =
            lost.entry(transfer.at.address).or_insert_with(|| self.program.lost_calls(isa, transfer.at));
        let facts =
            self.resolved.transfers.iter().filter(|fact| fact.applies_to(transfer) && fact.covers(lost));
        let closest = facts.min_by_key(|fact| fact.code.0.iter().map(Range::len).sum::<usize>())?;
        let addresses = closest.targets.iter().map(|&pointer| self.program.image.code_address(pointer));
        self.answer(closest.index, transfer.at.address, Check::Targets(addresses.collect()));
        Some(&closest.targets)
    }

    /// Whether the source does not ask for the code at `address` to be optimised either.
    pub fn is_unoptimised(&self, address: u32) -> bool {
        self.program.optimiser(address) == Optimiser::Off
    }

    pub fn is_dead(&self, block: &Block) -> bool {
        let fact = self.resolved.dead.iter().find(|(_, anchors)| anchors.are_run_by(block));
        fact.inspect(|(fact, _)| self.answer(*fact, block.start.address, Check::Dead)).is_some()
    }

    /// The most calls of the function at this address that are active at once, the first included.
    pub fn recursion_depth(&self, function: u32) -> Option<u64> {
        let &(fact, depth) = self.resolved.depths.get(&function)?;
        self.answer(fact, function, Check::Depth(depth));
        Some(depth)
    }

    /// The cycles of the function at this address, if it is not to be analysed.
    pub fn skipped(&self, function: u32) -> Option<u64> {
        let &(fact, cycles) = self.resolved.skipped.get(&function)?;
        self.answer(fact, function, Check::Cycles(cycles));
        Some(cycles)
    }

    /// The values of argument registers, by index, when the task starts at `entry`.
    pub fn argument_ranges(&self, entry: u32) -> Vec<(usize, ValueRange)> {
        let answer = |&(fact, _, (index, values)): &(usize, u32, (usize, ValueRange))| {
            self.answer(fact, entry, Check::Argument(index, values));
            (index, values)
        };
        self.resolved.arguments.iter().filter(|&&(_, function, _)| function == entry).map(answer).collect()
    }

    /// The values of variables when the task starts.
    pub fn global_ranges(&self) -> Vec<GlobalRange> {
        let answer = |&(fact, global): &(usize, GlobalRange)| {
            self.answer(fact, global.address, Check::Variable(global));
            global
        };
        self.resolved.globals.iter().map(answer).collect()
    }

    /// Memory that something other than the task writes.
    pub fn volatile_ranges(&self) -> &[RangeInclusive<u32>] {
        &self.resolved.volatile
    }

    /// The bytes that the loads and stores of the instruction at `address` stay in.
    pub fn access_range(&self, address: u32) -> Option<RangeInclusive<u32>> {
        let (fact, bytes) = self.resolved.accesses.get(&address)?;
        self.answer(*fact, address, Check::Access(bytes.clone()));
        Some(bytes.clone())
    }
}

/// The bytes of a block; its first byte if it has no instructions.
fn addresses(block: &Block) -> Range<u32> {
    let (last, size) = block.instructions.last().map_or((block.start, 1), |last| (last.at, last.size));
    block.start.address..last.address.saturating_add(size.into())
}
