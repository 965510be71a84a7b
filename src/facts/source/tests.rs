//! The scanner on small sources.

use std::path::Path;

use super::{Bound, LoopKind, Source};
use crate::error::Result;

const HEADER: &str = "#ifndef CLEAR_H\n#define CLEAR_H
    #define CLEAR(a) _Pragma(\"loopbound min 4 max 4\") for (i = 0; i < 4; i++) a[i] = 0\n#endif\n";

fn try_scan(text: &str) -> Result<Source> {
    let read_header = |path: &Path| (path == Path::new("src/clear.h")).then(|| HEADER.into());
    Source::scan(Path::new("src/a.c"), text.as_bytes(), &read_header)
}

/// Scans the body of a function. `@7` stands for a pragma with that bound.
fn scan(body: &str) -> Source {
    let pragma = |part: &str| format!("_Pragma(\"loopbound min 0 max {}\"){}", &part[..1], &part[1..]);
    let mut parts = body.split('@');
    let body = parts.next().unwrap().to_owned() + &parts.map(pragma).collect::<String>();
    try_scan(&format!("void f(void) {{\n{body}\n}}\n")).unwrap()
}

/// A digit for each loop with a bound, `-` for one without, and `?` for a doubtful pragma.
fn bounds(body: &str) -> String {
    let symbol = |bound| match bound {
        Bound::Stated { max, .. } => max.to_string(),
        Bound::Missing => "-".to_owned(),
        Bound::Doubtful(_) => "?".to_owned(),
    };
    scan(body).loops().iter().map(|found| symbol(found.bound)).collect()
}

#[test]
fn a_pragma_bounds_the_loop_right_after_it() {
    let cases = [
        ("@1 for (;;) @2 while (a) do x(); while (b);", "12-"),
        ("#pragma loopbound min 1 \\\n max 0x9 // nine\n#pragma GCC unroll 2\nwhile (a);", "9"),
        ("  #  pragma LOOPBOUND MAX 3\nagain: while (a);", "3"),
        ("@1 x = 0; while (a);", "-"),
        ("@3 do { @4 do x(); while (a); } while (b); while (c);", "34-"),
        ("do { while (a); } while (0);", "-"),
        ("/* @1 */ while (a); // @2 \\\n @3\n while (b); puts(\"while (c)\");", "--"),
    ];
    for (body, expected) in cases {
        assert_eq!(bounds(body), expected, "{body}");
    }
}

#[test]
fn a_pragma_counts_only_where_it_is_sure_to_be_compiled() {
    let cases = [
        ("#if 0\n@1\n#endif\nwhile (a);", "-"),
        ("#if (0)\nit's @1\n#if 1\n@2\n#endif\n#else\n@3\n#endif\nwhile (a);", "3"),
        ("#if 1\n@1\n#elif X\n@8\n#else\n@9\n#endif\nwhile (a);", "1"),
        ("#if 0 && X\n@1\n#endif\nwhile (a);", "-"),
        ("#if 0 && X || Y\n@1\n#endif\nwhile (a);", "?"),
        ("#ifdef SMALL\n@1\n#endif\nwhile (a);", "?"),
        ("#ifdef SMALL\n@1\n#else\n@5\n#endif\nwhile (a);", "5"),
        ("#if A\n@1\n#elif B\n#else\n@5\n#endif\nwhile (a);", "?"),
        ("#ifdef A\n@1 while (a);\n#else\n@2 while (b);\n#endif", "12"),
        ("#ifdef A\n@1 while (a) {\n#else\n@2 while (b) {\n#endif\n} @3 while (c);", "?3"),
    ];
    for (body, expected) in cases {
        assert_eq!(bounds(body), expected, "{body}");
    }
}

#[test]
fn a_macro_has_a_bound_only_if_it_holds_one_loop() {
    let cases = [
        ("#include \"clear.h\"\nCLEAR(a);", "4"),
        ("#define WAIT do { while (a); } while (0)\n@2 WAIT; WAIT;", "2-"),
        ("#define EACH(i) for (i = 0; i < n; i++)\n@2 EACH(i) @3 EACH(j) x();", "23"),
        ("#define TWO @1 while (a) INNER\n#define INNER while (b)\nTWO;", "?"),
        ("#define M @1 while (a)\n#undef M\n#define M while (b)\nM;", "-"),
        ("#ifdef A\n#define M @1 while (a)\n#else\n#define M while (b)\n#endif\nM;", "-"),
        ("#define M(x) @1 while (a) { x }\nM(while (b););", "?-"),
        ("@1 UNKNOWN(i) { x(); }", "?"),
        ("@1 while (a) UNKNOWN(i) if (b) x();", "1-"),
        ("#ifndef M\n#define M @1 while (a)\n#endif\nM;", "-"),
        ("#ifdef A\n#include \"clear.h\"\n#endif\nCLEAR(a);", "-"),
    ];
    for (body, expected) in cases {
        assert_eq!(bounds(body), expected, "{body}");
    }
}

#[test]
fn loops_end_where_their_statements_do() {
    let source = scan(
        "for (i = 0; i < n; i++)
           if (a) x();
           else switch (b) { case 1: while (c) break; break; }
         do
           if (d) return;
         while (e);
         FOREVER { break; }",
    );
    let describe = |it: &super::SourceLoop| {
        let lines = (source.line_of(it.extent.start), source.line_of(it.extent.end - 1));
        (it.kind, lines, it.parent, it.counting.has_counter, it.breaks, it.leaves)
    };
    let expected = [
        (LoopKind::TestFirst, (2, 4), None, true, false, false),
        (LoopKind::TestFirst, (4, 4), Some(0), false, true, false),
        (LoopKind::TestLast, (5, 7), None, false, false, true),
        (LoopKind::Macro, (8, 8), None, false, true, false),
    ];
    assert_eq!(Vec::from_iter(source.loops().iter().map(describe)), expected);
}

#[test]
fn a_for_counts_plainly_only_if_nothing_else_steers_it() {
    // Whether it has a counter, is plain, and restarts.
    let cases = [
        ("for (int i = 0; i < n; i++) a[i] = i == 3;", [true, true, true]),
        ("for (i = LAST; 0 <= i; i = i - 2);", [true, true, true]),
        ("for (m = (uint8_t)sizeof(int), k = n; m; m >>= 1);", [true, true, true]),
        ("#define REST n\nfor (i = REST; 0 <= i; --i);", [true, true, false]),
        ("for (i = n - 1; 0 <= i; --i);", [true, true, false]),
        ("for (; p != end; p += 2);", [true, true, false]),
        ("for (i = 0; i < n && more; i++);", [true, false, false]),
        ("for (i = 0; i < n; i++) while (a[i]) ++i;", [true, false, false]),
        ("for (s = STATUS; s != 0; s = STATUS);", [true, false, false]),
        ("for (p = s; *p; p++);", [true, false, false]),
        ("for (p = s; p; p = next(p));", [true, false, false]),
        ("for (i = 0; more; i++);", [false; 3]),
    ];
    for (body, expected) in cases {
        let it = scan(body).loops()[0].counting;
        assert_eq!([it.has_counter, it.is_plain, it.restarts], expected, "{body}");
    }
}

#[test]
fn an_optimisation_that_the_source_sets_is_noticed() {
    let cases = [
        ("// optimize", [false, false]),
        ("__attribute__((optimize(\"O3\")))", [true, false]),
        ("void g(void) __attribute__((__optimize__(3)));", [true, true]),
        ("#pragma GCC optimize (\"O3\")", [true, true]),
        ("_Pragma(\"GCC optimize 3\")", [true, true]),
    ];
    for (before, expected) in cases {
        let source = try_scan(&format!("{before}\nvoid f(void) {{}} void g(void) {{}}\n")).unwrap();
        assert_eq!(
            Vec::from_iter(source.functions.iter().map(|it| it.sets_optimisation)),
            expected,
            "{before}"
        );
    }
}

#[test]
fn cycles_that_are_no_loops_are_found() {
    let source = try_scan(
        "int table[] = { 1, 2 };
         int even(int n) { return n == 0 || odd(n - 1); }
         int odd(n) int n; { return n && even(n - 1); }
         namespace x { void walk(int n) { while (n--) { walk(n); x(); } } }
         void __attribute__((cold)) retry() { while (a); again: while (b); if (c) goto again; }",
    )
    .unwrap();
    let found =
        source.functions.iter().map(|it| (it.name.as_str(), it.last_recursion.is_some(), it.has_goto_cycle));
    let expected =
        [("even", true, false), ("odd", true, false), ("walk", false, false), ("retry", false, true)];
    assert_eq!(Vec::from_iter(found), expected);
    assert_eq!(Vec::from_iter(source.loops().iter().map(|it| it.meets_goto_cycle)), [false, false, true]);
}

#[test]
fn markers_restrictions_and_entry_points_find_their_places() {
    let source = try_scan(
        "void _Pragma(\"entrypoint\") task(void) {
         #pragma marker the-call
           { f(); }
           _Pragma(\"flowrestriction 1*f <= 6*the-call\")
           _Pragma(\"loopbound min 3 max 2\")
           _Pragma(\"marker nothing\")
         }",
    )
    .unwrap();
    assert_eq!(source.entry_points, ["task"]);
    let [marker] = &source.markers[..] else { panic!("{:?}", source.markers) };
    assert_eq!(
        (marker.name.as_str(), source.line_of(source.statements[marker.statement].start)),
        ("the-call", 3)
    );
    assert_eq!(source.restrictions[0].text, "1*f <= 6*the-call");
    assert_eq!(Vec::from_iter(source.problems.iter().map(|&(line, _)| line)), [5, 6]);
}

#[test]
fn sources_past_the_limits_are_refused() {
    let cases = [
        (format!("void f() {}", "{".repeat(100_000)), "brackets nest deeper"),
        (format!("void f() {{ {}; }}", "while (a) ".repeat(100_000)), "loops nest deeper"),
        ("#if A\n".repeat(100_000), "conditionals nest deeper"),
        ("void f() { (; }".to_owned(), "no partner"),
        ("#line 7\n".to_owned(), "renumbers"),
    ];
    for (text, cause) in cases {
        assert!(try_scan(&text).unwrap_err().to_string().contains(cause), "{cause}");
    }
    assert_eq!(scan(&format!("{} x();", "if (a) y(); else ".repeat(10_000))).statements.len(), 20_001);
}

#[test]
fn random_text_never_panics() {
    const PIECES: [&str; 44] = [
        "for",
        "while",
        "do",
        "if",
        "else",
        "switch",
        "case",
        "default",
        "goto",
        "return",
        "break",
        "operator",
        "constexpr",
        "f",
        "M",
        "0",
        ";",
        ";",
        ":",
        "=",
        "()",
        "(;;)",
        "(0)",
        "(do)",
        "(a;b)",
        "{}",
        "{ do }",
        "{ for }",
        "[]",
        "\n#if A\n",
        "\n#if 0\n",
        "\n#else\n",
        "\n#endif\n",
        "\n#define M ",
        "\n",
        "\\",
        "\"",
        "/*",
        "R\"",
        "_Pragma",
        "_Pragma(\"marker m\")",
        "_Pragma(\"loopbound max 1\")",
        "_Pragma(\"entrypoint\")",
        "_Pragma(\"flowrestriction f <= m\")",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut loops = 0;
    for _ in 0..20_000 {
        let mut piece = |most| {
            Vec::from_iter((0..rng.usize(..most)).map(|_| PIECES[rng.usize(..PIECES.len())])).join(" ")
        };
        let Ok(source) = try_scan(&format!("{} f() {{ {} }} {}", piece(3), piece(14), piece(3))) else {
            continue;
        };
        for (index, found) in source.loops().iter().enumerate() {
            assert!(source.loops_on(source.line_of(found.extent.start)).contains(&index));
            assert!(source.twins(index).all(|twin| twin != index));
            loops += 1;
        }
    }
    assert!(loops > 5000, "{loops}");
}
