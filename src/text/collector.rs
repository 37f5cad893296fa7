//! The origin of a text (a file or an argument), and the trait that receives the values parsed from it.

use super::cursor::{Cursor, Parsed};
use super::expression;
use super::number::Setting;
use super::remarks::Remarks;
use super::values::Values;

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    File,
    /// Typed as an argument: it has no title, and is no table.
    Inline,
}

/// Receives the values of a list or column.
pub trait Collector {
    const ONE_PER_LINE: bool = false;

    fn len(&self) -> usize;

    /// Reads the value at the cursor.
    fn take(&mut self, cursor: &mut Cursor, setting: Setting) -> Parsed<()>;

    /// That of its numbers.
    fn radix(&self) -> u32 {
        10
    }

    /// Reads what is no list.
    fn take_expression(&mut self, cursor: Cursor) -> Parsed<Remarks>;
}

impl Collector for Values {
    fn len(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn take(&mut self, cursor: &mut Cursor, setting: Setting) -> Parsed<()> {
        self.push(cursor.number(setting)?);
        Ok(())
    }

    fn take_expression(&mut self, cursor: Cursor) -> Parsed<Remarks> {
        let remarks;
        (*self, remarks) = expression::read(cursor)?;
        Ok(remarks)
    }
}
