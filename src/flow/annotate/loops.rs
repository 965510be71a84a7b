//! The bound of each machine loop, from facts and from the pragmas of the source loop that it is.

use std::ops::Range;

use super::cycle::Cycle;
use super::home::Home;
use super::matching::{Evidence, Match, Matcher};
use super::program::File;
use super::resolve::{LoopFact, LoopPlace};
use super::{Annotations, LoopFacts, Stated, runtime};
use crate::facts::Bound;
use crate::flow::{Procedure, StaticLoopId};
use crate::graph::{Id, IdVec};
use crate::ir::{Control, Instruction};

/// A machine loop, and what is stated about it.
#[derive(Clone, Debug, Default)]
pub(crate) struct KnownLoop {
    pub header: u32,
    /// The addresses of its blocks, in order.
    pub blocks: Vec<Range<u32>>,
    pub limit: Option<Limit>,
    /// Limits for one run of the task.
    pub totals: Vec<Limit>,
    /// The function that each repeat is a call of.
    pub(super) recursion: Option<String>,
    /// The place by which a fact can name it in the source.
    pub(super) line: Option<(String, u32)>,
    /// Why what is stated in the source, or for a line of it, is not applied.
    pub(super) doubt: Option<String>,
    /// Whether it never ends, and work of its body is done before it too.
    pub(super) follows_own_body: bool,
    /// The facts that name it.
    pub(super) facts: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Limit {
    /// For a total, the repeats and, if `counts_entries`, the entries too.
    pub repeats: u64,
    pub counts_entries: bool,
    /// As it is stated.
    pub iterations: u64,
    /// Such as "the pragma at sort.c:12".
    pub origin: String,
    /// The facts that it rests on.
    pub(super) facts: Vec<usize>,
    pub(super) has_pragma: bool,
}

impl Limit {
    fn new(count: u64, origin: String) -> Self {
        Self {
            repeats: count,
            counts_entries: false,
            iterations: count,
            origin,
            facts: Vec::new(),
            has_pragma: false,
        }
    }

    /// A limit that rests on both.
    fn combine(mut self, other: Self, repeats: u64) -> Self {
        if other.origin != self.origin {
            self.origin = format!("{} and {}", self.origin, other.origin);
        }
        self.facts.extend(other.facts);
        self.has_pragma |= other.has_pragma;
        Self { repeats, iterations: repeats, ..self }
    }
}

impl<'a> Annotations<'a> {
    /// To be called for each procedure that the task can run, and again if the procedure grows.
    pub fn loop_facts(&self, procedure: &Procedure) -> IdVec<StaticLoopId, LoopFacts> {
        let matcher = Matcher::new(&self.program, procedure);
        let mut all = Vec::new();
        let facts = |id| {
            let cycle = Cycle { procedure, id };
            let test = matcher.test(cycle);
            let known = self.know(cycle, test, &matcher.find(cycle));
            let stated = |limit: &Limit| Stated { count: limit.repeats, origin: limit.origin.clone() };
            let facts =
                LoopFacts { repeats: known.limit.as_ref().map(stated), test, tests_last: cycle.tests_last() };
            all.push(known);
            facts
        };
        let facts = procedure.loops.ids().map(facts).collect();
        if let Some(entry) = procedure.blocks.first() {
            self.loops.borrow_mut().insert(entry.start.address, all);
        }
        facts
    }

    fn know(&self, cycle: Cycle<'_>, test: u32, found: &Match<'a>) -> KnownLoop {
        let mut blocks: Vec<_> =
            cycle.blocks().map(|block| super::addresses(&cycle.procedure.blocks[block])).collect();
        blocks.sort_by_key(|block| block.start);
        let mut known = KnownLoop { header: cycle.header_address(), blocks, ..KnownLoop::default() };
        known.follows_own_body = cycle.is_endless() && self.follows_own_body(cycle);
        // Entering elsewhere makes the first arrival at the header a repeat.
        let extra = u64::from(cycle.shape().irreducible);
        let mut limits = Vec::new();
        for fact in self.resolved.loops.iter().filter(|fact| fact.place.names(known.header, test)) {
            known.facts.push(fact.index);
            limits.extend(fact.most().map(|most| self.limit(fact.index, most)));
            known.totals.extend(fact.total.map(|total| self.limit(fact.index, total)));
        }
        match found {
            Match::Sure(home, evidence) => {
                let limit = self.source_limit(home, evidence, &mut known, extra);
                // A fact replaces a pragma.
                let replaced = !limits.is_empty();
                limits.extend(limit.filter(|limit| !replaced || !limit.facts.is_empty()));
            }
            Match::Doubtful(home, reason) => {
                known.facts.extend(self.facts_on(&home.file, home.index).map(|fact| fact.index));
                known.doubt = match self.stated(&home.file, home.index) {
                    Ok(limit) => Some(format!("{} is not applied: {reason}", limit.origin)),
                    Err(doubt) => doubt,
                };
            }
            Match::Recursion(name) => {
                let symbols = self.program.image.symbols_called(name);
                let depth = symbols
                    .first()
                    .filter(|_| symbols.len() == 1)
                    .and_then(|it| self.resolved.depths.get(&it.address));
                limits.extend(depth.map(|&(fact, depth)| self.limit(fact, depth)));
                known.recursion = Some(name.clone());
            }
            Match::Unknown => known.doubt = self.missing_source(test).or_else(|| self.unmatched(cycle)),
        }
        limits.extend(
            runtime::most_branches_back(self.program.image, &known.blocks).map(|most| Limit {
                repeats: most + extra,
                ..Limit::new(most + 1, runtime::ORIGIN.to_owned())
            }),
        );
        known.limit = limits.into_iter().min_by_key(|limit| limit.repeats);
        known
    }

    /// Whether a call or a branch in front of the machine loop comes from a source loop's body that is in it.
    fn follows_own_body(&self, cycle: Cycle<'_>) -> bool {
        let source_loop = |instruction: &Instruction| {
            self.program.levels(instruction.at.address).into_iter().find_map(|level| {
                let (file, tokens) = level.tokens?;
                let index = file.source.loops_around(tokens.start).last()?;
                file.source.loops()[index]
                    .body
                    .contains(&tokens.start)
                    .then_some((level.frame.instance, index))
            })
        };
        let own: Vec<_> = cycle.instructions().filter_map(source_loop).collect();
        let before = cycle.procedure.blocks.iter().take(cycle.shape().header.index());
        let ends = before.filter_map(|block| block.instructions.last());
        ends.filter(|last| last.guard.is_some() || matches!(last.control, Control::Call(_)))
            .filter_map(source_loop)
            .any(|found| own.contains(&found))
    }

    /// A warning if the endless loop at `header` may lack the first iteration of its source loop.
    pub fn moved_iteration(&self, header: u32) -> Option<String> {
        let follows = self.loops_by_header().get(&header)?.iter().any(|known| known.follows_own_body);
        follows.then(|| {
            format!(
                "The compiler has put code from the body of the loop at {header:#x} in front of it, so the first \
                 iteration may take longer. Take a function that holds the body as the entry."
            )
        })
    }

    fn limit(&self, fact: usize, count: u64) -> Limit {
        let origin = format!("the fact at {}", self.facts.all[fact].origin);
        Limit { facts: vec![fact], ..Limit::new(count, origin) }
    }

    fn facts_on(&self, file: &File<'a>, index: usize) -> impl Iterator<Item = &LoopFact<'a>> {
        let is_on_it = move |fact: &&LoopFact<'a>| matches!(&fact.place, LoopPlace::Source(f, i) if f == file && *i == index);
        self.resolved.loops.iter().filter(is_on_it)
    }

    /// The most iterations of a source loop; or why its pragma, if it has one, does not count.
    fn stated(&self, file: &File<'a>, index: usize) -> Result<Limit, Option<String>> {
        let source = &file.source;
        let statement = &source.loops()[index];
        let pragma = match statement.bound {
            _ if !self.pragmas => Err(None),
            Bound::Missing => Err(None),
            Bound::Doubtful(reason) => {
                let line = source.line_of(statement.extent.start);
                Err(Some(format!(
                    "the pragma of the loop at {}:{line} is not applied: {reason}",
                    source.name
                )))
            }
            Bound::Stated { max, line } => {
                let origin = format!("the pragma at {}:{line}", source.name);
                Ok(Limit { has_pragma: true, ..Limit::new(max, origin) })
            }
        };
        let replaced = self.facts_on(file, index).any(|fact| fact.max.is_some());
        let facts = self.facts_on(file, index).filter_map(|fact| Some(self.limit(fact.index, fact.most()?)));
        let limits = facts.chain(pragma.clone().ok().filter(|_| !replaced));
        limits.min_by_key(|limit| limit.repeats).map_or(pragma, Ok)
    }

    fn source_limit(
        &self,
        home: &Home<'a>,
        evidence: &Evidence<'a>,
        known: &mut KnownLoop,
        extra: u64,
    ) -> Option<Limit> {
        let (file, index, extra) = (&home.file, home.index, extra + evidence.absorbed);
        let folded = self.folded(home, known.header);
        let strangers = folded.iter().flat_map(|&function| file.source.loops_in(function));
        let others: Vec<_> =
            self.twins(home).chain(strangers).chain(evidence.swappable.iter().copied()).collect();
        let loopless = folded.iter().find(|&&function| file.source.loops_in(function).is_empty());
        let merged = evidence.merged.iter().map(|inner| (&inner.file, inner.index));
        let involved = others.iter().chain([&index]).map(|&index| (file, index)).chain(merged.clone());
        known
            .facts
            .extend(involved.flat_map(|(file, index)| self.facts_on(file, index)).map(|fact| fact.index));
        if others.is_empty() && folded.is_empty() && evidence.merged.is_empty() {
            let line = file.source.line_of(home.statement().extent.start);
            known.line = (file.source.loops_on(line) == [index]).then(|| (file.named.path.clone(), line));
            let total = |fact: &LoopFact<'a>| Some(self.limit(fact.index, fact.total?));
            let counts_entries = evidence.starts_in_body && extra == 0;
            let totals = self.facts_on(file, index).filter_map(total).filter(|_| extra == 0);
            known.totals.extend(totals.map(|total| Limit { counts_entries, ..total }));
        }
        let combined = || {
            let mut limit = self.stated(file, index)?;
            let origin = limit.origin.clone();
            if let Some(&function) = loopless {
                let name = &file.source.functions[function].name;
                return Err(Some(format!("{origin} is not applied: its code is also that of `{name}`")));
            }
            let partner = |file: &File<'a>, other: usize| {
                let line = file.source.line_of(file.source.loops()[other].extent.start);
                let cause =
                    format!("its code may also be that of the loop in line {line}, which has no bound");
                self.stated(file, other).map_err(|_| Some(format!("{origin} is not applied: {cause}")))
            };
            for other in others.iter().map(|&other| partner(file, other)) {
                let other = other?;
                let most = limit.repeats.max(other.repeats);
                limit = limit.combine(other, most);
            }
            let (outer, mut passes) = (limit.repeats + 1, 0u64);
            for (file, index) in merged.clone() {
                let inner = partner(file, index)?;
                passes = passes.saturating_add(inner.repeats + 1);
                limit = limit.combine(inner, outer.saturating_mul(passes).min(1 << 62));
            }
            Ok(Limit {
                repeats: limit.repeats.saturating_sub(evidence.starts_in_body.into()) + extra,
                ..limit
            })
        };
        combined().map_err(|doubt| known.doubt = doubt).ok()
    }

    /// The functions that may share the loop's code, though their text is not that of its function.
    fn folded(&self, home: &Home<'a>, header: u32) -> Vec<usize> {
        let source = &home.file.source;
        let Some(own) = source.function_at(home.statement().extent.start) else { return Vec::new() };
        let mut folded = self.program.folded_into(&home.file, own, header);
        folded.retain(|&other| !source.are_alike(own, other));
        folded
    }

    /// The loops that have no code of their own, perhaps because they share this one's.
    fn twins(&self, home: &Home<'a>) -> impl Iterator<Item = usize> {
        let source = &home.file.source;
        let own = source.function_at(home.statement().extent.start);
        source.twins(home.index).filter(move |&twin| {
            let statement = &source.loops()[twin];
            let function = source.function_at(statement.extent.start);
            let is_used = |index: usize| {
                source.functions[index].is_called
                    || self.program.image.symbol(&source.functions[index].name).is_some()
            };
            let telling = if statement.body.len() > 2 { &statement.body } else { &statement.extent };
            !self.program.has_code(&home.file, telling) && (function == own || function.is_some_and(is_used))
        })
    }

    /// Why the bound of a source loop that has code in the machine loop is not applied, if there is one.
    fn unmatched(&self, cycle: Cycle<'_>) -> Option<String> {
        let own = cycle.blocks().filter(|&block| cycle.procedure.innermost[block] == Some(cycle.id));
        let origin = own
            .rev()
            .flat_map(|block| cycle.procedure.blocks[block].instructions.iter().rev())
            .find_map(|it| {
                let (file, tokens) = self.program.levels(it.at.address).pop()?.tokens?;
                let index = file.source.loops_around(tokens.start).next()?;
                Some(self.stated(&file, index).ok()?.origin)
            })?;
        Some(format!("{origin} is not applied: the machine loop has a branch from outside the source loop"))
    }

    /// Why the source of the code at `address` cannot be used, if it is missing.
    fn missing_source(&self, address: u32) -> Option<String> {
        let position = self.program.image.position(address).filter(|_| self.pragmas)?;
        let cause = self.program.sources.scan(position.file).err()?;
        Some(format!("no pragma could be read for the loop at {position}: {cause}"))
    }
}
