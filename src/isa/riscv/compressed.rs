//! Expands the 16-bit instructions of RV32C to the 32-bit ones that they stand for.

use super::table::{EBREAK, UNIMP};
use super::word::opcode::*;
use super::word::{Word, bits};
use crate::ir::sign_extend;

const RA: u32 = 1;
const SP: u32 = 2;

/// `None` for a reserved encoding.
pub(super) fn expand(half: u16) -> Option<Word> {
    let half = Half(half.into());
    let word = match half.bits(1, 0) {
        0 => quadrant_0(half),
        1 => quadrant_1(half),
        _ => quadrant_2(half),
    };
    word.map(Word)
}

#[derive(Clone, Copy)]
struct Half(u32);

impl Half {
    fn bits(self, high: u32, low: u32) -> u32 {
        bits(self.0, high, low)
    }

    /// One of x8 to x15, from the three bits that start at `low`.
    fn short_register(self, low: u32) -> u32 {
        8 + self.bits(low + 2, low)
    }

    /// Puts together an immediate: each piece is bits `high` to `low`, moved to start at bit `to`.
    fn gather(self, pieces: &[(u32, u32, u32)]) -> u32 {
        pieces.iter().map(|&(high, low, to)| self.bits(high, low) << to).sum()
    }

    fn immediate(self) -> u32 {
        sign_extend(self.gather(&[(12, 12, 5), (6, 2, 0)]), 6)
    }

    fn shift_amount(self) -> Option<u32> {
        (self.bits(12, 12) == 0).then(|| self.bits(6, 2))
    }
}

fn quadrant_0(half: Half) -> Option<u32> {
    let (base, data) = (half.short_register(7), half.short_register(2));
    let word_offset = half.gather(&[(12, 10, 3), (6, 6, 2), (5, 5, 6)]);
    let double_offset = half.gather(&[(12, 10, 3), (6, 5, 6)]);
    Some(match half.bits(15, 13) {
        0 if half.0 == 0 => UNIMP,
        0 => i_type(
            IMMEDIATE,
            0,
            data,
            SP,
            non_zero(half.gather(&[(12, 11, 4), (10, 7, 6), (6, 6, 2), (5, 5, 3)]))?,
        ),
        1 => i_type(LOAD_FLOAT, 3, data, base, double_offset),
        2 => i_type(LOAD, 2, data, base, word_offset),
        3 => i_type(LOAD_FLOAT, 2, data, base, word_offset),
        5 => s_type(STORE_FLOAT, 3, base, data, double_offset),
        6 => s_type(STORE, 2, base, data, word_offset),
        7 => s_type(STORE_FLOAT, 2, base, data, word_offset),
        _ => return None,
    })
}

fn quadrant_1(half: Half) -> Option<u32> {
    let rd = half.bits(11, 7);
    Some(match half.bits(15, 13) {
        0 => i_type(IMMEDIATE, 0, rd, rd, half.immediate()),
        1 => jump(half, RA),
        2 => i_type(IMMEDIATE, 0, rd, 0, half.immediate()),
        3 if rd == SP => {
            let amount = half.gather(&[(12, 12, 9), (6, 6, 4), (5, 5, 6), (4, 3, 7), (2, 2, 5)]);
            i_type(IMMEDIATE, 0, SP, SP, sign_extend(non_zero(amount)?, 10))
        }
        3 => non_zero(half.immediate())? << 12 | rd << 7 | LUI,
        4 => arithmetic(half)?,
        5 => jump(half, 0),
        _ => branch(half),
    })
}

fn arithmetic(half: Half) -> Option<u32> {
    let rd = half.short_register(7);
    Some(match half.bits(11, 10) {
        0 => i_type(IMMEDIATE, 5, rd, rd, half.shift_amount()?),
        1 => i_type(IMMEDIATE, 5, rd, rd, 0x400 | half.shift_amount()?),
        2 => i_type(IMMEDIATE, 7, rd, rd, half.immediate()),
        _ if half.bits(12, 12) == 1 => return None,
        _ => {
            let (funct7, funct3) = [(0x20, 0), (0, 4), (0, 6), (0, 7)][half.bits(6, 5) as usize];
            i_type(REGISTER, funct3, rd, rd, funct7 << 5 | half.short_register(2))
        }
    })
}

fn jump(half: Half, link: u32) -> u32 {
    let pieces =
        [(12, 12, 11), (11, 11, 4), (10, 9, 8), (8, 8, 10), (7, 7, 6), (6, 6, 7), (5, 3, 1), (2, 2, 5)];
    let offset = Half(sign_extend(half.gather(&pieces), 12));
    offset.gather(&[(20, 20, 31), (10, 1, 21), (11, 11, 20), (19, 12, 12)]) | link << 7 | JAL
}

fn branch(half: Half) -> u32 {
    let offset =
        Half(sign_extend(half.gather(&[(12, 12, 8), (11, 10, 3), (6, 5, 6), (4, 3, 1), (2, 2, 5)]), 9));
    let offset = offset.gather(&[(12, 12, 31), (10, 5, 25), (4, 1, 8), (11, 11, 7)]);
    offset | half.short_register(7) << 15 | half.bits(13, 13) << 12 | BRANCH
}

fn quadrant_2(half: Half) -> Option<u32> {
    let (rd, rs2) = (half.bits(11, 7), half.bits(6, 2));
    let word_load = half.gather(&[(12, 12, 5), (6, 4, 2), (3, 2, 6)]);
    let word_store = half.gather(&[(12, 9, 2), (8, 7, 6)]);
    Some(match half.bits(15, 13) {
        0 => i_type(IMMEDIATE, 1, rd, rd, half.shift_amount()?),
        1 => i_type(LOAD_FLOAT, 3, rd, SP, half.gather(&[(12, 12, 5), (6, 5, 3), (4, 2, 6)])),
        2 => i_type(LOAD, 2, non_zero(rd)?, SP, word_load),
        3 => i_type(LOAD_FLOAT, 2, rd, SP, word_load),
        4 => match (half.bits(12, 12), rd, rs2) {
            (0, _, 0) => i_type(JALR, 0, 0, non_zero(rd)?, 0),
            // The manual expands `c.mv` to an `add` from x0, and allows this form of the same copy.
            (0, _, _) => i_type(IMMEDIATE, 0, rd, rs2, 0),
            (_, 0, 0) => EBREAK,
            (_, _, 0) => i_type(JALR, 0, RA, rd, 0),
            _ => i_type(REGISTER, 0, rd, rd, rs2),
        },
        5 => s_type(STORE_FLOAT, 3, SP, rs2, half.gather(&[(12, 10, 3), (9, 7, 6)])),
        6 => s_type(STORE, 2, SP, rs2, word_store),
        _ => s_type(STORE_FLOAT, 2, SP, rs2, word_store),
    })
}

fn non_zero(field: u32) -> Option<u32> {
    (field != 0).then_some(field)
}

/// With `funct7` and `rs2` for the immediate this is an R-type instruction.
fn i_type(opcode: u32, funct3: u32, rd: u32, rs1: u32, immediate: u32) -> u32 {
    immediate << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode
}

fn s_type(opcode: u32, funct3: u32, base: u32, data: u32, offset: u32) -> u32 {
    i_type(opcode, funct3, offset & 31, base, offset & !31 | data)
}
