//! Looks up the places of a facts file in the program. A place that is not there is an error.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::GlobalRange;
use super::anchors::{Anchors, Direction};
use super::merging::LostCall;
use super::program::{File, Program};
use crate::error::Result;
use crate::facts::{Claim, Facts, Place, Region, Spot, ValueRange, is_c};
use crate::image::{Optimiser, SourceFile, SymbolKind};
use crate::input::did_you_mean;
use crate::ir::{Control, Instruction, Width};

/// The most registers that any calling convention passes arguments in.
const ARGUMENT_REGISTERS: usize = 8;

/// The addresses of the code at a place.
#[derive(Clone, Debug, Default)]
pub(super) struct Code(pub Vec<Range<u32>>);

impl Code {
    pub fn at(address: u32) -> Self {
        Self(std::iter::once(address..address.saturating_add(1)).collect())
    }

    pub fn contains(&self, address: u32) -> bool {
        self.0.iter().any(|range| range.contains(&address))
    }
}

pub(super) enum LoopPlace<'a> {
    Source(File<'a>, usize),
    /// The loop with its header or its test here.
    Address(u32),
    /// Every loop with its test here.
    Tests(Code),
}

impl LoopPlace<'_> {
    /// Whether it names a machine loop without the help of the source.
    pub fn names(&self, header: u32, test: u32) -> bool {
        match self {
            Self::Source(..) => false,
            Self::Address(address) => [header, test].contains(address),
            Self::Tests(code) => code.contains(test),
        }
    }
}

pub(super) struct LoopFact<'a> {
    pub index: usize,
    pub place: LoopPlace<'a>,
    pub max: Option<u64>,
    pub total: Option<u64>,
}

impl LoopFact<'_> {
    /// The most iterations for one entry.
    pub fn most(&self) -> Option<u64> {
        self.max.into_iter().chain(self.total).min()
    }
}

pub(super) struct TransferFact {
    pub index: usize,
    pub code: Code,
    pub spot: Spot,
    pub is_call: bool,
    pub targets: Vec<u32>,
}

impl TransferFact {
    pub fn applies_to(&self, transfer: &Instruction) -> bool {
        let is_of_kind = match (&self.spot, transfer.control) {
            (Spot::Address(_), _) => true,
            (_, Control::Call(_)) => self.is_call,
            // On a line, a call can be compiled to a jump.
            (spot, Control::Jump(_)) => !self.is_call || matches!(spot, Spot::Line { .. }),
            _ => false,
        };
        is_of_kind && self.code.contains(transfer.at.address)
    }

    /// Whether it speaks of these calls too, for which its transfer may stand.
    pub fn covers(&self, lost: &[LostCall]) -> bool {
        match self.spot {
            Spot::Address(_) => true,
            Spot::Name(_) => !lost.iter().any(|call| call.is_inlined),
            Spot::Line { .. } => lost.is_empty(),
        }
    }
}

/// A leading `usize` is the index of the fact.
#[derive(Default)]
pub(super) struct Resolved<'a> {
    pub loops: Vec<LoopFact<'a>>,
    pub transfers: Vec<TransferFact>,
    pub dead: Vec<(usize, Anchors)>,
    pub depths: BTreeMap<u32, (usize, u64)>,
    pub skipped: BTreeMap<u32, (usize, u64)>,
    pub arguments: Vec<(usize, u32, (usize, ValueRange))>,
    pub globals: Vec<(usize, GlobalRange)>,
    pub volatile: Vec<RangeInclusive<u32>>,
    pub accesses: BTreeMap<u32, (usize, RangeInclusive<u32>)>,
}

impl<'a> Program<'a> {
    pub fn resolve(&self, facts: &Facts) -> Result<Resolved<'a>> {
        let mut resolved = Resolved::default();
        for (index, fact) in facts.all.iter().enumerate() {
            let is_repeated = self.add(&mut resolved, index, &fact.claim)?;
            if is_repeated {
                return Err(fact.origin.error("an earlier fact of this kind has the same place"));
            }
        }
        Ok(resolved)
    }

    /// Says whether the claim replaces an earlier one.
    fn add(&self, all: &mut Resolved<'a>, index: usize, claim: &Claim) -> Result<bool> {
        match claim {
            &Claim::Loop { ref at, max, total } => all
                .loops
                .extend(self.loop_places(at)?.into_iter().map(|place| LoopFact { index, place, max, total })),
            Claim::Call { at, targets } | Claim::Jump { at, targets } => {
                let (spot, is_call) = (at.spot.clone(), matches!(claim, Claim::Call { .. }));
                let targets = targets.iter().map(|target| self.pointer(target)).collect::<Result<_>>()?;
                all.transfers.push(TransferFact { index, code: self.code(at)?, spot, is_call, targets });
            }
            Claim::Dead { at } => all.dead.push((index, self.dead(at)?)),
            Claim::Recursion { function, depth } => {
                return Ok(all.depths.insert(self.own_address(function)?, (index, *depth)).is_some());
            }
            Claim::Skip { function, cycles } => {
                return Ok(all.skipped.insert(self.own_address(function)?, (index, *cycles)).is_some());
            }
            Claim::Argument { function, index: ARGUMENT_REGISTERS.., .. } => {
                return Err(function.origin.error("only arguments in registers can be given a range"));
            }
            Claim::Argument { function, index: register, values } => {
                all.arguments.push((index, self.address(function)?, (*register, *values)));
            }
            Claim::Variable { at, bytes, values } => {
                all.globals.push((index, self.variable(at, *bytes, *values)?))
            }
            Claim::Volatile { region } => all.volatile.push(self.region(region)?),
            Claim::Access { at: at @ Place { spot: Spot::Address(_), .. }, within } => {
                return Ok(all.accesses.insert(self.address(at)?, (index, self.region(within)?)).is_some());
            }
            Claim::Access { at, .. } => {
                return Err(at
                    .origin
                    .error("expected the instruction's address, as a line has other accesses too"));
            }
            // Markers and counts can be looked up only when the task's code is known.
            Claim::Constraint { .. } => {}
        }
        Ok(false)
    }

    fn pointer(&self, place: &Place) -> Result<u32> {
        if let Spot::Line { .. } = place.spot {
            return Err(place.origin.error("expected a function or an address"));
        }
        self.image.code_pointer(&place.to_string()).map_err(|cause| place.origin.error(cause))
    }

    fn address(&self, place: &Place) -> Result<u32> {
        self.pointer(place).map(|pointer| self.image.code_address(pointer))
    }

    /// Refuses the name of a function whose code is that of another too. Libraries have reserved aliases.
    fn own_address(&self, place: &Place) -> Result<u32> {
        let address = self.address(place)?;
        let symbols = self.image.symbols_at(address).iter().filter(|it| it.kind == SymbolKind::Function);
        let mut names = symbols.filter(|it| !it.name.starts_with("__") && !it.name.contains('.'));
        let aliases = names
            .next()
            .zip(names.next())
            .map(|(one, other)| format!("`{}` and `{}` are", one.display_name(), other.display_name()));
        let same =
            aliases.or_else(|| self.look_alike(address).map(|other| format!("it and `{other}` may be")));
        match (&place.spot, same) {
            (Spot::Name(_), Some(same)) => Err(place.origin.error(format!(
                "{same} the same code; if the fact is true of both, give the address {address:#x}"
            ))),
            _ => Ok(address),
        }
    }

    /// The parts of a function that do not come from others inlined into it.
    fn without_inlined(&self, function: Range<u32>) -> Code {
        let code = self.image.code(function.start).map_or(0, <[u8]>::len);
        let mut own: Vec<Range<u32>> = Vec::new();
        for address in function.take(code).step_by(2).filter(|&address| self.image.frames(address).len() < 2)
        {
            match own.last_mut() {
                Some(last) if last.end == address => last.end = address.saturating_add(2),
                _ => own.push(address..address.saturating_add(2)),
            }
        }
        Code(own)
    }

    pub fn code(&self, place: &Place) -> Result<Code> {
        match &place.spot {
            Spot::Address(_) => self.address(place).map(Code::at),
            Spot::Name(_) => {
                let start = self.own_address(place)?;
                let sized = self
                    .image
                    .symbols_at(start)
                    .iter()
                    .map(|symbol| symbol.size)
                    .max()
                    .filter(|&size| size > 0);
                let next = self
                    .image
                    .symbols()
                    .iter()
                    .find(|it| it.address > start && it.kind == SymbolKind::Function);
                let end = sized
                    .map_or(next.map_or(u32::MAX, |next| next.address), |size| start.saturating_add(size));
                Ok(self.without_inlined(start..end))
            }
            Spot::Line { file, line } => {
                let file = self.source_file(file).map_err(|cause| place.origin.error(cause))?;
                let stretches =
                    self.image.stretches(&file.path).into_iter().filter(|it| it.position.line == *line);
                let code = Code(stretches.map(|stretch| stretch.addresses).collect());
                if code.0.is_empty() {
                    Err(place.origin.error("the program has no code from this line"))
                } else {
                    Ok(code)
                }
            }
        }
    }

    /// The one file with code whose path ends in `name`.
    pub fn source_file(&self, name: &str) -> std::result::Result<&'a SourceFile, String> {
        let all = self.image.source_files();
        let has_code =
            |file: &&SourceFile| file.is_called(name) && !self.image.stretches(&file.path).is_empty();
        match Vec::from_iter(all.iter().copied().filter(has_code))[..] {
            [only] => Ok(only),
            [] if all.is_empty() => {
                Err("the program has no debug information; build it with -g, or give an address".to_owned())
            }
            [] => {
                let others = all.iter().map(|file| file.name()).filter(|&other| other != name);
                Err(format!("the program has no code from `{name}`{}", did_you_mean(name, others)))
            }
            [first, second, ..] => {
                Err(format!("`{name}` can be {} or {}; give more of its path", first.path, second.path))
            }
        }
    }

    /// The first statement that starts on a line, by its index.
    pub fn statement(&self, file: &str, line: u32) -> std::result::Result<(File<'a>, usize), String> {
        let named = self.source_file(file)?;
        let source =
            self.sources.scan(named).map_err(|cause| format!("the source is needed, but {cause}"))?;
        let tokens = source.tokens_on(line);
        let index = source.statements.partition_point(|statement| statement.start < tokens.start);
        match source.statements.get(index) {
            Some(statement) if statement.start < tokens.end => Ok((File { named, source }, index)),
            _ => Err(format!("no statement starts on line {line}")),
        }
    }

    fn dead(&self, place: &Place) -> Result<Anchors> {
        let Spot::Line { file, line } = &place.spot else { return self.own_address(place).map(Anchors::at) };
        self.code(place)?;
        let (file, statement) = self.statement(file, *line).map_err(|cause| place.origin.error(cause))?;
        let anchors = self.anchors(&file, statement, Direction::AtMost);
        anchors.map_err(|cause| place.origin.error(format!("{cause}; give an address")))
    }

    fn loop_places(&self, place: &Place) -> Result<Vec<LoopPlace<'a>>> {
        Ok(match &place.spot {
            Spot::Address(_) => vec![LoopPlace::Address(self.address(place)?)],
            Spot::Name(_) => match self.loops_of_function(self.own_address(place)?) {
                Some(loops) => loops,
                None => vec![LoopPlace::Tests(self.code(place)?)],
            },
            Spot::Line { file, line } => vec![self.loop_on_line(place, file, *line)?],
        })
    }

    /// The loop statements of the function that starts at `address`, if its source shows any.
    fn loops_of_function(&self, address: u32) -> Option<Vec<LoopPlace<'a>>> {
        let outermost = self.levels(address).into_iter().next()?;
        let (file, function) = outermost.place()?;
        let loops = file.source.loops_in(function);
        (!loops.is_empty()).then(|| loops.map(|index| LoopPlace::Source(file.clone(), index)).collect())
    }

    fn loop_on_line(&self, place: &Place, file: &str, line: u32) -> Result<LoopPlace<'a>> {
        let file = self.source_file(file).map_err(|cause| place.origin.error(cause))?;
        let file = match self.sources.scan(file) {
            Ok(source) => File { named: file, source },
            Err(cause) => {
                let code = self.code(place)?;
                if is_c(file) && code.0.iter().any(|it| self.optimiser(it.start) != Optimiser::Off) {
                    return Err(place.origin.error(format!(
                        "a line of optimised code needs its source, but {cause}; use --remap, or give an address"
                    )));
                }
                return Ok(LoopPlace::Tests(code));
            }
        };
        let source = &file.source;
        match source.loops_on(line)[..] {
            [index] => Ok(LoopPlace::Source(file, index)),
            [] => {
                let lines = source.loops().iter().map(|found| source.line_of(found.extent.start));
                let nearest = lines.min_by_key(|other| other.abs_diff(line));
                let hint =
                    nearest.map(|nearest| format!("; the nearest is on line {nearest}")).unwrap_or_default();
                Err(place.origin.error(format!("no loop starts on this line{hint}")))
            }
            _ => Err(place.origin.error("several loops are on this line; name one by its address")),
        }
    }

    /// The address of a variable and its size, which is 0 if unknown.
    fn object(&self, place: &Place) -> Result<(u32, u32)> {
        match &place.spot {
            Spot::Address(address) => Ok((*address, 0)),
            Spot::Name(name) => match self.image.find_symbol(name, SymbolKind::Object) {
                Ok(symbol) => Ok((symbol.address, symbol.size)),
                Err(cause) => Err(place.origin.error(cause)),
            },
            Spot::Line { .. } => Err(place.origin.error("expected a variable or an address")),
        }
    }

    fn variable(&self, place: &Place, bytes: Option<u32>, values: ValueRange) -> Result<GlobalRange> {
        let (address, size) = self.object(place)?;
        if self.image.is_encoded_variable(address) {
            return Err(place
                .origin
                .error("the compiler keeps it as a flag and not as its value; leave the fact out"));
        }
        let width = match bytes.unwrap_or(size) {
            1 => Width::Byte,
            2 => Width::Half,
            4 => Width::Word,
            _ => {
                return Err(place
                    .origin
                    .error("a variable must have 1, 2 or 4 bytes; state them with `bytes`"));
            }
        };
        if size > 0 && width.bytes() > size {
            return Err(place.origin.error(format!("it has only {size} bytes")));
        }
        if !values.fits(width.bytes()) {
            return Err(place
                .origin
                .error(format!("a number of {} bits cannot be {values}", 8 * width.bytes())));
        }
        if self.image.constant(address, width.bytes()).is_some() {
            return Err(place.origin.error("it is read-only, so its value is known"));
        }
        Ok(GlobalRange { address, width, values })
    }

    fn region(&self, region: &Region) -> Result<RangeInclusive<u32>> {
        match region {
            Region::Addresses(addresses) => Ok(addresses.clone()),
            Region::Symbol(place) => match self.object(place)? {
                (_, 0) => Err(place
                    .origin
                    .error("its size is unknown; give the first and the last address in a list")),
                (address, size) => Ok(address..=address.saturating_add(size - 1)),
            },
        }
    }
}
