//! Decides from the first walk whether a second is worth its time, and which loops it unrolls.
//!
//! Unrolling finds the totals of dependent nests, the branches that only some iterations take, and
//! bounds that rest on what earlier iterations computed. Its work is that of the run itself.

use rustc_hash::FxHashSet;

use super::context::{Contexts, InstanceId};
use super::log::{Event, Rare};
use super::walk::{Shared, WORK_OF_A_JOIN, Walk};
use crate::graph::{Id, IdVec};

/// The instructions that a second walk is planned to interpret at most.
const BUDGET: u64 = 12_000_000;
/// Much data alone is reason enough for a walk of this many.
const SMALL_BUDGET: u64 = 1_500_000;
/// What a loop without a bound is taken to repeat, for planning only.
const GUESSED_REPEATS: u64 = 16;
/// The passes that covering a loop by induction is taken to need.
const PASSES: u64 = 3;
/// A walk whose only hope is that the path does not depend on the input stops after this many forks.
const HOPEFUL_FORKS: u64 = 24;

pub(super) struct Plan {
    loops: IdVec<InstanceId, Planned>,
    /// Whether every loop is unrolled, whatever `loops` says.
    all: bool,
    pub most_work: u64,
    pub most_forks: u64,
}

/// A loop, with what the first walk saw of it.
#[derive(Clone, Copy, Default)]
struct Planned {
    /// Whether it is inside no summary, so that the first walk saw every entry to it.
    seen: bool,
    unbounded: bool,
    repeats: u64,
    /// Whether it, or a loop in it, has something to gain from unrolling.
    promising: bool,
    /// The instructions of a run in it but outside its inner loops, and with them.
    own_run: u64,
    whole_run: u64,
    /// The instructions that the log has for it with its inner loops, and in how many entries.
    logged: u64,
    logged_entries: u64,
    entries: u64,
    unroll: bool,
}

impl Planned {
    fn work_by_induction(&self) -> u64 {
        (self.logged / self.logged_entries.max(1)).saturating_mul(self.entries).saturating_mul(PASSES)
    }
}

impl Plan {
    /// The plans that are worth trying, the best first.
    pub fn all(shared: &Shared, first: &Walk) -> Vec<Self> {
        let contexts = &shared.contexts;
        let mut loops = measure(contexts, first);
        let outermost = || loops.entries().filter(|&(id, _)| contexts.parent(id).is_none()).map(|(_, it)| it);
        let whole_run = outermost().fold(0, |sum: u64, it| sum.saturating_add(it.whole_run));
        let much_data = first.log.uncertain_bytes() > shared.options.small_data;
        let promising = outermost().any(|it| it.promising) || much_data && whole_run <= SMALL_BUDGET;
        let unrolling_all =
            |most_forks| Self { loops: loops.clone(), all: true, most_work: 2 * BUDGET, most_forks };
        if whole_run == 0 || first.iteration.is_some() || never_returns(first) {
            return Vec::new();
        }
        if promising && whole_run <= BUDGET {
            return vec![unrolling_all(u64::MAX)];
        }
        // Where the first walk forks, a run that does not may be far shorter than it predicts.
        let hopeful = first.forks && whole_run / 64 <= BUDGET || much_data && whole_run <= 2 * BUDGET;
        let mut plans = Vec::from_iter(hopeful.then(|| unrolling_all(HOPEFUL_FORKS)));
        // The greatest share for one loop at which all of them together keep to the budget.
        let mut shares =
            std::iter::successors(Some(BUDGET), |share| Some(share / 2).filter(|&share| share > 1000));
        if promising
            && shares.any(|share| choose(contexts, &mut loops, share) <= BUDGET)
            && loops.iter().any(|it| it.unroll && it.promising)
        {
            plans.push(Self { loops, all: false, most_work: 2 * BUDGET, most_forks: u64::MAX });
        }
        plans
    }

    pub fn unrolls_all(&self) -> bool {
        self.all
    }

    pub fn unrolls(&self, id: InstanceId) -> bool {
        self.all || self.planned(id).is_some_and(|it| it.unroll)
    }

    /// The most repeats that the first walk found.
    pub fn proved(&self, id: InstanceId) -> Option<u64> {
        self.planned(id).filter(|it| it.seen && !it.unbounded).map(|it| it.repeats)
    }

    fn planned(&self, id: InstanceId) -> Option<&Planned> {
        self.loops.get(id.index())
    }
}

fn measure(contexts: &Contexts, first: &Walk) -> IdVec<InstanceId, Planned> {
    let (mut incomplete, mut scope) = (false, None);
    let mut loops = IdVec::filled(contexts.instances.len(), Planned::default());
    for (event, times) in first.log.with_times(.., Some(GUESSED_REPEATS)) {
        let times = times.unwrap_or(u64::MAX);
        let work = match *event {
            Event::Visit { context, block, .. } => {
                scope = contexts.all[context].scope;
                contexts.all[context].routine.procedure.blocks[block].instructions.len() as u64 + 1
            }
            Event::Rare(ref rare) if !matches!(**rare, Rare::Call { .. }) => 0,
            _ => WORK_OF_A_JOIN,
        };
        if let Some(scope) = scope {
            let it: &mut Planned = &mut loops[scope];
            it.logged += work;
            it.own_run = it.own_run.saturating_add(work.saturating_mul(times));
        }
        if let Event::Rare(rare) = event {
            match **rare {
                Rare::Looped { instance, repeats, .. } => {
                    let it = &mut loops[instance];
                    (it.seen, it.repeats) = (true, it.repeats.max(repeats.unwrap_or(0)));
                    it.unbounded |= repeats.is_none();
                    it.promising |= repeats.is_none() || contexts.instances[instance].governs;
                    it.logged_entries += 1;
                    it.entries = it.entries.saturating_add(times);
                }
                Rare::Gap(ref gap) => incomplete |= gap.kind.omits_code(),
                _ => {}
            }
        }
    }
    // A loop without a bound may take its limit from another loop of its function or of the caller.
    let call = |id| contexts.all[contexts.instances[id].context].call;
    let open = loops.entries().filter(|(_, it)| it.unbounded).map(|(id, _)| call(id));
    let suspects: FxHashSet<_> =
        open.flat_map(|call| [call, call.and_then(|call| contexts.calls[call].parent)]).collect();
    for id in loops.ids().rev() {
        loops[id].promising |= suspects.contains(&call(id));
        // Bounds that were found with paths missing need not hold once those are known.
        loops[id].unbounded |= incomplete;
        loops[id].whole_run = loops[id].whole_run.saturating_add(loops[id].own_run);
        if let Some(parent) = contexts.parent(id) {
            let (inner, outer) = (loops[id], &mut loops[parent]);
            outer.whole_run = outer.whole_run.saturating_add(inner.whole_run);
            outer.logged += inner.logged;
            outer.promising |= inner.promising;
        }
    }
    loops
}

/// Unrolls each loop that takes at most `share`, wholly or with its inner loops by induction, and
/// gives the work of the walk. A loop must be promising, or no dearer than by induction.
fn choose(contexts: &Contexts, loops: &mut IdVec<InstanceId, Planned>, share: u64) -> u64 {
    let mut shallow: IdVec<InstanceId, u64> = loops.iter().map(|it| it.own_run).collect();
    for (id, it) in loops.entries() {
        if let Some(parent) = contexts.parent(id) {
            shallow[parent] = shallow[parent].saturating_add(it.work_by_induction().min(it.whole_run));
        }
    }
    let mut work = 0u64;
    for id in loops.ids() {
        let (it, parent) = (loops[id], contexts.parent(id));
        let reached = parent.is_none_or(|parent| loops[parent].unroll);
        let cheap = it.whole_run <= it.work_by_induction() || it.promising && shallow[id] <= share;
        loops[id].unroll = it.seen && reached && cheap;
        if reached {
            work = work.saturating_add(if loops[id].unroll { it.own_run } else { it.work_by_induction() });
        }
    }
    work
}

/// Whether the walk has every path and none returns, which no unrolling changes.
fn never_returns(walk: &Walk) -> bool {
    !walk.log.events.iter().any(|event| match event {
        Event::Rare(rare) => match **rare {
            Rare::End { unit, .. } => unit.index() == 0,
            Rare::Gap(ref gap) => gap.kind.cuts_paths(),
            _ => false,
        },
        _ => false,
    })
}
