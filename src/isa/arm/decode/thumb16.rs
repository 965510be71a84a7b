//! The 16-bit Thumb encodings.

use super::{Form, form};
use crate::ir::{Comparison, Control, Width, sign_extend};
use crate::isa::arm::fields::Fields;
use crate::isa::arm::lift::{Address, Alu, Flexible, Lifter, Shift, Transfer};
use crate::isa::arm::registers::{LR, PC, SP};

#[rustfmt::skip]
pub(super) static FORMS: &[Form] = &[
    // Data processing. Inside an IT block only the comparisons set the flags.
    form("0001 10xm mmnn nddd", |l, f| low(l, add_or_sub(f.x), f.d, f.n, Flexible::register(f.m))),
    form("0001 11xi iinn nddd", |l, f| low(l, add_or_sub(f.x), f.d, f.n, Flexible::constant(f.i))),
    form("000k kiii iimm mddd", |l, f| low(l, Alu::Mov, f.d, 0, Flexible::shifted(f))),
    form("0010 0ddd iiii iiii", |l, f| low(l, Alu::Mov, f.d, 0, Flexible::constant(f.i))),
    form("0010 1nnn iiii iiii", |l, f| l.test(Alu::Sub, f.n, Flexible::constant(f.i))),
    form("0011 xddd iiii iiii", |l, f| low(l, add_or_sub(f.x), f.d, f.d, Flexible::constant(f.i))),
    form("0100 00oo oomm mddd", two_registers),
    form("0100 0100 dmmm mddd", |l, f| l.alu(Alu::Add, false, f.d, f.d, Flexible::register(f.m))),
    form("0100 0101 nmmm mnnn", |l, f| l.test(Alu::Sub, f.n, Flexible::register(f.m))),
    form("0100 0110 dmmm mddd", |l, f| l.alu(Alu::Mov, false, f.d, 0, Flexible::register(f.m))),
    form("1010 0ddd iiii iiii", |l, f| l.add_offset(f.d, PC, f.i * 4)),
    form("1010 1ddd iiii iiii", |l, f| l.add_offset(f.d, SP, f.i * 4)),
    form("1011 0000 xiii iiii", |l, f| l.alu(add_or_sub(f.x), false, SP, SP, Flexible::constant(f.i * 4))),
    form("1011 0010 u0mm mddd", |l, f| l.extend(Width::Half, Fields { n: PC, ..f })),
    form("1011 0010 u1mm mddd", |l, f| l.extend(Width::Byte, Fields { n: PC, ..f })),
    form("1011 1010 0omm mddd", Lifter::reverse),
    form("1011 1010 11mm mddd", |l, f| l.reverse(Fields { o: 3, ..f })),
    // Loads and stores.
    form("0100 1ttt iiii iiii", |l, f| l.transfer(Transfer::Load(Width::Word), f.t, Address::offset(PC, f.i * 4))),
    form("0101 ooom mmnn nttt", |l, f| l.transfer(INDEXED[f.o as usize], f.t, Address::indexed(f))),
    form("0110 liii iinn nttt", |l, f| scaled(l, Width::Word, f)),
    form("0111 liii iinn nttt", |l, f| scaled(l, Width::Byte, f)),
    form("1000 liii iinn nttt", |l, f| scaled(l, Width::Half, f)),
    form("1001 lttt iiii iiii", |l, f| scaled(l, Width::Word, Fields { n: SP, ..f })),
    form("1011 010x iiii iiii", |l, f| l.multiple(Fields { n: SP, p: true, w: true, i: f.i | u32::from(f.x) << LR, ..f })),
    form("1011 110x iiii iiii", |l, f| l.multiple(Fields { n: SP, l: true, u: true, w: true, i: f.i | u32::from(f.x) << PC, ..f })),
    form("1100 lnnn iiii iiii", |l, f| l.multiple(Fields { u: true, w: !f.l || f.i >> f.n & 1 == 0, ..f })),
    // Control. `bxns` differs from `bx` only in the security state.
    form("0100 0111 0mmm m-00", Lifter::branch_to_register),
    form("0100 0111 1mmm m000", Lifter::call_register),
    form("0100 0111 1--- -100", Lifter::call_non_secure),
    form("1011 00i1 iiii innn", |l, f| l.compare_and_branch(Comparison::Eq, f.n, f.i * 2)),
    form("1011 10i1 iiii innn", |l, f| l.compare_and_branch(Comparison::Ne, f.n, f.i * 2)),
    form("1011 0110 011- 0---", Lifter::no_operation), // cpsie, cpsid
    form("1011 1110 ---- ----", Lifter::breakpoint),
    form("1011 1111 iiii 0000", Lifter::hint),
    form("1011 1111 iiii iiii", Lifter::if_then),
    form("1101 1110 ---- ----", |l, _| l.leave(Control::Trap)), // udf
    form("1101 1111 ---- ----", Lifter::supervisor_call),
    form("1101 kkkk iiii iiii", |l, f| l.branch_if(f.k, sign_extend(f.i, 8) << 1)),
    form("1110 0iii iiii iiii", |l, f| l.branch(sign_extend(f.i, 11) << 1)),
];

const INDEXED: [Transfer; 8] = [
    Transfer::Store(Width::Word),
    Transfer::Store(Width::Half),
    Transfer::Store(Width::Byte),
    Transfer::LoadSigned(Width::Byte),
    Transfer::Load(Width::Word),
    Transfer::Load(Width::Half),
    Transfer::Load(Width::Byte),
    Transfer::LoadSigned(Width::Half),
];

fn add_or_sub(subtract: bool) -> Alu {
    if subtract { Alu::Sub } else { Alu::Add }
}

fn low(lifter: &mut Lifter, op: Alu, d: u32, n: u32, operand: Flexible) {
    lifter.alu(op, !lifter.in_block(), d, n, operand);
}

fn two_registers(lifter: &mut Lifter, f: Fields) {
    let plain = Flexible::register(f.m);
    let shifted = |shift| Flexible::ShiftedByRegister { m: f.d, shift, by: f.m };
    let (op, n, operand) = match f.o {
        0 => (Alu::And, f.d, plain),
        1 => (Alu::Eor, f.d, plain),
        2 => (Alu::Mov, 0, shifted(Shift::Left)),
        3 => (Alu::Mov, 0, shifted(Shift::Right)),
        4 => (Alu::Mov, 0, shifted(Shift::RightSigned)),
        5 => (Alu::Adc, f.d, plain),
        6 => (Alu::Sbc, f.d, plain),
        7 => (Alu::Mov, 0, shifted(Shift::Rotate)),
        8 => return lifter.test(Alu::And, f.d, plain),
        9 => (Alu::Rsb, f.m, Flexible::constant(0)),
        10 => return lifter.test(Alu::Sub, f.d, plain),
        11 => return lifter.test(Alu::Add, f.d, plain),
        12 => (Alu::Orr, f.d, plain),
        13 => return lifter.multiply(Fields { n: f.d, a: PC, s: !lifter.in_block(), ..f }),
        14 => (Alu::Bic, f.d, plain),
        _ => (Alu::Mvn, 0, plain),
    };
    low(lifter, op, f.d, n, operand);
}

fn scaled(lifter: &mut Lifter, width: Width, f: Fields) {
    lifter.transfer(Transfer::plain(f.l, width), f.t, Address::offset(f.n, f.i * width.bytes()));
}
