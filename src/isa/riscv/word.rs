//! The fields of a 32-bit instruction.

use crate::ir::sign_extend;

/// The major opcodes.
pub(super) mod opcode {
    pub const LOAD: u32 = 0x03;
    pub const LOAD_FLOAT: u32 = 0x07;
    pub const FENCE: u32 = 0x0f;
    pub const IMMEDIATE: u32 = 0x13;
    pub const AUIPC: u32 = 0x17;
    pub const STORE: u32 = 0x23;
    pub const STORE_FLOAT: u32 = 0x27;
    pub const ATOMIC: u32 = 0x2f;
    pub const REGISTER: u32 = 0x33;
    pub const LUI: u32 = 0x37;
    pub const FLOAT: u32 = 0x53;
    pub const BRANCH: u32 = 0x63;
    pub const JALR: u32 = 0x67;
    pub const JAL: u32 = 0x6f;
    pub const SYSTEM: u32 = 0x73;
}

/// The value of the rounding field that defers to the `frm` register.
pub(super) const DYNAMIC_ROUNDING: u32 = 7;

/// Bits `high` down to `low` of `value`.
pub(super) const fn bits(value: u32, high: u32, low: u32) -> u32 {
    (value >> low) & (u32::MAX >> (31 - (high - low)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word(pub u32);

impl Word {
    pub fn bits(self, high: u32, low: u32) -> u32 {
        bits(self.0, high, low)
    }

    pub fn rd(self) -> u32 {
        self.bits(11, 7)
    }

    pub fn rs1(self) -> u32 {
        self.bits(19, 15)
    }

    /// Also the amount of a shift by a constant.
    pub fn rs2(self) -> u32 {
        self.bits(24, 20)
    }

    pub fn rs3(self) -> u32 {
        self.bits(31, 27)
    }

    pub fn rounding(self) -> u32 {
        self.bits(14, 12)
    }

    /// Whether a floating-point operation is in double precision.
    pub fn is_double(self) -> bool {
        self.bits(25, 25) == 1
    }

    pub fn csr(self) -> u32 {
        self.bits(31, 20)
    }

    pub fn immediate(self) -> u32 {
        sign_extend(self.bits(31, 20), 12)
    }

    pub fn upper_immediate(self) -> u32 {
        self.0 & !0xfff
    }

    pub fn store_offset(self) -> u32 {
        sign_extend(self.bits(31, 25) << 5 | self.bits(11, 7), 12)
    }

    pub fn branch_offset(self) -> u32 {
        sign_extend(
            self.bits(31, 31) << 12 | self.bits(7, 7) << 11 | self.bits(30, 25) << 5 | self.bits(11, 8) << 1,
            13,
        )
    }

    pub fn jump_offset(self) -> u32 {
        sign_extend(
            self.bits(31, 31) << 20
                | self.bits(19, 12) << 12
                | self.bits(20, 20) << 11
                | self.bits(30, 21) << 1,
            21,
        )
    }
}
