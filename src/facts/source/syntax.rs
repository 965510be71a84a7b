//! Just enough of C's grammar to find where each statement ends, in linear time.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::Statement;
use super::lexer::{Kind, Token};
use super::macros::MacroWords;
use crate::error::{Error, Result};

const MAX_BRACKET_DEPTH: usize = 1000;

/// The words that start a statement and can be no part of an expression.
const KEYWORDS: [&str; 12] =
    ["if", "else", "for", "while", "do", "switch", "case", "default", "break", "continue", "return", "goto"];

/// The words in lower case that a constant expression can have.
const CONSTANT_WORDS: [&str; 8] = ["true", "sizeof", "char", "short", "int", "long", "signed", "unsigned"];

pub(super) struct Syntax<'a> {
    pub tokens: &'a [Token<'a>],
    /// For each token, the next one that is not inside brackets that it opens.
    after: Vec<usize>,
    /// For each token, the end of the statement that would start there.
    ends: Vec<usize>,
}

impl<'a> Syntax<'a> {
    pub fn new(tokens: &'a [Token<'a>]) -> Result<Self> {
        let count = tokens.len();
        let mut syntax = Self { tokens, after: pair_brackets(tokens)?, ends: vec![count; count] };
        // Where an expression that is under way at each token ends, and the next colon.
        let mut expression_ends = vec![count; count + 1];
        let mut colon = count;
        for at in (0..count).rev() {
            let token = &tokens[at];
            colon = if token.is(":") { at } else { colon };
            expression_ends[at] = match token.text {
                b";" => at + 1,
                b")" | b"}" | b"]" => at,
                _ if token.is_any(&KEYWORDS) => at,
                _ => expression_ends[syntax.after(at)],
            };
            let rest = expression_ends[syntax.after(at)];
            syntax.ends[at] = match token.text {
                b"case" => syntax.end(colon + 1),
                b";" | b")" | b"}" | b"]" => expression_ends[at],
                _ => syntax.compound_end(at).unwrap_or(rest),
            };
        }
        Ok(syntax)
    }

    /// The end of a statement that holds other statements.
    fn compound_end(&self, at: usize) -> Option<usize> {
        let body = self.after_head(at);
        Some(match self.tokens[at].text {
            b"{" => self.after(at),
            b"if" if self.is(self.end(body), "else") => self.end(self.end(body) + 1),
            b"if" | b"for" | b"while" | b"switch" => self.end(body),
            b"do" => {
                let end = self.after_head(self.end(at + 1));
                end + usize::from(self.is(end, ";"))
            }
            _ if self.is_label(at) => self.end(at + 2),
            _ if self.is_name(at) && self.is(body, "{") => self.end(body),
            _ => return None,
        })
    }

    pub fn is(&self, at: usize, text: &str) -> bool {
        self.tokens.get(at).is_some_and(|token| token.is(text))
    }

    /// Whether the token is a word, but no keyword of a statement.
    pub fn is_name(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(|token| token.kind == Kind::Word && !token.is_any(&KEYWORDS))
    }

    pub fn is_label(&self, at: usize) -> bool {
        (self.is_name(at) || self.is(at, "default")) && self.is(at + 1, ":")
    }

    pub fn is_call(&self, at: usize) -> bool {
        self.is_name(at) && self.is(at + 1, "(") && !self.is(at, "sizeof")
    }

    /// Whether a `.` or a `->` starts at the token.
    pub fn selects_member(&self, at: usize) -> bool {
        self.is(at, ".") || self.is(at, "-") && self.is(at + 1, ">")
    }

    /// Whether the token is a name that is not called.
    pub fn is_operand(&self, at: usize) -> bool {
        self.is_name(at) && !self.is(at + 1, "(")
    }

    /// Whether the token is `word`, or a macro that holds it.
    pub fn stands_for(&self, at: usize, word: &str, macros: &MacroWords) -> bool {
        self.is(at, word) || macros.of(&self.tokens[at..=at]).contains(word.as_bytes())
    }

    /// Whether the token is a name that is neither a type's nor in capitals, or a macro that holds one.
    pub fn is_variable(&self, at: usize, macros: &MacroWords) -> bool {
        let is_variable = |name: &[u8]| {
            name.iter().any(u8::is_ascii_lowercase)
                && !name.ends_with(b"_t")
                && !CONSTANT_WORDS.iter().any(|it| it.as_bytes() == name)
        };
        self.is_name(at)
            && (is_variable(self.tokens[at].text)
                || macros.of(&self.tokens[at..=at]).into_iter().any(is_variable))
    }

    /// Whether a statement can start at the token, to judge by the one before.
    pub fn starts_statement(&self, at: usize) -> bool {
        at > 0 && self.tokens[at - 1].is_any(&[";", "{", "}", ")", ":", "else", "do"])
    }

    pub fn after(&self, at: usize) -> usize {
        self.after.get(at).copied().unwrap_or(self.tokens.len())
    }

    /// The token after a word and the parentheses that follow it, if any do.
    pub fn after_head(&self, at: usize) -> usize {
        let next = at + 1 + usize::from(self.is(at + 1, "constexpr"));
        if self.is(next, "(") { self.after(next) } else { next.min(self.tokens.len()) }
    }

    pub fn end(&self, at: usize) -> usize {
        self.ends.get(at).copied().unwrap_or(self.tokens.len())
    }

    /// Whether the token is the name in a function's declaration, if it is outside any body.
    pub fn names_function(&self, at: usize) -> bool {
        self.is_call(at) && !self.tokens[at].text.starts_with(b"__attr")
    }

    /// Whether only opening braces stand between the two tokens.
    pub fn leads_to(&self, from: usize, statement: usize) -> bool {
        self.tokens[from..statement].iter().all(|token| token.is("{"))
    }

    /// The statements in a function's body, without what is nested in expressions.
    pub fn statements(&self, body: Range<usize>, macros: &MacroWords) -> Vec<Statement> {
        let mut statements = Vec::new();
        let mut at = body.start;
        while at < body.end {
            let token = &self.tokens[at];
            let head = at..self.after_head(at);
            let (extent, next) = match token.text {
                b"{" | b"}" | b";" | b"else" => (None, at + 1),
                b"case" => {
                    (None, (at..body.end).find(|&at| self.is(at, ":")).map_or(body.end, |colon| colon + 1))
                }
                b"do" => (Some(self.condition(self.end(at + 1))), at + 1),
                b"for" => (Some(self.clauses(at).map_or(head.clone(), |[_, test, _]| test)), head.end),
                b"while" => (Some(self.condition(at)), head.end),
                b"if" | b"switch" => (Some(head.clone()), head.end),
                _ if self.is_label(at) => (None, at + 2),
                _ if self.is(head.end, "{") => (Some(head.clone()), head.end),
                _ => (Some(at..self.end(at)), self.end(at).max(at + 1)),
            };
            statements.extend(extent.map(|extent| self.statement(at, extent, macros)));
            at = next;
        }
        statements
    }

    fn statement(&self, start: usize, extent: Range<usize>, macros: &MacroWords) -> Statement {
        let tokens = &self.tokens[extent.clone()];
        let can_skip = tokens.iter().any(|token| token.is_any(&["?", "&&", "||"]));
        let is_test = ["if", "switch"].iter().any(|word| self.stands_for(start, word, macros));
        Statement {
            start,
            end: self.end(start),
            tests: if is_test {
                1 + tokens.iter().filter(|token| token.is_any(&["&&", "||"])).count()
            } else {
                0
            },
            always_calls: extent
                .clone()
                .filter(|&at| !can_skip && self.is_call(at))
                .map(|at| self.tokens[at].string())
                .collect(),
            fingerprint: tokens.iter().fold(0, |hash, token| FxBuildHasher.hash_one((hash, token.text))),
            extent,
        }
    }

    /// Where the expression that ends before `at` starts, or its last part in parentheses.
    pub fn operand_start(&self, at: usize) -> usize {
        let assigns = |at: usize| {
            self.is(at, "=")
                && !self.is(at + 1, "=")
                && at > 0
                && !self.tokens[at - 1].is_any(&["<", ">", "!", "="])
        };
        let ends_it = |&at: &usize| {
            self.tokens[at].is_any(&[";", "{", "}", "(", ",", "?", ":", "return"]) || assigns(at)
        };
        (0..at).rfind(ends_it).map_or(0, |before| before + 1)
    }

    /// What is in the parentheses of the `while` at `at`.
    fn condition(&self, at: usize) -> Range<usize> {
        let close = self.after_head(at) - 1;
        close.min(at + 2)..close
    }

    /// The three parts in the parentheses of the `for` at `at`.
    pub fn clauses(&self, at: usize) -> Option<[Range<usize>; 3]> {
        let close = self.after_head(at) - 1;
        let inside =
            std::iter::successors(Some(at + 2), |&at| Some(self.after(at))).take_while(|&at| at < close);
        let mut semicolons = inside.filter(|&at| self.is(at, ";"));
        let (first, second) = (semicolons.next()?, semicolons.next()?);
        Some([at + 2..first, first + 1..second, second + 1..close])
    }
}

fn pair_brackets(tokens: &[Token<'_>]) -> Result<Vec<usize>> {
    let fault = |token: &Token<'_>, cause: &str| Error::new(format!("line {}: {cause}", token.line));
    let mut after: Vec<_> = (1..=tokens.len()).collect();
    let mut open = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.text {
            b"(" | b"[" | b"{" if open.len() == MAX_BRACKET_DEPTH => {
                return Err(fault(
                    token,
                    &format!("brackets nest deeper than the limit of {MAX_BRACKET_DEPTH}"),
                ));
            }
            b"(" => open.push((at, ")")),
            b"[" => open.push((at, "]")),
            b"{" => open.push((at, "}")),
            b")" | b"]" | b"}" => match open.pop() {
                Some((start, closer)) if token.is(closer) => after[start] = at + 1,
                _ => return Err(fault(token, "a bracket has no partner")),
            },
            _ => {}
        }
    }
    open.last().map_or(Ok(after), |&(at, _)| Err(fault(&tokens[at], "a bracket has no partner")))
}
