//! Primitive integer types. Those of 32 bits or more are used directly as words, and narrower ones are widened.

use super::element::{Sink, Sources, WordWork};
use super::field_element::{FieldElement, Residue, no_field};
use super::rings::product_in;
use super::{Element, Factors, Rules, U256, Whole, extension, wide};
use crate::error::Error;
use crate::execution::split::{self, Cluster, Stream, Streams};
use crate::execution::{self, Job, Load, Pair, Request};
use crate::lanes::Words;
use crate::lean::MapBoth;
use crate::plan::{Shape, Target};
use crate::runtime::memory::{self, Buffer};
use crate::runtime::pending::{Pending, ready};
use crate::stop::{Result, Stop};
use bytemuck::{Pod, cast_slice, cast_slice_mut, try_cast_slice, try_cast_slice_mut};

trait Machine: Element + Pod + TryFrom<Self::Stored> {
    const TYPE: &str;
    /// This type, or a word that holds it.
    type Stored: Pod + From<Self>;
    const SIGNED: bool;
    const WIDTH: usize = size_of::<Self::Stored>() / 4;
    const IS_NARROW: bool = size_of::<Self>() < 4;

    /// Whether it has no arithmetic outside an extension field.
    const NEEDS_FIELD: bool = false;

    fn words(data: &[u32]) -> Words<'_> {
        Words::new(data, Self::WIDTH, Self::SIGNED)
    }

    fn target(rules: &Rules) -> Target {
        Target {
            unit: None,
            signed: Self::SIGNED,
            type_name: Self::TYPE,
            ..Target::residues(rules.modulus, rules.prime, Self::WIDTH)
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
            *to = from.try_into().map_err(|_| Error::Overflow { index, type_name: Self::TYPE })?;
            Ok(())
        })
    }
}

/// The operands of a narrow type as words, and room for the result.
struct Widened<'a> {
    operands: Pair<Buffer<'a, u32>>,
    result: Buffer<'a, u32>,
}

impl<'a> Widened<'a> {
    fn new<T: Machine>(job: &mut Job<'a>, [a, b]: [&[T]; 2], results: usize) -> Result<Self> {
        let mut widen = |values: &[T]| {
            let mut words = job.buffer(values.len(), 1)?;
            T::to_words(values, &mut words);
            Ok::<_, Stop>(words)
        };
        let operands = Pair(widen(a)?, if std::ptr::eq(a, b) { None } else { Some(widen(b)?) });
        Ok(Self { operands, result: job.buffer(results, 1)? })
    }

    fn narrow<T: Machine>(&self, outcome: Result<()>, out: &mut [T]) -> Result<()> {
        match outcome {
            // The terms before one that overflows a word are sound, and one of them may overflow this type.
            Err(error @ Stop::Failed(Error::Overflow { index, .. })) => {
                T::from_words(&self.result[..index], 0, out).and(Err(error))
            }
            outcome => outcome.and_then(|()| T::from_words(&self.result, 0, out)),
        }
    }
}

fn as_words<T: Machine>(mut job: Job, rules: &Rules, [a, b]: [&[T]; 2], out: &mut [T], work: &WordWork) -> Result<()> {
    if !T::IS_NARROW {
        return work(job, [T::words(cast_slice(a)), T::words(cast_slice(b))], &T::target(rules), cast_slice_mut(out));
    }
    let mut wide = Widened::new(&mut job, [a, b], out.len())?;
    let outcome =
        work(job, wide.operands.both().map_both(|words| T::words(words)), &T::target(rules), &mut wide.result);
    wide.narrow(outcome, out)
}

/// One future serves every type.
fn of_words<'a>(
    job: Job<'a>,
    (rules, shape): (&'a Rules, Shape),
    operands: [Words<'a>; 2],
    target: Target,
    out: &'a mut [u32],
) -> Pending<'a> {
    Box::pin(async move { product_in(job, rules, Request { shape, operands, target: &target }, out).await })
}

async fn multiply_narrow<T: Machine>(mut job: Job<'_>, factors: &Factors<'_, [T]>, out: &mut [T]) -> Result<()> {
    let mut wide = Widened::new(&mut job, factors.operands, out.len())?;
    let operands = wide.operands.both().map_both(|words| T::words(words));
    let outcome =
        of_words(job, (factors.rules, factors.shape), operands, T::target(factors.rules), &mut wide.result).await;
    wide.narrow(outcome, out)
}

fn multiply_split<T: Machine>(
    job: Job,
    cluster: Option<&dyn Cluster>,
    factors: &Sources<T>,
    write: &mut Sink<T>,
) -> Result<()> {
    let (shape, modulus) = (factors.shape, factors.rules.wide.as_deref());
    let target = &modulus.map_or_else(|| T::target(factors.rules), |_| wide::integers([T::WIDTH; 2]));
    let [read_a, read_b] = factors.operands.map_both(|source| {
        move |start: usize, words: &mut [u32]| {
            if let (false, Ok(values)) = (T::IS_NARROW, try_cast_slice_mut(words)) {
                values.fill(T::zero());
                return Ok(source.read(start, values)?);
            }
            let mut values = vec![T::zero(); words.len() / T::WIDTH];
            source.read(start, &mut values)?;
            T::to_words(&values, words);
            Ok(())
        }
    });
    let stream = |len, read| Stream { len, width: T::WIDTH, signed: T::SIGNED, read };
    let (a, b) = (stream(shape.a_len, &read_a), (!factors.is_square).then(|| stream(shape.b_len, &read_b)));
    let (mut written, mut values) = (0, Vec::new());
    let write = &mut |words: &[u32]| {
        if let (None, false, Ok(values)) = (modulus, T::IS_NARROW, try_cast_slice(words)) {
            return write(values);
        }
        values.resize(words.len() / target.width, T::zero());
        match modulus {
            Some(modulus) => wide::reduce(modulus, target.words(words), T::WIDTH, cast_slice_mut(&mut values)),
            None => T::from_words(words, written, &mut values)?,
        }
        written += values.len();
        write(&values)
    };
    let (streams, load) =
        (Streams { shape, a, b, target }, || Load::of_products(&shape, [T::WIDTH; 2], target).streamed());
    match (cluster, &factors.rules.field) {
        (Some(cluster), _) => {
            factors.rules.refuse_field("a product across ranks").and_then(|()| cluster.multiply(job, streams, write))
        }
        (None, Some(field)) => extension::multiply_streams(job, field, streams, write),
        (None, None) => job.on_device(shape.out_total(), load, &mut |job| split::multiply_streams(job, streams, write)),
    }
}

/// For a [`Machine`], with any generic parameters in brackets.
macro_rules! element {
    ([$($parameters:tt)*] $type:ty) => {
        impl<$($parameters)*> Element for $type {
            fn zeros(len: usize) -> Result<Vec<Self>> {
                memory::zeros(len)
            }

            #[inline]
            fn refuse_rules(rules: &Rules) -> Result<()> {
                if Self::NEEDS_FIELD && rules.field.is_none() { Err(no_field()) } else { Ok(()) }
            }

            fn multiply<'a>(job: Job<'a>, factors: &'a Factors<[Self]>, out: &'a mut [Self]) -> Pending<'a> {
                let (rules, [a, b]) = (factors.rules, factors.operands);
                if Self::IS_NARROW {
                    return Box::pin(multiply_narrow(job, factors, out));
                } else if let Err(refusal) = Self::refuse_rules(rules) {
                    return ready(Err(refusal));
                }
                let operands = [<Self as Machine>::words(cast_slice(a)), <Self as Machine>::words(cast_slice(b))];
                of_words(job, (rules, factors.shape), operands, Self::target(rules), cast_slice_mut(out))
            }

            fn multiply_short(job: &Job, rules: &Rules, [a, b]: [&[Self]; 2], out: &mut [Self]) -> Option<Result<()>> {
                if Self::IS_NARROW || Self::NEEDS_FIELD || rules.wide.is_some() || rules.field.is_some() {
                    return None;
                }
                let (shape, operands) = (Shape::single(a.len(), b.len()), [a, b].map_both(|terms| <Self as Machine>::words(cast_slice(terms))));
                execution::multiply_short(job, &Request { shape, operands, target: &Self::target(rules) }, cast_slice_mut(out))
            }

            fn own_words<'a>(rules: &Rules, values: &'a mut [Self]) -> Option<(Target, &'a mut [u32])> {
                (!Self::IS_NARROW && rules.field.is_none()).then(|| (Self::target(rules), cast_slice_mut(values)))
            }

            fn as_words(job: Job, rules: &Rules, x: [&[Self]; 2], out: &mut [Self], work: &WordWork) -> Result<()> {
                Self::refuse_rules(rules).and_then(|()| as_words(job, rules, x, out, work))
            }

            fn multiply_split(job: Job, cluster: Option<&dyn Cluster>, factors: &Sources<Self>, write: &mut Sink<Self>) -> Result<()> {
                Self::refuse_rules(factors.rules).and_then(|()| multiply_split(job, cluster, factors, write))
            }
        }
    };
}

macro_rules! machine_integers {
    ($($name:ident as $stored:ident $signed:literal),*) => {$(
        impl Machine for $name {
            const TYPE: &str = stringify!($name);
            type Stored = $stored;
            const SIGNED: bool = $signed;
        }

        impl Whole for $name {
            const NAME: &str = Self::TYPE;
            const RESIDUE_BITS: u64 = 8 * size_of::<$name>() as u64 - $signed as u64;
        }

        element!([] $name);
    )*};
}
machine_integers!(i8 as i32 true, i16 as i32 true, i32 as i32 true, i64 as i64 true, i128 as i128 true);
machine_integers!(u8 as u32 false, u16 as u32 false, u32 as u32 false, u64 as u64 false, u128 as u128 false);
machine_integers!(U256 as U256 false);

impl<R: Residue, const D: usize> Machine for FieldElement<R, D> {
    const TYPE: &str = "FieldElement";
    type Stored = Self;
    const SIGNED: bool = false;
    const NEEDS_FIELD: bool = true;
}

element!([R: Residue, const D: usize] FieldElement<R, D>);
