//! Finds the functions whose calls no optimiser can leave out or merge, as they have an effect.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use crate::flow::{Access, Block, Flow, Node, NodeId};
use crate::graph::{Adjacency, Id};
use crate::image::Image;
use crate::ir::{Op, Operand, Reg};

/// Functions are named by their addresses. The task's entry counts as writing.
pub(super) struct Effects<'a> {
    image: &'a Image,
    flow: &'a Flow,
    blocks: &'a [&'a Block],
    stack_pointer: Reg,
    writers: OnceCell<BTreeSet<u32>>,
}

impl<'a> Effects<'a> {
    /// `blocks` are those of the flow.
    pub fn new(image: &'a Image, flow: &'a Flow, blocks: &'a [&'a Block], stack_pointer: Reg) -> Self {
        Self { image, flow, blocks, stack_pointer, writers: OnceCell::new() }
    }

    /// Whether the function can write outside its frame, so that a call which is not inlined stays.
    pub fn may_write(&self, function: u32) -> bool {
        let find = || {
            let places = self.leading_to_variables().into_iter();
            let functions = places.filter_map(|place| Some(self.image.function_at(place)?.address));
            functions.chain(writing_through_pointers(self.image, self.blocks, self.stack_pointer)).collect()
        };
        self.is_entry(function) || self.writers.get_or_init(find).contains(&function)
    }

    /// Whether every path through the function's code writes a variable, so that an inlined call leaves a trace.
    pub fn always_writes(&self, function: u32) -> bool {
        let flow = self.flow;
        let edges = flow.edges.iter().map(|edge| (edge.from.index(), edge.to.index()));
        let successors = Adjacency::from_edges(flow.nodes.len(), edges);
        let writes_in_call = |(start, first): (NodeId, &Node)| {
            let (mut pending, mut seen) = (vec![start], BTreeSet::new());
            while let Some(id) = pending.pop() {
                let node = &flow.nodes[id];
                let mut calls =
                    std::iter::successors(Some(node.call), |call| call.map(|it| flow.calls[it].parent));
                if !calls.any(|call| call == first.call) {
                    return false;
                }
                if !seen.insert(id) || node.accesses.iter().any(|it| !it.optional && self.writes_variable(it))
                {
                    continue;
                }
                // The values may have ruled out the very way that a vanished call takes.
                let last = node.block.instructions.last();
                let branches =
                    last.is_some_and(|last| last.guard.is_some() && last.control.target().is_some());
                if flow.bodies[node.body].exits.contains(&id)
                    || branches && successors.of(id.index()).len() < 2
                {
                    return false;
                }
                pending.extend(successors.of(id.index()).map(NodeId::new));
            }
            true
        };
        let mut starts = flow.nodes.entries().filter(|(_, node)| node.block.start.address == function);
        self.is_entry(function) || starts.all(writes_in_call)
    }

    fn is_entry(&self, function: u32) -> bool {
        let entry = self.flow.bodies.first().and_then(|task| self.flow.nodes.get(task.entry.index()));
        entry.is_some_and(|node| node.block.start.address == function)
    }

    fn writes_variable(&self, access: &Access) -> bool {
        let (low, high) = access.addresses.map_or((0, u32::MAX), |addresses| addresses.unsigned());
        access.store && self.image.object_at(low).is_some() && self.image.object_at(high).is_some()
    }

    /// The blocks that write a global variable, and the calls that lead to them.
    fn leading_to_variables(&self) -> BTreeSet<u32> {
        let flow = self.flow;
        let (mut places, mut seen) = (BTreeSet::new(), BTreeSet::new());
        for node in flow.nodes.iter().filter(|node| node.accesses.iter().any(|it| self.writes_variable(it))) {
            let calls = std::iter::successors(node.call, |&call| flow.calls[call].parent);
            places.insert(node.block.start.address);
            places.extend(calls.take_while(|&call| seen.insert(call)).map(|call| flow.calls[call].site));
        }
        places
    }
}

/// The functions that store through a pointer, but make none from the stack pointer.
fn writing_through_pointers(image: &Image, blocks: &[&Block], stack_pointer: Reg) -> BTreeSet<u32> {
    let stack = Operand::Reg(stack_pointer);
    let (mut writing, mut making) = (BTreeSet::new(), BTreeSet::new());
    for instruction in blocks.iter().flat_map(|block| &block.instructions) {
        let Some(function) = image.function_at(instruction.at.address) else { continue };
        for op in &instruction.ops {
            let (writes, makes) = match *op {
                Op::Store { to, from } => (to.base != stack, from == stack),
                Op::Load { .. } => (false, false),
                _ => (false, op.reads(stack_pointer) && op.outputs() != [stack_pointer]),
            };
            writing.extend(writes.then_some(function.address));
            making.extend(makes.then_some(function.address));
        }
    }
    &writing - &making
}
