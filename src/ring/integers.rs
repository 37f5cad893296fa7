//! Machine integers, which are their own words unless they are narrower than one.

use super::{Coefficient, Element, Integer, ResidueWork, Rules, Source, Whole};
use crate::arith::Words;
use crate::engine::split::{self, Stream};
use crate::engine::{Job, integers};
use crate::plan::{Shape, Target};
use crate::{Error, Result, memory};
use bytemuck::{Pod, cast_slice, cast_slice_mut};

trait Machine: Whole + Pod + TryFrom<Self::Stored> {
    /// This type, or a word that holds it.
    type Stored: Pod + From<Self>;
    const SIGNED: bool;
    const WIDTH: usize = size_of::<Self::Stored>() / 4;
    const IS_NARROW: bool = size_of::<Self>() < 4;

    fn words(data: &[u32]) -> Words<'_> {
        Words { data, width: Self::WIDTH, signed: Self::SIGNED }
    }

    fn target(rules: &Rules) -> Target {
        Target {
            modulus: rules.modulus,
            prime: rules.prime,
            width: Self::WIDTH,
            signed: Self::SIGNED,
            type_name: Self::NAME,
        }
    }

    /// `words` need not be aligned for this type.
    fn to_words(values: &[Self], words: &mut [u32]) {
        if Self::IS_NARROW {
            cast_slice_mut::<_, Self::Stored>(words).iter_mut().zip(values).for_each(|(to, &from)| *to = from.into());
        } else {
            words.copy_from_slice(cast_slice(values));
        }
    }

    /// `first` is the index of the first of these in the result.
    fn from_words(words: &[u32], first: usize, values: &mut [Self]) -> Result<()> {
        if !Self::IS_NARROW {
            cast_slice_mut(values).copy_from_slice(words);
            return Ok(());
        }
        (first..).zip(values).zip(cast_slice::<_, Self::Stored>(words)).try_for_each(|((index, to), &from)| {
            *to = from.try_into().map_err(|_| Error::Overflow { index, type_name: Self::NAME })?;
            Ok(())
        })
    }
}

fn multiply<T: Machine>(mut job: Job, rules: &Rules, shape: Shape, [a, b]: [&[T]; 2], out: &mut [T]) -> Result<()> {
    if !T::IS_NARROW {
        let operands = [a, b].map(|values| T::words(cast_slice(values)));
        return integers::multiply(job, shape, operands, &T::target(rules), cast_slice_mut(out));
    }
    let mut widen = |values: &[T]| {
        job.buffer(values.len(), 1).map(|mut words| {
            T::to_words(values, &mut words);
            words
        })
    };
    let (wide_a, wide_b) = (widen(a)?, if std::ptr::eq(a, b) { None } else { Some(widen(b)?) });
    let operands = [T::words(&wide_a), T::words(wide_b.as_ref().unwrap_or(&wide_a))];
    let mut product = job.buffer(out.len(), 1)?;
    match integers::multiply(job, shape, operands, &T::target(rules), &mut product) {
        // The terms before one that overflows a word are sound, and one of them may overflow this type.
        Err(error @ Error::Overflow { index, .. }) => T::from_words(&product[..index], 0, out).and(Err(error)),
        outcome => outcome.and_then(|()| T::from_words(&product, 0, out)),
    }
}

fn as_residues<T: Machine>(
    mut job: Job,
    rules: &Rules,
    [a, b]: [&[T]; 2],
    out: &mut [T],
    work: &ResidueWork,
) -> Result<()> {
    if !T::IS_NARROW {
        return work(job, [a, b].map(|values| T::words(cast_slice(values))), &T::target(rules), cast_slice_mut(out));
    }
    let (mut wide_a, mut wide_b) = (job.buffer(a.len(), 1)?, job.buffer(b.len(), 1)?);
    T::to_words(a, &mut wide_a);
    T::to_words(b, &mut wide_b);
    let mut residues = job.buffer(out.len(), 1)?;
    work(job, [T::words(&wide_a), T::words(&wide_b)], &T::target(rules), &mut residues)?;
    T::from_words(&residues, 0, out)
}

fn multiply_split<T: Machine>(
    job: Job,
    rules: &Rules,
    shape: Shape,
    (a, b): (&dyn Source<T>, Option<&dyn Source<T>>),
    write: &mut dyn FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let [read_a, read_b] = [a, b.unwrap_or(a)].map(|source| {
        move |start: usize, words: &mut [u32]| {
            let mut values = vec![T::zero(); words.len() / T::WIDTH];
            source.read(start, &mut values)?;
            T::to_words(&values, words);
            Ok(())
        }
    });
    let stream = |len, read| Stream { len, width: T::WIDTH, signed: T::SIGNED, read };
    let streams = (stream(shape.a_len, &read_a), b.map(|_| stream(shape.b_len, &read_b)));
    let (mut written, mut values) = (0, Vec::new());
    job.on_device(shape.out_len(), |device| {
        split::integers(job, device, shape, streams, &T::target(rules), &mut |words| {
            values.resize(words.len() / T::WIDTH, T::zero());
            T::from_words(words, written, &mut values)?;
            written += values.len();
            write(&values)
        })
    })
}

macro_rules! machine_integers {
    ($($name:ident as $stored:ident),*) => {$(
        impl Coefficient for $name {}
        impl Integer for $name {}

        impl Machine for $name {
            type Stored = $stored;
            const SIGNED: bool = $name::MIN != 0;
        }

        impl Whole for $name {
            const NAME: &str = stringify!($name);
            const MAX_RESIDUE: u64 = if $name::BITS > 64 { u64::MAX } else { $name::MAX as u64 };
        }

        impl Element for $name {
            fn zeros(len: usize) -> Result<Vec<Self>> {
                memory::zeros(len)
            }

            fn multiply(job: Job, rules: &Rules, shape: Shape, operands: [&[Self]; 2], out: &mut [Self]) -> Result<()> {
                multiply(job, rules, shape, operands, out)
            }

            fn as_residues(job: Job, rules: &Rules, x: [&[Self]; 2], out: &mut [Self], work: &ResidueWork) -> Result<()> {
                as_residues(job, rules, x, out, work)
            }

            fn multiply_split(
                job: Job,
                rules: &Rules,
                shape: Shape,
                operands: (&dyn Source<Self>, Option<&dyn Source<Self>>),
                write: &mut dyn FnMut(&[Self]) -> Result<()>,
            ) -> Result<()> {
                multiply_split(job, rules, shape, operands, write)
            }
        }
    )*};
}
machine_integers!(i8 as i32, i16 as i32, i32 as i32, i64 as i64, i128 as i128);
machine_integers!(u8 as u32, u16 as u32, u32 as u32, u64 as u64, u128 as u128);
