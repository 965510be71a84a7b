//! Walks a loop and bounds it.
//!
//! The peeled iterations run one by one. The rest is covered by induction, which takes a few passes
//! however long the loop runs. Where that finds no bound, or the plan asks for it, the rest runs one
//! by one too, which is abstract execution: it bounds whatever ends for all values in the state.

use super::{Abort, ActiveLoop, Arrival, Goal, Pass, Pending, Walked, Walker};
use crate::flow::context::{ContextId, InstanceId, Stepping};
use crate::flow::log::{Mark, Rare};
use crate::flow::plan::Plan;
use crate::flow::routine::Routine;
use crate::flow::{GapKind, StaticLoopId};
use crate::value::{Induction, State, Value};

/// Peeling stops where a block would get more copies than this.
const MOST_COPIES: u64 = 64;
/// The work that abstract execution of one loop gets when no plan provides for it.
const MOST_STEPPING_WORK: u64 = 60_000;
/// Abstract execution without a bound gives up after this many iterations that could have been the last.
const MOST_OPEN_ITERATIONS: u64 = 300;
/// The same under a plan, for a loop without a known end.
const MOST_PLANNED_STEPPING_WORK: u64 = 4_000_000;
/// It is not tried on a loop for which it has failed in this many contexts.
const MOST_STEPPING_FAILURES: u32 = 3;
/// How often the guessed bound may change, and after how many passes the guesses are dropped.
const MOST_BOUND_CHANGES: u32 = 6;
const MOST_PASSES: u32 = 16;

/// The work after which hypotheses are no longer refined: this much, and more for a larger graph.
const UNHURRIED_WORK: u64 = 3_000_000;
const UNHURRIED_WORK_PER_SITE: u64 = 400;

/// One entry to a loop.
struct Entry<'r> {
    routine: &'r Routine,
    of: StaticLoopId,
    instance: InstanceId,
    /// The repeats so far.
    repeats: u64,
    /// The most repeats according to a fact, unless that has been disproved.
    stated: Option<u64>,
    exits: Pending,
    /// Whether the iterations that induction covers have an exit.
    can_end: bool,
}

#[derive(Clone, Copy)]
struct Bound {
    repeats: Option<u64>,
    stated: bool,
}

enum Progress {
    Repeats(Pending),
    Ends(Bound),
}

impl Walker<'_, '_, '_> {
    /// Gives the arrivals outside the loop.
    pub(super) fn run_loop(
        &mut self,
        routine: &Routine,
        context: ContextId,
        of: StaticLoopId,
        entering: Pending,
    ) -> Walked<Pending> {
        let peeled = self.iterations_to_peel(routine, of);
        let instance = self.shared.contexts.instance(context, of, peeled);
        let stated = routine.loops[of].repeats.as_ref().map(|stated| stated.count);
        let mut entry =
            Entry { routine, of, instance, repeats: 0, stated, exits: Pending::default(), can_end: false };
        let bound = stacker::maybe_grow(1 << 20, 8 << 20, || self.bound(&mut entry, entering))?;
        self.log.note(Rare::Looped { instance, repeats: bound.repeats, stated: bound.stated });
        if bound.repeats.is_none() {
            let address = self.shared.contexts.address(instance);
            if entry.can_end {
                self.gap(address, GapKind::Loop);
            } else if !entry.exits.0.is_empty() || routine.blocks[routine.procedure.loops[of].header].returns
            {
                self.gap(address, GapKind::Endless);
            } else {
                self.log.note(Rare::Stops(address));
            }
        }
        Ok(entry.exits)
    }

    /// The most repeats that the first walk found, if it saw every entry to the loop.
    fn proved(&self, entry: &Entry) -> Option<u64> {
        self.plan.filter(|_| self.partial_calls == 0 && !self.has_disproved)?.proved(entry.instance)
    }

    /// Whether the passes of nested loops have multiplied so far that precision must give way.
    fn is_late(&self) -> bool {
        self.plan.is_none()
            && self.work > UNHURRIED_WORK + UNHURRIED_WORK_PER_SITE * self.shared.contexts.sites as u64
    }

    /// Whether abstract execution is still worth a try, after how it has fared in other contexts.
    fn may_step(&self, entry: &Entry) -> bool {
        let failures = self.failed_steppings.get(&self.shared.contexts.address(entry.instance));
        failures.is_none_or(|&failures| failures < MOST_STEPPING_FAILURES)
    }

    fn iterations_to_peel(&self, routine: &Routine, of: StaticLoopId) -> u64 {
        let wanted = u64::from(self.shared.options.peel);
        let around =
            self.loops.iter().map(|active| self.shared.contexts.instances[active.instance].peeled + 1);
        let affordable = self.loops.is_empty() || around.fold(wanted + 1, u64::saturating_mul) <= MOST_COPIES;
        let peeled = if affordable && !self.is_main_loop(routine, of) { wanted } else { 0 };
        // Peeling takes the side entries, which leaves a repeated part with one entry.
        peeled.max(routine.procedure.loops[of].irreducible.into())
    }

    fn bound(&mut self, entry: &mut Entry, pending: Pending) -> Walked<Bound> {
        let stepping = self.shared.contexts.instances[entry.instance].stepping;
        let planned =
            self.plan.is_some_and(|plan| plan.unrolls(entry.instance)) && stepping != Stepping::Hopeless;
        if (planned || stepping == Stepping::Works)
            && let Some(bound) = self.step_to_end(entry, &pending, planned)?
        {
            return Ok(bound);
        }
        if planned {
            let bound = self.peel_and_induce(entry, pending)?;
            let is_futile = bound.repeats.is_none() && self.partial_calls == 0;
            return if is_futile {
                Err(Abort::Limit("unrolling finds no end to a loop".into()))
            } else {
                Ok(bound)
            };
        }
        if stepping != Stepping::Untried || !self.may_step(entry) {
            return self.peel_and_induce(entry, pending);
        }
        let start = (self.log.mark(), entry.stated);
        let bound = self.peel_and_induce(entry, pending.clone())?;
        if bound.repeats.is_some() {
            return Ok(bound);
        }
        self.restart(entry, start);
        match self.step_to_end(entry, &pending, false)? {
            Some(bound) => Ok(bound),
            None => self.peel_and_induce(entry, pending),
        }
    }

    /// Takes back all that has happened since the loop was entered.
    fn restart(&mut self, entry: &mut Entry, (mark, stated): (Mark, Option<u64>)) {
        self.log.cut(mark);
        (entry.repeats, entry.stated, entry.exits) = (0, stated, Pending::default());
    }

    fn peel_and_induce(&mut self, entry: &mut Entry, mut pending: Pending) -> Walked<Bound> {
        let header = entry.routine.procedure.loops[entry.of].header;
        // Only the repeated part of a main loop is timed, so it must cover a first pass from the header.
        let at_header = pending
            .0
            .last()
            .filter(|(goal, _)| *goal == Goal::Block(header) && self.is_main_loop(entry.routine, entry.of));
        let first = at_header.map(|(_, arrival)| arrival.state.clone());
        let mut before = None;
        while entry.repeats < self.shared.contexts.instances[entry.instance].peeled {
            let wants_guess = self.shared.contexts.instances[entry.instance].guess.is_none();
            before = pending.0.last().filter(|_| wants_guess).map(|(_, arrival)| arrival.state.clone());
            match self.step(entry, pending)? {
                Progress::Repeats(next) => pending = next,
                Progress::Ends(bound) => return Ok(bound),
            }
        }
        match pending.0.pop() {
            Some((_, mut arrival)) => {
                if let Some(first) = first.filter(|_| entry.repeats > 0) {
                    self.domain.join(&mut arrival.state, &first, entry.routine.blocks[header].live);
                }
                self.induce(entry, &arrival, before)
            }
            None => Ok(Bound { repeats: Some(entry.repeats), stated: false }),
        }
    }

    /// One pass through the loop's blocks. Gives the arrivals outside, and that at the header.
    fn pass(
        &mut self,
        entry: &Entry,
        pending: Pending,
        counter: Option<Value>,
    ) -> Walked<(Pending, Option<Arrival>)> {
        let context = self.shared.contexts.iteration(entry.instance, entry.repeats);
        let mut pass = Pass::new(entry.routine, context, Some(entry.of), pending);
        self.loops.push(ActiveLoop { instance: entry.instance, counter });
        // Relations between unknown values serve induction, which a planned loop does without.
        let related = self.domain.relate(counter.is_some() || !self.plan.is_some_and(Plan::unrolls_all));
        self.run(&mut pass)?;
        self.domain.relate(related);
        self.loops.pop();
        Ok((pass.leaving, pass.back))
    }

    /// Runs one iteration.
    fn step(&mut self, entry: &mut Entry, pending: Pending) -> Walked<Progress> {
        let (mut leaving, back) = self.pass(entry, pending, None)?;
        for (goal, arrival) in leaving.0.drain(..) {
            self.add(entry.routine, &mut entry.exits, goal, arrival);
        }
        let repeats = Some(entry.repeats);
        let Some(back) = back else { return Ok(Progress::Ends(Bound { repeats, stated: false })) };
        if entry.stated == repeats {
            if !entry.exits.0.is_empty() {
                return Ok(Progress::Ends(Bound { repeats, stated: true }));
            }
            self.disprove(entry);
        }
        if self.proved(entry) == repeats {
            return match entry.exits.0.is_empty() {
                true => Err(Abort::Limit("a loop outlasts what the first walk found".into())),
                false => Ok(Progress::Ends(Bound { repeats, stated: false })),
            };
        }
        entry.repeats += 1;
        leaving.0.push((Goal::Block(entry.routine.procedure.loops[entry.of].header), back));
        Ok(Progress::Repeats(leaving))
    }

    /// Abstract execution. If it gives up, it leaves everything as it was.
    fn step_to_end(&mut self, entry: &mut Entry, entering: &Pending, planned: bool) -> Walked<Option<Bound>> {
        let start = (self.log.mark(), entry.stated);
        let is_last_resort =
            !planned || self.shared.contexts.instances[entry.instance].stepping == Stepping::Works;
        let kept = self.domain.keep_distances(is_last_resort);
        let outcome = self.steps(entry, entering.clone(), planned)?;
        self.domain.keep_distances(kept);
        let stepping = match outcome {
            Ok(bound) => {
                if !planned {
                    self.shared.contexts.instances[entry.instance].stepping = Stepping::Works;
                }
                return Ok(Some(bound));
            }
            Err(MOST_OPEN_ITERATIONS) if planned && start.1.is_none() => Stepping::Hopeless,
            Err(_) => Stepping::Fails,
        };
        self.shared.contexts.instances[entry.instance].stepping = stepping;
        *self.failed_steppings.entry(self.shared.contexts.address(entry.instance)).or_default() += 1;
        self.restart(entry, start);
        Ok(None)
    }

    /// Runs iterations until the loop ends. If that takes too long, gives how many could have been the last.
    fn steps(
        &mut self,
        entry: &mut Entry,
        mut pending: Pending,
        planned: bool,
    ) -> Walked<Result<Bound, u64>> {
        let has_end = planned && self.proved(entry).or(entry.stated).is_some();
        let allowance = if planned { MOST_PLANNED_STEPPING_WORK } else { MOST_STEPPING_WORK };
        let (deadline, mut open_iterations) = (self.work + allowance, 0);
        while has_end || self.work < deadline && open_iterations < MOST_OPEN_ITERATIONS {
            let exits = |entry: &Entry| entry.exits.0.iter().map(|(_, exit)| exit.link.event()).max();
            let earlier_exits = exits(entry);
            match self.step(entry, pending)? {
                Progress::Repeats(next) => pending = next,
                Progress::Ends(bound) => return Ok(Ok(bound)),
            }
            open_iterations += u64::from(exits(entry) != earlier_exits);
        }
        Ok(Err(open_iterations))
    }

    fn disprove(&mut self, entry: &mut Entry) {
        (entry.stated, self.has_disproved) = (None, true);
        if let Some(stated) = &entry.routine.loops[entry.of].repeats {
            let address = self.shared.contexts.address(entry.instance);
            self.warn(format!(
                "The loop at {address:#x} runs more often than {} allows, so that is not used.",
                stated.origin
            ));
        }
    }

    /// Covers all further iterations at once. `before` is the state at the start of the last one.
    fn induce(&mut self, entry: &mut Entry, arrival: &Arrival, before: Option<State>) -> Walked<Bound> {
        let header = entry.routine.procedure.loops[entry.of].header;
        let live = entry.routine.blocks[header].live;
        let (guess, guessed) =
            self.shared.contexts.instances[entry.instance].guess.take().unwrap_or_else(|| {
                let seen = before
                    .map(|before| Induction::guess_from(&mut self.domain, before, &arrival.state, live));
                (seen.unwrap_or_default(), Some(1))
            });
        let mut induction =
            Induction::new(&mut self.domain, arrival.state.clone(), live, self.loops.len(), &guess);
        let mut search = Search { guessed, changes: 0 };
        let (start, mut passes) = (self.log.mark(), 0);
        let (open, leaving, back, bound) = loop {
            self.log.cut(start);
            passes += 1;
            let proved = self.proved(entry);
            let [stated, proved] =
                [entry.stated, proved].map(|most| most.and_then(|most| most.checked_sub(entry.repeats)));
            let given = least(stated, proved);
            search.guessed = least(search.guessed, given);

            let open = self.log.note(Rare::Open { times: None, after: arrival.link });
            let state = induction.hypothesis(&mut self.domain, search.guessed);
            let pending = Pending::at(header, Arrival { state, link: open });
            let (leaving, back) = self.pass(entry, pending, Some(induction.counter()))?;
            let hurry = self.is_late();
            let (confirmed, derived) = back.as_ref().map_or((true, Some(0)), |back| {
                let derived = induction.repeats(&mut self.domain, &back.state);
                (induction.confirm(&mut self.domain, &back.state, hurry), derived)
            });
            let needed = least(derived, given);
            if passes >= MOST_PASSES {
                induction.surrender();
            }
            if !search.accepts(needed, confirmed, hurry, &mut induction) {
                continue;
            }
            let by_fact = needed.is_some() && needed == stated && needed != derived;
            if by_fact && leaving.0.is_empty() && entry.exits.0.is_empty() {
                self.log.cut(start);
                self.disprove(entry);
                return self.induce(entry, arrival, None);
            }
            if passes < MOST_PASSES
                && !hurry
                && back.as_ref().is_some_and(|back| induction.improve(&mut self.domain, &back.state))
            {
                induction.recover();
                continue;
            }
            break (open, leaving, back, Bound { repeats: needed, stated: by_fact });
        };

        self.log.set_times(open, bound.repeats.map(|repeats| repeats.saturating_add(1)));
        self.log.note(Rare::Close { open, back: back.map(|back| back.link) });
        self.shared.contexts.instances[entry.instance].guess = Some((induction.guess(), bound.repeats));
        if bound.repeats.is_none() && self.is_main_loop(entry.routine, entry.of) {
            self.offer_iteration(entry.instance, start);
        }
        entry.can_end = !leaving.0.is_empty();
        for (goal, mut exit) in leaving.0 {
            induction.settle(&mut self.domain, &mut exit.state);
            self.add(entry.routine, &mut entry.exits, goal, exit);
        }
        Ok(Bound { repeats: bound.repeats.map(|repeats| repeats.saturating_add(entry.repeats)), ..bound })
    }
}

/// The lesser of two bounds, where `None` is no bound.
fn least(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    a.into_iter().chain(b).min()
}

/// The search for the number of repeats that the hypothesis must cover.
struct Search {
    guessed: Option<u64>,
    changes: u32,
}

impl Search {
    /// Whether a pass that showed `needed` repeats is the last; if not, sets the next guess.
    fn accepts(
        &mut self,
        needed: Option<u64>,
        confirmed: bool,
        hurry: bool,
        induction: &mut Induction,
    ) -> bool {
        let covered = least(needed, self.guessed) == needed;
        let may_change = self.changes < MOST_BOUND_CHANGES;
        if covered && (needed == self.guessed || !may_change || hurry && self.guessed.is_some()) {
            return confirmed;
        }
        // A hypothesis that has just changed may yet show a bound.
        if confirmed || needed.is_some() {
            self.changes += 1;
            self.guessed = needed.filter(|_| may_change);
            if covered {
                induction.recover();
            }
        }
        false
    }
}
