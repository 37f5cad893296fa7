//! Saves compiled pipelines between runs. Only Vulkan supports this.
//!
//! The file holds wgpu's cache data followed by a checksum. If it is missing, damaged or cannot be written, the shaders
//! are simply compiled again.

use super::guard::Guard;
use super::tuning::replace_file;
use crate::runtime::thresholds::MAX_SHADER_CACHE_BYTES;
use std::hash::{DefaultHasher, Hasher};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub struct ShaderCache {
    pub raw: wgpu::PipelineCache,
    file: PathBuf,
    /// The checksum of what the file holds.
    saved: AtomicU64,
}

fn checksum(data: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(data);
    hasher.finish()
}

/// What a file holds, if it is sound.
pub fn read(file: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(file).ok()?.take(MAX_SHADER_CACHE_BYTES).read_to_end(&mut bytes).ok()?;
    let (data, sum) = bytes.split_last_chunk()?;
    (checksum(data) == u64::from_le_bytes(*sum)).then(|| data.to_vec())
}

impl ShaderCache {
    pub fn open(guard: &Guard, folder: &Path) -> Option<Self> {
        guard.device.features().contains(wgpu::Features::PIPELINE_CACHE).then_some(())?;
        let file = folder.join(wgpu::util::pipeline_cache_key(&guard.device.adapter_info())?);
        let data = read(&file);
        let descriptor =
            wgpu::PipelineCacheDescriptor { label: Some("polymul"), data: data.as_deref(), fallback: true };
        // SAFETY: the checksum shows that the data is what `get_data` gave, under this adapter's key. wgpu and the driver
        // drop that of another version.
        let raw = guard.run(|| unsafe { guard.device.create_pipeline_cache(&descriptor) }).ok()?;
        Some(Self { raw, file, saved: data.map_or(0, |data| checksum(&data)).into() })
    }

    /// A file that has outgrown its limit is read as damaged, and so starts afresh.
    pub fn save(&self, guard: &Guard) {
        let Ok(Some(data)) = guard.run(|| self.raw.get_data()) else { return };
        let sum = checksum(&data);
        if self.saved.swap(sum, Relaxed) != sum {
            _ = replace_file(&self.file, &[data, sum.to_le_bytes().into()].concat());
        }
    }
}
