//! A linked program: its memory, symbols and debug information. Knows no instruction.

mod debug;
mod elf;
mod lines;
mod locals;
mod memory;
mod start;
mod symbols;
#[cfg(test)]
mod tests;
mod unit;
mod variables;

use std::path::Path;

pub(crate) use debug::{Frame, Stretch};
pub(crate) use lines::{Position, SourceFile};
pub(crate) use memory::Section;
pub(crate) use symbols::{Mapping, Symbol, SymbolKind};
pub(crate) use unit::Optimiser;

use crate::error::Result;
use crate::input::read_bytes;

const MAX_FILE_MIB: u64 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Architecture {
    RiscV,
    Arm,
}

/// What the build attributes of an ARM file say of its processor.
#[derive(Clone, Copy, Debug)]
struct ArmProcessor {
    /// The value of `Tag_CPU_arch`.
    version: u64,
    m_profile: bool,
}

/// A linked, little-endian, 32-bit ELF file.
#[derive(Debug)]
pub(crate) struct Image {
    /// What errors call the file.
    name: String,
    architecture: Architecture,
    /// The RISC-V instruction set that the build attributes name, such as `rv32i2p1_m2p0`.
    riscv_isa: String,
    arm: Option<ArmProcessor>,
    /// The code pointer at which the whole program starts.
    start: u32,
    bytes: Vec<u8>,
    /// Ordered by address, and disjoint.
    sections: Vec<Section>,
    symbols: symbols::Symbols,
    debug: debug::DebugInfo,
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(path.display().to_string(), read_bytes(path, MAX_FILE_MIB)?)
    }

    /// `name` is what errors call the file.
    pub fn parse(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self> {
        let name = name.into();
        elf::load(name.clone(), bytes).map_err(|error| error.about(name))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn architecture(&self) -> Architecture {
        self.architecture
    }

    /// Whether the build attributes name a RISC-V extension, such as `zfinx`.
    pub fn has_riscv_extension(&self, name: &str) -> bool {
        self.riscv_isa.split('_').any(|part| part.split(|it: char| it.is_ascii_digit()).next() == Some(name))
    }

    /// The address of the instruction that a code pointer leads to.
    pub fn code_address(&self, pointer: u32) -> u32 {
        pointer & !1
    }
}
