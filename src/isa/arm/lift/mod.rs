//! What each instruction does, as steps of the IR. Knows fields, but not where their bits are.

mod alu;
mod bits;
mod branch;
mod dsp;
mod flags;
mod memory;
mod multiply;
mod shifter;
mod system;
mod vfp;

pub(super) use alu::Alu;
pub(super) use memory::{Address, Transfer};
pub(super) use shifter::{Flexible, Shift};

use super::mode::{ALWAYS, Mode};
use super::registers::{self, FLAGS, PC, TEMPORARIES};
use crate::ir::{
    BinaryOp, Class, Comparison, Condition, Function, Instruction, Intrinsic, Location, Op, Operand, Reg,
};

/// Builds one instruction.
pub(super) struct Lifter {
    instruction: Instruction,
    mode: Mode,
    next_temporary: u8,
    supported: bool,
}

/// A value that still has to be put somewhere, so that it can go straight to its register.
#[derive(Clone, Copy)]
enum Expression {
    Plain(Operand),
    Binary(BinaryOp, Operand, Operand),
}

/// `a op b`, simplified where an operand makes the operation needless.
fn binary(op: BinaryOp, a: impl Into<Operand>, b: impl Into<Operand>) -> Expression {
    use BinaryOp::*;
    use Operand::Const;
    let (a, b) = (a.into(), b.into());
    Expression::Plain(match (op, a, b) {
        (_, Const(a), Const(b)) => Const(op.apply(a, b)),
        (Add | Sub | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned | RotateRight, _, Const(0)) => a,
        (Add | Or, Const(0), _) => b,
        (And, _, Const(u32::MAX)) => a,
        (And | Or, ..) if a == b => a,
        (Sub | Xor | Compare(_), ..) if a == b => Const(op.apply(0, 0)),
        (Compare(Comparison::GeUnsigned), _, Const(0)) => Const(1),
        _ => return Expression::Binary(op, a, b),
    })
}

fn compare(comparison: Comparison, a: impl Into<Operand>, b: impl Into<Operand>) -> Expression {
    binary(BinaryOp::Compare(comparison), a, b)
}

fn plain(value: impl Into<Operand>) -> Expression {
    Expression::Plain(value.into())
}

fn guard(condition: u32) -> Option<Condition> {
    let comparison = if condition & 1 == 0 { Comparison::Ne } else { Comparison::Eq };
    (condition < ALWAYS).then(|| Condition {
        comparison,
        a: FLAGS[condition as usize / 2].into(),
        b: 0.into(),
    })
}

impl Lifter {
    pub fn new(at: Location, size: u8, condition: u32) -> Self {
        let mode = Mode::unpack(at.mode);
        let next = Location { address: at.address.wrapping_add(size.into()), mode: mode.advanced().pack() };
        let instruction = Instruction { guard: guard(condition), ..Instruction::empty(at, size, next) };
        Self { instruction, mode, next_temporary: TEMPORARIES.start, supported: true }
    }

    pub fn finish(mut self) -> Option<Instruction> {
        // Only the last instruction of an IT block may branch.
        self.require(self.instruction.control.target().is_none() || !self.mode.advanced().in_block());
        self.supported.then_some(self.instruction)
    }

    /// Refuses the instruction unless `condition` holds.
    pub fn require(&mut self, condition: bool) {
        self.supported &= condition;
    }

    pub fn reject(&mut self) {
        self.supported = false;
    }

    pub fn in_block(&self) -> bool {
        self.mode.in_block()
    }

    fn classify(&mut self, class: Class) {
        self.instruction.class = class;
    }

    /// A register that the instruction must not name the program counter for.
    fn register(&mut self, number: u32) -> Reg {
        self.require(number != PC);
        registers::core(number)
    }

    fn registers<const N: usize>(&mut self, numbers: [u32; N]) -> [Reg; N] {
        numbers.map(|number| self.register(number))
    }

    fn register_or_pc(&self, number: u32) -> Operand {
        if number == PC { self.pc().into() } else { registers::core(number).into() }
    }

    /// A register as the base of an address, for which the program counter is rounded down.
    fn base(&self, number: u32) -> Operand {
        if number == PC { (self.pc() & !3).into() } else { registers::core(number).into() }
    }

    /// The register `number`, or `absent` where 15 stands for none.
    fn optional(&self, number: u32, absent: u32) -> Operand {
        if number == PC { absent.into() } else { registers::core(number).into() }
    }

    /// What the program counter reads as.
    fn pc(&self) -> u32 {
        self.instruction.at.address.wrapping_add(if self.mode.thumb { 4 } else { 8 })
    }

    fn temporary(&mut self) -> Reg {
        debug_assert!(TEMPORARIES.contains(&self.next_temporary));
        self.next_temporary += 1;
        Reg(self.next_temporary - 1)
    }

    fn emit(&mut self, op: Op) {
        self.instruction.ops.push(op);
    }

    fn assign(&mut self, to: Reg, value: Expression) {
        match value {
            Expression::Plain(from) if from == to.into() => {}
            Expression::Plain(from) => self.emit(Op::Copy { to, from }),
            Expression::Binary(op, a, b) => self.emit(Op::Binary { to, op, a, b }),
        }
    }

    /// The value as an operand. That may be one of the expression's own registers.
    fn evaluate(&mut self, value: Expression) -> Operand {
        match value {
            Expression::Plain(operand) => operand,
            Expression::Binary(..) => self.save(value).into(),
        }
    }

    /// The value in a temporary, where later steps cannot change it.
    fn save(&mut self, value: Expression) -> Reg {
        let temporary = self.temporary();
        self.assign(temporary, value);
        temporary
    }

    fn compute(&mut self, op: BinaryOp, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.evaluate(binary(op, a, b))
    }

    fn invert(&mut self, value: Operand) -> Operand {
        self.compute(BinaryOp::Xor, value, u32::MAX)
    }

    fn select(
        &mut self,
        to: Reg,
        condition: impl Into<Operand>,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) {
        self.emit(Op::Select { to, condition: condition.into(), a: a.into(), b: b.into() });
    }

    /// Makes `to` unknown; a concrete run gets `simulated`.
    fn unknown(&mut self, to: Reg, simulated: impl Into<Operand>) {
        self.emit(Op::Unknown { to, simulated: simulated.into() });
    }

    fn intrinsic(&mut self, inputs: &[Operand], outputs: &[Reg], function: Function) {
        let intrinsic = Intrinsic { inputs: inputs.to_vec(), outputs: outputs.to_vec(), function };
        self.emit(Op::Intrinsic(Box::new(intrinsic)));
    }
}
