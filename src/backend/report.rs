//! The times and counts of work on an adapter.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub struct Report {
    pub transform_len: usize,
    pub lanes: usize,
    pub dispatches: u64,
    pub bytes: u64,
    pub uploaded_bytes: u64,
    pub read_bytes: u64,
    pub waits: u64,
    pub upload: Duration,
    pub compute: Duration,
    pub readback: Duration,
    pub check: Duration,
}

impl std::ops::AddAssign for Report {
    fn add_assign(&mut self, more: Self) {
        self.transform_len = self.transform_len.max(more.transform_len);
        self.lanes = self.lanes.max(more.lanes);
        self.uploaded_bytes += more.uploaded_bytes;
        self.read_bytes += more.read_bytes;
        self.waits += more.waits;
        self.dispatches += more.dispatches;
        self.bytes += more.bytes;
        self.upload += more.upload;
        self.compute += more.compute;
        self.readback += more.readback;
        self.check += more.check;
    }
}
