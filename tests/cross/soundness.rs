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
