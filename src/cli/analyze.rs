//! `stayput analyze`: the bounds of one or several tasks.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;

use super::options::{CrossCheck, Extras, Format};
use super::project::{Project, Settings};
use super::{Status, output, progress};
use crate::error::{Error, Result};
use crate::facts::Sources;
use crate::image::Image;
use crate::input::Text;
use crate::report::FORMAT;
use crate::report::html::{self, TaskPage};
use crate::report::wcet::baseline::Baseline;
use crate::report::wcet::{Details, Report, Reports, text};
use crate::task::{Options, Task};

const EXAMPLES: &str = "\
Examples:
  stayput analyze examples/sensor/sensor.elf --entry task
  stayput analyze firmware.elf --entry control --machine stm32f4 --facts facts.toml
  stayput analyze firmware.elf --entry main --per-iteration --max-cycles 20000
  stayput analyze --project stayput.toml --baseline before.json";

/// Bound the execution time and the cache misses of a function
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The linked program
    #[arg(value_name = "PROGRAM.elf", required_unless_present = "project")]
    program: Option<PathBuf>,

    /// The function to bound: a name, `file.c:name` or an address; repeat it for several
    #[arg(long, value_name = "SYMBOL", required_unless_present = "project")]
    entry: Vec<String>,

    /// A TOML file with the program, its entries and their options
    #[arg(long, value_name = "FILE")]
    project: Option<PathBuf>,

    #[command(flatten)]
    settings: Settings,

    #[command(flatten)]
    cross_check: CrossCheck,

    #[command(flatten)]
    output: OutputOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct OutputOptions {
    #[command(flatten)]
    format: Format,

    /// Also write the report to FILE as one self-contained web page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    #[command(flatten)]
    extras: Extras,

    /// Add each instruction, with its cycles on the worst path
    #[arg(long)]
    instructions: bool,

    /// Add what has changed since an earlier JSON report
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Write the path problem to FILE in CPLEX LP format
    #[arg(long, value_name = "FILE")]
    lp: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let start = Instant::now();
        let (image, tasks) = self.tasks()?;
        if self.output.lp.is_some() && tasks.len() > 1 {
            return Err(Error::new("--lp writes the problem of one task: choose it with --entry"));
        }
        let baseline =
            self.output.baseline.as_deref().map(|path| Baseline::parse(&Text::read(path)?)).transpose()?;
        tasks.iter().try_for_each(|(entry, _)| image.entry(entry).map(drop))?;
        let loading = start.elapsed();
        let (mut reports, mut pages) = (Vec::<Report>::new(), Vec::new());
        for (entry, settings) in &tasks {
            let (mut report, page) = progress::during(&format!("Analysing {entry}"), || {
                self.analyse(&image, entry, settings, loading)
            })?;
            if let Some(baseline) = &baseline {
                let earlier = reports.iter().filter(|other| other.entry == report.entry).count();
                report.baseline = baseline.compare(&report, earlier);
                report.warnings.extend(
                    report.baseline.is_none().then(|| format!("The baseline has no report for {entry}.")),
                );
            }
            reports.push(report);
            pages.extend(page);
        }
        if let Some(path) = &self.output.html {
            output::write_file(path, html::document(&pages).as_bytes())?;
        }
        let status = status(&reports);
        self.print(reports)?;
        Ok(status)
    }

    /// The program, and each entry with its settings.
    fn tasks(&self) -> Result<(Image, Vec<(String, Settings)>)> {
        let project = self.project.as_deref().map(Project::read).transpose()?;
        let Project { program, common, tasks } = project.unwrap_or_default();
        let lacks = |what| Error::new(what).about(self.project.clone().unwrap_or_default().display());
        let program =
            self.program.clone().or(program).ok_or_else(|| lacks("the key `program` is missing"))?;
        if self.entry.is_empty() && tasks.is_empty() {
            return Err(lacks("there is no [[task]]: add one, or give --entry"));
        }
        let image = Image::read(&program)?;
        // A function can have several names, and be listed several times.
        let named = |entry: &String| {
            let is_same = |name: &String| {
                name == entry || image.entry(entry).is_ok_and(|it| image.entry(name).ok() == Some(it))
            };
            let listed: Vec<_> = tasks.iter().filter(|(name, _)| is_same(name)).cloned().collect();
            if listed.is_empty() { vec![(entry.clone(), common.clone())] } else { listed }
        };
        let chosen =
            if self.entry.is_empty() { tasks.clone() } else { self.entry.iter().flat_map(named).collect() };
        Ok((image, chosen.into_iter().map(|(entry, own)| (entry, self.settings.clone().or(own))).collect()))
    }

    fn analyse(
        &self,
        image: &Image,
        entry: &str,
        settings: &Settings,
        loading: Duration,
    ) -> Result<(Report, Option<TaskPage>)> {
        let start = Instant::now();
        let Extras { witness, min_ways, classify, timings } = self.output.extras;
        let (machine, facts, options) = settings.options.load()?;
        let (validate, lp_file) = (self.cross_check.validate, self.output.lp.is_some());
        let options = Options { classify, validate, lp_file, ..options };
        let task = Task::new(image, &facts, entry, &machine, &options)?;
        let evaluation = task.evaluate(&machine, &options);
        let evaluated = Instant::now();
        let mut report =
            Report::new(&evaluation, Details { instructions: self.output.instructions, witness, min_ways });
        report.hold_to_budget(settings.max_cycles);
        if timings {
            let own =
                [("load", loading), ("report", evaluated.elapsed()), ("total", loading + start.elapsed())];
            let phases = evaluation.timings.iter().chain(&own);
            report.seconds = Some(phases.map(|&(phase, time)| (phase, time.as_secs_f64())).collect());
        }
        if let Some(path) = &self.output.lp {
            match evaluation.bound.as_ref().ok().and_then(|bound| bound.lp_file.as_ref()) {
                Some(problem) => output::write_file(path, problem.as_bytes())?,
                None => {
                    output::warning(&format_args!("{} is not written, as there is no bound", path.display()))
                }
            }
        }
        let page = || TaskPage::new(&evaluation, &report, &Sources::new(image, &options.sources));
        let page = self.output.html.is_some().then(page);
        Ok((report, page))
    }

    fn print(&self, tasks: Vec<Report>) -> Result<()> {
        match &tasks[..] {
            [report] if self.output.format.json && self.project.is_none() => output::print_json(report),
            _ if self.output.format.json => output::print_json(&Reports { format: FORMAT, tasks }),
            _ => output::print(&text::of_all(&tasks)),
        }
    }
}

pub(super) fn status(reports: &[Report]) -> Status {
    if reports.iter().any(|report| report.difference().is_some()) {
        Status::Failed
    } else if reports.iter().any(|report| report.wcet.is_none()) {
        Status::NoBound
    } else if reports.iter().any(Report::exceeds_budget) {
        Status::Failed
    } else {
        Status::Complete
    }
}
