//! The structure of a C source file: its functions, loops, statements and pragmas.
//!
//! Places are ranges of token numbers, so that nesting is a comparison of numbers.

mod counting;
mod functions;
mod lexer;
mod library;
mod loops;
mod macros;
mod pragma;
mod preprocess;
mod syntax;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

pub(crate) use functions::{PointerCall, SourceFunction};
pub(crate) use library::{SourceOptions, Sources, is_c};
pub(crate) use loops::{Bound, LoopKind, SourceLoop};

use super::Inequality;
use crate::error::Result;
use loops::Loops;
use pragma::Pragma;
use preprocess::{Preprocessed, ReadHeader, preprocess};
use syntax::Syntax;

#[derive(Debug)]
pub(crate) struct Source {
    /// The last part of its path.
    pub name: String,
    /// In order.
    pub functions: Vec<SourceFunction>,
    /// In the order of their starts. For a statement that holds others, only its own part.
    pub statements: Vec<Statement>,
    pub markers: Vec<Marker>,
    pub restrictions: Vec<Restriction>,
    /// The functions with an `entrypoint` pragma.
    pub entry_points: Vec<String>,
    /// Pragmas that cannot be used: the line and the cause.
    pub problems: Vec<(u32, String)>,
    loops: Loops,
    /// The shape of each function and of each loop, and the conditional branch that it is in.
    function_shapes: Vec<(u64, usize)>,
    loop_shapes: Vec<(u64, usize)>,
    places: Vec<TokenPlace>,
    first_columns: Vec<u32>,
    /// Whether the columns of the debug information are those of this text.
    has_columns: bool,
}

#[derive(Clone, Copy, Debug)]
struct TokenPlace {
    line: u32,
    column: u32,
    /// Whether it is a brace or a semicolon, which says nothing of what a line's code is.
    is_delimiter: bool,
    is_call: bool,
}

/// A simple statement, or the controlling expression of another.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// Its first token.
    pub start: usize,
    /// The tokens that run each time it is counted.
    pub extent: Range<usize>,
    /// The token after it and after the statements that it holds.
    pub end: usize,
    /// For an `if` or a `switch`, also in a macro, how many tests `&&` and `||` join. Else 0.
    pub tests: usize,
    /// The names that it calls, unless it has an operator that could skip a call.
    pub always_calls: Vec<String>,
    /// Equal for statements with equal text.
    pub fingerprint: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Marker {
    pub name: String,
    pub statement: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Restriction {
    pub line: u32,
    /// The function that it stands in.
    pub function: Option<usize>,
    pub text: String,
    pub inequalities: Vec<Inequality>,
}

impl Source {
    /// Every line of `text` must end in `\n` alone.
    fn scan(path: &Path, text: &[u8], read_header: ReadHeader<'_>) -> Result<Self> {
        let text = preprocess(text, path, read_header)?;
        let syntax = Syntax::new(&text.tokens)?;
        let mut functions = functions::find_functions(&syntax);
        let bodies: Vec<_> = functions.iter().map(|function| function.body.clone()).collect();
        let mut loops = loops::find_loops(&syntax, &text, &bodies)?;
        functions::mark_goto_cycles(&syntax, &text.macro_words, &mut functions, &mut loops);
        functions::mark_calls(&syntax, &text.macro_words, &mut functions, &loops);
        functions::mark_optimised(&syntax, text.sets_optimisation, &mut functions);
        let shape =
            |at: &Range<usize>| (functions::shape(&text.tokens[at.clone()]), text.token_branches[at.start]);
        let place = |(at, token): (usize, &lexer::Token<'_>)| TokenPlace {
            is_call: syntax.is_call(at),
            line: token.line,
            column: token.column,
            is_delimiter: token.is_any(&["{", "}", ";"]),
        };
        let mut source = Self {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            function_shapes: functions.iter().map(|function| shape(&function.extent)).collect(),
            loop_shapes: loops.all.iter().map(|found| shape(&found.extent)).collect(),
            statements: bodies
                .into_iter()
                .flat_map(|body| syntax.statements(body, &text.macro_words))
                .collect(),
            functions,
            loops,
            markers: Vec::new(),
            restrictions: Vec::new(),
            entry_points: Vec::new(),
            problems: text.problems.clone(),
            places: text.tokens.iter().enumerate().map(place).collect(),
            first_columns: text.first_columns.clone(),
            has_columns: true,
        };
        source.place_pragmas(&syntax, &text);
        Ok(source)
    }

    fn place_pragmas(&mut self, syntax: &Syntax<'_>, text: &Preprocessed<'_>) {
        for placed in &text.pragmas {
            let (line, token) = (placed.line, placed.token);
            let is_sure = |at: usize| text.encloses(placed.branch, text.token_branches[at]);
            let function = self.function_at(token);
            let problem = match &placed.pragma {
                Pragma::LoopBound(_) => {
                    let start = if syntax.is_label(token) { token + 2 } else { token };
                    (!self.starts_loop(start)).then_some("no loop follows it")
                }
                Pragma::Marker(name) => {
                    let statement = self.statements.partition_point(|statement| statement.start < token);
                    // A block that starts with a loop runs less often than the loop's test.
                    let follows = |&start: &usize| {
                        syntax.leads_to(token, start) && (start == token || !self.starts_loop(start))
                    };
                    match self.statements.get(statement).map(|statement| statement.start).filter(follows) {
                        Some(start) if is_sure(start) => {
                            self.markers.push(Marker { name: name.clone(), statement });
                            None
                        }
                        Some(_) => Some("it is under a conditional"),
                        None => Some("no statement directly follows it"),
                    }
                }
                Pragma::Restriction { text, inequalities } => {
                    let applies =
                        function.map_or(placed.branch == 0, |it| is_sure(self.functions[it].body.start));
                    let restriction = Restriction {
                        line,
                        function,
                        text: text.clone(),
                        inequalities: inequalities.clone(),
                    };
                    self.restrictions.extend(applies.then_some(restriction));
                    (!applies).then_some("it is under a conditional")
                }
                Pragma::EntryPoint => {
                    let name = (token..syntax.tokens.len()).find(|&at| syntax.names_function(at));
                    self.entry_points.extend(name.map(|at| syntax.tokens[at].string()));
                    name.is_none().then_some("no function follows it")
                }
            };
            self.problems.extend(problem.map(|problem| (line, problem.to_owned())));
        }
    }

    /// In the order of their starts.
    pub fn loops(&self) -> &[SourceLoop] {
        &self.loops.all
    }

    pub fn line_of(&self, token: usize) -> u32 {
        self.places[token].line
    }

    pub fn tokens_on(&self, line: u32) -> Range<usize> {
        self.places.partition_point(|it| it.line < line)..self.places.partition_point(|it| it.line <= line)
    }

    /// The tokens that a position in the debug information can mean: one, if it has a column.
    pub fn tokens_at(&self, line: u32, column: u32) -> Option<Range<usize>> {
        let mut tokens = self.tokens_on(line);
        if column > 0 && self.has_columns {
            let before = self.places[tokens.clone()].partition_point(|place| place.column <= column);
            let token = tokens.nth(before.saturating_sub(1))?;
            return Some(token..token + 1);
        }
        let mut telling = tokens.clone().filter(|&token| !self.places[token].is_delimiter);
        match telling.next() {
            Some(first) => Some(first..telling.next_back().unwrap_or(first) + 1),
            None => (!tokens.is_empty()).then_some(tokens),
        }
    }

    /// Whether the token is the name in a call of a function or a macro.
    pub fn is_call(&self, token: usize) -> bool {
        self.places[token].is_call
    }

    /// The statements that start among these tokens.
    pub fn statements_in(&self, tokens: Range<usize>) -> &[Statement] {
        let before = |token| self.statements.partition_point(|statement| statement.start < token);
        self.statements.get(before(tokens.start)..before(tokens.end)).unwrap_or_default()
    }

    pub fn starts_loop(&self, token: usize) -> bool {
        self.loops().binary_search_by_key(&token, |found| found.extent.start).is_ok()
    }

    /// The loops that start on a line or have their test on it.
    pub fn loops_on(&self, line: u32) -> Vec<usize> {
        let tokens = self.tokens_on(line);
        let mut found: Vec<_> = tokens.clone().filter_map(|token| self.loops_around(token).next()).collect();
        found.sort_unstable();
        found.dedup();
        found.retain(|&index| {
            let SourceLoop { extent, head, .. } = &self.loops()[index];
            tokens.contains(&extent.start) || (head.start < tokens.end && tokens.start < head.end)
        });
        found
    }

    /// The loops around a token, from the inside out.
    pub fn loops_around(&self, token: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.loops.innermost[token].map(|it| it as usize), |&it| {
            self.loops()[it].parent
        })
    }

    /// Whether the token is in the test of an `if`, a `switch` or a `?:`.
    pub fn is_in_test(&self, token: usize) -> bool {
        self.loops.in_test[token]
    }

    pub fn function_at(&self, token: usize) -> Option<usize> {
        let index = self.functions.partition_point(|function| function.extent.end <= token);
        self.functions.get(index)?.extent.contains(&token).then_some(index)
    }

    /// The loops in a function.
    pub fn loops_in(&self, function: usize) -> Range<usize> {
        let extent = &self.functions[function].extent;
        let before = |token| self.loops().partition_point(|found| found.extent.start < token);
        before(extent.start)..before(extent.end)
    }

    /// These functions, and those that they call by way of functions that `accept` takes.
    pub fn reached_from(
        &self,
        roots: impl IntoIterator<Item = usize>,
        accept: impl Fn(usize) -> bool,
    ) -> BTreeSet<usize> {
        let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(function) = pending.pop() {
            if found.insert(function) {
                pending.extend(
                    self.functions[function].callees.iter().copied().filter(|&callee| accept(callee)),
                );
            }
        }
        found
    }

    /// Whether two functions differ only in the names of their variables.
    pub fn are_alike(&self, function: usize, other: usize) -> bool {
        self.function_shapes[function] == self.function_shapes[other]
    }

    /// The other loops that are written like this one, which the compiler may have given the same code.
    pub fn twins(&self, index: usize) -> impl Iterator<Item = usize> {
        (0..self.loops().len())
            .filter(move |&other| other != index && self.loop_shapes[other] == self.loop_shapes[index])
    }
}
