//! The shape of a loop in machine code: its branches, its exits and the cycles through its header.

use crate::flow::{BlockId, Procedure, StaticLoop, StaticLoopId};
use crate::graph::Id;
use crate::ir::{Control, Instruction, Op};

#[derive(Clone, Copy)]
pub(super) struct Cycle<'p> {
    pub procedure: &'p Procedure,
    pub id: StaticLoopId,
}

/// The instruction at the end of `block`, if it decides where control goes.
fn branch(procedure: &Procedure, block: BlockId) -> Option<&Instruction> {
    let last = procedure.blocks[block].instructions.last()?;
    let is_choice = last.guard.is_some() && !matches!(last.control, Control::Next | Control::Call(_));
    (is_choice || procedure.successors[block].len() > 1).then_some(last)
}

/// The instruction whose position says which test `block` ends in. A conditional return has the
/// position of the return, and a branch behind predicated instructions that of the code it leads
/// to, so the comparison stands in for them.
pub(super) fn deciding(procedure: &Procedure, block: BlockId) -> Option<&Instruction> {
    let last = branch(procedure, block)?;
    let before = procedure.blocks[block].instructions.iter().nth_back(1);
    let is_merged = matches!(last.control, Control::Return(_)) || before.is_some_and(|it| it.guard.is_some());
    feeding(procedure, block).filter(|_| is_merged).or(Some(last))
}

/// The last instruction of `block` that computes something that the branch at its end tests.
pub(super) fn feeding(procedure: &Procedure, block: BlockId) -> Option<&Instruction> {
    let guard = branch(procedure, block)?.guard?;
    let sets_guard = |instruction: &&Instruction| {
        let mut outputs = instruction.ops.iter().flat_map(Op::outputs);
        instruction.guard.is_none() && outputs.any(|&reg| [guard.a, guard.b].contains(&reg.into()))
    };
    procedure.blocks[block].instructions.iter().rfind(sets_guard)
}

impl<'p> Cycle<'p> {
    pub fn shape(self) -> &'p StaticLoop {
        &self.procedure.loops[self.id]
    }

    pub fn header_address(self) -> u32 {
        self.procedure.blocks[self.shape().header].start.address
    }

    pub fn parent(self) -> Option<Self> {
        self.shape().parent.map(|id| Self { id, ..self })
    }

    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.parent(), |cycle| cycle.parent())
    }

    /// Those of inner loops too.
    pub fn blocks(self) -> impl DoubleEndedIterator<Item = BlockId> + Clone {
        (self.shape().header.index()..=self.shape().last.index()).map(BlockId::new)
    }

    pub fn contains(self, block: BlockId) -> bool {
        (self.shape().header..=self.shape().last).contains(&block)
    }

    pub fn instructions(self) -> impl Iterator<Item = &'p Instruction> + Clone {
        self.blocks().flat_map(move |block| &self.procedure.blocks[block].instructions)
    }

    /// The blocks that end in a branch.
    pub fn branches(self) -> impl DoubleEndedIterator<Item = BlockId> + Clone {
        self.blocks().filter(move |&block| branch(self.procedure, block).is_some())
    }

    pub fn can_leave(self, block: BlockId) -> bool {
        let returns = |last: &Instruction| matches!(last.control, Control::Return(_) | Control::Trap);
        self.procedure.successors[block].iter().any(|&next| !self.contains(next))
            || branch(self.procedure, block).is_some_and(returns)
    }

    /// Whether no way leads out of it, but for those that end in a trap or another endless loop.
    pub fn is_endless(self) -> bool {
        let rest = self.procedure.blocks.iter().skip(self.shape().header.index());
        let returns = |last: &Instruction| matches!(last.control, Control::Return(_));
        !self.blocks().any(|block| self.can_leave(block))
            || !rest.filter_map(|it| it.instructions.last()).any(returns)
    }

    pub fn is_latch(self, block: BlockId) -> bool {
        self.procedure.successors[block].contains(&self.shape().header)
    }

    /// What decides at the last branch before the loop, if only one way leads from there into it.
    pub fn guard(self) -> Option<&'p Instruction> {
        let procedure = self.procedure;
        let only_predecessor = |&block: &BlockId| {
            let before = (0..block.index()).map(BlockId::new);
            let mut predecessors = before.filter(|&other| procedure.successors[other].contains(&block));
            predecessors.next().filter(|_| predecessors.next().is_none())
        };
        let mut way = std::iter::successors(only_predecessor(&self.shape().header), only_predecessor);
        way.find_map(|block| deciding(procedure, block))
    }

    /// Whether every repeat comes right after a branch that could have left the loop.
    pub fn tests_last(self) -> bool {
        self.blocks().filter(|&block| self.is_latch(block)).all(|latch| self.can_leave(latch))
    }

    /// Whether every cycle through the header passes a block that `is_gate` accepts.
    pub fn always_passes(self, is_gate: impl Fn(BlockId) -> bool) -> bool {
        let header = self.shape().header;
        let mut seen = vec![false; self.shape().last.index() + 1 - header.index()];
        let mut pending = vec![header];
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut seen[block.index() - header.index()], true) || is_gate(block) {
                continue;
            }
            if self.is_latch(block) {
                return false;
            }
            pending.extend(self.procedure.successors[block].iter().filter(|&&next| self.contains(next)));
        }
        true
    }

    /// The address of the branch that best stands for the loop, among those that `prefer` accepts
    /// if there are any: one that can leave it, outside inner loops, and at its end.
    pub fn test(self, prefer: impl Fn(BlockId) -> bool) -> u32 {
        let is_own = |block| self.procedure.innermost[block] == Some(self.id);
        let rank =
            |&block: &BlockId| (prefer(block), self.can_leave(block), is_own(block), self.is_latch(block));
        let best =
            self.branches().rev().max_by_key(rank).filter(|&block| is_own(block) || self.can_leave(block));
        best.and_then(|block| deciding(self.procedure, block))
            .map_or(self.header_address(), |last| last.at.address)
    }
}
