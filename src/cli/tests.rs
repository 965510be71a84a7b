//! What no run of the command can show, and its readers on damaged files.

use std::ffi::OsString;
use std::path::Path;

use clap::CommandFactory;

use super::project::Project;
use super::{CommandLine, Status, analyze, check, graph, lower_option_names};
use crate::cache::named;
use crate::error::Result;
use crate::facts::Facts;
use crate::image::Image;
use crate::input::Text;
use crate::machine::Machine;
use crate::report::check::Check;
use crate::report::graph::GraphReport;
use crate::report::wcet::baseline::Baseline;
use crate::report::wcet::{Details, Report, Validation, text};
use crate::task::{Options, Task};

const DIFFERENCE: &str = "the sets differ after a join";

fn difference() -> Option<Validation> {
    Some(Validation { difference: Some(DIFFERENCE.into()) })
}

fn example() -> (Image, Report) {
    let image = Image::read(Path::new("examples/sensor/sensor.elf")).unwrap();
    let (facts, machine, options) = (Facts::default(), Machine::reference(), Options::default());
    let task = Task::new(&image, &facts, "task", &machine, &options).unwrap();
    let report = Report::new(&task.evaluate(&machine, &options), Details::default());
    drop(task);
    (image, report)
}

#[test]
fn the_arguments_are_consistent() {
    CommandLine::command().debug_assert();
}

#[test]
fn only_the_names_of_options_lose_their_case() {
    let given = ["--Entry=Main", "--JSON", "A.elf", "--", "--B.elf"].map(OsString::from);
    let lowered: Vec<_> = lower_option_names(given.into_iter()).collect();
    assert_eq!(lowered, ["--entry=Main", "--json", "A.elf", "--", "--B.elf"]);
}

/// No analysis that a user can choose fails validation. The tests of `cache` break one.
#[test]
fn a_failed_validation_of_a_task_gives_status_1_and_the_operation() {
    let (image, sound) = example();
    let unbounded = Report { wcet: None, ..sound.clone() };
    let invalid = Report { validation: difference(), ..sound.clone() };
    assert_eq!(analyze::status(std::slice::from_ref(&sound)), Status::Complete);
    assert_eq!(analyze::status(&[sound.clone(), unbounded.clone()]), Status::NoBound);

    let reports = [sound, unbounded, invalid.clone()];
    assert_eq!(analyze::status(&reports), Status::Failed);
    assert!(text::of_all(&reports).contains(DIFFERENCE));

    let checked = Check::new(&image, invalid, Vec::new());
    assert_eq!(check::status(&checked), Status::Failed);
    assert!(checked.to_string().contains(DIFFERENCE));
}

#[test]
fn a_failed_validation_of_a_graph_gives_status_1() {
    let (graph, options) = (named::AccessGraph::new("entry"), named::Options::new(1));
    let outcome = graph.analyze(&options).unwrap();
    let mut report = GraphReport::new(&graph, &outcome, &options);
    assert_eq!(graph::status(&report), Status::Complete);
    report.limits.push("a limit".into());
    assert_eq!(graph::status(&report), Status::NoBound);
    report.validation = difference();
    assert_eq!(graph::status(&report), Status::Failed);
}

/// Changes a few places of `bytes`, with its own bytes and some that parsers trip over.
fn damage(bytes: &mut Vec<u8>, rng: &mut fastrand::Rng) {
    const PIECES: [&[u8]; 8] =
        [b"", b"0", b"-1", b"4294967296", b"\xff\xfe", b"\x95\\", "é\u{feff}".as_bytes(), b"{[<\"|*/#\r"];
    for _ in 0..rng.u8(1..3) {
        let [at, from] = [(); 2].map(|()| rng.usize(..bytes.len() - 3));
        let piece = match rng.bool() {
            true => PIECES[rng.usize(..PIECES.len())].to_vec(),
            false => bytes[from..from + rng.usize(..3)].to_vec(),
        };
        bytes.splice(at..at + rng.usize(..3), piece);
    }
}

#[test]
fn damaged_files_are_read_or_refused_by_name() {
    const ROUNDS: usize = 1000;
    let report = example().1;
    let graph = |text: Text| graph::parse(&text)?.analyze(&named::Options::new(2)).map(drop);
    let readers: [(_, &dyn Fn(Text) -> Result<()>); 6] = [
        ("facts.toml", &|text| Facts::parse(text).map(drop)),
        ("machine.toml", &|text| Machine::parse(&text).map(drop)),
        ("project.toml", &|text| Project::parse(&text, Path::new("")).map(drop)),
        ("reports/analyze.json", &|text| Baseline::parse(&text).map(|it| drop(it.compare(&report, 0)))),
        ("graph.json", &graph),
        ("graph.dot", &graph),
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for (name, read) in readers {
        let sample = std::fs::read(Path::new("tests/format-1").join(name)).unwrap();
        let mut refused = 0;
        for _ in 0..ROUNDS {
            let mut bytes = sample.clone();
            damage(&mut bytes, &mut rng);
            if let Err(error) = Text::decode(name, &bytes).and_then(read) {
                assert!(error.to_string().starts_with(name), "{error}");
                refused += 1;
            }
        }
        assert!((10..ROUNDS - 10).contains(&refused), "{name}: {refused} refused");
    }
}
