//! Finds the calls through pointers that the compiler may have merged into another one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::program::{File, Program};
use crate::facts::PointerCall;
use crate::image::{Optimiser, SymbolKind};
use crate::ir::{Control, Location, Operand};
use crate::isa::Isa;

/// A call in the source that has no instruction of its own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LostCall {
    /// Such as `a.c:7`.
    pub line: String,
    /// Whether it is in another function than the one whose symbol holds the code.
    pub is_inlined: bool,
}

impl<'a> Program<'a> {
    /// The calls of other lines for which the indirect transfer at `transfer` may stand too.
    pub fn lost_calls(&self, isa: &dyn Isa, transfer: Location) -> Vec<LostCall> {
        let image = self.image;
        let Some(symbol) = image.function_at(transfer.address) else { return Vec::new() };
        if self.optimiser(transfer.address) == Optimiser::Off {
            return Vec::new();
        }
        let code = symbol.address..symbol.address.saturating_add(symbol.size);
        let mut lost = BTreeSet::new();
        for (depth, level) in self.levels(transfer.address).into_iter().enumerate() {
            let Some((file, own)) = level.place() else { continue };
            for function in self.with_inlined(file, own, &code) {
                let calls = file.source.functions[function].pointer_calls.iter();
                for call in calls.filter(|call| self.is_lost(isa, file, call, transfer, &code)) {
                    lost.insert(LostCall {
                        line: format!("{}:{}", file.source.name, file.source.line_of(call.tokens.start)),
                        is_inlined: depth > 0 || function != own,
                    });
                }
            }
        }
        lost.into_iter().collect()
    }

    /// The function, and those of its file that may have been inlined into it at `code`.
    fn with_inlined(&self, file: &File<'a>, function: usize, code: &Range<u32>) -> BTreeSet<usize> {
        file.source.reached_from([function], |callee| {
            let rows = self.rows(file, &file.source.functions[callee].body);
            rows.is_empty() || rows.iter().any(|row| code.contains(&row.addresses.start))
        })
    }

    /// Whether the call is through a pointer, and nothing in `code` that its lines have become calls.
    fn is_lost(
        &self,
        isa: &dyn Isa,
        file: &File<'a>,
        call: &PointerCall,
        near: Location,
        code: &Range<u32>,
    ) -> bool {
        let is_variable =
            |name: &String| self.image.symbol(name).is_some_and(|it| it.kind == SymbolKind::Object);
        let line_of = |token| file.source.tokens_on(file.source.line_of(token));
        let lines = line_of(call.tokens.start).start..line_of(call.tokens.end - 1).end;
        let calls = |addresses: &Range<u32>| {
            let start = isa.locate(isa.pointer(Location { address: addresses.start, ..near }));
            std::iter::successors(isa.lift(start).ok(), |it| isa.lift(it.next).ok())
                .take_while(|it| addresses.contains(&it.at.address))
                .any(|it| match it.control {
                    Control::Jump(Operand::Const(pointer)) => !code.contains(&pointer),
                    control => matches!(control, Control::Call(_) | Control::Jump(_)),
                })
        };
        call.global.as_ref().is_none_or(is_variable)
            && !self
                .rows(file, &lines)
                .iter()
                .any(|row| code.contains(&row.addresses.start) && calls(&row.addresses))
    }
}
