//! Characters beyond ASCII that have a meaning.

pub const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// Replaces typeset signs, imaginary units, quotes and spaces by those of ASCII.
pub fn simplify(mut text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    loop {
        let whole_blocks = text.as_bytes().chunks_exact(32).take_while(|block| block.is_ascii()).count() * 32;
        let (ascii, rest) = text.split_at(whole_blocks + text[whole_blocks..].bytes().take_while(u8::is_ascii).count());
        plain.push_str(ascii);
        let Some(character) = rest.chars().next() else { return plain };
        let (original, rest) = rest.split_at(character.len_utf8());
        let is_digit = |c: char| c.is_ascii_digit();
        plain.push_str(match character {
            '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{fe63}' | '\u{ff0d}' => "-",
            'ⅈ' | '𝑖' | '𝐢' | '𝕚' => "i",
            'ⅉ' | '𝑗' | '𝐣' | '𝕛' => "j",
            '“' | '”' | '„' => "\"",
            '‘' | '’' => "'",
            '\u{85}' | '\u{2028}' | '\u{2029}' => "\n",
            // There it may be a thousands mark, so it stays, to be refused.
            _ if plain.ends_with(is_digit) && rest.starts_with(is_digit) => original,
            '\u{feff}' => "",
            _ if character.is_whitespace() => " ",
            _ => original,
        });
        text = rest;
    }
}
