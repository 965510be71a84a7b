//! Whether a loop that tests first has been turned into one that tests last, and so repeats once less.

use super::Matcher;
use crate::flow::BlockId;
use crate::flow::annotate::cycle::Cycle;
use crate::flow::annotate::home::Home;
use crate::flow::annotate::program::{holds, overlap};
use crate::ir::{Control, Instruction, Op, Operand};

impl<'a> Matcher<'a, '_> {
    /// Whether each cycle does something of the body that a compiler cannot do ahead of the test,
    /// and only then comes to the test.
    pub(super) fn runs_body_first(&self, cycle: Cycle<'_>, home: &Home<'a>) -> bool {
        let computed: Vec<_> = cycle
            .instructions()
            .flat_map(|it| &it.ops)
            .filter(|op| !is_constant(op))
            .flat_map(Op::outputs)
            .collect();
        // An address that does not change may be a spill, or safe to read early.
        let is_walking = |op: &Op| matches!(op.memory().map(|it| it.base), Some(Operand::Reg(base)) if computed.contains(&&base));
        let is_body_effect = |instruction: &Instruction| {
            instruction.guard.is_none()
                && (matches!(instruction.control, Control::Call(_)) || instruction.ops.iter().any(is_walking))
                && home
                    .locate(&self.program.levels(instruction.at.address))
                    .is_some_and(|it| holds(&home.statement().body, &it))
        };
        let has_effect =
            |block: BlockId| self.procedure.blocks[block].instructions.iter().any(is_body_effect);
        cycle.tests_last()
            && cycle.blocks().all(|block| cycle.is_latch(block) || !cycle.can_leave(block))
            && cycle.blocks().any(has_effect)
    }

    /// Whether the first pass is an iteration. Else it may be equal code from before the loop that the
    /// compiler has merged with the body, as in `c = next(); while (c) c = next();`.
    pub(super) fn is_entered_past_test(&self, cycle: Cycle<'_>, home: &Home<'a>) -> bool {
        let statement = home.statement();
        let is_test = |branch: &Instruction| {
            let tokens = home.locate(&self.program.levels(branch.at.address));
            tokens.is_some_and(|it| overlap(&statement.head, &it) && home.repeats(&it))
        };
        statement.counting.restarts
            || statement.comes_first && home.path.len() == 1
            || cycle.guard().is_some_and(is_test)
    }
}

fn is_constant(op: &Op) -> bool {
    let mut is_constant = true;
    op.for_each_input(|input| is_constant &= matches!(input, Operand::Const(_)));
    is_constant
}
