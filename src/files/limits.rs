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
/// The library names the need of the step that it refused. No later step needs this many times as much.
pub const LATER_STEPS: u64 = 8;

/// A size as the flags take it. It is exact if a unit allows that.
pub fn size(bytes: u64) -> String {
    let units =
        [(1 << 30, "GiB"), (1 << 20, "MiB"), (1_000_000_000, "GB"), (1_000_000, "MB"), (1 << 10, "KiB"), (1000, "kB")];
    let (unit, name) = units.into_iter().find(|&(unit, _)| bytes.is_multiple_of(unit)).unwrap_or((1, "B"));
    format!("{}{name}", bytes / unit)
}
