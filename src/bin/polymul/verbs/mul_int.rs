//! `mul-int`: products of big integers, with no change of base.
//!
//! A number's digits are cut into groups, which become the coefficients of a polynomial. Multiplying two such
//! polynomials and propagating the carries gives the product of the numbers.

use std::collections::BTreeMap;
use std::ops::Range;

use polymul::Engine;

use crate::args::MulIntArgs;
use crate::meter;
use crate::operands::{Held, read_all};
use crate::session::Session;
use polymul::files::{Digits, Error, Format, Output, Radix, Result, Want};

/// Digits in a coefficient. Products stay below 2^100, which leaves 28 bits of a u128 for their sum.
const DECIMAL_GROUP: usize = 15;
const HEX_GROUP: usize = 12;
const HEX_DIGITS_PER_LIMB: usize = 16;
/// Lines with fewer digits than this, in both numbers together, are multiplied in batches.
const BATCHED_DIGITS: usize = 1 << 16;
/// About as many coefficients as go into one batch.
const BATCH_TERMS: usize = 1 << 20;
/// Bytes for each digit of the factors: the digit, its share of two coefficients, and the product and its text.
const HELD_PER_DIGIT: u64 = 6;
/// Bytes of output gathered for one write.
const WRITE_BYTES: usize = 1 << 16;

pub fn run(flags: &MulIntArgs) -> Result<()> {
    let path = flags.output.as_deref();
    if Format::of(path)? == Format::Npy {
        return Err(Error::bad_input("mul-int writes text, since .npy has no type for big integers"));
    }
    let mut output = Output::create(path)?;
    let mut session = Session::start(&flags.engine, Some(&output))?;
    Format::note(path).into_iter().for_each(|note| session.note(note));
    multiply(flags, &mut session, &mut output).map_err(|error| session.budget.explain(error))?;
    output.commit()?;
    session.finish("int");
    Ok(())
}

fn multiply(flags: &MulIntArgs, session: &mut Session, output: &mut Output) -> Result<()> {
    let arguments = &[flags.a.clone(), flags.b.clone()];
    let radix = if flags.hex { Radix::Hex } else { Radix::Decimal };
    let operands = read_all(arguments, &flags.layout, (Want::Integer, None), &|_| None, session, |input, options| {
        input.parse_digits(radix, options)
    })?;
    let (a, b) = (&*operands[0], &*operands[1]);
    if a.count() != b.count() {
        let (n, m) = (a.count(), b.count());
        return Err(Error::bad_input(format!(
            "the operands hold {n} and {m} integers, but each line needs its partner"
        )));
    }

    session.hold((a.held_bytes() + b.held_bytes()) * HELD_PER_DIGIT)?;
    let mut products = Products { a, b, radix, digits: Vec::new(), places: vec![0..0; a.count()] };
    session.compute(|engine| products.compute(engine))?;
    session.check_inputs()?;
    session.begin_writing(output);
    meter::enter(Some("writing"));
    products.write(output)
}

struct Products<'a> {
    a: &'a Digits,
    b: &'a Digits,
    radix: Radix,
    /// Each product's digits, least significant first, in the order that they were computed.
    digits: Vec<u8>,
    /// Where each line's digits are.
    places: Vec<Range<usize>>,
}

/// The values of the digits in groups of `size`, least significant first.
fn groups(digits: &[u8], size: usize, radix: Radix) -> impl Iterator<Item = u64> {
    // A letter has bit 6 set, and its low four bits count from 1.
    let value = |digit: u8| u64::from((digit & 0xf) + 9 * (digit >> 6));
    digits.rchunks(size).map(move |group| group.iter().fold(0, |sum, &digit| sum * radix as u64 + value(digit)))
}

impl Products<'_> {
    fn compute(&mut self, engine: &Engine) -> Result<()> {
        // One call for each short line would leave a GPU idle, so lines of like size are padded to match.
        let mut by_size: BTreeMap<[usize; 2], Vec<usize>> = BTreeMap::new();
        for line in 0..self.a.count() {
            let lens = [self.a, self.b].map(|side| side.magnitude(line).len());
            if lens[0] + lens[1] < BATCHED_DIGITS {
                let size = lens.map(|len| len.div_ceil(self.group()).next_power_of_two());
                by_size.entry(size).or_default().push(line);
            } else if self.radix == Radix::Hex {
                self.multiply_limbs(engine, line)?;
            } else {
                self.multiply_batch(engine, &[line])?;
            }
        }
        for ([n, m], lines) in by_size {
            lines.chunks(BATCH_TERMS.div_ceil(n + m)).try_for_each(|batch| self.multiply_batch(engine, batch))?;
        }
        Ok(())
    }

    fn group(&self) -> usize {
        if self.radix == Radix::Hex { HEX_GROUP } else { DECIMAL_GROUP }
    }

    fn multiply_limbs(&mut self, engine: &Engine, line: usize) -> Result<()> {
        let [a, b]: [Vec<u64>; 2] =
            [self.a, self.b].map(|side| groups(side.magnitude(line), HEX_DIGITS_PER_LIMB, Radix::Hex).collect());
        let start = self.digits.len();
        for limb in engine.multiply_limbs(&a, if a == b { &a } else { &b })? {
            self.push_group::<16, HEX_DIGITS_PER_LIMB>(limb);
        }
        self.end_line(line, start);
        Ok(())
    }

    fn multiply_batch(&mut self, engine: &Engine, lines: &[usize]) -> Result<()> {
        let [a, b] = [self.a, self.b].map(|side| {
            let terms = lines.iter().map(|&line| side.magnitude(line).len().div_ceil(self.group())).max().unwrap_or(1);
            let mut coefficients = Vec::with_capacity(terms * lines.len());
            for (index, &line) in lines.iter().enumerate() {
                coefficients.extend(groups(side.magnitude(line), self.group(), self.radix).map(u128::from));
                coefficients.resize((index + 1) * terms, 0);
            }
            coefficients
        });
        let b = if a == b { &a } else { &b };
        let products = engine.ring::<u128>().product(&a[..], &b[..]).batch(lines.len()).compute()?;
        for (&line, product) in lines.iter().zip(products.chunks(products.len() / lines.len())) {
            let start = self.digits.len();
            match self.radix {
                Radix::Decimal => self.push_carried::<10, DECIMAL_GROUP>(product),
                Radix::Hex => self.push_carried::<16, HEX_GROUP>(product),
            }
            self.end_line(line, start);
        }
        Ok(())
    }

    fn push_carried<const RADIX: u64, const GROUP: usize>(&mut self, coefficients: &[u128]) {
        let base = u128::from(RADIX.pow(GROUP as u32));
        // Split before adding, so that no sum can overflow.
        let mut carry = 0;
        for &coefficient in coefficients {
            let sum = coefficient % base + carry;
            self.push_group::<RADIX, GROUP>((sum % base) as u64);
            carry = coefficient / base + sum / base;
        }
        // Numbers of n and m groups have a product of at most n + m.
        self.push_group::<RADIX, GROUP>(carry as u64);
    }

    fn push_group<const RADIX: u64, const GROUP: usize>(&mut self, mut value: u64) {
        self.digits.extend(std::array::from_fn::<u8, GROUP, _>(|_| {
            let digit = value % RADIX;
            value /= RADIX;
            b"0123456789abcdef"[digit as usize]
        }));
    }

    /// Drops the leading zeros, which leaves no digits at all of a zero.
    fn end_line(&mut self, line: usize, start: usize) {
        let len = self.digits[start..].iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
        self.digits.truncate(start + len);
        self.places[line] = start..start + len;
    }

    fn write(&self, output: &mut Output) -> Result<()> {
        let mut text = Vec::new();
        for (line, place) in self.places.iter().enumerate() {
            if place.is_empty() {
                text.push(b'0');
            } else if self.a.is_negative(line) != self.b.is_negative(line) {
                text.push(b'-');
            }
            text.extend(self.digits[place.clone()].iter().rev());
            text.push(b'\n');
            if text.len() >= WRITE_BYTES {
                output.write(&text)?;
                text.clear();
            }
        }
        output.write(&text)
    }
}
