//! Programs that have made a bound too low. Each must get a bound that its run confirms, or none.

use crate::common::toolchain::{Compiler, Program, Target};
use crate::common::{Outcome, stayput};
use Compiler::{Clang, Gcc};
use Target::{A32, CortexM4, Rv32};

const FACTS: &str = include_str!("programs/misleading/facts.c");

fn check(program: &Program, entry: &str, options: &[&str]) -> Outcome {
    let place = if options.contains(&"--sp") { &[][..] } else { &["--sp", "0x30000000"] };
    stayput(&[&["check", &program.elf, "--entry", entry, "--runs", "1"], place, options].concat())
}

#[track_caller]
fn assert_status(outcome: &Outcome, allowed: &[i32], case: impl std::fmt::Debug) {
    assert!(allowed.contains(&outcome.status), "{case:?}: {}{}", outcome.stderr, outcome.stdout);
}

/// `facts.c:N` for the first line with this text.
fn line(text: &str) -> String {
    format!("facts.c:{}", FACTS.lines().position(|line| line.contains(text)).unwrap() + 1)
}

#[test]
#[ignore = "needs cross compilers"]
fn data_is_not_taken_for_a_saved_register() {
    let sources = [("stack.c", include_str!("programs/misleading/stack.c"))];
    for (compiler, target, level) in [(Gcc, Rv32, "-O2"), (Clang, CortexM4, "-Oz")] {
        let program = Program::build(compiler, target, &[level], &sources);
        for entry in ["tail_call", "pushed_array", "outlined_arguments", "outlined_pointer"] {
            assert_status(&check(&program, entry, &[]), &[0], (entry, compiler));
        }
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn no_store_to_a_frame_or_a_variable_is_missed() {
    let sources = [("frames.c", include_str!("programs/misleading/frames.c"))];
    for (compiler, target, level, entry, status) in [
        (Gcc, CortexM4, "-O2", "unknown_stack_pointer", 0),
        (Gcc, Rv32, "-O1", "label_is_return_address", 0),
        (Gcc, A32, "-O2", "argument_on_the_stack", 0),
        (Gcc, CortexM4, "-O2", "jump_in_a_summary", 3),
        (Clang, CortexM4, "-Oz", "outlined_index", 0),
        (Gcc, CortexM4, "-O0", "optimised_alone", 0),
        (Gcc, Rv32, "-O2", "versions_of_a_function", 0),
    ] {
        let program = Program::build(compiler, target, &[level], &sources);
        assert_status(&check(&program, entry, &["--sp", "0x20010000"]), &[status], entry);
    }
    let program = Program::build(Gcc, CortexM4, &["-O1"], &sources);
    assert_status(
        &check(&program, "double_buffers", &["--peel", "0", "--no-unroll"]),
        &[0],
        "double_buffers",
    );
    let union = "volatile int sink; int zero; extern \"C\" void task() {
        union { unsigned word; unsigned char bytes[4]; };
        word = 2, bytes[zero & 3] = 200;
        for (unsigned i = 0; i < (word & 255); i++) sink = i;
    }";
    let program = Program::build(Gcc, Rv32, &["-O0", "-fno-exceptions"], &[("union.cpp", union)]);
    assert_status(&check(&program, "task", &[]), &[0], "union");
}

#[test]
#[ignore = "needs GCC for RISC-V"]
fn a_stack_among_the_variables_overwrites_them() {
    let source = "unsigned stack[68];
    __attribute__((noipa)) void deep(void) { volatile int own[32]; own[0] = 1; }
    void task(void) {
        for (int i = 0; i < 40; i++) stack[i] = 7;
        deep();
        int used = 0;
        for (int i = 0; i < 40; i++) used |= stack[i] != 7;
        for (int i = 0; i < 100 * used; i++) *(volatile unsigned *)stack = i;
    }";
    let program = Program::from_c(Rv32, &["-O2"], source);
    assert_status(&check(&program, "task", &["--sp", "0x20000110"]), &[0], "task");

    // While the stack pointer is unknown, a callee gives the address of a slot back as a constant.
    let source = "unsigned stack[68];
    __attribute__((noipa)) int *second(int *pair) { return pair + 1; }
    void task(unsigned size) {
        int pair[2];
        volatile char buffer[size + 1];
        int *count = second(pair);
        buffer[0] = 1, *count = 2;
        __asm__ volatile(\"\" ::: \"memory\");
        pair[1] = 100;
        __asm__ volatile(\"\" ::: \"memory\");
        for (int i = 0, n = *count & 255; i < n; i++) *(volatile unsigned *)stack = i;
    }";
    let program = Program::from_c(Rv32, &["-O2"], source);
    assert_status(&check(&program, "task", &["--sp", "0x20000110"]), &[0], "second");
}

#[test]
#[ignore = "needs cross compilers"]
fn a_pragma_bounds_no_loop_that_other_code_is_merged_into() {
    let nests = include_str!("programs/misleading/nests.c");
    let sources = [
        ("nests.c", nests),
        ("inlined.h", include_str!("programs/misleading/inlined.h")),
        ("unseen.h", "#define LENGTH(s) ({ volatile char *p_ = s; int n_ = 0; while (*p_++) n_++; n_; })"),
        (
            "serve.c",
            "extern int pending[]; void recursion_through_a_file(void);
             void serve(int i) { pending[i]--; recursion_through_a_file(); }",
        ),
    ];
    let entries =
        nests.lines().filter_map(|line| line.strip_prefix("void ")?.strip_suffix("(void) /* task */"));
    let mut bounded = 0;
    for (compiler, target, level) in [
        (Gcc, Rv32, "-O0"),
        (Gcc, Rv32, "-O2"),
        (Gcc, CortexM4, "-Os"),
        (Gcc, CortexM4, "-O3"),
        (Clang, Rv32, "-O2"),
    ] {
        let program = Program::build(compiler, target, &[level, "-I."], &sources);
        for entry in entries.clone() {
            let outcome = check(&program, entry, &["--before", "setup"]);
            assert_status(&outcome, &[0, 3], (entry, compiler, target, level));
            bounded += usize::from(outcome.status == 0);
        }
    }
    assert!(bounded >= 30, "only {bounded} have a bound");
}

#[test]
#[ignore = "needs cross compilers"]
fn a_true_fact_is_used_only_where_it_stays_true() {
    let depths = "recursion = [{function = 'flush', depth = 1}, {function = 'put', depth = 2}]";
    let dead_line = format!("dead = [{{at = '{}'}}]", line("/* never */"));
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
        ("-O0", "shared_header", "loop = [{at = 'shared_header', max = 10}]", 0),
        ("-O2", "folded_line", &dead_line, 2),
        ("-O2", "redirected", "dead = [{at = 'send_reply'}]", 2),
        ("-O2", "hoisted_marker", "", 0),
        ("-O2", "marker_in_a_formula", "", 0),
        ("-O2", "copied_return", "", 0),
    ];
    for (level, entry, facts, status) in cases {
        let program = Program::build(Gcc, Rv32, &[level], &[("facts.c", FACTS)]);
        let facts = program.write("facts.toml", &format!("format = 1\n{facts}"));
        assert_status(&check(&program, entry, &["--facts", &facts]), &[status], entry);
    }
    for (options, entry, facts, status) in [
        (&["-O2"][..], "two_values", "variable = [{at = 'samples', min = 5, max = 100}]", 2),
        (&["-Os"], "vanished_calls", "", 0),
        (&["-O2", "-gdwarf-3"], "unrolled_marker", "", 0),
        (&["-O2", "-gline-tables-only"], "unrolled_marker", "", 0),
    ] {
        let program =
            Program::build(Clang, Rv32, options, &[("clang.c", include_str!("programs/misleading/clang.c"))]);
        let facts = program.write("facts.toml", facts);
        assert_status(&check(&program, entry, &["--facts", &facts]), &[status], (entry, options));
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn a_fact_about_one_line_does_not_cover_a_call_that_is_merged_into_it() {
    let [first, second] = ["on_few();", "on_none();"].map(line);
    let analyze = |level, places: &[&str], status| {
        let program = Program::build(Gcc, Rv32, &[level], &[("facts.c", FACTS)]);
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

#[test]
#[ignore = "needs GCC for ARM"]
fn a_variable_is_volatile_however_that_is_described() {
    let definition = ("flag.s", ".bss; .global elsewhere; elsewhere: .space 4\n");
    for (declaration, flag, option) in [
        ("extern volatile int elsewhere;", "elsewhere", "-g"),
        ("struct pair { int a; volatile int b; } pair;", "pair.b", "-fdebug-types-section"),
        ("int *volatile restrict pointer;", "pointer", "-g"),
        ("static volatile int unnamed;", "unnamed", "-Wl,-x"),
    ] {
        let source = format!(
            "{declaration} void task(void) {{ {flag} = 0; if ({flag}) for (int i = 0; i < 500; i++) {flag} = 0; }}"
        );
        let program = Program::build(Gcc, CortexM4, &["-O2", option], &[("task.c", &source), definition]);
        let report = stayput(&["analyze", &program.elf, "--entry", "task", "--json"]).json(0);
        assert!(report["wcet"]["cycles"].as_u64().unwrap() > 1000, "{declaration}");
    }
    let atomic = "namespace std { template <class T> struct atomic { T value; }; } std::atomic<int> flag;
    extern \"C\" void task() {
        __atomic_store_n(&flag.value, 0, 0);
        if (__atomic_load_n(&flag.value, 0)) for (int i = 0; i < 500; i++) __atomic_store_n(&flag.value, i, 0);
    }";
    let program = Program::build(Gcc, CortexM4, &["-O2", "-fno-exceptions"], &[("task.cpp", atomic)]);
    let report = stayput(&["analyze", &program.elf, "--entry", "task", "--json"]).json(0);
    assert!(report["wcet"]["cycles"].as_u64().unwrap() > 1000, "{report}");
}

#[test]
#[ignore = "needs cross compilers"]
fn a_warning_names_what_speaks_against_an_assumption() {
    let work = "volatile int sink, on; __attribute__((noinline)) void work(int n) { while (n--) sink = n; }";
    let peeled = "int first = 1; for (;;) { sink = on; if (first) work(100), first = 0; work(3); }";
    for (compiler, option, body, analysis, warning) in [
        (Clang, "-O2", peeled, &["--per-iteration"][..], "first iteration"),
        (Gcc, "-O1", "volatile char large[4096]; large[0] = 1;", &["--sp", "0x20001000"], "may grow into"),
        (Gcc, "-gsplit-dwarf", "work(3);", &[], "-gsplit-dwarf"),
        (Gcc, "-O1", "static const int fixed = 3; *(volatile int *)&fixed = 4;", &[], "read-only section"),
    ] {
        let source = format!("{work}\nvoid task(void) {{ {body} }}");
        let program = Program::build(compiler, Rv32, &[option], &[("task.c", &source)]);
        let report =
            stayput(&[&["analyze", &program.elf, "--entry", "task", "--json"], analysis].concat()).json(0);
        assert!(report["warnings"].to_string().contains(warning), "{warning}: {}", report["warnings"]);
    }
}

#[test]
#[ignore = "needs cross compilers"]
fn one_iteration_covers_every_way_into_the_main_loop() {
    let source = "volatile int sink, mode; int count; void (*hook)(void);
    __attribute__((noinline)) void work(int n) { for (int i = 0; i < n; i++) sink = i; }
    void two_entries(void) { int n = 1000; if (mode) goto middle; for (;;) { work(n); sink = 1; middle: n = 3; sink = 2; } }
    __attribute__((noipa)) void start(volatile char *buffer) { if (hook) hook(); }
    void unknown_start(void) { char buffer[(mode & 15) + 1]; count = 3; start(buffer); for (;;) work(count & 1023); }";
    for (target, level, entry, status) in
        [(Rv32, "-O0", "two_entries", 0), (CortexM4, "-O2", "unknown_start", 3)]
    {
        let program = Program::from_c(target, &[level], source);
        let options = ["--per-iteration", "--max-instructions", "20000"];
        assert_status(&check(&program, entry, &options), &[status], entry);
    }
}

#[test]
#[ignore = "needs GCC for RISC-V"]
fn a_directory_tells_files_of_one_name_apart() {
    let driver =
        |name| format!("static int poll(void) {{ return 1; }} int {name}(void) {{ return poll(); }}\n");
    let sources = ["uart", "spi"].map(|name| (format!("{name}/driver.c"), driver(name)));
    let program =
        Program::build(Gcc, Rv32, &["-O0"], &sources.each_ref().map(|(path, text)| (&**path, &**text)));
    let analyze = |entry| stayput(&["analyze", &program.elf, "--entry", entry, "--json"]);
    let address = |entry| analyze(entry).json(0)["scopes"][0]["address"].as_str().unwrap().to_owned();
    assert!(address("uart/driver.c:poll") < address("spi/driver.c:poll"));
    analyze("poll").assert_refused(&["`uart/driver.c:poll`", "`spi/driver.c:poll`"]);
}
