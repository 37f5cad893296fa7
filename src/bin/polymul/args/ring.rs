//! The flags for rings whose coefficients are more than one number.

use clap::Args;
use polymul::files::{Error, LastAxis, Modulus, ReadOptions, Result, Want};
use polymul::text::{convert, read_typed};

use super::parse;

#[derive(Args)]
#[command(next_help_heading = "Other rings")]
#[group(multiple = false)]
pub struct RingArgs {
    /// With a prime --mod P: coefficients in GF(P)[y]/F, as in y^4-11. A coefficient is a last axis of residues, or for
    /// P = 2 one integer, whose bit i is the coefficient of y^i
    #[arg(long, value_name = "F", requires = "modulus", allow_hyphen_values = true)]
    pub field: Option<String>,
    /// A residue number system over these primes. In a .npy file, the axis before the last runs over them
    #[arg(long, value_name = "Q0,Q1,...", value_delimiter = ',', group = "modular", conflicts_with = "number_type", value_parser = parse::word)]
    pub moduli: Vec<u64>,
    /// With --mod 2, for mul: each value is a uint64 of 64 terms, lowest bit first
    #[arg(long, requires = "modulus")]
    pub packed: bool,
    /// With --mod: in a .npy file, a residue is a last axis of uint64, lowest first
    #[arg(long, requires = "modulus")]
    pub limbs: bool,
}

/// The value of `--field`.
pub struct Field {
    pub p: u64,
    /// Lowest degree first.
    pub terms: Vec<i128>,
    pub variable: Option<String>,
}

impl Field {
    fn last_axis(&self) -> Option<LastAxis> {
        let degree = self.terms.iter().rposition(|&term| term != 0).filter(|_| self.p != 2);
        degree.map(|len| LastAxis { len, words: if self.p >> 32 == 0 { 1 } else { 2 }, is_limbs: false })
    }
}

impl RingArgs {
    /// For a verb that has none of these rings.
    pub fn refuse(&self, verb: &str) -> Result<()> {
        let given = [
            ("--field", self.field.is_some()),
            ("--moduli", !self.moduli.is_empty()),
            ("--packed", self.packed),
            ("--limbs", self.limbs),
        ];
        given
            .iter()
            .find(|flag| flag.1)
            .map_or(Ok(()), |(flag, _)| Err(Error::bad_input(format!("{verb} does not take {flag}"))))
    }

    pub fn field(&self, modulus: Option<&Modulus>) -> Result<Option<Field>> {
        let (Some(text), Some(modulus)) = (&self.field, modulus) else { return Ok(None) };
        let p =
            u64::try_from(&modulus.value).map_err(|_| Error::bad_input("--field needs a prime --mod below 2^64"))?;
        let options = ReadOptions { modulus: Some(modulus), ..ReadOptions::plain(Want::Integer) };
        let (values, remarks) = read_typed(text, &options).map_err(|error| Error::from(error).at("--field"))?;
        let mut terms = vec![0; values.len()];
        convert(&values, 0, &mut terms, modulus.narrow)
            .map_err(|(_, misfit)| Error::bad_input(format!("--field: a coefficient {misfit}")))?;
        if remarks.descending == Some(true) {
            terms.reverse();
        }
        Ok(Some(Field { p, terms, variable: remarks.variable }))
    }

    /// The field is that of these flags.
    pub fn last_axis(&self, modulus: Option<&Modulus>, field: Option<&Field>) -> Option<LastAxis> {
        let limbs = |modulus: &Modulus| LastAxis {
            len: (&modulus.value - 1u8).bits().div_ceil(64).max(1) as usize,
            words: 2,
            is_limbs: true,
        };
        modulus.filter(|_| self.limbs).map(limbs).or_else(|| field?.last_axis())
    }
}
