//! Folds the log of a walk into the graph: one node for each block in each context.

mod accesses;
mod sources;

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::{ContextId, Contexts, InstanceId, Unit, UnitId};
use super::log::{Callee, Detail, Event, Link, Log, Mark, Rare};
use super::walk::{Shared, Walk};
use super::{
    Access, Block, BlockId, Body, BodyId, Edge, Effect, Flow, Gap, GapKind, Loop, LoopId, Node, NodeId,
};
use super::{Trace, assumptions, counts};
use crate::graph::{Id, IdVec};
use crate::ir::Location;
use sources::{Resolved, Source};

struct Assembler<'a> {
    contexts: &'a Contexts,
    flow: Flow,
    sites: Vec<Option<NodeId>>,
    calls: FxHashMap<(usize, Callee), NodeId>,
    edges: FxHashSet<(NodeId, NodeId, bool)>,
    /// The edge that last left each node. An unrolled loop takes the same ones again and again.
    last_edge: IdVec<NodeId, Option<(NodeId, bool)>>,
    /// The bodies of a standalone unit are told apart by the loop that calls them.
    bodies: FxHashMap<(UnitId, Option<InstanceId>), BodyId>,
    /// The summary that is being folded, and its body.
    folding: Option<(UnitId, BodyId)>,
    units: IdVec<BodyId, UnitId>,
    loops: IdVec<InstanceId, Option<LoopId>>,
    /// The loop of which one iteration is the task.
    main_loop: Option<InstanceId>,
    /// How often each node can run; `None` where the log does not tell.
    runs: IdVec<NodeId, Option<u64>>,
    /// The innermost loop in whose repeated part each node is, and the same for each loop.
    cycle: IdVec<NodeId, Option<LoopId>>,
    outer: IdVec<LoopId, Option<LoopId>>,
    /// The loops that some entry has left without a bound.
    unbounded: FxHashSet<LoopId>,
    stops: BTreeSet<u32>,
    assumed: BTreeSet<&'static str>,
}

pub(super) fn assemble(shared: &Shared, walk: Walk) -> Flow {
    let contexts = &shared.contexts;
    let mut assembler = Assembler {
        contexts,
        flow: Flow { calls: contexts.calls.clone(), stack_bytes: walk.stack_bytes, ..Flow::default() },
        sites: vec![None; contexts.sites],
        calls: FxHashMap::default(),
        edges: FxHashSet::default(),
        bodies: FxHashMap::default(),
        last_edge: IdVec::new(),
        folding: None,
        units: IdVec::new(),
        loops: IdVec::filled(contexts.instances.len(), None),
        main_loop: walk.iteration.map(|(instance, ..)| instance),
        runs: IdVec::new(),
        cycle: IdVec::new(),
        outer: IdVec::new(),
        unbounded: FxHashSet::default(),
        stops: BTreeSet::new(),
        assumed: BTreeSet::new(),
    };
    assembler.body(UnitId::new(0));
    let (from, to) = walk.iteration.map_or((Mark::default(), walk.log.mark()), |(_, from, to)| (from, to));
    let nodes = assembler.fold(&walk.log, from, to, true);
    assembler.keep_earlier_gaps(&walk.log, from);
    let mut next = 0;
    while let Some(&unit) = assembler.units.get(next) {
        if let Some(log) = walk.summaries.get(&unit) {
            assembler.fold_summary(log, unit, BodyId::new(next));
        }
        next += 1;
    }
    assembler.flow.trace = walk.unrolled.then_some(Trace { log: walk.log, nodes });
    assembler.finish(shared)
}

/// The result when the walk has reached a limit.
pub(super) fn unfinished(entry: Location, limit: String) -> Flow {
    let mut flow = Flow::default();
    let body = flow.bodies.push(Body { entry: NodeId::new(0), exits: Vec::new() });
    let block = Arc::new(Block { start: entry, instructions: Vec::new() });
    flow.nodes.push(Node {
        block,
        body,
        scope: None,
        call: None,
        accesses: Vec::new(),
        effect: Effect::None,
        limit: None,
    });
    flow.gaps.push(Gap { address: entry.address, kind: GapKind::Limit(limit) });
    flow
}

impl Assembler<'_> {
    /// Gives the node of each event.
    fn fold(&mut self, log: &Log, from: Mark, to: Mark, counted: bool) -> Vec<Option<NodeId>> {
        let mut resolved =
            Resolved { log, first: from.events, nodes: Vec::with_capacity(to.events - from.events) };
        let mut touches = log.touches[from.touches..].iter().map(|&touch| log.detail(touch));
        // A main loop's own `Open` and `Close` are its first and last events, and do not count.
        let inner = usize::from(counted && self.main_loop.is_some());
        resolved.nodes.resize(inner, None);
        for (event, times) in log.with_times(from.events + inner..to.events, None) {
            let node = match *event {
                Event::Visit { context, block, after } => {
                    Some((self.visit(context, block, &mut touches), after))
                }
                Event::Join(..) => None,
                Event::Rare(ref rare) => self.rare(rare, &resolved),
            };
            if let Some((node, after)) = node {
                self.connect(&resolved, after, node);
                let runs = self.runs[node].zip(times).filter(|_| counted);
                self.runs[node] = runs.and_then(|(before, more)| before.checked_add(more));
            }
            resolved.nodes.push(node.map(|(node, _)| node));
        }
        resolved.nodes
    }

    /// Makes `body` from a unit's log, and leaves the unit free to make another.
    fn fold_summary(&mut self, log: &Log, unit: UnitId, body: BodyId) {
        self.folding = Some((unit, body));
        self.calls.clear();
        self.fold(log, Mark::default(), log.mark(), false);
        for event in &log.events {
            if let Event::Visit { context, block, .. } = *event {
                let context = &self.contexts.all[context];
                self.sites[context.site(block)] = None;
                std::iter::successors(context.scope, |&scope| self.contexts.parent(scope))
                    .for_each(|scope| self.loops[scope] = None);
            }
        }
    }

    /// What comes before the main loop is not timed, but the states in the loop rest on it.
    fn keep_earlier_gaps(&mut self, log: &Log, main_loop: Mark) {
        for event in &log.events[..main_loop.events] {
            let Event::Rare(rare) = event else { continue };
            match &**rare {
                Rare::Gap(gap) if gap.kind.cuts_paths() => self.flow.gaps.push(gap.clone()),
                &Rare::Assumption(assumption) => self.assumed.extend([assumption]),
                _ => {}
            }
        }
    }

    fn connect(&mut self, resolved: &Resolved, after: Link, to: NodeId) {
        resolved.sources(after, |source| match source {
            Source::Node(from, taken) => {
                let is_repeat = self.last_edge[from].replace((to, taken)) == Some((to, taken));
                if !is_repeat && self.edges.insert((from, to, taken)) {
                    self.flow.edges.push(Edge { from, to, taken });
                }
            }
            Source::Start(unit) => {
                let body = self.body(unit);
                self.flow.bodies[body].entry = to;
            }
        });
    }

    fn exit(&mut self, resolved: &Resolved, after: Link, unit: UnitId) {
        let body = self.body(unit);
        let exits = &mut self.flow.bodies[body].exits;
        resolved.sources(after, |source| match source {
            Source::Node(node, _) if !exits.contains(&node) => exits.push(node),
            _ => {}
        });
    }

    fn rare(&mut self, rare: &Rare, resolved: &Resolved) -> Option<(NodeId, Link)> {
        match *rare {
            Rare::Call { context, block, callee, after } => {
                return Some((self.call(context, block, callee), after));
            }
            Rare::End { unit, after, .. } => self.exit(resolved, after, unit),
            Rare::Close { open, back: Some(back) } => {
                let after_open = open.event().index() + 1 - resolved.first;
                match resolved.nodes.get(after_open) {
                    _ if after_open == 1 => self.exit(resolved, back, UnitId::new(0)),
                    Some(&Some(header)) => self.connect(resolved, back, header),
                    _ => {}
                }
            }
            Rare::Looped { instance, repeats, stated } => self.looped(instance, repeats, stated),
            Rare::Gap(ref gap) => self.flow.gaps.push(gap.clone()),
            Rare::Stops(address) => drop(self.stops.insert(address)),
            Rare::Assumption(assumption) => drop(self.assumed.insert(assumption)),
            Rare::Warning(ref warning) if !self.flow.warnings.contains(warning) => {
                self.flow.warnings.push(warning.clone())
            }
            Rare::Warning(_)
            | Rare::Unending(_)
            | Rare::Start { .. }
            | Rare::Open { .. }
            | Rare::Close { .. } => {}
        }
        None
    }

    fn body(&mut self, unit: UnitId) -> BodyId {
        match self.folding {
            Some((folded, body)) if folded == unit => body,
            _ => self.body_called_in(None, unit),
        }
    }

    fn body_called_in(&mut self, scope: Option<InstanceId>, unit: UnitId) -> BodyId {
        let scope = scope.filter(|_| matches!(self.contexts.units[unit], Unit::Standalone(..)));
        *self.bodies.entry((unit, scope)).or_insert_with(|| {
            self.units.push(unit);
            self.flow.bodies.push(Body { entry: NodeId::new(0), exits: Vec::new() })
        })
    }

    fn add_node(
        &mut self,
        context: ContextId,
        block: Arc<Block>,
        accesses: Vec<Access>,
        effect: Effect,
    ) -> NodeId {
        let context = &self.contexts.all[context];
        let (body, scope) =
            (self.body(context.unit), context.scope.and_then(|instance| self.scope(instance)));
        self.runs.push(Some(0));
        self.last_edge.push(None);
        self.cycle.push(context.cycle.and_then(|instance| self.loops[instance]));
        self.flow.nodes.push(Node { block, body, scope, call: context.call, accesses, effect, limit: None })
    }

    fn visit(
        &mut self,
        id: ContextId,
        block: BlockId,
        touches: &mut impl Iterator<Item = Option<Detail>>,
    ) -> NodeId {
        let context = &self.contexts.all[id];
        if let Some(node) = self.sites[context.site(block)] {
            self.flow.nodes[node]
                .accesses
                .iter_mut()
                .zip(touches)
                .for_each(|(access, touch)| accesses::widen(access, touch));
            return node;
        }
        let code = &context.routine.procedure.blocks[block];
        let node = self.add_node(id, code.clone(), accesses::first(code, touches), Effect::None);
        self.sites[context.site(block)] = Some(node);
        if let Some(instance) =
            context.scope.filter(|&instance| self.contexts.is_repeated_header(instance, id, block))
            && let Some(it) = self.scope(instance)
        {
            self.flow.loops[it].header = Some(node);
        }
        node
    }

    fn call(&mut self, id: ContextId, block: BlockId, callee: Callee) -> NodeId {
        let context = &self.contexts.all[id];
        let key = (context.site(block), callee);
        if let Some(&node) = self.calls.get(&key) {
            return node;
        }
        let effect = match callee {
            Callee::Unit(unit) => Effect::Run(self.body_called_in(context.scope, unit)),
            Callee::Foreign { cycles } => Effect::Foreign { cycles },
        };
        let caller = &context.routine.procedure.blocks[block];
        let start = caller.instructions.last().map_or(caller.start, |last| last.at);
        let node = self.add_node(id, Arc::new(Block { start, instructions: Vec::new() }), Vec::new(), effect);
        self.calls.insert(key, node);
        node
    }

    fn scope(&mut self, id: InstanceId) -> Option<LoopId> {
        if self.loops[id].is_some() || self.main_loop == Some(id) {
            return self.loops[id];
        }
        let instance = &self.contexts.instances[id];
        let context = &self.contexts.all[instance.context];
        let it = Loop {
            parent: context.scope.and_then(|parent| self.scope(parent)),
            body: self.body(context.unit),
            call: context.call,
            address: self.contexts.address(id),
            test: context.routine.loops[instance.of].test,
            header: None,
            peeled: instance.peeled,
            repeats: None,
            iterations: None,
            stated: None,
        };
        self.outer.push(context.cycle.and_then(|instance| self.loops[instance]));
        self.loops[id] = Some(self.flow.loops.push(it));
        self.loops[id]
    }

    fn looped(&mut self, id: InstanceId, repeats: Option<u64>, stated: bool) {
        let Some(scope) = self.loops[id] else { return };
        let instance = &self.contexts.instances[id];
        let facts = &self.contexts.all[instance.context].routine.loops[instance.of];
        if repeats.is_none() {
            self.unbounded.insert(scope);
        }
        let it = &mut self.flow.loops[scope];
        it.repeats = it.repeats.max(repeats).filter(|_| !self.unbounded.contains(&scope));
        it.iterations = it.repeats.map(|repeats| repeats.saturating_add(facts.tests_last.into()));
        if stated && it.stated.is_none() {
            it.stated = facts.repeats.as_ref().map(|stated| stated.origin.clone());
        }
    }

    fn finish(mut self, shared: &Shared) -> Flow {
        let order = counts::Order::new(&self.flow, self.cycle, self.outer);
        order.set_limits(&mut self.flow, &self.runs);
        for (body, &unit) in self.units.entries() {
            if let Unit::Recursive(entry, _) = self.contexts.units[unit]
                && let Some(depth) = shared.annotations.recursion_depth(entry.address)
            {
                let constraint = order.recursion(&self.flow, body, depth);
                self.flow.constraints.extend(constraint);
            }
        }
        if self.flow.bodies[BodyId::new(0)].exits.is_empty() && self.flow.gaps.is_empty() {
            let address = shared.isa.locate(shared.options.entry).address;
            self.flow.gaps.push(Gap { address, kind: GapKind::NeverReturns });
        }
        self.flow.gaps.sort();
        self.flow.gaps.dedup();
        let main_loop = self.main_loop.map(|instance| self.contexts.address(instance));
        self.flow.assumptions = assumptions::list(shared, main_loop, &self.stops);
        self.flow.warnings.extend(assumptions::doubts(shared, &self.flow, main_loop));
        self.flow.assumptions.extend(self.assumed.into_iter().map(String::from));
        self.flow
    }
}
