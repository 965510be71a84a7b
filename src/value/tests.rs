//! The domains against concrete numbers, on seeded random cases near the borders of the circle.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::Range;
use super::cells::{Cell, Cells};
use super::escape::most_steps_inside;
use super::evaluate::{Evaluator, either};
use super::knowledge::{Knowledge, left_operands};
use super::terms::{Origin, Terms, Traits, Value};
use crate::ir::{BinaryOp, Comparison, UnaryOp, Width};

const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Eq, Ne, LtSigned, GeSigned, LtUnsigned, GeUnsigned]
};

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn operator(rng: &mut Rng) -> BinaryOp {
    use BinaryOp::*;
    let compare = Compare(pick(rng, &COMPARISONS));
    let common = [Add, Sub, Mul, And, Or, Xor, ShiftLeft, ShiftRight, ShiftRightSigned, compare];
    let rare = [MulHighSigned, MulHighUnsigned, DivSigned, DivUnsigned, RemSigned, RemUnsigned, RotateRight];
    if rng.u8(..4) == 0 { pick(rng, &rare) } else { pick(rng, &common) }
}

fn number(rng: &mut Rng) -> u32 {
    match rng.u8(..6) {
        0 => rng.u32(..),
        1 => pick(rng, &[0, 1, 8, 16, 24, 31, 0xff, 0xffff, u32::MAX]),
        2 => (1u32 << rng.u32(..32)).wrapping_sub(rng.u32(..2)),
        3 => (1u32 << 31).wrapping_add_signed(rng.i32(-20..20)),
        _ => rng.i32(-20..40) as u32,
    }
}

fn range(rng: &mut Rng) -> Range {
    let stride = if rng.u8(..4) == 0 { number(rng) } else { rng.u32(..5) };
    let steps = if rng.u8(..3) == 0 { number(rng) } else { rng.u32(..12) };
    Range::new(number(rng), u64::from(stride) * u64::from(steps), stride)
}

fn member(rng: &mut Rng, range: Range) -> u32 {
    let any = rng.u64(..range.count());
    let index = pick(rng, &[0, range.count() - 1, any, any]);
    range.first().wrapping_add((index as u32).wrapping_mul(range.stride()))
}

fn for_many_pairs(seed: u64, mut check: impl FnMut(&mut Rng, (Range, u32), (Range, u32))) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..100_000 {
        let (a, b) = (range(&mut rng), range(&mut rng));
        let (x, y) = (member(&mut rng, a), member(&mut rng, b));
        check(&mut rng, (a, x), (b, y));
    }
}

#[test]
fn joins_meets_and_limits_keep_every_member() {
    for_many_pairs(1, |_, (a, x), (b, y)| {
        let case = format_args!("{a:?} has {x:#x}, {b:?} has {y:#x}");
        let joined = a.join(b);
        assert!(
            joined.contains(x) && joined.contains(y) && joined.includes(a) && joined.includes(b),
            "{case}"
        );
        assert_eq!((joined, a.join(a), a.meet(a)), (b.join(a), a, Some(a)), "{case}");
        assert!(!b.contains(x) || a.meet(b).is_some_and(|both| both.contains(x)), "{case}");
        assert!(!a.includes(b) || a.contains(y), "{case}");
        assert!((a.unsigned().0..=a.unsigned().1).contains(&x), "{case}");
        assert!((a.signed().0..=a.signed().1).contains(&(x as i32)), "{case}");
    });
}

#[test]
fn operators_hold_every_concrete_result_and_can_be_undone() {
    for_many_pairs(2, |rng, (a, x), (b, y)| {
        let op = operator(rng);
        let (case, result) = (format_args!("{op:?}: {a:?} has {x:#x}, {b:?} has {y:#x}"), op.apply(x, y));
        assert!(a.binary(op, b).contains(result), "{case}");
        let around = |rng: &mut Rng, centre| {
            if rng.bool() { Range::exactly(centre) } else { Range::exactly(centre).join(range(rng)) }
        };
        assert!(left_operands(op, a, b, around(rng, result)).contains(x), "{case}");
        assert!(
            a.meet_product(y, around(rng, x.wrapping_mul(y))).is_some_and(|left| left.contains(x)),
            "{case}"
        );
        let op = pick(rng, &[UnaryOp::LeadingZeros, UnaryOp::TrailingZeros, UnaryOp::CountOnes]);
        assert!(a.unary(op).contains(op.apply(x)), "{op:?} {case}");
        let sum = x.wrapping_add(member(rng, a)).wrapping_add(member(rng, a));
        assert!(
            a.sums(Some(3)).contains(sum) && a.sums(Some(4)).contains(x) && a.sums(None).contains(sum),
            "{case}"
        );
    });
}

#[test]
fn no_sequence_stays_inside_for_longer_than_claimed() {
    let mut claims = 0;
    for_many_pairs(3, |rng, (start, mut value), (steps, _)| {
        let allowed = if rng.bool() { range(rng) } else { Range::arc(number(rng), number(rng)) };
        let Some(most) = most_steps_inside(start, steps, allowed).filter(|&most| most < 200) else { return };
        claims += u32::from(most > 1);
        let stays = (0..=most).all(|_| {
            let inside = allowed.contains(value);
            value = value.wrapping_add(member(rng, steps));
            inside
        });
        assert!(!stays, "from {start:?} by {steps:?} in {allowed:?}: {most}");
    });
    assert!(claims > 1000);
}

#[test]
fn a_counter_that_can_leap_over_its_limit_has_no_bound() {
    let up_to_zero = |start: i32, step| {
        most_steps_inside(Range::exactly(start as u32), Range::exactly(step), Range::all_but(0))
    };
    assert_eq!(up_to_zero(-400, 4), Some(100));
    assert_eq!(up_to_zero(-401, 4), None);
}

/// A path with symbolic values, and the numbers that they have in one run along it.
#[derive(Clone)]
struct Run {
    known: Knowledge,
    values: Vec<(Value, u32)>,
}

impl Run {
    fn step(&mut self, rng: &mut Rng, terms: &mut Terms) {
        let constant = number(rng);
        let (a, x) = pick(rng, &self.values);
        let (b, y) =
            if rng.bool() { pick(rng, &self.values) } else { (Value::from_constant(constant), constant) };
        let mut evaluator = Evaluator { terms, known: &self.known };
        let result = match rng.u8(..8) {
            0 | 1 => {
                let comparison = pick(rng, &COMPARISONS);
                let comparison = if comparison.holds(x, y) { comparison } else { comparison.negated() };
                return self.known.assume(terms, comparison, a, b).expect("the run takes this path");
            }
            2 => (evaluator.extend(a, Width::Half, true), Width::Half.sign_extend(x)),
            3 => (evaluator.simplify(a), x),
            _ => {
                let op = operator(rng);
                (evaluator.binary(op, a, b), op.apply(x, y))
            }
        };
        let place = rng.usize(..self.values.len());
        self.values[place] = result;
    }

    /// Joins with a path that this run does not take.
    fn join(&mut self, terms: &mut Terms, other: &Self) {
        let before = self.known.clone();
        self.known.join(terms, &other.known);
        for (mine, theirs) in
            self.values.iter_mut().zip(&other.values).filter(|(mine, theirs)| mine.0 != theirs.0)
        {
            let (value, range) = either(terms, (theirs.0, &other.known), (mine.0, &before))
                .unwrap_or_else(|| (terms.input(Range::ALL), None));
            self.known.note(terms, value, range.unwrap_or(Range::ALL));
            mine.0 = value;
        }
    }

    fn check(&self, terms: &Terms, seed: u64) {
        for &(value, number) in &self.values {
            assert!(self.known.range(terms, value).contains(number), "seed {seed}");
            for &(other, its_number) in &self.values {
                assert!(
                    value.distance_from(other).is_none_or(|it| it as u32 == number.wrapping_sub(its_number)),
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn symbolic_values_cover_a_run_through_steps_branches_and_joins() {
    for seed in 0..6000 {
        let (mut rng, mut terms) = (Rng::with_seed(seed), Terms::new());
        let mut input = |index| {
            let range = range(&mut rng);
            let traits = if index == 0 { Traits::MOVING } else { Traits::INPUT };
            (terms.atom(range, Origin::Opaque, traits), member(&mut rng, range))
        };
        let mut run = Run { known: Knowledge::default(), values: (0..4).map(&mut input).collect() };
        for _ in 0..4 {
            let mut other = run.clone();
            for _ in 0..5 {
                run.step(&mut rng, &mut terms);
                run.check(&terms, seed);
                other.step(&mut rng, &mut terms);
            }
            run.join(&mut terms, &other);
            run.check(&terms, seed);
        }
    }
}

#[test]
fn a_number_under_the_mask_of_its_sign_keeps_one_sign() {
    for_many_pairs(6, |rng, (range, number), _| {
        let mut terms = Terms::new();
        let value = terms.atom(range, Origin::Opaque, Traits::INPUT);
        let mut evaluator = Evaluator { terms: &mut terms, known: &Knowledge::default() };
        let (before, after) = (if rng.bool() { u32::MAX } else { 0 }, if rng.bool() { u32::MAX } else { 0 });
        let steps = [(BinaryOp::Xor, before), (BinaryOp::ShiftRightSigned, 31), (BinaryOp::Xor, after)];
        let (mask, bits) = steps.into_iter().fold((value, number), |(mask, bits), (op, operand)| {
            (evaluator.binary(op, mask, Value::from_constant(operand)), op.apply(bits, operand))
        });
        let result = evaluator.binary(BinaryOp::And, value, mask);
        assert!(evaluator.range(result).contains(number & bits), "{range:?} {number:#x}");
    });
    let mut terms = Terms::new();
    let at_most_zero = terms.atom(Range::arc(1 << 31, 0), Origin::Opaque, Traits::INPUT);
    let mut evaluator = Evaluator { terms: &mut terms, known: &Knowledge::default() };
    let inverse = evaluator.binary(BinaryOp::Xor, at_most_zero, Value::from_constant(u32::MAX));
    let mask = evaluator.binary(BinaryOp::ShiftRightSigned, inverse, Value::from_constant(31));
    assert_eq!(evaluator.binary(BinaryOp::And, mask, at_most_zero).constant(), Some(0));
}

#[test]
fn cells_agree_with_a_map_of_bytes() {
    let mut rng = Rng::with_seed(4);
    let bytes_of = |cells: &Cells, base: u32| -> BTreeMap<u32, u8> {
        let all = (0..16).flat_map(|line| cells.near(base + 16 * line).to_vec());
        all.flat_map(|cell| (cell.address..=cell.last()).zip(cell.value.constant().unwrap().to_le_bytes()))
            .collect()
    };
    for _ in 0..300 {
        let base = pick(&mut rng, &[0, 0x7fff_ff80, 0xffff_ff00]);
        let mut versions = vec![(Cells::default(), BTreeMap::new())];
        for _ in 0..40 {
            let (mut cells, mut bytes) =
                versions[versions.len() - 1 - rng.usize(..versions.len().min(3))].clone();
            let word = base + 4 * rng.u32(..64);
            if rng.u8(..5) == 0 {
                let last = word.saturating_add(4 * rng.u32(..20) + 3);
                cells.forget(word, last);
                bytes.retain(|address, _| !(word..=last).contains(address));
            } else {
                let (width, value) = (pick(&mut rng, &[Width::Byte, Width::Half, Width::Word]), rng.u32(..));
                let cell = Cell {
                    address: word + (rng.u32(..4) & !(width.bytes() - 1)),
                    width,
                    value: Value::from_constant(value),
                };
                cells.set(cell);
                bytes.extend((cell.address..=cell.last()).zip(value.to_le_bytes()));
            }
            assert_eq!(bytes_of(&cells, base), bytes);
            let (other, other_bytes) = &versions[rng.usize(..versions.len())];
            let common = bytes_of(&cells.intersection(other, &mut |_, _| None), base);
            assert!(
                common
                    .iter()
                    .all(|(at, byte)| bytes.get(at) == Some(byte) && other_bytes.get(at) == Some(byte))
            );
            assert!(cells.intersection(&cells.clone(), &mut |_, _| None).is(&cells));
            versions.push((cells, bytes));
        }
    }
}
