//! Charts and diagnostics as text. One lane layout serves the screen and every picture.

pub(crate) mod cells;
pub(crate) mod diagnostics;
mod dot;
pub(crate) mod graphs;
pub(crate) mod json;
pub(crate) mod lanes;
mod mermaid;
pub(crate) mod moves;
pub(crate) mod plot;
pub(crate) mod scene;
mod svg;
mod text;
pub(crate) mod words;

use std::io::{self, Write};

use crate::chart::Chart;
use lanes::Lanes;
use words::Drawn;

/// How a chart is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Lanes in ASCII
    Text,
    /// Lanes in box-drawing characters
    Unicode,
    /// A sequence chart for Graphviz
    Dot,
    /// A picture
    Svg,
    /// A Mermaid sequence diagram
    Mermaid,
    /// The whole pi-chart, housekeeping included
    Json,
    /// The counts of steps, nodes and edges, and the violations
    Summary,
}

impl Format {
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub(crate) fn named(name: &str) -> Result<Format, String> {
        clap::ValueEnum::from_str(name, true).map_err(|_| {
            let all: Vec<String> = <Format as clap::ValueEnum>::value_variants()
                .iter()
                .map(|it| it.name())
                .collect();
            format!(
                "`{name}` is no format: use {}",
                crate::base::text::series(&all, "or")
            )
        })
    }
}

/// A file's extension, spelt as the name of a format.
pub(crate) fn format_of(path: &std::path::Path) -> Option<String> {
    let extension = path.extension()?.to_str()?.to_lowercase();
    Some(match &*extension {
        "gv" => "dot".to_owned(),
        "mmd" => "mermaid".to_owned(),
        _ => extension,
    })
}

/// Writes `chart`. `seed` is that of its random steps.
pub(crate) fn write(
    chart: &Chart,
    format: Format,
    seed: Option<u64>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let write = match format {
        Format::Json => return json::chart(chart, seed, out),
        Format::Summary => return text::summary(chart, seed, out),
        Format::Text => text::ascii,
        Format::Unicode => text::unicode,
        Format::Dot => dot::write,
        Format::Svg => svg::write,
        Format::Mermaid => mermaid::write,
    };
    write(
        Drawn {
            chart,
            lanes: &Lanes::of(chart),
        },
        seed,
        out,
    )
}
