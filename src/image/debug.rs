//! Answers from the DWARF debug information, which is read one unit at a time as it is needed.
//!
//! Missing or damaged information is no error: it gives no answer.

use std::convert::Infallible;
use std::ops::{Range, RangeInclusive};
use std::sync::OnceLock;

use gimli::{LittleEndian, SectionId};

use super::lines::{Position, SourceFile, read_files};
use super::unit::{Optimiser, Reader, Unit, address_ranges, open_unit};
use super::variables::{Declarations, Variables};
use super::{Image, SymbolKind, locals};

/// One of the functions that an instruction belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Frame<'a> {
    /// As the linker would know it, so perhaps mangled.
    pub function: Option<&'a str>,
    /// Where in that function: the instruction itself, or the call that is inlined.
    pub position: Option<Position<'a>>,
    /// Tells this copy of the function from all others in the program.
    pub instance: (usize, Option<usize>),
}

/// Consecutive instructions that come from one place in the source.
#[derive(Clone, Debug)]
pub(crate) struct Stretch<'a> {
    /// Empty where a statement starts that has no instruction of its own.
    pub addresses: Range<u32>,
    pub position: Position<'a>,
    pub starts_statement: bool,
}

#[derive(Debug)]
pub(super) struct DebugInfo {
    sections: gimli::DwarfSections<Vec<u8>>,
    index: OnceLock<Index>,
    variables: OnceLock<Variables>,
}

#[derive(Debug, Default)]
struct Index {
    /// The offset of each unit.
    starts: Vec<usize>,
    units: Vec<OnceLock<Unit>>,
    files: Vec<OnceLock<Vec<SourceFile>>>,
    /// The addresses that units claim, ordered by start.
    claims: Vec<Claim>,
}

#[derive(Debug)]
struct Claim {
    addresses: Range<u32>,
    unit: usize,
    /// The highest end of this claim and those before it.
    reach: u32,
}

impl DebugInfo {
    pub fn new(section: impl Fn(&str) -> Vec<u8>) -> Self {
        let Ok(sections) = gimli::DwarfSections::load(|id| {
            use SectionId::{DebugLoc, DebugLocLists, DebugMacinfo, DebugMacro, DebugTypes};
            let is_unused = matches!(id, DebugLoc | DebugLocLists | DebugMacinfo | DebugMacro | DebugTypes);
            Ok::<_, Infallible>(if is_unused { Vec::new() } else { section(id.name()) })
        });
        Self { sections, index: OnceLock::new(), variables: OnceLock::new() }
    }

    fn dwarf(&self) -> gimli::Dwarf<Reader<'_>> {
        self.sections.borrow(|section| Reader::new(section, LittleEndian))
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let dwarf = self.dwarf();
            let mut index = Index::default();
            let mut headers = dwarf.units();
            while let Ok(Some(header)) = headers.next() {
                let unit = index.starts.len();
                index.starts.push(header.offset().0);
                let ranges = dwarf.unit(header).and_then(|unit| dwarf.unit_ranges(&unit));
                let claim = |addresses| Claim { addresses, unit, reach: 0 };
                index.claims.extend(ranges.map(address_ranges).unwrap_or_default().into_iter().map(claim));
            }
            index.units.resize_with(index.starts.len(), OnceLock::new);
            index.files.resize_with(index.starts.len(), OnceLock::new);
            index.claims.sort_by_key(|claim| claim.addresses.start);
            let mut reach = 0;
            for claim in &mut index.claims {
                reach = claim.addresses.end.max(reach);
                claim.reach = reach;
            }
            index
        })
    }

    /// Reads something from a unit, or gives the default if the unit is damaged.
    fn read<T: Default>(&self, unit: usize, read: impl FnOnce(super::unit::UnitRef<'_, '_>) -> T) -> T {
        let dwarf = self.dwarf();
        open_unit(&dwarf, self.index().starts[unit])
            .map(|unit| read(unit.unit_ref(&dwarf)))
            .unwrap_or_default()
    }

    fn variables(&self) -> &Variables {
        self.variables.get_or_init(|| {
            let mut declarations = Declarations::default();
            for unit in 0..self.index().starts.len() {
                self.read(unit, |unit| declarations.read(unit));
            }
            declarations.finish()
        })
    }

    fn files(&self, unit: usize) -> &[SourceFile] {
        self.index().files[unit].get_or_init(|| self.read(unit, read_files).into_iter().flatten().collect())
    }
}

impl Image {
    fn unit(&self, number: usize) -> &Unit {
        let index = self.debug.index();
        index.units[number]
            .get_or_init(|| self.debug.read(number, |unit| Unit::read(self, unit, &index.starts)))
    }

    /// The unit with lines for `address`. Several must agree, as the copies of a template do.
    fn unit_at(&self, address: u32) -> Option<(usize, &Unit)> {
        let claims = &self.debug.index().claims;
        let mut candidates = claims[..claims.partition_point(|claim| claim.addresses.start <= address)]
            .iter()
            .rev()
            .take_while(|claim| claim.reach > address)
            .filter(|claim| claim.addresses.contains(&address))
            .filter_map(|claim| {
                let unit = self.unit(claim.unit);
                Some((claim.unit, unit, unit.position(unit.place(address)?)))
            });
        let (number, unit, position) = candidates.next()?;
        candidates.all(|(_, _, other)| other == position).then_some((number, unit))
    }

    /// The bytes of each variable that is declared volatile.
    pub fn volatile_variables(&self) -> Vec<RangeInclusive<u32>> {
        let Variables { volatile, volatile_names, .. } = self.debug.variables();
        let named = self
            .symbols()
            .iter()
            .filter(|it| it.kind != SymbolKind::Function && volatile_names.contains(&it.name));
        let starts = volatile.iter().copied().chain(named.map(|symbol| symbol.address));
        starts.filter_map(|start| Some(start..=self.end_of_variable(start)?)).collect()
    }

    /// The last byte that a variable can have. Without a size it reaches to the next one.
    fn end_of_variable(&self, start: u32) -> Option<u32> {
        if let Some(object) = self.object_at(start).filter(|object| object.size > 0) {
            return Some(object.address.saturating_add(object.size - 1));
        }
        let section = self.writable_ranges().find(|section| section.contains(&start))?;
        let later = &self.symbols()[self.symbols().partition_point(|it| it.address <= start)..];
        let next = later.iter().find(|it| it.kind == SymbolKind::Object);
        Some(next.map_or(u32::MAX, |next| next.address - 1).min(*section.end()))
    }

    /// Whether the bytes of the variable at `address` are not its value, which the code computes from them.
    pub fn is_encoded_variable(&self, address: u32) -> bool {
        self.debug.variables().encoded.contains(&address)
    }

    /// Whether declarations are in other files, as with `-gsplit-dwarf`.
    pub fn has_split_debug_information(&self) -> bool {
        self.debug.variables().are_split_off
    }

    /// The place in the source that the instruction at `address` comes from.
    pub fn position(&self, address: u32) -> Option<Position<'_>> {
        let (_, unit) = self.unit_at(address)?;
        unit.position(unit.place(address)?)
    }

    /// The statements that start at these addresses, whether or not they have an instruction of their own.
    pub fn statements_at(&self, addresses: Range<u32>) -> impl Iterator<Item = Position<'_>> {
        let unit = self.unit_at(addresses.start).map(|(_, unit)| unit);
        unit.into_iter().flat_map(move |unit| {
            let rows = unit.sequence_at(addresses.start).map_or(&[][..], |sequence| &sequence.rows);
            let [first, end] =
                [addresses.start, addresses.end].map(|at| rows.partition_point(|row| row.address < at));
            rows[first..end]
                .iter()
                .filter(|row| row.starts_statement)
                .filter_map(|row| unit.position(row.place))
        })
    }

    /// The function that the instruction at `address` comes from, and then each function that it
    /// is inlined into. Empty without debug information.
    pub fn frames(&self, address: u32) -> Vec<Frame<'_>> {
        let Some((number, unit)) = self.unit_at(address) else { return Vec::new() };
        let mut frames = Vec::new();
        let mut next = unit.place(address).map(|place| (unit.instance_at(address), place));
        while let Some((index, place)) = next {
            let instance = index.map(|index| &unit.instances[index]);
            let function = instance.and_then(|instance| instance.name.as_deref());
            frames.push(Frame { function, position: unit.position(place), instance: (number, index) });
            next = instance.and_then(|instance| instance.caller).map(|(caller, call)| (Some(caller), call));
        }
        frames
    }

    pub fn optimiser(&self, address: u32) -> Optimiser {
        self.unit_at(address).map(|(_, unit)| unit.optimiser).unwrap_or_default()
    }

    /// The bytes of the scalar variables of the unoptimised function at `address`, measured from the
    /// stack pointer at the call.
    pub fn scalar_locals(&self, address: u32) -> Vec<Range<i32>> {
        let unoptimised = self.unit_at(address).filter(|(_, unit)| unit.optimiser == Optimiser::Off);
        let scalars = unoptimised.and_then(|(number, unit)| {
            let function = unit.instances[unit.instance_at(address)?].entry;
            self.debug.read(number, |unit| locals::scalars(unit, function, address))
        });
        scalars.unwrap_or_default()
    }

    /// Every file that the debug information names, once, ordered by path.
    pub fn source_files(&self) -> Vec<&SourceFile> {
        let mut files: Vec<_> =
            (0..self.debug.index().starts.len()).flat_map(|it| self.debug.files(it)).collect();
        files.sort_by_key(|file| (&file.path, file.md5.is_none()));
        files.dedup_by_key(|file| &file.path);
        files
    }

    /// All code that comes from the file at `path`, in the order of the line tables.
    pub fn stretches(&self, path: &str) -> Vec<Stretch<'_>> {
        let mut stretches = Vec::new();
        for unit in self.units_naming(path) {
            for sequence in &unit.sequences {
                let ends =
                    sequence.rows.iter().skip(1).map(|row| row.address).chain([sequence.addresses.end]);
                stretches.extend(sequence.rows.iter().zip(ends).filter_map(|(row, end)| {
                    let position = unit.position(row.place).filter(|position| position.file.path == path)?;
                    Some(Stretch {
                        addresses: row.address..end,
                        position,
                        starts_statement: row.starts_statement,
                    })
                }));
            }
        }
        stretches
    }

    fn units_naming(&self, path: &str) -> impl Iterator<Item = &Unit> {
        let names_file = move |&unit: &usize| self.debug.files(unit).iter().any(|file| file.path == path);
        (0..self.debug.index().starts.len()).filter(names_file).map(|unit| self.unit(unit))
    }
}
