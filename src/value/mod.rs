//! Value domains and their transfer functions over the IR. Knows no instruction set and no cache.
//!
//! A [`State`] gives each register and each known memory cell a symbolic [`Value`], and each
//! symbol a strided interval, a [`Range`]. Two places that hold the same symbol hold the same
//! number, so a branch on a register also narrows the stack slot that it was loaded from, and a
//! branch on a flag narrows the operands of the comparison that set it.

mod access;
mod arithmetic;
mod calls;
mod cases;
mod cells;
mod choices;
mod domain;
mod escape;
mod evaluate;
mod halving;
mod induction;
mod knowledge;
mod masks;
mod range;
mod saves;
mod stack;
mod state;
mod steps;
mod terms;
#[cfg(test)]
mod tests;
mod trend;

pub(crate) use calls::{Effects, FrameUse};
pub(crate) use domain::Domain;
pub(crate) use induction::{Guess, Induction};
pub(crate) use range::Range;
pub(crate) use state::{RegisterSet, State};
pub(crate) use terms::{Traits, Value};
