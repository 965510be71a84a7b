//! Whether what is around a source loop, a loop or a recursion, can have become part of its machine loop.

use super::{Matcher, is_move, is_placed};
use crate::flow::BlockId;
use crate::flow::annotate::cycle::Cycle;
use crate::flow::annotate::home::{Around, Home, surroundings};
use crate::flow::annotate::program::{Level, overlap};
use crate::ir::{Control, Instruction, Operand};

impl<'a> Matcher<'a, '_> {
    /// Whether the machine loop can repeat by way of a call in tail position that leaves the file. The
    /// source does not show where that leads, but it can lead back.
    pub(super) fn passes_tail_call(&self, cycle: Cycle<'_>, home: &Home<'a>) -> bool {
        let image = self.program.image;
        let is_entry =
            |it: &&Instruction| image.function_at(it.at.address).is_some_and(|f| f.address == it.at.address);
        let jumps_back_through_pointer = |block: BlockId| {
            let last = self.procedure.blocks[block].instructions.last();
            cycle.is_latch(block)
                && last.is_some_and(|it| matches!(it.control, Control::Jump(Operand::Reg(_))))
        };
        let is_inlined_call = |pair: &[Level<'a>]| {
            let (Some((file, tokens)), Some(function)) = (&pair[0].tokens, pair[0].function()) else {
                return false;
            };
            function.last_foreign_calls.iter().any(|call| overlap(call, tokens))
                && pair[1].frame.position.is_some_and(|position| position.file.path != file.named.path)
                && pair[1].may_call_other_files()
        };
        let is_inlined = |it: &Instruction| {
            let levels = self.program.levels(it.at.address);
            let on_path = levels
                .iter()
                .zip(&home.path)
                .take_while(|(a, b)| a.frame.instance == b.frame.instance)
                .count();
            on_path > 0 && levels.get(on_path - 1..=on_path).is_some_and(is_inlined_call)
        };
        match cycle.instructions().filter(is_entry).count() {
            2.. => true,
            1 if cycle.blocks().any(jumps_back_through_pointer) => true,
            _ => cycle.instructions().any(is_inlined),
        }
    }

    pub(super) fn may_be_merged(&self, cycle: Cycle<'_>, home: &Home<'a>, ends_plainly: bool) -> bool {
        let leaves = home.statement().leaves;
        let mut around = surroundings(home);
        // Only a `return` or a `goto` gets past the nearest one.
        around.truncate(if leaves { usize::MAX } else { 1 });
        around.iter().any(|around| match around {
            Around::Unstructured => leaves || !ends_plainly,
            Around::Loop(outer) => {
                let is_apart = self.has_own_loop(cycle, home, outer);
                // A counted loop cannot repeat without code of its own, which would show.
                let could_hide = !is_apart && !outer.statement().counting.is_plain;
                let could_share = !is_apart || leaves || !ends_plainly;
                could_hide || (could_share && self.has_detour(cycle, home, outer))
            }
        })
    }

    /// Whether the instruction belongs to `outer`, or starts `home`, but is not repeated by `home`.
    fn is_between(&self, instruction: &Instruction, home: &Home<'a>, outer: &Home<'a>) -> bool {
        let levels = self.program.levels(instruction.at.address);
        outer.locate(&levels).is_some_and(|tokens| outer.repeats(&tokens))
            && is_placed(&levels)
            && !home.locate(&levels).is_some_and(|tokens| home.repeats(&tokens))
    }

    /// Whether a machine loop around this one stands for `outer`.
    fn has_own_loop(&self, cycle: Cycle<'_>, home: &Home<'a>, outer: &Home<'a>) -> bool {
        let has_its_code = |parent: Cycle<'_>| {
            let blocks = parent.blocks().filter(|&block| !cycle.contains(block));
            blocks
                .flat_map(|block| &self.procedure.blocks[block].instructions)
                .any(|it| self.is_between(it, home, outer))
        };
        cycle.ancestors().any(|ancestor| self.homes[ancestor.id].as_ref() == Some(outer))
            || cycle.parent().is_some_and(has_its_code)
    }

    /// Whether the machine loop can repeat by way of code from between the two source loops.
    ///
    /// Compilers move single instructions into loops, so one that every cycle runs alike, or that
    /// only copies a register, shows nothing. They move no call there.
    fn has_detour(&self, cycle: Cycle<'_>, home: &Home<'a>, outer: &Home<'a>) -> bool {
        cycle.blocks().any(|block| {
            let instructions = self.procedure.blocks[block].instructions.iter();
            let mut foreign =
                instructions.filter(|it| !is_move(it) && self.is_between(it, home, outer)).peekable();
            foreign.peek().is_some()
                && (foreign.any(|it| it.guard.is_some() || matches!(it.control, Control::Call(_)))
                    || !cycle.always_passes(|other| other == block))
        })
    }
}
