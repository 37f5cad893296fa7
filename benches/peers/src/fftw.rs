//! Real products with FFTW's measured plans.

use polymul::Complex;
use std::ffi::{CString, c_char, c_int, c_uint, c_void};

type Plan = *mut c_void;
const MEASURE: c_uint = 0;
/// At least FFTW's widest SIMD alignment.
const ALIGNMENT: usize = 64;

/// The calls of one precision.
pub trait Precision: realfft::FftNum + bytemuck::Pod {
    /// Plans both directions for `len` real points, overwriting the arrays.
    fn plan(len: usize, threads: usize, reals: &mut [Self], points: &mut [Complex<Self>]) -> [Plan; 2];
    /// # Safety
    /// The arrays are as long and as aligned as those that the plan was made with.
    unsafe fn forward(plan: Plan, reals: *mut Self, points: *mut Complex<Self>);
    /// # Safety
    /// As for [`Self::forward`].
    unsafe fn inverse(plan: Plan, points: *mut Complex<Self>, reals: *mut Self);
}

macro_rules! precision {
    ($float:ty, $library:literal, $threads:literal, $prefix:literal) => {
        const _: () = {
            #[link(name = $threads)]
            #[link(name = $library)]
            unsafe extern "C" {
                #[link_name = concat!($prefix, "init_threads")]
                safe fn init_threads() -> c_int;
                #[link_name = concat!($prefix, "plan_with_nthreads")]
                safe fn plan_with_nthreads(threads: c_int);
                #[link_name = concat!($prefix, "import_wisdom_from_filename")]
                fn import_wisdom(path: *const c_char) -> c_int;
                #[link_name = concat!($prefix, "export_wisdom_to_filename")]
                fn export_wisdom(path: *const c_char) -> c_int;
                #[link_name = concat!($prefix, "plan_dft_r2c_1d")]
                fn plan_forward(len: c_int, reals: *mut $float, points: *mut Complex<$float>, flags: c_uint) -> Plan;
                #[link_name = concat!($prefix, "plan_dft_c2r_1d")]
                fn plan_inverse(len: c_int, points: *mut Complex<$float>, reals: *mut $float, flags: c_uint) -> Plan;
                #[link_name = concat!($prefix, "execute_dft_r2c")]
                fn execute_forward(plan: Plan, reals: *mut $float, points: *mut Complex<$float>);
                #[link_name = concat!($prefix, "execute_dft_c2r")]
                fn execute_inverse(plan: Plan, points: *mut Complex<$float>, reals: *mut $float);
            }

            impl Precision for $float {
                fn plan(len: usize, threads: usize, reals: &mut [Self], points: &mut [Complex<Self>]) -> [Plan; 2] {
                    assert!(reals.len() >= len && points.len() > len / 2 && init_threads() != 0);
                    plan_with_nthreads(threads as c_int);
                    // Measuring takes minutes, so its outcome is kept beside the program.
                    let path = std::env::current_exe().unwrap().with_extension(concat!($library, "-wisdom"));
                    let path = CString::new(path.into_os_string().into_encoded_bytes()).unwrap();
                    let (len, reals, points) = (len as c_int, reals.as_mut_ptr(), points.as_mut_ptr());
                    // SAFETY: the path ends in a zero, the arrays are long enough, and one thread alone plans.
                    unsafe {
                        import_wisdom(path.as_ptr());
                        let plans =
                            [plan_forward(len, reals, points, MEASURE), plan_inverse(len, points, reals, MEASURE)];
                        export_wisdom(path.as_ptr());
                        plans
                    }
                }

                unsafe fn forward(plan: Plan, reals: *mut Self, points: *mut Complex<Self>) {
                    // SAFETY: the caller's promise.
                    unsafe { execute_forward(plan, reals, points) }
                }

                unsafe fn inverse(plan: Plan, points: *mut Complex<Self>, reals: *mut Self) {
                    // SAFETY: the caller's promise.
                    unsafe { execute_inverse(plan, points, reals) }
                }
            }
        };
    };
}
precision!(f32, "fftw3f", "fftw3f_threads", "fftwf_");
precision!(f64, "fftw3", "fftw3_threads", "fftw_");

/// Zeros with room to align them.
fn padded<T: bytemuck::Pod>(len: usize) -> Vec<T> {
    bytemuck::zeroed_vec(len + ALIGNMENT)
}

fn aligned<T>(values: &mut [T]) -> &mut [T] {
    let (skipped, len) = (values.as_ptr().align_offset(ALIGNMENT), values.len() - ALIGNMENT);
    &mut values[skipped..][..len]
}

pub struct Product<F> {
    plans: [Plan; 2],
    /// The upper half stays zero.
    input: Vec<F>,
    output: Vec<F>,
    spectra: [Vec<Complex<F>>; 2],
}

impl<F: Precision> Product<F> {
    /// For operands of `terms` terms, a power of two.
    pub fn new(terms: usize, threads: usize) -> Self {
        let (mut output, mut spectra) = (padded(2 * terms), [(); 2].map(|()| padded(terms + 1)));
        let plans = F::plan(2 * terms, threads, aligned(&mut output), aligned(&mut spectra[0]));
        Self { plans, input: padded(2 * terms), output, spectra }
    }

    pub fn multiply(&mut self, a: &[F], b: &[F]) {
        let (input, [first, second]) =
            (aligned(&mut self.input), self.spectra.each_mut().map(|points| aligned(points)));
        for (terms, points) in [(a, &mut *first), (b, &mut *second)] {
            input[..terms.len()].copy_from_slice(terms);
            // SAFETY: every array is made and aligned as the planned ones were.
            unsafe { F::forward(self.plans[0], input.as_mut_ptr(), points.as_mut_ptr()) };
        }
        crate::spectra::pointwise(first, second, input.len());
        // SAFETY: as above.
        unsafe { F::inverse(self.plans[1], first.as_mut_ptr(), aligned(&mut self.output).as_mut_ptr()) };
    }

    pub fn result(&mut self) -> &[F] {
        aligned(&mut self.output)
    }
}
