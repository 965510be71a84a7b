//! Turns a decoded instruction into steps of the IR.

use super::Decoded;
use super::intrinsics::BOX;
use super::registers::{DISCARD, FFLAGS, FRM, NEW, OLD, RA, SCRATCH, T0, float};
use super::table::{Arithmetic, Encoding, Meaning, Syntax};
use super::word::{DYNAMIC_ROUNDING, Word};
use crate::ir::BinaryOp::{self, *};
use crate::ir::Operand::Const;
use crate::ir::{
    Class, Comparison, Condition, Control, Function, Instruction, Intrinsic, Location, Memory, Op, Operand,
    Reg, Width,
};

pub(super) fn lift(at: Location, Decoded { size, word, encoding }: Decoded) -> Instruction {
    let next = Location { address: at.address.wrapping_add(size.into()), ..at };
    let instruction = Instruction {
        ops: Vec::with_capacity(1),
        class: class(encoding),
        ..Instruction::empty(at, size, next)
    };
    let mut lifter = Lifter { word, encoding, instruction };
    lifter.lift();
    lifter.instruction
}

fn class(encoding: &Encoding) -> Class {
    use Meaning::*;
    match encoding.meaning {
        Compute(Arithmetic::Plain(Mul | MulHighSigned | MulHighUnsigned) | Arithmetic::MulHighMixed) => {
            Class::Multiply
        }
        Compute(Arithmetic::Plain(DivSigned | DivUnsigned | RemSigned | RemUnsigned)) => Class::Divide,
        Compute(_) | Unary(_) | SignExtend(_) | ZeroExtendHalf | OrCombine | LoadUpper | AddUpperToPc => {
            Class::Simple
        }
        Load { .. } | FloatLoad { .. } | LoadReserved | Atomic(_) => Class::Load,
        Store(_) | FloatStore { .. } | StoreConditional => Class::Store,
        Branch(_) | JumpAndLink | JumpAndLinkRegister => Class::Branch,
        Float(_) if matches!(encoding.name, "fdiv.*" | "fsqrt.*") => Class::FloatDivide,
        Float(_) | MoveToInteger | MoveFromInteger => Class::Float,
        ControlRegister(_) | Fence | Trap | Environment | ReturnFromTrap => Class::System,
    }
}

fn source(number: u32) -> Operand {
    if number == 0 { Const(0) } else { Reg(number as u8).into() }
}

struct Lifter<'a> {
    word: Word,
    encoding: &'a Encoding,
    instruction: Instruction,
}

impl Lifter<'_> {
    fn lift(&mut self) {
        let word = self.word;
        let (rd, rs1, rs2) = (self.destination(), source(word.rs1()), source(word.rs2()));
        match self.encoding.meaning {
            Meaning::Compute(arithmetic) => self.arithmetic(rd, arithmetic, rs1, self.last_operand()),
            Meaning::Unary(op) => self.push(Op::Unary { to: rd, op, a: rs1 }),
            Meaning::SignExtend(width) => {
                let unused = 32 - 8 * width.bytes();
                self.binary(rd, ShiftLeft, rs1, unused);
                self.binary(rd, ShiftRightSigned, rd, unused);
            }
            Meaning::ZeroExtendHalf => self.binary(rd, And, rs1, 0xffff),
            Meaning::OrCombine => self.intrinsic(vec![rs1], vec![rd], or_combine),
            Meaning::LoadUpper => self.copy(rd, word.upper_immediate()),
            Meaning::AddUpperToPc => self.copy(rd, self.relative(word.upper_immediate())),
            Meaning::Load { width, signed } => {
                self.push(Op::Load {
                    to: rd,
                    from: Memory { base: rs1, offset: word.immediate(), width },
                    signed,
                });
            }
            Meaning::Store(width) => {
                self.push(Op::Store {
                    to: Memory { base: rs1, offset: word.store_offset(), width },
                    from: rs2,
                });
            }
            Meaning::LoadReserved => self.load_word(rd, 0),
            Meaning::StoreConditional => self.store_conditional(),
            Meaning::Atomic(arithmetic) => {
                self.load_word(OLD, 0);
                self.arithmetic(NEW, arithmetic, OLD.into(), rs2);
                self.store_word(NEW, 0);
                self.copy(rd, OLD);
            }
            Meaning::Branch(comparison) => {
                self.instruction.guard = Some(Condition { comparison, a: rs1, b: rs2 });
                self.instruction.control = Control::Jump(self.relative(word.branch_offset()));
            }
            Meaning::JumpAndLink => self.jump(self.relative(word.jump_offset())),
            Meaning::JumpAndLinkRegister => self.jump_to_register(),
            Meaning::ControlRegister(arithmetic) => self.control_register(arithmetic),
            Meaning::Fence => {}
            Meaning::Trap => self.instruction.control = Control::Trap,
            Meaning::Environment => self.instruction.control = Control::Environment,
            // A handler restores every register, so `ra` again says where the task came from.
            Meaning::ReturnFromTrap => self.instruction.control = Control::Return(RA.into()),
            Meaning::FloatLoad { double } => self.float_load(double),
            Meaning::FloatStore { double } => self.float_store(double),
            Meaning::MoveToInteger => self.copy(rd, float(word.rs1())[0]),
            Meaning::MoveFromInteger => {
                let [low, high] = float(word.rd());
                self.copy(low, rs1);
                self.copy(high, BOX);
            }
            Meaning::Float(function) => self.float_operation(function),
        }
    }

    fn destination(&self) -> Reg {
        if self.word.rd() == 0 { DISCARD } else { Reg(self.word.rd() as u8) }
    }

    fn last_operand(&self) -> Operand {
        match self.encoding.syntax.last() {
            Some(Syntax::Immediate) => Const(self.word.immediate()),
            Some(Syntax::ShiftAmount) => Const(self.word.rs2()),
            Some(Syntax::CsrImmediate) => Const(self.word.rs1()),
            Some(Syntax::Rs1) => source(self.word.rs1()),
            _ => source(self.word.rs2()),
        }
    }

    fn relative(&self, offset: u32) -> Operand {
        Const(self.instruction.at.address.wrapping_add(offset))
    }

    fn push(&mut self, op: Op) {
        self.instruction.ops.push(op);
    }

    fn copy(&mut self, to: Reg, from: impl Into<Operand>) {
        if to != DISCARD {
            self.push(Op::Copy { to, from: from.into() });
        }
    }

    /// Spells the idioms `li`, `mv`, `seqz` and `snez` as what they mean.
    fn binary(&mut self, to: Reg, op: BinaryOp, a: impl Into<Operand>, b: impl Into<Operand>) {
        let below = Compare(Comparison::LtUnsigned);
        match (op, a.into(), b.into()) {
            (_, Const(a), Const(b)) => self.copy(to, op.apply(a, b)),
            (Add | Or | Xor, only, Const(0)) | (Add | Or | Xor, Const(0), only) => self.copy(to, only),
            (_, a, Const(1)) if op == below => self.binary(to, Compare(Comparison::Eq), a, 0),
            (_, Const(0), b) if op == below => self.binary(to, Compare(Comparison::Ne), b, 0),
            (_, a, b) => self.push(Op::Binary { to, op, a, b }),
        }
    }

    fn intrinsic(&mut self, inputs: Vec<Operand>, outputs: Vec<Reg>, function: Function) {
        self.push(Op::Intrinsic(Box::new(Intrinsic { inputs, outputs, function })));
    }

    fn arithmetic(&mut self, to: Reg, arithmetic: Arithmetic, a: Operand, b: Operand) {
        match arithmetic {
            Arithmetic::Plain(op) => self.binary(to, op, a, b),
            Arithmetic::Second => self.copy(to, b),
            Arithmetic::Shift(op) => {
                self.binary(SCRATCH, And, b, 31);
                self.binary(to, op, a, SCRATCH);
            }
            Arithmetic::Inverted(op) => {
                self.binary(SCRATCH, Xor, b, u32::MAX);
                self.binary(to, op, a, SCRATCH);
            }
            Arithmetic::ScaledAdd(shift) => {
                self.binary(SCRATCH, ShiftLeft, a, shift);
                self.binary(to, Add, SCRATCH, b);
            }
            Arithmetic::Choose(comparison) => {
                self.binary(SCRATCH, Compare(comparison), a, b);
                self.push(Op::Select { to, condition: SCRATCH.into(), a, b });
            }
            Arithmetic::RotateLeft => {
                self.binary(SCRATCH, Sub, 0, b);
                self.binary(to, RotateRight, a, SCRATCH);
            }
            // Read as unsigned, a negative `a` is 2^32 too large, and so the high word is `b` too large.
            Arithmetic::MulHighMixed => {
                self.binary(SCRATCH, ShiftRightSigned, a, 31);
                self.binary(SCRATCH, And, SCRATCH, b);
                self.binary(to, MulHighUnsigned, a, b);
                self.binary(to, Sub, to, SCRATCH);
            }
        }
    }

    fn word_at(&self, offset: u32) -> Memory {
        Memory { base: source(self.word.rs1()), offset, width: Width::Word }
    }

    fn load_word(&mut self, to: Reg, offset: u32) {
        self.push(Op::Load { to, from: self.word_at(offset), signed: false });
    }

    fn store_word(&mut self, from: Reg, offset: u32) {
        self.push(Op::Store { to: self.word_at(offset), from: from.into() });
    }

    /// May fail at any time, and then stores back what was there. It succeeds in a concrete run.
    fn store_conditional(&mut self) {
        self.push(Op::Unknown { to: SCRATCH, simulated: Const(0) });
        self.load_word(OLD, 0);
        self.push(Op::Select {
            to: NEW,
            condition: SCRATCH.into(),
            a: OLD.into(),
            b: source(self.word.rs2()),
        });
        self.store_word(NEW, 0);
        self.copy(self.destination(), SCRATCH);
    }

    fn jump(&mut self, target: Operand) {
        self.copy(self.destination(), self.instruction.next.address);
        self.instruction.control = match target {
            _ if self.word.rd() != 0 => Control::Call(target),
            Operand::Reg(RA | T0) => Control::Return(target),
            _ => Control::Jump(target),
        };
    }

    /// The lowest bit of the target is dropped when the code pointer is located.
    fn jump_to_register(&mut self) {
        let (base, offset) = (source(self.word.rs1()), self.word.immediate());
        if offset == 0 && base != self.destination().into() {
            return self.jump(base);
        }
        self.binary(SCRATCH, Add, base, offset);
        self.jump(SCRATCH.into());
    }

    /// Only the floating-point control registers are modelled. Any other reads as unknown.
    fn control_register(&mut self, arithmetic: Arithmetic) {
        // The register that holds a field, the field's position, and its mask.
        let fields: &[(Reg, u32, u32)] = match self.word.csr() {
            1 => &[(FFLAGS, 0, 0x1f)],
            2 => &[(FRM, 0, 0x7)],
            3 => &[(FFLAGS, 0, 0x1f), (FRM, 5, 0x7)],
            _ => return self.push(Op::Unknown { to: self.destination(), simulated: Const(0) }),
        };
        self.copy(OLD, 0);
        for &(field, position, mask) in fields {
            self.binary(SCRATCH, And, field, mask);
            self.binary(SCRATCH, ShiftLeft, SCRATCH, position);
            self.binary(OLD, Or, OLD, SCRATCH);
        }
        self.arithmetic(NEW, arithmetic, OLD.into(), self.last_operand());
        for &(field, position, mask) in fields {
            self.binary(SCRATCH, ShiftRight, NEW, position);
            self.binary(field, And, SCRATCH, mask);
        }
        self.copy(self.destination(), OLD);
    }

    fn float_load(&mut self, double: bool) {
        let ([low, high], offset) = (float(self.word.rd()), self.word.immediate());
        self.load_word(low, offset);
        if double { self.load_word(high, offset.wrapping_add(4)) } else { self.copy(high, BOX) }
    }

    fn float_store(&mut self, double: bool) {
        let ([low, high], offset) = (float(self.word.rs2()), self.word.store_offset());
        self.store_word(low, offset);
        if double {
            self.store_word(high, offset.wrapping_add(4));
        }
    }

    fn float_operation(&mut self, function: Function) {
        let word = self.word;
        let funct3 = if word.rounding() == DYNAMIC_ROUNDING { FRM.into() } else { Const(word.rounding()) };
        let mut inputs = vec![Const(word.is_double().into()), funct3];
        let mut outputs = vec![SCRATCH];
        let [low, high] = float(word.rd());
        for operand in self.encoding.syntax {
            match operand {
                Syntax::Rd => outputs.push(self.destination()),
                Syntax::FloatRd if word.is_double() => outputs.extend([low, high]),
                Syntax::FloatRd => outputs.push(low),
                Syntax::Rs1 => inputs.push(source(word.rs1())),
                Syntax::FloatRs1 => inputs.extend(float(word.rs1()).map(Operand::Reg)),
                Syntax::FloatRs2 => inputs.extend(float(word.rs2()).map(Operand::Reg)),
                Syntax::FloatRs3 => inputs.extend(float(word.rs3()).map(Operand::Reg)),
                _ => {}
            }
        }
        let needs_box = outputs.last() == Some(&low);
        self.intrinsic(inputs, outputs, function);
        if needs_box {
            self.copy(high, BOX);
        }
        self.binary(FFLAGS, Or, FFLAGS, SCRATCH);
    }
}

fn or_combine(inputs: &[u32], outputs: &mut [u32]) {
    outputs[0] = u32::from_le_bytes(inputs[0].to_le_bytes().map(|byte| if byte == 0 { 0 } else { 0xff }));
}
