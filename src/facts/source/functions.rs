//! Finds the functions of a source file, and the cycles in them that are no loop statements.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use super::lexer::{Kind, Token};
use super::loops::Loops;
use super::macros::MacroWords;
use super::syntax::Syntax;
use crate::graph::components;

#[derive(Clone, Debug)]
pub(crate) struct SourceFunction {
    pub name: String,
    /// The tokens from its name to its closing brace.
    pub extent: Range<usize>,
    pub body: Range<usize>,
    pub parameters: usize,
    /// The last of the calls by which it recurses and that the compiler may turn into jumps.
    pub last_recursion: Option<usize>,
    /// The calls of functions from other files that may be its last act.
    pub last_foreign_calls: Vec<Range<usize>>,
    pub has_goto_cycle: bool,
    /// Whether a pragma or an attribute may overrule the compiler's options for it.
    pub sets_optimisation: bool,
    /// Whether a function of the file calls it.
    pub is_called: bool,
    /// The functions of the file that it calls.
    pub callees: Vec<usize>,
    pub pointer_calls: Vec<PointerCall>,
}

/// A call of something that is no function of the file.
#[derive(Clone, Debug)]
pub(crate) struct PointerCall {
    /// From the last token of what is called to the end of the arguments.
    pub tokens: Range<usize>,
    /// A name from outside the function, which may as well be that of a function or a macro.
    pub global: Option<String>,
}

pub(super) fn find_functions(syntax: &Syntax<'_>) -> Vec<SourceFunction> {
    let mut functions = Vec::new();
    // The latest name before parentheses, and what the declaration has had so far.
    let (mut name, mut has_parameters, mut has_value) = (None, false, false);
    let mut at = 0;
    while let Some(token) = syntax.tokens.get(at) {
        let mut next = syntax.after(at);
        // In the old style the parameters' declarations stand before the body.
        let is_body = || (has_parameters && !has_value) || (at > 0 && syntax.is(at - 1, ";"));
        match (token.text, name) {
            (b"{", Some(start)) if is_body() => functions.push(SourceFunction {
                name: Token::string(&syntax.tokens[start]),
                extent: start..next,
                body: at..next,
                parameters: count_parameters(syntax, start),
                last_recursion: None,
                last_foreign_calls: Vec::new(),
                has_goto_cycle: false,
                sets_optimisation: false,
                is_called: false,
                callees: Vec::new(),
                pointer_calls: Vec::new(),
            }),
            // A namespace or a class can hold functions.
            (b"{", _) if !has_value => next = at + 1,
            (b"=", _) => has_value = true,
            (b"operator", _) => {
                next = (next..syntax.tokens.len()).find(|&at| syntax.is(at, "(")).unwrap_or(usize::MAX);
                (name, has_parameters) = (Some(at), true);
            }
            _ if syntax.names_function(at) => (name, has_parameters) = (Some(at), true),
            _ => {}
        }
        if token.is_any(&[";", "{", "}"]) {
            (has_parameters, has_value) = (false, false);
            name = name.filter(|_| token.is(";"));
        }
        at = next;
    }
    functions
}

fn count_parameters(syntax: &Syntax<'_>, name: usize) -> usize {
    let (first, end) = (name + 2, syntax.after_head(name));
    if syntax.is(first + usize::from(syntax.is(first, "void")), ")") {
        return 0;
    }
    let inside = std::iter::successors(Some(first), |&at| Some(syntax.after(at))).take_while(|&at| at < end);
    1 + inside.filter(|&at| syntax.is(at, ",")).count()
}

/// Notes the functions that have GCC's `optimize` in their definitions. Anywhere else it can mean `all`.
pub(super) fn mark_optimised(syntax: &Syntax<'_>, mut all: bool, functions: &mut [SourceFunction]) {
    let mut pending = false;
    for (at, token) in syntax.tokens.iter().enumerate() {
        pending |= token.names_optimisation();
        if pending && token.is_any(&[";", "{", "}"]) {
            match functions.binary_search_by_key(&at, |function| function.body.start) {
                Ok(index) => functions[index].sets_optimisation = true,
                Err(_) => all = true,
            }
            pending = false;
        }
    }
    functions.iter_mut().for_each(|function| function.sets_optimisation |= all);
}

/// The words that the token can stand for, if it is a macro.
fn hidden_words<'a>(syntax: &Syntax<'a>, macros: &'a MacroWords, at: usize) -> FxHashSet<&'a [u8]> {
    macros.of(syntax.tokens.get(at..syntax.after_head(at)).unwrap_or_default())
}

/// Notes the backward `goto`s in the functions and in the loops that they overlap.
pub(super) fn mark_goto_cycles(
    syntax: &Syntax<'_>,
    macros: &MacroWords,
    functions: &mut [SourceFunction],
    loops: &mut Loops,
) {
    for function in functions {
        let mut labels = FxHashMap::default();
        for at in function.body.clone().filter(|&at| syntax.is_label(at) && syntax.starts_statement(at)) {
            labels.entry(syntax.tokens[at].text).or_insert(at);
        }
        // The span of all cycles, as forward jumps can join them up.
        let mut cycle: Option<Range<usize>> = None;
        for at in function.body.clone() {
            let words = hidden_words(syntax, macros, at);
            let target = if syntax.is(at, "goto") {
                syntax.tokens.get(at + 1).and_then(|label| labels.get(label.text))
            } else if words.contains(&b"goto"[..]) {
                words.iter().filter_map(|word| labels.get(word)).min()
            } else {
                continue;
            };
            // A label that is computed, or that a macro sets, can be anywhere.
            let target = target.copied().unwrap_or(function.body.start);
            if target < at {
                cycle = Some(cycle.map_or(target, |cycle| cycle.start.min(target))..at + 1);
            }
        }
        let Some(cycle) = cycle else { continue };
        function.has_goto_cycle = true;
        let first = loops.all.partition_point(|it| it.extent.start < function.body.start);
        for found in loops.all[first..].iter_mut().take_while(|it| it.extent.start < cycle.end) {
            found.meets_goto_cycle = found.extent.end > cycle.start;
        }
    }
}

/// Notes which functions are called, and which recurse by calls that may be their last act.
pub(super) fn mark_calls(
    syntax: &Syntax<'_>,
    macros: &MacroWords,
    functions: &mut [SourceFunction],
    loops: &Loops,
) {
    // Conditionals can leave a name several definitions.
    let mut by_name = FxHashMap::<_, Vec<_>>::default();
    for (index, function) in functions.iter().enumerate() {
        by_name.entry(syntax.tokens[function.extent.start].text).or_default().push(index);
    }
    let mentions = (0..syntax.tokens.len()).filter(|&at| syntax.is_operand(at));
    let mentioned: BTreeSet<_> = mentions.map(|at| syntax.tokens[at].text).collect();
    let pointed_to = mentioned.iter().filter_map(|name| by_name.get(name)).flatten();
    // One more caller stands for all pointers.
    let any_pointer = functions.len();
    let mut last_callees = vec![Vec::new(); any_pointer];
    last_callees.push(pointed_to.map(|&callee| (callee, 0)).collect());
    let may_be_last = |at: usize| {
        loops.innermost[at]
            .map(|it| &loops.all[it as usize])
            .is_none_or(|around| around.breaks || around.leaves)
    };
    let is_declared =
        |call: &&PointerCall| call.global.as_ref().is_none_or(|name| mentioned.contains(name.as_bytes()));
    for caller in 0..functions.len() {
        functions[caller].pointer_calls = pointer_calls(syntax, &functions[caller], &by_name);
        let through_pointers =
            functions[caller].pointer_calls.iter().filter(is_declared).map(|call| call.tokens.start);
        last_callees[caller]
            .extend(through_pointers.filter(|&at| may_be_last(at)).map(|at| (any_pointer, at)));
        for at in functions[caller].body.clone() {
            let named = syntax.is_call(at).then_some(syntax.tokens[at].text);
            if named.is_some_and(|name| !by_name.contains_key(name)) && may_be_last(at) {
                functions[caller].last_foreign_calls.push(at..syntax.after_head(at));
            }
            let words = hidden_words(syntax, macros, at).into_iter().chain(named);
            for &callee in words.filter_map(|word| by_name.get(word)).flatten() {
                functions[callee].is_called = true;
                functions[caller].callees.push(callee);
                last_callees[caller].extend(may_be_last(at).then_some((callee, at)));
            }
        }
    }
    let callees = |caller: usize| last_callees[caller].iter().map(|&(callee, _)| callee);
    for mut component in components(last_callees.len(), 0..last_callees.len(), callees) {
        component.sort_unstable();
        for &member in component.iter().filter(|&&member| member != any_pointer) {
            let calls =
                last_callees[member].iter().filter(|(callee, _)| component.binary_search(callee).is_ok());
            functions[member].last_recursion = calls.map(|&(_, at)| at).max();
        }
    }
}

fn pointer_calls(
    syntax: &Syntax<'_>,
    function: &SourceFunction,
    defined: &FxHashMap<&[u8], Vec<usize>>,
) -> Vec<PointerCall> {
    let variables: FxHashSet<_> = function
        .extent
        .clone()
        .filter(|&at| syntax.is_operand(at))
        .map(|at| syntax.tokens[at].text)
        .collect();
    let call = |at: usize| {
        let (token, arguments) = (&syntax.tokens[at], syntax.after(at));
        let is_member = syntax.is(at - 1, ".") || syntax.is(at - 1, ">") && syntax.is(at - 2, "-");
        let global = match token.text {
            _ if !syntax.is(arguments, "(") => return None,
            b"[" => None,
            // Other parentheses before parentheses are a cast or the head of a statement.
            b"(" if syntax.tokens[at - 1].is_any(&["if", "while"]) => return None,
            b"(" if syntax.is(at + 1, "*") || syntax.is_call(at - 1) => None,
            b"(" if (at..arguments).any(|inside| syntax.is(inside, "?")) => None,
            _ if !syntax.is_call(at) => return None,
            _ if is_member => None,
            name if defined.contains_key(name) => return None,
            name => (!variables.contains(name)).then(|| token.string()),
        };
        Some(PointerCall { tokens: arguments - 1..syntax.after(arguments), global })
    };
    function.body.clone().skip(1).filter_map(call).collect()
}

/// Equal for code that differs only in the names of its variables.
pub(super) fn shape(tokens: &[Token<'_>]) -> u64 {
    let mut hasher = FxHasher::default();
    let mut names = FxHashMap::default();
    for (index, token) in tokens.iter().enumerate() {
        let is_applied = index > 0 && tokens.get(index + 1).is_some_and(|next| next.is("("));
        if token.kind == Kind::Word && !is_applied {
            let fresh = names.len();
            names.entry(token.text).or_insert(fresh).hash(&mut hasher);
        } else {
            token.text.hash(&mut hasher);
        }
    }
    hasher.finish()
}
