//! The memory limit that Linux's control groups, version 1 or 2, put on this process.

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
    let (file, is_version_1) = match Vec::from_iter(kind.split(' '))[..] {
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
    Some(below.ancestors().map(|group| folder.join(group).join(file)).collect())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn limit(groups: &str, mount: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mounts = format!("21 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 21 0:26 {mount}\n");
        let all = [&[("/proc/self/cgroup", groups), ("/proc/self/mountinfo", &mounts)], files].concat();
        memory_limit(&|path| all.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
    }

    #[test]
    fn the_least_limit_from_the_group_upwards_counts() {
        let mount = "/ /g rw shared:4 - cgroup2 cgroup2 rw";
        let files = [("/g/a/b/memory.max", "max\n"), ("/g/a/memory.max", "500\n"), ("/g/c/memory.max", "7\n")];
        assert_eq!(limit("0::/a/b\n", mount, &files), Some(500));
        assert_eq!(limit("0::/\n", mount, &files), None);
        assert_eq!(limit("0::/\n", mount, &[("/g/memory.max", "300\n")]), Some(300));
    }

    #[test]
    fn version_1_is_found_in_a_container_and_on_a_host() {
        let groups = "5:cpu:/other\n4:memory:/docker/f00\n0::/\n";
        let files = [("/m/memory.limit_in_bytes", "900\n"), ("/m/docker/f00/memory.limit_in_bytes", "200\n")];
        assert_eq!(limit(groups, "/docker/f00 /m ro - cgroup cgroup rw,memory", &files), Some(900));
        assert_eq!(limit(groups, "/ /m ro - cgroup cgroup rw,memory", &files), Some(200));
        assert_eq!(limit(groups, "/ /m ro - cgroup cgroup rw,cpu", &files), None);
    }
}
