//! A report set beside an earlier one: what got slower or faster, and why.
//!
//! Code moves between builds, so functions and variables are matched by name, and loops by their
//! function and their order in it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Cost, Report};
use crate::error::{Error, Result};
use crate::input::Text;
use crate::report::FORMAT;

/// The differences from an earlier report.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Comparison {
    /// The earlier bound. Null if there was none.
    pub cycles: Option<u64>,
    /// The functions whose cycles on the worst path differ, the greatest rise first.
    pub functions: Vec<Change>,
    /// What else differs and may be the cause, a sentence each.
    pub causes: Vec<String>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Change {
    pub name: String,
    pub before: Cost,
    pub after: Cost,
}

/// The reports in an earlier run's JSON output.
#[derive(Debug)]
pub(crate) struct Baseline(Vec<Summary>);

/// The part of a report that is compared.
#[derive(Debug, Deserialize)]
struct Summary {
    entry: String,
    analysis: String,
    #[serde(default)]
    machine: String,
    wcet: Option<Wcet>,
    icache: Cache,
    dcache: Cache,
    scopes: Vec<Scope>,
    #[serde(default)]
    functions: Vec<Function>,
}

#[derive(Debug, Deserialize)]
struct Wcet {
    cycles: u64,
}

#[derive(Debug, Deserialize)]
struct Cache {
    geometry: Option<BTreeMap<String, u32>>,
}

#[derive(Debug, Deserialize)]
struct Scope {
    function: Option<String>,
    source: Option<String>,
    bound: Option<LoopBound>,
    icache: Blocks,
    dcache: Blocks,
}

#[derive(Debug, Deserialize)]
struct LoopBound {
    iterations: u64,
}

#[derive(Debug, Deserialize)]
struct Blocks {
    #[serde(default)]
    owners: Vec<Owner>,
    #[serde(default)]
    unknown_accesses: bool,
}

#[derive(Debug, Deserialize)]
struct Owner {
    name: String,
    persistent: u32,
    not_persistent: u32,
}

#[derive(Debug, Deserialize)]
struct Function {
    name: String,
    #[serde(flatten)]
    cost: Cost,
}

impl Baseline {
    pub fn parse(text: &Text) -> Result<Self> {
        let refuse =
            |cause| Error::new(format!("not a JSON report of `stayput analyze`: {cause}")).about(&text.name);
        let mut json: serde_json::Value = serde_json::from_str(&text.content).map_err(refuse)?;
        if let Some(format) = json.get("format").filter(|&format| format != FORMAT) {
            return Err(Error::new(format!("this version reads reports of format {FORMAT}, not {format}"))
                .about(&text.name));
        }
        let tasks = json.get_mut("tasks").map(serde_json::Value::take).unwrap_or_else(|| vec![json].into());
        serde_json::from_value(tasks).map(Self).map_err(refuse)
    }

    /// `None` if it has no report for the same entry, beyond those for the `earlier` tasks with that entry.
    pub fn compare(&self, report: &Report, earlier: usize) -> Option<Comparison> {
        let before = self.0.iter().filter(|summary| summary.entry == report.entry).nth(earlier)?;
        let after: Summary =
            serde_json::to_value(report).and_then(serde_json::from_value).expect("a report has a summary");
        let both_bounded = before.wcet.is_some() && after.wcet.is_some();
        Some(Comparison {
            cycles: before.wcet.as_ref().map(|wcet| wcet.cycles),
            functions: if both_bounded { changes(before, &after) } else { Vec::new() },
            causes: settings(before, &after).chain(scopes(before, &after)).collect(),
        })
    }
}

impl Change {
    pub fn rise(&self) -> i128 {
        i128::from(self.after.cycles) - i128::from(self.before.cycles)
    }
}

fn changes(before: &Summary, after: &Summary) -> Vec<Change> {
    let mut costs: BTreeMap<_, [Cost; 2]> = BTreeMap::new();
    for (column, summary) in [before, after].into_iter().enumerate() {
        for (key, function) in numbered(&summary.functions, |function| &function.name) {
            costs.entry(key).or_default()[column] = function.cost;
        }
    }
    let all =
        costs.into_iter().map(|((name, _), [before, after])| Change { name: name.clone(), before, after });
    let mut changes: Vec<_> = all.filter(|change| change.rise() != 0).collect();
    changes.sort_by_key(|change| Reverse(change.rise()));
    changes
}

/// Each item with its key and the number of earlier items that have the same key.
fn numbered<'a, T, K: Ord + Copy>(
    items: &'a [T],
    key: impl Fn(&'a T) -> K,
) -> impl Iterator<Item = ((K, u32), &'a T)> {
    let mut seen = BTreeMap::new();
    items.iter().map(move |item| {
        ((key(item), *seen.entry(key(item)).and_modify(|count| *count += 1).or_insert(0)), item)
    })
}

fn settings(before: &Summary, after: &Summary) -> impl Iterator<Item = String> {
    let shape = |cache: &Cache| {
        let part = |name| cache.geometry.as_ref()?.get(name);
        let parts = part("sets").zip(part("ways")).zip(part("line_bytes"));
        parts.map_or("none".into(), |((sets, ways), line_bytes)| format!("{sets}x{ways}x{line_bytes}"))
    };
    let values =
        |it: &Summary| [it.machine.clone(), shape(&it.icache), shape(&it.dcache), it.analysis.clone()];
    let names = ["machine", "instruction cache", "data cache", "analysis"];
    let pairs = names.into_iter().zip(values(before).into_iter().zip(values(after)));
    pairs
        .filter(|(_, (old, new))| old != new)
        .map(|(name, (old, new))| format!("The {name} was {old} and is {new}."))
}

fn scopes(before: &Summary, after: &Summary) -> Vec<String> {
    let (Some((old_task, old_loops)), Some((task, loops))) =
        (before.scopes.split_first(), after.scopes.split_first())
    else {
        return Vec::new();
    };
    let mut causes = evicted("the task", old_task, task);
    let old_loops: BTreeMap<_, _> = numbered(old_loops, |scope| &scope.function).collect();
    for (key, new) in numbered(loops, |scope| &scope.function) {
        let place = new.source.iter().chain(&new.function).cloned().collect::<Vec<_>>().join(" in ");
        let limit =
            |scope: &Scope| scope.bound.as_ref().map_or("none".into(), |bound| bound.iterations.to_string());
        match old_loops.get(&key) {
            None => causes.push(format!("The loop at {place} is new.")),
            Some(old) => {
                if limit(old) != limit(new) {
                    causes.push(format!(
                        "The bound of the loop at {place} was {} and is {}.",
                        limit(old),
                        limit(new)
                    ));
                }
                causes.extend(evicted(&format!("the loop at {place}"), old, new));
            }
        }
    }
    causes
}

/// A sentence for each function or variable that has lost or gained persistence.
fn evicted(scope: &str, before: &Scope, after: &Scope) -> Vec<String> {
    let mut sentences = Vec::new();
    if after.dcache.unknown_accesses && !before.dcache.unknown_accesses {
        sentences.push(format!(
            "In {scope}, some data addresses are now unknown, or spread far beyond the cache."
        ));
    }
    for (old, new) in [(&before.icache, &after.icache), (&before.dcache, &after.dcache)] {
        let old: BTreeMap<_, _> = numbered(&old.owners, |owner| &owner.name).collect();
        for (key, Owner { name, persistent, not_persistent: now }) in
            numbered(&new.owners, |owner| &owner.name)
        {
            let (kept, then) = old.get(&key).map_or((0, 0), |owner| (owner.persistent, owner.not_persistent));
            // Blocks that are no longer named at all are no gain.
            if *now > then || (*now < then && *persistent > kept) {
                sentences.push(format!(
                    "In {scope}, the blocks of {name} that are not persistent went from {then} to {now}."
                ));
            }
        }
    }
    sentences
}
