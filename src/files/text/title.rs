//! Distinguishes a title or header from a first row of data that contains a mistake.
//!
//! Skipping a row by mistake would shift every degree, whereas refusing a title only makes the user add one flag. So a
//! line counts as a title only if it clearly consists of words.

use crate::text::{Cursor, SUPERSCRIPTS};

use crate::files::limits::{MAX_TITLE_BYTES, MAX_TITLE_LINES};

/// Words that programs write in place of a number.
const PLACEHOLDERS: &str = "nan inf infinity ∞ na n/a n.a null none nil true false missing error undefined …";
/// Letters that get typed for digits, or that a number may hold.
const NUMBER_LETTERS: &str = "lIOoijJ";

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Word,
    /// A letter with digits, such as `c0`: a name among its like, but alone perhaps a slip.
    Label,
    Number,
    Placeholder,
    Other,
}

fn classify(token: &str) -> Option<Token> {
    if token.starts_with('#') && token.len() > 1 && !token.contains(|c: char| c.is_ascii_lowercase()) {
        return Some(Token::Placeholder);
    }
    let token = token.trim_matches(|c: char| c.is_ascii_punctuation());
    // A legacy code page can come out as any characters from U+0080 up.
    let is_digit = |c: char| c.is_ascii_digit() || (c > '\u{ff}' && c.is_numeric());
    let is_letter = |c: char| c.is_ascii_alphabetic() || !(c.is_ascii() || is_digit(c));
    let letters = token.chars().filter(|&c| is_letter(c) && !NUMBER_LETTERS.contains(c));
    let (ascii_letters, letters) = (letters.clone().filter(char::is_ascii).count(), letters.count());
    let is_name = token.starts_with(char::is_alphabetic) && !token.contains(['(', '[', '^', '*', '+']);
    Some(match token {
        "" => return None,
        _ if PLACEHOLDERS.split(' ').any(|word| token.eq_ignore_ascii_case(word)) => Token::Placeholder,
        _ if token.parse::<f64>().is_ok() => Token::Number,
        _ if letters == 0 => Token::Other,
        _ if !token.contains(is_digit) && (letters > 1 || token.contains(char::is_alphabetic)) => Token::Word,
        _ if is_name && (ascii_letters > 1 || letters > 2) => Token::Word,
        _ if token.starts_with(|c: char| c.is_ascii_alphabetic()) && !token.contains('(') => Token::Label,
        _ => Token::Other,
    })
}

/// Such as `-----` under a header.
fn is_rule(line: &str) -> bool {
    line.len() >= 3 && line.chars().all(|c| "=-*_~`+| \t".contains(c)) && !line.contains("- -")
}

/// Whether a line could be the start of a wrapped expression.
fn starts_expression(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let is_power = |word: &str| {
        word.ends_with(SUPERSCRIPTS) && word.trim_end_matches(SUPERSCRIPTS).ends_with(['x', 'y', 'z', 't', ')'])
    };
    let has_operator = |word: &str| word.trim_matches('*').contains(['^', '*', '+']) || is_power(word);
    let is_operator = |word: &str| word == "+" || (word == "-" && has_operator(line));
    words.next().is_some_and(has_operator)
        || words.next().is_some_and(is_operator)
        || line.ends_with('+')
        || line.ends_with(" -")
}

/// Above numbers of this radix.
pub(super) fn is_title(line: &str, radix: u32) -> bool {
    let line = line.trim();
    // A mistyped hexadecimal number can look like a word.
    let is_far_from_hex = |word: &str| word.chars().filter(|c| c.is_alphabetic() && !c.is_ascii_hexdigit()).count() > 2;
    if line.len() > MAX_TITLE_BYTES || (radix == 16 && !line.split_whitespace().any(is_far_from_hex)) {
        return false;
    }
    if is_rule(line) {
        return true;
    }
    let tokens_of = |text| str::split(text, [' ', '\t', ',', ';']).filter_map(classify);
    let is_value = |cell| tokens_of(cell).eq([Token::Number]) || tokens_of(cell).eq([Token::Placeholder]);
    if line.split([',', ';', '\t']).any(is_value) || starts_expression(line) {
        return false;
    }
    let count = |kind| tokens_of(line).filter(|&token| token == kind).count();
    let (words, numbers) = (count(Token::Word), count(Token::Number));
    // "Run 3" is a title. "about 3" and "Value: 3" may well be data.
    let first = line.split_whitespace().next().unwrap_or_default().trim_matches('"');
    let is_heading = first.chars().count() > 2 && !first.starts_with(char::is_lowercase) && !line.contains([':', '=']);
    match tokens_of(line).next() {
        Some(Token::Word) => words > numbers || (words == numbers && is_heading),
        Some(Token::Label | Token::Other) => {
            // In the header `i,value` the first name is not the imaginary unit.
            let has_index = line.starts_with(['i', 'j']) && words > 0;
            numbers == 0 && (words + count(Token::Label) > 1 || has_index)
        }
        Some(Token::Number | Token::Placeholder) | None => false,
    }
}

/// The lines at the top for which `skip` holds, and the place after them. The last line of all is never among them.
pub(super) fn leading_lines<'a>(
    mut cursor: Cursor<'a>,
    skip: impl Fn(Cursor<'a>) -> bool,
) -> (Vec<Cursor<'a>>, Cursor<'a>) {
    let (mut titles, mut body) = (Vec::new(), cursor);
    while titles.len() < MAX_TITLE_LINES && cursor.peek() != 0 {
        // A row of empty cells is padding only if another title follows it.
        let is_padding = cursor.line().bytes().all(|byte| byte.is_ascii_whitespace() || b",;\"".contains(&byte));
        if !is_padding && (cursor.on_last_line() || !skip(cursor)) {
            break;
        }
        let line = cursor;
        cursor.skip_line();
        if !is_padding {
            titles.push(line);
            body = cursor;
        }
    }
    (titles, body)
}
