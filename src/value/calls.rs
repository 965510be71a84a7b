//! Calls and returns: frames for a procedure that is followed into, and effects for one that is not.

use smallvec::SmallVec;

use super::stack::{Frame, Stack};
use super::terms::{Traits, Value};
use super::{Domain, Range, RegisterSet, State, saves};
use crate::ir::{CORE_REGISTERS, REGISTERS, Reg};

/// More stretches of written memory than this are merged.
const MOST_STRETCHES: usize = 64;

/// What a procedure writes outside its own part of the stack.
#[derive(Clone, Default)]
pub(super) struct Writes {
    /// The first and the last address of stretches that neither overlap nor touch, in order.
    stretches: Vec<(u32, u32)>,
    /// The highest offset from its stack pointer at entry, if that is not negative.
    above_stack_pointer: Option<u32>,
}

impl Writes {
    fn add(&mut self, first: u32, last: u32) {
        let from = self.stretches.partition_point(|old| old.1.saturating_add(1) < first);
        let to = self.stretches.partition_point(|old| old.0 <= last.saturating_add(1));
        let merged = self.stretches[from..to]
            .iter()
            .fold((first, last), |all, old| (all.0.min(old.0), all.1.max(old.1)));
        self.stretches.splice(from..to, [merged]);
        if self.stretches.len() > MOST_STRETCHES {
            let gap = |at: &usize| self.stretches[*at].0 - self.stretches[at - 1].1;
            if let Some(closest) = (1..self.stretches.len()).min_by_key(gap) {
                self.stretches[closest - 1].1 = self.stretches.remove(closest).1;
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Outcome {
    /// What the register held at entry, plus a constant.
    Moved(Reg, u32),
    Within(Range),
}

/// What a procedure does to the state of any caller.
#[derive(Clone)]
pub(crate) struct Effects {
    /// For the registers that it may change.
    registers: Vec<(Reg, Outcome)>,
    writes: Writes,
    /// Whether it makes a pointer into its caller's frame.
    points_above: bool,
    pub stack_bytes: Option<u32>,
}

impl Effects {
    /// The same, but leaving `reg` as it is.
    pub fn keeping(mut self, reg: Reg) -> Self {
        self.registers.retain(|&(changed, _)| changed != reg);
        self
    }

    /// Whether the procedure writes no memory but its own part of the stack.
    pub fn is_local(&self) -> bool {
        self.writes.stretches.is_empty() && self.writes.above_stack_pointer.is_none()
    }
}

/// What the code and the debug information show of a procedure that makes pointers into its frame.
pub(crate) struct FrameUse {
    pub has_frame_pointer: bool,
    /// The bytes of its scalar variables, from the frame's top, if they are known.
    pub scalars: Vec<std::ops::Range<i32>>,
}

/// What a call must remember until the return.
pub(crate) struct Caller {
    state: State,
}

/// The analysis that was under way when a procedure was taken up on its own.
pub(crate) struct Suspended {
    stack: Stack,
    writes: Option<Writes>,
    entry: State,
}

impl Domain<'_> {
    /// A state about which nothing is known but the stack pointer and the fixed registers.
    pub fn start(&mut self) -> State {
        let mut state = State::unknown();
        for reg in RegisterSet::ALL.iter() {
            self.read(&mut state, reg);
        }
        state.describe(self.convention.stack_pointer, self.stack.base);
        for fixed in &self.convention.fixed {
            state.describe(fixed.reg, Value::from_constant(fixed.value));
        }
        state
    }

    /// Makes a register hold any of `values`.
    pub fn assume_register(&mut self, state: &mut State, reg: Reg, values: Range) {
        state.describe(reg, self.terms.input(values));
    }

    /// Whether the stack pointer is a known distance from the base.
    pub fn has_exact_frame(&mut self, state: &State) -> bool {
        self.stack_pointer_offsets(state).is_some_and(|offsets| offsets.constant().is_some())
    }

    /// The registers in which a callee can be handed something.
    fn scratch_registers(&self) -> impl Iterator<Item = Reg> + use<> {
        let mut scratch = RegisterSet::ALL.without(self.preserved);
        scratch.remove(self.convention.stack_pointer);
        self.convention.temporaries.iter().for_each(|&reg| scratch.remove(reg));
        scratch.iter().take_while(|reg| reg.index() < CORE_REGISTERS)
    }

    /// Notes that a callee uses these preserved registers, which may point into the stack.
    pub fn lend(&mut self, state: &State, registers: RegisterSet) {
        for value in registers.iter().map(|reg| state.peek(reg)) {
            if let Some(caller) = self.stack.frames.last_mut() {
                caller.makes_addresses |= self.terms.traits(value).has(Traits::STACK);
            }
            self.stack.expose(&self.terms, value);
        }
    }

    pub fn enter(&mut self, state: &mut State, return_to: Value) -> Caller {
        let above = self.stack.frames.last().map_or(0, |frame| frame.top);
        let offsets = self.stack_pointer_offsets(state);
        let top = offsets.map_or(above, |offsets| offsets.signed().1.min(above));
        // In the callee, a pointer to the lowest byte of this frame would look like a frame pointer.
        let lowest = self.stack.base.plus(top as u32);
        if self.convention.arguments.iter().any(|&reg| state.peek(reg) == lowest) {
            self.stack.expose(&self.terms, lowest);
        }
        let lends = self.scratch_registers().any(|reg| self.traits(state.peek(reg)).has(Traits::STACK));
        if let Some(caller) = self.stack.frames.last_mut() {
            caller.lends |= lends;
        }
        // A shared prologue saves its caller's return address, and a handler the one at which it resumes.
        let mut kept: SmallVec<_> =
            self.stack.frames.last().map(|caller| caller.return_to).into_iter().collect();
        let resumes = self.convention.resume_distances.iter().filter(|_| self.stack.frames.is_empty());
        kept.extend([&0].into_iter().chain(resumes).map(|distance| return_to.plus(distance.wrapping_neg())));
        let core = self.preserved.iter().take_while(|reg| reg.index() < CORE_REGISTERS);
        kept.extend(core.map(|reg| saves::original(&self.terms, state.peek(reg))));
        self.calls = self.calls.wrapping_add(1);
        self.stack.frames.push(Frame {
            number: self.calls,
            top,
            exact_top: (offsets == Some(Range::exactly(top as u32))).then_some(top),
            pointer: state.peek(self.convention.stack_pointer),
            private: Vec::new(),
            exposed: false,
            makes_addresses: false,
            may_be_outlined: false,
            lends: false,
            adjoins_arguments: false,
            spared_caller: false,
            missed_arguments: false,
            return_to,
            kept,
        });
        let caller = Caller { state: state.registers_only() };
        state.untouched = self.preserved;
        caller
    }

    /// Notes that the current procedure may make pointers into its own frame.
    pub fn allow_frame_addresses(&mut self, FrameUse { has_frame_pointer, scalars }: &FrameUse) {
        if let Some(frame) = self.stack.frames.last_mut() {
            frame.makes_addresses = true;
            frame.may_be_outlined = !has_frame_pointer;
            if let Some(top) = frame.exact_top {
                let placed = scalars.iter().filter_map(|it| Some(top.checked_add(it.start)?..top + it.end));
                frame.private = placed.collect();
            }
        }
    }

    /// Whether the current procedure must be run again, as its stores may reach its arguments.
    pub fn take_missed_arguments(&mut self) -> bool {
        self.stack.frames.last_mut().is_some_and(|frame| std::mem::take(&mut frame.missed_arguments))
    }

    /// Adjusts a state in which the current procedure returns.
    pub fn resume(&mut self, state: &mut State, caller: &Caller) {
        let running = self.stack.frames.last().map_or(0, |frame| frame.number);
        let mut changed = state.differing_registers(&caller.state);
        for reg in changed.intersection(self.preserved).iter() {
            let before = caller.state.peek(reg);
            if saves::reloaded(&self.terms, state.peek(reg))
                == Some((running, saves::original(&self.terms, before)))
            {
                state.describe(reg, before);
                changed.remove(reg);
            }
        }
        state.untouched = caller.state.untouched.intersection(self.preserved).without(changed);
        // An outlined function can make a pointer for its caller.
        changed.remove(self.convention.stack_pointer);
        self.convention.temporaries.iter().for_each(|&reg| changed.remove(reg));
        if let [.., frame, callee] = &mut self.stack.frames[..] {
            let is_made = |reg: Reg| {
                let value = state.peek(reg);
                self.terms.traits(value).has(Traits::STACK) && (callee.makes_addresses || !frame.lends)
            };
            frame.makes_addresses |= changed.iter().any(is_made);
            // What the callee leaves on the stack belongs to its caller from now on.
            if !callee.is_released(state.peek(self.convention.stack_pointer)) {
                frame.exposed |= callee.exposed || callee.lends && callee.makes_addresses;
            }
        }
        self.forget_below_stack_pointer(state);
    }

    /// Ends what [`Self::enter`] began.
    pub fn leave(&mut self) {
        let ended = self.stack.frames.pop();
        // What a shared prologue allocates belongs to its caller afterwards.
        if let (Some(ended), Some(caller)) = (ended, self.stack.frames.last_mut())
            && ended.top == caller.top
        {
            caller.exposed |= ended.exposed;
        }
    }

    /// How many procedures a jump to `target` returns from, and to where: 1 for the current one.
    ///
    /// In a recursion, a label can be the return address too. So a jump to a constant leaves no frame that
    /// is still on the stack, unless it `looks_like_return` and the frame is the current one.
    pub fn returns_from(
        &self,
        state: &State,
        target: Value,
        looks_like_return: bool,
    ) -> Option<(usize, Value)> {
        let target = self.range(state, target).constant().map_or(target, Value::from_constant);
        let reloaded = saves::reloaded(&self.terms, target);
        let matches =
            |frame: &Frame| frame.return_to == target || reloaded == Some((frame.number, frame.return_to));
        let (depth, frame) = self.stack.frames.iter().rev().enumerate().find(|(_, frame)| matches(frame))?;
        let is_left = target.constant().is_none()
            || looks_like_return && depth == 0
            || frame.is_released(state.peek(self.convention.stack_pointer));
        is_left.then_some((depth + 1, frame.return_to))
    }

    /// How many stores so far may have been outside the stack.
    pub fn stores(&self) -> u64 {
        self.stores
    }

    pub(super) fn note_write(&mut self, first: u32, last: u32) {
        self.stores += 1;
        if let Some(writes) = &mut self.writes {
            writes.add(first, last);
        }
    }

    pub(super) fn note_stack_write(&mut self, last_offset: i32) {
        if let Some(writes) = &mut self.writes {
            writes.above_stack_pointer = writes.above_stack_pointer.max(u32::try_from(last_offset).ok());
        }
    }

    /// The ranges of the stack pointer and of the arguments.
    pub fn call_ranges(&self, state: &State) -> (Range, Vec<Range>) {
        let range = |reg| self.range(state, state.peek(reg));
        (range(self.convention.stack_pointer), self.convention.arguments.iter().copied().map(range).collect())
    }

    /// Sets the current analysis aside, and gives the state in which any call starts whose stack
    /// pointer and arguments lie in these ranges.
    pub fn suspend(&mut self, stack_pointer: Range, arguments: &[Range]) -> (Suspended, State) {
        let stack = std::mem::replace(&mut self.stack, Stack::new(&mut self.terms, stack_pointer));
        let writes = self.writes.replace(Writes::default());
        let mut state = self.start();
        for (&reg, &values) in self.convention.arguments.iter().zip(arguments) {
            self.assume_register(&mut state, reg, values);
        }
        (Suspended { stack, writes, entry: state.clone() }, state)
    }

    /// Takes the suspended analysis up again, and gives the effects of the procedure that led to `exit`.
    pub fn conclude(&mut self, suspended: Suspended, exit: Option<&State>) -> Option<Effects> {
        let (stack_bytes, points_above) = (self.stack_bytes(), self.stack.points_above);
        self.stack = suspended.stack;
        let writes = std::mem::replace(&mut self.writes, suspended.writes).unwrap_or_default();
        let (entry, exit) = (&suspended.entry, exit?);
        let outcome = |reg: Reg| {
            let value = exit.peek(reg);
            let mut sources = (0..REGISTERS as u8).map(Reg);
            match sources.find(|&source| value.constant().is_none() && entry.peek(source).term == value.term)
            {
                Some(source) => Outcome::Moved(source, value.offset.wrapping_sub(entry.peek(source).offset)),
                None => Outcome::Within(self.range(exit, value)),
            }
        };
        let registers = exit.differing_registers(entry).iter().map(|reg| (reg, outcome(reg))).collect();
        Some(Effects { registers, writes, points_above, stack_bytes })
    }

    /// The effects of any procedure that keeps to the calling convention.
    pub fn unknown_effects(&self, stack_bytes: Option<u32>) -> Effects {
        let mut kept = self.preserved.union(self.convention.fixed.iter().map(|fixed| fixed.reg).collect());
        kept.insert(self.convention.stack_pointer);
        let registers = RegisterSet::ALL.without(kept).iter().map(|reg| (reg, Outcome::Within(Range::ALL)));
        let writes = Writes { stretches: vec![(0, u32::MAX)], above_stack_pointer: None };
        Effects { registers: registers.collect(), writes, points_above: false, stack_bytes }
    }

    /// Whether the fixed registers still hold what [`Self::start`] gives them.
    pub fn keeps_fixed_registers(&self, state: &State) -> bool {
        self.convention.fixed.iter().all(|fixed| state.peek(fixed.reg) == Value::from_constant(fixed.value))
    }

    pub fn apply(&mut self, state: &mut State, effects: &Effects) {
        let stack_pointer = self.read(state, self.convention.stack_pointer);
        self.reach_down(state, stack_pointer, effects.stack_bytes);
        for reg in self.scratch_registers() {
            self.stack.expose(&self.terms, state.peek(reg));
        }
        if effects.points_above {
            self.stack.expose(&self.terms, stack_pointer);
        }
        for &(first, last) in &effects.writes.stretches {
            self.overwrite(state, Range::arc(first, last), 1);
        }
        if let Some(last) = effects.writes.above_stack_pointer {
            let offsets = self.stack_pointer_offsets(state).unwrap_or(Range::ALL);
            self.overwrite_stack(state, offsets.plus(Range::arc(0, last)), 1);
        }
        let mut before = state.registers_only();
        for &(reg, outcome) in &effects.registers {
            let value = match outcome {
                Outcome::Moved(source, constant) => self.read(&mut before, source).plus(constant),
                Outcome::Within(Range::ALL) => Value::FORGOTTEN,
                Outcome::Within(range) => self.terms.input(range),
            };
            self.write(state, reg, value);
        }
        self.forget_below_stack_pointer(state);
    }
}
