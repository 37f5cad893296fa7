//! The type with operators.

use crate::support::*;
use polymul::{BigRational, Coefficient, Complex, Error, FieldElement, Polynomial};

fn parsed<T: Coefficient>(text: &str) -> Polynomial<T> {
    text.parse().unwrap()
}

#[test]
fn operators_take_values_and_references() {
    let [a, b, c, f] = ["x + 1", "[2, 0, 1]", "-3", "x^2 - 2"].map(parsed::<i64>);
    assert_eq!((&a * &b + &c) % &f, parsed("4x + 1"));
    assert_eq!((a.clone() * b.clone() - c) / f, a);
    let mut sum = -&a;
    sum += &a;
    assert_eq!((sum.degree(), sum.to_string(), b.degree(), b.evaluate(3).unwrap()), (None, "0".into(), Some(2), 11));
    assert_eq!(Polynomial::from(vec![1, 1, 0, 0]), a);
}

#[test]
fn text_reads_back_as_it_was_written() {
    fn assert_shown<T: Coefficient>(text: &str, shown: &str) {
        assert_eq!((parsed::<T>(text).to_string(), parsed::<T>(text)), (shown.into(), parsed(shown)));
    }
    assert_shown::<i8>("(y - 1)^2", "x^2-2x+1");
    assert_shown::<BigRational>("0.5x + 2/6", "1/2*x+1/3");
    assert_shown::<f32>("0.1, 0, -1e-9", "-1e-9x^2+0.1");
    assert_shown::<Complex<f64>>("(1+2i)x - 0.1", "(1+2i)x+(-0.1+0i)");
    for (text, cause) in
        [("x/2", "not an integer"), ("200", "does not fit i8"), ("x +", "a term should follow"), (" ", "blank")]
    {
        let error = text.parse::<Polynomial<i8>>().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{text}: {error}");
    }
    assert_eq!(cpu().ring_mod::<u8>(7).unwrap().parse("7x^2 - x + 1/2").unwrap().coefficients(), [4, 6]);
    let field = cpu().ring_field(7, &[1, 0, 1]).unwrap();
    assert_eq!(
        field.polynomial(vec![FieldElement([8u32, 2]), FieldElement([0, 1])]).unwrap().to_string(),
        "[0, 1]x+[1, 2]"
    );
}

#[test]
fn the_checked_twins_return_what_the_operators_panic_with() {
    let (large, zero) = (parsed::<i8>("-128x"), Polynomial::from(Vec::new()));
    assert!(matches!(large.checked_add(&large), Err(Error::Overflow { index: 1, .. })) && large.checked_neg().is_err());
    assert!(matches!(large.checked_rem(&zero), Err(Error::DivisionByZero)));
    let other = cpu().ring_mod(7).unwrap().polynomial(vec![7]).unwrap();
    assert!(other != zero && other.checked_mul(&zero).unwrap_err().to_string().contains("different rings"));
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| &large / &zero)).is_err());
}
