//! The float types, as one trait.

use polymul::Complex;

/// A real or complex float.
pub trait Sample: Copy {
    /// Floats in one value: 1 or 2.
    const PARTS: usize;
    fn to_complex(self) -> Complex<f64>;
    /// Rounds to this type; a real type drops the imaginary part.
    fn from_complex(value: Complex<f64>) -> Self;
}

macro_rules! samples {
    ($($real:ty),*) => {$(
        impl Sample for $real {
            const PARTS: usize = 1;
            fn to_complex(self) -> Complex<f64> {
                f64::from(self).into()
            }
            fn from_complex(value: Complex<f64>) -> Self {
                value.re as $real
            }
        }

        impl Sample for Complex<$real> {
            const PARTS: usize = 2;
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
