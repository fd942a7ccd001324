//! Charts and diagnostics as text and pictures.
//!
//! A chart is drawn in four stages, which the screen and every export share. A [`View`] and a
//! [`Filter`] give its *rows*. The parties or threads that pass those rows give the *lanes*.
//! *Columns* place the lanes. A *stage* then turns each row into *scenes*, lines of shapes, which
//! each format writes in its own way.

pub(crate) mod cells;
pub(crate) mod columns;
pub(crate) mod diagnostics;
mod dot;
mod filter;
mod flights;
pub(crate) mod graphs;
pub(crate) mod json;
pub(crate) mod lanes;
mod mermaid;
pub(crate) mod moves;
mod notes;
mod page;
pub(crate) mod plot;
pub(crate) mod rows;
pub(crate) mod scene;
pub(crate) mod stage;
mod svg;
mod text;
mod view;
pub(crate) mod words;

use std::io::{self, Write};

use clap::ValueEnum;

pub(crate) use filter::{Filter, Subject, Subjects};
pub(crate) use view::{Labels, View};

use crate::chart::{Boundary, Cast, Chart, Ending, NamedChart};
use crate::machine::End;
use crate::program::DefId;
use cells::Charset;
use page::Page;

/// How a chart is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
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
    /// The process at the start and after each step
    Reductions,
}

impl Format {
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub(crate) fn named(name: &str) -> Result<Format, String> {
        Format::from_str(name, true).map_err(|_| {
            let all: Vec<String> = Format::value_variants()
                .iter()
                .map(|it| it.name())
                .collect();
            let all = crate::base::text::series(&all, "or");
            format!("`{name}` is no format: use {all}")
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

/// What an export shows of a chart, and says of it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Framing<'a> {
    pub(crate) view: View,
    pub(crate) labels: Labels,
    /// If it is missing, it is chosen to suit the chart.
    pub(crate) boundary: Option<Boundary>,
    pub(crate) filter: Filter<'a>,
    /// That of its random steps.
    pub(crate) seed: Option<u64>,
    /// If a search has found the chart to end in a deadlock, the constants that it was told are
    /// idle. It knows better than the chart which threads count as servers.
    pub(crate) deadlock: Option<&'a [DefId]>,
}

impl Framing<'_> {
    fn known_ending(&self) -> Option<Ending> {
        self.deadlock.map(|_| Ending::Deadlock)
    }

    fn ending(&self, named: NamedChart<'_>) -> Ending {
        self.known_ending().unwrap_or_else(|| named.ending())
    }

    fn waits<'a>(&self, named: NamedChart<'a>) -> impl Iterator<Item = String> + use<'a> {
        words::waits(named, self.deadlock.unwrap_or_default())
    }
}

/// Writes `named`. Gives a warning if the program that reads the format will not take it.
pub(crate) fn export(
    named: NamedChart<'_>,
    format: Format,
    framing: &Framing<'_>,
    out: &mut dyn Write,
) -> io::Result<Option<String>> {
    let naming = framing.view.naming();
    let named = NamedChart { naming, ..named };
    let page = || Page::new(named, framing);
    match format {
        Format::Text => text::lanes(&page(), Charset::Ascii, out)?,
        Format::Unicode => text::lanes(&page(), Charset::Unicode, out)?,
        Format::Dot => dot::write(&page(), out)?,
        Format::Svg => svg::write(&page(), out)?,
        Format::Mermaid => return mermaid::write(&page(), out),
        Format::Json => json::chart(named, framing, out)?,
        Format::Summary => text::summary(named, framing, out)?,
        Format::Reductions => text::reductions(named, framing, out)?,
    }
    Ok(None)
}

/// The same, for a chart whose threads have not been named yet.
pub(crate) fn export_chart(
    chart: &Chart,
    format: Format,
    framing: &Framing<'_>,
    out: &mut dyn Write,
) -> io::Result<Option<String>> {
    let machine = chart.machine();
    let names_no_one = machine.violations().is_empty() && machine.end() != End::Stuck;
    if format == Format::Summary && names_no_one {
        text::counts(chart, framing, out)?;
        return Ok(None);
    }
    let cast = Cast::of(chart);
    export(
        cast.named(chart, framing.view.naming()),
        format,
        framing,
        out,
    )
}
