//! The sums over an ensemble, their means and deviations, and the pooling of its parts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Options;
use crate::program::Program;

/// The time of a sample. The last is `until` exactly.
pub(super) fn time(until: f64, sample: usize, samples: usize) -> f64 {
    if sample == samples {
        until
    } else {
        until * sample as f64 / samples as f64
    }
}

/// For each series and sample, the sum of the counts and the sum of their squares.
#[derive(Default)]
pub(super) struct Sums {
    pub(super) events: u64,
    series: BTreeMap<String, Vec<[u128; 2]>>,
}

impl Sums {
    pub(super) fn add(&mut self, name: &str, sample: usize, samples: usize, count: u64) {
        if !self.series.contains_key(name) {
            self.series
                .insert(name.to_owned(), vec![[0; 2]; samples + 1]);
        }
        let count = u128::from(count);
        self.series
            .get_mut(name)
            .into_iter()
            .for_each(|sums| add(&mut sums[sample], [count, count * count]));
    }

    pub(super) fn size(&self) -> usize {
        self.series.len() * self.series.values().next().map_or(0, Vec::len)
    }

    pub(super) fn merge(&mut self, other: Sums) {
        self.events = self.events.saturating_add(other.events);
        for (name, more) in other.series {
            let sums = self
                .series
                .entry(name)
                .or_insert_with(|| vec![[0; 2]; more.len()]);
            sums.iter_mut()
                .zip(more)
                .for_each(|(sums, more)| add(sums, more));
        }
    }
}

fn add(sums: &mut [u128; 2], more: [u128; 2]) {
    *sums = [0, 1].map(|at| sums[at].saturating_add(more[at]));
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Curve {
    pub(crate) name: String,
    pub(crate) mean: Vec<f64>,
    pub(crate) sd: Vec<f64>,
    /// Exact, for pooling.
    sums: Vec<[u128; 2]>,
}

/// The result of `simulate`, as its JSON has it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Ensemble {
    version: u64,
    pub(crate) seed: u64,
    pub(crate) runs: u64,
    pub(crate) events: u64,
    /// The numbers of the runs, each range from its first to past its last.
    ranges: Vec<[u64; 2]>,
    /// A checksum of the program, and the series that were asked for. Parts must agree on both.
    model: String,
    plots: Vec<String>,
    pub(crate) times: Vec<f64>,
    pub(crate) series: Vec<Curve>,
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

    fn new(name: String, sums: Vec<[u128; 2]>, runs: u64) -> Curve {
        let n = runs as f64;
        let sd = |&[sum, squares]: &[u128; 2]| {
            let exact = || {
                squares
                    .checked_mul(u128::from(runs))?
                    .checked_sub(sum.checked_mul(sum)?)
            };
            let spread = exact().map_or_else(
                || squares as f64 * n - (sum as f64).powi(2),
                |exact| exact as f64,
            );
            if runs > 1 {
                (spread.max(0.0) / (n * (n - 1.0))).sqrt()
            } else {
                0.0
            }
        };
        Curve {
            name,
            mean: sums.iter().map(|[sum, _]| *sum as f64 / n).collect(),
            sd: sums.iter().map(sd).collect(),
            sums,
        }
    }
}

impl Ensemble {
    pub(super) fn new(sums: Sums, options: &Options, program: &Program) -> Ensemble {
        // FNV-1a, which is the same on every machine.
        let checksum = program
            .to_string()
            .bytes()
            .fold(0xcbf2_9ce4_8422_2325, |it: u64, byte| {
                (it ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            });
        let empty = Ensemble {
            version: 1,
            seed: options.seed,
            runs: options.runs.end - options.runs.start,
            events: 0,
            ranges: vec![[options.runs.start, options.runs.end]],
            model: format!("{checksum:016x}"),
            plots: options
                .series
                .iter()
                .map(|series| series.name.clone())
                .collect(),
            times: (0..=options.samples)
                .map(|sample| time(options.until, sample, options.samples))
                .collect(),
            series: Vec::new(),
        };
        empty.with(sums)
    }

    fn with(mut self, sums: Sums) -> Ensemble {
        self.events = sums.events;
        self.series = sums
            .series
            .into_iter()
            .map(|(name, sums)| Curve::new(name, sums, self.runs))
            .collect();
        self.series.sort_by_cached_key(|curve| {
            (
                self.plots.iter().position(|name| *name == curve.name),
                crate::base::text::natural_order(&curve.name),
            )
        });
        self
    }

    /// Reads a part for pooling.
    pub(crate) fn read(bytes: &[u8]) -> Result<Ensemble, String> {
        let part: Ensemble = serde_json::from_slice(bytes).map_err(|error| error.to_string())?;
        let runs = part.ranges.iter().try_fold(0_u64, |runs, [first, end]| {
            runs.checked_add(end.checked_sub(*first)?)
        });
        let is_whole = part
            .series
            .iter()
            .all(|curve| curve.sums.len() == part.times.len());
        match part.version {
            1 if is_whole && part.times.len() > 1 && runs == Some(part.runs) && part.runs > 0 => {
                Ok(part)
            }
            1 => Err("its numbers do not fit together".to_owned()),
            version => Err(format!(
                "it has version {version}, and this pichart reads version 1"
            )),
        }
    }

    /// The same, with its means and deviations worked out from its sums.
    pub(crate) fn pool_alone(mut self) -> Ensemble {
        let sums = self.take_sums();
        self.with(sums)
    }

    fn take_sums(&mut self) -> Sums {
        Sums {
            events: self.events,
            series: self
                .series
                .drain(..)
                .map(|curve| (curve.name, curve.sums))
                .collect(),
        }
    }

    /// The ensemble of the runs of both.
    pub(crate) fn pool(mut self, mut other: Ensemble) -> Result<Ensemble, String> {
        let differences = [
            (self.model != other.model, "program"),
            (self.seed != other.seed, "seed"),
            (self.times != other.times, "`--until` or `--samples`"),
            (self.plots != other.plots, "`--plot`"),
        ];
        if let Some((_, what)) = differences.into_iter().find(|(differs, _)| *differs) {
            return Err(format!("it has another {what}"));
        }
        self.ranges.extend(&other.ranges);
        self.ranges.sort_unstable();
        if let Some(pair) = self.ranges.windows(2).find(|pair| pair[1][0] < pair[0][1]) {
            return Err(format!("run {} is in two parts", pair[1][0]));
        }
        self.ranges.dedup_by(|later, first| {
            let is_next = first[1] == later[0];
            first[1] = if is_next { later[1] } else { first[1] };
            is_next
        });
        self.runs += other.runs;
        let mut all = self.take_sums();
        all.merge(other.take_sums());
        Ok(self.with(all))
    }
}
