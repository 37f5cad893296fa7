//! An output file of which several processes each write one part. It appears either complete or not at all.
//!
//! The shared temporary file must have a name, so a process that is killed would leave it behind. To make that less
//! likely, the file is not created until the first process has terms to write.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use super::draft::{DRAFT_PREFIX, Draft, Sealed, folder_of};
use super::output::Sink;
use super::pages::{Page, Pages};
use super::{Element, Error, Format, Output, PrintDecimal, Result, Writer, npy};

/// Text is copied into the draft this much at a time.
const BLOCK_BYTES: usize = 1 << 20;

pub struct SharedOutput {
    name: String,
    target: PathBuf,
    draft_path: PathBuf,
    draft: Option<Output>,
    /// Removes the draft if the job fails after this process has written its part.
    sealed: Option<(String, Sealed)>,
    /// Text waits here, until all know how much comes before theirs.
    spool: Option<(File, Output)>,
}

impl SharedOutput {
    /// All must give the same token, which nobody else can know.
    pub fn new(name: &str, target: &Path, token: u64) -> Self {
        let draft_path = folder_of(target).join(format!("{DRAFT_PREFIX}{token:016x}"));
        Self { name: name.into(), target: target.into(), draft_path, draft: None, sealed: None, spool: None }
    }

    pub fn draft_exists(&self) -> bool {
        self.draft_path.exists()
    }

    pub fn open(&mut self) -> Result<&mut Output> {
        let open = || {
            let draft = Draft::shared(&self.draft_path, &self.target);
            Ok(Output { name: self.name.clone(), sink: Sink::Shared(Pages::new(draft?)) })
        };
        let draft = self.draft.take().map_or_else(open, Ok).map_err(|error| Error::writing(&self.name, &error))?;
        Ok(self.draft.insert(draft))
    }

    fn spool(&mut self) -> Result<&mut Output> {
        let create = || {
            let file = tempfile::tempfile_in(folder_of(&self.target))?;
            Ok((file.try_clone()?, Output { name: self.name.clone(), sink: Sink::Direct(file) }))
        };
        let spool = self.spool.take().map_or_else(create, Ok).map_err(|error| Error::writing(&self.name, &error))?;
        Ok(&mut self.spool.insert(spool).1)
    }

    /// For the terms from `first` on, of so many in all. Text must come in order.
    pub fn writer<'a, T: Element>(
        &'a mut self,
        format: Format,
        [first, terms]: [usize; 2],
        print_decimal: PrintDecimal<'a>,
    ) -> Result<Writer<'a, T>> {
        let output = if format == Format::Npy { self.open()? } else { self.spool()? };
        Writer::new(output, format, terms, print_decimal).starting_at(first)
    }

    pub fn spooled_bytes(&self) -> Result<u64> {
        let len = self.spool.as_ref().map_or(Ok(0), |(file, _)| file.metadata().map(|metadata| metadata.len()));
        len.map_err(|error| Error::writing(&self.name, &error))
    }

    /// Ends this process's part. Its text goes after so many bytes.
    pub fn finish(&mut self, position: u64) -> Result<()> {
        if let Some((mut file, _)) = self.spool.take() {
            let (name, mut block) = (self.name.clone(), vec![0; BLOCK_BYTES]);
            let (draft, failed) = (self.open()?, |error| Error::writing(&name, &error));
            draft.seek(position)?;
            file.rewind().map_err(failed)?;
            while let len @ 1.. = file.read(&mut block).map_err(failed)? {
                draft.write(&block[..len])?;
            }
        }
        Ok(())
    }

    /// For all processes but one: hands the whole pages to the storage, and gives the parts of the others.
    pub fn hand_over(&mut self) -> Result<Vec<Page>> {
        let Some(mut draft) = self.draft.take() else { return Ok(Vec::new()) };
        let partial = if let Sink::Shared(pages) = &mut draft.sink { pages.take_partial() } else { Vec::new() };
        self.sealed = draft.seal()?;
        Ok(partial)
    }

    /// For the one process, which takes those parts.
    pub fn join(&mut self, page: &Page) -> Result<()> {
        let Output { name, sink: Sink::Shared(pages) } = self.open()? else { return Ok(()) };
        pages.join(page).map_err(|error| Error::writing(name, &error))
    }

    /// For that process, once all have finished. The others must keep their outputs until then.
    pub fn commit<T: Element>(&mut self, format: Format, terms: usize) -> Result<()> {
        let draft = self.open()?;
        if format == Format::Npy {
            draft.seek(0)?;
            draft.write(&npy::header_for(T::NPY.0, &[terms]))?;
        }
        self.draft.take().map_or(Ok(()), Output::commit)
    }
}
