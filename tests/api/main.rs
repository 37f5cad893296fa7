//! The tests that need only the public API, in one program so that they link once.

#[path = "../support/mod.rs"]
mod support;

mod algebra;
mod budget;
mod fields;
mod floats;
mod modular_algebra;
mod products;
mod rationals;
mod series;
mod sharing;
mod transforms;

use polymul::Complex;

/// A real or complex float.
pub trait Sample: Copy {
    fn to_complex(self) -> Complex<f64>;
    /// Rounds to this type; a real type drops the imaginary part.
    fn from_complex(value: Complex<f64>) -> Self;
}

macro_rules! samples {
    ($($real:ty),*) => {$(
        impl Sample for $real {
            fn to_complex(self) -> Complex<f64> {
                f64::from(self).into()
            }
            fn from_complex(value: Complex<f64>) -> Self {
                value.re as $real
            }
        }

        impl Sample for Complex<$real> {
            fn to_complex(self) -> Complex<f64> {
                Complex::new(self.re.into(), self.im.into())
            }
            fn from_complex(value: Complex<f64>) -> Self {
                Self::new(value.re as $real, value.im as $real)
            }
        }
    )*};
}
samples!(f32, f64);

/// From outside, small products of floats are exact on a GPU.
fn for_shaders(builder: polymul::EngineBuilder) -> polymul::EngineBuilder {
    builder
}
