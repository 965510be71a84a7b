//! Flow facts, from a facts file and from pragmas in C sources. Knows no analysis.

mod file;
mod linear;
mod model;
mod source;
#[cfg(test)]
mod tests;

pub(crate) use linear::Inequality;
pub(crate) use model::{Claim, Fact, Facts, Place, Region, Spot, ValueRange};
pub(crate) use source::{
    Bound, LoopKind, PointerCall, Source, SourceFunction, SourceLoop, SourceOptions, Sources, Statement, is_c,
};
