//! Writes a shared file in whole pages.
//!
//! An NFS client writes whole pages back. If two machines each wrote a part of one page, each would put zeros over the
//! other's part. So a process writes only the pages that it has filled, and one process joins the parts of the rest.

use crate::lean::Collected;
use std::collections::BTreeMap;
use std::io::{self, Seek, SeekFrom, Write};

use super::draft::Draft;

/// The largest page of any common system.
const PAGE_BYTES: usize = 64 << 10;

/// A page of which only a part is known. The rest is zeros.
#[derive(Default)]
pub struct Page {
    pub index: u64,
    /// How many of its bytes have been written.
    pub filled: usize,
    /// Up to the last of them.
    pub bytes: Vec<u8>,
}

/// No byte may be written twice.
pub(super) struct Pages {
    draft: Draft,
    pub position: u64,
    partial: BTreeMap<u64, Page>,
}

impl Pages {
    pub fn new(draft: Draft) -> Self {
        Self { draft, position: 0, partial: BTreeMap::new() }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let (index, start) = (self.position / PAGE_BYTES as u64, (self.position % PAGE_BYTES as u64) as usize);
            let (part, rest) = bytes.split_at(bytes.len().min(PAGE_BYTES - start));
            self.fill(index, start, part, part.len())?;
            (self.position, bytes) = (self.position + part.len() as u64, rest);
        }
        Ok(())
    }

    /// Adds what another process has of a page.
    pub fn join(&mut self, page: &Page) -> io::Result<()> {
        self.fill(page.index, 0, &page.bytes, page.filled)
    }

    fn fill(&mut self, index: u64, start: usize, bytes: &[u8], count: usize) -> io::Result<()> {
        let mut page = self.partial.remove(&index).unwrap_or_else(|| Page { index, ..Page::default() });
        page.bytes.resize(page.bytes.len().max(start + bytes.len()), 0);
        page.bytes[start..].iter_mut().zip(bytes).for_each(|(own, new)| *own |= new);
        page.filled += count;
        if page.filled == PAGE_BYTES {
            return self.store(&page);
        }
        self.partial.insert(index, page);
        Ok(())
    }

    fn store(&mut self, page: &Page) -> io::Result<()> {
        self.draft.file.seek(SeekFrom::Start(page.index * PAGE_BYTES as u64))?;
        self.draft.file.write_all(&page.bytes)
    }

    /// The pages that this process has not filled.
    pub fn take_partial(&mut self) -> Vec<Page> {
        std::mem::take(&mut self.partial).into_values().collected()
    }

    /// Writes the end of the file, if this process has it.
    pub fn finish(mut self) -> io::Result<Draft> {
        match &self.take_partial()[..] {
            [] => {}
            [last] if last.filled == last.bytes.len() => self.store(last)?,
            _ => return Err(io::Error::other("a part of it did not arrive")),
        }
        Ok(self.draft)
    }
}
