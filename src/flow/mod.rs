//! Control-flow recovery, contexts, loop bounds and the addresses of accesses. Knows no cache.
//!
//! The task is walked once with every loop covered by induction. Where that leaves something to
//! gain, it is walked a second time with loops unrolled as far as a budget allows.

pub(crate) mod annotate;
mod assemble;
mod assumptions;
mod context;
mod counts;
mod frames;
mod liveness;
mod log;
mod model;
mod plan;
mod procedure;
mod recover;
mod routine;
mod trace;
mod walk;

use std::ops::RangeInclusive;

pub(crate) use annotate::{Annotations, SourceOptions};
pub(crate) use model::*;
pub(crate) use procedure::{Block, BlockId, Procedure, StaticLoop, StaticLoopId};
pub(crate) use trace::{Step, Trace};

use crate::error::Result;
use crate::image::Image;
use crate::isa::Isa;
use crate::value::Range;
use plan::Plan;
use walk::{Abort, Shared, Walk};

pub(crate) struct Options {
    /// A code pointer.
    pub entry: u32,
    /// [`Range::ALL`] stands for every aligned value.
    pub stack_pointer: Range,
    pub peel: u32,
    /// Whether writable data still holds what the file says.
    pub initial_data: bool,
    /// Whether to cover one iteration of the loop that never ends, not a run to the return.
    pub per_iteration: bool,
    /// Addresses whose reads are always unknown.
    pub devices: Vec<RangeInclusive<u32>>,
    /// Whether a second walk may unroll loops.
    pub unroll: bool,
    /// Accesses with uncertain addresses that span no more bytes than this are no reason for it.
    pub small_data: u64,
}

pub(crate) fn analyze(
    image: &Image,
    isa: &dyn Isa,
    annotations: &Annotations,
    options: &Options,
) -> Result<Flow> {
    let mut shared = Shared::new(image, isa, annotations, options);
    let mut flow = match walk(&mut shared, None) {
        Ok(first) => {
            let plans = if options.unroll { Plan::all(&shared, &first) } else { Vec::new() };
            let second = plans.iter().find_map(|plan| walk(&mut shared, Some(plan)).ok());
            let better = second.filter(|second| second.log.own_gaps().is_subset(&first.log.own_gaps()));
            assemble::assemble(&shared, better.unwrap_or(first))
        }
        Err(limit) => assemble::unfinished(isa.locate(options.entry), limit),
    };
    annotations.finish(&mut flow, isa.convention().stack_pointer)?;
    Ok(flow)
}

/// The error names the limit that was reached.
fn walk(shared: &mut Shared, plan: Option<&Plan>) -> std::result::Result<Walk, String> {
    loop {
        match shared.walk(plan) {
            Ok(walk) => return Ok(walk),
            Err(Abort::Limit(limit)) => return Err(limit),
            Err(Abort::Again) => {}
        }
    }
}
