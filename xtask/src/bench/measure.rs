//! Timing whole processes.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::workspace;

/// A program with its arguments, and a text that its output must hold to show that it did the work.
#[derive(Clone)]
pub struct Run {
    pub label: String,
    pub command: Vec<String>,
    pub proof: String,
}

impl Run {
    pub fn seconds(&self) -> Result<f64> {
        let started = Instant::now();
        let output = Command::new(&self.command[0])
            .args(&self.command[1..])
            .stdin(Stdio::null())
            .output()?;
        let seconds = started.elapsed().as_secs_f64();
        let printed = String::from_utf8_lossy(&output.stdout);
        ensure!(
            output.status.success() && printed.contains(&self.proof),
            "{:?} printed {printed:.500} {:.500}",
            self.command,
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(seconds)
    }

    /// How many instructions the process executes outside the kernel, as callgrind counts them.
    pub fn instructions(&self) -> Result<u64> {
        let output = Command::new("valgrind")
            .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
            .args(&self.command)
            .output()
            .context("valgrind is needed")?;
        let report = String::from_utf8(output.stderr)?;
        let has_worked = String::from_utf8(output.stdout)?.contains(&self.proof);
        ensure!(has_worked, "{:?} failed: {report:.500}", self.command);
        let (_, rest) = report
            .split_once("Collected : ")
            .context("callgrind gave no count")?;
        Ok(rest.lines().next().unwrap_or_default().parse()?)
    }

    /// One run under GNU time.
    pub fn measure(&self) -> Result<Measured> {
        let started = Instant::now();
        let output = Command::new("time")
            .args(["-f", "%M"])
            .args(&self.command)
            .output()
            .context("GNU time is needed")?;
        let seconds = started.elapsed().as_secs_f64();
        let errors = String::from_utf8(output.stderr)?;
        ensure!(
            output.status.success(),
            "{:?} failed: {errors:.500}",
            self.command
        );
        let peak_kib: f64 = errors.lines().last().unwrap_or_default().parse()?;
        Ok(Measured {
            seconds,
            peak_mib: peak_kib / 1024.0,
            printed: String::from_utf8(output.stdout)?,
        })
    }
}

pub struct Measured {
    pub seconds: f64,
    pub peak_mib: f64,
    pub printed: String,
}

/// Takes turns between `runs`, so that a change in the machine's load hits all alike, and returns
/// their medians. `before` is called ahead of each; one more round at the start is not counted.
pub fn medians(
    runs: &[Run],
    rounds: usize,
    mut before: impl FnMut(&Run) -> Result<()>,
) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); runs.len()];
    let (mut order, mut random) = (Vec::from_iter(0..runs.len()), fastrand::Rng::with_seed(1));
    for round in 0..=rounds {
        // A run is slower after a long one, so none may always have the same predecessor.
        random.shuffle(&mut order);
        for &index in &order {
            before(&runs[index])?;
            times[index].extend(Some(runs[index].seconds()?).filter(|_| round > 0));
        }
    }
    Ok(times.into_iter().map(median).collect())
}

pub fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

pub fn flush_disk() -> Result<()> {
    workspace::run(&mut Command::new("sync"))
}

pub fn drop_caches() -> Result<()> {
    flush_disk()?;
    fs::write("/proc/sys/vm/drop_caches", "3").context("only root can empty the page cache")
}
