//! Abstract interpretation that follows the structure of the program.
//!
//! Blocks are taken in an order in which all paths to a block have arrived, and been joined, before
//! it runs. A loop is taken as a whole, and a call is followed into its callee. All that is seen goes
//! into the log.

mod block;
mod calls;
mod loops;
mod main_loop;
mod sharing;
mod transfer;

use std::ops::RangeInclusive;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::{ContextId, Contexts, InstanceId, Unit, UnitId};
use super::log::{Event, Link, Log, Rare};
use super::plan::Plan;
use super::routine::{Routine, Routines};
use super::{Annotations, BlockId, Gap, GapKind, Options, StaticLoopId};
use crate::graph::Id;
use crate::image::Image;
use crate::ir::Location;
use crate::isa::Isa;
use crate::value::{Domain, Range, State, Value};

pub(super) use main_loop::Iteration;
use sharing::Summary;

/// The most instructions that one walk interprets, a join counting as several.
const MOST_WORK: u64 = 400_000_000;
/// The most memory that its terms and its log take.
const MOST_BYTES: usize = 320 << 20;
/// The work of a fork with its join, or of applying a summary, in instructions.
pub(super) const WORK_OF_A_JOIN: u64 = 48;

/// Why a walk ends early.
pub(super) enum Abort {
    /// It has learnt something that an earlier part should have known.
    Again,
    Limit(String),
}

type Walked<T> = Result<T, Abort>;

/// What stays from one walk to the next.
pub(super) struct Shared<'a, 'p> {
    pub image: &'a Image,
    pub isa: &'a dyn Isa,
    pub annotations: &'a Annotations<'p>,
    pub options: &'a Options,
    /// Addresses that can change by themselves.
    volatile: Vec<RangeInclusive<u32>>,
    pub routines: Routines<'a, 'p>,
    pub contexts: Contexts,
    summaries: FxHashMap<UnitId, Summary>,
    /// Procedures whose recursion the values do not end soon enough.
    unfollowed: FxHashSet<Location>,
    /// The calls that have run a shared unit.
    shared_calls: FxHashSet<(ContextId, BlockId)>,
    /// The calls that have run a shared or a standalone unit. With other arguments they may be
    /// followed, so their own contexts see only some of their runs.
    partial_calls: FxHashSet<(ContextId, BlockId)>,
    /// Procedures that have been found not to stand alone.
    dependent: FxHashSet<Location>,
    costs: FxHashMap<Location, sharing::Cost>,
}

/// The result of a walk.
pub(super) struct Walk {
    pub log: Log,
    /// The logs of the units that were analysed apart.
    pub summaries: FxHashMap<UnitId, Rc<Log>>,
    pub stack_bytes: Option<u32>,
    /// The stretch of the log that is one iteration of the main loop, if that was asked for.
    pub iteration: Option<Iteration>,
    /// Whether any branch but a loop's exit could go both ways.
    pub forks: bool,
    /// Whether it followed a plan.
    pub unrolled: bool,
}

/// The runs that get to some point.
#[derive(Clone)]
struct Arrival {
    state: State,
    link: Link,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Block(BlockId),
    /// Out of the procedure, to this code pointer.
    Return(Value),
}

impl Goal {
    fn rank(self) -> usize {
        match self {
            Goal::Block(block) => block.index(),
            Goal::Return(_) => usize::MAX,
        }
    }
}

/// One arrival for each goal, the earliest block last.
#[derive(Clone, Default)]
struct Pending(Vec<(Goal, Arrival)>);

impl Pending {
    fn at(block: BlockId, arrival: Arrival) -> Self {
        Self(vec![(Goal::Block(block), arrival)])
    }

    fn earliest(&self) -> Option<BlockId> {
        match self.0.last()?.0 {
            Goal::Block(block) => Some(block),
            Goal::Return(_) => None,
        }
    }

    /// Takes the arrivals at blocks up to `last`.
    fn take_up_to(&mut self, last: BlockId) -> Self {
        Self(self.0.split_off(self.0.partition_point(|(goal, _)| goal.rank() > last.index())))
    }
}

/// One pass through a procedure or a loop.
struct Pass<'r> {
    routine: &'r Routine,
    context: ContextId,
    region: Option<StaticLoopId>,
    /// The arrivals inside the region, and those outside it.
    pending: Pending,
    leaving: Pending,
    /// The arrival at the region's header from inside.
    back: Option<Arrival>,
}

impl<'r> Pass<'r> {
    fn new(routine: &'r Routine, context: ContextId, region: Option<StaticLoopId>, pending: Pending) -> Self {
        Self { routine, context, region, pending, leaving: Pending::default(), back: None }
    }
}

/// A procedure that is being walked.
struct Activation {
    entry: Location,
    /// Whether its graph has turned out to lack an edge.
    outdated: bool,
    work_at_start: u64,
    forks_at_start: u64,
}

/// A loop that is being walked.
struct ActiveLoop {
    instance: InstanceId,
    /// What counts its repeats, if the pass stands for all of them.
    counter: Option<Value>,
}

struct Walker<'s, 'a, 'p> {
    shared: &'s mut Shared<'a, 'p>,
    /// Which loops to unroll, in a second walk.
    plan: Option<&'s Plan>,
    domain: Domain<'a>,
    log: Log,
    activations: Vec<Activation>,
    /// Whether a recursion is being summarised.
    in_recursion: bool,
    /// The activations from here on belong to the innermost unit that is being summarised.
    summary_floor: usize,
    /// How many of the calls that are being followed are among the partial calls.
    partial_calls: usize,
    /// Whether a loop has outlasted its stated bound, on which the first walk's bounds may rest.
    has_disproved: bool,
    loops: Vec<ActiveLoop>,
    /// In how many contexts abstract execution has failed on the loop at each address.
    failed_steppings: FxHashMap<u32, u32>,
    work: u64,
    forks: u64,
    /// The context in which each call has last run its procedure.
    versions: FxHashMap<(calls::Placement, Location), ContextId>,
    /// Whether a call has run two versions of its procedure, so that neither has seen all that it does.
    stale: bool,
}

impl<'a, 'p> Shared<'a, 'p> {
    pub fn new(
        image: &'a Image,
        isa: &'a dyn Isa,
        annotations: &'a Annotations<'p>,
        options: &'a Options,
    ) -> Self {
        // A fact about a value overrides the declaration of those bytes.
        let mut volatile = image.volatile_variables();
        for global in annotations.global_ranges() {
            let around = |bytes: RangeInclusive<u32>| {
                let below = global.address.checked_sub(1).map(|last| *bytes.start()..=last.min(*bytes.end()));
                let above = global.address.checked_add(global.width.bytes());
                below.into_iter().chain(above.map(|first| first.max(*bytes.start())..=*bytes.end()))
            };
            volatile = volatile.into_iter().flat_map(around).filter(|bytes| !bytes.is_empty()).collect();
        }
        volatile.extend(options.devices.iter().chain(annotations.volatile_ranges()).cloned());
        Self {
            volatile,
            image,
            isa,
            annotations,
            options,
            routines: Routines::new(image, isa, annotations),
            contexts: Contexts::default(),
            summaries: FxHashMap::default(),
            unfollowed: FxHashSet::default(),
            shared_calls: FxHashSet::default(),
            partial_calls: FxHashSet::default(),
            dependent: FxHashSet::default(),
            costs: FxHashMap::default(),
        }
    }

    /// Walks the whole task once.
    pub fn walk(&mut self, plan: Option<&Plan>) -> Walked<Walk> {
        if self.summaries.values().any(|summary| summary.log.is_none()) {
            self.summaries.clear();
        }

        let mut walker = Walker {
            domain: Domain::new(
                self.image,
                self.isa.convention(),
                self.stack_pointer(),
                self.volatile.clone(),
            ),
            shared: self,
            plan,
            log: Log::default(),
            activations: Vec::new(),
            in_recursion: false,
            summary_floor: 0,
            partial_calls: 0,
            has_disproved: false,
            loops: Vec::new(),
            failed_steppings: FxHashMap::default(),
            work: 0,
            forks: 0,
            versions: FxHashMap::default(),
            stale: false,
        };
        walker.task()?;
        if walker.stale {
            return Err(Abort::Again);
        }
        let iteration = walker.shared.options.per_iteration.then(|| walker.choose_main_loop()).flatten();
        let (stack_bytes, forks) = (walker.domain.stack_bytes(), walker.forks > 0);
        Ok(Walk {
            summaries: walker
                .shared
                .summaries
                .iter()
                .filter_map(|(&unit, it)| Some((unit, it.log.clone()?)))
                .collect(),
            log: walker.log,
            stack_bytes,
            iteration,
            forks,
            unrolled: plan.is_some(),
        })
    }

    fn stack_pointer(&self) -> Range {
        let given = self.options.stack_pointer;
        if given == Range::ALL { Range::multiples_of(self.isa.convention().stack_alignment) } else { given }
    }
}

impl Walker<'_, '_, '_> {
    fn task(&mut self) -> Walked<()> {
        let (options, annotations) = (self.shared.options, self.shared.annotations);
        let entry = self.shared.isa.locate(options.entry);
        let mut state = self.domain.start();
        if options.initial_data {
            self.domain.assume_initial_data(&mut state);
        }
        for global in annotations.global_ranges() {
            self.domain.assume_variable(
                &mut state,
                global.address,
                global.width,
                Range::spanning(global.values.min, global.values.max),
            );
        }
        for (index, values) in annotations.argument_ranges(entry.address) {
            if let Some(&reg) = self.shared.isa.convention().arguments.get(index) {
                self.domain.assume_register(&mut state, reg, Range::spanning(values.min, values.max));
            }
        }
        let unit = self.shared.contexts.unit(Unit::Task);
        self.run_unit(unit, entry, state).map(drop)
    }

    fn routine(&mut self, entry: Location) -> Walked<Rc<Routine>> {
        let too_deep = || Abort::Limit(format!("loops nest more than {} deep", super::recover::DEEPEST_NEST));
        self.shared.routines.get(entry).ok_or_else(too_deep)
    }

    /// Runs what is pending inside the region.
    fn run(&mut self, pass: &mut Pass) -> Walked<()> {
        let procedure = &pass.routine.procedure;
        while let Some(block) = pass.pending.earliest() {
            let around = std::iter::successors(procedure.innermost[block], |&it| procedure.loops[it].parent);
            if let Some(inner) = around.take_while(|&it| Some(it) != pass.region).last() {
                let entering = pass.pending.take_up_to(procedure.loops[inner].last);
                for (goal, arrival) in self.run_loop(pass.routine, pass.context, inner, entering)?.0 {
                    self.arrive(pass, goal, arrival);
                }
            } else if let Some((_, arrival)) = pass.pending.0.pop() {
                self.visit(pass, block, arrival)?;
            }
        }
        Ok(())
    }

    fn arrive(&mut self, pass: &mut Pass, goal: Goal, arrival: Arrival) {
        let routine = pass.routine;
        match (goal, pass.region.map(|it| &routine.procedure.loops[it])) {
            (Goal::Block(block), Some(it)) if block == it.header => match &mut pass.back {
                Some(back) => self.join(routine, goal, back, &arrival),
                None => pass.back = Some(arrival),
            },
            (Goal::Block(block), region)
                if region.is_none_or(|it| (it.header..=it.last).contains(&block)) =>
            {
                self.add(routine, &mut pass.pending, goal, arrival);
            }
            _ => self.add(routine, &mut pass.leaving, goal, arrival),
        }
    }

    fn add(&mut self, routine: &Routine, pending: &mut Pending, goal: Goal, arrival: Arrival) {
        let at = pending.0.partition_point(|(other, _)| other.rank() > goal.rank());
        let mut alike = pending.0[at..].iter_mut().take_while(|(other, _)| other.rank() == goal.rank());
        match alike.find(|(other, _)| *other == goal) {
            Some((_, earlier)) => self.join(routine, goal, earlier, &arrival),
            None => pending.0.insert(at, (goal, arrival)),
        }
    }

    fn join(&mut self, routine: &Routine, goal: Goal, into: &mut Arrival, other: &Arrival) {
        let live = match goal {
            Goal::Block(block) => routine.blocks[block].live,
            Goal::Return(_) => routine.live_at_return,
        };
        self.work += WORK_OF_A_JOIN;
        self.domain.join(&mut into.state, &other.state, live);
        into.link = self.log.push(Event::Join(into.link, other.link));
    }

    fn gap(&mut self, address: u32, kind: GapKind) {
        self.log.note(Rare::Gap(Gap { address, kind }));
    }

    fn check_limits(&self) -> Walked<()> {
        let most_work = self.plan.map_or(MOST_WORK, |plan| plan.most_work);
        if self.work + self.domain.work() > most_work
            || self.plan.is_some_and(|plan| self.forks > plan.most_forks)
        {
            return Err(Abort::Limit(format!(
                "the value analysis interprets at most {most_work} instructions"
            )));
        }
        if self.domain.bytes() + self.log.bytes() + 64 * self.shared.contexts.sites > MOST_BYTES {
            return Err(Abort::Limit(format!("the value analysis takes at most {} MiB", MOST_BYTES >> 20)));
        }
        Ok(())
    }
}
