//! The sums over an ensemble, their means and deviations, and the pooling of its parts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Options;
use crate::base::text;
use crate::program::Program;
use crate::state::multiset;

/// Of the JSON. Keys that came later are optional, so that all parts with this version can be
/// pooled.
const VERSION: u64 = 1;

/// The time of a sample. The last is `until` exactly.
pub(super) fn time(until: f64, sample: usize, samples: usize) -> f64 {
    if sample == samples {
        until
    } else {
        until * sample as f64 / samples as f64
    }
}

/// Of one series at one time: the sum over the runs of its counts, and of their squares. The JSON
/// has it as a pair.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "[u128; 2]", into = "[u128; 2]")]
struct Moments {
    sum: u128,
    squares: u128,
}

/// The runs from `first` to just before `end`. The JSON has it as a pair.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[u64; 2]", into = "[u64; 2]")]
struct RunRange {
    first: u64,
    end: u64,
}

/// The runs that came to a state with no step left, by the time that they were to end.
///
/// Invariant: `runs <= of`, and the times are there exactly if `runs` is not zero.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct StuckRuns {
    pub(crate) runs: u64,
    /// The runs that this is known of. That is all of them, unless a pooled part lacks the key.
    pub(crate) of: u64,
    /// The least and the greatest time of such a run's last step.
    pub(crate) earliest: Option<f64>,
    pub(crate) latest: Option<f64>,
}

/// All that is kept of some runs. Merging is exact, and its order does not matter.
#[derive(Default)]
pub(super) struct Sums {
    pub(super) events: u64,
    pub(super) stuck: StuckRuns,
    series: BTreeMap<String, Vec<Moments>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Curve {
    pub(crate) name: String,
    pub(crate) mean: Vec<f64>,
    pub(crate) sd: Vec<f64>,
    /// Exact, for pooling.
    sums: Vec<Moments>,
}

/// The result of `simulate`, as its JSON has it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Ensemble {
    version: u64,
    pub(crate) seed: u64,
    pub(crate) runs: u64,
    pub(crate) events: u64,
    #[serde(default)]
    pub(crate) stuck: StuckRuns,
    /// The numbers of the runs.
    ranges: Vec<RunRange>,
    /// A checksum of the program, and the series that were asked for. Parts must agree on both.
    model: String,
    plots: Vec<String>,
    /// The warnings and notes of its parts. Pooling only hands them on, each once.
    #[serde(default)]
    pub(crate) diagnostics: Vec<serde_json::Value>,
    pub(crate) times: Vec<f64>,
    pub(crate) series: Vec<Curve>,
}

impl From<[u128; 2]> for Moments {
    fn from([sum, squares]: [u128; 2]) -> Moments {
        Moments { sum, squares }
    }
}

impl From<Moments> for [u128; 2] {
    fn from(moments: Moments) -> [u128; 2] {
        [moments.sum, moments.squares]
    }
}

impl From<[u64; 2]> for RunRange {
    fn from([first, end]: [u64; 2]) -> RunRange {
        RunRange { first, end }
    }
}

impl From<RunRange> for [u64; 2] {
    fn from(range: RunRange) -> [u64; 2] {
        [range.first, range.end]
    }
}

impl Moments {
    fn merge(&mut self, other: Moments) {
        self.sum = self.sum.saturating_add(other.sum);
        self.squares = self.squares.saturating_add(other.squares);
    }

    fn mean(self, runs: u64) -> f64 {
        self.sum as f64 / runs as f64
    }

    /// `n Σx² − (Σx)²` in whole numbers, where they suffice. Floats would cancel each other.
    fn exact_spread(self, runs: u64) -> Option<u128> {
        let scaled_squares = self.squares.checked_mul(u128::from(runs))?;
        scaled_squares.checked_sub(self.sum.checked_mul(self.sum)?)
    }

    /// The sample standard deviation.
    fn deviation(self, runs: u64) -> f64 {
        if runs <= 1 {
            return 0.0;
        }
        let n = runs as f64;
        let spread = match self.exact_spread(runs) {
            Some(exact) => exact as f64,
            None => self.squares as f64 * n - (self.sum as f64).powi(2),
        };
        (spread.max(0.0) / (n * (n - 1.0))).sqrt()
    }
}

impl StuckRuns {
    /// Of one run, which may have been stuck `since` some time.
    pub(super) fn of_one(since: Option<f64>) -> StuckRuns {
        StuckRuns {
            runs: u64::from(since.is_some()),
            of: 1,
            earliest: since,
            latest: since,
        }
    }

    pub(super) fn merge(&mut self, other: StuckRuns) {
        self.runs += other.runs;
        self.of += other.of;
        self.earliest = self
            .earliest
            .into_iter()
            .chain(other.earliest)
            .reduce(f64::min);
        self.latest = self.latest.into_iter().chain(other.latest).reduce(f64::max);
        debug_assert!(self.is_consistent());
    }

    fn is_consistent(&self) -> bool {
        let times_fit = match (self.earliest, self.latest) {
            (Some(earliest), Some(latest)) => self.runs > 0 && earliest <= latest,
            (None, None) => self.runs == 0,
            (Some(_), None) | (None, Some(_)) => false,
        };
        times_fit && self.runs <= self.of
    }
}

impl Sums {
    /// Adds one run's `count` of a series, at one of the samples `0..=last_sample`.
    pub(super) fn add(&mut self, name: &str, sample: usize, last_sample: usize, count: u64) {
        let count = u128::from(count);
        let moments = Moments {
            sum: count,
            squares: count * count,
        };
        if let Some(series) = self.series.get_mut(name) {
            series[sample].merge(moments);
            return;
        }
        let mut series = vec![Moments::default(); last_sample + 1];
        series[sample] = moments;
        self.series.insert(name.to_owned(), series);
    }

    pub(super) fn points(&self) -> usize {
        let samples = self.series.values().next().map_or(0, Vec::len);
        self.series.len() * samples
    }

    pub(super) fn merge(&mut self, other: Sums) {
        self.events = self.events.saturating_add(other.events);
        self.stuck.merge(other.stuck);
        for (name, more) in other.series {
            let series = self.series.entry(name).or_default();
            series.resize(more.len(), Moments::default());
            for (moments, more) in series.iter_mut().zip(more) {
                moments.merge(more);
            }
        }
    }
}

impl Curve {
    /// A curve of one run.
    pub(crate) fn exact(name: String, mean: Vec<f64>) -> Curve {
        Curve {
            name,
            sd: vec![0.0; mean.len()],
            mean,
            sums: Vec::new(),
        }
    }

    fn new(name: String, sums: Vec<Moments>, runs: u64) -> Curve {
        Curve {
            name,
            mean: sums.iter().map(|moments| moments.mean(runs)).collect(),
            sd: sums.iter().map(|moments| moments.deviation(runs)).collect(),
            sums,
        }
    }
}

/// FNV-1a, which is the same on every machine.
fn checksum(text: &str) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for byte in text.bytes() {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    format!("{hash:016x}")
}

impl Ensemble {
    pub(super) fn new(sums: Sums, options: &Options, program: &Program) -> Ensemble {
        let Options { until, samples, .. } = *options;
        let range = RunRange {
            first: options.runs.start,
            end: options.runs.end,
        };
        let mut ensemble = Ensemble {
            version: VERSION,
            seed: options.seed,
            runs: range.end - range.first,
            events: 0,
            stuck: StuckRuns::default(),
            ranges: vec![range],
            model: checksum(&program.to_string()),
            plots: options.series.iter().map(|it| it.name.clone()).collect(),
            diagnostics: Vec::new(),
            times: (0..=samples)
                .map(|sample| time(until, sample, samples))
                .collect(),
            series: Vec::new(),
        };
        ensemble.set_sums(sums);
        ensemble
    }

    fn set_sums(&mut self, sums: Sums) {
        self.events = sums.events;
        self.stuck = sums.stuck;
        let curve = |(name, moments)| Curve::new(name, moments, self.runs);
        self.series = sums.series.into_iter().map(curve).collect();
        self.series.sort_by_cached_key(|curve| {
            let asked_as = self.plots.iter().position(|name| *name == curve.name);
            (asked_as, text::natural_order(&curve.name))
        });
    }

    fn take_sums(&mut self) -> Sums {
        let series = self.series.drain(..).map(|curve| (curve.name, curve.sums));
        Sums {
            events: self.events,
            stuck: self.stuck,
            series: series.collect(),
        }
    }

    /// Reads a part for pooling. Its means and deviations are worked out again from its sums.
    pub(crate) fn read(bytes: &[u8]) -> Result<Ensemble, String> {
        let mut part: Ensemble =
            serde_json::from_slice(bytes).map_err(|error| error.to_string())?;
        if part.version != VERSION {
            let version = part.version;
            return Err(format!(
                "it has version {version}, and this pichart reads version {VERSION}"
            ));
        }
        if !part.is_consistent() {
            return Err("its numbers do not fit together".to_owned());
        }
        let sums = part.take_sums();
        part.set_sums(sums);
        Ok(part)
    }

    fn runs_in_ranges(&self) -> Option<u64> {
        let mut runs: u64 = 0;
        for range in &self.ranges {
            runs = runs.checked_add(range.end.checked_sub(range.first)?)?;
        }
        Some(runs)
    }

    fn is_consistent(&self) -> bool {
        let samples = self.times.len();
        samples > 1
            && self.series.iter().all(|curve| curve.sums.len() == samples)
            && self.runs > 0
            && self.runs_in_ranges() == Some(self.runs)
            && self.stuck.is_consistent()
            && self.stuck.of <= self.runs
    }

    /// What keeps `other` from being a part of the same ensemble.
    fn difference(&self, other: &Ensemble) -> Option<&'static str> {
        if self.model != other.model {
            Some("program")
        } else if self.seed != other.seed {
            Some("seed")
        } else if self.times != other.times {
            Some("`--until` or `--samples`")
        } else if self.plots != other.plots {
            Some("`--plot`")
        } else {
            None
        }
    }

    /// The ensemble of the runs of both.
    pub(crate) fn pool(mut self, mut other: Ensemble) -> Result<Ensemble, String> {
        if let Some(what) = self.difference(&other) {
            return Err(format!("it has another {what}"));
        }
        self.ranges.extend(&other.ranges);
        self.ranges.sort_unstable();
        for [earlier, later] in self.ranges.array_windows() {
            if later.first < earlier.end {
                return Err(format!("run {} is in two parts", later.first));
            }
        }
        multiset::merge_neighbours(&mut self.ranges, |earlier, later| {
            let is_next = earlier.end == later.first;
            if is_next {
                earlier.end = later.end;
            }
            is_next
        });
        self.runs += other.runs;
        let mut sums = self.take_sums();
        sums.merge(other.take_sums());
        self.set_sums(sums);
        for diagnostic in other.diagnostics {
            if !self.diagnostics.contains(&diagnostic) {
                self.diagnostics.push(diagnostic);
            }
        }
        Ok(self)
    }
}
