//! Decides which source loop a loop in machine code is. Where that is in doubt, it says why.
//!
//! A machine loop is the source loop S, in one copy of S's function, if
//!
//! 1. S is the innermost source loop that holds all of its branches and their comparisons. An outer
//!    loop around an unrolled S has one outside S.
//! 2. Every cycle through its header passes one of S's own tests, which run at most once in an
//!    iteration. A loop that a macro or the compiler hides in S passes none.
//! 3. No loop, `goto` or recursion around S can have been merged into it.
//!
//! Loops inside S that may have been fused or swapped with it are named, so that their bounds count too.

mod around;
mod lost;
mod nests;
mod rotation;

use std::cell::OnceCell;
use std::ops::Range;

use super::cycle::{Cycle, deciding, feeding};
use super::home::{Home, runs_once_per_call};
use super::program::{Level, Program, holds, overlap};
use crate::facts::LoopKind;
use crate::flow::{BlockId, Procedure, StaticLoopId};
use crate::graph::IdVec;
use crate::image::Optimiser;
use crate::ir::{BinaryOp, Instruction, Op, Operand};

/// What a machine loop is in the source.
pub(super) enum Match<'a> {
    /// No source loop holds it.
    Unknown,
    /// Each repeat is a call of the named function, which calls itself as its last act.
    Recursion(String),
    Doubtful(Home<'a>, &'static str),
    Sure(Home<'a>, Evidence<'a>),
}

#[derive(Default)]
pub(super) struct Evidence<'a> {
    /// Whether the header is in the body, so that there is one repeat less than iterations.
    pub starts_in_body: bool,
    /// How many more repeats can come from code in front of the loop.
    pub absorbed: u64,
    /// The loops directly inside, or the one around it, whose iterations may be repeats too.
    pub merged: Vec<Home<'a>>,
    /// The loops of the same nest that the compiler may have swapped with it.
    pub swappable: Vec<usize>,
}

/// What a branch is to a source loop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It comes from the controlling expression.
    Control,
    /// It comes from an `if` or a `switch` in the body.
    Test,
    Other,
}

pub(super) struct Matcher<'a, 'p> {
    program: &'p Program<'a>,
    procedure: &'p Procedure,
    /// For each block of a loop that ends in a branch, that branch's levels.
    levels: IdVec<BlockId, Vec<Level<'a>>>,
    /// The same for what computes the branch's condition, where that tells more.
    feeds: IdVec<BlockId, Vec<Level<'a>>>,
    homes: IdVec<StaticLoopId, Option<Home<'a>>>,
    /// The levels of all conditional instructions, in loops or not.
    choices: OnceCell<Vec<Vec<Level<'a>>>>,
}

impl<'a, 'p> Matcher<'a, 'p> {
    pub fn new(program: &'p Program<'a>, procedure: &'p Procedure) -> Self {
        let levels = |block| {
            let last = deciding(procedure, block).filter(|_| procedure.innermost[block].is_some());
            last.map_or(Vec::new(), |last| program.levels(last.at.address))
        };
        let levels: IdVec<_, _> = procedure.blocks.ids().map(levels).collect();
        // A branch may have no line, or that of whatever was scheduled before it.
        let feeds = |block| {
            let tells = |it: &&Instruction| !is_placed(&levels[block]) || it.ops.iter().any(is_comparison);
            let feed = feeding(procedure, block).filter(|_| procedure.innermost[block].is_some());
            feed.filter(tells).map_or(Vec::new(), |feed| program.levels(feed.at.address))
        };
        let feeds = procedure.blocks.ids().map(feeds).collect();
        let mut matcher =
            Self { program, procedure, levels, feeds, homes: IdVec::new(), choices: OnceCell::new() };
        matcher.homes = procedure.loops.ids().map(|id| matcher.home(Cycle { procedure, id })).collect();
        matcher
    }

    /// The address of the branch that best stands for the loop.
    pub fn test(&self, cycle: Cycle<'_>) -> u32 {
        let home = self.homes[cycle.id].as_ref();
        cycle.test(|block| home.is_some_and(|home| self.role(home, block) == Role::Control))
    }

    pub fn find(&self, cycle: Cycle<'_>) -> Match<'a> {
        if let Some(function) = self.recursion(cycle) {
            return Match::Recursion(function);
        }
        let Some(home) = self.homes[cycle.id].clone() else { return Match::Unknown };
        match self.examine(cycle, &home) {
            Ok(evidence) => Match::Sure(home, evidence),
            Err(reason) => Match::Doubtful(home, reason),
        }
    }

    /// The levels of the loop's branches and comparisons, but for those that have no line.
    fn placed_branches(&self, cycle: Cycle<'_>) -> Vec<&[Level<'a>]> {
        let all = cycle.branches().flat_map(|block| [&self.levels[block][..], &self.feeds[block]]);
        all.filter(|levels| is_placed(levels)).collect()
    }

    fn home(&self, cycle: Cycle<'_>) -> Option<Home<'a>> {
        let branches = self.placed_branches(cycle);
        let first = *branches.first()?;
        (0..first.len()).rev().find_map(|depth| {
            let (file, tokens) = first[depth].tokens.clone()?;
            let mut home = Home { file, index: 0, path: first[..=depth].to_vec() };
            let widen = |all: Range<usize>, levels: &&[Level<'a>]| {
                home.locate(levels).map(|tokens| all.start.min(tokens.start)..all.end.max(tokens.end))
            };
            let all = branches.iter().try_fold(tokens, widen)?;
            let source = &home.file.source;
            let index =
                source.loops_around(all.start).find(|&index| holds(&source.loops()[index].extent, &all))?;
            home.index = index;
            Some(home)
        })
    }

    fn role(&self, home: &Home<'a>, block: BlockId) -> Role {
        let levels = &self.levels[block];
        let Some(tokens) = home.locate(levels) else { return Role::Other };
        let source = &home.file.source;
        let mut compared = tokens.clone().chain(home.locate(&self.feeds[block]).into_iter().flatten());
        let is_own = compared.all(|token| source.loops_around(token).next() == Some(home.index));
        if !is_own || !home.repeats(&tokens) || !levels[home.path.len()..].iter().all(runs_once_per_call) {
            Role::Other
        } else if overlap(&home.statement().head, &tokens) {
            Role::Control
        } else if tokens.clone().any(|token| source.is_in_test(token)) {
            Role::Test
        } else {
            Role::Other
        }
    }

    fn examine(&self, cycle: Cycle<'_>, home: &Home<'a>) -> Result<Evidence<'a>, &'static str> {
        let statement = home.statement();
        let is_test = |home: &Home<'a>, block| self.role(home, block) != Role::Other;
        let is_control = |block| self.role(home, block) == Role::Control;
        let mut evidence = Evidence { merged: self.fused(cycle, home)?, ..Evidence::default() };
        if !cycle.always_passes(|block| is_test(home, block)) {
            let shares_header = |inner: &Home<'a>| {
                inner.statement().kind != LoopKind::Macro
                    && cycle.always_passes(|block| is_test(home, block) || is_test(inner, block))
            };
            let children = statement.children.iter().map(|&child| home.with_index(child));
            let inner = children.chain(evidence.merged.iter().cloned()).find(shares_header);
            let inner =
                inner.ok_or("the machine loop can repeat without passing a test of the source loop")?;
            evidence.merged.extend((!evidence.merged.contains(&inner)).then_some(inner));
        }
        // Whether the only way for the source loop to end is for its test to leave the machine loop.
        let ends_plainly = !statement.breaks
            && cycle.branches().all(|block| {
                is_placed(&self.levels[block]) && (!is_control(block) || cycle.can_leave(block))
            })
            && cycle.always_passes(is_control);
        if statement.meets_goto_cycle && (statement.leaves || !ends_plainly) {
            return Err("a `goto` may repeat it or a part of it");
        }
        if self.may_be_hidden_inside(cycle, home) {
            return Err(
                "the machine loop may be one that the compiler or a macro put inside the source loop",
            );
        }
        let recurses = (statement.leaves || !ends_plainly) && self.passes_tail_call(cycle, home);
        if recurses || self.may_be_merged(cycle, home, ends_plainly) {
            return Err("the compiler may have merged it with a loop or a recursion around it");
        }
        if let Some(outer) = self.continued(cycle, home) {
            if !evidence.merged.is_empty() {
                return Err("the compiler may have merged it with loops both inside and around it");
            }
            evidence.merged.push(outer);
        }
        evidence.swappable = self.swappable(cycle, home)?;
        evidence.absorbed = self.absorbed_iterations(cycle, home);
        evidence.starts_in_body = evidence.merged.is_empty()
            && evidence.absorbed == 0
            && match statement.kind {
                LoopKind::TestLast => {
                    cycle.tests_last() || self.program.optimiser(cycle.header_address()) == Optimiser::Off
                }
                LoopKind::TestFirst => {
                    ends_plainly
                        && !statement.leaves
                        && self.runs_body_first(cycle, home)
                        && self.is_entered_past_test(cycle, home)
                }
                LoopKind::Macro => false,
            };
        Ok(evidence)
    }

    /// A loop that the compiler makes for one operation, or one in a macro, has one position, and the
    /// source loop around it may be unrolled. An inner loop whose branch has the outer one's line has
    /// nothing else of the outer one.
    fn may_be_hidden_inside(&self, cycle: Cycle<'_>, home: &Home<'a>) -> bool {
        let statement = home.statement();
        let is_nested = cycle.ancestors().any(|outer| self.homes[outer.id].as_ref() == Some(home));
        let locate = |it: &Instruction| home.locate(&self.program.levels(it.at.address));
        // A macro, a line without columns and a loop of which only the test is left have one position by nature.
        let is_whole = |tokens: &Range<usize>| {
            statement.kind == LoopKind::Macro
                || overlap(&statement.head, tokens)
                    && (tokens.len() > 1 || !home.file.source.is_call(tokens.start))
        };
        let lacks_test = |tokens: Range<usize>| statement.has_test && !overlap(&statement.head, &tokens);
        let branches = self.placed_branches(cycle).into_iter().map(|levels| home.locate(levels));
        let holds_all = |&child: &usize| {
            let plain = cycle.instructions().filter(|it| it.guard.is_none() && !is_move(it));
            plain.filter_map(locate).all(|it| holds(&home.with_index(child).statement().extent, &it))
        };
        let skips_control = || {
            let is_macro = |&child: &usize| home.with_index(child).statement().kind == LoopKind::Macro;
            statement.children.iter().any(is_macro)
                && !cycle.always_passes(|block| self.role(home, block) == Role::Control)
        };
        only(cycle.instructions().map(locate)).is_some_and(|tokens| is_nested || !is_whole(&tokens))
            || statement.kind != LoopKind::Macro && only(branches).is_some_and(lacks_test)
            || is_nested && (statement.children.iter().any(holds_all) || skips_control())
    }

    /// The function whose recursion the machine loop is: each cycle passes one of that function's
    /// tests outside any loop statement.
    fn recursion(&self, cycle: Cycle<'_>) -> Option<String> {
        let function_of = |block: BlockId| {
            let (file, tokens) = self.levels[block].last()?.tokens.as_ref()?;
            let (source, token) = (&file.source, tokens.start);
            let function = &source.functions[source.function_at(token)?];
            let is_straight = !function.has_goto_cycle && source.loops_around(token).next().is_none();
            (function.last_recursion.is_some() && is_straight && source.is_in_test(token))
                .then_some(&function.name)
        };
        let name = cycle.branches().filter(|&block| cycle.can_leave(block)).find_map(function_of)?;
        let is_inside = |levels: &&[Level<'a>]| levels.iter().any(|level| level.frame.function == Some(name));
        let is_recursion = cycle.always_passes(|block| function_of(block) == Some(name))
            && self.placed_branches(cycle).iter().all(is_inside)
            && self.homes[cycle.id].is_none();
        is_recursion.then(|| name.clone())
    }
}

/// The position that all of these have, if there is one.
fn only(mut positions: impl Iterator<Item = Option<Range<usize>>>) -> Option<Range<usize>> {
    let first = positions.next()?;
    positions.all(|other| other == first).then_some(first)?
}

fn is_placed(levels: &[Level<'_>]) -> bool {
    levels.last().is_some_and(|level| level.frame.position.is_some())
}

fn is_comparison(op: &Op) -> bool {
    matches!(op, Op::Binary { op: BinaryOp::Compare(_), .. })
}

/// It may also set flags, as most moves of 16-bit Thumb do.
fn is_move(instruction: &Instruction) -> bool {
    let copies = |op: &Op| matches!(op, Op::Copy { from: Operand::Reg(_), .. });
    let ops = &instruction.ops;
    ops.first().is_none_or(copies) && ops.iter().all(|op| copies(op) || is_comparison(op))
}
