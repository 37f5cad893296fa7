//! One operand, from a file, a pipe or the command line itself.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use num_bigint::{BigInt, Sign};
use polymul::text::{Origin, Values, convert, excerpt};

use super::npy::{self, Array, Matrix, Storage};
use super::text::{self, Remarks};
use super::{Digits, Element, Error, Kind, Radix, ReadOptions, Result, Want, Watched};

/// Values of an array decoded at a time: few enough to stay in the cache.
const BLOCK_TERMS: usize = 1 << 13;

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
}

impl Input {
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
        Ok(Self { name: excerpt(text), content: Content::Text(text.into(), Origin::Inline), file: None })
    }

    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Self {
        let content = match bytes.starts_with(npy::MAGIC) {
            true => Content::Npy(Storage::Memory(bytes)),
            false => Content::Text(bytes, Origin::File),
        };
        Self { name: name.into(), content, file: None }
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
        Ok(match file {
            Some(file) if is_array => {
                Self { name: name.into(), content: Content::Npy(Storage::File(file.clone())), file: Some(file) }
            }
            file => Self { file, ..Self::from_bytes(name, bytes) },
        })
    }

    /// Reads a list of numbers, a table's column, an expression or an array.
    pub fn parse(self, options: &ReadOptions) -> Result<(Operand, Remarks)> {
        self.parse_any(options, false)
    }

    /// The same, where an array may hold several sequences, which run along `axis`. They become the columns.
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
        let Self { name, content, .. } = self;
        let inline = matches!(content, Content::Text(_, Origin::Inline));
        let (data, mut remarks) = match content {
            Content::Text(bytes, origin) => {
                let (values, remarks) = text::read_values(&name, bytes, origin, options)?;
                (Data::Text(values), remarks)
            }
            Content::Npy(storage) => {
                let array = Array::open(storage, options.want == Want::Integer, allows_matrix)
                    .map_err(|error| error.at(&name))?;
                (Data::Npy(array), Remarks::default())
            }
        };
        Ok((
            Operand {
                name,
                matrix: if let Data::Npy(array) = &data { array.matrix } else { None },
                is_transposed: false,
                data,
                variable: remarks.variable.take(),
                descending: remarks.descending,
                inline,
                modulus: options.modulus.and_then(|modulus| modulus.narrow),
            },
            remarks,
        ))
    }

    /// Reads integers as their digits, with no change of base.
    pub fn parse_digits(self, radix: Radix, options: &ReadOptions) -> Result<(Digits, Remarks)> {
        if let Content::Text(bytes, origin) = self.content {
            return text::read_digits(&self.name, bytes, origin, radix, options);
        }
        let mut digits = Digits::new(radix);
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

/// Of a matrix that is stored by rows of `columns` values.
pub fn transposed<T: Clone>(values: &[T], columns: usize) -> Vec<T> {
    (0..columns).flat_map(|column| values.iter().skip(column).step_by(columns).cloned()).collect()
}

enum Data {
    Text(Values),
    Npy(Array),
}

pub struct Operand {
    name: String,
    data: Data,
    matrix: Option<Matrix>,
    /// Whether the columns of `matrix` are the rows of the file.
    pub is_transposed: bool,
    variable: Option<String>,
    /// Whether the values run from the highest degree down, if the text says.
    descending: Option<bool>,
    inline: bool,
    modulus: Option<u128>,
}

impl Operand {
    /// The variable, if this is an expression.
    pub fn variable(&self) -> Option<&str> {
        self.variable.as_deref()
    }

    pub fn is_inline(&self) -> bool {
        self.inline
    }

    pub fn is_npy(&self) -> bool {
        matches!(self.data, Data::Npy(_))
    }

    pub fn terms(&self) -> usize {
        match &self.data {
            Data::Text(values) => values.len(),
            Data::Npy(array) => array.len(),
        }
    }

    pub fn columns(&self) -> usize {
        self.matrix.map_or(1, |matrix| matrix.columns)
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> u64 {
        match &self.data {
            Data::Text(values) => values.bytes(),
            Data::Npy(array) => array.bytes(),
        }
    }

    /// The bits in a common multiple of the denominators, or nothing if they pass `most`.
    pub fn denominator_bits(&self, most: u64) -> Option<u64> {
        if let Data::Text(values) = &self.data { values.denominator_bits(most) } else { Some(0) }
    }

    pub fn kind(&self) -> Kind {
        match &self.data {
            Data::Text(values) => values.kind(),
            Data::Npy(array) => array.kind(),
        }
    }

    /// Whether this is an array of integers that f32 cannot hold.
    pub fn has_wide_integers(&self) -> bool {
        matches!(&self.data, Data::Npy(array) if array.has_wide_integers())
    }

    /// The least b with every value below 2^b in magnitude. Of an array, only those at these places are read.
    pub fn bits(&self, places: Range<usize>) -> Result<u64> {
        match &self.data {
            Data::Text(values) => Ok(values.bits()),
            Data::Npy(array) => places.clone().step_by(BLOCK_TERMS).try_fold(0, |bits, start| {
                let block = array.read(start..places.end.min(start + BLOCK_TERMS));
                Ok(block.map_err(|error| error.at(&self.name))?.bits().max(bits))
            }),
        }
    }

    /// Fills `out` with the values from `start` on, reduced by the modulus if there is one.
    ///
    /// With `descending`, a list is taken to run from the highest degree down, unless it says its own degrees.
    pub fn read<T: Element>(&self, start: usize, out: &mut [T], descending: bool) -> Result<()> {
        let reversed = self.descending.unwrap_or(descending);
        let start = if reversed { self.terms() - start - out.len() } else { start };
        let misfit_from = |first: usize| {
            move |(index, misfit)| {
                Error::bad_input(format!("{}, index {}: the value {misfit}", self.name, first + index))
            }
        };
        match &self.data {
            Data::Text(values) => convert(values, start, out, self.modulus).map_err(misfit_from(start))?,
            Data::Npy(array) => {
                for (first, block) in (start..).step_by(BLOCK_TERMS).zip(out.chunks_mut(BLOCK_TERMS)) {
                    let values = array.read(first..first + block.len()).map_err(|error| error.at(&self.name))?;
                    convert(&values, 0, block, self.modulus).map_err(misfit_from(first))?;
                }
            }
        }
        if reversed {
            out.reverse();
        }
        Ok(())
    }

    /// A matrix comes a row at a time.
    pub fn to_vec<T: Element>(&self, descending: bool) -> Result<Vec<T>> {
        let mut values = Vec::new();
        values.try_reserve_exact(self.terms()).map_err(|_| {
            let mebibytes = self.terms().saturating_mul(size_of::<T>()) >> 20;
            Error::Failed(format!("{} needs {mebibytes} MiB of memory, which is more than there is", self.name))
        })?;
        values.resize(self.terms(), T::default());
        self.read(0, &mut values, descending)?;
        if let Some(Matrix { columns, by_columns, .. }) = self.matrix.filter(|matrix| matrix.columns > 1) {
            if by_columns {
                values = transposed(&values, values.len() / columns);
            }
            // Only the rows run backwards.
            values.chunks_mut(columns).filter(|_| descending).for_each(<[T]>::reverse);
        }
        Ok(values)
    }
}
