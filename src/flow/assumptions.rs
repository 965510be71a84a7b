//! What the flow analysis takes for granted, and what speaks against it, in the words of the report.

use std::collections::BTreeSet;

use super::Flow;
use super::walk::Shared;
use crate::image::{Image, Symbol, SymbolKind};

const ALWAYS: [&str; 3] = [
    "Nothing but the task writes to its stack and variables while it runs, except to the global variables \
     that the debug information or a fact marks volatile. Memory outside the program's sections may change at \
     any time.",
    "Code and read-only sections keep the contents that they have in the file, and the stack overlaps no variable.",
    "A store whose address is not known may change any variable, and any stack frame whose address was taken, \
     but no saved register, no return address and no other frame. No register holds a global variable. In unoptimised code, no store through an array \
     or a pointer changes a scalar local variable whose own address is never taken.",
];

/// `stops` are the traps and endless loops that a run can get to.
pub(super) fn list(shared: &Shared, main_loop: Option<u32>, stops: &BTreeSet<u32>) -> Vec<String> {
    let place = |address| place(shared.image, address);
    let mut all = Vec::from(ALWAYS.map(String::from));
    for fixed in &shared.isa.convention().fixed {
        all.push(format!(
            "Register {} holds {:#x} at entry, from {}.",
            fixed.name, fixed.value, fixed.source
        ));
    }
    if shared.options.initial_data {
        all.push("Writable data holds its initial values at entry.".into());
    }
    if let Some(header) = main_loop {
        all.push(format!("The bound is for one iteration of the loop at {}: from that instruction until it is reached again, even by an inner loop that starts with it. A first iteration that the compiler has moved in front of it is not covered.", place(header)));
    }
    if !stops.is_empty() {
        let places: Vec<_> = stops.iter().map(|&address| place(address)).collect();
        all.push(format!(
            "A run that ends in a trap or an endless loop is not covered: {}.",
            places.join(", ")
        ));
    }
    all
}

/// Signs that an assumption does not hold.
pub(super) fn doubts(shared: &Shared, flow: &Flow, main_loop: Option<u32>) -> Vec<String> {
    let image = shared.image;
    let mut all = Vec::from_iter(main_loop.and_then(|header| shared.annotations.moved_iteration(header)));
    if image.has_split_debug_information() {
        all.push(
            "Debug information that is split off is not read, so volatile variables are not known as such. \
             Build without -gsplit-dwarf, or state them as facts."
                .into(),
        );
    }
    if let Some(variable) = under_the_stack(shared, flow) {
        all.push(format!(
            "The stack may grow into {}, but it is taken to overlap no variable.",
            variable.display_name()
        ));
    }
    let stores = stores_to_constants(image, flow);
    if !stores.is_empty() {
        all.push(format!(
            "A store goes to a read-only section, which is taken not to change: {}. If it does, make the \
             section writable or state a [[volatile]] fact.",
            Vec::from_iter(stores.into_iter().map(|address| place(image, address))).join(", ")
        ));
    }
    all
}

/// The highest variable that the stack can reach, unless that is an array that serves as the stack.
fn under_the_stack<'a>(shared: &Shared<'a, '_>, flow: &Flow) -> Option<&'a Symbol> {
    let top = shared.options.stack_pointer.constant()?;
    let bottom = top.saturating_sub(flow.stack_bytes?);
    let mut objects = shared.image.symbols().iter().filter(|it| it.kind == SymbolKind::Object && it.size > 0);
    objects.rfind(|it| (bottom.saturating_add(1)..top).contains(&it.address.saturating_add(it.size)))
}

/// Compilers store through a null pointer on purpose, on their way to a trap, so those are left out.
fn stores_to_constants(image: &Image, flow: &Flow) -> BTreeSet<u32> {
    let is_constant = |(low, high): (u32, u32)| {
        let section = |address| image.section_at(address).map(|section| section.address);
        low != 0 && image.constant(low, 1).is_some() && section(low) == section(high)
    };
    let accesses = flow.nodes.iter().flat_map(|node| node.accesses.iter().map(move |access| (node, access)));
    accesses
        .filter(|(_, access)| access.store && access.addresses.is_some_and(|it| is_constant(it.unsigned())))
        .map(|(node, access)| node.block.instructions[access.instruction as usize].at.address)
        .collect()
}

fn place(image: &Image, address: u32) -> String {
    match image.function_at(address) {
        Some(function) => format!("{address:#x} in {}", function.display_name()),
        None => format!("{address:#x}"),
    }
}
