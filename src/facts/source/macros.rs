//! What macros hide: loops, their pragmas, and jumps. Macros are never expanded.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Kind, Token};
use super::pragma::Pragma;

/// A use of a macro that reaches more definitions than this may hide anything.
const MAX_DEFINITIONS: usize = 256;

/// What the text of a macro holds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hidden {
    pub loops: usize,
    /// From a `loopbound` pragma right before a loop.
    pub bound: Option<u64>,
    pub breaks: bool,
    /// Whether it holds a `return` or a `goto`.
    pub leaves: bool,
    /// Whether it ends in a loop's head, so that the statement after it is the body.
    pub is_head: bool,
}

#[derive(Debug)]
struct Definition {
    hidden: Hidden,
    words: Vec<Box<[u8]>>,
}

/// Each name has several definitions where conditionals leave a choice.
#[derive(Debug, Default)]
pub(super) struct Macros(FxHashMap<Box<[u8]>, Vec<Definition>>);

impl Macros {
    /// A definition that `is_certain` replaces the earlier ones. One that `is_conditional` may give way to one
    /// that is not seen, so its pragma does not count.
    pub fn define(&mut self, name: &[u8], body: &[Token<'_>], is_certain: bool, is_conditional: bool) {
        let mut hidden = Hidden::default();
        for (index, token) in body.iter().enumerate().filter(|(_, token)| token.kind == Kind::Word) {
            if token.is("for") || (token.is("while") && !runs_once(&body[index..])) {
                hidden.loops += 1;
            }
            let pragma = Pragma::operator_text(&body[..index]).and_then(|text| Pragma::parse(&text));
            if let Some(Ok(Pragma::LoopBound(max))) = pragma.filter(|_| starts_loop(token) && !is_conditional)
            {
                hidden.bound = Some(max);
            }
            hidden.breaks |= token.is("break");
            hidden.leaves |= token.is_any(&["return", "goto"]);
        }
        hidden.is_head = hidden.loops > 0 && ends_in_loop_head(body);
        let words =
            body.iter().filter(|token| token.kind == Kind::Word).map(|token| token.text.into()).collect();
        self.undefine(name, is_certain);
        self.0.entry(name.into()).or_default().push(Definition { hidden, words });
    }

    pub fn undefine(&mut self, name: &[u8], is_certain: bool) {
        if is_certain {
            self.0.remove(name);
        }
    }

    /// What a use of `name` hides, the macros in it included; `None` if it is no macro or hides nothing.
    pub fn hidden(&self, name: &[u8]) -> Option<Hidden> {
        let choices = self.0.get(name)?;
        let mut pending: Vec<_> = choices.iter().take(MAX_DEFINITIONS + 1).collect();
        let mut seen = FxHashSet::from_iter([name]);
        let mut sum = Hidden { is_head: pending.iter().any(|it| it.hidden.is_head), ..Hidden::default() };
        if let [only] = choices.as_slice() {
            sum.bound = only.hidden.bound;
        }
        for _ in 0..MAX_DEFINITIONS {
            let Some(Definition { hidden, words }) = pending.pop() else {
                return (sum.loops > 0 || sum.breaks || sum.leaves).then_some(sum);
            };
            sum.loops += hidden.loops;
            sum.breaks |= hidden.breaks;
            sum.leaves |= hidden.leaves;
            let used = words.iter().filter_map(|word| self.0.get(word).filter(|_| seen.insert(word)));
            pending.extend(used.flatten().take(MAX_DEFINITIONS));
        }
        Some(Hidden { loops: usize::MAX, bound: None, breaks: true, leaves: true, is_head: false })
    }
}

/// The words in all the definitions that each macro has had.
#[derive(Debug, Default)]
pub(super) struct MacroWords(FxHashMap<Box<[u8]>, FxHashSet<Box<[u8]>>>);

impl MacroWords {
    pub fn define(&mut self, name: &[u8], body: &[Token<'_>]) {
        let words = body.iter().filter(|token| token.kind == Kind::Word).map(|token| token.text.into());
        self.0.entry(name.into()).or_default().extend(words);
    }

    /// The words that the expansion of a macro and its arguments can hold; none if it is no macro.
    pub fn of<'a>(&'a self, call: &[Token<'a>]) -> FxHashSet<&'a [u8]> {
        let mut words = FxHashSet::default();
        if call.first().is_some_and(|name| self.0.contains_key(name.text)) {
            let mut pending: Vec<_> = call.iter().map(|token| token.text).collect();
            while let Some(word) = pending.pop() {
                if words.insert(word) {
                    pending.extend(self.0.get(word).into_iter().flatten().map(|word| &**word));
                }
            }
        }
        words
    }
}

pub(super) fn starts_loop(token: &Token<'_>) -> bool {
    token.is_any(&["for", "while", "do"])
}

/// Whether `tokens` start with `while (0)`.
pub(super) fn runs_once(tokens: &[Token<'_>]) -> bool {
    matches!(tokens, [_, _, condition, close, ..] if condition.is_any(&["0", "0U", "0u", "false"]) && close.is(")"))
}

fn ends_in_loop_head(body: &[Token<'_>]) -> bool {
    body.last().is_some_and(|last| last.is(")")) && !body.iter().any(|token| token.is_any(&["do", "{"]))
}
