//! The A32 encodings, apart from the coprocessors'.

use super::{Form, form};
use crate::ir::{Control, Width, sign_extend};
use crate::isa::arm::fields::Fields;
use crate::isa::arm::lift::{Address, Alu, Flexible, Lifter, Shift, Transfer};
use crate::isa::arm::registers::PC;

#[rustfmt::skip]
pub(super) static FORMS: &[Form] = &[
    // Loads, stores and branches.
    form("---- 010p uxwl nnnn tttt iiii iiii iiii", |l, f| word_or_byte(l, f, Address::immediate(f))),
    form("---- 011p uxwl nnnn tttt iiii ikk0 mmmm", |l, f| word_or_byte(l, f, Address::register(f))),
    form("---- 100p u0wl nnnn iiii iiii iiii iiii", Lifter::multiple),
    form("---- 100p u1w1 nnnn 1iii iiii iiii iiii", Lifter::load_and_leave_exception),
    form("---- 1010 iiii iiii iiii iiii iiii iiii", |l, f| l.branch(sign_extend(f.i, 24) << 2)),
    form("---- 1011 iiii iiii iiii iiii iiii iiii", |l, f| l.call(sign_extend(f.i, 24) << 2)),
    form("---- 1111 ---- ---- ---- ---- ---- ----", Lifter::supervisor_call),
    // Multiplication, and the loads and stores that share its corner of the encodings.
    form("---- 0000 000s dddd 0000 mmmm 1001 nnnn", |l, f| l.multiply(Fields { a: PC, ..f })),
    form("---- 0000 001s dddd aaaa mmmm 1001 nnnn", |l, f| accumulating(l, f, Lifter::multiply)),
    form("---- 0000 0100 dddd tttt mmmm 1001 nnnn", Lifter::multiply_add_both),
    form("---- 0000 0110 dddd aaaa mmmm 1001 nnnn", |l, f| l.multiply(Fields { x: true, ..f })),
    form("---- 0000 1uxs dddd tttt mmmm 1001 nnnn", |l, f| l.multiply_long(Fields { u: !f.u, ..f })),
    form("---- 0001 0x00 nnnn tttt 0000 1001 mmmm", Lifter::swap),
    form("---- 0001 1010 nnnn dddd 1111 1001 ttt0", |l, f| l.store_exclusive_pair(even_pair(f))),
    form("---- 0001 1011 nnnn ttt0 1111 1001 1111", |l, f| l.load_exclusive_pair(even_pair(f))),
    form("---- 0001 101- ---- ---- ---- 1001 ----", |l, _| l.reject()),
    form("---- 0001 1kk0 nnnn dddd 1111 1001 tttt", |l, f| l.store_exclusive(exclusive_width(f), f)),
    form("---- 0001 1kk1 nnnn tttt 1111 1001 1111", |l, f| l.load_exclusive(exclusive_width(f), f)),
    form("---- 000p u1wl nnnn tttt iiii 1oo1 iiii", |l, f| extra_transfer(l, f, Address::immediate(f))),
    form("---- 000p u0wl nnnn tttt 0000 1oo1 mmmm", |l, f| extra_transfer(l, f, Address::register(f))),
    // What would be comparisons that do not set the flags.
    form("---- 0001 0010 1111 1111 1111 0001 mmmm", Lifter::branch_to_register),
    form("---- 0001 0010 1111 1111 1111 0011 mmmm", Lifter::call_register),
    form("---- 0001 0x00 1111 dddd 0000 0000 0000", Lifter::read_special_register),
    form("---- 0001 0x10 oooo 1111 0000 0000 nnnn", Lifter::write_special_register),
    form("---- 0001 0110 1111 dddd 1111 0001 mmmm", Lifter::leading_zeros),
    form("---- 0001 0yx0 nnnn dddd 0000 0101 mmmm", Lifter::saturating_add),
    form("1110 0001 0010 ---- ---- ---- 0111 ----", Lifter::breakpoint),
    form("---- 0001 0000 dddd aaaa mmmm 1yx0 nnnn", |l, f| accumulating(l, f, Lifter::multiply_halves)),
    form("---- 0001 0110 dddd 0000 mmmm 1yx0 nnnn", |l, f| l.multiply_halves(Fields { a: PC, ..f })),
    form("---- 0001 0010 dddd aaaa mmmm 1y00 nnnn", |l, f| accumulating(l, f, Lifter::multiply_word_by_half)),
    form("---- 0001 0010 dddd 0000 mmmm 1y10 nnnn", |l, f| l.multiply_word_by_half(Fields { a: PC, ..f })),
    form("---- 0001 0100 dddd tttt mmmm 1yx0 nnnn", Lifter::multiply_halves_long),
    form("---- 0011 0x00 jjjj dddd iiii iiii iiii", Lifter::move_half),
    form("---- 0011 0010 0000 1111 0000 iiii iiii", Lifter::hint),
    form("---- 0011 0x10 oooo 1111 jjjj iiii iiii", |l, f| l.write_status(f, f.i.rotate_right(f.j * 2).into())),
    // Data processing.
    form("---- 001o ooos nnnn dddd jjjj iiii iiii", |l, f| data_processing(l, f, Flexible::rotated(f.i, f.j * 2))),
    form("---- 000o ooos nnnn dddd iiii ikk0 mmmm", |l, f| data_processing(l, f, Flexible::shifted(f))),
    form("---- 000o ooos nnnn dddd aaaa 0kk1 mmmm", shifted_by_register),
    // Media.
    form("---- 0110 0ukk nnnn dddd 1111 ooo1 mmmm", Lifter::parallel),
    form("---- 0110 1000 nnnn dddd iiii ix01 mmmm", Lifter::pack_halves),
    form("---- 0110 1000 nnnn dddd 1111 1011 mmmm", Lifter::select_bytes),
    form("---- 0110 1u1j jjjj dddd iiii ix01 nnnn", Lifter::saturate),
    form("---- 0110 1u10 jjjj dddd 1111 0011 nnnn", Lifter::saturate_halves),
    form("---- 0110 1u00 nnnn dddd ii00 0111 mmmm", Lifter::extend_two_bytes),
    form("---- 0110 1u10 nnnn dddd ii00 0111 mmmm", |l, f| l.extend(Width::Byte, f)),
    form("---- 0110 1u11 nnnn dddd ii00 0111 mmmm", |l, f| l.extend(Width::Half, f)),
    form("---- 0110 1o11 1111 dddd 1111 o011 mmmm", Lifter::reverse),
    form("---- 0111 0000 dddd aaaa mmmm 0xy1 nnnn", Lifter::multiply_dual),
    form("---- 0111 00u1 dddd 1111 mmmm 0001 nnnn", Lifter::divide),
    form("---- 0111 0100 dddd tttt mmmm 0xy1 nnnn", Lifter::multiply_dual_long),
    form("---- 0111 0101 dddd aaaa mmmm 00y1 nnnn", Lifter::multiply_top),
    form("---- 0111 0101 dddd aaaa mmmm 11y1 nnnn", |l, f| l.multiply_top(Fields { x: true, ..f })),
    form("---- 0111 1000 dddd aaaa mmmm 0001 nnnn", Lifter::sum_of_differences),
    form("---- 0111 1u1j jjjj dddd iiii i101 nnnn", Lifter::extract_field),
    form("---- 0111 110j jjjj dddd iiii i001 nnnn", Lifter::insert_field),
    form("1110 0111 1111 ---- ---- ---- 1111 ----", |l, _| l.leave(Control::Trap)), // udf
];

#[rustfmt::skip]
pub(super) static UNCONDITIONAL: &[Form] = &[
    form("1111 101x iiii iiii iiii iiii iiii iiii", |l, f| l.call_other_set(sign_extend(f.i, 24) << 2 | u32::from(f.x) << 1)),
    form("1111 0101 --01 ---- 1111 ---- ---- ----", Lifter::no_operation), // pld
    form("1111 0111 --01 ---- 1111 ---- ---0 ----", Lifter::no_operation),
    form("1111 0100 -101 ---- 1111 ---- ---- ----", Lifter::no_operation), // pli
    form("1111 0110 -101 ---- 1111 ---- ---0 ----", Lifter::no_operation),
    form("1111 0101 0111 1111 1111 0000 0001 1111", Lifter::no_operation), // clrex
    form("1111 0101 0111 1111 1111 0000 01kk ----", Lifter::barrier),
    form("1111 0001 0000 --x0 0000 000- --0- ----", Lifter::change_state),
];

fn data_processing(lifter: &mut Lifter, f: Fields, operand: Flexible) {
    use Alu::*;
    let op = [And, Eor, Sub, Rsb, Add, Adc, Sbc, Rsc, And, Eor, Sub, Add, Orr, Mov, Bic, Mvn][f.o as usize];
    if (8..12).contains(&f.o) {
        lifter.require(f.s && f.d == 0);
        lifter.test(op, f.n, operand);
    } else {
        lifter.require(f.n == 0 || !matches!(op, Mov | Mvn));
        lifter.alu(op, f.s, f.d, f.n, operand);
    }
}

fn shifted_by_register(lifter: &mut Lifter, f: Fields) {
    lifter.require(f.d != PC && f.n != PC);
    data_processing(lifter, f, Flexible::ShiftedByRegister { m: f.m, shift: Shift::decode(f.k), by: f.a });
}

/// A multiplication in which register 15 does not stand for "no accumulator".
fn accumulating(lifter: &mut Lifter, f: Fields, lift: fn(&mut Lifter, Fields)) {
    lifter.require(f.a != PC);
    lift(lifter, f);
}

fn word_or_byte(lifter: &mut Lifter, f: Fields, address: Address) {
    lifter.transfer(Transfer::plain(f.l, if f.x { Width::Byte } else { Width::Word }), f.t, address);
}

fn extra_transfer(lifter: &mut Lifter, f: Fields, address: Address) {
    match (f.o, f.l) {
        (0, _) => lifter.reject(),
        (1, load) => lifter.transfer(Transfer::plain(load, Width::Half), f.t, address),
        (2, true) => lifter.transfer(Transfer::LoadSigned(Width::Byte), f.t, address),
        (_, true) => lifter.transfer(Transfer::LoadSigned(Width::Half), f.t, address),
        (_, false) => {
            lifter.require(f.t.is_multiple_of(2) && (f.p || !f.w));
            lifter.pair(f.o == 2, f.t, f.t | 1, address);
        }
    }
}

fn exclusive_width(f: Fields) -> Width {
    match f.k {
        2 => Width::Byte,
        3 => Width::Half,
        _ => Width::Word,
    }
}

/// The pair of registers with the number `t`.
fn even_pair(f: Fields) -> Fields {
    Fields { t: f.t * 2, a: f.t * 2 + 1, ..f }
}
