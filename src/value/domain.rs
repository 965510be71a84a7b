//! What all states of one analysis share, and branches and joins on states.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::calls::Writes;
use super::cases::Cases;
use super::evaluate::{Evaluator, either};
use super::halving::{Anchors, Merged};
use super::knowledge::Knowledge;
use super::stack::Stack;
use super::state::Space;
use super::terms::{Terms, Traits, Value};
use super::{Range, RegisterSet, State, saves};
use crate::image::Image;
use crate::ir::{CORE_REGISTERS, Comparison, Operand, Reg, Width};
use crate::isa::Convention;

pub(crate) struct Domain<'a> {
    pub(super) image: &'a Image,
    pub(super) convention: &'a Convention,
    pub(super) preserved: RegisterSet,
    /// Addresses that can change by themselves.
    pub(super) volatile: Vec<RangeInclusive<u32>>,
    /// The writable sections.
    pub(super) variables: Vec<RangeInclusive<u32>>,
    pub(super) terms: Terms,
    pub(super) cases: Cases,
    pub(super) stack: Stack,
    /// What each stretch of read-only memory that was read as a table holds.
    pub(super) tables: FxHashMap<(Range, Width, bool), Option<Range>>,
    /// Numbers that something in a running loop was compared with.
    pub(super) thresholds: Vec<u32>,
    /// What the procedure that is being summarised has written, if there is one.
    pub(super) writes: Option<Writes>,
    /// How many calls have been entered.
    pub(super) calls: u32,
    /// How many stores may have been outside the stack.
    pub(super) stores: u64,
    /// Whether to keep the distances between values through joins and halving.
    pub(super) keeps_distances: bool,
}

impl<'a> Domain<'a> {
    pub fn new(
        image: &'a Image,
        convention: &'a Convention,
        stack_pointer: Range,
        volatile: Vec<RangeInclusive<u32>>,
    ) -> Self {
        let mut terms = Terms::new();
        Self {
            image,
            convention,
            preserved: convention.preserved.iter().copied().collect(),
            volatile,
            variables: image.writable_ranges().collect(),
            stack: Stack::new(&mut terms, stack_pointer),
            terms,
            cases: Cases::default(),
            tables: FxHashMap::default(),
            thresholds: Vec::new(),
            writes: None,
            calls: 0,
            stores: 0,
            keeps_distances: false,
        }
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.terms.bytes() + size_of_val(&*self.thresholds)
    }

    /// The work beyond that of the steps themselves, in instructions.
    pub fn work(&self) -> u64 {
        self.terms.work()
    }

    /// Says whether to keep relations between widely unknown values, and gives what held before.
    pub fn relate(&mut self, wanted: bool) -> bool {
        std::mem::replace(&mut self.terms.relates, wanted)
    }

    /// The same for the distances between values that a join merges or a shift halves.
    pub fn keep_distances(&mut self, wanted: bool) -> bool {
        std::mem::replace(&mut self.keeps_distances, wanted)
    }

    /// How far below its first value the stack pointer has been.
    pub fn stack_bytes(&self) -> Option<u32> {
        self.stack.lowest.map(i32::unsigned_abs)
    }

    pub(super) fn evaluator<'s>(&'s mut self, state: &'s State) -> Evaluator<'s> {
        Evaluator { terms: &mut self.terms, known: &state.known }
    }

    #[inline]
    pub fn range(&self, state: &State, value: Value) -> Range {
        state.known.range(&self.terms, value)
    }

    pub fn traits(&self, value: Value) -> Traits {
        self.terms.traits(value)
    }

    #[inline]
    pub fn read(&mut self, state: &mut State, operand: impl Into<Operand>) -> Value {
        match operand.into() {
            Operand::Const(constant) => Value::from_constant(constant),
            Operand::Reg(reg) if state.peek(reg) == Value::FORGOTTEN => {
                let value = self.terms.input(Range::ALL);
                state.describe(reg, value);
                value
            }
            Operand::Reg(reg) => state.peek(reg),
        }
    }

    #[inline]
    pub(super) fn write(&mut self, state: &mut State, reg: Reg, mut value: Value) {
        if reg == self.convention.stack_pointer {
            // Start-up code loads the address of the stack itself.
            if value.constant().is_some() && value.constant() == self.stack.position.constant() {
                value = self.stack.base;
            }
            self.reach_down(state, value, Some(0));
            self.release_saves(state, value);
        } else if reg.index() >= CORE_REGISTERS {
            // The saves of these registers are not followed.
            self.stack.expose(&self.terms, value);
        } else if value.term == self.stack.base.term && !self.convention.temporaries.contains(&reg) {
            self.stack.note_address(value);
        }
        state.write(reg, value);
    }

    /// Notes that the stack is in use down to `bytes` below `pointer`.
    pub(super) fn reach_down(&mut self, state: &State, pointer: Value, bytes: Option<u32>) {
        let offsets = self.stack.offset(&mut self.terms, pointer).map(|offset| self.range(state, offset));
        let low = offsets.filter(|offsets| offsets.span() < 1 << 30).zip(bytes);
        let low = low.and_then(|(offsets, bytes)| offsets.signed().0.checked_sub_unsigned(bytes));
        self.stack.lowest = self.stack.lowest.zip(low).map(|(before, now)| before.min(now));
    }

    pub(super) fn note_thresholds(&mut self, state: &State, a: Value, b: Value) {
        for (varying, limit) in [(a, b), (b, a)] {
            if self.traits(varying).varies() && !self.traits(limit).varies() {
                let (low, high) = self.range(state, limit).signed();
                self.thresholds.extend([low as u32, high as u32]);
            }
        }
    }

    /// The states in which `a comparison b` holds and fails; `None` where no run can be.
    #[inline]
    pub fn branch(
        &mut self,
        mut state: State,
        comparison: Comparison,
        a: Value,
        b: Value,
    ) -> [Option<State>; 2] {
        if let (Some(a), Some(b)) = (a.constant(), b.constant()) {
            return if comparison.holds(a, b) { [Some(state), None] } else { [None, Some(state)] };
        }
        self.note_thresholds(&state, a, b);
        let mut on_failure = state.known.clone();
        let fails = on_failure.assume(&mut self.terms, comparison.negated(), a, b).is_some();
        let holds = state.known.assume(&mut self.terms, comparison, a, b).is_some();
        if self.keeps_distances {
            self.relate_halves(&mut state.known);
            self.relate_halves(&mut on_failure);
        }
        if !fails {
            return [holds.then_some(state), None];
        }
        let on_success = holds.then(|| state.clone());
        state.known = on_failure;
        [on_success, Some(state)]
    }

    /// Narrows a value; `None` if it cannot lie in `allowed`.
    pub fn restrict(&mut self, state: &mut State, value: Value, allowed: Range) -> Option<()> {
        state.known.restrict(&mut self.terms, value, allowed)
    }

    pub(super) fn merge(
        &mut self,
        a: (Value, &Knowledge),
        b: (Value, &Knowledge),
    ) -> Option<(Value, Option<Range>)> {
        self.stack.expose(&self.terms, a.0);
        self.stack.expose(&self.terms, b.0);
        let forgotten = a.0 == Value::FORGOTTEN || b.0 == Value::FORGOTTEN;
        let since = self.terms.now();
        let merged = if forgotten { None } else { either(&mut self.terms, a, b) }?;
        if merged.0.term >= since {
            self.cases.note(&self.terms, merged.0, [a.1, b.1]);
        }
        Some(merged)
    }

    /// Makes `state` cover `other` too. Registers outside `live` are not worth describing.
    pub fn join(&mut self, state: &mut State, other: &State, live: RegisterSet) {
        let known = state.known.clone();
        state.known.join(&self.terms, &other.known);
        let mut notes = SmallVec::<[(Value, Range); 8]>::new();
        let mut anchors = Anchors::default();
        let mut merge = |mine, theirs, wanted: bool| {
            self.stack.expose(&self.terms, mine);
            let theirs_if_wanted = if wanted { theirs } else { Value::FORGOTTEN };
            self.stack.expose(&self.terms, theirs);
            let (mut value, mut range) = self.merge((mine, &known), (theirs_if_wanted, &other.known))?;
            if self.keeps_distances
                && value.constant().is_none()
                && saves::reloaded(&self.terms, value).is_none()
            {
                let values = known.range(&self.terms, mine).join(other.known.range(&self.terms, theirs));
                let merged = Merged { value, sides: [mine, theirs] };
                value = anchors.tie(&mut self.terms, merged, [&known, &other.known], values);
                range = Some(values);
            }
            notes.extend(range.map(|range| (value, range)));
            Some(value)
        };
        for reg in state.differing_registers(other).iter() {
            let merged = merge(state.peek(reg), other.peek(reg), live.contains(reg));
            state.describe(reg, merged.unwrap_or(Value::FORGOTTEN));
        }
        for space in [Space::Stack, Space::Global] {
            let cells = state
                .cells(space)
                .intersection(other.cells(space), &mut |cell, theirs| merge(cell.value, theirs, true));
            *state.cells_mut(space) = cells;
        }
        state.untouched = state.untouched.intersection(other.untouched);
        state.saved = state.saved.intersection(&other.saved, &mut |_, _| None);
        for (value, range) in notes {
            state.known.note(&self.terms, value, range);
        }
    }
}
