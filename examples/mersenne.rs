//! The Mersenne prime 2^136279841 - 1 in decimal, and back.

use polymul::{BigUint, Engine};

const EXPONENT: u32 = 136_279_841;

fn main() -> polymul::Result<()> {
    let engine = Engine::default();
    let prime = (BigUint::from(1u8) << EXPONENT) - 1u8;
    let digits = engine.to_decimal(&prime)?;
    let (first, last) = (&digits[..20], &digits[digits.len() - 20..]);

    assert_eq!(digits.len(), 41_024_320);
    assert_eq!(first, "88169432750383326555");
    let low = BigUint::from(2u8).modpow(&EXPONENT.into(), &BigUint::from(10u8).pow(20)) - 1u8;
    assert_eq!(last, format!("{low:020}"));
    assert!(engine.parse_decimal(digits.as_bytes())? == prime);
    println!("2^{EXPONENT} - 1 = {first}...{last} ({} digits)", digits.len());
    Ok(())
}
