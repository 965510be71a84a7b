//! What the floating-point instructions compute.
//!
//! All share one layout. The inputs are 1 for double precision or 0 for single; the `funct3`
//! field, with dynamic rounding resolved; and then an integer, or the low and high half of each
//! floating-point operand. The outputs are the exception flags, in the order of `fflags`, and
//! the result's one or two words.

use std::cmp::Ordering;

use crate::isa::float::{Format, Number, Outcome, Round, invalid_if};

/// The high half of a register that holds a single-precision number.
pub(super) const BOX: u32 = u32::MAX;

struct Inputs<'a> {
    format: Format,
    funct3: u32,
    operands: &'a [u32],
}

impl Inputs<'_> {
    fn bits_as(&self, format: Format, operand: usize) -> u64 {
        let (low, high) = (self.operands[2 * operand], self.operands[2 * operand + 1]);
        match format {
            Format::Double => u64::from(high) << 32 | u64::from(low),
            Format::Single if high == BOX => low.into(),
            Format::Single => format.default_nan(),
        }
    }

    fn bits(&self, operand: usize) -> u64 {
        self.bits_as(self.format, operand)
    }

    fn number(&self, operand: usize) -> Number {
        self.format.read(self.bits(operand))
    }

    fn rounding(&self) -> Round {
        match self.funct3 {
            1 => Round::TowardZero,
            2 => Round::TowardNegative,
            3 => Round::TowardPositive,
            4 => Round::NearestTiesToAway,
            _ => Round::NearestTiesToEven,
        }
    }
}

fn exact(inputs: &[u32], outputs: &mut [u32], compute: impl Fn(&Inputs) -> Outcome) {
    let format = if inputs[0] == 1 { Format::Double } else { Format::Single };
    let Outcome { bits, flags } = compute(&Inputs { format, funct3: inputs[1], operands: &inputs[2..] });
    outputs.copy_from_slice(&[flags, bits as u32, (bits >> 32) as u32][..outputs.len()]);
}

fn rounded(inputs: &[u32], outputs: &mut [u32], compute: impl Fn(&Inputs) -> Number) {
    exact(inputs, outputs, |x| x.format.round(compute(x), x.rounding()));
}

pub(super) fn add(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| x.number(0).plus(x.number(1), x.rounding()));
}

pub(super) fn subtract(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| x.number(0).plus(x.number(1).negated(), x.rounding()));
}

pub(super) fn multiply(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| x.number(0).times(x.number(1)));
}

pub(super) fn divide(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| x.number(0).over(x.number(1)));
}

pub(super) fn square_root(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| x.number(0).square_root());
}

pub(super) fn fused<const NEGATE_PRODUCT: bool, const NEGATE_ADDEND: bool>(
    inputs: &[u32],
    outputs: &mut [u32],
) {
    rounded(inputs, outputs, |x| {
        let signed = |operand, negate| if negate { x.number(operand).negated() } else { x.number(operand) };
        signed(0, NEGATE_PRODUCT).multiply_add(x.number(1), signed(2, NEGATE_ADDEND), x.rounding())
    });
}

pub(super) fn change_precision(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| {
        let from = if x.format == Format::Double { Format::Single } else { Format::Double };
        from.read(x.bits_as(from, 0))
    });
}

pub(super) fn from_integer<const SIGNED: bool>(inputs: &[u32], outputs: &mut [u32]) {
    rounded(inputs, outputs, |x| {
        Number::from_integer(if SIGNED { (x.operands[0] as i32).into() } else { x.operands[0].into() })
    });
}

pub(super) fn to_integer<const SIGNED: bool>(inputs: &[u32], outputs: &mut [u32]) {
    exact(inputs, outputs, |x| {
        let number = x.number(0);
        let outcome = number.to_integer(SIGNED, x.rounding());
        let largest = u32::MAX >> u32::from(SIGNED);
        if number.is_nan() { Outcome { bits: largest.into(), ..outcome } } else { outcome }
    });
}

pub(super) fn inject_sign(inputs: &[u32], outputs: &mut [u32]) {
    exact(inputs, outputs, |x| {
        let (a, b, sign_bit) = (x.bits(0), x.bits(1), x.format.sign_bit());
        let sign = match x.funct3 {
            0 => b,
            1 => !b,
            _ => a ^ b,
        };
        Outcome { bits: a & !sign_bit | sign & sign_bit, flags: 0 }
    });
}

/// The minimum or the maximum. A NaN loses against a number, and -0 is below +0.
pub(super) fn extremum(inputs: &[u32], outputs: &mut [u32]) {
    exact(inputs, outputs, |x| {
        let (a, b) = (x.number(0), x.number(1));
        let wanted = if x.funct3 == 0 { Ordering::Less } else { Ordering::Greater };
        let bits = match a.compare(b) {
            None if a.is_nan() && b.is_nan() => x.format.default_nan(),
            None => x.bits(usize::from(a.is_nan())),
            Some(order) => x.bits(usize::from(order.then(b.is_negative().cmp(&a.is_negative())) != wanted)),
        };
        Outcome { bits, flags: invalid_if(a.is_signaling() || b.is_signaling()) }
    });
}

pub(super) fn compare(inputs: &[u32], outputs: &mut [u32]) {
    exact(inputs, outputs, |x| {
        let (a, b) = (x.number(0), x.number(1));
        let order = a.compare(b);
        let (holds, invalid) = match x.funct3 {
            0 => (order.is_some_and(Ordering::is_le), order.is_none()),
            1 => (order.is_some_and(Ordering::is_lt), order.is_none()),
            _ => (order.is_some_and(Ordering::is_eq), a.is_signaling() || b.is_signaling()),
        };
        Outcome { bits: holds.into(), flags: invalid_if(invalid) }
    });
}

/// One bit, counting from negative infinity (0) to positive infinity (7), and then the NaNs.
pub(super) fn classify(inputs: &[u32], outputs: &mut [u32]) {
    exact(inputs, outputs, |x| {
        let number = x.number(0);
        let magnitude = match number {
            _ if number.is_zero() => 0,
            _ if x.format.is_subnormal(x.bits(0)) => 1,
            _ if number.is_infinite() => 3,
            _ => 2,
        };
        let class = match number {
            _ if number.is_signaling() => 8,
            _ if number.is_nan() => 9,
            _ if number.is_negative() => 3 - magnitude,
            _ => 4 + magnitude,
        };
        Outcome { bits: 1 << class, flags: 0 }
    });
}
