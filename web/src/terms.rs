//! The coefficient types, and their conversion to and from JavaScript values.

use js_sys::Uint8Array;
use polymul::{BigInt, BigUint, Coefficient, Complex, Engine, Error, Integer, Result, Ring, U256};
use wasm_bindgen::{JsCast, JsValue};

pub trait Term: Coefficient {
    fn ring(engine: &Engine, modulus: Option<BigUint>) -> Result<Ring<Self>>;
    fn read(operand: &JsValue) -> Result<Vec<Self>>;
    fn write(terms: &[Self]) -> JsValue;
}

/// A number in decimal, or the name of a field.
pub fn modulus_of(text: Option<String>) -> Result<Option<BigUint>> {
    text.map(|text| text.parse().or_else(|_| polymul::field_modulus(&text))).transpose()
}

fn integer_ring<T: Integer>(engine: &Engine, modulus: Option<BigUint>) -> Result<Ring<T>> {
    modulus.map_or_else(|| Ok(engine.ring()), |modulus| engine.ring_mod_big(&modulus))
}

fn float_ring<T: Coefficient>(engine: &Engine, modulus: Option<BigUint>) -> Result<Ring<T>> {
    modulus.map_or_else(|| Ok(engine.ring()), |_| Err(Error::InvalidArgument("floats take no modulus".into())))
}

fn malformed() -> Error {
    Error::InvalidArgument("an operand is not of its stated type".into())
}

macro_rules! machine_terms {
    ($ring:ident: $($type:ty),*) => {$(
        impl Term for $type {
            fn ring(engine: &Engine, modulus: Option<BigUint>) -> Result<Ring<Self>> {
                $ring(engine, modulus)
            }

            fn read(operand: &JsValue) -> Result<Vec<Self>> {
                let is_whole = |bytes: &&Uint8Array| (bytes.length() as usize).is_multiple_of(size_of::<Self>());
                let bytes = operand.dyn_ref::<Uint8Array>().filter(is_whole).ok_or_else(malformed)?;
                let len = bytes.length() as usize / size_of::<Self>();
                let mut terms = bytemuck::try_zeroed_vec(len).map_err(|()| Error::TooLarge)?;
                bytes.copy_to(bytemuck::cast_slice_mut(&mut terms));
                Ok(terms)
            }

            fn write(terms: &[Self]) -> JsValue {
                Uint8Array::from(bytemuck::cast_slice::<_, u8>(terms)).into()
            }
        }
    )*};
}
machine_terms!(integer_ring: u32, u64, i64);
machine_terms!(float_ring: f32, f64, Complex<f32>, Complex<f64>);

impl Term for BigInt {
    fn ring(engine: &Engine, modulus: Option<BigUint>) -> Result<Ring<Self>> {
        integer_ring(engine, modulus)
    }

    fn read(operand: &JsValue) -> Result<Vec<Self>> {
        let text = operand.as_string().ok_or_else(malformed)?;
        text.split_terminator(',').map(|hex| Self::parse_bytes(hex.as_bytes(), 16).ok_or_else(malformed)).collect()
    }

    fn write(terms: &[Self]) -> JsValue {
        Vec::from_iter(terms.iter().map(|term| term.to_str_radix(16))).join(",").into()
    }
}

/// Only for residues on a device.
impl Term for U256 {
    fn ring(engine: &Engine, modulus: Option<BigUint>) -> Result<Ring<Self>> {
        integer_ring(engine, modulus)
    }

    fn read(operand: &JsValue) -> Result<Vec<Self>> {
        BigInt::read(operand)?.iter().map(|term| Self::try_from(term).map_err(|_| malformed())).collect()
    }

    fn write(terms: &[Self]) -> JsValue {
        BigInt::write(&Vec::from_iter(terms.iter().map(|&term| term.into())))
    }
}
