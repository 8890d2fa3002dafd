//! How much memory a search may take by default. Known on Linux only.

use std::path::Path;

/// The share of the room that is used, in percent. The rest absorbs what grows between two polls.
const SHARE: u64 = 80;

/// Where one version of cgroups keeps its figures.
struct Controller {
    mount: &'static str,
    limits: &'static [&'static str],
    used: &'static str,
    /// The key, in `memory.stat`, of the part of `used` that the kernel can take back.
    cache: &'static str,
}

const CGROUP_V1: Controller = Controller {
    mount: "sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    used: "memory.usage_in_bytes",
    cache: "total_inactive_file ",
};

const CGROUP_V2: Controller = Controller {
    mount: "sys/fs/cgroup",
    // Past `memory.high` a process is not killed, but throttled until it all but stands still.
    limits: &["memory.max", "memory.high"],
    used: "memory.current",
    cache: "inactive_file ",
};

/// The resident bytes at which to stop, so that the kernel need not kill the process.
pub(crate) fn memory_ceiling() -> Option<u64> {
    static CEILING: std::sync::OnceLock<Option<u64>> = std::sync::OnceLock::new();
    *CEILING.get_or_init(|| {
        room(Path::new("/")).map(|room| super::budget::resident() as u64 + room / 100 * SHARE)
    })
}

/// The number after `key` at the start of a line.
fn figure(file: &Path, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// The least that the machine, the process's cgroups and its limit on address space leave free.
fn room(root: &Path) -> Option<u64> {
    let machine = figure(&root.join("proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
    // Vectors reserve up to twice what they use, and each worker reserves an arena.
    let workers = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    let address_space = figure(&root.join("proc/self/limits"), "Max address space");
    let address_space =
        address_space.map(|bytes| (bytes.saturating_sub((workers + 2) << 26) / 2).max(bytes / 8));
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let groups = groups.lines().filter_map(|line| {
        let (_, rest) = line.split_once(':')?;
        let (controllers, path) = rest.split_once(':')?;
        let Controller { mount, limits, used, cache } = match controllers {
            "" => CGROUP_V2,
            _ if controllers.split(',').any(|name| name == "memory") => CGROUP_V1,
            _ => return None,
        };
        let free = |group: &Path| {
            let folder = root.join(mount).join(group);
            let cache = figure(&folder.join("memory.stat"), cache).unwrap_or(0);
            let used = figure(&folder.join(used), "").unwrap_or(0).saturating_sub(cache);
            let limit = limits.iter().filter_map(|limit| figure(&folder.join(limit), "")).min()?;
            Some(limit.saturating_sub(used))
        };
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(free).min()
    });
    groups.chain(machine).chain(address_space).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        room(root.path())
    }

    #[test]
    fn the_tightest_limit_counts() {
        let machine = ("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:   8000 kB\n");
        assert_eq!(room_with(&[]), None);
        assert_eq!(room_with(&[machine]), Some(8000 << 10));
        let second_version = [
            machine,
            ("proc/self/cgroup", "0::/ci/job\n"),
            ("sys/fs/cgroup/ci/job/memory.max", "max\n"),
            ("sys/fs/cgroup/ci/memory.max", "5000\n"),
            ("sys/fs/cgroup/ci/memory.current", "3000\n"),
            ("sys/fs/cgroup/ci/memory.stat", "anon 1000\ninactive_file 2000\n"),
        ];
        assert_eq!(room_with(&second_version), Some(4000));
        for (max, high, room) in
            [("max", "4000", 3000), ("5000", "4000", 3000), ("2000", "max", 1000)]
        {
            let throttled = [
                machine,
                ("proc/self/cgroup", "0::/ci/job\n"),
                ("sys/fs/cgroup/ci/memory.max", max),
                ("sys/fs/cgroup/ci/memory.high", high),
                ("sys/fs/cgroup/ci/memory.current", "1000\n"),
            ];
            assert_eq!(room_with(&throttled), Some(room));
        }
        let first_version = [
            machine,
            ("proc/self/cgroup", "5:cpu:/a\n4:memory:/docker/b\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(room_with(&first_version), Some(7000));
        let limits = |soft| {
            room_with(&[
                machine,
                ("proc/self/limits", &format!("Max address space  {soft}  unlimited  bytes\n")),
            ])
        };
        assert_eq!([limits("unlimited"), limits("8000")], [Some(8000 << 10), Some(1000)]);
    }
}
