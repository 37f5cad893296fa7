//! Lists, tables and expressions. The first two bytes choose the options.
#![no_main]

use polymul::files::{Column, Input, Layout, Modulus, Radix, Want};
use polymul_fuzz::{check_round_trip, options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [how, flags, text @ ..] = data else { return };
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let column = [None, Some("1"), Some("2"), Some("b")][usize::from(flags & 3)];
    let layout = Layout {
        column: column.map(|key| Column { key, required: flag(2) }),
        decimal_comma: flag(3),
        flat: flag(4),
        skip_lines: flag(5).into(),
        descending: Some(flag(7)),
    };
    let input = match str::from_utf8(text) {
        Ok(text) if flag(6) => Input::inline(text),
        _ => Ok(Input::from_bytes("input", text.to_vec())),
    };
    let Ok(input) = input else { return };
    let [small, large] = [7, 1u128 << 64].map(|modulus| Modulus::new(modulus.into()));
    let options = match how & 7 {
        0 => options(Want::Any, None, layout),
        1 => options(Want::Single, None, layout),
        2 => options(Want::Double, None, layout),
        3 => options(Want::Integer, Some(&small), layout),
        4 => options(Want::Integer, Some(&large), layout),
        _ => options(Want::Integer, None, layout),
    };
    if let Some(radix) =
        [(6, Radix::Decimal), (7, Radix::Hex)].iter().find(|(code, _)| *code == how & 7).map(|pair| pair.1)
    {
        let Ok((digits, _)) = input.parse_digits(radix, &options) else { return };
        for magnitude in (0..digits.count()).map(|index| digits.magnitude(index)) {
            assert!(!magnitude.is_empty() && magnitude.iter().all(|&digit| char::from(digit).is_digit(radix as u32)));
        }
        return;
    }
    let Ok((operand, _)) = input.parse(&options) else { return };
    check_round_trip(&operand, &options);

    // With no letter and no option to pass anything over, every number in the text must be there, in order.
    let is_plain = text.iter().all(|byte| b"0123456789.-,; \t\r\n[]\"".contains(byte));
    if is_plain && options.want == Want::Double && flags & 0b10_1011 == 0 {
        let words = str::from_utf8(text).unwrap().split(|c: char| !(c.is_ascii_digit() || c == '.' || c == '-'));
        let numbers =
            words.filter(|word| word.contains(|c: char| c.is_ascii_digit())).map(|word| word.parse().unwrap());
        assert_eq!(operand.to_vec::<f64>(false).unwrap(), numbers.collect::<Vec<f64>>());
    }
});
