//! The times and counts of work on an adapter.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub struct Report {
    pub dispatches: u64,
    pub bytes: u64,
    pub upload: Duration,
    pub compute: Duration,
    pub readback: Duration,
    pub check: Duration,
}

impl std::ops::AddAssign for Report {
    fn add_assign(&mut self, more: Self) {
        self.dispatches += more.dispatches;
        self.bytes += more.bytes;
        self.upload += more.upload;
        self.compute += more.compute;
        self.readback += more.readback;
        self.check += more.check;
    }
}
