//! Proves a run of squarings with polymul's transforms, and verifies the proof with Plonky3's own.
//!
//!     cargo run --release --package polymul-plonky3 --example stark [gpu]

use p3_air::{Air, AirBuilder, BaseAir, WindowAccess};
use p3_baby_bear::{BabyBear, Poseidon2BabyBear, default_babybear_poseidon2_16};
use p3_challenger::DuplexChallenger;
use p3_commit::ExtensionMmcs;
use p3_dft::{Radix2DitParallel, TwoAdicSubgroupDft};
use p3_field::extension::BinomialExtensionField;
use p3_field::{Field, PrimeCharacteristicRing};
use p3_fri::{FriParameters, TwoAdicFriPcs};
use p3_matrix::dense::RowMajorMatrix;
use p3_merkle_tree::MerkleTreeMmcs;
use p3_symmetric::{PaddingFreeSponge, TruncatedPermutation};
use p3_uni_stark::{StarkConfig, prove, verify};
use polymul::{Backend, Engine};

const ROWS: usize = 1 << 10;

type Permutation = Poseidon2BabyBear<16>;
type Packed = <BabyBear as Field>::Packing;
type Tree = MerkleTreeMmcs<
    Packed,
    Packed,
    PaddingFreeSponge<Permutation, 16, 8, 8>,
    TruncatedPermutation<Permutation, 2, 8, 16>,
    2,
    8,
>;
type Challenge = BinomialExtensionField<BabyBear, 4>;
type Commitment<D> = TwoAdicFriPcs<BabyBear, D, Tree, ExtensionMmcs<BabyBear, Challenge, Tree>>;
type Config<D> = StarkConfig<Commitment<D>, Challenge, DuplexChallenger<BabyBear, Permutation, 16, 8>>;

/// The transform is the only part that differs between the prover and the verifier.
fn config<D: TwoAdicSubgroupDft<BabyBear>>(dft: D) -> Config<D> {
    let permutation = default_babybear_poseidon2_16();
    let tree =
        Tree::new(PaddingFreeSponge::new(permutation.clone()), TruncatedPermutation::new(permutation.clone()), 0);
    let fri = FriParameters {
        log_blowup: 1,
        log_final_poly_len: 0,
        max_log_arity: 1,
        num_queries: 40,
        batch_proof_of_work_bits: 0,
        commit_proof_of_work_bits: 0,
        query_proof_of_work_bits: 1,
        mmcs: ExtensionMmcs::new(tree.clone()),
    };
    StarkConfig::new(TwoAdicFriPcs::new(dft, tree, fri), DuplexChallenger::new(permutation))
}

/// Row i holds i and x_i, where x_0 = 2 and x_(i + 1) = x_i^2 + i. The last x is public.
struct Squarings;

impl<F> BaseAir<F> for Squarings {
    fn width(&self) -> usize {
        2
    }

    fn num_public_values(&self) -> usize {
        1
    }
}

impl<B: AirBuilder> Air<B> for Squarings {
    fn eval(&self, builder: &mut B) {
        let (window, claimed) = (builder.main(), builder.public_values()[0]);
        let [[step, x], [next_step, next_x]] =
            [window.current_slice(), window.next_slice()].map(|row| [row[0], row[1]]);
        builder.when_first_row().assert_zero(step);
        builder.when_first_row().assert_eq(x, B::Expr::TWO);
        builder.when_transition().assert_eq(next_step, step + B::Expr::ONE);
        builder.when_transition().assert_eq(next_x, x * x + step);
        builder.when_last_row().assert_eq(x, claimed);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let backend = if std::env::args().any(|argument| argument == "gpu") { Backend::Gpu } else { Backend::Auto };
    let dft = polymul_plonky3::Dft::new(Engine::builder().backend(backend))?;

    let rows = std::iter::successors(Some([BabyBear::ZERO, BabyBear::TWO]), |&[step, x]| {
        Some([step + BabyBear::ONE, x * x + step])
    });
    let trace = RowMajorMatrix::new(rows.take(ROWS).flatten().collect(), 2);
    let claimed = trace.values[2 * ROWS - 1];
    let bytes = postcard::to_allocvec(&prove(&config(dft.clone()), &Squarings, trace, &[claimed])?)?;

    let (stock, proof) = (config(Radix2DitParallel::<BabyBear>::default()), postcard::from_bytes(&bytes)?);
    verify(&stock, &Squarings, &proof, &[claimed]).map_err(|error| format!("{error:?}"))?;
    assert!(verify(&stock, &Squarings, &proof, &[claimed + BabyBear::ONE]).is_err());

    let stats = dft.engine().take_stats();
    assert!(stats.transform_len == 2 * ROWS && (backend == Backend::Auto || stats.backend == backend));
    println!(
        "x_{} = {claimed}: a proof of {} bytes, with transforms on the {}, is verified",
        ROWS - 1,
        bytes.len(),
        stats.backend.name()
    );
    Ok(())
}
