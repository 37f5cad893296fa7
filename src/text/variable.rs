//! The variable of an expression, and the names that may mean something else.

use super::cursor::{Cursor, Parsed, fault};
use super::excerpt;
use super::number::is_imaginary_unit;
use std::ops::Range;

/// Whether a variable may come straight after its coefficient. `1O` and `2e` are more likely slips.
pub fn may_follow_a_number(variable: &str) -> bool {
    variable.chars().count() == 1 && !"OolIeEijJ".contains(variable)
}

/// `x^2` for `x2`, which is what is left of a power that was copied from a typeset page.
fn as_power(name: &str) -> Option<String> {
    let (letter, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
    (letter.chars().count() == 1 && digits.parse::<u64>().ok()? > 1).then(|| format!("{letter}^{digits}"))
}

#[derive(Default)]
pub struct Variable<'a> {
    pub name: Option<&'a str>,
    /// Where it first appears.
    at: usize,
    pub is_raised: bool,
    /// The first number with `e`, and with `E`, before a sign.
    exponents: [Option<Range<usize>>; 2],
}

impl<'a> Variable<'a> {
    /// `i` is the imaginary unit, unless it is the first thing that is raised to a power.
    pub fn of(text: &'a str, at: usize) -> Self {
        let before = text.find('^').or_else(|| text.find("**")).map_or("", |power| text[..power].trim_ascii_end());
        let name = &before[before.trim_end_matches(char::is_alphabetic).len()..];
        Self { name: is_imaginary_unit(name).then_some(name), at, ..Self::default() }
    }

    /// Takes the number that ends at the cursor.
    pub fn see_number(&mut self, start: usize, cursor: &Cursor) {
        for pair in cursor.text.as_bytes()[start..cursor.at].windows(2) {
            if let [letter @ (b'e' | b'E'), b'+' | b'-'] = pair {
                self.exponents[usize::from(*letter == b'E')].get_or_insert(start..cursor.at);
            }
        }
    }

    /// Takes the name that ends at the cursor, and refuses it unless it is the variable.
    pub fn see_name(&mut self, name: &'a str, cursor: &Cursor) -> Parsed<()> {
        // In x(x+1) the bracket is a factor.
        let argument = cursor.rest().strip_prefix('(').filter(|_| self.name != Some(name));
        let is_call = argument.is_some_and(|inner| {
            name.chars().count() > 1 || !inner.split(')').take(1).any(|inner| inner.contains(name))
        });
        let at = cursor.at - name.len();
        let why = match (name, self.name) {
            ("O" | "o" | "Order", _) if is_call => "(…) is an order term; remove it".into(),
            _ if is_call && cursor.byte(cursor.at + 1) == b'[' => {
                "(…) is a list of an unknown kind; give the coefficients of the powers of x".into()
            }
            _ if is_call => "(…) is a function; write out its value, or the terms of its series".into(),
            ("pi" | "Pi" | "π" | "inf" | "Inf" | "nan" | "NaN" | "oo", _) => {
                " is no variable; write a finite number in digits".into()
            }
            (_, None) => {
                (self.name, self.at) = (Some(name), at);
                return Ok(());
            }
            (_, Some(variable)) if variable == name => return Ok(()),
            (_, Some(variable)) => match as_power(variable).or_else(|| as_power(name)) {
                Some(power) => format!(" is a second variable beside {variable}; write a power as {power}"),
                None => format!(
                    " is a second variable beside {variable}; put a number for it, or a power of {variable} above every degree"
                ),
            },
        };
        Err(fault(at, excerpt(name) + &why))
    }

    /// Once all of `text` is read: a refusal if the variable has another reading that is as likely, or else a note if
    /// it has one at all. An expression that writes its products with `*` is taken at its word.
    pub fn doubt(&self, text: &str, cursor: &Cursor) -> Parsed<Option<(usize, String)>> {
        let Some(name) = self.name else { return Ok(None) };
        let exponent = ["e", "E"].iter().zip(&self.exponents).find(|(letter, _)| **letter == name);
        let (at, note) = match (exponent.and_then(|(_, place)| place.clone()), as_power(name)) {
            (Some(place), _) => {
                let number = &cursor.text[place.clone()];
                let product = number.replacen(name, &format!("*{name}"), 1);
                if !text.contains(&format!("*{name}")) {
                    let advice = format!("write {product} for the first, or use another variable for the second");
                    return Err(fault(
                        place.start,
                        format!("{} may hold the variable, or be one number; {advice}", excerpt(number)),
                    ));
                }
                (
                    place.start,
                    format!("took {} as one number; if it holds the variable, write {product}", excerpt(number)),
                )
            }
            _ if is_imaginary_unit(name) => {
                (self.at, format!("took `{name}` as the variable, and not as the imaginary unit"))
            }
            _ if self.is_raised || (name.chars().count() == 1 && name.chars().all(|c| c < '\u{500}')) => {
                return Ok(None);
            }
            (_, Some(power)) if !text.contains('*') => {
                let advice = format!("write {power} for a power, or use a variable without a digit");
                return Err(fault(
                    cursor.text.trim_ascii_end().len(),
                    format!("{} may be a power or a name; {advice}", excerpt(name)),
                ));
            }
            (_, Some(power)) => (self.at, format!("took {} as the variable; write {power} for a power", excerpt(name))),
            _ => (self.at, format!("took {} as the variable; the imaginary unit is written i", excerpt(name))),
        };
        Ok(Some((at, note)))
    }
}
