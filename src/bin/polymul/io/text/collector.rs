//! The origin of a text (a file or an argument), and the trait that receives the values parsed from it.

use super::cursor::{Cursor, Parsed};
use super::number::Setting;
use super::{expression, parallel};
use crate::io::values::Values;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum Origin {
    File,
    /// Typed as an argument: it has no title, and is no table.
    Inline,
}

/// Receives the values of a list or column.
pub(super) trait Collector {
    const ONE_PER_LINE: bool = false;

    fn len(&self) -> usize;

    /// Reads the value at the cursor.
    fn take(&mut self, cursor: &mut Cursor, setting: Setting) -> Parsed<()>;

    fn radix(&self) -> u32 {
        10
    }

    /// Reads all that is left if there is a quicker way than value by value, and says whether there was.
    fn take_lines(&mut self, _cursor: Cursor) -> bool {
        false
    }

    /// Reads what is no list, and gives any variable.
    fn take_expression<'a>(&mut self, cursor: Cursor<'a>) -> Parsed<Option<&'a str>>;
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

    fn take_lines(&mut self, cursor: Cursor) -> bool {
        parallel::read_lines(cursor).map(|values| *self = values).is_some()
    }

    fn take_expression<'a>(&mut self, cursor: Cursor<'a>) -> Parsed<Option<&'a str>> {
        let variable;
        (*self, variable) = expression::read(cursor)?;
        Ok(variable)
    }
}
