//! Saved registers and return addresses, which a store to an uncertain address is assumed not to change.
//!
//! A slot that holds a caller's register may as well be data, so such a store makes it unknown like any
//! other. But the path remembers what was last stored there. What is then read from it counts as that
//! value for two uses only: to return from the function that owns the slot, and to hand its caller's
//! register back.

use super::cells::Cell;
use super::state::STACK_BASE;
use super::terms::{Origin, Terms, Value};
use super::{Domain, State};
use crate::ir::Width;

/// What `value` is if the slot that it came from was not overwritten, and the number of that slot's frame.
pub(super) fn reloaded(terms: &Terms, value: Value) -> Option<(u32, Value)> {
    match terms[value.term].origin {
        Origin::Reloaded { frame, saved } => Some((frame, saved.plus(value.offset))),
        _ => None,
    }
}

pub(super) fn original(terms: &Terms, value: Value) -> Value {
    reloaded(terms, value).map_or(value, |(_, saved)| saved)
}

impl Domain<'_> {
    /// Notes a store to a known place in the stack.
    #[inline]
    pub(super) fn note_save(&self, state: &mut State, cell: Cell) {
        let value = original(&self.terms, cell.value);
        let is_kept = self.stack.frames.last().is_some_and(|frame| frame.kept.contains(&value));
        if is_kept && cell.width == Width::Word {
            state.saved.set(Cell { value, ..cell });
        } else if state.saved.near(cell.address).iter().any(|old| old.overlaps(cell.address, cell.last())) {
            state.saved.forget(cell.address, cell.last());
        }
    }

    /// Where a word comes from that is read from a stack slot whose contents were lost.
    pub(super) fn origin_of_lost(&self, state: &State, address: u32) -> Origin {
        let offset = address.wrapping_sub(STACK_BASE) as i32;
        let holder = self.stack.holder(offset).map(|holder| &self.stack.frames[holder]);
        match holder.zip(state.saved.get(address, Width::Word)) {
            Some((holder, saved)) => Origin::Reloaded { frame: holder.number, saved },
            None => Origin::Opaque,
        }
    }

    /// Ends the saves that the stack pointer has risen above.
    #[inline]
    pub(super) fn release_saves(&self, state: &mut State, stack_pointer: Value) {
        let before = state.peek(self.convention.stack_pointer);
        if let Some(offset) = stack_pointer.distance_from(self.stack.base)
            && stack_pointer.distance_from(before).is_none_or(|rise| rise > 0)
        {
            state.saved.forget(0, (offset as u32).wrapping_add(STACK_BASE - 1));
        }
    }
}
