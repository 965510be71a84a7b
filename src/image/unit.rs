//! One DWARF compilation unit: its functions, what is inlined into them, and its lines.
//!
//! A linker that discards a function leaves its debug information in, at address 0 or -1. As real
//! code can lie at 0 too, what claims that address must agree with the symbol table.

use std::ops::Range;
use std::sync::Arc;

use gimli::{AttributeValue, EndianSlice, LittleEndian};
use rustc_hash::FxHashMap;

use super::Image;
use super::lines::{Place, Position, Sequence, SourceFile, read_files, read_sequences};

pub(super) type Reader<'a> = EndianSlice<'a, LittleEndian>;
pub(super) type UnitRef<'u, 'a> = gimli::UnitRef<'u, Reader<'a>>;
pub(super) type Entry<'a> = gimli::DebuggingInformationEntry<Reader<'a>>;

/// How many references are followed to find a function's name.
const MAX_REFERENCES: usize = 8;

/// A function, or a copy of one that is inlined.
#[derive(Debug)]
pub(super) struct Instance {
    /// As the linker would know it.
    pub name: Option<Arc<str>>,
    /// The instance that it is inlined into, which comes earlier, and the place of the call.
    pub caller: Option<(usize, Place)>,
    pub entry: gimli::UnitOffset,
}

/// How far the compiler may have moved a unit's code from its source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Optimiser {
    /// Each statement has its own instructions, in order.
    Off,
    /// GCC, which marks where each copy of a statement starts.
    Gcc { swaps_loops: bool },
    #[default]
    Other,
}

impl Optimiser {
    /// GCC records its options. Clang describes call sites when it optimises, if the format has room.
    fn identify(producer: &str, omits_calls: bool) -> Self {
        let options = || producer.split(' ').filter(|word| word.starts_with('-'));
        if producer.contains("clang") && omits_calls {
            return Self::Off;
        }
        if !producer.starts_with("GNU ") {
            return Self::Other;
        }
        let knows_options = options().next().is_some() && !producer.starts_with("GNU GIMPLE");
        match options().rfind(|option| option.starts_with("-O")) {
            None | Some("-O0") if knows_options => Self::Off,
            // With link-time optimisation these are the linker's options, but each function keeps its own.
            Some("-O" | "-O1" | "-O2" | "-Os" | "-Oz" | "-Og") if knows_options => {
                Self::Gcc { swaps_loops: options().any(|option| option.starts_with("-floop-")) }
            }
            _ => Self::Gcc { swaps_loops: true },
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Unit {
    pub optimiser: Optimiser,
    files: Vec<Option<SourceFile>>,
    /// Ordered by address, and disjoint.
    pub sequences: Vec<Sequence>,
    pub instances: Vec<Instance>,
    /// From each address on, the innermost instance.
    innermost: Vec<(u32, Option<usize>)>,
}

impl Unit {
    /// `starts` are the offsets of all units, in order.
    pub fn read(image: &Image, unit: UnitRef<'_, '_>, starts: &[usize]) -> Self {
        let mut reader = Functions {
            image,
            unit,
            starts,
            others: FxHashMap::default(),
            instances: Vec::new(),
            extents: Vec::new(),
            producer: String::new(),
            describes_calls: false,
            describes_frames: false,
        };
        // Without all of its functions, the unit's lines cannot be told from discarded ones.
        if reader.read().is_err() {
            return Self::default();
        }
        let omits_calls = !reader.describes_calls && reader.describes_frames && unit.encoding().version >= 4;
        let optimiser = Optimiser::identify(&reader.producer, omits_calls);
        let Functions { instances, extents, .. } = reader;
        let sequences = live_sequences(image, read_sequences(unit), &extents);
        Self { optimiser, files: read_files(unit), sequences, instances, innermost: flatten(&extents) }
    }

    pub fn position(&self, place: Place) -> Option<Position<'_>> {
        let file = self.files.get(place.file as usize)?.as_ref()?;
        (place.line != 0).then_some(Position { file, line: place.line, column: place.column })
    }

    pub fn sequence_at(&self, address: u32) -> Option<&Sequence> {
        let after = self.sequences.partition_point(|sequence| sequence.addresses.start <= address);
        self.sequences[..after].last().filter(|sequence| address < sequence.addresses.end)
    }

    pub fn place(&self, address: u32) -> Option<Place> {
        self.sequence_at(address)?.place(address)
    }

    pub fn instance_at(&self, address: u32) -> Option<usize> {
        self.innermost[..self.innermost.partition_point(|&(start, _)| start <= address)].last()?.1
    }
}

struct Functions<'u, 'a> {
    image: &'u Image,
    unit: UnitRef<'u, 'a>,
    starts: &'u [usize],
    /// The units that references have led to, by offset.
    others: FxHashMap<usize, gimli::Unit<Reader<'a>>>,
    instances: Vec<Instance>,
    extents: Vec<(Range<u32>, usize)>,
    producer: String,
    describes_calls: bool,
    /// Whether there is more than line tables need.
    describes_frames: bool,
}

impl<'a> Functions<'_, 'a> {
    fn read(&mut self) -> gimli::Result<()> {
        let unit = self.unit;
        let mut entries = unit.entries_raw(None)?;
        let mut entry = Entry::null();
        // The enclosing functions with their depth; `None` for one without code.
        let mut open: Vec<(isize, Option<usize>)> = Vec::new();
        while !entries.is_empty() {
            if !entries.read_entry(&mut entry)? {
                continue;
            }
            while open.pop_if(|(depth, _)| *depth >= entry.depth).is_some() {}
            let instance = match (entry.tag, open.last()) {
                (gimli::DW_TAG_subprogram, _) => self.add(&entry, None)?,
                (gimli::DW_TAG_inlined_subroutine, Some(&(_, Some(caller)))) => {
                    self.add(&entry, Some(caller))?
                }
                (gimli::DW_TAG_compile_unit, _) => {
                    let producer =
                        entry.attr_value(gimli::DW_AT_producer).and_then(|it| unit.attr_string(it).ok());
                    self.producer = producer.map(|it| it.to_string_lossy().into_owned()).unwrap_or_default();
                    continue;
                }
                _ => continue,
            };
            open.push((entry.depth, instance));
        }
        Ok(())
    }

    fn add(&mut self, entry: &Entry<'a>, caller: Option<usize>) -> gimli::Result<Option<usize>> {
        let mut ranges = address_ranges(self.unit.die_ranges(entry)?);
        ranges.retain(|range| self.image.code(range.start).is_some());
        if ranges.is_empty() && caller.is_none() {
            return Ok(None);
        }
        self.describes_calls |=
            entry.has_attr(gimli::DW_AT_call_all_calls) || entry.has_attr(gimli::DW_AT_GNU_all_call_sites);
        self.describes_frames |= entry.has_attr(gimli::DW_AT_frame_base);
        let name = self.name(entry);
        if caller.is_none() {
            ranges.retain(|range| range.start > 1 || self.is_real_at_zero(name.as_deref(), range));
            if ranges.is_empty() {
                return Ok(None);
            }
        }
        let number = |name| entry.attr(name).and_then(gimli::Attribute::udata_value).unwrap_or(0);
        let call = Place::new(
            number(gimli::DW_AT_call_file),
            number(gimli::DW_AT_call_line),
            number(gimli::DW_AT_call_column),
        );
        let index = self.instances.len();
        self.instances.push(Instance {
            name,
            caller: caller.map(|caller| (caller, call)),
            entry: entry.offset,
        });
        self.extents.extend(ranges.into_iter().map(|range| (range, index)));
        Ok(Some(index))
    }

    fn is_real_at_zero(&self, name: Option<&str>, range: &Range<u32>) -> bool {
        self.image
            .symbols_at(0)
            .iter()
            .any(|symbol| symbol.size == range.end - range.start && Some(symbol.uncloned_name()) == name)
    }

    /// The linkage name, or else the plain one, of the entry or of those that it refers to.
    fn name(&mut self, entry: &Entry<'a>) -> Option<Arc<str>> {
        let (mut entry, mut other) = (entry.clone(), None);
        let mut plain = None;
        for _ in 0..MAX_REFERENCES {
            let unit = other.map_or(self.unit, |start| self.others[&start].unit_ref(self.unit.dwarf));
            let string =
                |name| Some(Arc::from(unit.attr_string(entry.attr_value(name)?).ok()?.to_string_lossy()));
            if let Some(name) = string(gimli::DW_AT_linkage_name) {
                return Some(name);
            }
            plain = plain.or_else(|| string(gimli::DW_AT_name));
            let origin = entry.attr_value(gimli::DW_AT_abstract_origin);
            let next = match origin.or_else(|| entry.attr_value(gimli::DW_AT_specification)) {
                Some(AttributeValue::UnitRef(offset)) => unit.entry(offset).ok(),
                Some(AttributeValue::DebugInfoRef(offset)) => self.foreign_entry(offset, &mut other),
                _ => None,
            };
            let Some(next) = next else { break };
            entry = next;
        }
        plain
    }

    /// An entry of any unit, whose offset goes to `unit`.
    fn foreign_entry(
        &mut self,
        offset: gimli::DebugInfoOffset,
        unit: &mut Option<usize>,
    ) -> Option<Entry<'a>> {
        let start = *self.starts[..self.starts.partition_point(|&start| start <= offset.0)].last()?;
        if !self.others.contains_key(&start) {
            self.others.insert(start, open_unit(self.unit.dwarf, start)?);
        }
        *unit = Some(start);
        let other = &self.others[&start];
        other.entry(offset.to_unit_offset(&other.header)?).ok()
    }
}

pub(super) fn open_unit<'a>(
    dwarf: &gimli::Dwarf<Reader<'a>>,
    start: usize,
) -> Option<gimli::Unit<Reader<'a>>> {
    dwarf.unit(dwarf.unit_header(gimli::DebugInfoOffset(start)).ok()?).ok()
}

pub(super) fn address_ranges(mut ranges: gimli::RangeIter<Reader<'_>>) -> Vec<Range<u32>> {
    std::iter::from_fn(|| ranges.next().ok().flatten())
        .filter_map(|range| Some(u32::try_from(range.begin).ok()?..u32::try_from(range.end).ok()?))
        .filter(|range| !range.is_empty())
        .collect()
}

/// Drops the sequences of discarded code, and all that claim the same address.
fn live_sequences(
    image: &Image,
    mut sequences: Vec<Sequence>,
    extents: &[(Range<u32>, usize)],
) -> Vec<Sequence> {
    let has_code_at_zero = extents.iter().any(|(range, _)| range.start <= 1);
    sequences.retain(|Sequence { addresses, .. }| {
        let is_real_at_zero =
            || has_code_at_zero && extents.iter().any(|(range, _)| range.end == addresses.end);
        !addresses.is_empty()
            && image.code(addresses.start).is_some()
            && (addresses.start > 1 || is_real_at_zero())
    });
    sequences.sort_by_key(|sequence| sequence.addresses.start);
    let next_starts: Vec<_> =
        sequences.iter().skip(1).map(|it| it.addresses.start).chain([u32::MAX]).collect();
    let mut reach = 0;
    let is_alone = |(sequence, next_start): &(Sequence, u32)| {
        let alone = reach <= sequence.addresses.start && sequence.addresses.end <= *next_start;
        reach = reach.max(sequence.addresses.end);
        alone
    };
    sequences.into_iter().zip(next_starts).filter(is_alone).map(|(sequence, _)| sequence).collect()
}

/// From each address on, the last of the instances that hold it, which is the innermost.
fn flatten(extents: &[(Range<u32>, usize)]) -> Vec<(u32, Option<usize>)> {
    let edges = |(index, (range, _)): (usize, &(Range<u32>, _))| {
        [(range.start, true, index), (range.end, false, index)]
    };
    let mut events: Vec<_> = extents.iter().enumerate().flat_map(edges).collect();
    events.sort_unstable();
    let mut open = std::collections::BTreeSet::<usize>::new();
    let step = |(address, starts, index)| {
        if starts {
            open.insert(index);
        } else {
            open.remove(&index);
        }
        (address, open.last().map(|&last| extents[last].1))
    };
    events.into_iter().map(step).collect()
}
