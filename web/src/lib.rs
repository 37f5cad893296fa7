//! The WebAssembly half of the JavaScript package, which has already checked the operands' types.

mod errors;
mod resident;
mod terms;
mod typed;

use std::sync::{Arc, Mutex};

use js_sys::{Function, Object, Promise, Reflect};
use polymul::{Backend, BigInt, Complex, Engine, Error, U256, Verify, self_test as cases};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use errors::{choose, thrown};
use resident::Array;
use terms::{Term, modulus_of};

fn record<const N: usize>(fields: [(&str, JsValue); N]) -> Result<JsValue, JsValue> {
    let object = Object::new();
    fields.iter().try_for_each(|(name, value)| Reflect::set(&object, &(*name).into(), value).map(drop))?;
    Ok(object.into())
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

    pub fn upload(&self, kind: String, terms: JsValue, modulus: Option<String>) -> Promise {
        let engine = self.engine.clone();
        future_to_promise(async move {
            match kind.as_str() {
                "u32" => Array::upload::<u32>(&engine, &terms, modulus).await,
                "u64" => Array::upload::<u64>(&engine, &terms, modulus).await,
                "bigint" => Array::upload::<U256>(&engine, &terms, modulus).await,
                "f32" => Array::upload::<f32>(&engine, &terms, modulus).await,
                "complex-f32" => Array::upload::<Complex<f32>>(&engine, &terms, modulus).await,
                _ => Err(Error::InvalidArgument("a device holds no signed words and no 64-bit floats".into())),
            }
            .map(JsValue::from)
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
            ("uploadedBytes", (stats.uploaded_bytes as f64).into()),
            ("readBytes", (stats.read_bytes as f64).into()),
            ("waits", (stats.waits as f64).into()),
            ("hostSteps", (stats.host_steps as f64).into()),
            ("hostReason", stats.host_reason.into()),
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
        let ring = T::ring(&self.engine, modulus_of(self.modulus)?)?;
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
        let failure = case.run_async(&engines[case.way as usize], &cpu).await.err();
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
