//! What the debug information says of global variables: which are volatile, in whole or in any member, and
//! which the compiler keeps in a form of its own.

use gimli::{AttributeValue, DebugInfoOffset, Operation};
use rustc_hash::{FxHashMap, FxHashSet};

use super::unit::{Reader, UnitRef};

/// How the names of the atomic types of C++ and Rust start. Their members are plain numbers.
const ATOMICS: [&[u8]; 4] = [b"atomic<", b"atomic_flag", b"__atomic_", b"Atomic"];

/// How volatility spreads among the entries of all units.
#[derive(Default)]
pub(super) struct Declarations {
    volatile_types: Vec<usize>,
    /// For an entry, those that are volatile if it is.
    users: FxHashMap<usize, Vec<usize>>,
    /// The entries of variables at fixed addresses.
    variables: Vec<(usize, u32)>,
    /// Those of variables that have a name but no address, as one has that is defined in assembly.
    external: Vec<(usize, String)>,
    found: Variables,
}

#[derive(Debug, Default)]
pub(super) struct Variables {
    /// Where volatile variables start.
    pub volatile: Vec<u32>,
    /// The symbols of others.
    pub volatile_names: FxHashSet<String>,
    /// Where variables start whose value is computed from what is stored there.
    pub encoded: Vec<u32>,
    /// Whether some are described in files of their own.
    pub are_split_off: bool,
}

impl Declarations {
    /// Reads a unit up to its end or its first damaged entry.
    pub fn read(&mut self, unit: UnitRef<'_, '_>) -> Option<()> {
        let mut entries = unit.entries_raw(None).ok()?;
        let place = |offset: gimli::UnitOffset| unit.header.offset().0 + offset.0;
        let mut parents = Vec::new();
        self.found.are_split_off |= unit.dwo_id.is_some();
        while !entries.is_empty() {
            let this = place(entries.next_offset());
            let Some(abbreviation) = entries.read_abbreviation().ok()? else {
                parents.pop();
                continue;
            };
            let has = |name| abbreviation.attributes().iter().any(|it| it.name() == name);
            match abbreviation.tag() {
                // A type in a unit of its own is not read, so it may be volatile.
                gimli::DW_TAG_structure_type | gimli::DW_TAG_union_type | gimli::DW_TAG_class_type
                    if has(gimli::DW_AT_signature) =>
                {
                    self.volatile_types.push(this)
                }
                gimli::DW_TAG_volatile_type | gimli::DW_TAG_atomic_type => self.volatile_types.push(this),
                gimli::DW_TAG_member | gimli::DW_TAG_inheritance => {
                    self.users.entry(this).or_default().extend(parents.last())
                }
                _ => {}
            }
            if abbreviation.has_children() {
                parents.push(this);
            }
            let is_structure =
                matches!(abbreviation.tag(), gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type);
            if !passes_on(abbreviation.tag()) && !is_structure {
                entries.skip_attributes(abbreviation.attributes()).ok()?;
                continue;
            }
            let is_external = abbreviation.tag() == gimli::DW_TAG_variable && has(gimli::DW_AT_declaration);
            for &specification in abbreviation.attributes() {
                let attribute = entries.read_attribute(specification).ok()?;
                match (attribute.name(), attribute.value()) {
                    (gimli::DW_AT_name, name) if is_structure => {
                        let is_atomic = unit
                            .attr_string(name)
                            .is_ok_and(|name| ATOMICS.iter().any(|it| name.starts_with(it)));
                        self.volatile_types.extend(is_atomic.then_some(this));
                    }
                    (gimli::DW_AT_location, AttributeValue::Exprloc(expression)) => {
                        let Some(address) = fixed_address(unit, expression) else { continue };
                        self.variables.push((this, address));
                        self.found.encoded.extend(is_computed(unit, expression).then_some(address));
                    }
                    (gimli::DW_AT_name | gimli::DW_AT_linkage_name, name) if is_external => {
                        let name = unit.attr_string(name).ok();
                        self.external.extend(name.map(|name| (this, name.to_string_lossy().into_owned())));
                    }
                    (gimli::DW_AT_type, AttributeValue::DebugTypesRef(_)) => self.volatile_types.push(this),
                    (
                        gimli::DW_AT_type | gimli::DW_AT_specification | gimli::DW_AT_abstract_origin,
                        value,
                    ) => {
                        let source = match value {
                            AttributeValue::UnitRef(offset) => place(offset),
                            AttributeValue::DebugInfoRef(DebugInfoOffset(offset)) => offset,
                            _ => continue,
                        };
                        self.users.entry(source).or_default().push(this);
                    }
                    _ => {}
                }
            }
        }
        Some(())
    }

    pub fn finish(mut self) -> Variables {
        let mut volatile = FxHashSet::default();
        while let Some(entry) = self.volatile_types.pop() {
            if volatile.insert(entry) {
                self.volatile_types.extend(self.users.remove(&entry).unwrap_or_default());
            }
        }
        let variables = self.variables.into_iter().filter(|(entry, _)| volatile.contains(entry));
        let external = self.external.into_iter().filter(|(entry, _)| volatile.contains(entry));
        Variables {
            volatile: variables.map(|(_, address)| address).collect(),
            volatile_names: external.map(|(_, name)| name).collect(),
            ..self.found
        }
    }
}

/// Whether an entry is volatile if what it refers to is. A pointer is not.
fn passes_on(tag: gimli::DwTag) -> bool {
    matches!(
        tag,
        gimli::DW_TAG_variable
            | gimli::DW_TAG_member
            | gimli::DW_TAG_inheritance
            | gimli::DW_TAG_typedef
            | gimli::DW_TAG_const_type
            | gimli::DW_TAG_restrict_type
            | gimli::DW_TAG_array_type
    )
}

/// Clang keeps a static variable that has only two values as a flag.
fn is_computed<'a>(unit: UnitRef<'_, 'a>, expression: gimli::Expression<Reader<'a>>) -> bool {
    let mut operations = expression.operations(unit.encoding());
    std::iter::from_fn(|| operations.next().ok().flatten()).any(|it| matches!(it, Operation::Deref { .. }))
}

fn fixed_address<'a>(unit: UnitRef<'_, 'a>, expression: gimli::Expression<Reader<'a>>) -> Option<u32> {
    let mut operations = expression.operations(unit.encoding());
    let base = match operations.next().ok()?? {
        Operation::Address { address } => address,
        Operation::AddressIndex { index } => unit.address(index).ok()?,
        _ => return None,
    };
    // Clang merges globals and describes each by its distance from the first.
    let distance = match operations.next().ok()? {
        Some(Operation::PlusConstant { value }) => value,
        _ => 0,
    };
    base.checked_add(distance)?.try_into().ok()
}
