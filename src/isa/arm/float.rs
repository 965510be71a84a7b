//! What the floating-point instructions compute: IEEE 754 with ARM's rules for NaNs and for
//! flushing to zero.
//!
//! The inputs of each intrinsic are a packed [`Variant`], FPSCR's control bits, and two words for
//! each operand. Its outputs are the words of the result and then the exceptions that it raises.

use std::cmp::Ordering;

use crate::isa::float::{Format, Number, Round, flag, invalid_if};

// Rounding modes. Those from 0 to 3 are numbered as in FPSCR.
pub(super) const TO_NEAREST: u32 = 0;
pub(super) const TOWARD_ZERO: u32 = 3;
pub(super) const TIES_AWAY: u32 = 4;
pub(super) const DYNAMIC: u32 = 5;

const ROUNDINGS: [Round; 5] = [
    Round::NearestTiesToEven,
    Round::TowardPositive,
    Round::TowardNegative,
    Round::TowardZero,
    Round::NearestTiesToAway,
];

// Bits of FPSCR.
const INPUT_DENORMAL: u32 = 1 << 7;
const ROUNDING_SHIFT: u32 = 22;
const FLUSH_TO_ZERO: u32 = 1 << 24;
const DEFAULT_NAN: u32 = 1 << 25;
const ALTERNATIVE_HALF: u32 = 1 << 26;

const HALF_SIGN: u64 = 0x8000;
const HALF_INFINITY: u64 = 0x7c00;
const HALF_QUIET: u64 = 0x0200;

/// What an instruction's encoding fixes.
#[derive(Clone, Copy)]
pub(super) struct Variant {
    pub double: bool,
    /// Switches that each function explains.
    pub x: bool,
    pub y: bool,
    pub rounding: u32,
    pub fraction_bits: u32,
}

impl Variant {
    pub fn pack(self) -> u32 {
        let switches = u32::from(self.y) << 2 | u32::from(self.x) << 1 | u32::from(self.double);
        self.fraction_bits << 8 | self.rounding << 4 | switches
    }

    fn unpack(bits: u32) -> Self {
        let [double, x, y] = [1, 2, 4].map(|bit| bits & bit != 0);
        Self { double, x, y, rounding: bits >> 4 & 0xf, fraction_bits: bits >> 8 }
    }
}

/// The floating-point unit during one instruction.
struct Unit {
    variant: Variant,
    format: Format,
    control: u32,
    rounding: Round,
    /// As in [`flag`].
    flags: u32,
    flushed_input: bool,
}

/// Operands that the instruction lacks are zero.
fn run(inputs: &[u32], outputs: &mut [u32], compute: impl FnOnce(&mut Unit, [u64; 3]) -> u64) {
    let (variant, control) = (Variant::unpack(inputs[0]), inputs[1]);
    let rounding = if variant.rounding == DYNAMIC { control >> ROUNDING_SHIFT & 3 } else { variant.rounding };
    let (format, rounding) = (format(variant.double), ROUNDINGS[rounding as usize]);
    let mut unit = Unit { variant, format, control, rounding, flags: 0, flushed_input: false };
    let word = |index: usize| u64::from(inputs.get(index).copied().unwrap_or(0));
    let result = compute(&mut unit, [2, 4, 6].map(|index| word(index + 1) << 32 | word(index)));
    let (words, raised) = outputs.split_at_mut(outputs.len() - 1);
    words.copy_from_slice(&[result as u32, (result >> 32) as u32][..words.len()]);
    // FPSCR has the five exceptions of IEEE 754 in the opposite order.
    raised[0] = unit.flags.reverse_bits() >> 27 | if unit.flushed_input { INPUT_DENORMAL } else { 0 };
}

fn format(double: bool) -> Format {
    if double { Format::Double } else { Format::Single }
}

fn fraction_bits(format: Format) -> u32 {
    if format == Format::Double { 52 } else { 23 }
}

impl Unit {
    fn sign(&self, negative: bool) -> u64 {
        if negative { self.format.sign_bit() } else { 0 }
    }

    fn flush(&mut self, bits: u64) -> u64 {
        let flushes = self.control & FLUSH_TO_ZERO != 0 && self.format.is_subnormal(bits);
        self.flushed_input |= flushes;
        if flushes { bits & self.format.sign_bit() } else { bits }
    }

    fn read(&mut self, bits: u64) -> Number {
        self.format.read(self.flush(bits))
    }

    /// Every operand is exact as an `f64`.
    fn read_native(&mut self, bits: u64) -> f64 {
        let bits = self.flush(bits);
        if self.format == Format::Double { f64::from_bits(bits) } else { f32::from_bits(bits as u32).into() }
    }

    /// A result is tiny if it is so before rounding.
    fn round(&mut self, number: Number) -> u64 {
        let magnitude = if number.is_negative() { number.negated() } else { number };
        let least_normal = self.format.read(1 << fraction_bits(self.format));
        let tiny = !number.is_zero() && magnitude.compare(least_normal) == Some(Ordering::Less);
        if tiny && self.control & FLUSH_TO_ZERO != 0 {
            self.flags |= flag::UNDERFLOW;
            return self.sign(number.is_negative());
        }
        let outcome = self.format.round(number, self.rounding);
        self.flags |=
            outcome.flags | if tiny && outcome.flags & flag::INEXACT != 0 { flag::UNDERFLOW } else { 0 };
        outcome.bits
    }

    /// The result if an operand is a NaN: the first signalling one, or else the first quiet one.
    fn propagate_nan(&mut self, operands: &[u64]) -> Option<u64> {
        let first =
            |test: fn(Number) -> bool| operands.iter().copied().find(|&bits| test(self.format.read(bits)));
        let signalling = first(Number::is_signaling);
        let nan = signalling.or_else(|| first(Number::is_nan))?;
        self.flags |= invalid_if(signalling.is_some());
        Some(self.quiet(nan))
    }

    fn quiet(&self, payload: u64) -> u64 {
        self.format.default_nan() | if self.control & DEFAULT_NAN != 0 { 0 } else { payload }
    }

    /// A NaN's sign, and its fraction in the top bits of a word, for another format.
    fn nan_parts(&mut self, bits: u64) -> Option<(bool, u64)> {
        let nan = self.propagate_nan(&[bits])?;
        Some((nan & self.format.sign_bit() != 0, nan << (64 - fraction_bits(self.format))))
    }

    fn nan_from_parts(&self, (negative, fraction): (bool, u64)) -> u64 {
        self.quiet(self.sign(negative) | fraction >> (64 - fraction_bits(self.format)))
    }

    fn apply<const N: usize>(
        &mut self,
        operands: [u64; N],
        operation: impl FnOnce([Number; N], Round) -> Number,
    ) -> u64 {
        let numbers = operands.map(|bits| self.read(bits));
        self.propagate_nan(&operands).unwrap_or_else(|| self.round(operation(numbers, self.rounding)))
    }

    fn sum(&mut self, a: u64, b: u64) -> u64 {
        self.apply([a, b], |[a, b], rounding| a.plus(b, rounding))
    }

    /// Negated with `x`.
    fn product(&mut self, a: u64, b: u64) -> u64 {
        self.apply([a, b], |[a, b], _| a.times(b)) ^ self.sign(self.variant.x)
    }

    fn integral(&self, value: f64) -> f64 {
        match self.rounding {
            Round::NearestTiesToEven => value.round_ties_even(),
            Round::TowardPositive => value.ceil(),
            Round::TowardNegative => value.floor(),
            Round::TowardZero => value.trunc(),
            Round::NearestTiesToAway => value.round(),
        }
    }

    /// The scale of a fixed-point number.
    fn scale(&self) -> Number {
        Number::from_integer(1 << self.variant.fraction_bits)
    }
}

fn number(value: f64) -> Number {
    Format::Double.read(value.to_bits())
}

/// `x` subtracts.
pub(super) fn add(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, b, _]| {
        let negates = unit.variant.x && !unit.format.read(b).is_nan();
        unit.sum(a, b ^ unit.sign(negates))
    });
}

/// `x` negates the product.
pub(super) fn multiply(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, b, _]| unit.product(a, b));
}

/// `x` negates the product, and `y` the addend.
pub(super) fn multiply_then_add(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [addend, a, b]| {
        let product = unit.product(a, b);
        unit.sum(addend ^ unit.sign(unit.variant.y), product)
    });
}

/// `x` negates the product, and `y` the addend.
pub(super) fn fused_multiply_add(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [addend, a, b]| {
        let operands = [addend ^ unit.sign(unit.variant.y), a ^ unit.sign(unit.variant.x), b];
        let [addend, a, b] = operands.map(|bits| unit.read(bits));
        // Zero times infinity is invalid even beside a quiet NaN.
        if !addend.is_signaling() && (a.is_zero() && b.is_infinite() || a.is_infinite() && b.is_zero()) {
            return unit.round(a.times(b));
        }
        unit.apply(operands, |[addend, a, b], rounding| a.multiply_add(b, addend, rounding))
    });
}

pub(super) fn divide(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, b, _]| unit.apply([a, b], |[a, b], _| a.over(b)));
}

pub(super) fn square_root(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| unit.apply([a], |[a], _| a.square_root()));
}

/// The greater number, or with `x` the lesser. A number is preferred to a quiet NaN.
pub(super) fn extreme(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, b, _]| {
        let is_quiet = |bits| unit.format.read(bits).is_nan() && !unit.format.read(bits).is_signaling();
        let operands = match (is_quiet(a), is_quiet(b)) {
            (true, false) => [b, b],
            (false, true) => [a, a],
            _ => [a, b],
        };
        let lesser = unit.variant.x;
        unit.apply(operands, |[a, b], _| {
            let a_is_less = a.compare(b) == Some(Ordering::Less) || a.is_negative() && !b.is_negative();
            if a_is_less == lesser { a } else { b }
        })
    });
}

/// Gives N, Z, C and V in the top bits. With `x` a quiet NaN is invalid too.
pub(super) fn compare(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, b, _]| {
        let (a, b) = (unit.read(a), unit.read(b));
        let order = a.compare(b);
        unit.flags |= invalid_if(a.is_signaling() || b.is_signaling() || unit.variant.x && order.is_none());
        match order {
            Some(Ordering::Less) => 0x8000_0000,
            Some(Ordering::Equal) => 0x6000_0000,
            Some(Ordering::Greater) => 0x2000_0000,
            None => 0x3000_0000,
        }
    });
}

/// With `x` it signals an inexact result.
pub(super) fn round_to_integral(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| {
        unit.propagate_nan(&[a]).unwrap_or_else(|| {
            let value = unit.read_native(a);
            let integral = unit.integral(value);
            unit.flags |= if unit.variant.x && integral != value { flag::INEXACT } else { 0 };
            unit.round(number(integral))
        })
    });
}

pub(super) fn change_precision(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| {
        let (number, nan) = (unit.read(a), unit.nan_parts(a));
        unit.format = format(!unit.variant.double);
        match nan {
            Some(parts) => unit.nan_from_parts(parts),
            None => unit.round(number),
        }
    });
}

/// The fixed-point number is signed with `x`, and has 32 bits with `y` and else 16.
pub(super) fn from_fixed(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| {
        let integer = match (unit.variant.x, unit.variant.y) {
            (true, true) => i64::from(a as i32),
            (false, true) => i64::from(a as u32),
            (true, false) => i64::from(a as i16),
            (false, false) => i64::from(a as u16),
        };
        unit.round(Number::from_integer(integer).over(unit.scale()))
    });
}

/// The fixed-point number is as in [`from_fixed`], and extended to the width of the result.
pub(super) fn to_fixed(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| {
        let signed = unit.variant.x;
        let outcome = unit.read(a).times(unit.scale()).to_integer(signed, unit.rounding);
        let integer = if signed { i64::from(outcome.bits as i32) } else { outcome.bits as i64 };
        let (least, most) = if signed { (i16::MIN.into(), i16::MAX.into()) } else { (0, u16::MAX.into()) };
        let fitted = if unit.variant.y { integer } else { integer.clamp(least, most) };
        unit.flags |= if fitted == integer { outcome.flags } else { flag::INVALID };
        fitted as u64
    });
}

/// From the low half of the operand, or with `x` from the high one.
pub(super) fn from_half(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| {
        let half = if unit.variant.x { a >> 16 } else { a };
        let (negative, exponent, fraction) =
            (half & HALF_SIGN != 0, (half >> 10 & 0x1f) as i32, half & 0x3ff);
        let magnitude = match exponent {
            0 => fraction as f64 * 2f64.powi(-24),
            _ if exponent < 31 || unit.control & ALTERNATIVE_HALF != 0 => {
                (fraction | 0x400) as f64 * 2f64.powi(exponent - 25)
            }
            _ if fraction == 0 => f64::INFINITY,
            _ => {
                unit.flags |= invalid_if(fraction & HALF_QUIET == 0);
                return unit.nan_from_parts((negative, fraction << 54));
            }
        };
        unit.round(number(magnitude)) | unit.sign(negative)
    });
}

pub(super) fn to_half(inputs: &[u32], outputs: &mut [u32]) {
    run(inputs, outputs, |unit, [a, ..]| {
        let alternative = unit.control & ALTERNATIVE_HALF != 0;
        let (negative, magnitude) = match unit.nan_parts(a) {
            Some(_) if alternative => {
                unit.flags |= flag::INVALID;
                (a & unit.format.sign_bit() != 0, 0)
            }
            Some((negative, fraction)) => (negative, HALF_INFINITY | fraction >> 54),
            None => {
                let value = unit.read_native(a);
                (value.is_sign_negative(), half_magnitude(unit, value, alternative))
            }
        };
        magnitude | if negative { HALF_SIGN } else { 0 }
    });
}

/// The alternative format has a binade of numbers in place of infinity and the NaNs.
fn half_magnitude(unit: &mut Unit, value: f64, alternative: bool) -> u64 {
    let exponent = ((value.to_bits() >> 52 & 0x7ff) as i32 - 1023).clamp(-14, 17);
    let scaled = value * 2f64.powi(10 - exponent);
    let rounded = unit.integral(scaled);
    let bits = (((exponent + 14) as u64) << 10).saturating_add(rounded.abs() as u64);
    if alternative && bits >= HALF_SIGN {
        unit.flags |= flag::INVALID;
        return HALF_SIGN - 1;
    }
    if !alternative && bits >= HALF_INFINITY {
        unit.flags |= if value.is_finite() { flag::OVERFLOW | flag::INEXACT } else { 0 };
        let rounds_away = value.is_infinite() || unit.integral(0.75f64.copysign(value)) != 0.0;
        return HALF_INFINITY - u64::from(!rounds_away);
    }
    if rounded != scaled {
        unit.flags |= flag::INEXACT | if scaled.abs() < 1024.0 { flag::UNDERFLOW } else { 0 };
    }
    bits
}
