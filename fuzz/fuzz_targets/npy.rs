//! .npy files. The first byte chooses the options, and the magic is supplied.
#![no_main]

use polymul::files::{Input, Layout, Modulus, Want};
use polymul_fuzz::{check_round_trip, options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [how, rest @ ..] = data else { return };
    let seven = Modulus::new(7.into());
    let (want, modulus) =
        [(Want::Any, None), (Want::Single, None), (Want::Integer, None), (Want::Integer, Some(&seven))]
            [usize::from(how & 3)];
    let options = options(want, modulus, Layout::default());
    let Ok((operand, _)) = Input::from_bytes("input", [b"\x93NUMPY", rest].concat()).parse(&options) else { return };
    assert!(operand.terms() < data.len(), "a length was believed that the file does not bear out");
    check_round_trip(&operand, &options);
});
