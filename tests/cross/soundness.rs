//! `stayput check` on the code that the campaign has shown to be hard.

use crate::common::stayput;
use crate::common::toolchain::{Compiler, Program, Target};

const TRAPS: &str = include_str!("programs/traps.c");

#[test]
#[ignore = "needs cross compilers"]
fn each_trap_gets_a_bound_that_its_runs_confirm() {
    let entries = TRAPS.lines().filter_map(|line| line.strip_prefix("TRAP(")?.strip_suffix(')'));
    let mut problems = Vec::new();
    for target in [Target::Rv32, Target::CortexM0, Target::CortexM4, Target::A32] {
        for (compiler, level) in [(Compiler::Gcc, "-O0"), (Compiler::Gcc, "-O2"), (Compiler::Clang, "-Os")] {
            let program = Program::build(compiler, target, &[level], &[("traps.c", TRAPS)]);
            for entry in entries.clone() {
                let outcome = stayput(&[
                    "check",
                    &program.elf,
                    "--entry",
                    entry,
                    "--sp",
                    if entry.starts_with("callee") { "any" } else { "0x30000000" },
                    "--runs",
                    "12",
                    "--random-data",
                ]);
                if outcome.status != 0 {
                    problems.push(format!(
                        "{compiler:?} {target:?} {level}: {}{}",
                        outcome.stderr, outcome.stdout
                    ));
                }
            }
        }
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

#[test]
#[ignore = "needs cross compilers"]
fn data_is_not_taken_for_a_saved_register() {
    let sources = [("stack.c", include_str!("programs/misleading/stack.c"))];
    for (compiler, target, level) in
        [(Compiler::Gcc, Target::Rv32, "-O2"), (Compiler::Clang, Target::CortexM4, "-Oz")]
    {
        let program = Program::build(compiler, target, &[level], &sources);
        for entry in ["tail_call", "pushed_array", "outlined_arguments", "outlined_pointer"] {
            let outcome =
                stayput(&["check", &program.elf, "--entry", entry, "--sp", "0x30000000", "--runs", "1"]);
            assert_eq!(outcome.status, 0, "{entry}, {compiler:?}: {}", outcome.stdout);
        }
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn a_true_fact_is_used_only_where_it_stays_true() {
    let depths = "recursion = [{function = 'flush', depth = 1}, {function = 'put', depth = 2}]";
    let cases = [
        ("-O3", "split_loop", "", 0),
        ("-O3", "split_loop", "loop = [{at = 'facts.c:11', total = 100}]", 0),
        ("-O1", "two_loops", "loop = [{at = 'two_loops', total = 100}]", 0),
        ("-O0", "marked_block", "", 0),
        ("-O0", "marked_nothing", "", 0),
        ("-O2", "hoisted_call", "", 0),
        ("-O2", "inlined_loop", "loop = [{at = 'inlined_loop', max = 4}]", 0),
        ("-O2", "folded", "dead = [{at = 'on_fault'}]", 2),
        ("-O2", "volatile_member", "variable = [{at = 'status', bytes = 4, min = 0, max = 4}]", 3),
        ("-O2", "summary_under_a_recursion", depths, 0),
    ];
    let sources = [("facts.c", include_str!("programs/misleading/facts.c"))];
    for (level, entry, facts, status) in cases {
        let program = Program::build(Compiler::Gcc, Target::Rv32, &[level], &sources);
        let facts = program.write("facts.toml", &format!("format = 1\n{facts}"));
        let outcome =
            stayput(&["check", &program.elf, "--entry", entry, "--sp", "0x30000000", "--facts", &facts]);
        assert_eq!(outcome.status, status, "{entry}: {}{}", outcome.stderr, outcome.stdout);
    }
}

const OPAQUE: &str = r#"
volatile unsigned port;
unsigned (*hook)(unsigned);
__attribute__((noinline)) unsigned slow(unsigned a) { for (int i = 0; i < 5; i++) port = a; return a; }
void setup(void) { hook = slow; }
unsigned calls(unsigned a) { return hook(a) + 1; }
unsigned jumps(unsigned a) { return hook(a); }
unsigned waits(unsigned a) { __asm__ volatile("wfi"); return a; }
unsigned skips(unsigned a) { port = slow(a); return slow(2); }
unsigned times;
void ranged(unsigned n) { for (n += times; n; n--) port = n; }
"#;

#[test]
#[ignore = "needs cross compilers"]
fn a_run_is_followed_past_code_that_is_not_analysed() {
    for target in [Target::Rv32, Target::CortexM4] {
        let program = Program::from_c(target, &["-O2"], OPAQUE);
        let check = |entry, facts: &str, status| {
            let facts = program.write("facts.toml", facts);
            let options = ["--before", "setup", "--random-data", "--facts", &facts, "--json"];
            stayput(&[&["check", &program.elf, "--entry", entry], &options[..]].concat()).json(status)
        };
        for entry in ["calls", "waits"] {
            let report = check(entry, "", 3);
            assert!(report["runs"][1]["cycles"].is_u64() && report["unresolved"][1].is_null(), "{report}");
        }
        assert_eq!(check("jumps", "", 3)["runs"][0]["followed_until"]["function"], "jumps");
        check("skips", "[[skip]]\nfunction = 'slow'\ncycles = 200", 0);
        check("skips", "[[skip]]\nfunction = 'slow'\ncycles = 3", 1);
        let argument = "[[argument]]\nfunction = 'ranged'\nindex = 0\nmin = 2\nmax = 9";
        check("ranged", &format!("{argument}\n[[variable]]\nat = 'times'\nmin = 0\nmax = 5"), 0);
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn a_fact_about_one_line_does_not_cover_a_call_that_is_merged_into_it() {
    let source = include_str!("programs/misleading/facts.c");
    let line = |text| source.lines().position(|line| line.trim() == text).unwrap() + 1;
    let [first, second] = ["on_few();", "on_none();"].map(|call| format!("facts.c:{}", line(call)));
    let analyze = |level, places: &[&str], status| {
        let program = Program::build(Compiler::Gcc, Target::Rv32, &[level], &[("facts.c", source)]);
        let facts = places.iter().map(|at| format!("[[call]]\nat = '{at}'\ntargets = ['square']\n"));
        let facts = program.write("facts.toml", &facts.collect::<String>());
        stayput(&["analyze", &program.elf, "--entry", "merged_calls", "--facts", &facts, "--json"])
            .json(status)
    };
    let report = analyze("-Os", &[&second], 3);
    assert!(report["unresolved"][0]["fact"].as_str().unwrap().contains(&first), "{report}");
    assert!(report["warnings"].to_string().contains(&first), "{report}");
    assert!(analyze("-Os", &["merged_calls"], 0)["assumptions"].to_string().contains("has merged"));
    analyze("-O1", &[&first, &second], 0);
}
