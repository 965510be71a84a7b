//! Instructions whose executions stand for those of a source statement.
//!
//! An optimiser copies, moves, merges and drops statements, so the count is right in only one
//! direction, which the caller chooses.

use std::ops::Range;

use super::program::{File, Program, Row};
use crate::facts::LoopKind;
use crate::flow::Block;
use crate::image::Optimiser;
use crate::ir::{Control, Instruction, Op};

/// The size of the longest direct jump.
const JUMP_BYTES: usize = 4;

/// How the executions of the anchors must compare to those of the statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    AtMost,
    AtLeast,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Anchors {
    /// Where a copy of the statement starts. An address can be there several times.
    starts: Vec<u32>,
    /// A start counts only if its block goes on with an instruction that is sure to be the statement's.
    witness: Option<Witness>,
    /// The statement's code, in which a call counts too if its block has no start: GCC can lose the
    /// mark of a copy.
    calls: Vec<Range<u32>>,
}

#[derive(Clone, Debug)]
struct Witness {
    code: Vec<Range<u32>>,
    /// Whether it must be a store or a call, which no compiler runs on the off chance.
    needs_effect: bool,
}

impl Anchors {
    pub fn at(address: u32) -> Self {
        Self { starts: vec![address], ..Self::default() }
    }

    /// The anchors in a block, with the instructions from each on.
    pub fn in_block<'b>(&self, block: &'b Block) -> impl Iterator<Item = (u32, &'b [Instruction])> {
        let addresses = super::addresses(block);
        let mut starts: Vec<_> =
            self.starts.iter().copied().filter(|start| addresses.contains(start)).collect();
        let call = block
            .instructions
            .last()
            .filter(|last| starts.is_empty() && matches!(last.control, Control::Call(_)));
        starts.extend(
            call.map(|call| call.at.address).filter(|at| self.calls.iter().any(|code| code.contains(at))),
        );
        let starts = starts.into_iter();
        let rests = starts.map(|start| {
            (start, &block.instructions[block.instructions.partition_point(|it| it.at.address < start)..])
        });
        let confirmed =
            rests.filter(|(_, rest)| self.witness.as_ref().is_none_or(|witness| witness.is_in(rest)));
        confirmed.take(if self.witness.is_some() { 1 } else { usize::MAX })
    }

    /// The instruction that ends the block, if it is the statement's and transfers control.
    pub fn transfer_in<'b>(&self, block: &'b Block) -> Option<&'b Instruction> {
        let last = block.instructions.last().filter(|last| last.control.target().is_some())?;
        self.calls.iter().any(|code| code.contains(&last.at.address)).then_some(last)
    }

    /// Whether the block runs only where the statement does.
    pub fn are_run_by(&self, block: &Block) -> bool {
        let is_conditional = |it: &Instruction| it.guard.is_some() && it.control == Control::Next;
        self.in_block(block)
            .any(|(_, rest)| self.witness.is_some() || !rest.first().is_some_and(is_conditional))
    }
}

impl Witness {
    /// Where a part of the statement is predicated, the rest of it runs whether the statement does or not.
    fn is_in(&self, instructions: &[Instruction]) -> bool {
        let mut own =
            instructions.iter().filter(|it| self.code.iter().any(|code| code.contains(&it.at.address)));
        !own.clone().any(|it| it.guard.is_some() && !matches!(it.control, Control::Jump(_)))
            && own.any(|it| self.is(it))
    }

    fn is(&self, instruction: &Instruction) -> bool {
        let has_effect = matches!(instruction.control, Control::Call(_))
            || instruction.ops.iter().any(|op| matches!(op, Op::Store { .. }));
        let is_idle = instruction.ops.is_empty() && instruction.control == Control::Next;
        has_effect || !(self.needs_effect || is_idle)
    }
}

impl<'a> Program<'a> {
    pub fn anchors(
        &self,
        file: &File<'a>,
        index: usize,
        direction: Direction,
    ) -> Result<Anchors, &'static str> {
        let source = &file.source;
        let statement = &source.statements[index];
        let hides_loop = |token| {
            source.loops_around(token).next().is_some_and(|it| {
                source.loops()[it].kind == LoopKind::Macro && source.loops()[it].head.contains(&token)
            })
        };
        if statement.extent.clone().any(hides_loop) {
            return Err("the statement holds a macro with a loop");
        }
        let rows = self.rows(file, &statement.extent);
        let address = rows.first().map(|row| row.addresses.start);
        let optimiser = address.map_or(Optimiser::Other, |address| self.optimiser(address));
        let code: Vec<_> = rows.iter().map(|row| row.addresses.clone()).filter(|it| !it.is_empty()).collect();
        let anchors = match (optimiser, direction) {
            (Optimiser::Off, _) => Anchors { starts: self.first_in_each_copy(&code), ..Anchors::default() },
            (_, Direction::AtMost) if address.is_some_and(|at| self.may_share_code(file, index, at)) => {
                return Err("the compiler may have merged the statement with an equal one");
            }
            (Optimiser::Gcc { swaps_loops: true }, Direction::AtMost)
                if source.starts_loop(statement.start) =>
            {
                return Err("the compiler may have split the loop into several");
            }
            (Optimiser::Gcc { .. }, Direction::AtMost) => Anchors {
                starts: marked_starts(&rows),
                witness: Some(Witness { code, needs_effect: false }),
                calls: Vec::new(),
            },
            (Optimiser::Other, Direction::AtMost) => Anchors {
                starts: self.first_in_each_copy(&code),
                witness: Some(Witness { code, needs_effect: true }),
                calls: Vec::new(),
            },
            (Optimiser::Gcc { .. }, Direction::AtLeast) => {
                Anchors { starts: marked_starts(&rows), witness: None, calls: code }
            }
            (Optimiser::Other, Direction::AtLeast) => Anchors::default(),
        };
        if anchors.starts.is_empty() {
            Err("the statement has no place of its own in the optimised code")
        } else {
            Ok(anchors)
        }
    }

    /// The lowest address in each copy of the function that the code is in.
    fn first_in_each_copy(&self, code: &[Range<u32>]) -> Vec<u32> {
        let copy = |address| self.image.frames(address).first().map(|frame| frame.instance);
        let mut starts: Vec<_> = code.iter().map(|code| (copy(code.start), code.start)).collect();
        starts.sort_unstable();
        starts.dedup_by_key(|&mut (copy, _)| copy);
        starts.into_iter().map(|(_, start)| start).collect()
    }

    /// Whether another function may run the statement's code, which is at `address`, or an equal statement
    /// has no code of its own or only a jump.
    fn may_share_code(&self, file: &File<'a>, index: usize, address: u32) -> bool {
        let source = &file.source;
        let statement = &source.statements[index];
        let function = source.function_at(statement.start);
        let size = |tokens: &Range<usize>| {
            self.rows(file, tokens).iter().map(|row| row.addresses.len()).sum::<usize>()
        };
        let most = size(&statement.extent).saturating_sub(1).min(JUMP_BYTES);
        let equal = source.statements.iter().filter(|other| other.fingerprint == statement.fingerprint);
        let can_meet = |other: Option<usize>| {
            other == function
                || [other, function].into_iter().flatten().any(|it| source.functions[it].is_called)
        };
        function.is_some_and(|function| !self.folded_into(file, function, address).is_empty())
            || equal
                .filter(|other| other.start != statement.start && can_meet(source.function_at(other.start)))
                .any(|other| size(&other.extent) <= most)
    }
}

/// Where GCC says that a copy of the statement with these rows starts.
fn marked_starts(rows: &[Row]) -> Vec<u32> {
    let marks = || rows.iter().filter(|row| row.starts_statement);
    let first = marks().next().map(|row| &row.tokens);
    marks().filter(|row| Some(&row.tokens) == first).map(|row| row.addresses.start).collect()
}
