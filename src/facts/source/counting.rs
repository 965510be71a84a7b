//! How plainly a `for` statement counts, which limits what a compiler can make of it.

use std::ops::Range;

use super::macros::MacroWords;
use super::syntax::Syntax;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counting {
    /// Whether it steps a variable that it tests.
    pub has_counter: bool,
    /// Whether the test only compares that counter, and nothing but a simple step changes it.
    pub is_plain: bool,
    /// Whether it is plain, and the first clause sets the counter to a constant.
    pub restarts: bool,
}

impl Counting {
    pub(super) fn of(
        syntax: &Syntax<'_>,
        macros: &MacroWords,
        [start, test, step]: &[Range<usize>; 3],
        mut body: Range<usize>,
    ) -> Self {
        let counter = step.clone().find(|&at| syntax.is_name(at)).map(|at| syntax.tokens[at].text);
        let is_counter = |at: usize| Some(syntax.tokens[at].text) == counter;
        if !test.clone().any(is_counter) {
            return Self::default();
        }
        let assigns = |at: usize| is_counter(at) && is_assigned(syntax, at);
        let is_left = is_counter(test.start)
            && !syntax.is(test.start + 1, "[")
            && !syntax.selects_member(test.start + 1);
        let is_right = is_counter(test.end - 1) && syntax.tokens[test.end - 2].is_any(&["<", ">", "="]);
        let compares = (is_left || is_right)
            && !syntax.tokens[test.clone()].iter().any(|it| it.is_any(&["&&", "||", "?"]));
        let adds = |at: usize| is_assigned(syntax, at) && (!syntax.is(at + 1, "=") || is_counter(at + 2));
        let has_simple_step = step.clone().any(|at| is_counter(at) && adds(at))
            && !step.clone().any(|at| syntax.is_call(at) || syntax.selects_member(at));
        let is_plain = compares && has_simple_step && !body.any(assigns);
        let set = start.clone().find(|&at| assigns(at));
        let is_constant = |at: usize| {
            let ends = std::iter::successors(Some(at), |&at| Some(syntax.after(at)));
            let end =
                ends.take_while(|&at| at < start.end).find(|&at| syntax.is(at, ",")).unwrap_or(start.end);
            !(at + 1..end).any(|at| syntax.is_variable(at, macros))
        };
        Self { has_counter: true, is_plain, restarts: is_plain && set.is_some_and(is_constant) }
    }
}

/// Whether the name at `at` is assigned or stepped.
fn is_assigned(syntax: &Syntax<'_>, at: usize) -> bool {
    let is_twice = |at: usize| ["+", "-"].iter().any(|sign| syntax.is(at, sign) && syntax.is(at + 1, sign));
    let is_operator =
        syntax.tokens.get(at + 1).is_some_and(|it| it.is_any(&["+", "-", "*", "/", "|", "&", "^", "%"]));
    let is_shift = ["<", ">"].iter().any(|sign| syntax.is(at + 1, sign) && syntax.is(at + 2, sign));
    let equals = at + 1 + usize::from(is_operator) + 2 * usize::from(is_shift);
    is_twice(at + 1)
        || is_twice(at.saturating_sub(2))
        || syntax.is(equals, "=") && !syntax.is(equals + 1, "=")
}
