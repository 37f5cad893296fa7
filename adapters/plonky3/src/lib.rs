//! Runs Plonky3's transforms on any GPU that wgpu supports, or on the CPU.
//!
//! [`Dft`] replaces `Radix2DitParallel` for BabyBear, KoalaBear and Goldilocks, and gives the same values.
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

/// Runs Plonky3's transforms on a polymul [`Engine`]. Clones share their engine, and all instances created by
/// `Dft::default()` share one engine.
///
/// If a GPU fails or returns a wrong result, the CPU finishes that transform and runs all later ones.
///
/// # Panics
///
/// Plonky3's trait cannot return errors. Like Plonky3's own transforms, these panic if a matrix's height is not a power
/// of two or exceeds what the field's two-adicity allows, or if memory runs out.
#[derive(Clone, Debug)]
pub struct Dft(Engine);

impl Default for Dft {
    fn default() -> Self {
        static SHARED: OnceLock<Engine> = OnceLock::new();
        Self(SHARED.get_or_init(Engine::default).clone())
    }
}

impl Dft {
    /// Builds an engine with these options. With `Backend::Gpu`, this call fails if there is no adapter, but a later
    /// GPU failure falls back to the CPU.
    pub fn new(options: EngineBuilder) -> polymul::Result<Self> {
        options.fall_back().build().map(Self)
    }

    /// The underlying engine, for reading its statistics or running other work on the same device.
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
    /// Rows are stored in bit-reversed order. FRI commits to that order, so it does not have to reorder them.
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
