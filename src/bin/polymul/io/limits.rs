//! Limits that keep a short input from asking for much time or memory. docs/file-formats.md lists them.

/// The most lines of title and header above the numbers.
pub const MAX_TITLE_LINES: usize = 100;
/// The longest line that can be a title or header.
pub const MAX_TITLE_BYTES: usize = 1 << 20;
/// The longest header of a .npy file.
pub const MAX_NPY_HEADER_BYTES: usize = 1 << 20;
/// The most terms that a flag may ask for.
pub const MAX_TERMS: u64 = 1 << 40;
/// A budget of this many bytes for each byte of the operands is enough for work whose result is no larger than they are.
pub const WORK_PER_OPERAND_BYTE: u64 = 64;
