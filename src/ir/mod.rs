//! A small instruction language and its concrete meaning. Knows no instruction set.
//!
//! Every register holds 32 bits; wider ones are several registers. Memory is little-endian.
//! Condition flags are ordinary registers that hold 0 or 1.

mod operators;

pub(crate) use operators::{BinaryOp, Comparison, UnaryOp};

/// How many registers an instruction set may use, flags and temporaries included.
pub(crate) const REGISTERS: usize = 128;

/// Registers from here on are copied lazily by the analysis: the place for floating point.
pub(crate) const CORE_REGISTERS: usize = 44;

/// A register, below [`REGISTERS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Reg(pub u8);

impl Reg {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Reg(Reg),
    Const(u32),
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Self::Reg(reg)
    }
}

impl From<u32> for Operand {
    fn from(constant: u32) -> Self {
        Self::Const(constant)
    }
}

/// The size of a memory access. Wider transfers are several words, lowest address first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Width {
    Byte = 1,
    Half = 2,
    Word = 4,
}

impl Width {
    pub fn bytes(self) -> u32 {
        self as u32
    }

    /// The largest unsigned number of this width.
    pub fn mask(self) -> u32 {
        u32::MAX >> (32 - 8 * self.bytes())
    }

    pub fn sign_extend(self, value: u32) -> u32 {
        sign_extend(value, 8 * self.bytes())
    }
}

/// Reads the low `count` bits, from 1 to 32, as a signed number.
pub(crate) const fn sign_extend(value: u32, count: u32) -> u32 {
    (((value << (32 - count)) as i32) >> (32 - count)) as u32
}

/// The memory at `base + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Memory {
    pub base: Operand,
    pub offset: u32,
    pub width: Width,
}

/// A pure function that the language does not spell out, such as floating-point arithmetic.
#[derive(Clone, Debug)]
pub(crate) struct Intrinsic {
    pub inputs: Vec<Operand>,
    pub outputs: Vec<Reg>,
    pub function: Function,
}

/// Computes the outputs from the inputs.
pub(crate) type Function = fn(&[u32], &mut [u32]);

/// One step of an instruction. Steps take effect one after the other.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    Copy {
        to: Reg,
        from: Operand,
    },
    Unary {
        to: Reg,
        op: UnaryOp,
        a: Operand,
    },
    Binary {
        to: Reg,
        op: BinaryOp,
        a: Operand,
        b: Operand,
    },
    /// `a` if `condition` is not zero, else `b`.
    Select {
        to: Reg,
        condition: Operand,
        a: Operand,
        b: Operand,
    },
    Load {
        to: Reg,
        from: Memory,
        signed: bool,
    },
    Store {
        to: Memory,
        from: Operand,
    },
    Intrinsic(Box<Intrinsic>),
    /// A value from outside the model, such as a timer's. A concrete run gets `simulated`.
    Unknown {
        to: Reg,
        simulated: Operand,
    },
}

/// Holds if `a` compares to `b` as stated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Condition {
    pub comparison: Comparison,
    pub a: Operand,
    pub b: Operand,
}

/// Where an instruction is, with whatever else decides how its bytes are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Location {
    pub address: u32,
    /// Decoder state that only the instruction set understands.
    pub mode: u16,
}

/// What follows an instruction's steps.
///
/// Targets are code pointers, as a program would store them, and are read after the steps. The
/// three transfers mean the same; their kind says how to arrange the code into procedures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Next,
    Jump(Operand),
    /// The steps have put a pointer to the next instruction into a register.
    Call(Operand),
    Return(Operand),
    /// A deliberate trap or breakpoint: execution does not go on.
    Trap,
    /// Hands over to something that takes an unknown time (a system call, a wait for an
    /// interrupt), and then goes on with the next instruction.
    Environment,
}

/// What an instruction costs on a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Simple,
    Multiply,
    Divide,
    Load,
    Store,
    Branch,
    Float,
    /// Floating-point division and square root.
    FloatDivide,
    System,
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub at: Location,
    /// In bytes.
    pub size: u8,
    /// Where execution goes on unless control is transferred.
    pub next: Location,
    /// Read first. If it fails, neither `ops` nor `control` takes effect.
    pub guard: Option<Condition>,
    pub ops: Vec<Op>,
    pub control: Control,
    pub class: Class,
}

impl Instruction {
    /// One that does nothing yet.
    pub fn empty(at: Location, size: u8, next: Location) -> Self {
        Self { at, size, next, guard: None, ops: Vec::new(), control: Control::Next, class: Class::Simple }
    }
}

impl Op {
    /// Calls `visit` with each operand that the step reads.
    pub fn for_each_input(&self, mut visit: impl FnMut(Operand)) {
        match self {
            Op::Copy { from: a, .. } | Op::Unary { a, .. } | Op::Unknown { simulated: a, .. } => visit(*a),
            Op::Binary { a, b, .. } => [*a, *b].into_iter().for_each(visit),
            Op::Select { condition, a, b, .. } => [*condition, *a, *b].into_iter().for_each(visit),
            Op::Load { from, .. } => visit(from.base),
            Op::Store { to, from } => [to.base, *from].into_iter().for_each(visit),
            Op::Intrinsic(intrinsic) => intrinsic.inputs.iter().copied().for_each(visit),
        }
    }

    pub fn reads(&self, reg: Reg) -> bool {
        let mut found = false;
        self.for_each_input(|input| found |= input == Operand::Reg(reg));
        found
    }

    /// The registers that the step writes.
    pub fn outputs(&self) -> &[Reg] {
        match self {
            Op::Copy { to, .. }
            | Op::Unary { to, .. }
            | Op::Binary { to, .. }
            | Op::Select { to, .. }
            | Op::Load { to, .. }
            | Op::Unknown { to, .. } => std::slice::from_ref(to),
            Op::Store { .. } => &[],
            Op::Intrinsic(intrinsic) => &intrinsic.outputs,
        }
    }

    /// The memory that the step reads or writes.
    pub fn memory(&self) -> Option<Memory> {
        match self {
            Op::Load { from: memory, .. } | Op::Store { to: memory, .. } => Some(*memory),
            _ => None,
        }
    }
}

impl Control {
    pub fn target(self) -> Option<Operand> {
        match self {
            Control::Jump(target) | Control::Call(target) | Control::Return(target) => Some(target),
            Control::Next | Control::Trap | Control::Environment => None,
        }
    }
}
