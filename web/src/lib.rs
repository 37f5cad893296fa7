//! The WebAssembly half of the JavaScript package, which has already checked the operands' types.

#[path = "../../src/bin/polymul/verbs/self_test/cases.rs"]
mod cases;
mod terms;
mod typed;

use std::sync::{Arc, Mutex};

use js_sys::{Function, Object, Promise, Reflect};
use polymul::{Backend, BigInt, BigUint, Complex, Engine, Error, Verify};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use terms::Term;

fn record<const N: usize>(fields: [(&str, JsValue); N]) -> Result<JsValue, JsValue> {
    let object = Object::new();
    fields.iter().try_for_each(|(name, value)| Reflect::set(&object, &(*name).into(), value).map(drop))?;
    Ok(object.into())
}

fn thrown(error: Error) -> JsValue {
    match error.is_bad_input() {
        true => js_sys::RangeError::new(&error.to_string()).into(),
        false => js_sys::Error::new(&error.to_string()).into(),
    }
}

fn choose<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> Result<T, JsValue> {
    let names = || Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
    let choice = choices.iter().find(|choice| choice.0 == given).map(|choice| choice.1);
    choice.ok_or_else(|| thrown(Error::InvalidArgument(format!("{option} must be one of {}", names()))))
}

#[wasm_bindgen]
pub struct Core {
    engine: Engine,
    /// Why the work left the GPU, until JavaScript has been told.
    fallback: Arc<Mutex<Option<String>>>,
}

#[wasm_bindgen]
impl Core {
    pub async fn open(backend: String, verify: String, falls_back: bool) -> Result<Core, JsValue> {
        let fallback = Arc::new(Mutex::new(None));
        let heard = Arc::clone(&fallback);
        let builder = Engine::builder()
            .backend(choose("backend", &backend, Backend::NAMES)?)
            .verify(choose("verify", &verify, Verify::NAMES)?)
            .on_fallback(move |error| _ = heard.lock().map(|mut heard| *heard = Some(error.to_string())));
        let engine = if falls_back { builder.fall_back() } else { builder }.build_async().await.map_err(thrown)?;
        Ok(Self { engine, fallback })
    }

    /// Operands and results are the bytes of typed arrays, or for `bigint`, hexadecimal numbers parted by commas.
    pub fn run(&self, operation: String, kind: String, a: JsValue, b: JsValue, modulus: Option<String>) -> Promise {
        let call = Call { engine: self.engine.clone(), operation, operands: [a, b], modulus };
        future_to_promise(async move {
            match kind.as_str() {
                "u32" => call.run::<u32>().await,
                "u64" => call.run::<u64>().await,
                "i64" => call.run::<i64>().await,
                "f32" => call.run::<f32>().await,
                "f64" => call.run::<f64>().await,
                "complex-f32" => call.run::<Complex<f32>>().await,
                "complex-f64" => call.run::<Complex<f64>>().await,
                _ => call.run::<BigInt>().await,
            }
            .map_err(thrown)
        })
    }

    /// For the page. An empty modulus is none.
    pub fn multiply_typed(&self, first: String, second: String, modulus: String) -> Promise {
        let engine = self.engine.clone();
        future_to_promise(async move {
            let product = typed::multiply(&engine, [&first, &second], &modulus).await;
            let product = product.map_err(|error| js_sys::RangeError::new(&error.to_string()))?;
            record([("text", product.text.into()), ("notes", product.notes.into())])
        })
    }

    pub fn take_fallback(&self) -> Option<String> {
        self.fallback.lock().ok()?.take()
    }

    pub fn take_stats(&self) -> Result<JsValue, JsValue> {
        let (stats, ms) = (self.engine.take_stats(), |time: std::time::Duration| (time.as_secs_f64() * 1e3).into());
        record([
            ("backend", stats.backend.name().into()),
            ("lanes", stats.lanes.into()),
            ("dispatches", (stats.dispatches as f64).into()),
            ("errorBound", stats.error_bound.into()),
            ("uploadMs", ms(stats.upload)),
            ("computeMs", ms(stats.compute)),
            ("readbackMs", ms(stats.readback)),
            ("checkMs", ms(stats.check)),
        ])
    }
}

struct Call {
    engine: Engine,
    operation: String,
    operands: [JsValue; 2],
    modulus: Option<String>,
}

impl Call {
    async fn run<T: Term>(self) -> polymul::Result<JsValue> {
        let modulus = |text: String| text.parse::<BigUint>().or_else(|_| polymul::field_modulus(&text));
        let ring = T::ring(&self.engine, self.modulus.map(modulus).transpose()?)?;
        let [a, b] = self.operands.each_ref().map(T::read);
        let result = match self.operation.as_str() {
            "fft" => ring.fft_async(&a?).await,
            "ifft" => ring.ifft_async(&a?).await,
            _ => ring.multiply_async(&a?, &b?).await,
        };
        result.map(|terms| T::write(&terms))
    }
}

/// Runs the cases of the command line's self-test that have at most so many terms. `on_case` hears of each.
#[wasm_bindgen]
pub async fn self_test(max_terms: f64, on_case: Function) -> Result<JsValue, JsValue> {
    let (cpu, all) = (Engine::builder().backend(Backend::Cpu).build().map_err(thrown)?, cases::all());
    let chosen = Vec::from_iter(all.iter().filter(|case| case.terms as f64 <= max_terms));
    let mut engines = Vec::new();
    for way in cases::Way::ALL {
        engines.push(way.builder().backend(Backend::Gpu).build_async().await.map_err(thrown)?);
    }
    for case in &chosen {
        let outcome = engines[case.way as usize].run_async(|gpu| Ok(case.run(gpu, &cpu))).await;
        let failure = outcome.unwrap_or_else(|error| Err(error.to_string())).err();
        let (group, name, total) = (case.group.into(), case.name.as_str().into(), chosen.len().into());
        let fields = [("group", group), ("name", name), ("failure", failure.into()), ("total", total)];
        on_case.call1(&JsValue::NULL, &record(fields)?)?;
    }
    record([("version", env!("CARGO_PKG_VERSION").into()), ("skipped", (all.len() - chosen.len()).into())])
}

/// Where reports go, or nothing if polymul's Cargo.toml names no repository.
#[wasm_bindgen]
pub fn repository() -> String {
    polymul::text::REPOSITORY.into()
}
