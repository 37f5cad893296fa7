//! Finds an operand in a file, a pipe or the command line itself, and parses it.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::text::{Origin, Values, excerpt};
use num_bigint::{BigInt, Sign};

use super::npy::{self, Array, Matrix, Storage};
use super::operand::{Data, Operand};
use super::text::{self, Reader, Remarks};
use super::{Digits, Error, LastAxis, Radix, ReadOptions, Result, Want, Watched, progress};

enum Content {
    Text(Vec<u8>, Origin),
    Npy(Storage),
}

/// An operand that has been found but not yet parsed.
pub struct Input {
    name: String,
    content: Content,
    /// If it is a regular file.
    pub file: Option<Arc<Watched>>,
    last_axis: Option<LastAxis>,
}

impl Input {
    fn new(name: &str, content: Content) -> Self {
        Self { name: name.into(), content, file: None, last_axis: None }
    }

    /// `-` is standard input, and the name of a file is that file. Anything else is the operand itself. No more than
    /// `room` bytes are kept in memory.
    pub fn open(argument: &OsStr, room: u64) -> Result<Self> {
        if argument == "-" {
            let name = "standard input";
            return read_rest(name, &mut io::stdin(), Vec::new(), room).map(|bytes| Self::from_bytes(name, bytes));
        }
        let (path, name) = (Path::new(argument), argument.to_string_lossy());
        // Opening comes first, since on Windows a look at a named pipe uses up its connection.
        match File::open(path) {
            Ok(file) => Self::from_file(file, &name, room),
            Err(_) if path.symlink_metadata().is_err() && !resembles_path(&name) => Self::inline(&name),
            Err(error) => Err(Error::reading(&name, &error)),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn inline(text: &str) -> Result<Self> {
        if text.trim().is_empty() {
            return Err(Error::bad_input("an operand is blank; write [] for an empty one"));
        }
        Ok(Self::new(&excerpt(text), Content::Text(text.into(), Origin::Inline)))
    }

    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Self {
        let content = match bytes.starts_with(npy::MAGIC) {
            true => Content::Npy(Storage::Memory(bytes)),
            false => Content::Text(bytes, Origin::File),
        };
        Self::new(name, content)
    }

    fn from_file(mut file: File, name: &str, room: u64) -> Result<Self> {
        let (metadata, mut bytes) = (file.metadata().ok().filter(|metadata| metadata.is_file()), Vec::new());
        (&mut file)
            .take(npy::MAGIC.len() as u64)
            .read_to_end(&mut bytes)
            .map_err(|error| Error::reading(name, &error))?;
        let is_array = bytes == npy::MAGIC && metadata.is_some();
        // A device such as /dev/zero never ends, and its start is enough to refuse it.
        if !is_array && bytes != [0; npy::MAGIC.len()] {
            let len = metadata.as_ref().map_or(0, |metadata| metadata.len());
            if len > room || bytes.try_reserve_exact(len as usize).is_err() {
                return Err(Error::over_budget_in_reading(len));
            }
            bytes = read_rest(name, &mut file, bytes, room)?;
        }
        // The files that a kernel makes up, as in /proc, have no length and no time to go by.
        let file = metadata.filter(|old| old.len() > 0).map(|old| Arc::new(Watched::new(name, file, &old)));
        file.iter().try_for_each(|file| file.check())?;
        let input = match &file {
            Some(file) if is_array => Self::new(name, Content::Npy(Storage::File(file.clone()))),
            _ => Self::from_bytes(name, bytes),
        };
        Ok(Self { file, ..input })
    }

    /// For coefficients that may take an axis of their own.
    pub fn with_last_axis(self, last_axis: Option<LastAxis>) -> Self {
        Self { last_axis, ..self }
    }

    /// Reads a list of numbers, a table's column, an expression or an array.
    pub fn parse(self, options: &ReadOptions) -> Result<(Operand, Remarks)> {
        self.parse_any(options, false)
    }

    /// The same, where an array may hold several polynomials, which lie along `axis`. They become the columns.
    pub fn parse_factors(self, options: &ReadOptions, axis: Option<i8>) -> Result<(Operand, Remarks)> {
        let (mut operand, mut remarks) = self.parse_any(options, true)?;
        match (operand.matrix, axis) {
            (Some(Matrix { rows: 1, .. } | Matrix { columns: 1, .. }), None) => operand.matrix = None,
            (Some(matrix), None | Some(1 | -1)) => {
                let note = format!(
                    "{}: took each of its {} rows as a polynomial; --axis 0 takes its columns",
                    operand.name, matrix.rows
                );
                remarks.notes.extend(axis.is_none().then_some(note));
                (operand.matrix, operand.is_transposed) = (Some(matrix.transposed()), true);
            }
            _ => {}
        }
        Ok((operand, remarks))
    }

    /// Reads each line of a text as an operand, but for blank lines and comments.
    pub fn parse_lines(self, options: &ReadOptions) -> Result<(Vec<Operand>, Remarks)> {
        let Content::Text(bytes, Origin::File) = self.content else {
            return Err(
                Error::bad_input("--factors takes a text file, with one polynomial on each line").at(&self.name)
            );
        };
        let (text, mut all, mut notes, mut room) =
            (text::decode(&self.name, bytes)?.text, Vec::new(), Vec::new(), options.room);
        for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()) {
            let place = format!("{}, line {number}", self.name);
            let (values, remarks) = crate::text::read_typed(line, &ReadOptions { room, ..*options })
                .map_err(|error| Error::from(error).at(&place))?;
            notes.extend(remarks.notes.iter().map(|(_, note)| format!("{place}: {note}")));
            let (variable, descending) = (remarks.variable, remarks.descending);
            let operand = Operand { variable, descending, ..Operand::new(place, Data::of(values), options) };
            room = room.saturating_sub(operand.bytes());
            progress::report((line.as_ptr().addr() - text.as_ptr().addr()) as f64 / text.len() as f64);
            all.push(operand);
        }
        Ok((all, Remarks { notes, ..Remarks::default() }))
    }

    /// Like [`Self::parse_factors`], for a transform, whose sequences are the columns by default.
    pub fn parse_batch(self, options: &ReadOptions, axis: Option<i8>) -> Result<(Operand, Remarks)> {
        let (mut operand, mut remarks) = self.parse_any(options, true)?;
        match (operand.matrix, axis) {
            (None, Some(1 | -2)) => {
                return Err(Error::bad_input("this has only the axis 0; leave out --axis").at(&operand.name));
            }
            (Some(matrix), Some(1 | -1)) => (operand.matrix, operand.is_transposed) = (Some(matrix.transposed()), true),
            (Some(Matrix { rows: 1, columns: 2.., .. }), None) => {
                let advice = "several rows would be transformed by columns, as --axis 0 does; --axis 1 goes by rows";
                remarks.notes.push(format!("{}: took its one row as the sequence; {advice}", operand.name));
                operand.matrix = None;
            }
            _ => {}
        }
        Ok((operand, remarks))
    }

    fn parse_any(self, options: &ReadOptions, allows_matrix: bool) -> Result<(Operand, Remarks)> {
        let last_axis = self.last_axis;
        let (mut operand, remarks) = self.parse_array(options)?;
        let shape = last_axis.map_or(Ok(operand.shape()), |last_axis| last_axis.join(&mut operand))?;
        operand.matrix = shape.matrix(allows_matrix).map_err(|error| error.at(&operand.name))?;
        Ok((operand, remarks))
    }

    /// The same for an array of any shape.
    pub fn parse_array(self, options: &ReadOptions) -> Result<(Operand, Remarks)> {
        let Self { name, content, .. } = self;
        match content {
            Content::Text(bytes, origin) => {
                let reader = Reader::new(origin, Values::default(), text::read_lines);
                let (values, mut remarks) = text::read(&name, bytes, options, reader)?;
                let (variable, descending) = (remarks.variable.take(), remarks.descending);
                let operand = Operand::new(name, Data::of(values), options);
                Ok((Operand { variable, descending, inline: origin == Origin::Inline, ..operand }, remarks))
            }
            Content::Npy(storage) => {
                let array = Array::open(storage, options.want == Want::Integer).map_err(|error| error.at(&name))?;
                Ok((Operand::new(name, Data::Npy(array), options), Remarks::default()))
            }
        }
    }

    /// Reads integers as their digits, with no change of base.
    pub fn parse_digits(self, radix: Radix, options: &ReadOptions) -> Result<(Digits, Remarks)> {
        let mut digits = Digits::new(radix);
        if let Content::Text(bytes, origin) = self.content {
            return text::read(&self.name, bytes, options, Reader::new(origin, digits, |_| None));
        }
        for value in self.parse(options)?.0.to_vec::<BigInt>(false)? {
            digits.push(value.sign() == Sign::Minus, value.magnitude().to_str_radix(radix as u32).bytes());
        }
        Ok((digits, Remarks::default()))
    }
}

/// What is beyond `room` is only counted, so that the refusal can say how much there is.
fn read_rest(name: &str, source: &mut dyn Read, mut bytes: Vec<u8>, room: u64) -> Result<Vec<u8>> {
    /// A stream may never end.
    const MOST_COUNTED: u64 = 16 << 30;
    let failed = |error| Error::reading(name, &error);
    source.take(room).read_to_end(&mut bytes).map_err(failed)?;
    if (bytes.len() as u64) < room {
        return Ok(bytes);
    }
    let more = io::copy(&mut source.take(MOST_COUNTED), &mut io::sink()).map_err(failed)?;
    Err(Error::over_budget_in_reading(room + more))
}

/// Whether an argument that names no file was meant to: it has an extension, or starts as only a path can.
fn resembles_path(argument: &str) -> bool {
    let extension = argument.rsplit_once('.').map_or("", |(_, extension)| extension);
    (extension.len() > 1 && extension.bytes().all(|byte| byte.is_ascii_alphabetic()))
        || ["/", "./", "../", "~"].iter().any(|start| argument.starts_with(start))
}
