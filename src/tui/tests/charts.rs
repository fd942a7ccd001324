//! Whether the screen tells the truth, and can be read, on models that are no samples.

use super::*;
use crate::tui::export::Export;

const CLIENTS: &str = include_str!("../../../tests/cases/charts/clients.pi");
const EXTRUSION: &str = include_str!("../../../tests/cases/charts/extrusion.pi");
const LOGIN: &str = include_str!("../../../tests/cases/charts/login.pi");
const POOL: &str = include_str!("../../../tests/cases/charts/pool.pi");
const VOTE: &str = include_str!("../../../tests/cases/charts/vote.pi");
const REPRESSILATOR: &str = include_str!("../../../samples/repressilator.pi");

impl User {
    pub(super) fn exported(&self, format: Format) -> String {
        let mut bytes = Vec::new();
        self.app.write(Export::Chart(format), &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }
}

/// The lines within the chart pane, which is the first on the screen.
fn chart_lines(screen: &str) -> Vec<Vec<char>> {
    let lines = screen
        .lines()
        .skip(2)
        .take_while(|line| line.starts_with('│'));
    lines.map(|line| line.chars().skip(1).collect()).collect()
}

/// The title that starts at column `x` of the header.
fn title_at(header: &[Vec<char>], x: usize) -> Option<String> {
    header.iter().find_map(|line| {
        let starts =
            (line[x].is_alphabetic() || "!(".contains(line[x])) && " ╷".contains(line[x - 1]);
        starts.then(|| {
            line[x..]
                .iter()
                .take_while(|&&c| !" │╷".contains(c))
                .collect()
        })
    })
}

/// Checks that each arrow on the screen runs between the titles of its own two threads.
fn check_arrows(user: &mut User) -> usize {
    let screen = user.screen();
    let lines = chart_lines(&screen);
    let is_lane = |c: &char| "│┃┊┋├┠┤┨╷╻┴┸╰┖╯┚╭┎".contains(*c);
    let is_header = |line: &&Vec<char>| {
        !line[..line.len() - 1]
            .iter()
            .any(|c| is_lane(c) && *c != '╷')
    };
    let header: Vec<Vec<char>> = lines
        .iter()
        .take(2)
        .take_while(is_header)
        .cloned()
        .collect();
    let named = user.app.session.named();
    let mut checked = 0;
    for line in &lines {
        let text: String = line.iter().collect();
        let number = text.trim_start_matches('✗').split_whitespace().next();
        let Some(step) = number.and_then(|it| it.parse::<usize>().ok()) else {
            continue;
        };
        let Some(head) = line.iter().position(|&c| c == '▶' || c == '◀') else {
            continue;
        };
        let is_shaft = |c: &char| "─═▶◀".contains(*c);
        let post_before = |x: usize| line[..x].iter().rposition(is_lane).unwrap();
        let (sender, receiver) = if line[head] == '▶' {
            (
                post_before(line.iter().position(is_shaft).unwrap()),
                head + 1,
            )
        } else {
            let joined = line.iter().position(|c| "┤┨╯┚╮┒".contains(*c));
            (joined.unwrap(), post_before(head))
        };
        let is_it = |edge: &crate::chart::Edge| {
            edge.label.is_message() && named.chart.step_of(edge.id) == step
        };
        let edge = named.chart.edges().find(is_it).unwrap();
        for (x, point) in [(sender, edge.from), (receiver, edge.to)] {
            let title =
                title_at(&header, x).unwrap_or_else(|| panic!("no title at {x}:\n{screen}"));
            let tag: String = line[x + 1..]
                .iter()
                .take_while(|&&c| c == '#' || c.is_ascii_digit())
                .collect();
            // A preview may give a number to a thread that has been the only one of its role.
            let who = named.who(point);
            let drawn = title + &tag;
            assert!(
                drawn == who || drawn == format!("{who}#1"),
                "step {step} is not {who}'s:\n{screen}"
            );
        }
        checked += 1;
    }
    checked
}

#[test]
fn every_arrow_on_the_screen_stands_under_its_own_threads() {
    let mut checked = 0;
    for model in [CLIENTS, LOGIN, POOL, VOTE] {
        for view in ["full", "threads", "roles"] {
            let mut user = User::of(model);
            user.size = (120, 30);
            user.types(&format!(":view {view}\n"));
            for key in ["r", "r", "r", "u", "r", "r"].iter().cycle().take(60) {
                user.types(key);
                checked += check_arrows(&mut user);
            }
            user.press(KeyCode::PageUp);
            checked += check_arrows(&mut user);
        }
    }
    assert!(checked > 1_000, "only {checked} arrows were drawn");
}

#[test]
fn thirty_steps_can_be_followed_on_a_small_screen() {
    for model in [CLIENTS, EXTRUSION, LOGIN, POOL, VOTE, REPRESSILATOR] {
        let mut user = User::of(model);
        for _ in 0..30 {
            let screen = user.types("r");
            assert!(!screen.contains("more →"), "{screen}");
            let chart = user.app.session.chart();
            let newest = chart
                .edges()
                .rev()
                .find(|edge| edge.label.is_step())
                .unwrap();
            let rows = render::rows::Rows {
                named: user.app.session.named(),
                view: View::Parties,
                labels: user.app.panes.chart.labels(),
                preview: None,
                filter: Default::default(),
                kept: None,
            };
            shows(&screen, &render::words::label(rows, &rows.at(newest.id)));
        }
        let text = user.exported(Format::Text);
        assert!(text.lines().all(|line| line.len() <= 110), "{text}");
    }
}

#[test]
fn a_step_whose_lanes_are_out_of_sight_is_said_in_words() {
    let mut user = User::of("A := tau[tick].A; B(b) := b().B(b); b<>.tau[last] | 30 * A | B(b)");
    let screen = user.types(":view threads\n:step 1\n:step 1\n");
    shows(&screen, "more →");
    shows(&screen, "send_b → B  <> on b");
}

#[test]
fn the_inspector_of_a_group_shows_who_saw_its_names_and_the_leak() {
    let screen = User::leak().types("V:names secret\n");
    shows(&screen, "✗ group secret#1 has leaked to Logger");
    shows(&screen, "├ Vault   inside   key#1: step 0, by a fork");
    shows(&screen, "╰ Audit   inside   key#1: step 5, from Signer");
    shows(
        &screen,
        "✗ Logger    OUTSIDE  key#1: step 6, from Audit on log",
    );
    assert!(!User::leak().types(":names secret\n").contains("leaked"));
}

#[test]
fn steps_that_would_read_alike_say_what_follows() {
    let screen = User::of(VOTE).types("\n\n\n");
    shows(&screen, "Voter#1  tau, then vote#1<yes>");
    shows(&screen, "Voter#1  tau, then vote#1<no>");

    let long = "b<>.".repeat(12);
    let mut user = User::of(&format!("a<>.{long}left<> + a<>.{long}right<> | a()"));
    user.size = (130, 30);
    let screen = user.screen();
    shows(&screen, "<> on a, then …b<>.b<>.left<>");
    shows(&screen, "<> on a, then …b<>.b<>.right<>");
}

#[test]
fn digits_choose_a_step_and_enter_takes_it() {
    let mut user = User::of("tau[a] | tau[b] | tau[c] | 9 * tau[d] | tau[last]");
    shows(&user.types("3"), "▸ 3 c");
    shows(&user.types("j13"), "▸13 last");
    shows(&user.types("2"), "▸ 2 b");
    shows(&user.types("\n"), "step 1");
    shows(&user.types("0"), "the steps there are numbered 1 to 12");
}

#[test]
fn the_state_is_shown_with_its_scopes_and_the_chosen_prefixes() {
    let mut user = User::of(EXTRUSION);
    assert!(!user.screen().contains("State"));
    let before = user.types("d");
    shows(&before, "send_x   (new z#1)«x<z#1>».z#1(w)");
    shows(&before, "recv_x | «x(y)».y<a>");
    shows(&before, "extrudes z#1");
    shows(&user.types("\n"), "(new z#1)(");

    let mut within = User::of("(new z)(x<z> | x(y))");
    within.size = (100, 28);
    shows(&within.screen(), "«x<z#1>»");
    assert!(!within.screen().contains("extrudes"));

    let mut choice = User::of("a().tau.b<> + tau.c<> + tau.b<>");
    shows(&choice.types("d2"), "a().tau.b<> + tau.c<> + «tau».b<>");
}

#[test]
fn copies_show_the_view_the_hidden_lanes_and_the_slice() {
    let mut user = User::of(POOL);
    user.types(":continue 30\n");
    assert!(
        !user
            .exported(Format::Text)
            .lines()
            .next()
            .unwrap()
            .contains("Worker#1")
    );
    user.types(":view threads\n");
    assert!(
        user.exported(Format::Text)
            .lines()
            .next()
            .unwrap()
            .contains("Worker#1")
    );
    user.types(":view roles\n/on died\nx");
    for format in [Format::Text, Format::Dot, Format::Svg, Format::Mermaid] {
        let picture = user.exported(format);
        assert!(
            picture.contains("on jobs") && !picture.contains("Supervisor"),
            "{picture}"
        );
    }
    assert!(user.exported(Format::Json).contains("Supervisor"));

    let mut user = User::of("tau[one].a<> | tau[two] | a().tau[three]");
    user.types("c/three\nCS");
    let sliced = user.exported(Format::Svg);
    assert!(
        sliced.contains("one") && !sliced.contains("two"),
        "{sliced}"
    );
}

#[test]
fn a_run_at_rest_is_no_failure_and_a_deadlock_says_who_waits() {
    let screen = User::of("Echo(a) := a(r).r<>.Echo(a); Echo(a) | (new r)a<r>.r()").types("c");
    shows(&screen, "step 2, at rest");
    assert!(!screen.contains("tuck"), "{screen}");

    let mut user = User::at(Origin::file("philosophers"));
    user.size = (120, 40);
    let screen = user.types(":verify deadlock\nw");
    shows(&screen, "stuck in a deadlock");
    shows(
        &screen,
        "Phil(up1) waits to send on up2. Fork(up2) would receive there, but first waits to receive on down2.",
    );
}

#[test]
fn a_name_that_is_not_watched_is_in_the_header() {
    let screen = User::of("M[g](a) := (new key : g[])a<key>; M(a) | a(x)").screen();
    shows(screen.lines().next().unwrap(), "key#1 not watched");
}

#[test]
fn the_starts_of_commands_keep_their_meaning() {
    for (start, command) in [
        ("st", Command::Step),
        ("vi", Command::Violations),
        ("vie", Command::View),
    ] {
        assert_eq!(prompt::parse(start).unwrap().0.command, command);
    }
}

#[test]
fn drawing_twice_gives_the_same_frame() {
    let mut user = User::of(POOL);
    user.size = (110, 30);
    for keys in ["rrrr", "\tkk", "L", "n", "\x1bd"] {
        assert_eq!(user.types(keys), user.screen());
    }
}

#[test]
fn previews_do_not_change_the_run_that_a_seed_gives() {
    for model in [CLIENTS, POOL, VOTE, REPRESSILATOR] {
        let mut watched = User::of(model);
        watched.types(&"rj".repeat(20));
        let mut unwatched = User::of(model);
        unwatched.app.session.advance(20, f64::INFINITY);
        assert_eq!(watched.chart(), unwatched.chart());
    }
}
