//! `stayput analyze` in a build: several entries, project files and baselines.

use serde_json::json;

use crate::analyze::{EXAMPLE, analyze, cycles, list, report, write};
use crate::stayput;

const PROJECT: &str = "examples/sensor/stayput.toml";

#[test]
fn several_entries_give_the_same_reports_as_one_by_one() {
    let both = report(&["--entry", "setup"]);
    assert_eq!(both["tasks"][0], report(&[]));
    assert_eq!(both["tasks"][1]["entry"], "setup");
    assert_eq!(analyze(&["--entry", "main"]).status, 3);
}

#[test]
fn a_project_file_holds_the_options_and_the_command_line_overrides_it() {
    let project = stayput(&["analyze", "--project", PROJECT, "--json"]).json(0);
    let [task, main] = list(&project["tasks"]) else { panic!("{project}") };
    assert_eq!(*task, report(&["--sp", "0x2000_fff0", "--max-cycles", "15000", "--dcache", "16x8x16"]));
    assert_eq!((&main["per_iteration"], &main["stack"]["pointer"]), (&json!(true), &json!("0x20010000")));

    let tight =
        stayput(&["analyze", "--project", PROJECT, "--entry", "task", "--max-cycles", "1K", "--json"])
            .json(1);
    assert_eq!(list(&tight["tasks"]).len(), 1);
    assert_eq!(tight["tasks"][0]["budget"], json!({"max_cycles": 1024, "met": false}));
}

#[test]
fn an_entry_stands_for_every_task_of_that_function() {
    let directory = tempfile::tempdir().unwrap();
    let tasks = "[[task]]\nentry = 'task'\n[[task]]\nentry = 'task'\ndcache = 'none'\nmax_cycles = 10";
    let project = write(directory.path(), "project.toml", tasks);
    let run = |options: &[&str]| {
        stayput(&[&["analyze", EXAMPLE, "--project", &project, "--json"], options].concat())
    };
    for entry in ["task", "sensor.c:task"] {
        assert_eq!(list(&run(&["--entry", entry]).json(1)["tasks"]).len(), 2, "{entry}");
    }
    let before = write(directory.path(), "before.json", &run(&[]).stdout);
    for task in list(&run(&["--baseline", &before]).json(1)["tasks"]) {
        assert_eq!(task["baseline"]["cycles"], task["wcet"]["cycles"]);
    }
}

#[test]
fn a_bad_project_file_is_refused_with_its_line() {
    let directory = tempfile::tempdir().unwrap();
    for (text, parts) in [
        ("[[task]]\nentry = \"task\"\nmax_cycle = 1", ["project.toml:3", "max_cycles"]),
        ("icache = \"1x0x16\"", ["project.toml:1", "number of ways"]),
        ("format = 2", ["project.toml:1", "format"]),
        ("peel = 1", ["project.toml", "no [[task]]"]),
    ] {
        let project = write(directory.path(), "project.toml", text);
        stayput(&["analyze", EXAMPLE, "--project", &project]).assert_refused(&parts);
    }
}

#[test]
fn a_baseline_shows_what_got_slower_and_why() {
    let directory = tempfile::tempdir().unwrap();
    let before = write(directory.path(), "before.json", &analyze(&["--json"]).stdout);
    let bound = cycles(&report(&[]));
    assert_eq!(
        report(&["--baseline", &before])["baseline"],
        json!({"cycles": bound, "functions": [], "causes": []})
    );

    let facts = write(directory.path(), "facts.toml", "[[loop]]\nat = \"sensor.c:52\"\nmax = 60");
    let options = ["--baseline", &before, "--no-pragmas", "--facts", &facts];
    let changes = &report(&options)["baseline"];
    assert_eq!(changes["functions"][0]["name"], "raise_alarms");
    let cause = "The bound of the loop at sensor.c:52 in raise_alarms was 6 and is 60.";
    assert!(list(&changes["causes"]).contains(&json!(cause)), "{changes}");
    assert!(analyze(&options).stdout.contains("cycles slower"));
    analyze(&["--baseline", &facts]).assert_refused(&["facts.toml", "not a JSON report"]);
}
