//! A chart as a Mermaid sequence diagram.

use std::io::{self, Write};

use super::cells::Charset;
use super::notes::Topic;
use super::page::Page;
use super::rows::{Event, Row};
use super::{View, words};
use crate::base::text;
use crate::machine::Point;

/// Mermaid refuses a longer diagram, unless its `maxTextSize` is raised.
const MOST_CHARACTERS: usize = 50_000;
const RED: &str = "rect rgba(255, 0, 0, 0.15)";

/// Whether Mermaid would take the start of `rest` for more than text.
fn is_special(rest: &str) -> bool {
    let starts = |word: &str| {
        rest.get(..word.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(word))
    };
    let is_line_break = starts("<br") && !rest[3..].starts_with(char::is_alphanumeric);
    // `#` starts a comment, `;` a statement, `%%` a directive and `$$` a formula. It rewrites the
    // quotes within what looks like a tag, and a final `&` would join the next escape.
    is_line_break || starts("%%") || starts("$$") || rest.starts_with(['#', ';', '"', '&'])
}

/// Those characters go by number.
fn escaped(label: &str) -> String {
    let label = text::clean(label);
    let label = text::shorten(&label, words::PHRASE, "...");
    let mut escaped = String::new();
    for (at, c) in label.char_indices() {
        // At the start of a label, `wrap:` is a setting.
        let ends_setting = c == ':' && ["wrap", "nowrap"].contains(&&label[..at]);
        if ends_setting || is_special(&label[at..]) {
            escaped += &format!("#{};", c as u32);
        } else {
            escaped.push(c);
        }
    }
    escaped
}

struct Diagram<'a> {
    page: &'a Page<'a>,
    out: &'a mut dyn Write,
    /// Counted as JavaScript counts them.
    characters: usize,
}

impl Diagram<'_> {
    fn line(&mut self, line: &str) -> io::Result<()> {
        self.characters += line.encode_utf16().count() + "    \n".len();
        writeln!(self.out, "    {line}")
    }

    fn note_across(&mut self, note: &str) -> io::Result<()> {
        match self.page.lanes.all.len() {
            0 | 1 => self.line(&format!("Note over L0: {}", escaped(note))),
            lanes => self.line(&format!("Note over L0,L{}: {}", lanes - 1, escaped(note))),
        }
    }

    /// Neighbours that are inside the boundary share a box.
    fn participants(&mut self) -> io::Result<()> {
        let page = self.page;
        let mut is_in_box = false;
        for (position, lane) in page.lanes.all.iter().enumerate() {
            let inside_of = lane.entry.and(page.boundary);
            match (is_in_box, inside_of) {
                (false, Some(boundary)) => {
                    let boundary = words::boundary(page.named.chart, boundary);
                    self.line(&format!(
                        "box rgba(21, 88, 166, 0.1) inside {}",
                        escaped(&boundary)
                    ))?;
                }
                (true, None) => self.line("end")?,
                (true, Some(_)) | (false, None) => {}
            }
            is_in_box = lane.entry.is_some();
            let title = escaped(&page.lanes.title(position));
            self.line(&format!("participant L{position} as {title}"))?;
        }
        if is_in_box {
            self.line("end")?;
        }
        if page.lanes.all.is_empty() {
            self.line("participant L0 as no thread")?;
        }
        Ok(())
    }

    fn event(&mut self, row: &Row) -> io::Result<()> {
        let page = self.page;
        let chart = page.named.chart;
        let mut label = words::label(page.lanes.rows, row);
        if label.is_empty() {
            return Ok(());
        }
        if row.step_edge().is_some() {
            label = format!("{}. {label}", chart.steps_after(row.position));
        }
        let actors = row.actors(chart);
        let lane = |point: &Point| page.lanes.position_of(*point);
        let lanes: Vec<Option<usize>> = actors.iter().map(lane).collect();
        let who = words::actors(page.named, row, Charset::Unicode);
        // A lane of several threads does not say which of them it is.
        if actors
            .iter()
            .any(|&actor| !page.lanes.tag(actor).is_empty())
        {
            label += &format!(" ({who})");
        }

        match (&row.event, &lanes[..]) {
            (&Event::Message(step), [Some(from), Some(to)]) => {
                let is_late = page.lanes.rows.late_flight(step).is_some();
                let arrow = if is_late { "-->>" } else { "->>" };
                self.line(&format!("L{from}{arrow}L{to}: {}", escaped(&label)))
            }
            (Event::Start(_), [Some(parent), Some(started)]) => {
                self.line(&format!("L{parent}--)L{started}: {}", escaped(&label)))
            }
            (Event::Departure(_), [Some(lane)]) => {
                self.line(&format!("Note over L{lane}: sends {}", escaped(&label)))
            }
            (Event::Fork(_), [Some(parent), parts @ ..]) if page.framing.view != View::Parties => {
                for part in parts.iter().flatten().filter(|&part| part != parent) {
                    self.line(&format!("L{parent}--)L{part}: fork"))?;
                }
                Ok(())
            }
            (_, [Some(lane)]) => self.line(&format!("Note over L{lane}: {}", escaped(&label))),
            _ => self.note_across(format!("{who}  {label}").trim()),
        }
    }

    /// The states and the notes of `row`, and then what a `never` forbids, in red.
    fn notes(&mut self, row: &Row) -> io::Result<()> {
        let Page { named, lanes, .. } = self.page;
        let mut is_red = false;
        for note in lanes.rows.notes(row) {
            let said = words::note(*named, note, lanes.rows.labels);
            let (Some(lane), Some(said)) = (lanes.position_of(note.point), said) else {
                continue;
            };
            let said = format!("{} {said}", lanes.tag(note.point));
            let is_culprit = matches!(note.topic, Topic::Culprit(..));
            if is_culprit && !is_red {
                self.line(RED)?;
                is_red = true;
            }
            let mark = if is_culprit { "✗ " } else { "" };
            self.line(&format!(
                "Note over L{lane}: {mark}{}",
                escaped(said.trim())
            ))?;
        }
        if is_red { self.line("end") } else { Ok(()) }
    }

    fn row(&mut self, row: &Row) -> io::Result<()> {
        let chart = self.page.named.chart;
        let mut violations = chart.violations_on(row.edges.clone()).to_vec();
        violations.retain(|violation| !self.page.lanes.rows.marks_on_lanes(violation));
        if violations.is_empty() {
            self.event(row)?;
            return self.notes(row);
        }
        self.line(RED)?;
        self.event(row)?;
        let actor = row.actors(chart).last().copied();
        let lane = actor.and_then(|actor| self.page.lanes.position_of(actor));
        for violation in violations {
            let subject = words::subject(chart.machine(), violation);
            let note = format!("{} violation, {subject}", violation.kind.word());
            match lane {
                Some(lane) => self.line(&format!("Note over L{lane}: {}", escaped(&note)))?,
                None => self.note_across(&note)?,
            }
        }
        self.line("end")?;
        self.notes(row)
    }
}

/// Gives a warning if Mermaid will refuse what was written.
pub(super) fn write(page: &Page<'_>, out: &mut dyn Write) -> io::Result<Option<String>> {
    const FIRST_LINE: &str = "sequenceDiagram\n";
    out.write_all(FIRST_LINE.as_bytes())?;
    let mut diagram = Diagram {
        page,
        out,
        characters: FIRST_LINE.len(),
    };
    diagram.participants()?;
    for row in page.rows() {
        diagram.row(&row)?;
    }
    for sentence in page.verdict().into_iter().chain(page.left_out()) {
        diagram.note_across(&sentence)?;
    }
    Ok((diagram.characters > MOST_CHARACTERS).then(|| {
        format!(
            "this diagram has {} characters, and Mermaid refuses more than {}: export fewer \
             steps, or SVG, or raise Mermaid's `maxTextSize`",
            text::grouped(diagram.characters),
            text::grouped(MOST_CHARACTERS),
        )
    }))
}
