//! Where a function that GCC has not optimised keeps its scalar variables.
//!
//! Such a variable has a stack slot to itself, and only a pointer that was made from its address can
//! reach it. Optimised code shares slots and folds offsets, so nothing is said about that.

use std::ops::Range;

use gimli::{AttributeValue, Operation, UnitOffset};
use rustc_hash::FxHashSet;

use super::unit::{Entry, Reader, UnitRef};

/// How many typedefs and qualifiers are looked through.
const MOST_ALIASES: usize = 16;

/// The bytes of each scalar of the function that starts at `address`, measured from the stack pointer
/// at the call. `None` if anything about the function is unusual.
pub(super) fn scalars(unit: UnitRef<'_, '_>, function: UnitOffset, address: u32) -> Option<Vec<Range<i32>>> {
    let mut entries = unit.entries_at_offset(function).ok()?;
    let function = entries.next_dfs().ok()??;
    let start = unit.attr_address(function.attr_value(gimli::DW_AT_low_pc)?).ok()??;
    let base = only_operation(unit, function.attr_value(gimli::DW_AT_frame_base)?)?;
    if start & !1 != u64::from(address) || base != Operation::CallFrameCFA {
        return None;
    }
    let (depth, mut scalars, mut starts) = (function.depth, Vec::new(), FxHashSet::default());
    while let Some(entry) = entries.next_dfs().ok()?.filter(|entry| entry.depth > depth) {
        match (entry.tag, entry.attr_value(gimli::DW_AT_location)) {
            // A nested function reaches all the variables that it shares through one pointer.
            (gimli::DW_TAG_subprogram, _) if !entry.has_attr(gimli::DW_AT_declaration) => return None,
            (gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter, Some(location)) => {
                // A list of locations shows that this one function is optimised.
                location.exprloc_value()?;
                let Some(Operation::FrameOffset { offset }) = only_operation(unit, location) else {
                    continue;
                };
                // The members of an anonymous union are described as variables of their own.
                starts.insert(offset).then_some(())?;
                if let (Ok(first), Some(bytes)) = (i32::try_from(offset), scalar_bytes(unit, entry)) {
                    scalars.extend(
                        first.checked_add(bytes.into()).filter(|&end| end <= 0).map(|end| first..end),
                    );
                }
            }
            _ => {}
        }
    }
    Some(scalars)
}

fn only_operation<'a>(
    unit: UnitRef<'_, 'a>,
    value: AttributeValue<Reader<'a>>,
) -> Option<Operation<Reader<'a>>> {
    let mut operations = value.exprloc_value()?.operations(unit.encoding());
    let first = operations.next().ok()??;
    operations.next().ok()?.is_none().then_some(first)
}

/// The size of a variable, if it is a number or a pointer.
fn scalar_bytes<'a>(unit: UnitRef<'_, 'a>, variable: &Entry<'a>) -> Option<u8> {
    let mut reference = variable.attr_value(gimli::DW_AT_type)?;
    for _ in 0..MOST_ALIASES {
        let AttributeValue::UnitRef(offset) = reference else { break };
        let entry = unit.entry(offset).ok()?;
        match entry.tag {
            gimli::DW_TAG_base_type | gimli::DW_TAG_pointer_type | gimli::DW_TAG_enumeration_type => {
                return entry.attr_value(gimli::DW_AT_byte_size)?.u8_value();
            }
            gimli::DW_TAG_typedef
            | gimli::DW_TAG_const_type
            | gimli::DW_TAG_volatile_type
            | gimli::DW_TAG_restrict_type => {
                reference = entry.attr_value(gimli::DW_AT_type)?;
            }
            _ => break,
        }
    }
    None
}
