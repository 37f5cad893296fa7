//! Arrays that stay on the device.

use std::any::Any;
use std::pin::Pin;
use std::rc::Rc;

use js_sys::Promise;
use polymul::{BigInt, BigUint, DeviceCoefficient, Engine, Error, Order, Part, Result, Transform, U256};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use crate::errors::{choose, thrown};
use crate::terms::{Term, modulus_of};

enum Step<'a> {
    /// Named as in JavaScript, with a second array.
    Paired(&'a str, &'a dyn Held),
    Multiply(&'a dyn Held, Part),
    Part(Part),
    Slice {
        axis: usize,
        range: std::ops::Range<usize>,
        step: isize,
    },
    Reshape(&'a [usize]),
    Transform(Transform),
    /// Named as in JavaScript, with numbers and an axis.
    WithNumbers(&'a str, &'a JsValue, usize),
}

/// A `polymul::Resident` of some type.
trait Held: Any {
    fn shape(&self) -> Vec<usize>;
    fn apply(&self, step: Step) -> Result<Rc<dyn Held>>;
    /// Awaits the checks, and gives the terms if they are wanted.
    fn settle(self: Rc<Self>, reads: bool) -> Pin<Box<dyn Future<Output = Result<JsValue>>>>;
}

struct Typed<T: DeviceCoefficient> {
    array: polymul::Resident<T>,
    modulus: Option<BigUint>,
}

/// Integers come as `bigint`s of any sign and size, which no word would hold rightly.
fn residues<T: bytemuck::Pod>(integers: &JsValue, modulus: &BigUint) -> Result<Vec<T>> {
    let modulus = BigInt::from(modulus.clone());
    let reduce = |integer: BigInt| {
        let residue = U256::try_from(&((integer % &modulus + &modulus) % &modulus)).ok()?;
        bytemuck::bytes_of(&residue).get(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
    };
    BigInt::read(integers)?.into_iter().map(|integer| reduce(integer).ok_or(Error::TooLarge)).collect()
}

impl<T: DeviceCoefficient + Term> Held for Typed<T> {
    fn shape(&self) -> Vec<usize> {
        self.array.shape()
    }

    fn apply(&self, step: Step) -> Result<Rc<dyn Held>> {
        let same_type = |other: &dyn Held| {
            let other = (other as &dyn Any).downcast_ref::<Self>().map(|other| other.array.clone());
            other.ok_or_else(|| Error::InvalidArgument("the arrays have different types".into()))
        };
        let own = &self.array;
        let array = match step {
            Step::Paired("add", other) => own.add(&same_type(other)?),
            Step::Paired("sub", other) => own.sub(&same_type(other)?),
            Step::Paired(_, other) => own.pointwise(&same_type(other)?),
            Step::Multiply(other, part) => own.multiply_part(&same_type(other)?, part),
            Step::Part(part) => own.part(part),
            Step::Slice { axis, range, step } => own.slice(axis, range, step),
            Step::Reshape(shape) => own.reshape(shape),
            Step::Transform(transform) => own.transform(&transform),
            Step::WithNumbers(name, numbers, axis) => {
                let numbers =
                    self.modulus.as_ref().map_or_else(|| T::read(numbers), |prime| residues(numbers, prime))?;
                match (name, &numbers[..]) {
                    ("combine", weights) => own.combine(weights, axis),
                    ("evaluate", points) => own.evaluate(points, axis),
                    ("scale", &[factor]) => own.scale(factor),
                    ("scale", _) => Err(Error::InvalidArgument("the factor must be one number".into())),
                    _ => own.batch_inverse(),
                }
            }
        }?;
        Ok(Rc::new(Self { array, modulus: self.modulus.clone() }))
    }

    fn settle(self: Rc<Self>, reads: bool) -> Pin<Box<dyn Future<Output = Result<JsValue>>>> {
        Box::pin(async move {
            match reads {
                true => self.array.to_vec_async().await.map(|terms| T::write(&terms)),
                false => self.array.check_async().await.map(|()| JsValue::UNDEFINED),
            }
        })
    }
}

#[wasm_bindgen]
pub struct Array(Rc<dyn Held>);

impl Array {
    pub async fn upload<T: DeviceCoefficient + Term>(
        engine: &Engine,
        terms: &JsValue,
        modulus: Option<String>,
    ) -> Result<Self> {
        let modulus = modulus_of(modulus)?;
        let ring = T::ring(engine, modulus.clone())?;
        let terms = match &modulus {
            Some(prime) if terms.is_string() => residues(terms, prime),
            None if terms.is_string() => {
                Err(Error::InvalidArgument("integers stay on the device only modulo an odd prime".into()))
            }
            _ => T::read(terms),
        }?;
        Ok(Self(Rc::new(Typed { array: ring.upload_async(&terms).await?, modulus })))
    }

    fn apply(&self, step: Step) -> Result<Self, JsValue> {
        self.0.apply(step).map(Self).map_err(thrown)
    }
}

fn part_named(name: &str, len: usize) -> Part {
    match name {
        "cyclic" => Part::Cyclic(len),
        "negacyclic" => Part::Negacyclic(len),
        _ => Part::Whole,
    }
}

#[wasm_bindgen]
impl Array {
    pub fn shape(&self) -> Vec<usize> {
        self.0.shape()
    }

    pub fn pair(&self, name: &str, other: &Self) -> Result<Self, JsValue> {
        self.apply(Step::Paired(name, &*other.0))
    }

    pub fn multiply(&self, other: &Self, part: &str, len: usize) -> Result<Self, JsValue> {
        self.apply(Step::Multiply(&*other.0, part_named(part, len)))
    }

    pub fn part(&self, part: &str, len: usize) -> Result<Self, JsValue> {
        self.apply(Step::Part(part_named(part, len)))
    }

    pub fn slice(&self, axis: usize, start: usize, end: usize, step: isize) -> Result<Self, JsValue> {
        self.apply(Step::Slice { axis, range: start..end, step })
    }

    pub fn reshape(&self, shape: &[usize]) -> Result<Self, JsValue> {
        self.apply(Step::Reshape(shape))
    }

    pub fn with_numbers(&self, name: &str, numbers: &JsValue, axis: usize) -> Result<Self, JsValue> {
        self.apply(Step::WithNumbers(name, numbers, axis))
    }

    /// `points` holds the root and the coset, in decimal. An empty one is the default.
    pub fn transform(
        &self,
        name: &str,
        factor: usize,
        axis: usize,
        points: Vec<String>,
        order: &str,
    ) -> Result<Self, JsValue> {
        let mut transform = match name {
            "fft" => Transform::forward(),
            "ifft" => Transform::inverse(),
            _ => Transform::extend(factor),
        };
        transform = transform.axis(axis).order(choose("order", order, Order::NAMES)?);
        let point = |index: usize| points.get(index).and_then(|text| text.parse::<BigInt>().ok());
        transform = point(0).into_iter().fold(transform, Transform::root);
        self.apply(Step::Transform(point(1).into_iter().fold(transform, Transform::coset)))
    }

    pub fn settle(&self, reads: bool) -> Promise {
        let settling = self.0.clone().settle(reads);
        future_to_promise(async move { settling.await.map_err(thrown) })
    }
}
