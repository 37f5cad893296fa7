//! Decimal digits, on either side of each change of method.

use super::support::*;
use polymul::BigUint;
use polymul::internals::runtime::thresholds::{DECIMAL_LEAF_LIMBS, DIRECT_DECIMAL_LIMBS};

#[test]
fn decimal_digits_agree_with_num_bigint() {
    let (direct, run) = (DIRECT_DECIMAL_LIMBS, 64 * (DECIMAL_LEAF_LIMBS - 1));
    let one = BigUint::from(1u8);
    let engines = main_engines();
    for limbs in [0, 1, direct - 1, direct, direct + 1, run - 1, run, run + 1, 3000] {
        let power_of_ten = BigUint::from(10u8).pow(19 * limbs as u32);
        let random = BigUint::new(random(6, 2 * limbs, |rng| rng.u32(..)));
        for number in [random, (&one << (64 * limbs)) - 1u8, &one << (64 * limbs), &power_of_ten - 1u8, power_of_ten] {
            let digits = number.to_string();
            for (name, engine) in &engines[..if limbs == run + 1 { engines.len() } else { 1 }] {
                assert_same(engine.to_decimal(&number).unwrap().as_bytes(), digits.as_bytes(), name);
                assert!(engine.parse_decimal(digits.as_bytes()).unwrap() == number, "{name}, {limbs}");
            }
        }
    }
    let engine = cpu();
    assert_eq!(engine.parse_decimal(("0".repeat(50_000) + "12").as_bytes()).unwrap(), 12u8.into());
    assert_eq!(engine.parse_decimal(&[b'0'; 50_000]).unwrap(), BigUint::ZERO);
    for (text, cause) in [("", "at least one digit"), ("+1", "byte 0"), ("1_000", "byte 1 of the number is '_'")] {
        assert!(engine.parse_decimal(text.as_bytes()).unwrap_err().to_string().contains(cause), "{text}");
    }
}
