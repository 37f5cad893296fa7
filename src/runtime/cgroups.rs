//! The memory limit that Linux's control groups, version 1 or 2, put on this process.

use crate::lean::{Collected, vec_of};
use std::path::{Path, PathBuf};

/// The least limit of the process's group and of the groups above it. `read` gives the text of a file.
pub fn memory_limit(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let (groups, mounts) = (read("/proc/self/cgroup".as_ref())?, read("/proc/self/mountinfo".as_ref())?);
    let files = mounts.lines().filter_map(|mount| limit_files(mount, &groups)).flatten();
    // No limit is written `max`, which is no number.
    files.filter_map(|file| read(&file)?.trim().parse().ok()).min()
}

/// If a line of `mountinfo` is that of the groups for memory, the files that may hold a limit.
fn limit_files(mount: &str, groups: &str) -> Option<Vec<PathBuf>> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let (place, kind) = mount.split_once(" - ")?;
    let (file, is_version_1) = match vec_of(kind.split(' '))[..] {
        ["cgroup2", ..] => ("memory.max", false),
        ["cgroup", _, options] if has_memory(options) => ("memory.limit_in_bytes", true),
        _ => return None,
    };
    let group = groups.lines().find_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        (if is_version_1 { has_memory(controllers) } else { controllers.is_empty() }).then_some(Path::new(group))
    })?;
    // A container may have only its own group mounted.
    let (root, folder) = (place.split(' ').nth(3)?, Path::new(place.split(' ').nth(4)?));
    let below = group.strip_prefix(root).unwrap_or(Path::new(""));
    Some(below.ancestors().map(|group| folder.join(group).join(file)).collected())
}
