//! The floating-point instructions. `z` selects double precision.

use super::{Address, Lifter, binary, plain};
use crate::ir::BinaryOp::{And, Or, ShiftLeft, Xor};
use crate::ir::{Class, Function, Operand, Reg};
use crate::isa::arm::fields::{Fields, low_bits};
use crate::isa::arm::float::{self, DYNAMIC, TO_NEAREST, TOWARD_ZERO, Variant};
use crate::isa::arm::registers::{
    EQ, FLOAT_CONTROL, FLOAT_EXCEPTIONS, FLOAT_FLAGS, GE, GT, PC, VS, float_word,
};

const SIGN: u32 = 1 << 31;

/// The parts of FPSCR and their bits.
const STATUS: [(Reg, u32); 3] =
    [(FLOAT_FLAGS, 0xf800_0000), (FLOAT_CONTROL, 0x07c0_0000), (FLOAT_EXCEPTIONS, 0x9f)];

/// A single or a double register.
#[derive(Clone, Copy)]
struct Float {
    first_word: u32,
    double: bool,
}

impl Float {
    /// From four bits at `group` and one more, the highest for a double and the lowest for a single.
    fn decode(word: u32, group: u32, extra: u32, double: bool) -> Self {
        let (group, extra) = (word >> group & 0xf, word >> extra & 1);
        Self { first_word: group << 1 | extra << if double { 5 } else { 0 }, double }
    }

    fn d(f: Fields, double: bool) -> Self {
        Self::decode(f.word, 12, 22, double)
    }

    fn n(f: Fields) -> Self {
        Self::decode(f.word, 16, 7, f.z)
    }

    fn m(f: Fields, double: bool) -> Self {
        Self::decode(f.word, 0, 5, double)
    }

    fn word(self, index: u32) -> Reg {
        float_word(self.first_word + index)
    }

    /// The low word first.
    fn words(self) -> Vec<Reg> {
        (0..=u32::from(self.double)).map(|index| self.word(index)).collect()
    }

    /// The word with the sign.
    fn top(self) -> Reg {
        self.word(self.double.into())
    }

    fn operands(self) -> [Operand; 2] {
        [self.word(0).into(), if self.double { self.word(1).into() } else { 0.into() }]
    }
}

impl Lifter {
    /// `vldr` and `vstr`.
    pub fn float_transfer(&mut self, f: Fields) {
        self.require(f.l || f.n != PC || !self.mode.thumb);
        let place = self.place(Address::immediate(Fields { i: f.i * 4, p: true, ..f }));
        self.move_words(f.l, &Float::d(f, f.z).words(), place);
    }

    /// `vldm`, `vstm`, `vpush` and `vpop` of `i` words. After doubles, an odd word is only skipped.
    pub fn float_multiple(&mut self, f: Fields) {
        let words = self.float_words(Float::d(f, f.z), if f.z { f.i & !1 } else { f.i });
        let place = self.block(f, f.i * 4);
        self.move_words(f.l, &words, place);
    }

    /// `vmov` between `t` and `a` and two words.
    pub fn float_move_pair(&mut self, f: Fields) {
        self.require(!f.l || f.t != f.a);
        for (number, word) in [f.t, f.a].into_iter().zip(self.float_words(Float::m(f, f.z), 2)) {
            self.exchange(f.l, number, word);
        }
    }

    /// `vmov` between `t` and a single, or word `x` of a double.
    pub fn float_move_word(&mut self, f: Fields) {
        self.exchange(f.l, f.t, Float::n(f).word(f.x.into()));
    }

    /// `vmrs`, to the condition flags if `t` is 15.
    pub fn read_float_status(&mut self, f: Fields) {
        if f.t == PC {
            return self.unpack_flags(FLOAT_FLAGS.into());
        }
        let (to, status) = (self.register(f.t), self.save(plain(0)));
        for (part, _) in STATUS {
            self.assign(status, binary(Or, status, part));
        }
        self.unknown(to, status);
    }

    /// `vmsr`.
    pub fn write_float_status(&mut self, f: Fields) {
        let from = self.register(f.t);
        for (part, mask) in STATUS {
            self.assign(part, binary(And, from, mask));
        }
    }

    /// `vmov` of a constant with a sign, three bits of exponent and four of fraction.
    pub fn float_constant(&mut self, f: Fields) {
        let (to, repeats) = (Float::d(f, f.z), if f.z { 8 } else { 5 });
        let exponent = if f.i & 0x40 != 0 { low_bits(repeats) } else { 1 << repeats };
        if f.z {
            self.assign(to.word(0), plain(0));
        }
        self.assign(to.top(), plain(f.i >> 7 << 31 | (exponent << 6 | f.i & 0x3f) << (24 - repeats)));
    }

    /// `vmov`, with `x` `vneg`, and with `y` `vabs`.
    pub fn float_copy(&mut self, f: Fields) {
        let (to, from) = (Float::d(f, f.z), Float::m(f, f.z));
        if f.z {
            self.assign(to.word(0), plain(from.word(0)));
        }
        let (op, mask) = if f.y { (And, !SIGN) } else { (Xor, if f.x { SIGN } else { 0 }) };
        self.assign(to.top(), binary(op, from.top(), mask));
    }

    /// `vsel`.
    pub fn float_select(&mut self, f: Fields) {
        let (to, a, b) = (Float::d(f, f.z), Float::n(f), Float::m(f, f.z));
        for index in 0..=u32::from(f.z) {
            self.select(to.word(index), [EQ, VS, GE, GT][f.k as usize], a.word(index), b.word(index));
        }
    }

    /// `d = function(n, m)`.
    pub fn float_binary(&mut self, f: Fields, function: Function) {
        let operands = [Float::n(f), Float::m(f, f.z)];
        self.float(function, variant(f), &operands, &Float::d(f, f.z).words());
    }

    /// `d = function(d, n, m)`.
    pub fn float_ternary(&mut self, f: Fields, function: Function) {
        let to = Float::d(f, f.z);
        self.float(function, variant(f), &[to, Float::n(f), Float::m(f, f.z)], &to.words());
    }

    pub fn float_divide(&mut self, f: Fields) {
        self.float_binary(f, float::divide);
        self.classify(Class::FloatDivide);
    }

    pub fn float_square_root(&mut self, f: Fields) {
        self.float(float::square_root, variant(f), &[Float::m(f, f.z)], &Float::d(f, f.z).words());
        self.classify(Class::FloatDivide);
    }

    /// `vcmp`, with `x` `vcmpe`; with `y` against zero.
    pub fn float_compare(&mut self, f: Fields) {
        let operands = [Float::d(f, f.z), Float::m(f, f.z)];
        self.float(float::compare, variant(f), &operands[..if f.y { 1 } else { 2 }], &[FLOAT_FLAGS]);
    }

    /// `vrint`; with `x` it signals an inexact result.
    pub fn float_round(&mut self, f: Fields, rounding: u32) {
        let variant = Variant { rounding, ..variant(f) };
        self.float(float::round_to_integral, variant, &[Float::m(f, f.z)], &Float::d(f, f.z).words());
    }

    /// `vcvt` between single and double precision.
    pub fn float_change_precision(&mut self, f: Fields) {
        self.float(float::change_precision, variant(f), &[Float::m(f, f.z)], &Float::d(f, !f.z).words());
    }

    /// `vcvtb`, or with `x` `vcvtt`, from half precision.
    pub fn float_from_half(&mut self, f: Fields) {
        self.float(float::from_half, variant(f), &[Float::m(f, false)], &Float::d(f, f.z).words());
    }

    /// `vcvtb`, or with `x` `vcvtt`, to half precision.
    pub fn float_to_half(&mut self, f: Fields) {
        let (to, half, position) = (Float::d(f, false).word(0), self.temporary(), u32::from(f.x) * 16);
        self.float(float::to_half, variant(f), &[Float::m(f, f.z)], &[half]);
        let (kept, half) =
            (self.compute(And, to, 0xffff_0000 >> position), self.compute(ShiftLeft, half, position));
        self.assign(to, binary(Or, kept, half));
    }

    /// `vcvt` from an integer, which is signed with `s`.
    pub fn float_from_integer(&mut self, f: Fields) {
        let variant = Variant { x: f.s, y: true, ..variant(f) };
        self.float(float::from_fixed, variant, &[Float::m(f, false)], &Float::d(f, f.z).words());
    }

    /// `vcvt` to an integer, which is signed with `s`.
    pub fn float_to_integer(&mut self, f: Fields, rounding: u32) {
        let variant = Variant { x: f.s, y: true, rounding, ..variant(f) };
        self.float(float::to_fixed, variant, &[Float::m(f, f.z)], &Float::d(f, false).words());
    }

    /// `vcvt` from fixed point, or with `x` to it. It has 16 bits, or with `y` 32.
    pub fn float_fixed_point(&mut self, f: Fields) {
        let Some(fraction_bits) = (16u32 << u32::from(f.y)).checked_sub(f.i << 1 | f.j) else {
            return self.reject();
        };
        let (function, rounding): (Function, _) =
            if f.x { (float::to_fixed, TOWARD_ZERO) } else { (float::from_fixed, TO_NEAREST) };
        let (register, variant) =
            (Float::d(f, f.z), Variant { x: !f.u, rounding, fraction_bits, ..variant(f) });
        self.float(function, variant, &[register], &register.words());
    }

    fn float(&mut self, function: Function, variant: Variant, operands: &[Float], to: &[Reg]) {
        let mut inputs = vec![variant.pack().into(), FLOAT_CONTROL.into()];
        inputs.extend(operands.iter().flat_map(|operand| operand.operands()));
        let raised = self.temporary();
        self.intrinsic(&inputs, &[to, &[raised]].concat(), function);
        self.assign(FLOAT_EXCEPTIONS, binary(Or, FLOAT_EXCEPTIONS, raised));
        self.classify(Class::Float);
    }

    /// `count` consecutive words, which must not run past the last register.
    fn float_words(&mut self, first: Float, count: u32) -> Vec<Reg> {
        let fits = (1..=32).contains(&count) && first.first_word + count <= 32 << u32::from(first.double);
        self.require(fits);
        (0..count).filter(|_| fits).map(|index| first.word(index)).collect()
    }

    fn exchange(&mut self, to_core: bool, number: u32, word: Reg) {
        let core = self.register(number);
        let (to, from) = if to_core { (core, word) } else { (word, core) };
        self.assign(to, plain(from));
    }
}

fn variant(f: Fields) -> Variant {
    Variant { double: f.z, x: f.x, y: f.y, rounding: DYNAMIC, fraction_bits: 0 }
}
