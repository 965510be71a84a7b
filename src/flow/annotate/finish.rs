//! Adds to a finished flow what the facts and pragmas say of it, and which of them it rests on.

use std::collections::{BTreeMap, BTreeSet};

use super::effects::Effects;
use super::loops::KnownLoop;
use super::program::overlap;
use super::resolve::{Code, LoopPlace};
use super::restrictions::{Counter, Restriction};
use super::{Annotations, Check};
use crate::error::Result;
use crate::facts::Claim;
use crate::flow::{Block, Constraint, Count, Flow, GapKind, LoopId};
use crate::image::Optimiser;
use crate::ir::{Instruction, Operand, Reg};

/// What the matching of source loops to machine loops cannot see.
const SOURCE_LOOPS: &str = "a source loop with a pragma or a fact has its code to itself: the compiler has not merged it with \
    other code in a way that the symbols and the line table do not show, and no macro from outside the file and the \
    headers beside it hides a jump, a test, a variable or a recursive call in it or next to it";

/// What a fact means that is not tied to a loop statement.
const MACHINE_LOOPS: &str = "a fact that names a loop by its address, or without its source, holds for the machine \
    code there: it counts every jump back to the header, also those of loops or a recursion that the compiler has \
    inlined there or merged with it";

/// What the search for merged calls cannot see.
const TARGET_LIMITS: &str = "a fact about an indirect call or jump in optimised code has the targets of all the \
    calls that the compiler has merged into that instruction";

impl Annotations<'_> {
    /// Adds constraints, assumptions and warnings to a flow whose gaps are all known.
    pub fn finish(&self, flow: &mut Flow, stack_pointer: Reg) -> Result<()> {
        let distinct: BTreeMap<_, _> = flow
            .nodes
            .iter()
            .map(|node| ((node.block.start, node.block.instructions.len()), &*node.block))
            .collect();
        let blocks: Vec<_> = distinct.into_values().filter(|block| !block.instructions.is_empty()).collect();
        let effects = Effects::new(self.program.image, flow, &blocks, stack_pointer);
        let mut restrictions = self.restrictions(&blocks, &effects)?;
        let loops = self.loops_by_header();
        let mut assumptions = self.use_loops(flow, &loops, &mut restrictions.applied);
        let mut warnings = restrictions.warnings;
        warnings.extend(self.unused_facts(&blocks, &loops)?);
        warnings.extend(self.source_warnings());
        warnings.extend(flow.gaps.iter().filter_map(|gap| self.merge_warning(gap.address)));
        let unbounded = flow
            .gaps
            .iter()
            .filter(|gap| gap.kind == GapKind::Loop)
            .filter_map(|gap| loops.get(&gap.address));
        warnings.extend(unbounded.flatten().filter_map(|known| known.doubt.clone()));

        let volatile = (0..self.facts.all.len())
            .filter(|&fact| matches!(self.facts.all[fact].claim, Claim::Volatile { .. }));
        let used: BTreeSet<_> = self.answers.borrow().keys().map(|&(fact, _)| fact).chain(volatile).collect();
        assumptions.extend(used.into_iter().map(|fact| self.statement(fact)));
        assumptions.extend(self.has_optimised_targets().then(|| TARGET_LIMITS.to_owned()));
        assumptions.extend(restrictions.applied.iter().map(|restriction| restriction.statement.clone()));
        let constraints: Vec<_> = restrictions.applied.iter().filter_map(|it| constraint(flow, it)).collect();
        flow.constraints.extend(constraints);
        flow.assumptions.extend(sentences(assumptions));
        flow.warnings.extend(sentences(warnings));
        for found in flow.loops.iter_mut() {
            let limits =
                loops.get(&found.address).into_iter().flatten().filter_map(|known| known.limit.as_ref());
            if let Some(limit) = limits.into_iter().find(|limit| Some(&limit.origin) == found.stated.as_ref())
            {
                found.iterations = Some(limit.iterations);
            }
        }
        *self.applied.borrow_mut() = restrictions.applied;
        Ok(())
    }

    /// One header can be in several procedures.
    pub(super) fn loops_by_header(&self) -> BTreeMap<u32, Vec<KnownLoop>> {
        let mut loops = BTreeMap::<_, Vec<_>>::new();
        for known in self.loops.borrow().values().flatten() {
            loops.entry(known.header).or_default().push(known.clone());
        }
        loops
    }

    /// Adds the totals, and gives the facts and pragmas that bound a loop.
    fn use_loops(
        &self,
        flow: &Flow,
        loops: &BTreeMap<u32, Vec<KnownLoop>>,
        restrictions: &mut Vec<Restriction>,
    ) -> Vec<String> {
        let (mut assumptions, mut used, mut uses_pragma) = (Vec::new(), BTreeSet::<usize>::new(), false);
        let stated: BTreeSet<_> =
            flow.loops.iter().filter_map(|it| Some((it.address, it.stated.as_ref()?))).collect();
        let reached: BTreeSet<_> = flow.loops.iter().map(|found| found.address).collect();
        for (&header, all) in loops.iter().filter(|(header, _)| reached.contains(header)) {
            let limits = all.iter().filter_map(|known| known.limit.as_ref());
            for limit in limits.filter(|limit| stated.contains(&(header, &limit.origin))) {
                assumptions.extend(limit.facts.iter().map(|&fact| self.statement(fact)));
                used.extend(&limit.facts);
                if limit.has_pragma {
                    uses_pragma = true;
                    assumptions.push(format!(
                        "the loop of {} runs at most {} times for each entry",
                        limit.origin, limit.iterations
                    ));
                }
            }
            for total in
                all[0].totals.iter().filter(|total| all.iter().all(|known| known.totals.contains(total)))
            {
                used.extend(&total.facts);
                let statement = self.statement(total.facts[0]);
                let counter =
                    if total.counts_entries { Counter::Instruction(header) } else { Counter::Repeat(header) };
                // A compiler can split one loop into several that each make all its iterations.
                restrictions.push(Restriction {
                    terms: vec![(1, counter)],
                    limit: total.repeats as i64,
                    statement,
                });
            }
        }
        let (of_source, of_code): (Vec<_>, Vec<_>) = self
            .resolved
            .loops
            .iter()
            .filter(|fact| used.contains(&fact.index))
            .partition(|fact| matches!(fact.place, LoopPlace::Source(..)));
        assumptions.extend((uses_pragma || !of_source.is_empty()).then(|| SOURCE_LOOPS.to_owned()));
        assumptions.extend((!of_code.is_empty()).then(|| MACHINE_LOOPS.to_owned()));
        assumptions
    }

    /// Refuses a fact whose place the task runs but where nothing of its kind is; warns of the
    /// others that the task has no use for.
    fn unused_facts(&self, blocks: &[&Block], loops: &BTreeMap<u32, Vec<KnownLoop>>) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        let mut refuse_or_warn = |index: usize, code: &Code, missing: &str| {
            let origin = &self.facts.all[index].origin;
            if blocks.iter().any(|block| code.0.iter().any(|code| overlap(code, &super::addresses(block)))) {
                return Err(origin.error(format!("the fact matches nothing: {missing}")));
            }
            warnings.push(format!("the fact at {origin} is not used: the task has no such code"));
            Ok(())
        };
        let has = |code: &Code, accept: &dyn Fn(&Instruction) -> bool| {
            blocks
                .iter()
                .flat_map(|block| &block.instructions)
                .any(|it| code.contains(it.at.address) && accept(it))
        };
        let matched: BTreeSet<_> = loops.values().flatten().flat_map(|known| &known.facts).collect();
        for fact in self.resolved.loops.iter().filter(|fact| !matched.contains(&fact.index)) {
            match &fact.place {
                // The loop is in the source, but the compiler may have unrolled it.
                LoopPlace::Source(..) => refuse_or_warn(fact.index, &Code::default(), "")?,
                LoopPlace::Address(address) => {
                    refuse_or_warn(fact.index, &Code::at(*address), "no loop has its header or test there")?
                }
                LoopPlace::Tests(code) => refuse_or_warn(fact.index, code, "no loop has its test there")?,
            }
        }
        for fact in &self.resolved.transfers {
            if !has(&fact.code, &|it| {
                fact.applies_to(it) && matches!(it.control.target(), Some(Operand::Reg(_)))
            }) {
                refuse_or_warn(
                    fact.index,
                    &fact.code,
                    "no such indirect transfer is there. If the compiler has merged it with another, give the address of that one, and the targets of both",
                )?;
            }
        }
        for (&address, &(index, _)) in &self.resolved.accesses {
            if !has(&Code::at(address), &|it| it.ops.iter().any(|op| op.memory().is_some())) {
                refuse_or_warn(index, &Code::at(address), "no load or store is there")?;
            }
        }
        Ok(warnings)
    }

    /// Why a fact is not used for the transfer at `address`, if that is because it may be merged.
    fn merge_warning(&self, address: u32) -> Option<String> {
        let lines = self.merged_lines(address)?;
        let fact = self.resolved.transfers.iter().find(|fact| fact.code.contains(address))?;
        Some(format!(
            "the fact at {} is not used, as its instruction may stand for the call at {lines} too; give the \
             address {address:#x}, and the targets of both",
            self.facts.all[fact.index].origin
        ))
    }

    fn has_optimised_targets(&self) -> bool {
        self.answers.borrow().iter().any(|(&(_, address), check)| {
            matches!(check, Check::Targets(_)) && self.program.optimiser(address) != Optimiser::Off
        })
    }

    /// Sources that do not match the program, and pragmas that cannot be read.
    fn source_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for scanned in self.program.sources.scanned().into_iter().filter(|_| self.pragmas) {
            match scanned {
                Err(cause) => warnings.push(format!("no pragma is read from {cause}")),
                Ok(source) => {
                    let problem = |(line, cause): &(u32, String)| {
                        format!("the pragma at {}:{line} is ignored: {cause}", source.name)
                    };
                    warnings.extend(source.problems.iter().map(problem));
                }
            }
        }
        warnings
    }
}

/// Each distinct clause as a sentence, in order.
fn sentences(clauses: Vec<String>) -> impl Iterator<Item = String> {
    let mut seen = BTreeSet::new();
    clauses.into_iter().filter(move |clause| seen.insert(clause.clone())).map(|clause| {
        let end = if clause.ends_with('?') { "" } else { "." };
        // A name keeps its case.
        let is_word = ["the ", "no ", "a ", "execution ", "argument ", "something "]
            .iter()
            .any(|word| clause.starts_with(word));
        if is_word {
            format!("{}{}{end}", clause[..1].to_uppercase(), &clause[1..])
        } else {
            format!("{clause}{end}")
        }
    })
}

/// `None` if the restriction limits nothing in this flow.
fn constraint(flow: &Flow, restriction: &Restriction) -> Option<Constraint> {
    let mut weights = BTreeMap::<Count, i64>::new();
    for &(weight, counter) in &restriction.terms {
        for count in counts(flow, counter) {
            *weights.entry(count).or_default() += weight;
        }
    }
    let terms: Vec<_> = weights
        .into_iter()
        .filter(|&(_, weight)| weight != 0)
        .map(|(count, weight)| (weight, count))
        .collect();
    (restriction.limit < 0 || terms.iter().any(|&(weight, _)| weight > 0))
        .then_some(Constraint { terms, limit: restriction.limit })
}

fn counts(flow: &Flow, counter: Counter) -> Vec<Count> {
    match counter {
        Counter::Instruction(address) => {
            let runs_it =
                |block: &Block| !block.instructions.is_empty() && super::addresses(block).contains(&address);
            flow.nodes
                .entries()
                .filter(|(_, node)| runs_it(&node.block))
                .map(|(id, _)| Count::Node(id))
                .collect()
        }
        Counter::Repeat(header) => {
            let around =
                |scope: Option<LoopId>| std::iter::successors(scope, |&scope| flow.loops[scope].parent);
            let repeats = |edge: &crate::flow::Edge| {
                let (from, to) = (&flow.nodes[edge.from], &flow.nodes[edge.to]);
                to.block.start.address == header
                    && !to.block.instructions.is_empty()
                    && to.scope.is_some_and(|scope| {
                        flow.loops[scope].address == header && around(from.scope).any(|it| it == scope)
                    })
            };
            flow.edges.entries().filter(|(_, edge)| repeats(edge)).map(|(id, _)| Count::Edge(id)).collect()
        }
    }
}
