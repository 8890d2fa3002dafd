//! The arguments that several commands take, and how their values are spelt.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::Path;
use std::time::Duration;

use clap::Args;

use super::defines::{self, Define, define};
use super::inputs::misuse;
use crate::{Error, Loader, Model, Options};

#[derive(Args)]
pub(super) struct Search {
    /// Override a `const` with a number, `true` or `false`; `check` also sweeps a range, as in N=2..5
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = define)]
    pub defines: Vec<Define>,
    /// Turn symmetry and the other reductions off
    #[arg(long)]
    no_reduce: bool,
    /// Turn Elo's boundary rules off, to see the data race that one prevents
    #[arg(long)]
    no_boundaries: bool,
    #[command(flatten)]
    bounds: Bounds,
}

/// What a search may use.
#[derive(Args)]
pub(super) struct Bounds {
    /// Search with N threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = jobs)]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    limits: Limits,
}

/// When a search gives up.
#[derive(Args)]
pub(super) struct Limits {
    /// Give up a search after N states
    #[arg(long, value_name = "N")]
    max_states: Option<u64>,
    /// Give up a search that needs more memory than SIZE, such as 512M or 2G [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
    /// Give up a search after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl Search {
    /// It has the constants that are not swept.
    pub fn loader(&self) -> Loader {
        let loader = Loader::default().within(&self.options()).boundaries(!self.no_boundaries);
        defines::fix(&self.defines, loader)
    }

    /// Loads a file for a command that shows one model.
    pub fn load_one(&self, path: &Path) -> Result<Model, Error> {
        defines::refuse_sweeps(&self.defines)?;
        let model = self.loader().load(path)?;
        self.idle_flag(&[&model]).map_or(Ok(model), Err)
    }

    /// An error if `--no-boundaries` bears on none of the models.
    pub fn idle_flag(&self, models: &[&Model]) -> Option<Error> {
        (self.no_boundaries && !models.iter().any(|model| model.reads_elo())).then(|| {
            let message = "`--no-boundaries` is for Elo programs, and no `.elo` file was read";
            misuse(message, "leave the flag out")
        })
    }

    pub fn options(&self) -> Options {
        self.bounds.options().reduce(!self.no_reduce)
    }
}

impl Bounds {
    pub fn options(&self) -> Options {
        self.limits.options().jobs(self.jobs.map_or(0, NonZeroUsize::get))
    }
}

impl Limits {
    pub fn options(&self) -> Options {
        let mut options = super::supervise::attach(Options::default());
        if let Some(states) = self.max_states {
            options = options.max_states(states);
        }
        if let Some(bytes) = self.max_memory {
            options = options.max_memory(bytes);
        }
        if let Some(timeout) = self.timeout {
            options = options.timeout(timeout);
        }
        options
    }
}

fn jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "expected a number of threads, at least 1")
}

pub(super) fn buffer(text: &str) -> Result<NonZeroU32, &'static str> {
    text.parse().map_err(|_| "expected a number of writes, at least 1")
}

fn size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a size above zero, such as 512M or 1.5G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(EXPECTED),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| EXPECTED)? * 1024_f64.powi(power);
    if bytes >= 1.0 { Ok(bytes as u64) } else { Err(EXPECTED) }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|it| !it.is_zero()).ok_or("expected seconds above zero, such as 30 or 0.5")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_count_in_powers_of_1024() {
        let sizes = ["100", "2k", "512M", "1.5GiB", "1 GB"].map(size);
        assert_eq!(sizes, [100, 2 << 10, 512 << 20, 3 << 29, 1 << 30].map(Ok));
        for bad in ["", "0", "-1M", "G", "1X", "inf", "1e9", "0.1"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn seconds_are_positive_and_finite() {
        assert_eq!(seconds("0.5"), Ok(Duration::from_millis(500)));
        for bad in ["", "0", "-1", "nan", "inf", "1e30", "5s"] {
            assert!(seconds(bad).is_err(), "{bad}");
        }
    }
}
