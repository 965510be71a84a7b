//! Follows directives as far as that can be done without knowing the compiler's options.
//!
//! Text under `#if 0` is dropped. Under any other conditional all branches are kept, and each token
//! and pragma notes its branch.

use std::path::{Path, PathBuf};

use super::lexer::{Kind, Token, tokens};
use super::macros::{Hidden, MacroWords, Macros};
use super::pragma::Pragma;
use crate::error::{Error, Result};

const MAX_CONDITIONAL_DEPTH: usize = 256;
const MAX_INCLUDE_DEPTH: usize = 16;
const MAX_INCLUDES: usize = 256;

/// Gives the text of a header, if there is one at the path.
pub(super) type ReadHeader<'a> = &'a dyn Fn(&Path) -> Option<Vec<u8>>;

/// A branch of a conditional. Branch 0 is the file itself.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Branch {
    pub parent: usize,
    /// The branch before it in the same conditional.
    pub previous: Option<usize>,
    /// Whether it is compiled if no branch before it is.
    pub is_else: bool,
}

#[derive(Debug)]
pub(super) struct PlacedPragma {
    pub pragma: Pragma,
    pub line: u32,
    /// The token after it.
    pub token: usize,
    pub branch: usize,
}

#[derive(Debug, Default)]
pub(super) struct Preprocessed<'a> {
    pub tokens: Vec<Token<'a>>,
    pub token_branches: Vec<usize>,
    pub branches: Vec<Branch>,
    pub pragmas: Vec<PlacedPragma>,
    /// The uses of macros that hide something, by token.
    pub hidden: Vec<(usize, Hidden)>,
    pub macro_words: MacroWords,
    /// Whether a directive, a pragma or a header has GCC's `optimize`.
    pub sets_optimisation: bool,
    /// For each line, the column of its first token that may be compiled, or 0.
    pub first_columns: Vec<u32>,
    /// Pragmas that cannot be used: the line and the cause.
    pub problems: Vec<(u32, String)>,
}

impl Preprocessed<'_> {
    /// Whether `branch` is compiled whenever `inner` is.
    pub fn encloses(&self, branch: usize, inner: usize) -> bool {
        std::iter::successors(Some(inner), |&it| (it != 0).then(|| self.branches[it].parent))
            .any(|it| it == branch)
    }
}

/// A conditional that has not ended yet.
struct Open {
    /// The latest branch that is kept.
    latest: Option<usize>,
    /// The branch that the conditional itself is in; `None` in dropped text.
    outer: Option<usize>,
    /// Whether the remaining branches cannot be compiled.
    decided: bool,
    /// How many brackets were open at its start.
    brackets: isize,
}

/// What carries over from one file to another.
struct Context<'a> {
    macros: Macros,
    macro_words: MacroWords,
    read_header: ReadHeader<'a>,
    included: Vec<PathBuf>,
    sets_optimisation: bool,
    /// Whether an `#include` that is being followed is under a conditional.
    is_conditional: bool,
}

pub(super) fn preprocess<'a>(
    text: &'a [u8],
    path: &Path,
    read_header: ReadHeader<'_>,
) -> Result<Preprocessed<'a>> {
    let (macros, macro_words, included) = Default::default();
    let mut context = Context {
        macros,
        macro_words,
        read_header,
        included,
        sets_optimisation: false,
        is_conditional: false,
    };
    let out = Preprocessor::run(text, path, &mut context, 0)?;
    Ok(Preprocessed { macro_words: context.macro_words, sets_optimisation: context.sets_optimisation, ..out })
}

struct Preprocessor<'a, 'b, 'c> {
    path: &'b Path,
    context: &'b mut Context<'c>,
    include_depth: usize,
    open: Vec<Open>,
    /// `None` in dropped text.
    branch: Option<usize>,
    /// The branch that holds the whole file: 0, or that of its include guard.
    whole: usize,
    directives: usize,
    brackets: isize,
    /// The depths of the conditionals whose first branch left a bracket open. Their other
    /// branches may be compiled, but are left out to keep the brackets paired.
    alternatives: Vec<usize>,
    out: Preprocessed<'a>,
}

impl<'a, 'b, 'c> Preprocessor<'a, 'b, 'c> {
    fn run(
        text: &'a [u8],
        path: &'b Path,
        context: &'b mut Context<'c>,
        include_depth: usize,
    ) -> Result<Preprocessed<'a>> {
        let out = Preprocessed { branches: vec![Branch::default()], ..Preprocessed::default() };
        let (open, alternatives) = Default::default();
        let mut this = Self {
            path,
            context,
            include_depth,
            open,
            branch: Some(0),
            whole: 0,
            directives: 0,
            brackets: 0,
            alternatives,
            out,
        };
        let mut tokens = tokens(text).peekable();
        while let Some(token) = tokens.next() {
            if token.starts_line && token.is("#") {
                let rest: Vec<_> = std::iter::from_fn(|| tokens.next_if(|next| !next.starts_line)).collect();
                this.directive(&rest).map_err(|cause| cause.about(format_args!("line {}", token.line)))?;
            } else if let (Some(branch), 0) = (this.branch, include_depth) {
                this.token(token, branch);
            } else {
                this.context.sets_optimisation |= this.branch.is_some() && token.names_optimisation();
            }
        }
        Ok(this.out)
    }

    fn token(&mut self, token: Token<'a>, branch: usize) {
        let out = &mut self.out;
        if out.first_columns.len() <= token.line as usize {
            out.first_columns.resize(token.line as usize, 0);
            out.first_columns.push(token.column);
        }
        if !self.alternatives.is_empty() {
            return;
        }
        match (token.kind, token.text) {
            (Kind::Word, name) => {
                out.hidden.extend(self.context.macros.hidden(name).map(|it| (out.tokens.len(), it)))
            }
            (_, b"(" | b"{") => self.brackets += 1,
            (_, b")" | b"}") => self.brackets -= 1,
            _ => {}
        }
        out.tokens.push(token);
        out.token_branches.push(branch);
        if let Some(text) = Pragma::operator_text(&out.tokens) {
            let start = out.tokens.len() - 4;
            out.tokens.truncate(start);
            out.token_branches.truncate(start);
            while out.hidden.pop_if(|(token, _)| *token >= start).is_some() {}
            self.context.sets_optimisation |= text.contains("optimize");
            self.pragma(&text, token.line, branch);
        }
    }

    fn pragma(&mut self, text: &str, line: u32, branch: usize) {
        let token = self.out.tokens.len();
        match Pragma::parse(text).filter(|_| self.alternatives.is_empty()) {
            Some(Ok(pragma)) => self.out.pragmas.push(PlacedPragma { pragma, line, token, branch }),
            Some(Err(cause)) => self.out.problems.push((line, cause.to_string())),
            None => {}
        }
    }

    fn directive(&mut self, tokens: &[Token<'_>]) -> Result<()> {
        let [name, rest @ ..] = tokens else { return Ok(()) };
        let is_certain = self.branch == Some(0) && self.include_depth == 0;
        self.directives += 1;
        self.context.sets_optimisation |= rest.iter().any(Token::names_optimisation);
        match (name.text, rest, self.branch) {
            (b"if" | b"ifdef" | b"ifndef", ..) => {
                if self.open.len() == MAX_CONDITIONAL_DEPTH {
                    return Err(Error::new(format!(
                        "conditionals nest deeper than the limit of {MAX_CONDITIONAL_DEPTH}"
                    )));
                }
                self.open.push(Open {
                    latest: None,
                    outer: self.branch,
                    decided: false,
                    brackets: self.brackets,
                });
                self.next_branch(constant(rest));
            }
            (b"elif" | b"elifdef" | b"elifndef", ..) => self.next_branch(constant(rest)),
            (b"else", ..) => self.next_branch(Some(true)),
            (b"endif", ..) => {
                self.alternatives.pop_if(|depth| *depth == self.open.len());
                self.branch = self.open.pop().map_or(Some(0), |open| open.outer);
            }
            (_, _, None) => {}
            (b"pragma", _, Some(branch)) => self.pragma(&join(rest), name.line, branch),
            (b"define", [name, body @ ..], Some(branch)) => {
                if self.include_depth > 0 && self.directives == 2 && body.len() <= 1 {
                    self.whole = branch;
                }
                let is_conditional = self.is_conditional();
                self.context.macros.define(name.text, body, is_certain, is_conditional);
                self.context.macro_words.define(name.text, body);
            }
            (b"undef", [name, ..], _) => self.context.macros.undefine(name.text, is_certain),
            (b"include", [file], _) => self.include(file.string().trim_matches('"')),
            (b"line" | [b'0'..=b'9', ..], ..) => return Err(Error::new("#line renumbers the lines")),
            _ => {}
        }
        Ok(())
    }

    /// Whether the compiler may skip the text at this point.
    fn is_conditional(&self) -> bool {
        self.context.is_conditional || self.branch.is_none_or(|branch| branch != 0 && branch != self.whole)
    }

    fn next_branch(&mut self, condition: Option<bool>) {
        let depth = self.open.len();
        let Some(open) = self.open.last_mut() else { return };
        if open.brackets != self.brackets && self.alternatives.last() != Some(&depth) {
            self.alternatives.push(depth);
        }
        let outer = open.outer.filter(|_| !open.decided && condition != Some(false));
        open.decided |= condition == Some(true);
        self.branch = outer.map(|parent| {
            if open.decided && open.latest.is_none() {
                return parent;
            }
            self.out.branches.push(Branch { parent, previous: open.latest, is_else: open.decided });
            *open.latest.insert(self.out.branches.len() - 1)
        });
    }

    /// Learns the macros of a header beside the file.
    fn include(&mut self, file: &str) {
        let path = self.path.with_file_name(file);
        let included = &mut self.context.included;
        if self.include_depth == MAX_INCLUDE_DEPTH
            || included.len() == MAX_INCLUDES
            || included.contains(&path)
        {
            return;
        }
        included.push(path.clone());
        if let Some(text) = (self.context.read_header)(&path) {
            // The macros before a fault are still known, and the rest are like those of a missing header.
            let (outer, inner) = (self.context.is_conditional, self.is_conditional());
            self.context.is_conditional = inner;
            drop(Preprocessor::run(&text, &path, self.context, self.include_depth + 1));
            self.context.is_conditional = outer;
        }
    }
}

/// The value of a condition that no option of the compiler can change.
fn constant(condition: &[Token<'_>]) -> Option<bool> {
    let mut condition = condition;
    while let [open, inside @ .., close] = condition
        && open.is("(")
        && close.is(")")
    {
        condition = inside;
    }
    let has_choice = condition.iter().any(|token| token.is_any(&["||", "?"]));
    match condition {
        [only] if only.is("0") => Some(false),
        [only] if only.is("1") => Some(true),
        [zero, and, ..] | [.., and, zero] if zero.is("0") && and.is("&&") && !has_choice => Some(false),
        _ => None,
    }
}

/// The tokens as text, with a blank wherever there was a gap.
fn join(tokens: &[Token<'_>]) -> String {
    let mut end = (0, 0);
    let spaced = |token: &Token<'_>| {
        let previous = std::mem::replace(&mut end, (token.line, token.column + token.text.len() as u32));
        if previous == (token.line, token.column) { token.string() } else { format!(" {}", token.string()) }
    };
    tokens.iter().map(spaced).collect()
}
