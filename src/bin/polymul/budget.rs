//! What `--memory` allows: how it is shared between the operands, a GPU's driver and the engine, and what a refusal says.

use polymul::Backend;

use polymul::files::limits::{LATER_STEPS, size};
use polymul::files::{Error, Result};

/// About what a GPU driver and its shader compiler keep resident. Merely looking for a GPU loads the driver.
const DRIVER_BYTES: u64 = 128 << 20;
/// Below this budget, `auto` loads no driver.
const MIN_BYTES_FOR_A_DRIVER: u64 = 4 * DRIVER_BYTES;
/// What the operands and the result may take beyond the budget, so that a small budget still does small work.
const HELD_ALLOWANCE: u64 = 32 << 20;
#[derive(Clone, Copy)]
pub struct Budget {
    pub given: Option<u64>,
    pub backend: Backend,
    /// What the program holds outside the engine.
    pub held: u64,
}

impl Budget {
    pub fn new(given: Option<u64>, backend: Backend) -> Self {
        Self { given, backend, held: 0 }
    }

    /// Whether the budget, and not the user or the engine, chose the CPU.
    pub fn rules_out_gpu(self) -> bool {
        self.backend == Backend::Auto && self.given.is_some_and(|bytes| bytes < MIN_BYTES_FOR_A_DRIVER)
    }

    fn may_load_driver(self) -> bool {
        matches!(self.backend, Backend::Auto | Backend::Gpu) && !self.rules_out_gpu()
    }

    fn beside_driver(self) -> Option<u64> {
        self.given.map(|bytes| if self.may_load_driver() { bytes - DRIVER_BYTES.min(bytes / 2) } else { bytes })
    }

    /// The bytes that the program may still come to hold.
    pub fn room(self) -> u64 {
        self.beside_driver().map_or(u64::MAX, |bytes| bytes.saturating_add(HELD_ALLOWANCE).saturating_sub(self.held))
    }

    /// The engine's budget, unless it has its default.
    pub fn for_engine(self) -> Result<Option<u64>> {
        match self.beside_driver() {
            Some(_) if self.room() == 0 => {
                Err(Error::OverBudget { needed: 0, enough: self.held.saturating_mul(LATER_STEPS) })
            }
            bytes => Ok(bytes.map(|bytes| bytes.min(self.room()))),
        }
    }

    /// Turns a refusal for memory into one that names this budget and a sufficient one.
    pub fn explain(self, error: Error) -> Error {
        self.advise(error, "is enough")
    }

    /// The same, where the refusal may have come before the size of the result was known.
    pub fn explain_early(self, error: Error) -> Error {
        self.advise(error, "is enough, unless the result turns out far larger than the operands")
    }

    fn advise(self, error: Error, verdict: &str) -> Error {
        let Error::OverBudget { needed, enough } = error else { return error };
        let enough =
            enough.saturating_add(self.held.saturating_mul(LATER_STEPS)).max(self.given.unwrap_or(0).saturating_add(1));
        let driver = match self.backend {
            Backend::Gpu => DRIVER_BYTES.min(enough),
            Backend::Auto if enough >= MIN_BYTES_FOR_A_DRIVER / 2 => DRIVER_BYTES,
            _ => 0,
        };
        let enough =
            enough.saturating_add(driver).max(1 << 20).checked_next_power_of_two().filter(|&bytes| bytes < 1 << 50);
        Error::Failed(match (self.given, enough.map(size)) {
            (_, None) => "this needs more memory than any machine has".into(),
            (Some(given), Some(enough)) => {
                format!("this needs more memory than --memory {} allows; --memory {enough} {verdict}", size(given))
            }
            (None, Some(enough)) => format!(
                "this needs at least {} MiB of memory, and the default budget is three quarters of what there is; \
                 where there is more, --memory {enough} {verdict}",
                needed.div_ceil(1 << 20)
            ),
        })
    }
}

/// Refuses at once so many values as the system will not even reserve room for.
pub fn check_room<T>(count: usize) -> Result<()> {
    Vec::<T>::new().try_reserve_exact(count).map_err(|_| {
        let mebibytes = (count as u128 * size_of::<T>() as u128).div_ceil(1 << 20);
        Error::Failed(format!("this needs at least {mebibytes} MiB of memory, which is more than there is"))
    })
}
