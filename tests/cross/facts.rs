//! Facts and pragmas on compiled programs, held against simulated runs.

use serde_json::Value;

use crate::common::toolchain::{Compiler, Program, Target, output_of};
use crate::common::{Outcome, stayput};

const PRAGMAS: &str = include_str!("programs/pragmas.c");
const FACTS: &str = include_str!("programs/facts.c");

fn analyze(program: &Program, entry: &str, options: &[&str]) -> Outcome {
    stayput(&[&["analyze", &program.elf, "--entry", entry, "--json"], options].concat())
}

fn simulate(program: &Program, entry: &str, options: &[&str]) -> Value {
    stayput(&[&["simulate", &program.elf, "--entry", entry, "--before", "setup", "--json"], options].concat())
        .json(0)
}

/// Checks that the run breaks nothing and stays within the bound, if there is one.
#[track_caller]
fn sound_bound(program: &Program, entry: &str, options: &[&str], case: &str) -> Option<u64> {
    let run = simulate(program, entry, options);
    assert_eq!(run["broken_facts"], serde_json::json!([]), "{case}");
    let outcome = analyze(program, entry, options);
    let bound = outcome.json(if outcome.status == 3 { 3 } else { 0 })["wcet"]["cycles"].as_u64();
    assert!(bound.is_none_or(|bound| bound >= run["cycles"].as_u64().unwrap()), "{case}: {bound:?} {run}");
    bound
}

#[test]
#[ignore = "needs Clang"]
fn an_inner_loop_whose_branch_has_the_outer_line_does_not_get_the_outer_pragma() {
    // The assembly is the inner loop, as GCC leaves it for A32.
    let source = r#"volatile int limit = 40, more, sink; void setup(void) {}
    void task(void) {
        __asm__ volatile("1: .loc 1 7; subs %0, #1; .loc 1 5; " BETWEEN "; beq 2f\n"
                         ".loc 1 7; nop; b 1b; 2: .loc 1 8" :: "r"(limit)); return;
        _Pragma("loopbound min 0 max 2") while (more) {
            _Pragma("loopbound min 0 max 40")
            for (int round = limit; round; round--) sink = 1;
        }
    }"#;
    for between in [r#"-DBETWEEN="addeq r12, #1""#, r#"-DBETWEEN="nop""#] {
        let program = Program::build(
            Compiler::Clang,
            Target::A32,
            &["-O1", "-gdwarf-4", between],
            &[("program.c", source)],
        );
        sound_bound(&program, "task", &[], between);
    }
}

#[test]
#[ignore = "needs Clang"]
fn a_comparison_tells_the_loop_of_a_branch_that_has_no_line_or_a_wrong_one() {
    // The assembly is the nest below it with the inner loop unrolled.
    let source = r#"volatile int limit = 40, more, sink; void setup(void) {}
    void task(void) {
        __asm__ volatile("1: .loc 1 7; cmp r1, #0; beq 2f; nop\n"
                         "2: .loc 1 5; subs %0, #1; .loc 1 " LINE "; bne 1b; .loc 1 8" :: "r"(limit)); return;
        _Pragma("loopbound min 0 max 40") for (int round = limit; round; round--) {
            _Pragma("loopbound min 0 max 2")
            while (more) sink = 1;
        }
    }"#;
    // GCC can give the outer loop's branch a line of the inner loop, and Clang none.
    for line in [r#"-DLINE="7""#, r#"-DLINE="0""#] {
        let options = ["-O1", "-gdwarf-4", line];
        let program = Program::build(Compiler::Clang, Target::CortexM4, &options, &[("program.c", source)]);
        assert!(sound_bound(&program, "task", &[], line).is_some(), "{line}");
    }
}

#[test]
#[ignore = "needs GCC and Clang for RISC-V and ARM"]
fn a_pragma_never_bounds_the_wrong_loop() {
    let bounded = [
        "plain",
        "inlined_in_condition",
        "one_line",
        "in_macro",
        "folded",
        "folded_unlike",
        "exit_in_macro",
        "swapped",
        "swapped_and_unrolled",
        "triangle",
    ];
    let others = [
        "unrolled",
        "merged",
        "merged_by_condition",
        "merged_by_goto",
        "merged_by_recursion",
        "folded_without_pragma",
        "goto_in_macro",
        "recursion_in_macro",
        "predicated",
        "shared_header",
        "restricted",
    ];
    for compiler in [Compiler::Gcc, Compiler::Clang] {
        for (target, level) in [
            (Target::Rv32, "-O0"),
            (Target::Rv32, "-O2"),
            (Target::CortexM4, "-Os"),
            (Target::CortexM4, "-O3"),
        ] {
            let program = Program::build(compiler, target, &[level], &[("program.c", PRAGMAS)]);
            let case = |entry| format!("{entry}, {compiler:?} {target:?} {level}");
            for entry in bounded {
                assert!(sound_bound(&program, entry, &[], &case(entry)).is_some(), "{}", case(entry));
            }
            for entry in others {
                let broken = &simulate(&program, entry, &[])["broken_facts"];
                assert_eq!(*broken, serde_json::json!([]), "{}", case(entry));
            }
        }
    }
}

#[test]
#[ignore = "needs GCC for RISC-V"]
fn a_run_reports_the_pragmas_that_it_breaks() {
    let source =
        PRAGMAS.replace("min 60 max 60", "min 0 max 59").replace("177*", "176*").replace("780*", "779*");
    let program = Program::from_c(Target::Rv32, &["-O0"], &source);
    for (entry, finding) in [("plain", "at least 60 times"), ("restricted", "by 1."), ("triangle", "by 1.")] {
        let broken = simulate(&program, entry, &[])["broken_facts"].to_string();
        assert!(broken.contains(finding), "{entry}: {broken}");
    }
}

/// `program.c:N` for the line of the fixture with this comment.
fn line(comment: &str) -> String {
    let index = FACTS.lines().position(|line| line.ends_with(&format!("/* {comment} */"))).unwrap();
    format!("program.c:{}", index + 1)
}

#[test]
#[ignore = "needs GCC for RISC-V and ARM"]
fn a_true_fact_gives_a_bound_and_a_run_reports_a_false_one() {
    // The entry, the fact, and what makes it true and false in place of the question mark.
    let cases = [
        ("looping", format!("[[loop]]\nat = '{}'\nmax = ?", line("inner")), "5", "4"),
        ("looping", format!("[[loop]]\nat = '{}'\ntotal = ?", line("inner")), "15", "14"),
        ("counting", "[[loop]]\nat = 'counting'\nmax = ?".to_owned(), "5", "4"),
        ("counting", "[[variable]]\nat = 'size'\nmin = 0\nmax = ?".to_owned(), "5", "4"),
        ("counting", format!("[[constraint]]\nholds = '{} <= ? * counting'", line("body")), "5", "4"),
        ("passing", "[[argument]]\nfunction = 'passing'\nindex = 0\nmin = ?\nmax = 9".to_owned(), "0", "1"),
        ("recursing", "[[recursion]]\nfunction = 'descend'\ndepth = ?".to_owned(), "5", "4"),
        ("calling", format!("[[call]]\nat = '{}'\ntargets = ['quick', ?]", line("call")), "'slow'", ""),
        ("jumping", format!("[[jump]]\nat = '{}'\ntargets = ['quick', ?]", line("jump")), "'slow'", ""),
        ("reading", "[[access]]\nat = PROBE\nwithin = '?'".to_owned(), "table", "size"),
        ("failing", "[[dead]]\nat = '?'".to_owned(), &*line("rare"), &*line("usual")),
        (
            "failing",
            "[[skip]]\nfunction = 'halt'\ncycles = 9\n[[skip]]\nfunction = 'slow'\ncycles = ?".to_owned(),
            "200",
            "5",
        ),
    ];
    for target in [Target::Rv32, Target::CortexM4] {
        let program = Program::from_c(target, &["-O0"], FACTS);
        let symbols = output_of(target.tool("nm").arg(&program.elf));
        let probe = format!("0x{}", &symbols.lines().find(|line| line.ends_with(" probe")).unwrap()[..8]);
        for (entry, fact, right, wrong) in &cases {
            let fact = fact.replace("PROBE", &probe);
            let case = format!("{target:?}: {fact}");
            let facts = program.write("facts.toml", &fact.replace('?', right));
            let options = ["--facts", &facts];
            let bound = sound_bound(&program, entry, &options, &case).expect(&case);
            let unaided = sound_bound(&program, entry, &[], &case);
            assert!(unaided.is_none_or(|unaided| bound < unaided), "{case}");
            assert!(
                analyze(&program, entry, &options).json(0)["assumptions"]
                    .to_string()
                    .contains("facts.toml:1"),
                "{case}"
            );
            program.write("facts.toml", &fact.replace('?', wrong));
            assert!(
                simulate(&program, entry, &options)["broken_facts"].to_string().contains("facts.toml"),
                "{case}"
            );
        }
    }
}

#[test]
#[ignore = "needs GCC for RISC-V"]
fn a_volatile_variable_does_not_keep_what_is_stored_in_it() {
    let program = Program::from_c(Target::Rv32, &["-O0"], FACTS);
    let calls_slow = |fact: &str| {
        let report = analyze(&program, "sharing", &["--facts", &program.write("facts.toml", fact)]).json(0);
        report["functions"].as_array().unwrap().iter().any(|function| function["name"] == "slow")
    };
    assert!(!calls_slow("[[volatile]]\nmemory = 'table'"));
    assert!(calls_slow("[[volatile]]\nmemory = 'size'"));
    assert!(calls_slow("[[volatile]]\nmemory = [0x2000_0000, 0x2000_0fff]"));
}

#[test]
#[ignore = "needs GCC for RISC-V"]
fn a_fact_that_matches_nothing_is_refused() {
    let program = Program::from_c(Target::Rv32, &["-O0"], FACTS);
    let cases = [
        (format!("[[loop]]\nat = '{}'\nmax = 1", line("call")), "no loop starts on this line"),
        ("[[loop]]\nat = 'progam.c:1'\nmax = 1".to_owned(), "did you mean `program.c`"),
        ("[[loop]]\nat = 'slow'\nmax = 1".to_owned(), "matches nothing"),
        (format!("[[call]]\nat = '{}'\ntargets = 'quick'", line("usual")), "matches nothing"),
        ("[[skip]]\nfunction = 'hlat'\ncycles = 1".to_owned(), "did you mean `halt`"),
        ("[[constraint]]\nholds = 'nowhere <= 1'".to_owned(), "no marker or function"),
        ("[[variable]]\nat = 'table'\nmin = 0\nmax = 1".to_owned(), "1, 2 or 4 bytes"),
    ];
    for (fact, cause) in cases {
        let facts = program.write("facts.toml", &fact);
        analyze(&program, "failing", &["--facts", &facts]).assert_refused(&["facts.toml:", cause]);
    }
}

#[test]
#[ignore = "needs GCC and Clang for RISC-V"]
fn a_source_is_read_as_it_is_saved_unless_it_has_changed() {
    for compiler in [Compiler::Gcc, Compiler::Clang] {
        let program = Program::build(compiler, Target::Rv32, &["-O2"], &[("program.c", PRAGMAS)]);
        let bound = |options: &[&str]| analyze(&program, "plain", options).json(0)["wcet"]["cycles"].clone();
        let (clean, path) = (bound(&[]), program.directory().join("program.c"));
        let windows = format!("\u{feff}{}", PRAGMAS.replace('\n', "\r\n"));
        for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
            std::fs::write(&path, bytes).unwrap();
            assert_eq!(bound(&[]), clean);
        }

        program.write("program.c", &format!("\n{PRAGMAS}"));
        assert!(analyze(&program, "plain", &[]).json(3).to_string().contains("has changed"), "{compiler:?}");

        let moved = program.directory().join("new place");
        program.write("new place/program.c", PRAGMAS);
        assert_eq!(
            bound(&["--remap", &format!("{}={}", program.directory().display(), moved.display())]),
            clean
        );
    }
}

#[test]
#[ignore = "needs GCC and Clang for RISC-V and ARM"]
fn a_discarded_function_lends_no_lines_to_code_at_address_zero() {
    let task = "volatile int ready;\nvoid task(int *p) {\nwhile (*p) ready = *p++;\n}\n";
    let unused = format!(
        "extern volatile int ready;\nvoid unused(void) {{\n{}}}\n",
        "_Pragma(\"loopbound min 1 max 1\") while (ready) ready = 2;\n".repeat(9)
    );
    let script = "SECTIONS { . = 0; .text : { KEEP(*(.text.task)) *(.text*) } . = 0x20000000; .bss : { *(.*bss*) } /DISCARD/ : { *(.ARM.exidx*) } }";
    for (compiler, target, version) in [
        (Compiler::Gcc, Target::CortexM4, "-gdwarf-4"),
        (Compiler::Gcc, Target::Rv32, "-gdwarf-5"),
        (Compiler::Clang, Target::CortexM4, "-gdwarf-5"),
    ] {
        let options = ["-O1", version, "-ffunction-sections", "-Wl,--gc-sections", "-Tzero.ld"];
        let program = Program::build(
            compiler,
            target,
            &options,
            &[("unused.c", &unused), ("task.c", task), ("zero.ld", script)],
        );
        let unresolved = analyze(&program, "task", &[]).json(3)["unresolved"].to_string();
        assert!(
            unresolved.contains("task.c:3") && !unresolved.contains("unused.c"),
            "{compiler:?} {target:?}: {unresolved}"
        );
    }
}
