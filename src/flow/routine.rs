//! Procedures with all that the walk asks about them, prepared once.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::annotate::LoopFacts;
use super::liveness::{Liveness, Outside};
use super::recover::Decoder;
use super::{Annotations, BlockId, Procedure, StaticLoopId, frames};
use crate::graph::{Id, IdVec, define_id};
use crate::image::Image;
use crate::ir::{Control, Location, Operand};
use crate::isa::Isa;
use crate::value::{FrameUse, Range, RegisterSet};

define_id!(
    /// A procedure gets a new one whenever a further target of an indirect transfer is found.
    RoutineId
);

pub(super) struct BlockNotes {
    /// The registers that are likely to be read from its start on.
    pub live: RegisterSet,
    /// Its successors by where they start, in order.
    pub successors: SmallVec<[(Location, BlockId); 2]>,
    /// For each step, whether anything reads its result.
    pub needed: Vec<bool>,
    /// Whether a fact says that it never runs.
    pub dead: bool,
    /// Whether a path leads from it out of the procedure.
    pub returns: bool,
    /// The bytes that facts confine instructions to, by index.
    pub confined: Vec<(usize, Range)>,
}

pub(super) struct Routine {
    pub id: RoutineId,
    pub procedure: Procedure,
    pub blocks: IdVec<BlockId, BlockNotes>,
    pub loops: IdVec<StaticLoopId, LoopFacts>,
    pub live_at_return: RegisterSet,
    /// The preserved registers through which its caller can hand it something.
    pub borrowed: RegisterSet,
    /// `None` if it makes no pointer into its own frame.
    pub frame_use: Option<FrameUse>,
}

impl Routine {
    pub fn entry(&self) -> Location {
        self.procedure.blocks[BlockId::new(0)].start
    }
}

pub(super) struct Routines<'a, 'p> {
    image: &'a Image,
    isa: &'a dyn Isa,
    annotations: &'a Annotations<'p>,
    decoder: Decoder<'a, 'p>,
    current: FxHashMap<Location, Rc<Routine>>,
    built: usize,
}

impl<'a, 'p> Routines<'a, 'p> {
    pub fn new(image: &'a Image, isa: &'a dyn Isa, annotations: &'a Annotations<'p>) -> Self {
        Self {
            image,
            isa,
            annotations,
            decoder: Decoder::new(isa, annotations),
            current: FxHashMap::default(),
            built: 0,
        }
    }

    /// `None` if its loops nest too deeply.
    pub fn get(&mut self, entry: Location) -> Option<Rc<Routine>> {
        if let Some(routine) = self.current.get(&entry) {
            return Some(routine.clone());
        }
        let procedure = self.decoder.procedure(entry)?;
        let routine = Rc::new(self.prepare(procedure));
        self.current.insert(entry, routine.clone());
        Some(routine)
    }

    /// Notes an edge that `routine` lacks, so that it is decoded anew.
    pub fn add_edge(&mut self, routine: &Routine, from: Location, to: Location) {
        self.decoder.add_edge(from, to);
        self.current.remove(&routine.entry());
    }

    fn prepare(&mut self, procedure: Procedure) -> Routine {
        let likely = Liveness::new(&procedure, Outside::conventional(self.isa.convention()));
        let certain = Liveness::new(&procedure, Outside::anything(self.isa.convention()));
        let returns = returning_blocks(&procedure);
        let notes = procedure.blocks.entries().map(|(id, block)| {
            let confined = block.instructions.iter().enumerate().filter_map(|(index, instruction)| {
                instruction.ops.iter().find_map(|op| op.memory())?;
                let bytes = self.annotations.access_range(instruction.at.address)?;
                Some((index, Range::arc(*bytes.start(), *bytes.end())))
            });
            BlockNotes {
                live: likely.live[id],
                successors: procedure.successors[id]
                    .iter()
                    .map(|&next| (procedure.blocks[next].start, next))
                    .collect(),
                needed: certain.needed_steps(&procedure, id),
                dead: self.annotations.is_dead(block),
                returns: returns[id],
                confined: confined.collect(),
            }
        });
        self.built += 1;
        let (blocks, loops) = (notes.collect(), self.annotations.loop_facts(&procedure));
        Routine {
            id: RoutineId::new(self.built),
            borrowed: frames::borrowed_registers(&procedure, self.isa.convention()),
            frame_use: frames::makes_addresses(&procedure, self.isa.convention())
                .then(|| self.frame_use(&procedure)),
            procedure,
            blocks,
            loops,
            live_at_return: likely.outside.at_return,
        }
    }

    fn frame_use(&self, procedure: &Procedure) -> FrameUse {
        let address = procedure.blocks[BlockId::new(0)].start.address;
        let has_frame_pointer = frames::has_frame_pointer(procedure, self.isa.convention());
        let is_plain = has_frame_pointer && self.annotations.is_unoptimised(address);
        FrameUse {
            has_frame_pointer,
            scalars: if is_plain { self.image.scalar_locals(address) } else { Vec::new() },
        }
    }
}

fn returning_blocks(procedure: &Procedure) -> IdVec<BlockId, bool> {
    let leaves = |control| matches!(control, Control::Return(_) | Control::Jump(Operand::Reg(_)));
    let mut returns: IdVec<BlockId, _> = procedure
        .blocks
        .iter()
        .map(|block| block.instructions.last().is_none_or(|last| leaves(last.control)))
        .collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, successors) in procedure.successors.entries().rev() {
            if !returns[block] && successors.iter().any(|&next| returns[next]) {
                (returns[block], changed) = (true, true);
            }
        }
    }
    returns
}
