//! Loads and stores.
//!
//! Read-only sections are known. The stack and the writable sections are tracked. Every other
//! address, and every volatile one, may be a device: what is read there is always unknown.

use super::cells::Cell;
use super::state::{STACK_BASE, Space};
use super::terms::{Origin, Traits, Value};
use super::{Domain, Range, State, saves};
use crate::ir::{BinaryOp, Operand, Width};

/// A longer stretch of read-only memory is not searched for its least and greatest entry.
const LONGEST_TABLE: u64 = 1 << 14;
/// A load from more tracked cells than this is unknown.
const MOST_CELLS: u64 = 16;
/// How far above the base a narrow store may reach, into arguments that were passed on the stack.
const STACK_ARGUMENTS: i32 = 1 << 12;
/// How far below the stack pointer an instruction may store before it lowers that.
const LONGEST_PUSH: i32 = 128;

fn key(offset: i32) -> u32 {
    (offset as u32).wrapping_add(STACK_BASE)
}

fn extended(constant: u32, width: Width, signed: bool) -> u32 {
    if signed { width.sign_extend(constant) } else { constant & width.mask() }
}

fn any(width: Width, signed: bool) -> Range {
    let all = Range::arc(0, width.mask());
    if signed { all.shifted(!(width.mask() >> 1)) } else { all }
}

impl Domain<'_> {
    /// The offsets that the stack pointer can have.
    pub(super) fn stack_pointer_offsets(&mut self, state: &State) -> Option<Range> {
        let offset = self.stack.offset(&mut self.terms, state.peek(self.convention.stack_pointer))?;
        Some(self.range(state, offset))
    }

    /// `address` less the stack's base, if it is in the stack and the base can be any.
    pub(crate) fn offsets_in_unplaced_stack(&mut self, state: &State, address: Value) -> Option<Range> {
        if !self.stack.position.is_circle() {
            return None;
        }
        let offset = self.stack.offset(&mut self.terms, address)?;
        Some(self.range(state, offset))
    }

    fn stack_bottom(&mut self, state: &State) -> i32 {
        self.stack_pointer_offsets(state).map_or(i32::MIN, |offsets| offsets.signed().0)
    }

    /// The space that `address` is in, and where it can be there.
    #[inline]
    fn locate(&mut self, state: &State, address: Value) -> (Space, Range) {
        if let Some(offset) = self.stack.offset(&mut self.terms, address) {
            let offsets = self.range(state, offset);
            if !offsets.constant().is_some_and(|offset| self.is_beyond_stack(offset)) {
                return (Space::Stack, offsets.shifted(STACK_BASE));
            }
        }
        let addresses = self.range(state, address);
        if let Some(base) = self.stack.position.constant() {
            let offsets = addresses.shifted(base.wrapping_neg());
            let (low, high) = offsets.signed();
            // Lower addresses may be those of variables, however far the stack pointer can have sunk.
            if high < 0 && self.stack_pointer_offsets(state).is_some_and(|pointer| pointer.signed().1 <= low)
            {
                return (Space::Stack, offsets.shifted(STACK_BASE));
            }
        }
        (Space::Global, addresses)
    }

    /// Whether a variable lies at this offset from the base. If that is known, a sum with it can be any address.
    #[inline]
    fn is_beyond_stack(&self, offset: u32) -> bool {
        let lowest = self.stack.lowest.map_or(i32::MIN, |lowest| lowest.saturating_sub(LONGEST_PUSH));
        let is_used = (lowest..0).contains(&(offset as i32));
        let object = |address| self.image.object_at(address).map(|object| object.address);
        !is_used
            && self.stack.position.constant().is_some_and(|base| {
                object(base.wrapping_add(offset))
                    .is_some_and(|found| Some(found) != object(base.wrapping_sub(1)))
            })
    }

    /// Whether frames may have overwritten `address`: a linker script can put the stack among the variables.
    #[inline]
    fn is_under_frames(&self, address: u32) -> bool {
        self.stack.position.constant().is_some_and(|base| match self.stack.lowest {
            Some(lowest) => (1..=lowest.unsigned_abs()).contains(&base.wrapping_sub(address)),
            None => address < base && self.is_variable(address, base - 1),
        })
    }

    fn may_be_in_frames(&self, address: u32) -> bool {
        let used = self.stack.lowest.map_or(u32::MAX, i32::unsigned_abs);
        let below_base = self.stack.position.shifted(address.wrapping_neg());
        !self.stack.position.is_circle() && used > 0 && below_base.meet(Range::arc(1, used)).is_some()
    }

    fn is_volatile(&self, first: u32, last: u32) -> bool {
        self.volatile.iter().any(|range| *range.start() <= last && first <= *range.end())
    }

    fn is_variable(&self, first: u32, last: u32) -> bool {
        self.variables.iter().any(|range| *range.start() <= first && last <= *range.end())
    }

    /// Whether a cell can stand for the memory at `address`.
    fn is_tracked(&self, space: Space, address: u32, width: Width) -> bool {
        let last = address | (width.bytes() - 1);
        address.is_multiple_of(width.bytes())
            && (space == Space::Stack || self.is_variable(address, last) && !self.is_volatile(address, last))
    }

    pub(super) fn read_only(&self, address: u32, width: Width, signed: bool) -> Option<u32> {
        let constant = self.image.constant(address, width.bytes())?;
        let last = address.saturating_add(width.bytes() - 1);
        (!self.is_volatile(address, last)).then(|| extended(constant, width, signed))
    }

    #[inline]
    pub(super) fn load(&mut self, state: &mut State, address: Value, width: Width, signed: bool) -> Value {
        let (space, places) = self.locate(state, address);
        if space == Space::Stack && places.count() <= MOST_CELLS {
            self.stack.note_load(places.shifted(STACK_BASE).signed().1);
        }
        let Some(at) = places.constant() else {
            return self.load_any(state, address, (space, places), width, signed);
        };
        if space == Space::Global && self.is_under_frames(at) {
            return self.terms.atom(any(width, signed), Origin::Opaque, Traits::INPUT);
        }
        if let Some(value) = self.load_known(state, space, at, width, signed) {
            return value;
        }
        let is_slot = space == Space::Stack && width == Width::Word;
        let origin = if is_slot { self.origin_of_lost(state, at) } else { Origin::Opaque };
        let value = self.terms.atom(any(width, signed), origin, Traits::INPUT);
        let cell = Cell { address: at, width, value };
        if self.is_tracked(space, at, width)
            && !state.cells(space).near(at).iter().any(|old| old.overlaps(at, cell.last()))
        {
            // The next load from here gives the same number.
            state.cells_mut(space).set(cell);
        }
        value
    }

    #[inline]
    fn load_known(
        &mut self,
        state: &mut State,
        space: Space,
        at: u32,
        width: Width,
        signed: bool,
    ) -> Option<Value> {
        if let Some(stored) = state.cells(space).get(at, width) {
            let value = self.evaluator(state).extend(stored, width, signed);
            if value.term != stored.term {
                state.cells_mut(space).set(Cell { address: at, width, value });
            }
            return Some(value);
        }
        if let Some(constant) = (space == Space::Global).then(|| self.read_only(at, width, signed)).flatten()
        {
            return Some(Value::from_constant(constant));
        }
        if !at.is_multiple_of(width.bytes()) {
            return None;
        }
        let last = at | (width.bytes() - 1);
        let cells = state.cells(space).near(at).iter().filter(|cell| cell.overlaps(at, last));
        if let Some(&wider) = cells.clone().find(|cell| cell.width > width) {
            let shift = Value::from_constant(8 * (at - wider.address));
            let shifted = self.binary(state, BinaryOp::ShiftRight, wider.value, shift);
            return Some(self.evaluator(state).extend(shifted, width, signed));
        }
        let (mut constant, mut bytes) = (0, 0);
        for cell in cells {
            constant |= (cell.value.constant()? & cell.width.mask()) << (8 * (cell.address - at));
            bytes += cell.width.bytes();
        }
        (bytes == width.bytes()).then(|| Value::from_constant(extended(constant, width, signed)))
    }

    /// A load from one of several places.
    fn load_any(
        &mut self,
        state: &State,
        address: Value,
        (space, places): (Space, Range),
        width: Width,
        signed: bool,
    ) -> Value {
        let traits = self.traits(address).inherited();
        if let Some(entries) = (space == Space::Global).then(|| self.table(places, width, signed)).flatten() {
            return match entries.constant() {
                Some(constant) => Value::from_constant(constant),
                None => self.terms.atom(entries, Origin::Table { address, width, signed }, traits),
            };
        }
        let mut any_cell = || {
            let mut merged = None;
            for at in places.values() {
                let stored = state
                    .cells(space)
                    .get(at, width)
                    .filter(|_| space == Space::Stack || !self.may_be_in_frames(at))?;
                let value = self.evaluator(state).extend(stored, width, signed);
                merged = Some(match merged {
                    Some(other) if other != value => {
                        self.merge((other, &state.known), (value, &state.known))?.0
                    }
                    _ => value,
                });
            }
            merged.filter(|&value| saves::reloaded(&self.terms, value).is_none())
        };
        let merged = (places.count() <= MOST_CELLS).then(&mut any_cell).flatten();
        merged.unwrap_or_else(|| self.terms.atom(any(width, signed), Origin::Opaque, traits | Traits::INPUT))
    }

    fn table(&mut self, addresses: Range, width: Width, signed: bool) -> Option<Range> {
        if addresses.count() > LONGEST_TABLE {
            return None;
        }
        self.read_only(addresses.first(), width, signed)?;
        if let Some(&entries) = self.tables.get(&(addresses, width, signed)) {
            return entries;
        }
        let mut entries =
            addresses.values().map(|address| self.read_only(address, width, signed).map(Range::exactly));
        let first = entries.next().flatten()?;
        let hull = entries.try_fold(first, |hull, entry| Some(hull.join(entry?)));
        self.tables.insert((addresses, width, signed), hull);
        hull
    }

    #[inline]
    pub(super) fn store(&mut self, state: &mut State, address: Value, width: Width, from: Operand) {
        let value = self.read(state, from);
        let (space, places) = self.locate(state, address);
        let Some(at) = places.constant().filter(|&at| self.is_tracked(space, at, width)) else {
            self.stack.expose(&self.terms, value);
            return match space {
                Space::Stack => self.overwrite_stack(state, places.shifted(STACK_BASE), width.bytes()),
                Space::Global => self.overwrite(state, places, width.bytes()),
            };
        };
        let cell = Cell { address: at, width, value };
        if space == Space::Stack {
            self.note_stack_store(state, cell, from);
        } else {
            self.stack.expose(&self.terms, value);
            self.note_write(at, cell.last());
            self.overwrite_exposed(state, at, cell.last());
        }
        state.cells_mut(space).set(cell);
    }

    fn note_stack_store(&mut self, state: &mut State, cell: Cell, from: Operand) {
        let offset = cell.address.wrapping_sub(STACK_BASE) as i32;
        self.note_save(state, cell);
        let is_own = self.stack.frames.last().is_some_and(|frame| offset < frame.top);
        let saves_register = is_own && matches!(from, Operand::Reg(reg) if state.untouched.contains(reg));
        if !saves_register {
            if let Some(frame) = self.stack.frames.last_mut() {
                frame.adjoins_arguments |=
                    offset.checked_add(4) == Some(frame.top) && cell.value != frame.return_to;
            }
            self.stack.expose(&self.terms, cell.value);
        }
        self.note_stack_write(offset.saturating_add(cell.width.bytes() as i32 - 1));
    }

    /// Forgets `bytes` at each of these offsets from the stack's base.
    pub(super) fn overwrite_stack(&mut self, state: &mut State, offsets: Range, bytes: u32) {
        let (low, high) = offsets.signed();
        let high = high.saturating_add(bytes as i32 - 1);
        if self.stack_bottom(state).max(-1 << 30) <= low && high < STACK_ARGUMENTS {
            match offsets.constant() {
                Some(_) => state.cells_mut(Space::Stack).forget(key(low), key(high)),
                None => self.forget_but_private(state, low, high),
            }
            self.note_stack_write(high);
        } else {
            // The address is out of hand. It was computed in a frame, which exposed that frame.
            self.forget_exposed(state, low, high);
            self.overwrite(state, self.stack.position.plus(offsets), bytes);
        }
    }

    /// Forgets `bytes` at each of these addresses.
    pub(super) fn overwrite(&mut self, state: &mut State, addresses: Range, bytes: u32) {
        let touched = addresses.plus(Range::arc(0, bytes - 1));
        for piece in touched.pieces() {
            let (first, last) = piece.unsigned();
            state.cells_mut(Space::Global).forget(first, last);
            self.note_write(first, last);
            self.overwrite_exposed(state, first, last);
        }
    }

    /// Forgets what a store to `first..=last` can change in the stack.
    fn overwrite_exposed(&mut self, state: &mut State, first: u32, last: u32) {
        if self.stack.position.is_circle() && self.is_variable(first, last) {
            // Wherever the stack is, it is not in the program's variables.
            return;
        }
        let offsets = Range::arc(first, last).minus(self.stack.position);
        let in_use = Range::arc(self.stack.lowest.unwrap_or(i32::MIN) as u32, STACK_ARGUMENTS as u32);
        if offsets.meet(in_use).is_some() {
            for piece in offsets.signed_pieces() {
                let (low, high) = piece.signed();
                self.forget_exposed(state, low, high);
            }
        }
    }

    fn forget_exposed(&mut self, state: &mut State, low: i32, high: i32) {
        self.stack.note_uncertain_store();
        for (first, last) in self.stack.exposed_parts() {
            if first <= high && low <= last {
                self.forget_but_private(state, first.max(low), last.min(high));
            }
        }
    }

    fn forget_but_private(&self, state: &mut State, low: i32, high: i32) {
        let is_private = |cell: &Cell| self.stack.is_private(cell.address.wrapping_sub(STACK_BASE) as i32);
        state.cells_mut(Space::Stack).forget_but(key(low), key(high), &is_private);
    }

    /// Drops the cells below the stack pointer, which nothing may rely on.
    pub(super) fn forget_below_stack_pointer(&mut self, state: &mut State) {
        if let Some(below) = self.stack_bottom(state).checked_sub(1) {
            state.cells_mut(Space::Stack).forget(0, key(below));
        }
    }

    /// Makes the writable sections hold what the file says.
    pub fn assume_initial_data(&mut self, state: &mut State) {
        for section in &self.variables {
            let mut at = *section.start();
            while section.contains(&at) {
                let fits = |width: &Width| self.is_tracked(Space::Global, at, *width);
                let width = [Width::Word, Width::Half].into_iter().find(fits).unwrap_or(Width::Byte);
                if let Some(constant) = self.image.initial(at, width.bytes()).filter(|_| fits(&width)) {
                    let cell = Cell { address: at, width, value: Value::from_constant(constant) };
                    state.cells_mut(Space::Global).set(cell);
                }
                let Some(next) = at.checked_add(width.bytes()) else { break };
                at = next;
            }
        }
    }

    /// Makes a variable hold any of `values`.
    pub fn assume_variable(&mut self, state: &mut State, address: u32, width: Width, values: Range) {
        if self.is_tracked(Space::Global, address, width) {
            let value = self.terms.input(values);
            state.cells_mut(Space::Global).set(Cell { address, width, value });
        }
    }
}
