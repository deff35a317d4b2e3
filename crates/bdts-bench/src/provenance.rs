//! Where and from what a result came.

use std::process::Command;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    pub machine: String,
    pub toolchain: String,
    /// With `-dirty` if the code differed from it.
    pub commit: String,
}

impl Provenance {
    pub(crate) fn here() -> Self {
        let cpu = std::fs::read_to_string("/proc/cpuinfo").ok().and_then(|info| {
            Some(
                info.lines()
                    .find(|line| line.starts_with("model name"))?
                    .split_once(':')?
                    .1
                    .trim()
                    .to_owned(),
            )
        });
        let cpu = cpu
            .or_else(|| output("sysctl", "-n machdep.cpu.brand_string"))
            .unwrap_or_else(|| "unknown processor".into());
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let changes = output("git", "status --porcelain -- . :!results :!docs :!README.md");
        let dirty = if changes.is_some_and(|it| !it.is_empty()) { "-dirty" } else { "" };
        Self {
            machine: format!(
                "{cpu}, {cores} cores, {} {}",
                std::env::consts::OS,
                std::env::consts::ARCH
            ),
            toolchain: output("rustc", "--version").unwrap_or_else(|| "unknown".into()),
            commit: output("git", "rev-parse --short=12 HEAD")
                .map_or_else(|| "unknown".into(), |commit| commit + dirty),
        }
    }
}

fn output(program: &str, arguments: &str) -> Option<String> {
    let done = Command::new(program)
        .args(arguments.split(' '))
        .output()
        .ok()
        .filter(|done| done.status.success())?;
    Some(String::from_utf8_lossy(&done.stdout).trim().to_owned())
}
