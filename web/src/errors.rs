//! Errors as JavaScript sees them.

use polymul::Error;
use wasm_bindgen::JsValue;

pub fn thrown(error: Error) -> JsValue {
    match error.is_bad_input() {
        true => js_sys::RangeError::new(&error.to_string()).into(),
        false => js_sys::Error::new(&error.to_string()).into(),
    }
}

pub fn choose<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> Result<T, JsValue> {
    let names = || Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
    let choice = choices.iter().find(|choice| choice.0 == given).map(|choice| choice.1);
    choice.ok_or_else(|| thrown(Error::InvalidArgument(format!("{option} must be one of {}", names()))))
}
