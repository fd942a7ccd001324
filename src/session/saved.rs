//! A session as one JSON document. `docs/commands.md` describes the format.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::*;
use crate::base::limits;
use crate::machine::{Machine, OfferId, Summand};
use crate::syntax::{Code, Dialect, Settings, Source, SourceFile};

pub(crate) const FORMAT: &str = "pichart-session";
/// Version 2 adds the settings. A session without any is written as version 1.
const VERSION: u64 = 2;

/// Read first and alone, so that a newer file is known as such whatever else has changed.
#[derive(Deserialize)]
struct Heading {
    format: Option<String>,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: String,
    version: u64,
    files: Vec<SourceFile>,
    #[serde(default, skip_serializing_if = "is_default")]
    dialect: Option<Dialect>,
    #[serde(default, skip_serializing_if = "is_default")]
    settings: Settings,
    open: bool,
    seed: u64,
    fine: bool,
    breakpoints: Vec<String>,
    /// The present state: 0 is the top, and n is the state after the nth pick.
    at: usize,
    picks: Vec<Pick>,
}

#[derive(Serialize, Deserialize)]
struct Pick {
    after: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    time: Option<f64>,
    #[serde(flatten)]
    kind: Kind,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Kind {
    Solo {
        prefix: Prefix,
        #[serde(default, skip_serializing_if = "is_default")]
        fine: bool,
    },
    Meet {
        send: Prefix,
        receive: Prefix,
        #[serde(default, skip_serializing_if = "is_default")]
        shared: u32,
        #[serde(default, skip_serializing_if = "is_default")]
        fine: bool,
    },
    Oppose {
        prefix: Prefix,
        choice: u64,
        #[serde(default, skip_serializing_if = "is_default")]
        fine: bool,
    },
    Housekeep {
        thread: u32,
    },
    Tidy,
}

/// A summand of a thread. Its offset in the source shows whether the file still hangs together.
#[derive(Serialize, Deserialize)]
struct Prefix {
    thread: u32,
    summand: usize,
    offset: u32,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn offset(machine: &Machine, offer: OfferId) -> u32 {
    machine.program().spans[machine.offer(offer).closure.node].start
}

/// The format calls a move `fine` if its housekeeping is left to do by hand.
fn housekeeping(fine: bool) -> Housekeeping {
    if fine {
        Housekeeping::ByHand
    } else {
        Housekeeping::Automatic
    }
}

impl Kind {
    fn of(step: Move, machine: &Machine) -> Kind {
        let prefix = |offer| {
            let Summand {
                thread,
                position: summand,
            } = machine.place_of(offer);
            Prefix {
                thread: machine.number_of(thread),
                summand,
                offset: offset(machine, offer),
            }
        };
        match step {
            Move::Solo {
                offer,
                housekeeping,
            } => Kind::Solo {
                prefix: prefix(offer),
                fine: housekeeping == Housekeeping::ByHand,
            },
            Move::Meet {
                send,
                receive,
                shared,
                housekeeping,
            } => Kind::Meet {
                send: prefix(send),
                receive: prefix(receive),
                shared,
                fine: housekeeping == Housekeeping::ByHand,
            },
            Move::Oppose {
                offer,
                choice,
                housekeeping,
            } => Kind::Oppose {
                prefix: prefix(offer),
                choice,
                fine: housekeeping == Housekeeping::ByHand,
            },
            Move::Housekeep(thread) => Kind::Housekeep {
                thread: machine.number_of(thread),
            },
            Move::Tidy => Kind::Tidy,
        }
    }

    /// The move that this is, if it can be taken now.
    fn step(&self, machine: &Machine) -> Option<Move> {
        let offer = |prefix: &Prefix| {
            let offer = machine.offer_at(Summand {
                thread: machine.thread_numbered(prefix.thread)?,
                position: prefix.summand,
            });
            offer.filter(|&offer| offset(machine, offer) == prefix.offset)
        };
        let step = match *self {
            Kind::Solo { ref prefix, fine } => Move::Solo {
                offer: offer(prefix)?,
                housekeeping: housekeeping(fine),
            },
            Kind::Meet {
                ref send,
                ref receive,
                shared,
                fine,
            } => Move::Meet {
                send: offer(send)?,
                receive: offer(receive)?,
                shared,
                housekeeping: housekeeping(fine),
            },
            Kind::Oppose {
                ref prefix,
                choice,
                fine,
            } => Move::Oppose {
                offer: offer(prefix)?,
                choice,
                housekeeping: housekeeping(fine),
            },
            Kind::Housekeep { thread } => Move::Housekeep(machine.thread_numbered(thread)?),
            Kind::Tidy => Move::Tidy,
        };
        machine.is_enabled(step).then_some(step)
    }
}

/// Whether a file is JSON. No program starts with a brace.
pub(crate) fn is_session(bytes: &[u8]) -> bool {
    without_mark(bytes).trim_ascii_start().starts_with(b"{")
}

fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

fn damaged(name: &str, why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(
        Code::Session,
        format!("the session {name} is damaged: {why}"),
    )
    .help("open another copy, or open its program and take the steps again")
}

impl Saved {
    /// Reads the JSON of the file `name`, if it is a session of a version that this release knows.
    fn read(name: &str, bytes: &[u8]) -> Result<Saved, Diagnostic> {
        let heading: Heading = serde_json::from_slice(bytes).map_err(|why| damaged(name, why))?;
        if heading.format.as_deref() != Some(FORMAT) {
            let message = format!("{name} is JSON, but not a saved session");
            let help = "sessions come from `run --save` and the debugger's `:save`";
            return Err(Diagnostic::new(Code::Session, message).help(help));
        }
        if heading.version > VERSION {
            let version = heading.version;
            let message = format!(
                "{name} is a session of version {version}, newer than this pichart's {VERSION}"
            );
            return Err(Diagnostic::new(Code::Session, message).help("update pichart to open it"));
        }
        let saved: Saved = serde_json::from_slice(bytes).map_err(|why| damaged(name, why))?;
        // A file's text can be three times as long in UTF-8 as it was in Windows-1252.
        let is_too_long = |file: &SourceFile| file.text.len() > 3 * limits::FILE_BYTES;
        let has_source =
            (1..=2).contains(&saved.files.len()) && !saved.files.iter().any(is_too_long);
        if saved.version == 0 || !has_source {
            return Err(damaged(
                name,
                "its version or its source is not one that pichart writes",
            ));
        }
        Ok(saved)
    }
}

impl Session {
    pub(crate) fn save(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut picks = Vec::with_capacity(self.tree.len());
        self.replay(|chart, state| {
            picks.push(Pick {
                after: self.tree.parent(state).unwrap_or(Tree::ROOT).index(),
                time: self.time_of(state),
                kind: Kind::of(self.tree.step(state), chart.machine()),
            });
        });
        let source = &self.chart.program().source;
        let saved = Saved {
            format: FORMAT.to_owned(),
            version: if is_default(&source.settings) {
                1
            } else {
                VERSION
            },
            files: source.files().map(|(file, _)| file.clone()).collect(),
            dialect: source.dialect,
            settings: source.settings.clone(),
            open: self.chart.machine().is_open(),
            seed: self.seed,
            fine: self.is_fine(),
            breakpoints: self.breakpoints.iter().map(Breakpoint::to_string).collect(),
            at: self.at.index(),
            picks,
        };
        serde_json::to_writer(&mut *out, &saved)?;
        writeln!(out)
    }

    /// Opens the saved session in `bytes`, which come from the file `name`.
    pub(crate) fn open(name: &str, bytes: &[u8]) -> Result<Session, Diagnostic> {
        let saved = Saved::read(name, without_mark(bytes))?;
        let source = Source::new(saved.files)
            .in_dialect(saved.dialect)
            .with_settings(saved.settings);
        let (program, _) = Program::load(source).map_err(|rejected| {
            let error = &rejected.diagnostics[0].message;
            damaged(name, format!("its program has an error: {error}"))
        })?;
        let mode = if saved.open { Mode::Open } else { Mode::Closed };
        let session = Session::at_top(Arc::new(program), mode, saved.seed);
        let mut session = session.map_err(|error| damaged(name, error.message))?;

        let mut states = vec![Tree::ROOT];
        for (pick, number) in saved.picks.iter().zip(1..) {
            let Some(step) = session.go_before(pick, &states) else {
                return Err(damaged(
                    name,
                    format!("pick {number} is not a step of its program"),
                ));
            };
            session
                .take_at(step, pick.time)
                .map_err(|limit| session.chart().refusal(limit))?;
            states.push(session.at);
        }
        let Some(&present) = states.get(saved.at) else {
            return Err(damaged(name, "it is at a state that it does not have"));
        };
        session.jump(present);
        for words in &saved.breakpoints {
            let breakpoint = Breakpoint::parse(words, session.chart.program());
            session
                .breakpoints
                .push(breakpoint.map_err(|why| damaged(name, why))?);
        }
        session.housekeeping = housekeeping(saved.fine);
        Ok(session)
    }

    /// Goes to the one of `states` that `pick` starts from, and gives its move if it can be taken.
    fn go_before(&mut self, pick: &Pick, states: &[StateId]) -> Option<Move> {
        self.jump(*states.get(pick.after)?);
        if pick.time.is_some_and(|time| time < self.now()) {
            return None;
        }
        pick.kind.step(self.chart.machine())
    }
}
