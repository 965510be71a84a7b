//! The 32-bit Thumb encodings, apart from the coprocessors'.

use super::{Form, form};
use crate::ir::{Control, Width, sign_extend};
use crate::isa::arm::fields::Fields;
use crate::isa::arm::lift::{Address, Alu, Flexible, Lifter, Shift, Transfer};
use crate::isa::arm::registers::{LR, PC};

#[rustfmt::skip]
pub(super) static FORMS: &[Form] = &[
    // Data processing.
    form("1110 1010 1100 nnnn 0iii dddd iix0 mmmm", Lifter::pack_halves),
    form("1110 101o ooos nnnn 0iii dddd iikk mmmm", |l, f| data_processing(l, f, Flexible::shifted(f))),
    form("1111 0i0o ooos nnnn 0iii dddd iiii iiii", |l, f| data_processing(l, f, modified_constant(f.i))),
    form("1111 0i10 0000 nnnn 0iii dddd iiii iiii", |l, f| l.add_offset(f.d, f.n, f.i)),
    form("1111 0i10 1010 nnnn 0iii dddd iiii iiii", |l, f| l.add_offset(f.d, f.n, f.i.wrapping_neg())),
    form("1111 0i10 x100 jjjj 0iii dddd iiii iiii", Lifter::move_half),
    form("1111 0011 u010 nnnn 0000 dddd 0000 jjjj", Lifter::saturate_halves),
    form("1111 0011 -010 ---- 0000 ---- 000- ----", |l, _| l.reject()),
    form("1111 0011 u0x0 nnnn 0iii dddd ii0j jjjj", Lifter::saturate),
    form("1111 0011 u100 nnnn 0iii dddd ii0j jjjj", Lifter::extract_field),
    form("1111 0011 0110 nnnn 0iii dddd ii0j jjjj", Lifter::insert_field),
    // Single loads and stores.
    form("1111 100s ukk1 1111 tttt iiii iiii iiii", |l, f| single(l, Fields { l: true, ..f }, Address::immediate(Fields { n: PC, p: true, ..f }))),
    form("1111 100s 1kkl nnnn tttt iiii iiii iiii", |l, f| single(l, f, Address::offset(f.n, f.i))),
    form("1111 100- 0--- ---- ---- 10-0 ---- ----", |l, _| l.reject()),
    form("1111 100- 0--- ---- 1111 1110 ---- ----", |l, _| l.reject()),
    form("1111 100s 0kkl nnnn tttt 1puw iiii iiii", |l, f| single(l, f, Address::immediate(f))),
    form("1111 100s 0kkl nnnn tttt 0000 00ii mmmm", |l, f| single(l, f, Address::indexed(Fields { k: 0, ..f }))),
    // Multiple, dual and exclusive loads and stores.
    form("1110 1000 10wl nnnn iiii iiii iiii iiii", |l, f| l.multiple(Fields { u: true, ..f })),
    form("1110 1001 00wl nnnn iiii iiii iiii iiii", |l, f| l.multiple(Fields { p: true, ..f })),
    form("1110 1001 0111 1111 1110 1001 0111 1111", Lifter::no_operation), // sg
    form("1110 1000 0100 ---- 1111 dddd --00 0000", Lifter::read_unknown), // tt
    form("1110 1000 0100 nnnn tttt dddd iiii iiii", |l, f| l.store_exclusive(Width::Word, f)),
    form("1110 1000 0101 nnnn tttt 1111 iiii iiii", |l, f| l.load_exclusive(Width::Word, f)),
    form("1110 1000 1101 nnnn 1111 0000 000x mmmm", Lifter::table_branch),
    form("1110 1000 1100 nnnn tttt aaaa 0111 dddd", Lifter::store_exclusive_pair),
    form("1110 1000 1101 nnnn tttt aaaa 0111 1111", Lifter::load_exclusive_pair),
    form("1110 1000 1100 nnnn tttt 1111 010k dddd", store_exclusive),
    form("1110 1000 1100 nnnn tttt 1111 11kk dddd", store_exclusive), // stlex
    form("1110 1000 1101 nnnn tttt 1111 010k 1111", |l, f| unindexed(l, Fields { l: true, ..f })), // ldrex
    form("1110 1000 1101 nnnn tttt 1111 11kk 1111", |l, f| unindexed(l, Fields { l: true, ..f })), // ldaex
    form("1110 1000 110l nnnn tttt 1111 10kk 1111", unindexed), // lda, stl
    form("1110 1000 -10- ---- ---- ---- ---- ----", |l, _| l.reject()),
    form("1110 100p u1wl nnnn tttt aaaa iiii iiii", |l, f| l.pair(f.l, f.t, f.a, Address::immediate(Fields { i: f.i * 4, ..f }))),
    // Control.
    form("1111 0sii iiii iiii 10x1 yjjj jjjj jjjj", |l, f| l.branch(far_offset(f))),
    form("1111 0sii iiii iiii 11x1 yjjj jjjj jjjj", |l, f| l.call(far_offset(f))),
    form("1111 0sii iiii iiii 11x0 yjjj jjjj jjj0", |l, f| l.call_other_set(far_offset(Fields { j: f.j << 1, ..f }))),
    form("1111 0011 100x nnnn 1000 oooo iiii iiii", Lifter::write_special_register),
    form("1111 0011 111x 1111 1000 dddd iiii iiii", Lifter::read_special_register),
    form("1111 0011 1010 1111 1000 0000 iiii iiii", Lifter::hint),
    form("1111 0011 1010 1111 1000 0--x ---- ----", Lifter::change_state),
    form("1111 0011 1011 1111 1000 1111 0010 1111", Lifter::no_operation), // clrex
    form("1111 0011 1011 1111 1000 1111 01kk ----", Lifter::barrier),
    form("1111 0011 1101 1110 1000 1111 iiii iiii", |l, f| l.alu(Alu::Sub, true, PC, LR, Flexible::constant(f.i))),
    form("1111 0111 1111 ---- 1010 ---- ---- ----", |l, _| l.leave(Control::Trap)), // udf
    form("1111 0skk kkii iiii 10x0 yjjj jjjj jjjj", |l, f| l.branch_if(f.k, near_offset(f))),
    // Data processing on registers.
    form("1111 1010 0kks nnnn 1111 dddd 0000 mmmm", shift_by_register),
    form("1111 1010 000u nnnn 1111 dddd 10ii mmmm", |l, f| l.extend(Width::Half, f)),
    form("1111 1010 001u nnnn 1111 dddd 10ii mmmm", Lifter::extend_two_bytes),
    form("1111 1010 010u nnnn 1111 dddd 10ii mmmm", |l, f| l.extend(Width::Byte, f)),
    form("1111 1010 1ooo nnnn 1111 dddd 0ukk mmmm", |l, f| l.parallel(Fields { o: PARALLEL[f.o as usize], k: (f.k + 1) % 4, ..f })),
    form("1111 1010 1000 nnnn 1111 dddd 10xy mmmm", Lifter::saturating_add),
    form("1111 1010 1001 nnnn 1111 dddd 10oo mmmm", |l, f| one_source(l, f, Lifter::reverse)),
    form("1111 1010 1010 nnnn 1111 dddd 1000 mmmm", Lifter::select_bytes),
    form("1111 1010 1011 nnnn 1111 dddd 1000 mmmm", |l, f| one_source(l, f, Lifter::leading_zeros)),
    // Multiplication and division.
    form("1111 1011 0000 nnnn aaaa dddd 000x mmmm", Lifter::multiply),
    form("1111 1011 0001 nnnn aaaa dddd 00xy mmmm", Lifter::multiply_halves),
    form("1111 1011 0010 nnnn aaaa dddd 000y mmmm", Lifter::multiply_dual),
    form("1111 1011 0011 nnnn aaaa dddd 000y mmmm", Lifter::multiply_word_by_half),
    form("1111 1011 0100 nnnn aaaa dddd 000y mmmm", |l, f| l.multiply_dual(Fields { x: true, ..f })),
    form("1111 1011 0101 nnnn aaaa dddd 000y mmmm", Lifter::multiply_top),
    form("1111 1011 0110 nnnn aaaa dddd 000y mmmm", |l, f| l.multiply_top(Fields { x: true, ..f })),
    form("1111 1011 0111 nnnn aaaa dddd 0000 mmmm", Lifter::sum_of_differences),
    form("1111 1011 1xu0 nnnn tttt dddd 0000 mmmm", Lifter::multiply_long),
    form("1111 1011 10u1 nnnn 1111 dddd 1111 mmmm", Lifter::divide),
    form("1111 1011 1100 nnnn tttt dddd 10xy mmmm", Lifter::multiply_halves_long),
    form("1111 1011 110x nnnn tttt dddd 110y mmmm", Lifter::multiply_dual_long),
    form("1111 1011 1110 nnnn tttt dddd 0110 mmmm", Lifter::multiply_add_both),
];

/// A32's numbers for the parallel operations; 5 is none.
const PARALLEL: [u32; 8] = [4, 0, 1, 5, 7, 3, 2, 5];

fn data_processing(lifter: &mut Lifter, f: Fields, operand: Flexible) {
    let op = match (f.o, f.n) {
        (2, PC) => Alu::Mov,
        (3, PC) => Alu::Mvn,
        (_, PC) => return lifter.reject(),
        (0, _) => Alu::And,
        (1, _) => Alu::Bic,
        (2, _) => Alu::Orr,
        (3, _) => Alu::Orn,
        (4, _) => Alu::Eor,
        (8, _) => Alu::Add,
        (10, _) => Alu::Adc,
        (11, _) => Alu::Sbc,
        (13, _) => Alu::Sub,
        (14, _) => Alu::Rsb,
        _ => return lifter.reject(),
    };
    lifter.require(f.m != PC);
    if f.d == PC {
        lifter.require(f.s && matches!(op, Alu::And | Alu::Eor | Alu::Add | Alu::Sub));
        lifter.test(op, f.n, operand);
    } else {
        lifter.alu(op, f.s, f.d, f.n, operand);
    }
}

fn modified_constant(encoded: u32) -> Flexible {
    match [1, 0x0001_0001, 0x0100_0100, 0x0101_0101].get(encoded as usize >> 8) {
        Some(repeat) => Flexible::constant((encoded & 0xff) * repeat),
        None => Flexible::rotated(0x80 | encoded & 0x7f, encoded >> 7),
    }
}

fn shift_by_register(lifter: &mut Lifter, f: Fields) {
    lifter.require(f.d != PC);
    let operand = Flexible::ShiftedByRegister { m: f.n, shift: Shift::decode(f.k), by: f.m };
    lifter.alu(Alu::Mov, f.s, f.d, 0, operand);
}

/// An instruction that names its only source twice.
fn one_source(lifter: &mut Lifter, f: Fields, lift: fn(&mut Lifter, Fields)) {
    lifter.require(f.n == f.m);
    lift(lifter, f);
}

fn width(lifter: &mut Lifter, size: u32) -> Width {
    lifter.require(size < 3);
    match size {
        0 => Width::Byte,
        1 => Width::Half,
        _ => Width::Word,
    }
}

fn single(lifter: &mut Lifter, f: Fields, address: Address) {
    let width = width(lifter, f.k);
    let narrow = width != Width::Word;
    lifter.require(if f.l { narrow || !f.s } else { !f.s && f.n != PC && f.t != PC });
    if f.t == PC && narrow && !f.w {
        return; // A preload hint.
    }
    let transfer = if f.s { Transfer::LoadSigned(width) } else { Transfer::plain(f.l, width) };
    lifter.transfer(transfer, f.t, address);
}

fn unindexed(lifter: &mut Lifter, f: Fields) {
    let width = width(lifter, f.k);
    lifter.require(f.t != PC && f.n != PC);
    lifter.transfer(Transfer::plain(f.l, width), f.t, Address::offset(f.n, 0));
}

fn store_exclusive(lifter: &mut Lifter, f: Fields) {
    let width = width(lifter, f.k);
    lifter.store_exclusive(width, f);
}

fn far_offset(f: Fields) -> u32 {
    let top = u32::from(f.s) << 2 | u32::from(f.x == f.s) << 1 | u32::from(f.y == f.s);
    sign_extend(top << 22 | f.i << 12 | f.j << 1, 25)
}

fn near_offset(f: Fields) -> u32 {
    let top = u32::from(f.s) << 2 | u32::from(f.y) << 1 | u32::from(f.x);
    sign_extend(top << 18 | f.i << 12 | f.j << 1, 21)
}
