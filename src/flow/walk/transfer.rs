//! Where control goes at the end of a block.
//!
//! The values decide. Whether an instruction looks like a jump or a return only says in which
//! procedure its target is looked for, so code that returns somewhere unusual is followed there.

use super::{Arrival, Goal, Pass, Walked, Walker};
use crate::flow::annotate::runtime;
use crate::flow::log::{Callee, Rare};
use crate::flow::{BlockId, GapKind};
use crate::ir::{Control, Instruction, Location, Operand};
use crate::value::{Range, Value};

impl Walker<'_, '_, '_> {
    pub(super) fn transfer(
        &mut self,
        pass: &mut Pass,
        block: BlockId,
        last: &Instruction,
        mut arrival: Arrival,
    ) -> Walked<()> {
        if last.control.target().is_some() {
            arrival.link = arrival.link.taken();
        }
        match last.control {
            Control::Next => self.go_to(pass, block, last.next, arrival),
            Control::Jump(Operand::Const(pointer)) => {
                self.go_to(pass, block, self.shared.isa.locate(pointer), arrival)
            }
            Control::Jump(target) | Control::Return(target) => self.jump(pass, block, last, target, arrival),
            Control::Call(target) => {
                let target = self.domain.read(&mut arrival.state, target);
                let Some(targets) = self.targets(last, target, &arrival) else {
                    self.gap(last.at.address, GapKind::Call);
                    let arrival = self.foreign(pass, block, None, arrival);
                    self.go_to(pass, block, last.next, arrival);
                    return Ok(());
                };
                for (pointer, arrival) in self.split(target, &targets, arrival) {
                    self.call(pass, block, last, self.shared.isa.locate(pointer), arrival)?;
                }
            }
            Control::Trap => {
                self.log.note(Rare::Stops(last.at.address));
            }
            Control::Environment => {
                self.gap(last.at.address, GapKind::Environment);
                let arrival = self.foreign(pass, block, None, arrival);
                self.go_to(pass, block, last.next, arrival);
            }
        }
        Ok(())
    }

    fn jump(
        &mut self,
        pass: &mut Pass,
        block: BlockId,
        last: &Instruction,
        target: Operand,
        mut arrival: Arrival,
    ) {
        let target = self.domain.read(&mut arrival.state, target);
        let looks_like_return = matches!(last.control, Control::Return(_));
        let returns = self.domain.returns_from(&arrival.state, target, looks_like_return);
        let returns = returns.or_else(|| self.resumes_interrupted(&arrival, target));
        if let Some((_, to)) = returns.filter(|&(depth, _)| depth == 1 || looks_like_return) {
            return self.arrive(pass, Goal::Return(to), arrival);
        }
        let Some(targets) = self.known_targets(last, target).or_else(|| self.targets(last, target, &arrival))
        else {
            return self.gap(last.at.address, GapKind::Jump);
        };
        let has_caller = self.activations.len() > self.summary_floor + 1;
        for (pointer, arrival) in self.split(target, &targets, arrival) {
            if looks_like_return && has_caller {
                self.arrive(pass, Goal::Return(Value::from_constant(pointer)), arrival);
            } else {
                self.go_to(pass, block, self.shared.isa.locate(pointer), arrival);
            }
        }
    }

    /// As `returns_from`, if the task is a handler and `target` is where it was interrupted.
    fn resumes_interrupted(&self, arrival: &Arrival, target: Value) -> Option<(usize, Value)> {
        let distances = self.shared.isa.convention().resume_distances.iter();
        distances
            .filter_map(|&distance| self.domain.returns_from(&arrival.state, target.plus(distance), false))
            .find(|&(depth, _)| self.summary_floor == 0 && depth == self.activations.len())
    }

    /// The targets of a jump in library code that is known by its bytes.
    fn known_targets(&mut self, jump: &Instruction, target: Value) -> Option<Vec<u32>> {
        let (image, isa) = (self.shared.image, self.shared.isa);
        let addresses =
            target.constant().is_none().then(|| runtime::jump_targets(image, jump.at.address)).flatten()?;
        self.log.note(Rare::Assumption(
            "libgcc's division, known by its bytes, jumps only to one of its 32 steps.",
        ));
        Some(addresses.map(|address| isa.pointer(Location { address, ..jump.at })).collect())
    }

    fn targets(&self, transfer: &Instruction, target: Value, arrival: &Arrival) -> Option<Vec<u32>> {
        let found = self.domain.choices(&arrival.state, target);
        let is_code =
            |&pointer: &u32| self.shared.image.code(self.shared.image.code_address(pointer)).is_some();
        match found {
            // A constant that is no code is reported as such; among several, it shows that an index
            // has run past its table.
            Some(found) if found.len() == 1 || found.iter().all(is_code) => Some(found),
            found => self.shared.annotations.targets(self.shared.isa, transfer).map(<[u32]>::to_vec).or_else(
                || {
                    // Empty slots of a table of functions end a run that calls them.
                    let functions: Vec<_> = found?.into_iter().filter(|&pointer| pointer != 0).collect();
                    functions.iter().all(is_code).then_some(functions)
                },
            ),
        }
    }

    /// The arrival at each target.
    fn split(&mut self, target: Value, pointers: &[u32], arrival: Arrival) -> Vec<(u32, Arrival)> {
        if let [only] = *pointers {
            return vec![(only, arrival)];
        }
        self.note_fork(self.domain.traits(target), false);
        let each = pointers.iter().filter_map(|&pointer| {
            let mut arrival = arrival.clone();
            self.domain.restrict(&mut arrival.state, target, Range::exactly(pointer))?;
            Some((pointer, arrival))
        });
        each.collect()
    }

    /// Goes on in the same procedure. If its graph lacks the edge, it will be walked again.
    #[inline]
    pub(super) fn go_to(&mut self, pass: &mut Pass, from: BlockId, to: Location, arrival: Arrival) {
        let procedure = &pass.routine.procedure;
        let successors = &pass.routine.blocks[from].successors;
        if let Ok(index) = successors.binary_search_by_key(&to, |next| next.0) {
            return self.arrive(pass, Goal::Block(successors[index].1), arrival);
        }
        if let (Some(last), Some(activation)) =
            (procedure.blocks[from].instructions.last(), self.activations.last_mut())
        {
            self.shared.routines.add_edge(pass.routine, last.at, to);
            activation.outdated = true;
        }
    }

    /// Runs code that is not analysed.
    pub(super) fn foreign(
        &mut self,
        pass: &Pass,
        block: BlockId,
        cycles: Option<u64>,
        mut arrival: Arrival,
    ) -> Arrival {
        let callee = Callee::Foreign { cycles };
        self.log.note(Rare::Assumption("Code that is not analysed keeps to the calling convention."));
        arrival.link =
            self.log.note(Rare::Call { context: pass.context, block, callee, after: arrival.link });
        // Unlike a call, a system call or a wait leaves the link register alone.
        let effects = self.domain.unknown_effects(None);
        let last = pass.routine.procedure.blocks[block].instructions.last();
        let effects = match last.map(|last| last.control) {
            Some(Control::Environment) => effects.keeping(self.shared.isa.convention().link),
            _ => effects,
        };
        self.domain.apply(&mut arrival.state, &effects);
        arrival
    }

    pub(super) fn warn(&mut self, warning: String) {
        self.log.note(Rare::Warning(warning));
    }
}
