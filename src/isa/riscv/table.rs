//! Every supported 32-bit instruction: its encoding, its assembly syntax and its meaning.

use super::intrinsics;
use super::word::opcode::*;
use super::word::{DYNAMIC_ROUNDING, Word};
use crate::ir::BinaryOp::{self, *};
use crate::ir::Comparison::{self, *};
use crate::ir::{Function, UnaryOp, Width};

pub(super) const EBREAK: u32 = 0x0010_0073;
/// The conventional illegal instruction: a write to the read-only cycle counter.
pub(super) const UNIMP: u32 = 0xc000_1073;

/// The bits of the fields that an encoding can fix.
pub(super) mod field {
    pub const OPCODE: u32 = 0x7f;
    pub const RD: u32 = 0x1f << 7;
    pub const FUNCT3: u32 = 0x7 << 12;
    pub const RS1: u32 = 0x1f << 15;
    pub const RS2: u32 = 0x1f << 20;
    pub const FUNCT7: u32 = 0x7f << 25;
    pub const IMMEDIATE: u32 = FUNCT7 | RS2;
    /// Set in a floating-point operation in double precision.
    pub const DOUBLE: u32 = 1 << 25;
}

/// An operand in assembly language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Rd,
    Rs1,
    Rs2,
    FloatRd,
    FloatRs1,
    FloatRs2,
    FloatRs3,
    Immediate,
    ShiftAmount,
    UpperImmediate,
    LoadAddress,
    StoreAddress,
    /// `rs1` as an address without an offset.
    Base,
    BranchTarget,
    JumpTarget,
    Rounding,
    Csr,
    /// The `rs1` field as a number.
    CsrImmediate,
    FenceSets,
}

/// What is computed from two integers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Arithmetic {
    Plain(BinaryOp),
    /// Uses the low five bits of the second operand.
    Shift(BinaryOp),
    /// Inverts the second operand first.
    Inverted(BinaryOp),
    /// Shifts the first operand left by this much, and adds.
    ScaledAdd(u32),
    /// The first operand if the comparison holds, else the second.
    Choose(Comparison),
    Second,
    RotateLeft,
    MulHighMixed,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Meaning {
    /// `rd` from `rs1` and the last operand of the syntax.
    Compute(Arithmetic),
    Unary(UnaryOp),
    SignExtend(Width),
    ZeroExtendHalf,
    OrCombine,
    LoadUpper,
    AddUpperToPc,
    Load {
        width: Width,
        signed: bool,
    },
    Store(Width),
    LoadReserved,
    StoreConditional,
    Atomic(Arithmetic),
    Branch(Comparison),
    JumpAndLink,
    JumpAndLinkRegister,
    /// The new value of a control register, from the old one and the last operand of the syntax.
    ControlRegister(Arithmetic),
    Fence,
    Trap,
    Environment,
    ReturnFromTrap,
    FloatLoad {
        double: bool,
    },
    FloatStore {
        double: bool,
    },
    MoveToInteger,
    MoveFromInteger,
    /// The syntax says which registers it reads and writes.
    Float(Function),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Encoding {
    /// A `*` stands for the precision, `s` or `d`.
    pub name: &'static str,
    pub mask: u32,
    pub bits: u32,
    pub syntax: &'static [Syntax],
    pub meaning: Meaning,
}

pub(super) fn decode(word: Word) -> Option<&'static Encoding> {
    let encoding = ENCODINGS.iter().find(|encoding| word.0 & encoding.mask == encoding.bits)?;
    let reserved = encoding.syntax.contains(&Rounding) && (5..DYNAMIC_ROUNDING).contains(&word.rounding());
    (!reserved).then_some(encoding)
}

use Arithmetic::*;
use Meaning::*;
use Syntax::*;

impl Encoding {
    const fn new(name: &'static str, opcode: u32, syntax: &'static [Syntax], meaning: Meaning) -> Self {
        Self { name, mask: field::OPCODE, bits: opcode, syntax, meaning }
    }

    /// Requires `value` in the bits of `field`.
    const fn with(self, field: u32, value: u32) -> Self {
        Self { mask: self.mask | field, bits: self.bits | value << field.trailing_zeros(), ..self }
    }

    const fn funct3(self, value: u32) -> Self {
        self.with(field::FUNCT3, value)
    }

    const fn rs2(self, value: u32) -> Self {
        self.with(field::RS2, value)
    }

    const fn double(self, value: u32) -> Self {
        self.with(field::DOUBLE, value)
    }
}

type Name = &'static str;

const fn register(name: Name, funct7: u32, funct3: u32, arithmetic: Arithmetic) -> Encoding {
    Encoding::new(name, REGISTER, &[Rd, Rs1, Rs2], Compute(arithmetic))
        .funct3(funct3)
        .with(field::FUNCT7, funct7)
}

const fn immediate(name: Name, funct3: u32, op: BinaryOp) -> Encoding {
    Encoding::new(name, IMMEDIATE, &[Rd, Rs1, Immediate], Compute(Plain(op))).funct3(funct3)
}

const fn shift(name: Name, funct7: u32, funct3: u32, op: BinaryOp) -> Encoding {
    Encoding { syntax: &[Rd, Rs1, ShiftAmount], ..immediate(name, funct3, op) }.with(field::FUNCT7, funct7)
}

const fn unary(name: Name, opcode: u32, funct12: u32, funct3: u32, meaning: Meaning) -> Encoding {
    Encoding::new(name, opcode, &[Rd, Rs1], meaning).funct3(funct3).with(field::IMMEDIATE, funct12)
}

const fn load(name: Name, funct3: u32, width: Width, signed: bool) -> Encoding {
    Encoding::new(name, LOAD, &[Rd, LoadAddress], Load { width, signed }).funct3(funct3)
}

const fn store(name: Name, funct3: u32, width: Width) -> Encoding {
    Encoding::new(name, STORE, &[Rs2, StoreAddress], Store(width)).funct3(funct3)
}

const fn branch(name: Name, funct3: u32, comparison: Comparison) -> Encoding {
    Encoding::new(name, BRANCH, &[Rs1, Rs2, BranchTarget], Branch(comparison)).funct3(funct3)
}

const fn atomic(name: Name, funct5: u32, meaning: Meaning) -> Encoding {
    Encoding::new(name, ATOMIC, &[Rd, Rs2, Base], meaning).funct3(2).with(0x1f << 27, funct5)
}

const fn csr(name: Name, funct3: u32, arithmetic: Arithmetic) -> Encoding {
    let syntax: &[Syntax] = if funct3 < 4 { &[Rd, Csr, Rs1] } else { &[Rd, Csr, CsrImmediate] };
    Encoding::new(name, SYSTEM, syntax, ControlRegister(arithmetic)).funct3(funct3)
}

const fn exactly(name: Name, bits: u32, meaning: Meaning) -> Encoding {
    Encoding { name, mask: u32::MAX, bits, syntax: &[], meaning }
}

const fn float(name: Name, funct5: u32, syntax: &'static [Syntax], meaning: Meaning) -> Encoding {
    Encoding::new(name, FLOAT, syntax, meaning).with(0x3f << 26, funct5 << 1)
}

const fn fused(name: Name, opcode: u32, function: Function) -> Encoding {
    Encoding::new(name, opcode, &[FloatRd, FloatRs1, FloatRs2, FloatRs3, Rounding], Float(function))
        .with(1 << 26, 0)
}

const ROUNDED: &[Syntax] = &[FloatRd, FloatRs1, FloatRs2, Rounding];
const ROUNDED_UNARY: &[Syntax] = &[FloatRd, FloatRs1, Rounding];
const EXACT: &[Syntax] = &[FloatRd, FloatRs1, FloatRs2];
const COMPARISON: &[Syntax] = &[Rd, FloatRs1, FloatRs2];
const TO_INTEGER: &[Syntax] = &[Rd, FloatRs1, Rounding];
const FROM_INTEGER: &[Syntax] = &[FloatRd, Rs1, Rounding];

/// The first match counts.
pub(super) static ENCODINGS: &[Encoding] = &[
    // RV32I
    immediate("addi", 0, Add),
    load("lw", 2, Width::Word, false),
    load("lb", 0, Width::Byte, true),
    load("lh", 1, Width::Half, true),
    load("lbu", 4, Width::Byte, false),
    load("lhu", 5, Width::Half, false),
    store("sw", 2, Width::Word),
    store("sb", 0, Width::Byte),
    store("sh", 1, Width::Half),
    Encoding::new("lui", LUI, &[Rd, UpperImmediate], LoadUpper),
    Encoding::new("auipc", AUIPC, &[Rd, UpperImmediate], AddUpperToPc),
    Encoding::new("jal", JAL, &[Rd, JumpTarget], JumpAndLink),
    Encoding::new("jalr", JALR, &[Rd, LoadAddress], JumpAndLinkRegister).funct3(0),
    branch("beq", 0, Eq),
    branch("bne", 1, Ne),
    branch("blt", 4, LtSigned),
    branch("bge", 5, GeSigned),
    branch("bltu", 6, LtUnsigned),
    branch("bgeu", 7, GeUnsigned),
    immediate("slti", 2, Compare(LtSigned)),
    immediate("sltiu", 3, Compare(LtUnsigned)),
    immediate("xori", 4, Xor),
    immediate("ori", 6, Or),
    immediate("andi", 7, And),
    shift("slli", 0x00, 1, ShiftLeft),
    shift("srli", 0x00, 5, ShiftRight),
    shift("srai", 0x20, 5, ShiftRightSigned),
    register("add", 0x00, 0, Plain(Add)),
    register("sub", 0x20, 0, Plain(Sub)),
    register("sll", 0x00, 1, Shift(ShiftLeft)),
    register("slt", 0x00, 2, Plain(Compare(LtSigned))),
    register("sltu", 0x00, 3, Plain(Compare(LtUnsigned))),
    register("xor", 0x00, 4, Plain(Xor)),
    register("srl", 0x00, 5, Shift(ShiftRight)),
    register("sra", 0x20, 5, Shift(ShiftRightSigned)),
    register("or", 0x00, 6, Plain(Or)),
    register("and", 0x00, 7, Plain(And)),
    exactly("fence.tso", 0x8330_000f, Fence),
    Encoding::new("fence", FENCE, &[FenceSets], Fence).funct3(0),
    exactly("ecall", 0x0000_0073, Environment),
    exactly("ebreak", EBREAK, Trap),
    exactly("unimp", UNIMP, Trap),
    // Privileged
    exactly("mret", 0x3020_0073, ReturnFromTrap),
    exactly("sret", 0x1020_0073, ReturnFromTrap),
    exactly("wfi", 0x1050_0073, Environment),
    // Zifencei
    Encoding::new("fence.i", FENCE, &[], Fence).funct3(1),
    // Zicsr
    csr("csrrw", 1, Second),
    csr("csrrs", 2, Plain(Or)),
    csr("csrrc", 3, Inverted(And)),
    csr("csrrwi", 5, Second),
    csr("csrrsi", 6, Plain(Or)),
    csr("csrrci", 7, Inverted(And)),
    // M
    register("mul", 0x01, 0, Plain(Mul)),
    register("mulh", 0x01, 1, Plain(MulHighSigned)),
    register("mulhsu", 0x01, 2, MulHighMixed),
    register("mulhu", 0x01, 3, Plain(MulHighUnsigned)),
    register("div", 0x01, 4, Plain(DivSigned)),
    register("divu", 0x01, 5, Plain(DivUnsigned)),
    register("rem", 0x01, 6, Plain(RemSigned)),
    register("remu", 0x01, 7, Plain(RemUnsigned)),
    // Zba
    register("sh1add", 0x10, 2, ScaledAdd(1)),
    register("sh2add", 0x10, 4, ScaledAdd(2)),
    register("sh3add", 0x10, 6, ScaledAdd(3)),
    // Zbb
    register("xnor", 0x20, 4, Inverted(Xor)),
    register("orn", 0x20, 6, Inverted(Or)),
    register("andn", 0x20, 7, Inverted(And)),
    register("min", 0x05, 4, Choose(LtSigned)),
    register("minu", 0x05, 5, Choose(LtUnsigned)),
    register("max", 0x05, 6, Choose(GeSigned)),
    register("maxu", 0x05, 7, Choose(GeUnsigned)),
    register("rol", 0x30, 1, RotateLeft),
    register("ror", 0x30, 5, Plain(RotateRight)),
    shift("rori", 0x30, 5, RotateRight),
    unary("clz", IMMEDIATE, 0x600, 1, Unary(UnaryOp::LeadingZeros)),
    unary("ctz", IMMEDIATE, 0x601, 1, Unary(UnaryOp::TrailingZeros)),
    unary("cpop", IMMEDIATE, 0x602, 1, Unary(UnaryOp::CountOnes)),
    unary("sext.b", IMMEDIATE, 0x604, 1, SignExtend(Width::Byte)),
    unary("sext.h", IMMEDIATE, 0x605, 1, SignExtend(Width::Half)),
    unary("zext.h", REGISTER, 0x080, 4, ZeroExtendHalf),
    unary("orc.b", IMMEDIATE, 0x287, 5, OrCombine),
    unary("rev8", IMMEDIATE, 0x698, 5, Unary(UnaryOp::SwapBytes)),
    // A
    Encoding { syntax: &[Rd, Base], ..atomic("lr.w", 0x02, LoadReserved).rs2(0) },
    atomic("sc.w", 0x03, StoreConditional),
    atomic("amoadd.w", 0x00, Atomic(Plain(Add))),
    atomic("amoswap.w", 0x01, Atomic(Second)),
    atomic("amoxor.w", 0x04, Atomic(Plain(Xor))),
    atomic("amoor.w", 0x08, Atomic(Plain(Or))),
    atomic("amoand.w", 0x0c, Atomic(Plain(And))),
    atomic("amomin.w", 0x10, Atomic(Choose(LtSigned))),
    atomic("amomax.w", 0x14, Atomic(Choose(GeSigned))),
    atomic("amominu.w", 0x18, Atomic(Choose(LtUnsigned))),
    atomic("amomaxu.w", 0x1c, Atomic(Choose(GeUnsigned))),
    // F and D
    Encoding::new("flw", LOAD_FLOAT, &[FloatRd, LoadAddress], FloatLoad { double: false }).funct3(2),
    Encoding::new("fld", LOAD_FLOAT, &[FloatRd, LoadAddress], FloatLoad { double: true }).funct3(3),
    Encoding::new("fsw", STORE_FLOAT, &[FloatRs2, StoreAddress], FloatStore { double: false }).funct3(2),
    Encoding::new("fsd", STORE_FLOAT, &[FloatRs2, StoreAddress], FloatStore { double: true }).funct3(3),
    fused("fmadd.*", 0x43, intrinsics::fused::<false, false>),
    fused("fmsub.*", 0x47, intrinsics::fused::<false, true>),
    fused("fnmsub.*", 0x4b, intrinsics::fused::<true, false>),
    fused("fnmadd.*", 0x4f, intrinsics::fused::<true, true>),
    float("fadd.*", 0x00, ROUNDED, Float(intrinsics::add)),
    float("fsub.*", 0x01, ROUNDED, Float(intrinsics::subtract)),
    float("fmul.*", 0x02, ROUNDED, Float(intrinsics::multiply)),
    float("fdiv.*", 0x03, ROUNDED, Float(intrinsics::divide)),
    float("fsqrt.*", 0x0b, ROUNDED_UNARY, Float(intrinsics::square_root)).rs2(0),
    float("fsgnj.*", 0x04, EXACT, Float(intrinsics::inject_sign)).funct3(0),
    float("fsgnjn.*", 0x04, EXACT, Float(intrinsics::inject_sign)).funct3(1),
    float("fsgnjx.*", 0x04, EXACT, Float(intrinsics::inject_sign)).funct3(2),
    float("fmin.*", 0x05, EXACT, Float(intrinsics::extremum)).funct3(0),
    float("fmax.*", 0x05, EXACT, Float(intrinsics::extremum)).funct3(1),
    float("fle.*", 0x14, COMPARISON, Float(intrinsics::compare)).funct3(0),
    float("flt.*", 0x14, COMPARISON, Float(intrinsics::compare)).funct3(1),
    float("feq.*", 0x14, COMPARISON, Float(intrinsics::compare)).funct3(2),
    float("fcvt.s.d", 0x08, ROUNDED_UNARY, Float(intrinsics::change_precision)).rs2(1).double(0),
    float("fcvt.d.s", 0x08, ROUNDED_UNARY, Float(intrinsics::change_precision)).rs2(0).double(1),
    float("fcvt.w.*", 0x18, TO_INTEGER, Float(intrinsics::to_integer::<true>)).rs2(0),
    float("fcvt.wu.*", 0x18, TO_INTEGER, Float(intrinsics::to_integer::<false>)).rs2(1),
    float("fcvt.*.w", 0x1a, FROM_INTEGER, Float(intrinsics::from_integer::<true>)).rs2(0),
    float("fcvt.*.wu", 0x1a, FROM_INTEGER, Float(intrinsics::from_integer::<false>)).rs2(1),
    float("fclass.*", 0x1c, &[Rd, FloatRs1], Float(intrinsics::classify)).rs2(0).funct3(1),
    float("fmv.x.w", 0x1c, &[Rd, FloatRs1], MoveToInteger).rs2(0).funct3(0).double(0),
    float("fmv.w.x", 0x1e, &[FloatRd, Rs1], MoveFromInteger).rs2(0).funct3(0).double(0),
];
