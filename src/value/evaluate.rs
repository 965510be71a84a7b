//! The IR's operators on symbolic values. A result stays a sum where that is exact, and is
//! otherwise a new atom that remembers its operands.

use super::knowledge::Knowledge;
use super::masks::Part;
use super::terms::{Origin, Terms, Traits, Value};
use super::{Range, saves};
use crate::ir::{BinaryOp, Comparison, UnaryOp, Width};

/// Computes on one path.
pub(super) struct Evaluator<'a> {
    pub terms: &'a mut Terms,
    pub known: &'a Knowledge,
}

impl Evaluator<'_> {
    pub fn range(&self, value: Value) -> Range {
        self.known.range(self.terms, value)
    }

    pub fn unary(&mut self, op: UnaryOp, a: Value) -> Value {
        let range = self.range(a).unary(op);
        match range.constant() {
            Some(constant) => Value::from_constant(constant),
            None => self.terms.atom(range, Origin::Opaque, self.terms.traits(a).inherited()),
        }
    }

    pub fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        if let (Some(a), Some(b)) = (a.constant(), b.constant()) {
            return Value::from_constant(op.apply(a, b));
        }
        if op == BinaryOp::Sub
            && b.offset == 0
            && let Some(mask) = Part::of(self.terms, b.term).and_then(|part| part.cleared_from(self.terms, a))
            && !self.terms.traits(a).has(Traits::STACK | Traits::MOVING)
        {
            return self.binary(BinaryOp::And, a, Value::from_constant(mask));
        }
        let sum = self.is_worth_a_sum(op, a, b).then(|| self.as_sum(op, a, b)).flatten();
        sum.unwrap_or_else(|| self.as_atom(op, a, b))
    }

    fn is_worth_a_sum(&self, op: BinaryOp, a: Value, b: Value) -> bool {
        let wide = |value: Value| self.range(value).span() > 1 << 20;
        self.terms.relates
            || !matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::ShiftLeft)
            || a.term == b.term
            || !(wide(a) || wide(b))
            || (self.terms.traits(a) | self.terms.traits(b)).has(Traits::STACK)
    }

    /// The low bytes of `value`, extended to a word.
    pub fn extend(&mut self, value: Value, width: Width, signed: bool) -> Value {
        if width == Width::Word {
            return value;
        }
        if let Some(constant) = value.constant() {
            return Value::from_constant(if signed {
                width.sign_extend(constant)
            } else {
                constant & width.mask()
            });
        }
        self.within_window(value, 8 * width.bytes(), signed).unwrap_or_else(|| {
            let unused = Value::from_constant(32 - 8 * width.bytes());
            if signed {
                let raised = self.binary(BinaryOp::ShiftLeft, value, unused);
                self.binary(BinaryOp::ShiftRightSigned, raised, unused)
            } else {
                self.binary(BinaryOp::And, value, Value::from_constant(width.mask()))
            }
        })
    }

    /// The same number as a sum, if what the path has shown since makes it one. A narrow counter
    /// is often cut to its width before the test that shows that it did not wrap.
    pub fn simplify(&mut self, value: Value) -> Value {
        match self.terms[value.term].origin {
            Origin::Binary(
                op @ (BinaryOp::And | BinaryOp::ShiftRight | BinaryOp::ShiftRightSigned),
                a,
                b,
            ) => self.as_sum(op, a, b).map_or(value, |sum| sum.plus(value.offset)),
            _ => value,
        }
    }

    fn as_atom(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        let (left, right) = (self.range(a), self.range(b));
        let range = match op {
            BinaryOp::Compare(comparison) => self.compare(comparison, a, b),
            BinaryOp::And => self.conjunction(a, b, left.binary(op, right)),
            _ => left.binary(op, right),
        };
        let traits = self.terms.traits(a) | self.terms.traits(b);
        let logical = matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)
            && Range::BOOLEAN.includes(left)
            && Range::BOOLEAN.includes(right);
        let is_test = traits.has(Traits::MOVING) && (logical || matches!(op, BinaryOp::Compare(_)));
        match range.constant() {
            Some(constant) if !is_test => Value::from_constant(constant),
            _ => {
                let traits = traits.inherited() | if is_test { Traits::MOVING } else { Traits::NONE };
                self.terms.atom(range, Origin::Binary(op, a, b), traits)
            }
        }
    }

    /// Narrows `plain`, which holds `a & b`, by how the operands are related.
    fn conjunction(&mut self, a: Value, b: Value, plain: Range) -> Range {
        let narrowed = |range: Range, allowed| range.meet(allowed).unwrap_or(range);
        if let Some(part) = Part::new(a, b) {
            return self.known.allowed_by_other_parts(self.terms, part).fold(plain, narrowed);
        }
        if let Some(kept) = self.kept_by_sign(a, b).or_else(|| self.kept_by_sign(b, a)) {
            return narrowed(plain, kept);
        }
        // `x & (x - 1)` clears the lowest one.
        let zeros = match a.distance_from(b) {
            Some(1) => self.range(a).bits().ever.trailing_zeros(),
            Some(-1) => self.range(b).bits().ever.trailing_zeros(),
            _ => return plain,
        };
        let aligned = 2u32.checked_shl(zeros).map_or(Range::exactly(0), Range::multiples_of);
        aligned.meet(Range::arc(0, plain.unsigned().1)).unwrap_or(aligned)
    }

    /// Holds `value & mask`, if the mask is the value's sign or the opposite. Compilers take the
    /// greater or the lesser of a number and zero that way.
    fn kept_by_sign(&mut self, value: Value, mask: Value) -> Option<Range> {
        let ones = Value::from_constant(u32::MAX);
        if self.range(mask) != Range::arc(u32::MAX, 0) {
            return None;
        }
        let masks = [(mask, true), (self.terms.difference(ones, mask)?, false)];
        let (signed, is_plain) =
            masks.into_iter().find_map(|(mask, is_plain)| match self.terms[mask.term].origin {
                Origin::Binary(BinaryOp::ShiftRightSigned, signed, by)
                    if mask.offset == 0 && by.constant() == Some(31) =>
                {
                    Some((signed, is_plain))
                }
                _ => None,
            })?;
        let is_own = signed == value;
        if !is_own && self.terms.difference(ones, value)? != signed {
            return None;
        }
        let comparison = if is_own == is_plain { Comparison::LtSigned } else { Comparison::GeSigned };
        let zero = Range::exactly(0);
        Some(self.range(value).meet_comparison(comparison, zero).map_or(zero, |kept| kept.join(zero)))
    }

    fn compare(&self, comparison: Comparison, a: Value, b: Value) -> Range {
        let (left, right) = (self.range(a), self.range(b));
        if a.term != b.term {
            return left.binary(BinaryOp::Compare(comparison), right);
        }
        let difference = a.offset.wrapping_sub(b.offset);
        let can =
            |comparison| left.differences(comparison, right).is_some_and(|all| all.contains(difference));
        match (can(comparison), can(comparison.negated())) {
            (true, true) => left.binary(BinaryOp::Compare(comparison), right),
            (holds, _) => Range::exactly(holds.into()),
        }
    }

    /// The number, if the value is one for good: not just in this iteration or on this stack.
    fn settled(&self, value: Value) -> Option<u32> {
        let fleeting = self.terms.traits(value).has(Traits::MOVING | Traits::STACK);
        if fleeting { None } else { self.range(value).constant() }
    }

    fn as_sum(&mut self, op: BinaryOp, a: Value, b: Value) -> Option<Value> {
        match op {
            BinaryOp::Add => match (a.constant(), b.constant()) {
                (_, Some(constant)) => Some(a.plus(constant)),
                (Some(constant), _) => Some(b.plus(constant)),
                _ if self.unrelated_inputs(a, b) => None,
                _ => self.terms.combine(a, 1, b),
            },
            BinaryOp::Sub if self.unrelated_inputs(a, b) => None,
            BinaryOp::Sub => self.terms.difference(a, b),
            BinaryOp::And | BinaryOp::Or if a == b => Some(a),
            BinaryOp::Xor if a == b => Some(Value::from_constant(0)),
            BinaryOp::Mul | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => match self.settled(b) {
                Some(constant) => self.with_constant(op, a, constant),
                None => self.with_constant(op, b, self.settled(a)?),
            },
            _ => self.with_constant(op, a, self.settled(b)?),
        }
    }

    /// Sums of such values are of no use, and data-heavy code makes very many.
    fn unrelated_inputs(&self, a: Value, b: Value) -> bool {
        let computed = |value: Value| {
            let term = &self.terms[value.term];
            matches!(term.origin, Origin::Binary(..) | Origin::Either(..)) && term.range.span() > 1 << 30
        };
        a.term != b.term
            && (computed(a) || computed(b))
            && !(self.terms.traits(a) | self.terms.traits(b)).has(Traits::STACK | Traits::MOVING)
            && self.range(a).span() > 1 << 30
            && self.range(b).span() > 1 << 30
    }

    fn scale(&mut self, value: Value, factor: u32) -> Option<Value> {
        self.terms.combine(Value::from_constant(0), factor, value)
    }

    fn with_constant(&mut self, op: BinaryOp, a: Value, constant: u32) -> Option<Value> {
        match op {
            BinaryOp::Mul => self.scale(a, constant),
            BinaryOp::ShiftLeft => self.scale(a, op.apply(1, constant)),
            BinaryOp::ShiftRight | BinaryOp::ShiftRightSigned | BinaryOp::RotateRight if constant == 0 => {
                Some(a)
            }
            BinaryOp::ShiftRight | BinaryOp::ShiftRightSigned if constant < 32 => {
                self.exact_shift(a, constant, op == BinaryOp::ShiftRightSigned)
            }
            BinaryOp::Xor if constant == u32::MAX => self.terms.difference(Value::from_constant(constant), a),
            BinaryOp::Xor if constant == 1 && Range::BOOLEAN.includes(self.range(a)) => {
                self.terms.difference(Value::from_constant(1), a)
            }
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => self.bitwise(op, a, constant),
            _ => None,
        }
    }

    /// An operation that touches only bits that are known adds a constant.
    fn bitwise(&mut self, op: BinaryOp, a: Value, constant: u32) -> Option<Value> {
        let bits = self.range(a).bits();
        let touched = if op == BinaryOp::And { !constant } else { constant };
        if touched & bits.ever & !bits.always == 0 && (bits.ever != bits.always || self.settled(a).is_none())
        {
            return Some(a.plus(op.apply(bits.always, constant).wrapping_sub(bits.always)));
        }
        None
    }

    /// A shift to the right of a sum whose factors all end in that many zeros.
    fn exact_shift(&mut self, value: Value, amount: u32, signed: bool) -> Option<Value> {
        let mut parts = self.terms.parts(value);
        if parts.iter().any(|part| part.1.trailing_zeros() < amount) {
            return None;
        }
        let shift = |number| BinaryOp::ShiftRightSigned.apply(number, amount);
        parts.iter_mut().for_each(|part| part.1 = shift(part.1));
        // This has the right low bits; the high ones follow if its range is small enough.
        let low_bits = self.terms.sum(parts, shift(value.offset));
        self.within_window(low_bits, 32 - amount, signed)
    }

    /// The low `bits` of `value` extended, if that differs from `value` by a constant.
    fn within_window(&self, value: Value, bits: u32, signed: bool) -> Option<Value> {
        let bias = if signed { 1 << (bits - 1) } else { 0 };
        let (low, high) = self.range(value).shifted(bias).unsigned();
        (low >> bits == high >> bits).then(|| value.plus((low >> bits << bits).wrapping_neg()))
    }
}

/// A value that is `a` on one path and `b` on another, with its range if its term does not say as
/// much. `None` if nothing is known of it.
pub(super) fn either(
    terms: &mut Terms,
    (a, on_a): (Value, &Knowledge),
    (b, on_b): (Value, &Knowledge),
) -> Option<(Value, Option<Range>)> {
    for (value, other) in [(a, b), (b, a)] {
        if let Some((frame, saved)) =
            saves::reloaded(terms, value).filter(|it| it.1 == saves::original(terms, other))
        {
            return Some((terms.atom(Range::ALL, Origin::Reloaded { frame, saved }, Traits::INPUT), None));
        }
    }
    let (range_a, range_b) = (on_a.range(terms, a), on_b.range(terms, b));
    let whole = range_a.join(range_b);
    // A compiler puts a constant in place of a variable that it has just compared with it.
    for (value, other, other_range, other_path) in [(a, b, range_b, on_b), (b, a, range_a, on_a)] {
        if other.constant().is_some()
            && other_path.range(terms, value) == other_range
            && other_path.has_tested(terms, value)
        {
            return Some((value, Some(whole)));
        }
    }
    let traits = (terms.traits(a) | terms.traits(b)).inherited() | Traits::INPUT;
    let others = terms.parts(b);
    let mut shared = terms.parts(a);
    shared.retain(|part| others.contains(part));
    if !shared.is_empty() && (terms.relates || terms.traits(a).has(Traits::STACK)) {
        let shared = terms.sum(shared, 0);
        let (rest_a, rest_b) = (terms.difference(a, shared)?, terms.difference(b, shared)?);
        let rest = on_a.range(terms, rest_a).join(on_b.range(terms, rest_b));
        if !rest.is_circle() || terms.traits(shared).has(Traits::STACK) {
            let rest = terms.atom(rest, Origin::Either(rest_a, rest_b), traits);
            if let Some(sum) = terms.combine(shared, 1, rest) {
                return Some((sum, Some(whole)));
            }
        }
    }
    match whole.constant() {
        Some(constant) => Some((Value::from_constant(constant), None)),
        None => (whole != Range::ALL).then(|| (terms.atom(whole, Origin::Either(a, b), traits), None)),
    }
}
