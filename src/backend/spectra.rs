//! The cached transforms of an operand that is used in many products.

use crate::lanes::{Lane, Node};
use crate::plan::Input;
use crate::runtime::cache::Cache;
use crate::stop::Result;
use std::any::Any;
use std::sync::Arc;

/// All that a spectrum depends on, besides the operand and the type that holds it.
#[derive(Clone, Copy, PartialEq)]
pub struct SpectrumKey {
    pub lane: Lane,
    pub len: usize,
    pub leaf: usize,
    pub node: Node,
    pub input: Input,
}

pub struct Spectra(Cache<(SpectrumKey, std::any::TypeId), Arc<dyn Any + Send + Sync>>);

impl Spectra {
    pub fn new(max_bytes: u64) -> Self {
        Self(Cache::new(max_bytes))
    }

    pub fn get<T: Any + Send + Sync>(&self, key: SpectrumKey) -> Option<Arc<T>> {
        self.0.get(&(key, std::any::TypeId::of::<T>()))?.downcast().ok()
    }

    pub fn put<T: Any + Send + Sync>(&self, key: SpectrumKey, bytes: u64, spectrum: Arc<T>) {
        self.0.put((key, std::any::TypeId::of::<T>()), spectrum, bytes);
    }

    pub fn get_or_make<T: Any + Send + Sync>(
        &self,
        key: SpectrumKey,
        bytes: u64,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        if let Some(spectrum) = self.get(key) {
            return Ok(spectrum);
        }
        let spectrum = Arc::new(make()?);
        self.put(key, bytes, spectrum.clone());
        Ok(spectrum)
    }

    /// Forgets every spectrum: after a device fault, none can be trusted.
    pub fn clear(&self) {
        self.0.clear();
    }
}
