//! Whether a procedure can make a pointer into its own frame, or find one to its caller's.
//!
//! One that uses its stack and frame pointers only to load and store cannot, whatever pointers it is
//! given. That keeps the counters of unoptimised code safe from stores to unknown addresses.

use super::{BlockId, Procedure};
use crate::graph::Id;
use crate::ir::{BinaryOp, Control, Instruction, Op, Operand, Reg};
use crate::isa::Convention;
use crate::value::RegisterSet;

pub(super) fn makes_addresses(procedure: &Procedure, convention: &Convention) -> bool {
    let mut scan = Scan { convention, pointers: RegisterSet::from_iter([convention.stack_pointer]) };
    // The entry comes first, so the frame pointer is known when the other blocks are scanned.
    !procedure.blocks.entries().all(|(id, block)| {
        let is_straight = procedure.innermost[id].is_none();
        let returns =
            block.instructions.last().is_some_and(|last| matches!(last.control, Control::Return(_)));
        let part = match (id.index(), returns) {
            (0, _) if is_straight => Part::Prologue,
            (_, true) if procedure.successors[id].is_empty() => Part::Epilogue,
            _ => Part::Body,
        };
        block.instructions.iter().all(|instruction| scan.keeps_to_itself(instruction, part))
    })
}

/// Whether the procedure starts by setting a frame pointer, as all unoptimised code does.
pub(super) fn has_frame_pointer(procedure: &Procedure, convention: &Convention) -> bool {
    let mut ops = procedure.blocks[BlockId::new(0)].instructions.iter().flat_map(|it| &it.ops);
    let set = ops
        .find(|op| op.memory().is_none() && op.outputs().iter().any(|to| convention.preserved.contains(to)));
    set.is_some_and(|op| op.reads(convention.stack_pointer))
}

/// The preserved registers that a procedure uses as its caller left them, as an outlined function does.
/// Such a function has no branch, so only the straight start is looked at.
pub(super) fn borrowed_registers(procedure: &Procedure, convention: &Convention) -> RegisterSet {
    let only_next = |&block: &BlockId| match procedure.successors[block][..] {
        [next] if next > block => Some(next),
        _ => None,
    };
    let (mut written, mut read) = (RegisterSet::default(), RegisterSet::default());
    let start = std::iter::successors(Some(BlockId::new(0)), only_next);
    for instruction in start.flat_map(|block| &procedure.blocks[block].instructions) {
        let outputs: RegisterSet = instruction.ops.iter().flat_map(Op::outputs).copied().collect();
        let has_frame = written.union(outputs).contains(convention.stack_pointer);
        let mut note = |input| match input {
            Operand::Reg(reg) if !written.contains(reg) => read.insert(reg),
            _ => {}
        };
        let pushes = has_frame && instruction.ops.iter().any(|op| op.reads(convention.stack_pointer));
        for op in &instruction.ops {
            match *op {
                Op::Store { to, .. } if pushes => note(to.base),
                _ => op.for_each_input(&mut note),
            }
        }
        if instruction.guard.is_none() {
            written = written.union(outputs);
        }
    }
    read.intersection(convention.preserved.iter().copied().collect())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Prologue,
    Body,
    Epilogue,
}

struct Scan<'a> {
    convention: &'a Convention,
    /// The stack pointer, and the frame pointer if there is one.
    pointers: RegisterSet,
}

impl Scan<'_> {
    /// Whether the instruction hands no address in the frame on, and leaves the frame pointer as it
    /// is between the prologue and the epilogue.
    fn keeps_to_itself(&mut self, instruction: &Instruction, part: Part) -> bool {
        let mut tainted = self.pointers;
        instruction.ops.iter().all(|op| {
            let is_tainted = |operand| matches!(operand, Operand::Reg(reg) if tainted.contains(reg));
            let mut reads_address = false;
            op.for_each_input(|input| reads_address |= is_tainted(input));
            match *op {
                Op::Store { from, .. } => !is_tainted(from),
                Op::Copy { to, .. }
                | Op::Binary { to, op: BinaryOp::Add | BinaryOp::Sub, b: Operand::Const(_), .. }
                    if reads_address =>
                {
                    tainted.insert(to);
                    self.may_point(to, part)
                        && (instruction.guard.is_none() || self.convention.temporaries.contains(&to))
                }
                Op::Load { .. } | Op::Binary { op: BinaryOp::Compare(_), .. } => {
                    self.spares_pointers(op, part)
                }
                _ => !reads_address && self.spares_pointers(op, part),
            }
        })
    }

    /// Whether `reg` may be set to an address in the frame.
    fn may_point(&mut self, reg: Reg, part: Part) -> bool {
        let is_first = self.pointers.iter().count() == 1;
        if part == Part::Prologue && is_first && self.convention.preserved.contains(&reg) {
            self.pointers.insert(reg);
        }
        reg == self.convention.stack_pointer
            || self.convention.temporaries.contains(&reg)
            || self.pointers.contains(reg) && part != Part::Body
    }

    fn spares_pointers(&self, op: &Op, part: Part) -> bool {
        part != Part::Body || op.outputs().iter().all(|&reg| !self.pointers.contains(reg))
    }
}
