//! Tests next to a source loop that have no branch of their own. A compiler may have merged them with the
//! loop's test, so that the machine loop repeats for them too.

use std::collections::BTreeSet;

use super::Matcher;
use crate::facts::Statement;
use crate::flow::annotate::cycle::{Cycle, deciding};
use crate::flow::annotate::home::{Around, Home, surroundings};
use crate::flow::annotate::program::{Level, overlap};
use crate::image::Optimiser;

impl<'a> Matcher<'a, '_> {
    /// How many iterations may be written out in front of the loop, as the first is in
    /// `if (more()) { work(); while (more()) work(); }`.
    pub(super) fn absorbed_iterations(&self, cycle: Cycle<'_>, home: &Home<'a>) -> u64 {
        self.lost_tests(cycle, home, Side::Before) as u64
    }

    /// The loop around it, if going on with that may have become part of its own test. A plain counter
    /// would have to be stepped on the way.
    pub(super) fn continued(&self, cycle: Cycle<'_>, home: &Home<'a>) -> Option<Home<'a>> {
        match surroundings(home).into_iter().next()? {
            Around::Loop(outer)
                if !outer.statement().counting.is_plain && self.lost_tests(cycle, home, Side::After) > 0 =>
            {
                Some(outer)
            }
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
            let holds_place = |statement: &&Statement| !is_own && statement.extent.contains(&place.start);
            let (before, after) = (
                source.statements_in(within.start..place.start),
                source.statements_in(place.end..within.end),
            );
            let nearest_first: Vec<_> = match side {
                Side::Before => before.iter().rev().filter(|it| !holds_place(it)).collect(),
                Side::After => before.last().filter(holds_place).into_iter().chain(after).collect(),
            };
            let continues = around.is_none_or(|it| source.loops()[it].continues);
            for statement in nearest_first {
                let is_elsewhere = source.loops_around(statement.start).next() != around;
                if is_elsewhere
                    || statement.tests > 0 && self.branches(statement, home, depth) >= statement.tests
                {
                    return lost;
                }
                let can_go_on = matches!(side, Side::Before) || continues || statement.end + 1 >= within.end;
                lost += usize::from(statement.tests > 0 && can_go_on);
            }
            if around.is_some() {
                break;
            }
        }
        lost
    }

    /// At how many places the statement has a branch or a predicated instruction. It is in the function at
    /// `depth` on the path to `home`, and the function that is inlined there does not count.
    fn branches(&self, statement: &Statement, home: &Home<'a>, depth: usize) -> usize {
        let choices = self.choices.get_or_init(|| {
            let blocks = self.procedure.blocks.entries();
            let all = blocks.flat_map(|(id, block)| {
                let guarded = block.instructions.iter().filter(|it| it.guard.is_some());
                guarded.chain(deciding(self.procedure, id))
            });
            all.map(|it| self.program.levels(it.at.address)).collect()
        });
        let is_on_path = |levels: &[Level<'a>], depth: usize| {
            levels
                .get(depth)
                .zip(home.path.get(depth))
                .is_some_and(|(a, b)| a.frame.instance == b.frame.instance)
        };
        let own = choices.iter().filter(|levels| is_on_path(levels, depth) && !is_on_path(levels, depth + 1));
        let places = own.filter_map(|levels| Some(&levels[depth].tokens.as_ref()?.1));
        places
            .filter(|tokens| overlap(&statement.extent, tokens))
            .map(|it| it.start)
            .collect::<BTreeSet<_>>()
            .len()
    }
}

#[derive(Clone, Copy)]
enum Side {
    Before,
    After,
}
