//! Proves on BN254 that we know the start of a run of squarings, with polymul's transforms. Stock arkworks makes the
//! keys and verifies.
//!
//!     cargo run --release --package polymul-arkworks --example groth16 [gpu]

use ark_bn254::{Bn254, Fr};
use ark_ff::Field;
use ark_groth16::Groth16;
use ark_relations::gr1cs::{ConstraintSynthesizer, ConstraintSystemRef, SynthesisError};
use ark_relations::lc;
use ark_snark::SNARK;
use ark_std::rand::SeedableRng;
use ark_std::rand::rngs::StdRng;
use polymul::{Backend, Engine};
use polymul_arkworks::Reduction;

const SQUARINGS: usize = 100;

/// The last square is public.
#[derive(Clone, Copy)]
struct Squarings {
    secret: Fr,
}

impl ConstraintSynthesizer<Fr> for Squarings {
    fn generate_constraints(self, system: ConstraintSystemRef<Fr>) -> Result<(), SynthesisError> {
        let (mut value, mut variable) = (self.secret, system.new_witness_variable(|| Ok(self.secret))?);
        for left in (0..SQUARINGS).rev() {
            value.square_in_place();
            let square = if left == 0 {
                system.new_input_variable(|| Ok(value))
            } else {
                system.new_witness_variable(|| Ok(value))
            }?;
            system.enforce_r1cs_constraint(|| lc!() + variable, || lc!() + variable, || lc!() + square)?;
            variable = square;
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let backend = if std::env::args().any(|argument| argument == "gpu") { Backend::Gpu } else { Backend::Auto };
    let engine = Engine::builder().backend(backend).build()?;
    Reduction::set_engine(&engine);

    // A real setup and a real proof need a seed that nobody knows.
    let (rng, circuit) = (&mut StdRng::seed_from_u64(1), Squarings { secret: Fr::from(3) });
    let (proving_key, verifying_key) = Groth16::<Bn254>::circuit_specific_setup(circuit, rng)?;
    let proof = Groth16::<Bn254, Reduction>::prove(&proving_key, circuit, rng)?;

    let public = (0..SQUARINGS).fold(circuit.secret, |value, _| value.square());
    assert!(Groth16::<Bn254>::verify(&verifying_key, &[public], &proof)?);
    assert!(!Groth16::<Bn254>::verify(&verifying_key, &[public + Fr::ONE], &proof)?);

    let stats = engine.take_stats();
    assert!(stats.transform_len > SQUARINGS && (backend == Backend::Auto || stats.backend == backend));
    println!("a proof of {SQUARINGS} squarings, with transforms on the {}, is verified", stats.backend.name());
    Ok(())
}
