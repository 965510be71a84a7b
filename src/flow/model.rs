//! What the flow analysis finds: a graph that covers every run of the task.
//!
//! A node is a basic block in one context. Most calls are expanded in place, so that calls and
//! returns are ordinary edges, and so are the peeled iterations of loops. A recursive or often
//! called procedure is a separate [`Body`] that several nodes call. Every body is reducible.

use std::sync::Arc;

use super::{Block, Trace};
use crate::graph::{IdVec, define_id};
use crate::ir::Width;
use crate::isa::Undecodable;
use crate::value::Range;

define_id!(NodeId);
define_id!(EdgeId);
define_id!(LoopId);
define_id!(BodyId);
define_id!(CallId);

#[derive(Debug, Default)]
pub(crate) struct Flow {
    /// The first is the task itself.
    pub bodies: IdVec<BodyId, Body>,
    /// Only nodes that their body's entry reaches.
    pub nodes: IdVec<NodeId, Node>,
    pub edges: IdVec<EdgeId, Edge>,
    /// Outer loops come before the loops in them.
    pub loops: IdVec<LoopId, Loop>,
    pub calls: IdVec<CallId, Call>,
    pub constraints: Vec<Constraint>,
    /// What is missing for a bound.
    pub gaps: Vec<Gap>,
    /// What the result rests on, a sentence each.
    pub assumptions: Vec<String>,
    /// What the user should look at, such as a fact that the analysis disproves.
    pub warnings: Vec<String>,
    /// How far below its value at entry the stack pointer can get, if that is known.
    pub stack_bytes: Option<u32>,
    /// Given if loops were unrolled.
    pub trace: Option<Trace>,
}

#[derive(Debug)]
pub(crate) struct Body {
    pub entry: NodeId,
    /// The nodes after which the body may be finished. They can have successors too.
    pub exits: Vec<NodeId>,
}

#[derive(Debug)]
pub(crate) struct Node {
    /// Has no instructions in a node that only stands for `effect`.
    pub block: Arc<Block>,
    pub body: BodyId,
    /// The innermost loop of the same body that the node is in, peeled or not.
    pub scope: Option<LoopId>,
    /// The innermost call of the same body that the node is in.
    pub call: Option<CallId>,
    /// The block's loads and stores, in order; one for each such step of the IR.
    pub accesses: Vec<Access>,
    pub effect: Effect,
    /// The node runs at most this often in one run of the task. Given only where the loop bounds
    /// alone allow more.
    pub limit: Option<u64>,
}

/// What happens in a node that has no instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    None,
    /// Runs another body, or its own, from the entry to an exit.
    Run(BodyId),
    /// Code that is not analysed and may leave anything in the caches. Its cost comes from a
    /// fact; without one there is a gap.
    Foreign {
        cycles: Option<u64>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// Whether the last instruction of `from` transfers control, even if to the next address.
    pub taken: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    /// The instruction's index in the block.
    pub instruction: u32,
    pub store: bool,
    pub width: Width,
    /// Where its first byte can be; `None` if its instruction's guard always fails.
    pub addresses: Option<Range>,
    /// The same less the stack pointer at entry, if that can be any and the access is in the stack.
    pub in_stack: Option<Range>,
    /// Whether its instruction's guard can fail.
    pub optional: bool,
    /// If the node is in the repeated part of its `scope`: what the address grows by from one
    /// iteration to the next, where that is constant.
    pub step: Option<i32>,
    /// An earlier access of the same node, never optional, whose address is always this one's
    /// less the given distance. Given only where the address is not constant.
    pub near: Option<(u32, i32)>,
}

/// A loop in one context: its peeled iterations and then the repeated part.
#[derive(Debug)]
pub(crate) struct Loop {
    pub parent: Option<LoopId>,
    pub body: BodyId,
    pub call: Option<CallId>,
    /// The address of its header, the same in every context.
    pub address: u32,
    /// The address that best stands for it in the source: that of its test, if it has one.
    pub test: u32,
    /// The header of the repeated part; `None` if the peeled iterations are all there is.
    pub header: Option<NodeId>,
    /// How many repeats (jumps back to the header) come before the repeated part.
    pub peeled: u64,
    /// The most repeats for one entry to the loop, those of peeled iterations included.
    pub repeats: Option<u64>,
    /// The most runs of the loop's body for one entry, as a reader of the source would count.
    pub iterations: Option<u64>,
    /// The pragma or fact that `repeats` comes from; `None` if the analysis found it.
    pub stated: Option<String>,
}

/// A call that is expanded in place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub parent: Option<CallId>,
    /// The address of the calling instruction.
    pub site: u32,
}

/// Something that happens a number of times in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Count {
    Node(NodeId),
    Edge(EdgeId),
    /// Runs of a body, recursive ones included.
    Body(BodyId),
}

/// In every run of the task the weighted counts add up to at most `limit`.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub terms: Vec<(i64, Count)>,
    pub limit: i64,
}

/// Something unknown that stands in the way of a bound.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gap {
    pub address: u32,
    pub kind: GapKind,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum GapKind {
    /// The loop with its header here has no bound, unless the constraints give one.
    Loop,
    /// The function that starts here has no bound on its recursion, unless the constraints give one.
    Recursion,
    /// The targets of a jump are unknown, so the graph lacks what follows.
    Jump,
    /// The targets of a call are unknown. A foreign node stands for it.
    Call,
    /// An instruction outside the supported set, so the graph lacks what follows.
    Instruction(String),
    /// Control reaches an address that holds no code.
    NotCode,
    /// A system call or a wait. A foreign node stands for it.
    Environment,
    /// The loop with its header here has an exit that no value can take.
    Endless,
    /// The loop with its header here never ends either, beside the one whose iteration is bounded.
    SecondMainLoop,
    /// No path returns from the task.
    NeverReturns,
    /// The analysis reached the named limit, so the graph is incomplete.
    Limit(String),
}

impl GapKind {
    /// Whether the graph lacks paths that a run can take.
    pub fn cuts_paths(&self) -> bool {
        matches!(self, Self::Jump | Self::Instruction(_) | Self::NotCode | Self::Limit(_))
    }

    /// Whether code that a run can get to was not followed.
    pub(super) fn omits_code(&self) -> bool {
        self.cuts_paths() || *self == Self::Call
    }

    pub(super) fn undecodable(cause: Option<Undecodable>) -> Self {
        match cause {
            Some(Undecodable::Unsupported(name)) => Self::Instruction(name),
            Some(Undecodable::NotCode) | None => Self::NotCode,
        }
    }
}
