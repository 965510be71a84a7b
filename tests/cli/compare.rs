//! `stayput compare`.

use std::fs;

use serde_json::Value;

use crate::analyze::{EXAMPLE, list, report};
use crate::common::Outcome;
use crate::{command, finish, stayput};

const SMALL: [&str; 4] = ["--icache", "2x2x16", "--dcache", "4x4x16"];

fn compare(arguments: &[&str]) -> Outcome {
    stayput(&[&["compare"], arguments].concat())
}

/// Runs two analyses only, in a directory that holds the example under each of `names`.
fn compare_copies(names: &[&str], arguments: &[&str]) -> (Outcome, tempfile::TempDir) {
    let directory = tempfile::tempdir().unwrap();
    for name in names {
        fs::copy(EXAMPLE, directory.path().join(name)).unwrap();
    }
    let mut command = command();
    command.current_dir(&directory).args(["compare", "--analysis", "global-cs"]).args(arguments).args(names);
    (finish(&mut command), directory)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn each_run_has_the_bounds_of_analyze_and_its_ratios() {
    let options = ["--entry", "task", "--analysis", "exact,c-must", "--repeat", "2", "--timings", "--json"];
    let comparison = compare(&[&[EXAMPLE][..], &options, &SMALL].concat()).json(0);
    let runs = list(&comparison["tasks"][0]["runs"]);
    let names: Vec<_> = runs.iter().map(|run| run["analysis"].as_str().unwrap()).collect();
    assert_eq!(names, ["none", "global-cs", "c-must", "exact"]);
    for (run, name) in runs.iter().zip(names) {
        let alone = report(&[&SMALL[..], &["--analysis", name]].concat());
        assert_eq!(run["cycles"], alone["wcet"]["cycles"]);
        assert_eq!(run["instruction_misses"], alone["icache"]["max_misses"]);
        assert_eq!(run["data_misses"], alone["dcache"]["max_misses"]);
        assert_eq!(run["persistence_seconds"], run["seconds"]["persistence"]);
        let mut ratios =
            vec![("cycles", "cycles", 0), ("data_misses", "data_misses", 0), ("time", "cpu_seconds", 1)];
        ratios.extend(cfg!(target_os = "linux").then_some(("memory", "peak_bytes", 1)));
        for (ratio, figure, baseline) in ratios {
            let expected = number(&run[figure]) / number(&runs[baseline][figure]);
            assert!((number(&run["relative"][ratio]) - expected).abs() < 1e-9, "{ratio}: {run}");
        }
    }
}

#[test]
fn the_table_needs_no_option_but_the_entry() {
    let outcome = compare(&[EXAMPLE, EXAMPLE, "--entry", "setup"]);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
    for part in
        ["setup in examples/sensor/sensor.elf", "c-must+must+block-cs", "exact-zdd", "over the 2 tasks"]
    {
        assert!(outcome.stdout.contains(part), "no {part:?} in: {}", outcome.stdout);
    }
}

#[test]
fn programs_that_fail_do_not_lose_the_rest() {
    let arguments = ["--entry", "{stem}", "--json", "missing.elf"];
    let (outcome, _) = compare_copies(&["nothing.elf", "main.elf", "setup.elf"], &arguments);
    let comparison = outcome.json(2);
    let [missing, misnamed, endless, good] = list(&comparison["tasks"]) else { panic!("{comparison}") };
    for (task, cause) in [(missing, "missing.elf"), (misnamed, "nothing")] {
        assert!(task["error"].as_str().unwrap().contains(cause) && outcome.stderr.contains(cause), "{task}");
    }
    assert!(endless["runs"][0]["cycles"].is_null() && !list(&endless["runs"][0]["unresolved"]).is_empty());
    assert!(good["entry"] == "setup" && good["runs"][1]["cycles"].is_u64(), "{good}");
    assert_eq!(comparison["summary"]["tasks"], 1);
}

#[test]
fn a_run_ends_at_the_time_limit() {
    let comparison = compare(&[EXAMPLE, "--entry", "task", "--time-limit", "0.000001", "--json"]).json(3);
    let run = &comparison["tasks"][0]["runs"][0];
    assert!(
        run["cycles"].is_null() && run["unresolved"][0].as_str().unwrap().contains("time limit"),
        "{run}"
    );
}

#[test]
fn the_entry_can_come_from_a_pragma() {
    let directory = tempfile::tempdir().unwrap();
    let source = fs::read_to_string("examples/sensor/sensor.c").unwrap();
    let marked = source.replace("}\n\nvoid task(void)", "}\n#pragma entrypoint\nvoid task(void)");
    fs::write(directory.path().join("sensor.c"), marked).unwrap();
    fs::copy(EXAMPLE, directory.path().join("marked.elf")).unwrap();
    let arguments = ["compare", "marked.elf", "--analysis", "none", "--json"];
    let comparison = finish(command().current_dir(&directory).args(arguments)).json(0);
    assert_eq!(comparison["tasks"][0]["entry"], "task");

    let unmarked = compare(&[EXAMPLE]);
    assert!(unmarked.status == 2 && unmarked.stderr.contains("give --entry"), "{}", unmarked.stderr);
}

#[test]
fn each_program_can_have_its_own_facts() {
    let facts = tempfile::tempdir().unwrap();
    fs::write(facts.path().join("a.toml"), "format = 1\n[[loop]]\nat = \"sensor.c:52\"\nmax = 6\n").unwrap();
    let pattern = facts.path().join("{stem}.toml");
    let arguments = ["--entry", "task", "--no-pragmas", "--json", "--facts", pattern.to_str().unwrap()];
    let without_source = compare_copies(&["a.elf"], &arguments).0;
    assert!(
        without_source.status == 2 && without_source.stderr.contains("--remap"),
        "{}",
        without_source.stderr
    );
    let remap = concat!(".=", env!("CARGO_MANIFEST_DIR"), "/examples/sensor");
    let comparison =
        compare_copies(&["a.elf", "b.elf"], &[&arguments[..], &["--remap", remap]].concat()).0.json(3);
    let bounded = list(&comparison["tasks"]).iter().map(|task| task["runs"][0]["cycles"].is_u64());
    assert_eq!(Vec::from_iter(bounded), [true, false]);
}

#[cfg(unix)]
#[test]
fn names_stay_text_in_csv_and_svg() {
    let arguments = ["--entry", "setup", "--csv", "out.csv", "--plots", "new/plots"];
    let (outcome, directory) = compare_copies(&["=1,\"<b>&\u{1b}.elf"], &arguments);
    assert!(outcome.status == 0 && !outcome.stdout.contains('\u{1b}'), "{}", outcome.stderr);
    let read = |name| fs::read_to_string(directory.path().join(name)).unwrap();
    let csv = read("out.csv");
    let lines: Vec<_> = csv.lines().collect();
    assert!(lines.len() == 3 && lines[0].starts_with("program,entry,analysis,cycles,"), "{csv}");
    assert!(lines[1].starts_with(r#""'=1,""<b>&\u{1b}.elf",setup,none,"#), "{csv}");
    assert!(read("new/plots/wcet.svg").contains(r"=1,&quot;&lt;b&gt;&amp;\u{1b}"));
    assert!(read("new/plots/time.svg").contains("CPU time (ms) of global-cs"));
}

#[test]
fn options_that_suit_no_program_are_refused_at_once() {
    for (option, value, cause) in [
        ("--analysis", "exact,best", "there is no analysis \"best\""),
        ("--icache", "0x1x16", "at least one set"),
        ("--time-limit", "0", "positive number"),
        ("--facts", "missing.toml", "missing.toml"),
        ("--plots", "Cargo.toml/plots", "cannot make the directory"),
    ] {
        compare(&[EXAMPLE, "--entry", "task", option, value]).assert_refused(&[cause]);
    }
}
