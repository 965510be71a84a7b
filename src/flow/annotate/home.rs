//! A source loop in one copy of its function, and what surrounds it in the source.

use std::ops::Range;

use super::program::{File, Level, holds, overlap};
use crate::facts::SourceLoop;

/// A source loop in one copy of its function.
#[derive(Clone)]
pub(super) struct Home<'a> {
    pub file: File<'a>,
    pub index: usize,
    /// The functions from the outermost one down to the loop's own.
    pub path: Vec<Level<'a>>,
}

impl PartialEq for Home<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.is_in_copy_of(other) && self.index == other.index
    }
}

impl<'a> Home<'a> {
    pub fn statement(&self) -> &SourceLoop {
        &self.file.source.loops()[self.index]
    }

    fn depth(&self) -> usize {
        self.path.len() - 1
    }

    pub fn is_in_copy_of(&self, other: &Self) -> bool {
        self.file == other.file
            && self.path[self.depth()].frame.instance == other.path[other.depth()].frame.instance
    }

    pub fn with_index(&self, index: usize) -> Self {
        Self { index, ..self.clone() }
    }

    /// Where in this copy of the function the instruction with these levels is.
    pub fn locate(&self, levels: &[Level<'a>]) -> Option<Range<usize>> {
        let level = levels.get(self.depth())?;
        let (file, tokens) = level.tokens.as_ref()?;
        (level.frame.instance == self.path[self.depth()].frame.instance && *file == self.file)
            .then(|| tokens.clone())
    }

    /// The source loops inside this one that repeat the instruction with these levels.
    pub fn loops_inside(&self, levels: &[Level<'a>]) -> Vec<Self> {
        let mut inside = Vec::new();
        if self.locate(levels).is_some_and(|tokens| holds(&self.statement().extent, &tokens)) {
            for (depth, level) in levels.iter().enumerate().skip(self.depth()) {
                let Some((file, tokens)) = &level.tokens else { continue };
                let around = file.source.loops_around(tokens.start);
                let homes =
                    around.map(|index| Self { file: file.clone(), index, path: levels[..=depth].to_vec() });
                inside.extend(homes.take_while(|it| it != self).filter(|it| it.repeats(tokens)));
            }
        }
        inside
    }

    /// Whether the tokens run in an iteration, and not before or after the loop.
    pub fn repeats(&self, tokens: &Range<usize>) -> bool {
        overlap(&self.statement().extent, tokens) && !holds(&self.statement().start, tokens)
    }
}

/// Something around a source loop that can start it again.
pub(super) enum Around<'a> {
    Loop(Home<'a>),
    /// A `goto`, recursion, or a caller whose source is missing.
    Unstructured,
}

/// Whether the place is known to run at most once for each call of its function.
pub(super) fn runs_once_per_call(level: &Level<'_>) -> bool {
    level.tokens.as_ref().is_some_and(|(file, tokens)| {
        tokens.clone().all(|token| file.source.loops_around(token).next().is_none())
            && !is_unstructured(level)
    })
}

/// Whether the place's function may have a cycle that is no loop statement.
pub(super) fn is_unstructured(level: &Level<'_>) -> bool {
    level.function().is_none_or(|function| function.last_recursion.is_some() || function.has_goto_cycle)
}

/// Whether such a cycle may close after the token `earliest`.
fn can_restart(level: &Level<'_>, earliest: usize) -> bool {
    level.function().is_none_or(|function| {
        function.has_goto_cycle || function.last_recursion.is_some_and(|call| call >= earliest)
    })
}

/// What can start the loop again, from the inside out.
pub(super) fn surroundings<'a>(home: &Home<'a>) -> Vec<Around<'a>> {
    let mut around = Vec::new();
    for (depth, level) in home.path.iter().enumerate().rev() {
        let mut earliest = usize::MAX;
        if let Some((file, tokens)) = &level.tokens {
            let is_own = depth == home.depth();
            let loops =
                file.source.loops_around(if is_own { home.statement().extent.start } else { tokens.start });
            let outer =
                |index| Around::Loop(Home { file: file.clone(), index, path: home.path[..=depth].to_vec() });
            let outermost = file.source.loops_around(tokens.start).last();
            earliest = outermost.map_or(tokens.start, |index| file.source.loops()[index].extent.start);
            around.extend(loops.skip(usize::from(is_own)).map(outer));
        }
        around.extend(can_restart(level, earliest).then_some(Around::Unstructured));
    }
    around
}
