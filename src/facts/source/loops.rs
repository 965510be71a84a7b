//! Finds the loops of a source file, how they can be left, and their pragmas.

use std::ops::Range;

use super::counting::Counting;
use super::lexer::Kind;
use super::macros::{Hidden, runs_once};
use super::pragma::Pragma;
use super::preprocess::{PlacedPragma, Preprocessed};
use super::syntax::Syntax;
use crate::error::{Error, Result};

const MAX_LOOP_DEPTH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoopKind {
    /// `for` or `while`.
    TestFirst,
    /// `do`.
    TestLast,
    /// A macro that holds a loop, or may.
    Macro,
}

/// What the pragmas say of a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bound {
    Missing,
    Stated {
        max: u64,
        line: u32,
    },
    /// There is a pragma that cannot be used, for this reason.
    Doubtful(&'static str),
}

/// Ranges are of tokens.
#[derive(Clone, Debug)]
pub(crate) struct SourceLoop {
    pub kind: LoopKind,
    pub extent: Range<usize>,
    /// Where compilers place the branch of the controlling expression.
    pub head: Range<usize>,
    /// The first clause of a `for`, which runs before the loop.
    pub start: Range<usize>,
    pub body: Range<usize>,
    pub parent: Option<usize>,
    /// The loops directly inside.
    pub children: Vec<usize>,
    pub counting: Counting,
    /// Whether its controlling expression is more than a constant.
    pub has_test: bool,
    /// Whether nothing in its function comes before it, but for plain assignments in its first clause.
    pub comes_first: bool,
    /// Whether it has a `continue`.
    pub continues: bool,
    /// Whether a `break` can end it.
    pub breaks: bool,
    /// Whether it holds a `return` or a `goto`.
    pub leaves: bool,
    /// Whether it overlaps a cycle that a `goto` closes.
    pub meets_goto_cycle: bool,
    pub bound: Bound,
}

/// The loops in the order of their starts, and what they make of each token.
#[derive(Debug, Default)]
pub(super) struct Loops {
    pub all: Vec<SourceLoop>,
    pub innermost: Vec<Option<u32>>,
    /// Whether the token is in the test of an `if`, a `switch` or a `?:`.
    pub in_test: Vec<bool>,
}

pub(super) fn find_loops(
    syntax: &Syntax<'_>,
    text: &Preprocessed<'_>,
    bodies: &[Range<usize>],
) -> Result<Loops> {
    let count = syntax.tokens.len();
    let loops = Loops { all: Vec::new(), innermost: vec![None; count], in_test: vec![false; count] };
    let mut finder = Finder { syntax, text, loops, open: Vec::new(), is_tail: vec![false; count], first: 0 };
    for body in bodies {
        finder.first = body.start + 1;
        body.clone().try_for_each(|at| finder.visit(at))?;
    }
    Ok(finder.loops)
}

struct Finder<'a> {
    syntax: &'a Syntax<'a>,
    text: &'a Preprocessed<'a>,
    loops: Loops,
    /// The statements that a `break` could end, with their ends and, for loops, their index.
    open: Vec<(usize, Option<usize>)>,
    /// Marks the `while` of each `do`.
    is_tail: Vec<bool>,
    /// The first token in the body of the function.
    first: usize,
}

impl Finder<'_> {
    fn visit(&mut self, at: usize) -> Result<()> {
        let (syntax, token) = (self.syntax, &self.syntax.tokens[at]);
        while self.open.pop_if(|(end, _)| *end <= at).is_some() {}
        if self.open.len() > MAX_LOOP_DEPTH {
            return Err(Error::new(format!(
                "line {}: loops nest deeper than the limit of {MAX_LOOP_DEPTH}",
                token.line
            )));
        }
        let hidden = self
            .text
            .hidden
            .binary_search_by_key(&at, |&(token, _)| token)
            .ok()
            .map(|it| self.text.hidden[it].1);
        if let Some(found) = self.loop_at(at, hidden) {
            self.add(found);
        } else if token.is_any(&["switch", "do"]) {
            self.open.push((syntax.end(at), None));
        }
        if token.is_any(&["if", "switch"]) {
            self.loops.in_test[at..syntax.after_head(at)].fill(true);
        }
        // GCC places the branch of a conditional expression at its colon, and Clang at its start.
        if token.is_any(&["?", ":"]) {
            self.loops.in_test[if token.is("?") { syntax.operand_start(at) } else { at }..=at].fill(true);
        }
        let hidden = hidden.unwrap_or_default();
        if let (true, Some(&(_, Some(index)))) = (token.is("break") || hidden.breaks, self.open.last()) {
            self.loops.all[index].breaks = true;
        }
        if token.is_any(&["return", "goto", "throw"]) || hidden.leaves {
            self.open
                .iter()
                .filter_map(|&(_, index)| index)
                .for_each(|index| self.loops.all[index].leaves = true);
        }
        if let Some(index) =
            self.current().filter(|_| syntax.stands_for(at, "continue", &self.text.macro_words))
        {
            self.loops.all[index].continues = true;
        }
        self.loops.innermost[at] = self.current().map(|index| index as u32);
        Ok(())
    }

    fn current(&self) -> Option<usize> {
        self.open.iter().rev().find_map(|&(_, index)| index)
    }

    fn add(&mut self, found: SourceLoop) {
        let (index, parent) = (self.loops.all.len(), self.current());
        if let Some(parent) = parent {
            self.loops.all[parent].children.push(index);
        }
        self.open.push((found.extent.end, Some(index)));
        self.loops.all.push(SourceLoop { parent, ..found });
    }

    fn loop_at(&mut self, at: usize, hidden: Option<Hidden>) -> Option<SourceLoop> {
        let syntax = self.syntax;
        let after_head = syntax.after_head(at);
        let (kind, head, body) = match syntax.tokens[at].text {
            b"for" | b"while" if !self.is_tail[at] => {
                (LoopKind::TestFirst, at..after_head, after_head..syntax.end(at))
            }
            b"do" => {
                let tail = syntax.end(at + 1);
                *self.is_tail.get_mut(tail)? = true;
                if runs_once(&syntax.tokens[tail..]) {
                    return None;
                }
                // Clang places the branch at the brace that closes the body.
                (
                    LoopKind::TestLast,
                    tail - usize::from(syntax.is(tail - 1, "}"))..syntax.end(at),
                    at + 1..tail,
                )
            }
            _ => {
                let heads_block = syntax.is_name(at) && syntax.is(after_head, "{");
                let heads_statement =
                    syntax.starts_statement(at) && (heads_block || self.is_unknown_head(at));
                let has_body = heads_statement || hidden.filter(|hidden| hidden.loops > 0)?.is_head;
                (
                    LoopKind::Macro,
                    at..after_head,
                    after_head..if has_body { syntax.end(after_head) } else { after_head },
                )
            }
        };
        let clauses = syntax.is(at, "for").then(|| syntax.clauses(at)).flatten();
        let start = clauses.as_ref().map_or(at..at, |[start, ..]| start.clone());
        let extent = at..head.end.max(body.end);
        let branches = &self.text.token_branches;
        let bound = match if kind == LoopKind::Macro {
            self.macro_bound(head.clone(), hidden)
        } else {
            self.bound(at)
        } {
            Bound::Stated { .. } if !self.text.encloses(branches[at], branches[extent.end - 1]) => {
                Bound::Doubtful("the loop's head is under a conditional that its body is not under")
            }
            bound => bound,
        };
        Some(SourceLoop {
            kind,
            counting: clauses
                .as_ref()
                .map(|clauses| Counting::of(syntax, &self.text.macro_words, clauses, body.clone()))
                .unwrap_or_default(),
            comes_first: at == self.first
                && !syntax.tokens[start.clone()].iter().any(|it| it.is_any(&["(", "[", "+", "-"])),
            has_test: clauses
                .as_ref()
                .map_or(head.clone(), |[_, test, _]| test.clone())
                .any(|at| syntax.is_variable(at, &self.text.macro_words)),
            extent,
            bound,
            head,
            start,
            body,
            parent: None,
            children: Vec::new(),
            continues: false,
            breaks: false,
            leaves: false,
            meets_goto_cycle: false,
        })
    }

    /// Whether a macro of unknown text is used like the head of a loop, as `LIST_FOREACH(...) if` is.
    fn is_unknown_head(&self, at: usize) -> bool {
        let (syntax, name) = (self.syntax, &self.syntax.tokens[at]);
        syntax.is_call(at)
            && syntax.tokens.get(syntax.after_head(at)).is_some_and(|next| next.kind == Kind::Word)
            && !(name.text.starts_with(b"_") || name.is_any(&["typeof", "decltype", "alignas"]))
            && self.text.macro_words.of(&syntax.tokens[at..=at]).is_empty()
    }

    /// From the pragmas right before the token, or before its labels.
    fn bound(&self, at: usize) -> Bound {
        let text = self.text;
        let first = if at >= 2 && self.syntax.is_label(at - 2) { at - 2 } else { at };
        let pragmas = &text.pragmas[text.pragmas.partition_point(|pragma| pragma.token < first)..];
        let max = |placed: &PlacedPragma| match placed.pragma {
            Pragma::LoopBound(max) => Some((max, placed.line, placed.branch)),
            _ => None,
        };
        let bounds: Vec<_> = pragmas.iter().take_while(|pragma| pragma.token <= at).filter_map(max).collect();
        let Some(&(max, line, _)) = bounds.iter().max() else { return Bound::Missing };
        let has_pragma = |branch| bounds.binary_search_by_key(&branch, |&(.., branch)| branch).is_ok();
        let is_sure = |branch| text.encloses(branch, text.token_branches[at]);
        let is_in_every_branch = |last: usize| {
            let mut choices = std::iter::successors(Some(last), |&branch| text.branches[branch].previous);
            text.branches[last].is_else && is_sure(text.branches[last].parent) && choices.all(has_pragma)
        };
        if bounds.iter().any(|&(.., branch)| is_sure(branch) || is_in_every_branch(branch)) {
            Bound::Stated { max, line }
        } else {
            Bound::Doubtful("it is under a conditional that the loop is not under")
        }
    }

    fn macro_bound(&self, call: Range<usize>, hidden: Option<Hidden>) -> Bound {
        let line = self.syntax.tokens[call.start].line;
        let inside =
            hidden.and_then(|hidden| hidden.bound).map_or(Bound::Missing, |max| Bound::Stated { max, line });
        let bound = Some(self.bound(call.start)).filter(|&bound| bound != Bound::Missing).unwrap_or(inside);
        let arguments = call.start + 1..call.end;
        let first_use = self.text.hidden.partition_point(|&(token, _)| token < arguments.start);
        let passes_loop = self.syntax.tokens[arguments.clone()].iter().any(super::macros::starts_loop)
            || self.text.hidden[first_use..]
                .iter()
                .take_while(|(at, _)| arguments.contains(at))
                .any(|(_, it)| it.loops > 0);
        match (bound, hidden) {
            (Bound::Missing, _) => bound,
            (_, Some(Hidden { loops: 1, .. })) if !passes_loop => bound,
            (_, Some(_)) => Bound::Doubtful("the macro holds several loops, which cannot be told apart"),
            (_, None) => {
                Bound::Doubtful("the macro's definition is not in the file or in a header beside it")
            }
        }
    }
}
