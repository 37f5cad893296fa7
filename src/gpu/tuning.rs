//! The tuning file: a header with the format's version, then a line for each adapter that was measured.
//!
//! ```text
//! polymul tuning 1
//! 256 128 524288 Some Card (vulkan)
//! ```
//!
//! The fields are the workgroup size for one-word lanes, that for two-word lanes, the crossover (or `never`), and the
//! adapter.

use super::kernels::POINTS_PER_INVOCATION;
use crate::backend::DeviceInfo;
use crate::lean::MapBoth;
use crate::runtime::thresholds::{DEFAULT_GPU_CROSSOVER, MAX_TUNING_BYTES, SOFTWARE_TILE_BYTES, TILE_BYTES};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

const HEADER: &str = "polymul tuning 1\n";

/// Invocations in a workgroup of a fused pass, as powers of two, by the words in a lane's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiles {
    pub one_word: u32,
    pub two_words: u32,
}

impl Tiles {
    pub const ELEMENT_BYTES: [u32; 2] = [4, 8];

    /// Tiles that take this much workgroup memory.
    fn filling(bytes: u32) -> Self {
        let [one_word, two_words] =
            Self::ELEMENT_BYTES.map_both(|element| (bytes / element / POINTS_PER_INVOCATION).ilog2());
        Self { one_word, two_words }
    }

    pub fn of(&mut self, element_bytes: u32) -> &mut u32 {
        if element_bytes == 4 { &mut self.one_word } else { &mut self.two_words }
    }
}

/// What suits one adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuned {
    pub tiles: Tiles,
    /// The terms of a result modulo a prime from which the GPU beats the CPU, if it ever does.
    pub crossover: Option<usize>,
}

impl Default for Tuned {
    fn default() -> Self {
        Self { tiles: Tiles::filling(TILE_BYTES), crossover: Some(DEFAULT_GPU_CROSSOVER) }
    }
}

/// The contents of a file.
#[derive(Clone, Debug, Default)]
pub struct Tunings(Vec<(String, Tuned)>);

/// In the user's cache folder, if the environment names one.
pub fn default_file() -> Option<PathBuf> {
    let named = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = || match std::env::consts::OS {
        "windows" => named("LOCALAPPDATA"),
        "macos" => Some(named("HOME")?.join("Library/Caches")),
        _ => Some(named("HOME")?.join(".cache")),
    };
    Some(named("XDG_CACHE_HOME").or_else(usual)?.join("polymul").join("tuning"))
}

/// In one step, so that no reader sees half of it.
pub fn replace_file(file: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = file.parent().unwrap_or(file);
    std::fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(contents)?;
    draft.persist(file).map(drop).map_err(io::Error::from)
}

impl Tunings {
    /// A file that is missing, damaged or of another version counts as empty.
    pub fn read(file: &Path) -> Self {
        let mut text = String::new();
        let read = std::fs::File::open(file).and_then(|file| file.take(MAX_TUNING_BYTES).read_to_string(&mut text));
        read.ok().and_then(|_| Self::parse(&text)).unwrap_or_default()
    }

    fn parse(text: &str) -> Option<Self> {
        let entry = |line: &str| {
            let mut fields = line.strip_suffix('\n')?.splitn(4, ' ');
            let mut log = || fields.next()?.parse().ok().filter(|size: &u32| size.is_power_of_two()).map(u32::ilog2);
            let tiles = Tiles { one_word: log()?, two_words: log()? };
            let crossover = match fields.next()? {
                "never" => None,
                terms => Some(terms.parse().ok()?),
            };
            Some((fields.next()?.to_string(), Tuned { tiles, crossover }))
        };
        text.strip_prefix(HEADER)?.split_inclusive('\n').map(entry).collect::<Option<_>>().map(Self)
    }

    pub fn write(&self, file: &Path) -> io::Result<()> {
        let line = |(adapter, Tuned { tiles, crossover }): &(String, Tuned)| {
            let crossover = crossover.map_or("never".into(), |terms| terms.to_string());
            format!("{} {} {crossover} {adapter}\n", 1u32 << tiles.one_word, 1u32 << tiles.two_words)
        };
        replace_file(file, (HEADER.to_owned() + &self.0.iter().map(line).collect::<String>()).as_bytes())
    }

    pub fn get(&self, adapter: &DeviceInfo) -> Tuned {
        let label = adapter.label();
        let tiles = Tiles::filling(if adapter.software { SOFTWARE_TILE_BYTES } else { TILE_BYTES });
        let untuned = Tuned { tiles, ..Tuned::default() };
        self.0.iter().find(|entry| entry.0 == label).map_or(untuned, |entry| entry.1)
    }

    pub fn set(&mut self, adapter: &DeviceInfo, tuned: Tuned) {
        let label = adapter.label();
        self.0.retain(|entry| entry.0 != label);
        self.0.push((label, tuned));
    }

    /// Below this many terms no adapter is worth starting, whichever the machine turns out to have.
    pub fn least_crossover(&self) -> usize {
        self.0.iter().filter_map(|entry| entry.1.crossover).fold(DEFAULT_GPU_CROSSOVER, usize::min)
    }
}
