//! Follows calls into their callees, recursive ones too.

use super::{Abort, Activation, Arrival, Goal, Pass, Pending, Walked, Walker};
use crate::flow::context::{ContextId, Unit, UnitId};
use crate::flow::log::{Callee, Rare};
use crate::flow::{BlockId, GapKind};
use crate::graph::Id;
use crate::ir::{Instruction, Location};
use crate::value::{State, Value};

const DEEPEST_CALLS: usize = 10_000;
/// A recursion that the values have not ended at this depth, or with this much work, is summarised.
const DEEPEST_FOLLOWED: u64 = 1_100;
const MOST_FOLLOWED_WORK: u64 = 2_000_000;
/// The same for the forks that it has met, unless a fact gives its depth.
const MOST_FOLLOWED_FORKS: u64 = 1_500;

/// Where the visits to a callee belong.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Placement {
    Root(UnitId),
    InPlace(ContextId, BlockId),
}

/// The arrivals at the code pointers that a procedure returns to.
pub(super) type Returns = Vec<(Value, Arrival)>;

impl Walker<'_, '_, '_> {
    pub(super) fn call(
        &mut self,
        pass: &mut Pass,
        block: BlockId,
        call: &Instruction,
        callee: Location,
        arrival: Arrival,
    ) -> Walked<()> {
        let next = Value::from_constant(self.shared.isa.pointer(call.next));
        let site = (pass.context, block);
        let borrowed = self.routine(callee)?.borrowed;
        self.domain.lend(&arrival.state, borrowed);
        let returns = if self.is_recursive(callee) {
            self.recurse(site, callee, next, arrival)?
        } else if let Some(unit) = self.share(site, callee, &arrival.state)? {
            self.run_summary(site, unit, next, arrival)
        } else {
            let (before, partial) = (self.expenses(), usize::from(self.shared.partial_calls.contains(&site)));
            self.partial_calls += partial;
            let returns = self.follow(Placement::InPlace(pass.context, block), callee, next, arrival)?;
            self.partial_calls -= partial;
            self.charge(callee, before);
            returns
        };
        for (to, arrival) in returns {
            let further = (to != next).then(|| self.domain.returns_from(&arrival.state, to, false)).flatten();
            match (further, to.constant()) {
                (Some((_, to)), _) => self.arrive(pass, Goal::Return(to), arrival),
                (None, Some(pointer)) => self.go_to(pass, block, self.shared.isa.locate(pointer), arrival),
                (None, None) => self.gap(call.at.address, GapKind::Jump),
            }
        }
        Ok(())
    }

    /// A summary serves other callers too, so the calls below it do not count.
    fn is_recursive(&self, callee: Location) -> bool {
        self.activations[self.summary_floor..].iter().any(|activation| activation.entry == callee)
            || self.in_recursion && self.open_recursion(callee).is_some()
    }

    fn recurse(
        &mut self,
        (context, block): (ContextId, BlockId),
        callee: Location,
        next: Value,
        arrival: Arrival,
    ) -> Walked<Returns> {
        let mut same =
            self.activations[self.summary_floor..].iter().filter(|activation| activation.entry == callee);
        let (work, forks) = same
            .next()
            .map_or((0, 0), |first| (self.work - first.work_at_start, self.forks - first.forks_at_start));
        let depth = same.count() as u64 + 1;
        let stated = self.shared.annotations.recursion_depth(callee.address);
        if stated.is_some_and(|stated| depth >= stated) {
            return Ok(Vec::new());
        }
        // Visits are counted only outside summaries, and only their count bounds a followed recursion.
        if self.summary_floor > 0 || self.shared.unfollowed.contains(&callee) {
            let unit = self.summarise_recursion(callee, stated, &arrival.state)?;
            return Ok(self.run_summary((context, block), unit, next, arrival));
        }
        let is_costly = work > MOST_FOLLOWED_WORK || stated.is_none() && forks > MOST_FOLLOWED_FORKS;
        if depth >= DEEPEST_FOLLOWED || self.plan.is_none() && is_costly {
            self.shared.unfollowed.insert(callee);
            return Err(Abort::Again);
        }
        let unit = self.shared.contexts.unit(Unit::Followed(callee));
        let call =
            self.log.note(Rare::Call { context, block, callee: Callee::Unit(unit), after: arrival.link });
        let link = self.log.note(Rare::Start { unit, from: Some(arrival.link) });
        let mut returns = self.follow(Placement::Root(unit), callee, next, Arrival { link, ..arrival })?;
        for (_, arrival) in &mut returns {
            arrival.link = self.log.note(Rare::End { unit, after: arrival.link, call: Some(call) });
        }
        Ok(returns)
    }

    /// Walks a unit that has no caller to go back to, and gives the state in which it returns.
    pub(super) fn run_unit(
        &mut self,
        unit: UnitId,
        entry: Location,
        mut state: State,
    ) -> Walked<Option<State>> {
        let return_to = self.domain.read(&mut state, self.shared.isa.convention().link);
        let link = self.log.note(Rare::Start { unit, from: None });
        let mut exit = None;
        for (to, arrival) in self.follow(Placement::Root(unit), entry, return_to, Arrival { state, link })? {
            if to == return_to {
                self.log.note(Rare::End { unit, after: arrival.link, call: None });
                exit = Some(arrival.state);
            } else {
                self.gap(entry.address, GapKind::Jump);
            }
        }
        Ok(exit)
    }

    fn follow(
        &mut self,
        placement: Placement,
        entry: Location,
        return_to: Value,
        mut arrival: Arrival,
    ) -> Walked<Returns> {
        if self.activations.len() == DEEPEST_CALLS {
            return Err(Abort::Limit(format!("calls nest more than {DEEPEST_CALLS} deep")));
        }
        let caller = self.domain.enter(&mut arrival.state, return_to);
        let leaving =
            stacker::maybe_grow(1 << 20, 8 << 20, || self.run_procedure(placement, entry, arrival))?;
        let returns = leaving.0.into_iter().filter_map(|(goal, mut arrival)| {
            let Goal::Return(to) = goal else { return None };
            self.domain.resume(&mut arrival.state, &caller);
            Some((to, arrival))
        });
        let returns = returns.collect();
        self.domain.leave();
        Ok(returns)
    }

    /// Walks a procedure until its graph has every edge that the values lead along.
    fn run_procedure(&mut self, placement: Placement, entry: Location, arrival: Arrival) -> Walked<Pending> {
        let mark = self.log.mark();
        loop {
            let routine = self.routine(entry)?;
            if let Some(frame_use) = &routine.frame_use {
                self.domain.allow_frame_addresses(frame_use);
            }
            let context = match placement {
                Placement::Root(unit) => self.shared.contexts.root(unit, &routine),
                Placement::InPlace(context, block) => self.shared.contexts.callee(context, block, &routine),
            };
            let pending = Pending::at(BlockId::new(0), arrival.clone());
            let mut pass = Pass::new(&routine, context, None, pending);
            self.activations.push(Activation {
                entry,
                outdated: false,
                work_at_start: self.work,
                forks_at_start: self.forks,
            });
            self.run(&mut pass)?;
            let missed_arguments = self.domain.take_missed_arguments();
            if !self.activations.pop().is_some_and(|activation| activation.outdated || missed_arguments) {
                // Each version of a procedure has loops of its own, and what is known of them must cover every call.
                let must_agree = match placement {
                    Placement::Root(unit) => matches!(self.shared.contexts.units[unit], Unit::Followed(_)),
                    Placement::InPlace(..) => self.plan.is_none() && self.summary_floor == 0,
                };
                self.stale |= must_agree
                    && self
                        .versions
                        .insert((placement, entry), context)
                        .is_some_and(|earlier| earlier != context);
                return Ok(pass.leaving);
            }
            self.log.cut(mark);
        }
    }
}
