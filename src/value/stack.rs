//! The stack: its base, its frames, and which of them an unknown pointer can reach.
//!
//! The base is an atom even if its value is known, so that addresses in the stack can be told from
//! others. A frame is *exposed* once an address that may be in it has been stored, merged with another value,
//! or indexed. A store whose address is not narrowed down to the stack changes only exposed frames.
//! No store to an uncertain address changes a *private* variable: a scalar whose address is never made.

use smallvec::SmallVec;

use super::Range;
use super::terms::{Origin, Terms, Traits, Value};

pub(super) struct Frame {
    /// Tells it from the frames of all other calls.
    pub number: u32,
    /// The stack pointer at the call, from the base. The frame lies below.
    pub top: i32,
    /// The same, unless the stack pointer could be lower.
    pub exact_top: Option<i32>,
    /// The stack pointer at the call.
    pub pointer: Value,
    /// The offsets of its private variables.
    pub private: Vec<std::ops::Range<i32>>,
    pub exposed: bool,
    /// Whether its function may make pointers into it.
    pub makes_addresses: bool,
    /// Whether it may make them into its caller's frame too, as an outlined function does.
    pub may_be_outlined: bool,
    /// Whether it has called a function with an address in the stack in a scratch register.
    pub lends: bool,
    /// Whether it may have an argument in the caller's frame: that has been read, or its own highest word
    /// holds data, which may be the start of one.
    pub adjoins_arguments: bool,
    /// Whether a store to an uncertain address has reached this frame but not its caller's.
    pub spared_caller: bool,
    /// Whether it came out only after such a store that it adjoins arguments.
    pub missed_arguments: bool,
    pub return_to: Value,
    /// What the function may save to get it back: return addresses and its caller's registers.
    pub kept: SmallVec<[Value; 16]>,
}

impl Frame {
    /// Whether a stack pointer of this value is sure to have left it.
    pub fn is_released(&self, pointer: Value) -> bool {
        pointer.distance_from(self.pointer).is_some_and(|rise| rise >= 0)
    }
}

pub(super) struct Stack {
    pub base: Value,
    /// Where the base can be.
    pub position: Range,
    /// The outermost comes first. What lies above it counts as exposed.
    pub frames: Vec<Frame>,
    /// The lowest offset that the stack pointer has had; `None` once that is unknown.
    pub lowest: Option<i32>,
    /// Whether a function that may be outlined has made an address above all frames.
    pub points_above: bool,
}

impl Stack {
    pub fn new(terms: &mut Terms, position: Range) -> Self {
        let base = terms.atom(position, Origin::Opaque, Traits::STACK);
        Self { base, position, frames: Vec::new(), lowest: Some(0), points_above: false }
    }

    /// `address` less the base, if it is an address in the stack.
    #[inline]
    pub fn offset(&self, terms: &mut Terms, address: Value) -> Option<Value> {
        if address.term == self.base.term {
            return Some(Value::from_constant(address.offset));
        }
        let relative = terms.traits(address).has(Traits::STACK) && terms.factor(address, self.base.term) == 1;
        relative.then(|| terms.substitute(address, self.base.term, 0))
    }

    /// The index of the frame that holds this offset.
    #[inline]
    pub fn holder(&self, offset: i32) -> Option<usize> {
        self.frames.iter().rposition(|frame| offset < frame.top)
    }

    /// Notes that the analysis may lose track of `value`, which matters if it points into the stack.
    #[inline]
    pub fn expose(&mut self, terms: &Terms, value: Value) {
        if !terms.traits(value).has(Traits::STACK) {
            return;
        }
        // Its offset says little, since compilers fold constants of an index into it. But only the
        // running function can have made it, or one that has handed an address in the stack on, and
        // only if its code makes such addresses at all.
        let holder = self.holder(value.offset as i32);
        let running = self.frames.len().checked_sub(1);
        for (index, frame) in self.frames.iter_mut().enumerate() {
            frame.private.retain(|bytes| !bytes.contains(&(value.offset as i32)));
            frame.exposed |=
                holder == Some(index) || frame.makes_addresses && (frame.lends || running == Some(index));
        }
    }

    /// Notes that a register holds `value`, which may be the address of a variable.
    #[inline]
    pub fn note_address(&mut self, value: Value) {
        let Some(frame) = self.frames.last_mut().filter(|_| value.term == self.base.term) else { return };
        let offset = value.offset as i32;
        frame.private.retain(|bytes| !bytes.contains(&offset));
        if frame.may_be_outlined && offset >= frame.top && !frame.kept.contains(&value) {
            match self.holder(offset).map(|holder| &mut self.frames[holder]) {
                Some(holder) => (holder.makes_addresses, holder.lends) = (true, true),
                None => self.points_above = true,
            }
        }
    }

    /// Notes a load from this offset.
    #[inline]
    pub fn note_load(&mut self, offset: i32) {
        if self.frames.last().is_some_and(|running| offset >= running.top)
            && let Some(holder) = self.holder(offset)
            && let Some(callee) = self.frames.get_mut(holder + 1)
            && !std::mem::replace(&mut callee.adjoins_arguments, true)
        {
            callee.missed_arguments = callee.spared_caller;
        }
    }

    /// Notes a store to the exposed parts.
    pub fn note_uncertain_store(&mut self) {
        let mut above = true;
        for frame in &mut self.frames {
            frame.spared_caller |= frame.exposed && !above;
            above = frame.exposed;
        }
    }

    /// Changes whenever a store to an uncertain address can reach more.
    pub fn exposure(&self) -> (usize, usize) {
        (self.exposed_parts().count(), self.frames.iter().map(|frame| frame.private.len()).sum())
    }

    pub fn is_private(&self, offset: i32) -> bool {
        self.holder(offset)
            .is_some_and(|holder| self.frames[holder].private.iter().any(|bytes| bytes.contains(&offset)))
    }

    /// The first and the last offset of each part that an unknown pointer can reach.
    pub fn exposed_parts(&self) -> impl Iterator<Item = (i32, i32)> {
        let callees = self.frames.iter().skip(1).map(Some).chain([None]);
        let parts = self.frames.iter().zip(callees).filter_map(|(frame, callee)| {
            let bottom = callee.map_or(i32::MIN, |callee| callee.top);
            let exposed =
                frame.exposed || callee.is_some_and(|callee| callee.exposed && callee.adjoins_arguments);
            (exposed && bottom < frame.top).then(|| (bottom, frame.top - 1))
        });
        parts.chain([(0, i32::MAX)])
    }
}
