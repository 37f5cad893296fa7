//! Plonky3's transforms on any GPU that wgpu reaches, or on the CPU.
//!
//! [`Dft`] takes the place of `Radix2DitParallel` for BabyBear, KoalaBear and Goldilocks, and gives the same values.
//!
//! ```
//! use p3_baby_bear::BabyBear;
//! use p3_dft::{NaiveDft, TwoAdicSubgroupDft};
//!
//! let terms = BabyBear::new_array([3, 1, 4, 1]).to_vec();
//! assert_eq!(polymul_plonky3::Dft::default().dft(terms.clone()), NaiveDft.dft(terms));
//! ```
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod words;

use std::sync::OnceLock;

use p3_dft::TwoAdicSubgroupDft;
use p3_matrix::Matrix;
use p3_matrix::bitrev::{BitReversedMatrixView, BitReversibleMatrix};
use p3_matrix::dense::RowMajorMatrix;
pub use polymul;
use polymul::{Engine, EngineBuilder, Ntt, Order};
pub use words::Field;
use words::{from_words, into_words};

/// Transforms on a polymul [`Engine`]. Clones share it, and so do all that are made by default.
///
/// If a GPU fails or returns a wrong result, the CPU finishes the work and does all that follows.
///
/// # Panics
/// The trait has no errors. As Plonky3's own transforms do, these panic on a height that is no power of two or is past
/// the field's two-adicity, and when memory runs out.
#[derive(Clone, Debug)]
pub struct Dft(Engine);

impl Default for Dft {
    fn default() -> Self {
        static SHARED: OnceLock<Engine> = OnceLock::new();
        Self(SHARED.get_or_init(Engine::default).clone())
    }
}

impl Dft {
    /// On an engine with these options. `Backend::Gpu` fails now if there is no adapter, and later falls back.
    pub fn new(options: EngineBuilder) -> polymul::Result<Self> {
        options.fall_back().build().map(Self)
    }

    /// For its statistics, or for other work on the same device.
    pub fn engine(&self) -> &Engine {
        &self.0
    }

    /// `work` gets the options for 2^`added_bits` values for each row, and the matrix's own memory.
    fn run<F: Field>(
        &self,
        matrix: RowMajorMatrix<F>,
        (added_bits, shift): (usize, F),
        work: impl FnOnce(Ntt<F::Word>, &mut Vec<F::Word>) -> polymul::Result<()>,
    ) -> RowMajorMatrix<F> {
        let (height, width) = (matrix.height(), matrix.width());
        if matrix.values.is_empty() {
            return matrix;
        }
        assert!(height.is_power_of_two(), "a transform needs a height that is a power of two, not {height}");
        let root = F::two_adic_generator(height.ilog2() as usize + added_bits).as_canonical_u64();
        let mut words = into_words(matrix.values);
        let outcome = self
            .0
            .ring_mod(F::ORDER_U64.into())
            .and_then(|ring| work(ring.ntt().columns(width).root(root).coset(shift.as_canonical_u64()), &mut words));
        outcome.unwrap_or_else(|error| panic!("polymul: {error}"));
        // SAFETY: the work has succeeded, and polymul's results are reduced.
        RowMajorMatrix::new(unsafe { from_words(words) }, width)
    }
}

impl<F: Field> TwoAdicSubgroupDft<F> for Dft {
    /// The order that FRI commits to, so that it moves nothing.
    type Evaluations = BitReversedMatrixView<RowMajorMatrix<F>>;

    fn dft(&self, terms: Vec<F>) -> Vec<F> {
        self.coset_dft(terms, F::ONE)
    }

    fn coset_dft(&self, terms: Vec<F>, shift: F) -> Vec<F> {
        self.run(RowMajorMatrix::new_col(terms), (0, shift), |ntt, words| ntt.forward(words)).values
    }

    fn dft_batch(&self, matrix: RowMajorMatrix<F>) -> Self::Evaluations {
        self.coset_dft_batch(matrix, F::ONE)
    }

    fn coset_dft_batch(&self, matrix: RowMajorMatrix<F>, shift: F) -> Self::Evaluations {
        self.run(matrix, (0, shift), |ntt, words| ntt.order(Order::BitReversed).forward(words)).bit_reverse_rows()
    }

    fn idft_batch(&self, matrix: RowMajorMatrix<F>) -> RowMajorMatrix<F> {
        self.coset_idft_batch(matrix, F::ONE)
    }

    fn coset_idft_batch(&self, matrix: RowMajorMatrix<F>, shift: F) -> RowMajorMatrix<F> {
        self.run(matrix, (0, shift), |ntt, words| ntt.inverse(words))
    }

    fn coset_lde_batch(&self, matrix: RowMajorMatrix<F>, added_bits: usize, shift: F) -> Self::Evaluations {
        let extend = |ntt: Ntt<_>, words: &mut Vec<_>| {
            ntt.order(Order::BitReversed).extend(words, 1 << added_bits).map(|values| *words = values)
        };
        self.run(matrix, (added_bits, shift), extend).bit_reverse_rows()
    }
}
