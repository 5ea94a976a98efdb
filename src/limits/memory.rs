//! How much memory this process can still get. Only Linux says.

use std::fs::read_to_string;

/// In bytes: the least of the free memory, the container's share and what `ulimit -v` leaves.
pub fn available() -> Option<usize> {
    let free = kilobytes("/proc/meminfo", "MemAvailable:");
    let share = number_after("/sys/fs/cgroup/memory.max", "");
    let older_share = number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", "");

    // An array that doubles holds its old and its new place for a moment, so only half can be counted on.
    let mapped = kilobytes("/proc/self/status", "VmSize:").unwrap_or(0);
    let unmapped = number_after("/proc/self/limits", "Max address space").map(|most| most.saturating_sub(mapped) / 2);

    [free, share, older_share, unmapped].into_iter().flatten().min()
}

fn kilobytes(path: &str, label: &str) -> Option<usize> {
    Some(number_after(path, label)?.saturating_mul(1024))
}

fn number_after(path: &str, label: &str) -> Option<usize> {
    let text = read_to_string(path).ok()?;
    text.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}
