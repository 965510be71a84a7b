//! Saturating arithmetic, and arithmetic on the halves and bytes of a register.
//!
//! These rarely compute addresses or counters, so most are intrinsics. Constant inputs choose the
//! variant.

use super::{Lifter, binary, compare, plain};
use crate::ir::BinaryOp::Or;
use crate::ir::Comparison::{LtSigned, Ne};
use crate::ir::{Operand, sign_extend};
use crate::isa::arm::fields::{Fields, low_bits};
use crate::isa::arm::registers::{LANES, PC, SATURATED};

/// The kinds of parallel arithmetic.
const WRAPPING: u32 = 1;
const SATURATING: u32 = 2;

impl Lifter {
    /// `ssat` and `usat`.
    pub fn saturate(&mut self, f: Fields) {
        let [to, _] = self.registers([f.d, f.n]);
        let value = self.shifted_left_or_signed(f.n, f);
        let (least, most) = limits(f.j + u32::from(!f.u), f.u);
        let (least, most, clamped) = (least as u32, most as u32, self.temporary());
        let below = self.evaluate(compare(LtSigned, value, least));
        self.select(clamped, below, least, value);
        let above = self.evaluate(compare(LtSigned, most, clamped));
        self.select(clamped, above, most, clamped);
        let changed = self.evaluate(compare(Ne, clamped, value));
        self.assign(SATURATED, binary(Or, SATURATED, changed));
        self.assign(to, plain(clamped));
    }

    /// `ssat16` and `usat16`.
    pub fn saturate_halves(&mut self, f: Fields) {
        let [to, from] = self.registers([f.d, f.n]);
        let inputs = [from.into(), (f.j + u32::from(!f.u)).into(), switch(f.u), SATURATED.into()];
        self.intrinsic(&inputs, &[to, SATURATED], |inputs, outputs| {
            let [value, bits, unsigned, saturated] = array(inputs);
            let (least, most) = limits(bits, unsigned != 0);
            let result = from_lanes(16, |index| lane(value, 16, index, false).clamp(least, most));
            outputs.copy_from_slice(&[result, saturated | u32::from(result != value)]);
        });
    }

    /// `qadd`; `x` subtracts, and `y` doubles `n` first.
    pub fn saturating_add(&mut self, f: Fields) {
        let [to, a, b] = self.registers([f.d, f.m, f.n]);
        let inputs = [a.into(), b.into(), switch(f.x), switch(f.y), SATURATED.into()];
        self.intrinsic(&inputs, &[to, SATURATED], |inputs, outputs| {
            let [a, b, subtract, double, mut saturated] = array(inputs);
            let mut clamp = |exact: i64| {
                saturated |= u32::from(overflows(exact));
                exact.clamp(i32::MIN.into(), i32::MAX.into())
            };
            let b = clamp(signed(b) << double);
            let result = clamp(signed(a) + if subtract != 0 { -b } else { b });
            outputs.copy_from_slice(&[result as u32, saturated]);
        });
    }

    /// `sadd16`, `uqsub8` and their like, with `o` and `k` numbered as in A32.
    pub fn parallel(&mut self, f: Fields) {
        self.require(f.k != 0 && f.o != 5 && f.o != 6);
        let [to, a, b] = self.registers([f.d, f.n, f.m]);
        let outputs = if f.k == WRAPPING { &[to, LANES][..] } else { &[to] };
        self.intrinsic(&[a.into(), b.into(), f.o.into(), f.k.into(), switch(f.u)], outputs, parallel);
    }

    /// `sel`.
    pub fn select_bytes(&mut self, f: Fields) {
        let [to, a, b] = self.registers([f.d, f.n, f.m]);
        self.intrinsic(&[a.into(), b.into(), LANES.into()], &[to], |inputs, outputs| {
            let [a, b, lanes] = array(inputs);
            outputs[0] =
                from_lanes(8, |index| lane(if lanes >> index & 1 != 0 { a } else { b }, 8, index, true));
        });
    }

    /// `sxtb16`, `uxtab16` and their like.
    pub fn extend_two_bytes(&mut self, f: Fields) {
        let [to, from] = self.registers([f.d, f.m]);
        let inputs = [self.optional(f.n, 0), from.into(), (f.i * 8).into(), switch(f.u)];
        self.intrinsic(&inputs, &[to], |inputs, outputs| {
            let [addend, value, rotation, unsigned] = array(inputs);
            let byte = |index| lane(value.rotate_right(rotation), 8, index * 2, unsigned != 0);
            outputs[0] = from_lanes(16, |index| lane(addend, 16, index, true) + byte(index));
        });
    }

    /// `usad8` and `usada8`.
    pub fn sum_of_differences(&mut self, f: Fields) {
        let [to, a, b] = self.factors(f);
        self.intrinsic(&[a.into(), b.into(), self.optional(f.a, 0)], &[to], |inputs, outputs| {
            let [a, b, addend] = array(inputs);
            let sum: i64 =
                (0..4).map(|index| (lane(a, 8, index, true) - lane(b, 8, index, true)).abs()).sum();
            outputs[0] = addend.wrapping_add(sum as u32);
        });
    }

    /// `smuad` and `smlad`; `x` subtracts the second product, and `y` exchanges the halves of `m`.
    pub fn multiply_dual(&mut self, f: Fields) {
        let [to, a, b] = self.factors(f);
        let inputs = [a.into(), b.into(), switch(f.x), switch(f.y), self.optional(f.a, 0), SATURATED.into()];
        self.intrinsic(&inputs, &[to, SATURATED], |inputs, outputs| {
            let [.., addend, saturated] = array::<6>(inputs);
            let sum = dual_product(array(inputs)) + signed(addend);
            outputs.copy_from_slice(&[sum as u32, saturated | u32::from(overflows(sum))]);
        });
    }

    /// `smlald` and `smlsld`.
    pub fn multiply_dual_long(&mut self, f: Fields) {
        let ([high, a, b], low) = (self.factors(f), self.low_half(f));
        let inputs = [a.into(), b.into(), switch(f.x), switch(f.y), low.into(), high.into()];
        self.intrinsic(&inputs, &[low, high], |inputs, outputs| {
            let [.., low, high] = array::<6>(inputs);
            let sum = dual_product(array(inputs)).wrapping_add(signed(high) << 32 | i64::from(low));
            outputs.copy_from_slice(&[sum as u32, (sum >> 32) as u32]);
        });
    }

    /// `smmul` and `smmla`; `x` subtracts the product, and `y` rounds.
    pub fn multiply_top(&mut self, f: Fields) {
        self.require(!f.x || f.a != PC);
        let [to, a, b] = self.factors(f);
        let inputs = [a.into(), b.into(), switch(f.x), switch(f.y), self.optional(f.a, 0)];
        self.intrinsic(&inputs, &[to], |inputs, outputs| {
            let [a, b, subtract, round, addend] = array(inputs);
            let product = signed(a) * signed(b) * if subtract != 0 { -1 } else { 1 };
            outputs[0] = ((signed(addend) << 32 | i64::from(round) << 31).wrapping_add(product) >> 32) as u32;
        });
    }
}

fn parallel(inputs: &[u32], outputs: &mut [u32]) {
    let [a, b, operation, kind, unsigned] = array(inputs);
    let unsigned = unsigned != 0;
    // The lanes' width, a mask of those that subtract, and the second operand.
    let (bits, subtracting, b) = match operation {
        0 => (16, 0b00, b),
        1 => (16, 0b01, b.rotate_right(16)),
        2 => (16, 0b10, b.rotate_right(16)),
        3 => (16, 0b11, b),
        4 => (8, 0b0000, b),
        _ => (8, 0b1111, b),
    };
    let (least, most) = limits(bits, unsigned);
    let mut at_least = 0;
    outputs[0] = from_lanes(bits, |index| {
        let (a, b) = (lane(a, bits, index, unsigned), lane(b, bits, index, unsigned));
        let subtracts = subtracting >> index & 1 != 0;
        let exact = if subtracts { a - b } else { a + b };
        if exact >= if unsigned && !subtracts { most + 1 } else { 0 } {
            at_least |= low_bits(bits / 8) << (index * bits / 8);
        }
        match kind {
            WRAPPING => exact,
            SATURATING => exact.clamp(least, most),
            _ => exact >> 1,
        }
    });
    if let Some(lanes) = outputs.get_mut(1) {
        *lanes = at_least;
    }
}

fn dual_product([a, b, subtract, exchange]: [u32; 4]) -> i64 {
    let b = b.rotate_right(exchange * 16);
    let [low, high] = [0, 1].map(|index| lane(a, 16, index, false) * lane(b, 16, index, false));
    if subtract != 0 { low - high } else { low + high }
}

/// The first `N` inputs.
fn array<const N: usize>(inputs: &[u32]) -> [u32; N] {
    std::array::from_fn(|index| inputs[index])
}

fn switch(on: bool) -> Operand {
    u32::from(on).into()
}

fn signed(word: u32) -> i64 {
    (word as i32).into()
}

fn overflows(exact: i64) -> bool {
    i32::try_from(exact).is_err()
}

/// The least and the greatest number of `bits` bits.
fn limits(bits: u32, unsigned: bool) -> (i64, i64) {
    if unsigned { (0, (1 << bits) - 1) } else { (-1 << (bits - 1), (1 << (bits - 1)) - 1) }
}

fn lane(word: u32, bits: u32, index: u32, unsigned: bool) -> i64 {
    let lane = word >> (index * bits) & low_bits(bits);
    if unsigned { lane.into() } else { signed(sign_extend(lane, bits)) }
}

fn from_lanes(bits: u32, mut lane: impl FnMut(u32) -> i64) -> u32 {
    (0..32 / bits).fold(0, |word, index| word | (lane(index) as u32 & low_bits(bits)) << (index * bits))
}
