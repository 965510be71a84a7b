//! Runs the instructions of one block.
//!
//! Instructions under the same guard or its opposite, as in an IT block, run on the two sides of one
//! branch, which are joined only after the last of them. Arithmetic between them runs on both sides.

use smallvec::SmallVec;

use super::{Arrival, Goal, Pass, Walked, Walker};
use crate::flow::log::{Detail, Event, Touch};
use crate::flow::routine::BlockNotes;
use crate::flow::{BlockId, GapKind, StaticLoopId};
use crate::ir::{Condition, Control, Instruction, Op, Operand};
use crate::value::{RegisterSet, State, Traits, Value};

/// How many accesses back, and how many bytes away, a neighbour is looked for.
const NEAR_ACCESSES: usize = 16;
const NEAR_BYTES: u32 = 256;

/// The most instructions that run on both sides, between two under one guard.
const MOST_BETWEEN: usize = 4;

/// The work of a branch on something that is not constant, in instructions.
const WORK_OF_A_TEST: u64 = 24;

/// The states in which a guard holds and fails. Without a guard there is only the first.
struct Sides {
    guard: Option<Condition>,
    states: [Option<State>; 2],
}

/// Where the run of a block has got to.
struct Progress<'n> {
    notes: &'n BlockNotes,
    steps: usize,
    accesses: u32,
    /// The accesses so far that are certain to happen and have no constant address.
    uncertain: SmallVec<[(u32, Value); 8]>,
}

fn opposite(condition: Condition) -> Condition {
    Condition { comparison: condition.comparison.negated(), ..condition }
}

fn changes(instruction: &Instruction, guard: Condition) -> bool {
    instruction.ops.iter().flat_map(Op::outputs).any(|&reg| [guard.a, guard.b].contains(&Operand::Reg(reg)))
}

/// Whether only arithmetic that keeps the outcome of `guard` comes before its next use.
fn is_tested_again(instructions: &[Instruction], guard: Condition) -> bool {
    let is_neutral = |it: &&Instruction| {
        it.guard.is_none() && !changes(it, guard) && it.ops.iter().all(|op| op.memory().is_none())
    };
    let next = instructions.iter().take(MOST_BETWEEN + 1).find(|it| !is_neutral(it));
    next.is_some_and(|next| next.guard == Some(guard) || next.guard == Some(opposite(guard)))
}

impl Walker<'_, '_, '_> {
    pub(super) fn visit(&mut self, pass: &mut Pass, id: BlockId, arrival: Arrival) -> Walked<()> {
        let (block, notes) = (&pass.routine.procedure.blocks[id], &pass.routine.blocks[id]);
        if notes.dead {
            return Ok(());
        }
        self.check_limits()?;
        self.work += block.instructions.len() as u64 + 1;
        let link = self.log.push(Event::Visit { context: pass.context, block: id, after: arrival.link });
        let Some(last) = block.instructions.last() else {
            self.visit_undecoded(pass, id, Arrival { link, ..arrival });
            return Ok(());
        };

        let mut sides = Sides { guard: None, states: [Some(arrival.state), None] };
        let mut progress = Progress { notes, steps: 0, accesses: 0, uncertain: SmallVec::new() };
        let mut reusable = true;
        for (index, instruction) in block.instructions.iter().enumerate() {
            if instruction.guard.is_none()
                && reusable
                && sides.guard.is_some_and(|guard| is_tested_again(&block.instructions[index..], guard))
            {
                self.execute_on_both(&mut sides, index, instruction, &mut progress);
                continue;
            }
            if instruction.guard != sides.guard || !reusable {
                let is_exit = || pass.region.is_some_and(|region| leaves(pass, id, region));
                if let Some(traits) = self.select_side(&mut sides, instruction.guard, reusable)
                    && instruction.control != Control::Next
                {
                    self.note_fork(traits, is_exit());
                }
            }
            self.execute(&mut sides, index, instruction, &mut progress);
            reusable = instruction.guard.is_none_or(|guard| !changes(instruction, guard));
        }

        let [active, skipped] = sides.states;
        if let Some(state) = skipped {
            self.go_to(pass, id, last.next, Arrival { state, link });
        }
        match active {
            Some(state) => self.transfer(pass, id, last, Arrival { state, link }),
            None => Ok(()),
        }
    }

    /// Makes the first of the sides the one on which `guard` holds. If both can be, gives what
    /// that depends on.
    fn select_side(&mut self, sides: &mut Sides, guard: Option<Condition>, reusable: bool) -> Option<Traits> {
        let previous = std::mem::replace(&mut sides.guard, guard);
        if reusable && guard.is_some() && previous == guard.map(opposite) {
            sides.states.swap(0, 1);
            return None;
        }
        let Some(guard) = guard else {
            if let Some(other) = sides.states[1].take() {
                self.absorb(&mut sides.states[0], other);
            }
            return None;
        };
        // Each side branches on its own, since one of them may have set the flag and the other not.
        let mut traits = Traits::default();
        for mut state in std::mem::take(&mut sides.states).into_iter().flatten() {
            let (a, b) = (self.domain.read(&mut state, guard.a), self.domain.read(&mut state, guard.b));
            if a.constant().is_none() || b.constant().is_none() {
                self.work += WORK_OF_A_TEST;
                traits = traits | self.domain.traits(a) | self.domain.traits(b);
            }
            let [holds, fails] = self.domain.branch(state, guard.comparison, a, b);
            holds.into_iter().for_each(|state| self.absorb(&mut sides.states[0], state));
            fails.into_iter().for_each(|state| self.absorb(&mut sides.states[1], state));
        }
        sides.states.iter().all(Option::is_some).then_some(traits)
    }

    #[inline]
    fn absorb(&mut self, side: &mut Option<State>, state: State) {
        match side {
            Some(earlier) => {
                self.work += super::WORK_OF_A_JOIN;
                self.domain.join(earlier, &state, RegisterSet::ALL);
            }
            None => *side = Some(state),
        }
    }

    /// Notes that control can go several ways, depending on something with these traits.
    pub(super) fn note_fork(&mut self, traits: Traits, is_exit: bool) {
        let from_input = traits.has(Traits::INPUT);
        self.forks += u64::from(from_input || !is_exit);
        let deciding = self.loops.iter().enumerate().rev().skip(usize::from(is_exit));
        for (_, active) in deciding.filter(|(depth, _)| !from_input && traits.has(Traits::iteration(*depth)))
        {
            self.shared.contexts.instances[active.instance].governs = true;
        }
    }

    fn execute(
        &mut self,
        sides: &mut Sides,
        index: usize,
        instruction: &Instruction,
        progress: &mut Progress,
    ) {
        let needed = &progress.notes.needed[progress.steps..];
        progress.steps += instruction.ops.len();
        let [Some(state), skipped] = &mut sides.states else {
            for _ in instruction.ops.iter().filter_map(Op::memory) {
                self.log.touches.push(Touch::Never);
                progress.accesses += 1;
            }
            return;
        };
        for (op, &needed) in instruction.ops.iter().zip(needed) {
            if !needed {
                op.outputs().iter().for_each(|&reg| state.forget(reg));
                continue;
            }
            if !progress.notes.confined.is_empty() {
                self.confine(state, op, progress.notes, index);
            }
            if let Some(address) = self.domain.step(state, op) {
                self.record(state, address, skipped.is_some(), progress);
                progress.accesses += 1;
            }
        }
    }

    /// For an instruction without a guard or an access.
    fn execute_on_both(
        &mut self,
        sides: &mut Sides,
        index: usize,
        instruction: &Instruction,
        progress: &mut Progress,
    ) {
        let steps = progress.steps;
        for _ in 0..2 {
            progress.steps = steps;
            self.execute(sides, index, instruction, progress);
            sides.states.swap(0, 1);
        }
    }

    fn confine(&mut self, state: &mut State, op: &Op, notes: &BlockNotes, instruction: usize) {
        if let (Some(memory), Some(&(_, bytes))) =
            (op.memory(), notes.confined.iter().find(|it| it.0 == instruction))
        {
            let address = self.domain.read(state, memory.base).plus(memory.offset);
            let mut confined = state.clone();
            match self.domain.restrict(&mut confined, address, bytes) {
                Some(()) => *state = confined,
                None => self.warn(format!(
                    "An access that a fact confines to {bytes:?} lies outside. The fact is not used there."
                )),
            }
        }
    }

    #[inline]
    fn record(&mut self, state: &State, address: Value, optional: bool, progress: &mut Progress) {
        let addresses = self.domain.range(state, address);
        if let Some(constant) = addresses.constant().filter(|_| !optional) {
            return self.log.touches.push(Touch::At(constant));
        }
        let counter = self.loops.last().and_then(|active| active.counter);
        let step = counter.and_then(|counter| self.domain.step_of(address, counter));
        let earlier = progress.uncertain.iter().rev().take(NEAR_ACCESSES);
        let distances = earlier.filter_map(|&(index, other)| Some((index, address.distance_from(other)?)));
        let near =
            distances.filter(|it| it.1.unsigned_abs() < NEAR_BYTES).min_by_key(|it| it.1.unsigned_abs());
        // A summary measures from its own stack pointer, not from the task's.
        let in_stack =
            self.domain.offsets_in_unplaced_stack(state, address).filter(|_| self.summary_floor == 0);
        self.log.touch(Detail { addresses, in_stack, optional, step, near });
        if !optional {
            progress.uncertain.push((progress.accesses, address));
        }
    }

    /// A block without instructions: a function that a fact skips, or bytes that make no sense.
    fn visit_undecoded(&mut self, pass: &mut Pass, id: BlockId, mut arrival: Arrival) {
        let at = pass.routine.procedure.blocks[id].start;
        let Some(cycles) = self.shared.annotations.skipped(at.address) else {
            return self.gap(at.address, GapKind::undecodable(self.shared.isa.lift(at).err()));
        };
        let link = self.domain.read(&mut arrival.state, self.shared.isa.convention().link);
        let returns = self.domain.returns_from(&arrival.state, link, true);
        let arrival = self.foreign(pass, id, Some(cycles), arrival);
        match returns {
            Some((_, to)) => self.arrive(pass, Goal::Return(to), arrival),
            None => self.gap(at.address, GapKind::Jump),
        }
    }
}

/// Whether an edge leads from `block` out of the loop.
fn leaves(pass: &Pass, block: BlockId, region: StaticLoopId) -> bool {
    let (procedure, inside) = (&pass.routine.procedure, &pass.routine.procedure.loops[region]);
    let successors = &procedure.successors[block];
    successors.len() < 2 || successors.iter().any(|next| !(inside.header..=inside.last).contains(next))
}
