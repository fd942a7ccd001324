//! The debugger, driven by keys and read off its frames.

mod charts;
#[cfg(target_os = "linux")]
mod panic;
mod parties;

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::commands::{self, Command, SECTIONS};
use super::*;
use crate::base::text;
use crate::chart::Cast;
use crate::machine::Generator;
use crate::render::{self, Format};
use crate::syntax::SourceFile;
use crate::system::files::Text;

pub(super) const OPTIONS: Options = Options {
    charset: Charset::Unicode,
    colour: true,
    view: None,
    labels: None,
    seed: None,
    mode: Mode::Closed,
};
/// The keys that take the leaking sample to its leak.
const TO_THE_LEAK: &str = "\n\n\njj\n\n\n";

pub(super) struct User {
    pub(super) app: App,
    pub(super) size: (u16, u16),
}

impl User {
    pub(super) fn at(origin: Origin) -> User {
        User::with(origin, OPTIONS)
    }

    fn with(origin: Origin, options: Options) -> User {
        let Ok(loaded) = origin.load() else {
            panic!("the program has an error")
        };
        User {
            app: App::new(origin, loaded, options).unwrap(),
            size: (80, 24),
        }
    }

    pub(super) fn of(program: &str) -> User {
        User::at(Origin {
            main: Text::Given(SourceFile {
                name: "test.pi".into(),
                text: program.into(),
            }),
            defs: None,
            dialect: None,
            settings: Default::default(),
        })
    }

    pub(super) fn leak() -> User {
        User::at(Origin::sample(&SAMPLES[0]))
    }

    pub(super) fn screen(&mut self) -> String {
        let mut terminal = Terminal::new(TestBackend::new(self.size.0, self.size.1)).unwrap();
        let frame = terminal.draw(|frame| self.app.show_in(frame)).unwrap();
        let line = |y| {
            let (mut line, mut x) = (String::new(), 0);
            while x < self.size.0 {
                let symbol = frame.buffer[(x, y)].symbol();
                line += symbol;
                x += text::width(symbol).max(1) as u16;
            }
            line.trim_end().to_owned() + "\n"
        };
        (0..self.size.1).map(line).collect()
    }

    /// Presses a key, and does not wait for a run or a search that it starts.
    fn tap(&mut self, code: KeyCode) {
        self.screen();
        self.app.handle(&Event::Key(KeyEvent::from(code)));
    }

    fn press(&mut self, code: KeyCode) {
        self.tap(code);
        while self.app.running.is_some() || self.app.search.is_some() {
            self.app.tick();
        }
    }

    /// Types `keys`, and gives the screen.
    pub(super) fn types(&mut self, keys: &str) -> String {
        for key in keys.chars() {
            self.press(match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                key => KeyCode::Char(key),
            });
        }
        self.screen()
    }

    fn mouse(&mut self, kind: MouseEventKind, (column, row): (u16, u16)) -> String {
        self.screen();
        self.app.handle(&Event::Mouse(MouseEvent {
            kind,
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }));
        self.screen()
    }

    fn clicks(&mut self, words: &str) -> String {
        let screen = self.screen();
        let (y, line) = screen
            .lines()
            .enumerate()
            .find(|(_, line)| line.contains(words))
            .expect("the words are on the screen");
        self.mouse(
            MouseEventKind::Down(MouseButton::Left),
            (
                text::width(&line[..line.find(words).unwrap()]) as u16,
                y as u16,
            ),
        )
    }

    fn chart(&self) -> String {
        let mut bytes = Vec::new();
        let chart = self.app.session.chart();
        render::export_chart(chart, Format::Json, &Default::default(), &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }
}

#[track_caller]
pub(super) fn shows(screen: &str, words: &str) {
    assert!(
        screen.contains(words),
        "`{words}` is not on this screen:\n{screen}"
    );
}

#[test]
fn frames_of_the_leak() {
    let mut user = User::leak();
    let mut frames = vec![
        user.screen(),
        user.types("\n\n\njj\n\n"),
        user.types("\n"),
        user.types("n"),
        user.types("t"),
        user.types("v\nC"),
    ];
    frames.extend([
        user.types("\x1b\x1ba"),
        user.types("T"),
        user.types("\x1ba"),
    ]);
    for size in [(140, 30), (40, 10), (12, 4), (1, 1)] {
        user.size = size;
        frames.push(user.screen());
    }
    insta::assert_snapshot!(frames.join("\n"));
}

#[test]
fn frames_of_awkward_charts() {
    let long = "n".repeat(200);
    let frames = [
        User::of("비밀<열쇠>.x̃<> | 비밀(받음).받음<> | x̃() # \x1b[31m\u{202e}").types("\n\n"),
        User::of(&format!("a<{long}> | a(x) | b()")).types("\n\t"),
        User::of("A(i) := i().i<>; (new i)(i<> | 49 * A(i))").types("l:step 49\n"),
        User::of("1000 * a<b> | 1000 * a(x)").screen(),
        User::of("a<b, c> | a(x) | d<> + d()").screen(),
        User::of("(new group g)(new k : g[])(!k<> | [k = k]k())").types("f\n\n\n\n\n"),
    ];
    insta::assert_snapshot!(frames.join("\n"));
}

#[test]
fn any_key_at_any_size_is_survived() {
    let outward = [
        Command::CopyText,
        Command::CopyDot,
        Command::CopyState,
        Command::Export,
        Command::Save,
        Command::Open,
        Command::Prompt,
        Command::Continue,
        Command::Verify,
        Command::Until,
    ];
    let keys: Vec<KeyCode> = commands::entries()
        .filter(|entry| !outward.contains(&entry.command))
        .flat_map(|entry| entry.keys)
        .copied()
        .collect();
    let odd = [
        "0",
        "!(a<> + a())",
        "[a = b]tau",
        "free a; A := a<> | A; A | !!a() | 0",
        "(new 열쇠)(20 * 열쇠<> | 3 * 열쇠())",
    ];
    let mut generator = Generator::new(1);
    for mut user in SAMPLES
        .iter()
        .map(|sample| User::at(Origin::sample(sample)))
        .chain(odd.map(User::of))
    {
        for _ in 0..400 {
            match generator.below(12) {
                0 => {
                    user.size = (
                        1 + generator.below(150) as u16,
                        1 + generator.below(30) as u16,
                    )
                }
                1 => user.size = (1 + generator.below(9) as u16, 1 + generator.below(6) as u16),
                2 => {
                    _ = user.mouse(
                        MouseEventKind::Down(MouseButton::Left),
                        (generator.below(80) as u16, generator.below(24) as u16),
                    )
                }
                3 | 4 => user.press(KeyCode::Char('r')),
                _ => user.tap(keys[generator.below(keys.len() as u64) as usize]),
            }
            // Enter on a type error starts a search, which may be long.
            user.app.search = None;
            // Threads and parties that have grown and shrunk are those that the chart gets afresh.
            let named = user.app.session.named();
            let cast = Cast::of(named.chart);
            let afresh = cast.named(named.chart, named.naming);
            assert_eq!(named.lifelines, afresh.lifelines);
            assert_eq!(named.parties, afresh.parties);
        }
    }
}

#[test]
fn undo_restores_the_frame_and_redo_the_chart() {
    let mut user = User::leak();
    let before = user.types("\n\n\njj");
    user.types("\n\n\n");
    let chart = user.chart();
    assert_eq!(user.types("uuu"), before);
    user.types("UUU");
    assert_eq!(user.chart(), chart);
}

#[test]
fn another_pick_makes_a_branch_and_loses_nothing() {
    let mut user = User::leak();
    user.types(TO_THE_LEAK);
    let leaked = user.chart();
    shows(&user.types("uuukk\nT"), "╰ 4  Signer: tau[accept]");
    user.types("k\n");
    assert_eq!(user.chart(), leaked);
}

#[test]
fn continue_stops_at_each_kind_of_breakpoint() {
    for (breakpoint, step) in [
        ("channel get", 2),
        ("sent key", 3),
        ("sent secret", 3),
        ("channel r#1", 3),
        ("call Vault", 3),
        ("line 8", 2),
    ] {
        let screen = User::leak().types(&format!("b{breakpoint}\nc"));
        shows(
            &screen,
            &format!("stopped at the breakpoint `{breakpoint}`"),
        );
        shows(&screen, &format!("step {step}\n"));
    }
    shows(&User::leak().types("bevent fail\nc"), "┠ fail");
    shows(&User::leak().types("c"), "1 violation");
}

#[test]
fn a_bad_command_says_why() {
    for (keys, why) in [
        (
            "bchannel gte\n",
            "no free or created name `gte`; did you mean `get`?",
        ),
        ("bline 1\n", "line 1 has no prefix"),
        ("bcolour red\n", "`colour` is no kind of breakpoint"),
        (":ask causes 1 999\n", "`999` is not a node"),
        (":ask causes\n", "mark the first node"),
        (":contineu\n", "did you mean `continue`?"),
        (":step 9\n", "the only step there is number 1"),
        (":goto 9\n", "this branch ends at step 0"),
        ("/nowhere\n", "no label in the chart has `nowhere`"),
    ] {
        shows(&User::leak().types(keys), why);
    }
}

#[test]
fn tab_completes_commands_and_their_arguments() {
    shows(&User::leak().types(":viol\t"), ":violations");
    shows(&User::leak().types("bev\tfa\t"), ":break event fail");
    shows(&User::leak().types(":ask saw \t\t"), ":ask saw done");
}

#[test]
fn a_slice_and_a_hidden_lane_leave_out_the_rest() {
    let mut user = User::of("tau[one].a<> | tau[two] | a().tau[three]");
    user.size = (140, 30);
    let chart = |screen: String| {
        screen
            .lines()
            .map(|line| line.chars().take(88).collect::<String>() + "\n")
            .collect::<String>()
    };
    let sliced = chart(user.types("c/three\nCS"));
    assert!(
        sliced.contains("╰ three") && sliced.contains("├ one") && !sliced.contains("two"),
        "{sliced}"
    );
    let hidden = chart(user.types("\x1b/one\nx"));
    assert!(
        hidden.contains("╰ two") && !hidden.contains("├ one") && !hidden.contains("on a"),
        "{hidden}"
    );
}

#[test]
fn questions_are_asked_of_the_marked_and_the_selected_node() {
    let mut user = User::of("tau[one].a<>.tau[two] | tau[three].a()");
    let screen = user.types("c/three\nm/two\ni");
    shows(&screen, "does not cause");
    shows(&screen, "yes: node 2 enables");
    shows(&user.types("\x1b:ask enables\n"), "yes: node 2 enables");
}

#[test]
fn the_mouse_chooses_takes_and_scrolls() {
    let mut user = User::leak();
    user.types("\n\n\n");
    shows(&user.clicks("Signer  fail"), "▸3 Signer  fail");
    shows(&user.clicks("Signer  fail"), "step 4");
    user.types(":view full\n");
    shows(
        &user.mouse(MouseEventKind::ScrollUp, (10, 5)),
        "End follows the run",
    );
    shows(&user.clicks("new r#1"), "in Signer: new r#1");
}

#[test]
fn a_chart_of_more_than_65535_rows_scrolls_to_both_ends() {
    let mut user = User::of("A := tau[tick].A; tau[first].A");
    shows(&user.types(":continue 70000\n"), " 70000 ├ tick");
    shows(&user.types("g"), "1 ├ first");
    assert!(
        !user.types("\n").contains("70001 ├"),
        "the view stays where the user put it"
    );
    shows(&user.types("G"), " 70001 ├ tick");
}

#[test]
fn a_session_is_saved_stepped_on_and_opened_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json").display().to_string();
    let mut user = User::leak();
    user.types(&format!("{TO_THE_LEAK}uuukk\nbevent fail\n"));
    let (chart, tree) = (user.chart(), user.types("T"));
    shows(
        &user.types(&format!("\x1b:save {path}\n")),
        "saved the session",
    );
    user.types(&format!("rrr:open {path}\n"));
    assert_eq!((user.chart(), user.types("T")), (chart, tree));
    shows(&user.types("B"), "event fail");
    shows(&user.types("\x1br:open handover\n"), "not saved");
    shows(&user.types("\n"), "opened handover");
}

#[test]
fn an_edit_replays_the_steps_that_still_apply() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edited.pi");
    std::fs::write(
        &path,
        "R(a, k) := a(x).k<x>; a<b>.tau[sent] | R(a, one) | R(a, two)",
    )
    .unwrap();
    let mut user = User::at(Origin::file(&path));
    user.types("j\n\n");
    let mut edit = |program: &str| {
        std::fs::write(&path, program).unwrap();
        assert!(user.app.tick());
        (user.screen(), user.app.session.chart().state())
    };
    let (screen, _) = edit("R(a, k) := a(x).k<x; a<b>");
    shows(&screen, "the old run is kept");
    shows(&screen, "step 2");
    shows(&edit("tau").0, "replayed 0 of 2 steps");
    let (screen, state) =
        edit("R(a, k) := a(y).k<y>; c() | R(a, two) | R(a, one) | a<b>.tau[sent]");
    shows(&screen, "replayed 2 of 2 steps");
    shows(&state, "two<b>");
}

#[test]
fn one_key_loads_a_shortest_violation_as_a_branch() {
    let mut user = User::leak();
    shows(
        &user.types("\n\n\n\nuV"),
        "From that state, violated: secrecy, after 3 steps",
    );
    shows(&user.types("T"), "tau[accept]");
    shows(
        &user.types("\x1btV"),
        "From the start, violated: secrecy, after 6 steps",
    );
    shows(
        &User::of("(new group g)(new k : g[])net<k>").types("tV"),
        "it holds",
    );
    shows(
        &User::of("(new group g)(new k : g[])net<k>").types("OV"),
        "violated: secrecy, after 1 step",
    );
    shows(
        &User::of("!tau.a<>").types(":verify search 50\n"),
        "undecided: the limit of 50 states",
    );
    shows(
        &User::of("S(a) := a().S(a); S(a) | a<>").types(":verify deadlock\n"),
        "violated: deadlock",
    );
    shows(
        &User::of("S(a) := a().S(a); S(a) | a<>").types(":verify S\n"),
        "it holds",
    );
}

#[test]
fn a_proof_says_how_it_was_reached_and_marks_what_no_run_takes() {
    let endless = "!tau.(new group g)(new k : g[], box)(box<k> | !box(x).box<x>)";
    shows(&User::of(endless).types(":verify 50\n"), "holds, by types");
    let mut user = User::of("(new ask, aks)(ask<> | ask() |\n  aks<>)");
    let screen = user.types("V");
    shows(&screen, "nothing was asked");
    assert!(screen.contains("?2") && !screen.contains("?1"), "{screen}");
    assert!(!user.types("O").contains("?2"));
}

#[test]
fn a_search_leaves_the_keys_working_and_escape_stops_it() {
    let mut user = User::of("Count(n) := tau.Count(n + 1); Count(0)");
    for key in [KeyCode::Char('V'), KeyCode::Enter] {
        user.app.handle(&Event::Key(KeyEvent::from(key)));
    }
    let screen = user.screen();
    assert!(
        screen.contains("searching") && screen.contains("step 1"),
        "{screen}"
    );
    shows(&user.types("\x1b"), "the search was interrupted");
}

#[test]
fn the_user_plays_the_environment_and_loses_no_run_by_switching() {
    let mut user = User::of("(new n)a<n>.n(x).x<>");
    let frames = [user.types("O"), user.types("\n"), user.types("j\n")];
    insta::assert_snapshot!(frames.join("\n"));
    let chart = user.chart();
    shows(&user.types("O"), "step 0");
    user.types("O");
    assert_eq!(user.chart(), chart);
}

#[test]
fn with_rates_the_plot_and_the_chart_move_together() {
    let mut user = User::at(Origin::sample(
        crate::system::samples::Sample::named("repressilator").unwrap(),
    ));
    let start = user.screen();
    let (end, chart) = (user.types("@30000\n"), user.chart());
    let earlier = user.types("Phhhhhhhhhhhhhhhhhhhh");
    assert!(
        (21_000.0..22_000.0).contains(&user.app.session.now()),
        "{earlier}"
    );
    insta::assert_snapshot!([start, end, earlier].join("\n"));
    user.types("G");
    assert_eq!(user.chart(), chart);
    shows(&User::leak().types("P"), "this program has no rates");
}

#[test]
fn random_steps_follow_the_rates() {
    let mut user = User::of("A := tau[rare]@1.A + tau[often]@9.A; A");
    user.types("@200\n");
    let (steps, rare) = (
        user.app.session.chart().machine().steps(),
        user.chart().matches(r#""term":"rare""#).count(),
    );
    assert!(
        (1_800..2_200).contains(&steps) && (140..260).contains(&rare),
        "{rare} of {steps}"
    );
}

#[test]
fn the_manual_has_the_table_of_commands() {
    let row = |entry: &commands::Entry| {
        let keys: Vec<String> = entry
            .key_names(Charset::Unicode)
            .iter()
            .map(|key| format!("`{key}`"))
            .collect();
        let usage = if entry.usage.is_empty() {
            String::new()
        } else {
            format!("`:{}`", entry.usage)
        };
        format!("| {} | {usage} | {} |\n", keys.join(" "), entry.help)
    };
    let section = |commands::Section { title, entries }: &commands::Section| {
        format!(
            "### {title}\n\n| key | command | what it does |\n| --- | --- | --- |\n{}",
            entries.iter().map(row).collect::<String>()
        )
    };
    let table = SECTIONS.iter().map(section).collect::<Vec<_>>().join("\n");
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/debugger.md"))
        .unwrap_or_default();
    assert!(
        manual.contains(&table),
        "docs/debugger.md should have:\n{table}<end>"
    );
}

#[test]
fn an_open_list_leaves_the_end_of_the_chart_and_its_violation_in_sight() {
    let mut user = User::leak();
    user.size = (100, 28);
    let screen = user.types(&format!("{TO_THE_LEAK}n"));
    assert!(
        screen.contains("Who saw key#1") && screen.contains("log<key>"),
        "{screen}"
    );
    assert!(screen.contains("created secret#1 (line 21)"), "{screen}");
}

#[test]
fn a_node_beside_an_event_is_not_said_to_be_that_event() {
    let mut user = User::of("A := tau[go].0; B(b) := b().0; A | B(b)");
    shows(&user.types("\n\t"), "in A: go");
    shows(&user.types("l"), "in B: b()");
}

#[test]
fn the_tree_of_runs_says_what_the_environment_sent() {
    let origin = Origin {
        main: Text::given("a(x).x<> | b()"),
        defs: None,
        dialect: None,
        settings: Default::default(),
    };
    let screen = User::with(
        origin,
        Options {
            mode: Mode::Open,
            ..OPTIONS
        },
    )
    .types("\nuj\nuT");
    shows(&screen, "<a> on a between Environment and main: a(x)");
    shows(&screen, "<b> on a between Environment and main: a(x)");
}
