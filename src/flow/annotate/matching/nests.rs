//! The other loops of a nest that a compiler may have fused or swapped with a source loop.

use super::{Matcher, is_move};
use crate::facts::LoopKind;
use crate::flow::BlockId;
use crate::flow::annotate::addresses;
use crate::flow::annotate::cycle::Cycle;
use crate::flow::annotate::home::{Around, Home, surroundings};
use crate::flow::annotate::program::{File, holds};
use crate::image::{Optimiser, Position};
use crate::ir::{Control, Instruction, Operand};

impl<'a> Matcher<'a, '_> {
    /// The source loops inside `home`, inlined ones too, that these blocks have code of.
    fn inner_loops(&self, blocks: impl Iterator<Item = BlockId>, home: &Home<'a>) -> Vec<Home<'a>> {
        let mut found = Vec::new();
        let instructions = blocks.flat_map(|block| &self.procedure.blocks[block].instructions);
        for instruction in instructions.filter(|it| !is_move(it) || it.guard.is_some()) {
            for inner in home.loops_inside(&self.program.levels(instruction.at.address)) {
                if !found.contains(&inner) {
                    found.push(inner);
                }
            }
        }
        found
    }

    /// The inner loops that have code in the machine loop but no machine loop of their own, and that do
    /// not restart a counter. Where the tests allow it, a compiler makes one loop of them and the outer one.
    pub(super) fn fused(&self, cycle: Cycle<'_>, home: &Home<'a>) -> Result<Vec<Home<'a>>, &'static str> {
        // One source loop can become a nest of machine loops, any of which can repeat a fused one.
        let is_own = |block: &BlockId| {
            self.procedure.innermost[*block].is_some_and(|it| self.homes[it].as_ref() == Some(home))
        };
        let mut inner = self.inner_loops(cycle.blocks().filter(is_own), home);
        inner.retain(|it| !it.statement().counting.restarts);
        // Unoptimised, a macro that only looks like a loop is none.
        let is_optimised = self.program.optimiser(cycle.header_address()) != Optimiser::Off;
        inner.retain(|it| is_optimised || it.statement().kind != LoopKind::Macro);
        let mut marked =
            self.marked_loops(cycle.blocks().filter(|block| is_optimised && is_own(block)), home);
        if inner.is_empty() && marked.is_empty() {
            return Ok(inner);
        }
        let apart = self.inner_loops(cycle.blocks().filter(|block| !is_own(block)), home);
        let known = || inner.iter().chain(&apart).chain(self.homes.iter().flatten());
        marked.retain(|(file, index)| !known().any(|it| it.file == *file && it.index == *index));
        inner.retain(|it| !apart.contains(it));
        let is_child =
            |it: &Home<'a>| matches!(surroundings(it).first(), Some(Around::Loop(outer)) if outer == home);
        let is_written_child = |(file, index): &(File<'a>, usize)| {
            *file == home.file && home.statement().children.contains(index)
        };
        if !inner.iter().all(is_child) || !marked.iter().all(is_written_child) {
            return Err("the compiler may have merged it with loops inside it");
        }
        inner.extend(marked.into_iter().map(|(_, index)| home.with_index(index)));
        Ok(inner)
    }

    /// The loops that may be fused with `home` and that have a statement in these blocks, if only as a mark
    /// in the line table. A mark does not say where its function is inlined.
    fn marked_loops(&self, blocks: impl Iterator<Item = BlockId>, home: &Home<'a>) -> Vec<(File<'a>, usize)> {
        let source_loop = |position: Position<'a>| {
            let file = self.program.file(position.file)?;
            let token = file.source.tokens_at(position.line, position.column)?.start;
            let index = file.source.loops_around(token).next()?;
            let is_inlined = || {
                home.path
                    .iter()
                    .all(|level| level.place() != file.source.function_at(token).map(|it| (&file, it)))
            };
            let statement = &file.source.loops()[index];
            let is_inside = file == home.file
                && index != home.index
                && holds(&home.statement().extent, &statement.extent);
            (!statement.counting.restarts && (is_inside || is_inlined())).then(|| (file.clone(), index))
        };
        let mut found = Vec::new();
        let marks = blocks
            .flat_map(|block| self.program.image.statements_at(addresses(&self.procedure.blocks[block])));
        for marked in marks.filter_map(source_loop) {
            found.extend((!found.contains(&marked)).then_some(marked));
        }
        found
    }

    /// GCC's loop interchange swaps the counts of nested loops, but not their positions.
    pub(super) fn swappable(&self, cycle: Cycle<'_>, home: &Home<'a>) -> Result<Vec<usize>, &'static str> {
        if self.program.optimiser(cycle.header_address()) != (Optimiser::Gcc { swaps_loops: true }) {
            return Ok(Vec::new());
        }
        // It takes nests that have one loop at each depth, and no branch but their tests.
        let is_plain = |nest: &Cycle<'_>| {
            let depth = nest.blocks().filter(|&block| {
                self.procedure.innermost[block].is_some_and(|it| self.procedure.loops[it].header == block)
            });
            let calls = nest.instructions().any(|it| self.is_written_call(it));
            let loops: Vec<_> = depth.filter_map(|block| self.procedure.innermost[block]).collect();
            !calls && loops.windows(2).all(|pair| self.procedure.loops[pair[1]].parent == Some(pair[0]))
        };
        let Some(nest) = std::iter::once(cycle).chain(cycle.ancestors()).take_while(is_plain).last() else {
            return Ok(Vec::new());
        };
        let members = self
            .homes
            .entries()
            .filter(|&(id, _)| id != cycle.id && nest.contains(self.procedure.loops[id].header));
        let unrolled = self.unrolled_neighbours(cycle, home).into_iter().map(Some);
        let index =
            |other: Option<Home<'a>>| other.filter(|other| other.file == home.file).map(|it| it.index);
        let all: Option<_> = members.map(|(_, other)| other.clone()).chain(unrolled).map(index).collect();
        all.ok_or("the compiler may have swapped it with a loop that is not in its file")
    }

    /// Operators become calls of the compiler's own library only after loops are swapped.
    fn is_written_call(&self, instruction: &Instruction) -> bool {
        let Control::Call(target) = instruction.control else { return false };
        let Operand::Const(pointer) = target else { return true };
        let image = self.program.image;
        image.function_at(image.code_address(pointer)).is_some_and(|callee| !callee.name.starts_with("__"))
    }

    /// The loops with a counter, and the macros, around and inside a source loop that have no machine loop.
    /// One of them may have been swapped with it and then unrolled.
    fn unrolled_neighbours(&self, cycle: Cycle<'_>, home: &Home<'a>) -> Vec<Home<'a>> {
        let loops = home.file.source.loops();
        let written_inside =
            (0..loops.len()).filter(|&it| holds(&home.statement().extent, &loops[it].extent));
        let around = surroundings(home).into_iter().filter_map(|around| match around {
            Around::Loop(outer) => Some(outer),
            Around::Unstructured => None,
        });
        let all = written_inside
            .map(|it| home.with_index(it))
            .chain(around)
            .chain(self.inner_loops(cycle.blocks(), home));
        all.filter(|other| {
            (other.statement().counting.has_counter || other.statement().kind == LoopKind::Macro)
                && !self.homes.iter().flatten().any(|it| it == other)
        })
        .collect()
    }
}
