//! Bit patterns as the architecture manuals draw them, and the fields that they pick out.

/// The letters that a pattern may use, in the order of [`Pattern::fields`].
const LETTERS: &[u8; 17] = b"dnmatijkoslpuwxyz";

/// An encoding, most significant bit first. `0` and `1` must match, `-` is ignored, and the bits
/// under one letter form a field, however far apart they are.
pub(super) struct Pattern {
    mask: u32,
    value: u32,
    fields: [u32; LETTERS.len()],
}

/// The fields of one instruction. Those that its pattern lacks are zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fields {
    pub word: u32,
    /// The destination register.
    pub d: u32,
    /// The first operand's register, or the base.
    pub n: u32,
    /// The second operand's register, or the index.
    pub m: u32,
    /// An additional register, such as an accumulator.
    pub a: u32,
    /// The register that is transferred, or the low half of a long result.
    pub t: u32,
    /// Immediates.
    pub i: u32,
    pub j: u32,
    /// A kind, such as a shift's or a size.
    pub k: u32,
    /// An operation.
    pub o: u32,
    /// Sets the flags, or a sign.
    pub s: bool,
    /// Loads, or links.
    pub l: bool,
    /// Indexes before the access.
    pub p: bool,
    /// Upwards, or unsigned.
    pub u: bool,
    /// Writes the base back.
    pub w: bool,
    /// Switches whose meaning depends on the instruction.
    pub x: bool,
    pub y: bool,
    pub z: bool,
}

impl Pattern {
    /// Runs at compile time, where a malformed pattern is an error.
    pub const fn new(text: &str) -> Self {
        let text = text.as_bytes();
        let mut pattern = Self { mask: 0, value: 0, fields: [0; LETTERS.len()] };
        let (mut place, mut bits) = (text.len(), 0);
        while place > 0 {
            place -= 1;
            match text[place] {
                b' ' => continue,
                b'-' => {}
                b'0' => pattern.mask |= 1 << bits,
                b'1' => {
                    pattern.mask |= 1 << bits;
                    pattern.value |= 1 << bits;
                }
                letter => {
                    let mut field = 0;
                    while LETTERS[field] != letter {
                        field += 1;
                    }
                    pattern.fields[field] |= 1 << bits;
                }
            }
            bits += 1;
        }
        assert!(bits == 16 || bits == 32, "a pattern has 16 or 32 bits");
        pattern
    }

    pub fn matches(&self, word: u32) -> bool {
        word & self.mask == self.value
    }

    pub fn fields(&self, word: u32) -> Fields {
        let [d, n, m, a, t, i, j, k, o, switches @ ..] = self.fields.map(|mask| gather(word, mask));
        let [s, l, p, u, w, x, y, z] = switches.map(|bit| bit != 0);
        Fields { word, d, n, m, a, t, i, j, k, o, s, l, p, u, w, x, y, z }
    }

    /// A word that matches, with the free bits taken from `noise`.
    #[cfg(test)]
    pub fn instance(&self, noise: u32) -> u32 {
        self.value | noise & !self.mask
    }
}

/// The bits of `word` under `mask`, side by side.
fn gather(word: u32, mut mask: u32) -> u32 {
    let (mut field, mut filled) = (0, 0);
    while mask != 0 {
        let start = mask.trailing_zeros();
        let length = (mask >> start).trailing_ones();
        let run = low_bits(length);
        field |= (word >> start & run) << filled;
        filled += length;
        mask &= !(run << start);
    }
    field
}

/// A mask of `count` bits, from 1 to 32.
pub(super) fn low_bits(count: u32) -> u32 {
    u32::MAX >> (32 - count)
}
