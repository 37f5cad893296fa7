//! What the library learns of the machine, and how it copies memory and replaces files there.

use polymul::internals::gpu::distinct;
use polymul::internals::runtime::thresholds::UNCACHED_COPY_BYTES;
use polymul::internals::runtime::{system, transfer::copy};
use polymul::wgpu::{
    self,
    Backend::{Dx12, Gl, Vulkan},
    DeviceType,
};

#[test]
fn the_memory_is_known_and_plausible() {
    assert!(system::physical_memory().is_some_and(|bytes| (1 << 28..1 << 50).contains(&bytes)));
}

#[test]
fn a_copy_fills_its_destination_and_no_more_at_every_alignment() {
    let words: Vec<u32> = (1..UNCACHED_COPY_BYTES as u32).collect();
    for (start, extra) in (0..17).flat_map(|start| (0..19).map(move |extra| (start, extra))) {
        let (from, mut to) = (&words[3..][..UNCACHED_COPY_BYTES / 4 - 1 + extra], vec![0; words.len()]);
        copy(from, &mut to[start..][..from.len()]);
        assert!(to[start..][..from.len()] == *from);
        assert_eq!(to.iter().filter(|&&word| word != 0).count(), from.len());
    }
}

#[test]
fn a_card_under_several_apis_counts_once() {
    let adapter = |name: &str, backend, [vendor, device]: [u32; 2], bus: &str| wgpu::AdapterInfo {
        name: name.into(),
        vendor,
        device,
        device_pci_bus_id: bus.into(),
        ..wgpu::AdapterInfo::new(if vendor == 0x10005 { DeviceType::Cpu } else { DeviceType::DiscreteGpu }, backend)
    };
    let software = [Vulkan, Gl].map(|api| adapter("llvmpipe (LLVM 15.0.6, 256 bits)", api, [0x10005, 0], ""));
    let cards = [
        adapter("NVIDIA GeForce RTX 3080", Vulkan, [0x10de, 0x2206], "0000:01:00.0"),
        adapter("NVIDIA GeForce RTX 3080", Vulkan, [0x10de, 0x2206], "0000:02:00.0"),
        adapter("AMD Radeon RX 6800 (RADV NAVI21)", Vulkan, [0x1002, 0x73bf], "0000:03:00.0"),
        adapter("Intel(R) Arc(TM) A770 Graphics", Dx12, [0x8086, 0x56a0], "0000:04:00.0"),
        adapter("Intel(R) Arc(TM) A770 Graphics", Dx12, [0x8086, 0x56a0], "0000:04:00.0"),
    ];
    let again = [
        adapter("AMD Radeon RX 6800", Vulkan, [0x1002, 0x73bf], "0000:03:00.0"),
        adapter("NVIDIA GeForce RTX 3080", Dx12, [0x10de, 0x2206], ""),
        adapter("NVIDIA GeForce RTX 3080/PCIe/SSE2", Gl, [0x10de, 0], ""),
        adapter("AMD Radeon RX 6800 (radeonsi, navi21)", Gl, [0x1002, 0], ""),
    ];
    assert_eq!(distinct([&cards[..], &again, &software].concat(), Clone::clone), cards);
    assert_eq!(distinct(software.to_vec(), Clone::clone), software[..1]);
}

#[cfg(unix)]
mod control_groups {
    use polymul::internals::runtime::cgroups::memory_limit;
    use std::path::Path;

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

#[cfg(feature = "files")]
#[test]
fn a_named_draft_replaces_the_file_only_when_committed() {
    use polymul::files::draft::{Draft, publish};
    use std::{fs, io::Write};
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("out.txt");
    fs::write(&target, "old").unwrap();
    for (commit, expected) in [(false, "old"), (true, "new")] {
        let mut draft = Draft::named(&target).unwrap();
        draft.file.write_all(b"new").unwrap();
        assert_eq!(fs::read_to_string(&target).unwrap(), "old");
        if commit {
            publish(vec![draft.seal().unwrap()]).unwrap()
        } else {
            drop(draft)
        }
        assert_eq!(fs::read_to_string(&target).unwrap(), expected);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
