//! Tests next to a source loop that have no branch of their own. A compiler may have merged them with the
//! loop's test, so that the machine loop repeats for them too.

use super::Matcher;
use crate::facts::Statement;
use crate::flow::annotate::cycle::{Cycle, deciding};
use crate::flow::annotate::home::{Around, Home, surroundings};
use crate::flow::annotate::program::{Level, overlap};
use crate::image::Optimiser;

impl<'a> Matcher<'a, '_> {
    /// How many iterations may be written out in front of the loop, as in `if (more()) { work(); while (more()) work(); }`.
    pub(super) fn absorbed_iterations(&self, cycle: Cycle<'_>, home: &Home<'a>) -> u64 {
        self.lost_tests(cycle, home, Side::Before) as u64
    }

    /// The loop around one that ends by its test alone, if a `continue` of it may have become part of that test.
    pub(super) fn continued(&self, cycle: Cycle<'_>, home: &Home<'a>) -> Option<Home<'a>> {
        match surroundings(home).into_iter().next()? {
            Around::Loop(outer) if self.lost_tests(cycle, home, Side::After) > 0 => Some(outer),
            _ => None,
        }
    }

    /// Counts up to the next test that has a branch, or the next loop, also in the callers that it is inlined into.
    fn lost_tests(&self, cycle: Cycle<'_>, home: &Home<'a>, side: Side) -> usize {
        if home.statement().counting.restarts
            || self.program.optimiser(cycle.header_address()) == Optimiser::Off
        {
            return 0;
        }
        let mut lost = 0;
        for (depth, level) in home.path.iter().enumerate().rev() {
            let (Some((file, function)), Some((_, call))) = (level.place(), &level.tokens) else { break };
            let (source, is_own) = (&file.source, depth + 1 == home.path.len());
            let place = if is_own { &home.statement().extent } else { call };
            let around = source.loops_around(place.start).nth(usize::from(is_own));
            let within = around.map_or(&source.functions[function].body, |it| &source.loops()[it].body);
            let nearest_first: Vec<_> = match side {
                Side::Before => source.statements_in(within.start..place.start).iter().rev().collect(),
                Side::After => source.statements_in(place.end..within.end).iter().collect(),
            };
            for statement in nearest_first.into_iter().filter(|it| !it.extent.contains(&place.start)) {
                let is_test = source.is_in_test(statement.start);
                if source.loops_around(statement.start).next() != around
                    || is_test && self.has_branch(statement, level, depth)
                {
                    return lost;
                }
                lost += usize::from(is_test);
            }
            if around.is_some() {
                break;
            }
        }
        lost
    }

    /// Whether a branch or a predicated instruction comes from the statement, in the copy of its function at `level`.
    fn has_branch(&self, statement: &Statement, level: &Level<'a>, depth: usize) -> bool {
        let choices = self.choices.get_or_init(|| {
            let blocks = self.procedure.blocks.entries();
            let all = blocks.flat_map(|(id, block)| {
                let guarded = block.instructions.iter().filter(|it| it.guard.is_some());
                guarded.chain(deciding(self.procedure, id))
            });
            all.map(|it| self.program.levels(it.at.address)).collect()
        });
        choices.iter().filter_map(|levels| levels.get(depth)).any(|other| {
            other.frame.instance == level.frame.instance
                && other.tokens.as_ref().is_some_and(|(_, tokens)| overlap(&statement.extent, tokens))
        })
    }
}

#[derive(Clone, Copy)]
enum Side {
    Before,
    After,
}
