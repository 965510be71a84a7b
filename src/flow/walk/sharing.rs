//! Analyses a procedure once for many calls: when following each call would take too long, when the
//! stack pointer is not exactly known, and for a recursion that the values do not end.

use std::rc::Rc;

use super::calls::Returns;
use super::{Arrival, Walked, Walker};
use crate::flow::context::{ContextId, Unit, UnitId};
use crate::flow::log::{Callee, Log, Rare};
use crate::flow::{BlockId, Gap, GapKind};
use crate::graph::Id;
use crate::ir::Location;
use crate::value::{Effects, Range, State, Value};

/// A procedure is shared once its calls have made this many nodes or taken this much work.
const MOST_SITES: u64 = 20_000;
const MOST_WORK: u64 = 2_000_000;
/// If sharing it loses a bound, it is followed for this many times as long.
const PATIENCE: u64 = 8;
/// Once the whole walk has taken twice that, each procedure gets this fraction of it.
const CROWDED_SHARE: u64 = 16;
/// A procedure whose calls take less work than this is always followed.
const SHORTEST_WORK: u64 = 64;
/// A procedure stands alone only if a call of it forks this often, an argument has a wider span
/// than this, and it indexes no more bytes than this.
const FEWEST_FORKS: u64 = 12;
const UNKNOWN_SPAN: u32 = 1 << 24;
const LARGEST_TABLE: u64 = 1024;
/// How often the ranges of the arguments grow before those that still grow become unknown.
const MOST_GROWTHS: u32 = 3;

/// What following the calls of one procedure has taken so far, its callees included.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    calls: u64,
    sites: u64,
    work: u64,
    /// The most work and the most forks of one call.
    longest: u64,
    forks: u64,
    /// The stores that may have been outside the stack.
    stores: u64,
}

#[derive(Default)]
pub(super) struct Summary {
    arguments: Vec<Range>,
    growths: u32,
    /// `None` if the procedure never returns.
    effects: Option<Effects>,
    /// `None` while the procedure is being walked.
    pub log: Option<Rc<Log>>,
    /// The gaps that leave paths or callees out of it, and so make what follows a call uncertain too.
    omissions: Vec<Gap>,
    /// Whether wider arguments have been found to lose a bound.
    is_final: bool,
}

impl Summary {
    fn covers(&self, arguments: &[Range]) -> bool {
        self.arguments.iter().zip(arguments).all(|(old, &new)| old.includes(new))
    }

    fn has_gaps(&self) -> bool {
        self.log.as_ref().is_some_and(|log| log.gaps() > 0)
    }
}

impl Walker<'_, '_, '_> {
    /// What the walk has spent so far.
    pub(super) fn expenses(&self) -> Cost {
        let sites = self.shared.contexts.size;
        Cost { calls: 0, sites, work: self.work, longest: 0, forks: self.forks, stores: self.domain.stores() }
    }

    /// Books a followed call that began at `before`.
    pub(super) fn charge(&mut self, callee: Location, before: Cost) {
        let now = self.expenses();
        if self.plan.is_none() {
            let cost = self.shared.costs.entry(callee).or_default();
            if now.sites > before.sites {
                cost.calls += 1;
                cost.sites += now.sites - before.sites;
                cost.forks = cost.forks.max(now.forks - before.forks);
            }
            cost.longest = cost.longest.max(now.work - before.work);
            cost.work += now.work - before.work;
            cost.stores += now.stores - before.stores;
        }
    }

    /// The unit that a call is to run, if it is not to be followed.
    pub(super) fn share(
        &mut self,
        site: (ContextId, BlockId),
        callee: Location,
        state: &State,
    ) -> Walked<Option<UnitId>> {
        // Summaries of procedures that call one another would nest without end.
        let is_active =
            self.activations[..self.summary_floor].iter().any(|activation| activation.entry == callee);
        if is_active || !self.domain.keeps_fixed_registers(state) {
            return Ok(None);
        }
        let cost = self.shared.costs.get(&callee).copied().unwrap_or_default();
        match self.standalone(site, callee, cost, state)? {
            Some(unit) => Ok(Some(unit)),
            None => self.share_arguments(site, callee, cost, state),
        }
    }

    /// For code like soft floating point, which branches much on its unknown arguments and does
    /// nothing else. Following its calls costs most and gains least.
    fn standalone(
        &mut self,
        site: (ContextId, BlockId),
        callee: Location,
        cost: Cost,
        state: &State,
    ) -> Walked<Option<UnitId>> {
        if cost.forks < FEWEST_FORKS || cost.stores > 0 || self.shared.dependent.contains(&callee) {
            return Ok(None);
        }
        let read = self.routine(callee)?.blocks[BlockId::new(0)].live;
        let (stack_pointer, arguments) = self.domain.call_ranges(state);
        let mut arguments = self.shared.isa.convention().arguments.iter().zip(arguments).take(4);
        if !arguments.any(|(&reg, values)| read.contains(reg) && values.span() > UNKNOWN_SPAN) {
            return Ok(None);
        }
        let unit = self.shared.contexts.unit(Unit::Standalone(callee, stack_pointer));
        if !self.shared.summaries.contains_key(&unit) {
            self.summarise(unit, callee, stack_pointer, Summary::default())?;
            let summary = &self.shared.summaries[&unit];
            let stands_alone = summary.effects.as_ref().is_some_and(Effects::is_local)
                && summary
                    .log
                    .as_ref()
                    .is_some_and(|log| log.gaps() == 0 && log.uncertain_bytes() <= LARGEST_TABLE);
            if !stands_alone {
                self.shared.dependent.insert(callee);
                return Ok(None);
            }
        }
        self.shared.partial_calls.insert(site);
        Ok(self.shared.summaries[&unit].log.is_some().then_some(unit))
    }

    fn share_arguments(
        &mut self,
        site: (ContextId, BlockId),
        callee: Location,
        cost: Cost,
        state: &State,
    ) -> Walked<Option<UnitId>> {
        let crowded = self.shared.contexts.size > 2 * MOST_SITES || self.work > 2 * MOST_WORK;
        let exceeds = |times, share| {
            cost.calls >= 2
                && cost.longest >= SHORTEST_WORK
                && (cost.sites > times * MOST_SITES / share || cost.work > times * MOST_WORK / share)
        };
        let must = !self.domain.has_exact_frame(state) || self.plan.is_none() && exceeds(PATIENCE, 1);
        let should = self.shared.shared_calls.contains(&site)
            || self.plan.is_none() && exceeds(1, if crowded { CROWDED_SHARE } else { 1 });
        if !(must || should) {
            return Ok(None);
        }
        let (stack_pointer, arguments) = self.domain.call_ranges(state);
        let unit = self.shared.contexts.unit(Unit::Shared(callee, stack_pointer));
        match self.shared.summaries.get(&unit) {
            // Reached from itself, through a recursion that is being summarised.
            Some(summary) if summary.log.is_none() => return Ok(None),
            Some(summary) if summary.covers(&arguments) || summary.is_final && !must => {}
            _ => self.widen_summary(unit, callee, stack_pointer, &arguments, must)?,
        }
        let summary = &self.shared.summaries[&unit];
        if !must && (summary.has_gaps() || !summary.covers(&arguments)) {
            return Ok(None);
        }
        self.shared.shared_calls.insert(site);
        self.shared.partial_calls.insert(site);
        Ok(Some(unit))
    }

    /// Makes the summary cover `arguments` too. If that loses a bound it stays as it is, unless it `must`.
    fn widen_summary(
        &mut self,
        unit: UnitId,
        callee: Location,
        stack_pointer: Range,
        arguments: &[Range],
        must: bool,
    ) -> Walked<()> {
        let earlier = self.shared.summaries.remove(&unit);
        let growths = earlier.as_ref().map_or(0, |summary| summary.growths + 1);
        let arguments = earlier
            .as_ref()
            .map_or(arguments.to_vec(), |summary| widen(&summary.arguments, arguments, growths));
        let open = Summary { arguments, growths, ..Summary::default() };
        self.summarise(unit, callee, stack_pointer, open)?;
        if let Some(summary) = self.shared.summaries.get_mut(&unit).filter(|it| it.has_gaps() && !must) {
            if let Some(earlier) = earlier {
                *summary = earlier;
            }
            summary.is_final = true;
        }
        Ok(())
    }

    /// The unit of the recursion of `callee` that is being summarised.
    pub(super) fn open_recursion(&self, callee: Location) -> Option<UnitId> {
        let open =
            self.shared.summaries.iter().filter(|(_, summary)| summary.log.is_none()).map(|(&unit, _)| unit);
        open.filter(
            |&unit| matches!(self.shared.contexts.units[unit], Unit::Recursive(entry, _) if entry == callee),
        )
        .min()
    }

    /// Inside the recursion its own calls count as code that may do whatever the calling convention
    /// allows, so one walk with unknown arguments covers every level.
    pub(super) fn summarise_recursion(
        &mut self,
        callee: Location,
        depth: Option<u64>,
        state: &State,
    ) -> Walked<UnitId> {
        if let Some(unit) = self.open_recursion(callee) {
            return Ok(unit);
        }
        let (top, _) = self.domain.call_ranges(state);
        let unit = self.shared.contexts.unit(Unit::Recursive(callee, top));
        if self.shared.summaries.contains_key(&unit) {
            return Ok(unit);
        }
        let alignment = self.shared.isa.convention().stack_alignment;
        let walk = |this: &mut Self, stack_pointer| {
            let effects = Some(this.domain.unknown_effects(Some(0)));
            let outer = std::mem::replace(&mut this.in_recursion, true);
            let bytes =
                this.summarise(unit, callee, stack_pointer, Summary { effects, ..Summary::default() });
            this.in_recursion = outer;
            bytes
        };
        let one_level = walk(self, Range::multiples_of(alignment))?;
        let all_levels =
            depth.zip(one_level).and_then(|(depth, bytes)| u32::try_from(depth).ok()?.checked_mul(bytes));
        if let Some(bytes) = all_levels {
            walk(self, top.minus(Range::new(0, bytes.into(), 4)))?;
        }
        let effects = self.domain.unknown_effects(all_levels);
        self.shared.summaries.entry(unit).and_modify(|summary| summary.effects = Some(effects));
        Ok(unit)
    }

    /// Walks a procedure on its own, and gives the bytes of stack that it takes.
    fn summarise(
        &mut self,
        unit: UnitId,
        entry: Location,
        stack_pointer: Range,
        open: Summary,
    ) -> Walked<Option<u32>> {
        let (suspended, state) = self.domain.suspend(stack_pointer, &open.arguments);
        self.shared.summaries.insert(unit, open);
        let floor = std::mem::replace(&mut self.summary_floor, self.activations.len());
        let outer = (std::mem::take(&mut self.log), std::mem::take(&mut self.loops), self.plan.take());
        if matches!(self.shared.contexts.units[unit], Unit::Recursive(..)) {
            self.gap(entry.address, GapKind::Recursion);
            self.log.note(Rare::Assumption("Recursive functions keep to the calling convention."));
        }
        let exit = self.run_unit(unit, entry, state)?;
        let log = std::mem::replace(&mut self.log, outer.0);
        (self.loops, self.plan, self.summary_floor) = (outer.1, outer.2, floor);
        let stack_bytes = self.domain.stack_bytes();
        let effects = self.domain.conclude(suspended, exit.as_ref());
        if let Some(summary) = self.shared.summaries.get_mut(&unit) {
            summary.omissions =
                log.own_gaps().into_iter().filter(|gap| gap.kind.omits_code()).cloned().collect();
            (summary.effects, summary.log) = (effects, Some(Rc::new(log)));
        }
        Ok(stack_bytes)
    }

    pub(super) fn run_summary(
        &mut self,
        (context, block): (ContextId, BlockId),
        unit: UnitId,
        next: Value,
        mut arrival: Arrival,
    ) -> Returns {
        arrival.link =
            self.log.note(Rare::Call { context, block, callee: Callee::Unit(unit), after: arrival.link });
        let summary = &self.shared.summaries[&unit];
        if summary.has_gaps() || summary.log.is_none() {
            self.log.count_gap();
        }
        for gap in &summary.omissions {
            self.log.note(Rare::Gap(gap.clone()));
        }
        let Some(effects) = &summary.effects else { return Vec::new() };
        self.work += super::WORK_OF_A_JOIN;
        self.domain.apply(&mut arrival.state, effects);
        vec![(next, arrival)]
    }
}

fn widen(old: &[Range], new: &[Range], growths: u32) -> Vec<Range> {
    let one = |(&old, &new): (&Range, &Range)| match old.includes(new) {
        true => old,
        false if growths <= MOST_GROWTHS => old.join(new),
        false => Range::ALL,
    };
    old.iter().zip(new).map(one).collect()
}
