//! Jumps, calls and returns that only their surroundings tell apart.
//!
//! The three kinds of transfer do the same, so a wrong choice here cannot change what a program
//! means. It would only arrange the code into the wrong procedures.

use super::decode::Encoding;
use super::mode::ALWAYS;
use super::registers::{LR, core};
use crate::image::Image;
use crate::ir::{Control, Instruction, Operand, sign_extend};

/// A32's `mov lr, pc`, without its condition.
const LINK: u32 = 0x01a0_e00f;

// Thumb instructions, with their operands zero.
const ADD_OR_MOV_TO_PC: u16 = 0x4487;
const ADD_SP: u16 = 0xb000;
const B: u16 = 0xe000;
const BL: u32 = 0xf000_d000;
const BX: u16 = 0x4700;
const MOV_FROM_LR: u16 = 0x4670;
const MOV_PC_LR: u16 = 0x46f7;
const POP: u16 = 0xbc00;
const POP_WITH_PC: u16 = 0xbd00;
const PUSH_WITH_LR: u16 = 0xb500;
const UDF: u16 = 0xde00;

const BX_LR: u16 = BX | (LR as u16) << 3;
const POP_R0_PC: u16 = POP_WITH_PC | 1;
/// `str r0, [sp, #4]`
const STORE_R0_ABOVE_TOP: u16 = 0x9001;

/// How many instructions are followed to see what becomes of a return address.
const LINK_SEARCH: usize = 4096;

/// The instruction's transfer of control, as the kind that it is meant to be.
pub(super) fn purpose(image: &Image, encoding: Encoding, instruction: &Instruction) -> Control {
    let address = instruction.at.address;
    match (encoding, instruction.control) {
        (Encoding::A32(word), Control::Jump(target) | Control::Return(target))
            if follows_link(image, address, word) =>
        {
            Control::Call(target)
        }
        (Encoding::Thumb16(half), Control::Jump(target)) if jumps_to_popped(image, address, half) => {
            Control::Return(target)
        }
        // Without another instruction set to go to, setting the target's lowest bit changes nothing.
        (Encoding::Thumb16(MOV_PC_LR), _) if image.is_m_profile() => Control::Return(core(LR).into()),
        // LLD's veneer for ARMv6-M puts its target on the stack and pops it.
        (Encoding::Thumb16(POP_R0_PC), Control::Return(target))
            if preceding(image, address) == Some(STORE_R0_ABOVE_TOP.to_le_bytes()) =>
        {
            Control::Jump(target)
        }
        (Encoding::Thumb32(_), Control::Call(Operand::Const(target)))
            if is_far_jump(image, address, target) =>
        {
            Control::Jump(target.into())
        }
        (_, control) => control,
    }
}

fn preceding<const N: usize>(image: &Image, address: u32) -> Option<[u8; N]> {
    image.code(address.checked_sub(N as u32)?)?.first_chunk().copied()
}

/// ARMv4T has no `blx`, and calls through a pointer with `mov lr, pc` and a jump.
fn follows_link(image: &Image, address: u32, jump: u32) -> bool {
    preceding(image, address)
        .map(u32::from_le_bytes)
        .is_some_and(|word| word & 0x0fff_ffff == LINK && [ALWAYS, jump >> 28].contains(&(word >> 28)))
}

/// `pop {r3}; add sp, #16; bx r3`: how Thumb-1 returns past spilled arguments, or to A32.
fn jumps_to_popped(image: &Image, address: u32, jump: u16) -> bool {
    let before = |address| preceding(image, address).map_or(0, u16::from_le_bytes);
    let pop = if before(address) & 0xff80 == ADD_SP { before(address - 2) } else { before(address) };
    let register = jump >> 3 & 0xf;
    jump & 0xff87 == BX && pop & 0xff00 == POP && (pop & 0xff) >> register == 1
}

/// Thumb-1 has no long branch, so compilers use `bl` within a large function.
fn is_far_jump(image: &Image, address: u32, pointer: u32) -> bool {
    if image.has_thumb2() || pointer & 1 == 0 {
        return false;
    }
    let target = pointer & !1;
    let function = |address| image.function_at(address).map(|function| function.address);
    match (function(address), function(target)) {
        (Some(own), Some(other)) => own == other && own != target && uses_link(image, target) != Some(true),
        (None, None) => uses_link(image, target) == Some(false),
        _ => false,
    }
}

/// Whether the code at `address` uses or loses the return address, if one path through it tells.
fn uses_link(image: &Image, mut address: u32) -> Option<bool> {
    for index in 0..LINK_SEARCH {
        let half = match Encoding::read(image.code(address)?, true)? {
            Encoding::Thumb16(half) => half,
            other => return (other.word() & 0xf800_d000 == BL).then_some(false),
        };
        let step = match half {
            BX_LR => return Some(true),
            _ if half & 0xff00 == PUSH_WITH_LR || half & 0xff78 == MOV_FROM_LR => return Some(true),
            // On its own, this stands in for the `blx` that ARMv4T lacks.
            _ if half & 0xff87 == BX => return (index == 0).then_some(true),
            _ if half & 0xff00 == POP_WITH_PC => return Some(false),
            _ if half & 0xfd87 == ADD_OR_MOV_TO_PC || half & 0xff00 == UDF => return None,
            _ if half & 0xf800 == B => (sign_extend(half.into(), 11) << 1).wrapping_add(4),
            _ => 2,
        };
        address = address.wrapping_add(step);
    }
    None
}
