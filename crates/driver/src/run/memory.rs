//! How much memory this process may still take.

use std::fs::read_to_string;
use std::path::Path;

/// The least room that the machine, any control group, `ulimit -v` and `ulimit -d` leave, in bytes.
///
/// `None` where the system does not say, which is anywhere but on Linux.
pub(crate) fn available() -> Option<f64> {
    available_to_each(1)
}

/// As [`available`], when this many processes on the machine want the same.
pub(crate) fn available_to_each(processes: usize) -> Option<f64> {
    room_under(Path::new("/"), processes)
}

/// A size for a message.
pub(crate) fn shown(bytes: f64) -> String {
    let units = ["MB", "GB", "TB", "PB"];
    let unit = ((bytes / 1e6).log(1000.0) as usize).min(units.len() - 1);
    let size = bytes / 1e6 / 1000f64.powi(unit as i32);
    let decimals = usize::from(size < 100.0);
    format!("{size:.decimals$} {}", units[unit])
}

fn room_under(root: &Path, processes: usize) -> Option<f64> {
    let field = |file: &str, name: &str| number_after(&root.join(file), name);
    let machine = field("proc/meminfo", "MemAvailable:").map(|kib| 1024.0 * kib);
    let ulimits = [
        ("Max address space", "VmSize:"),
        ("Max data size", "VmData:"),
    ];
    let ulimits = ulimits.into_iter().filter_map(|(limit, used)| {
        let used = 1024.0 * field("proc/self/status", used).unwrap_or(0.0);
        Some(field("proc/self/limits", limit)? - used)
    });
    let memberships = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let groups = memberships
        .lines()
        .filter_map(|line| room_in_group(root, line));
    let shared = groups.chain(machine).map(|room| room / processes as f64);
    let rooms = shared.chain(ulimits);
    rooms.reduce(f64::min).map(|room| room.max(0.0))
}

/// A limit on any group above this one binds too, which is how Slurm limits a job.
fn room_in_group(root: &Path, membership: &str) -> Option<f64> {
    let (controllers, group) = membership.split_once(':')?.1.split_once(":/")?;
    let [mount, limit, usage, cache] = match controllers {
        "" => ["", "memory.max", "memory.current", ""],
        "memory" => [
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_",
        ],
        _ => return None,
    };
    let room = |group: &Path| {
        let folder = root.join("sys/fs/cgroup").join(mount).join(group);
        let read = |file: &str, name: &str| number_after(&folder.join(file), name);
        // The kernel gives up cached files before it kills anything.
        let cached = ["active_file ", "inactive_file "]
            .map(|kind| read("memory.stat", &format!("{cache}{kind}")).unwrap_or(0.0));
        let used = read(usage, "").unwrap_or(0.0) - cached[0] - cached[1];
        Some(read(limit, "")? - used.max(0.0))
    };
    let rooms = Path::new(group).ancestors().filter_map(room);
    rooms.reduce(f64::min)
}

/// The first word after `name` on the line that starts with it, if that is a number.
fn number_after(file: &Path, name: &str) -> Option<f64> {
    let text = read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(files: &[(&str, &str)]) -> Option<f64> {
        let root = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        room_under(root.path(), 1)
    }

    #[test]
    fn the_tightest_limit_holds() {
        let machine = ("proc/meminfo", "MemTotal: 90 kB\nMemAvailable:  10 kB\n");
        assert_eq!(room(&[]), None);
        assert_eq!(room(&[machine]), Some(10_240.0));
        let nested_groups = [
            machine,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/job/memory.current", "3000\n"),
            ("sys/fs/cgroup/job/memory.stat", "inactive_file 500\n"),
        ];
        assert_eq!(room(&nested_groups), Some(2500.0));
        let first_version = [
            machine,
            ("proc/self/cgroup", "3:cpu:/a\n2:memory:/hidden\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n"),
        ];
        assert_eq!(room(&first_version), Some(700.0));
        let ulimit = [
            machine,
            ("proc/self/limits", "Max address space 4096 unlimited bytes"),
            ("proc/self/status", "VmSize:\t 1 kB"),
        ];
        assert_eq!(room(&ulimit), Some(3072.0));
        let data = [
            ("proc/self/limits", "Max data size 4096 unlimited bytes"),
            ("proc/self/status", "VmSize:\t 9 kB\nVmData:\t 2 kB"),
        ];
        assert_eq!(room(&data), Some(2048.0));
    }

    #[test]
    fn sizes_take_the_unit_that_suits_them() {
        let shown = [0.0, 3.6e6, 4.5e8, 7.55e12].map(shown);
        assert_eq!(shown, ["0.0 MB", "3.6 MB", "450 MB", "7.5 TB"]);
    }
}
