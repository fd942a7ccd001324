//! The view of parties on the screen, and the panes around it.

use super::*;

const CACHE: &str = include_str!("../../../tests/cases/parties/cache.pi");
const LEASE: &str = include_str!("../../../tests/cases/parties/lease.pi");
const SAGA: &str = include_str!("../../../tests/cases/parties/saga.pi");

#[test]
fn frames_of_a_race() {
    let mut user = User::of(LEASE);
    let mut frames = vec![user.types("V"), user.types("uuu"), user.types("d")];
    frames.push(user.types("F"));
    insta::assert_snapshot!(frames.join("\n"));
}

#[test]
fn a_counterexample_fills_the_pane_from_its_first_step() {
    for model in [CACHE, LEASE, SAGA] {
        let mut user = User::of(model);
        user.size = (100, 32);
        let screen = user.types("V");
        shows(&screen, "│  1 ");
        assert!(!screen.contains("│  ? "), "{screen}");
        shows(&user.types("u"), " ? ");
    }
}

#[test]
fn the_state_pane_has_the_parties_and_then_the_messages() {
    let mut user = User::of(CACHE);
    user.size = (120, 40);
    let screen = user.types("Vuuuu");
    let cache = screen
        .lines()
        .rfind(|line| line.contains("Cache(1)  Valid"));
    shows(cache.unwrap_or(&screen), "v=0");
    shows(cache.unwrap_or(&screen), "waits on eu");
    shows(&screen, "sent at 3");
    shows(&user.types("F"), "Valid(1, eu#1, db#1, 0)");
}

#[test]
fn labels_are_brief_where_they_must_be_and_copies_where_asked() {
    let mut user = User::of(CACHE);
    user.size = (200, 40);
    let wide = user.types("V");
    shows(&wide, "<Fill(0)> on eu#1");
    user.size = (80, 40);
    let narrow = user.screen();
    shows(&narrow, "brief labels");
    assert!(!narrow.contains("<Fill(0)>"), "{narrow}");
    assert!(user.exported(Format::Text).contains("<Fill(0)> on eu#1"));

    assert!(!user.types("#").contains("brief labels"));
    shows(&user.types("#"), "brief labels");
    assert!(!user.exported(Format::Text).contains("<Fill(0)>"));
    shows(&user.types(":labels terse\n"), "use brief, full or auto");
}

#[test]
fn the_preview_shows_what_would_arrive_and_what_would_change() {
    let mut user = User::of(LEASE);
    let screen = user.types("Vuu/Write\n\x1b\x1b");
    shows(&screen, "Editor(Ann) → Store");
    shows(&screen, "sent at 2");
    let steps = screen.lines().filter(|line| line.contains(" → Store"));
    let number = steps.map(|line| line.chars().nth(2).unwrap()).next();
    let screen = user.types(&number.unwrap().to_string());
    let preview = screen.lines().find(|line| line.starts_with("│  ? "));
    shows(preview.unwrap_or(&screen), "2a: Write(1)");
    shows(&screen, "[newest=1]");
}

#[test]
fn a_hidden_party_takes_its_messages_along_and_a_slice_keeps_the_causes() {
    let mut user = User::of(LEASE);
    shows(&user.types("V/2a:\nx"), "1 lane hidden");
    let hidden = user.exported(Format::Text);
    let (chart, _) = hidden.split_once("\n\n").unwrap();
    assert!(chart.contains("Editor(Bob)"), "{hidden}");
    assert!(
        !chart.contains("Editor(Ann)") && !chart.contains("Write(1)"),
        "{hidden}"
    );

    user.types("\x1b/expire\nCS");
    for format in [Format::Text, Format::Dot, Format::Svg, Format::Mermaid] {
        let sliced = user.exported(format);
        assert!(
            sliced.contains("expire") && !sliced.contains("Write(2)"),
            "{sliced}"
        );
    }
}

#[test]
fn the_names_everywhere_follow_the_view() {
    let mut user = User::of(LEASE);
    user.size = (120, 40);
    shows(&user.types("Vu"), "Editor(Ann) → Store");
    let screen = user.types("L");
    assert!(!screen.contains("Editor(Ann)"), "{screen}");
    shows(&user.types(":view parties\n"), "Editor(Ann) → Store");
}

#[test]
fn a_wrapped_line_of_source_keeps_its_carets_under_their_words() {
    let mut user = User::leak();
    for width in [44, 52, 60, 72] {
        user.size = (width, 90);
        let screen = user.types("\x1bt");
        let lines: Vec<Vec<char>> = screen.lines().map(|it| it.chars().collect()).collect();
        let underlined = lines.windows(2).filter_map(|pair| {
            let marks = pair[1].iter().skip(1).position(|&c| c == '·')? + 1;
            let words = pair[0].iter().zip(&pair[1]).skip(marks);
            let words = words.filter(|(_, mark)| "─┬".contains(**mark));
            pair[1]
                .contains(&'┬')
                .then(|| words.map(|(c, _)| c).collect())
        });
        let underlined: Vec<String> = underlined.collect();
        for words in ["r<key>", "r(k)", "err<k>"] {
            assert!(underlined.iter().any(|it| it.contains(words)), "{screen}");
        }
    }
}

#[test]
fn the_source_pane_marks_the_lines_that_it_skips() {
    let far = format!("A(a) := a<>\n{}B(a) := a()\nA(a) | B(a)", "#\n".repeat(30));
    shows(&User::of(&far).screen(), "30⋮#");
    let near = User::of("A(a) := a<>\nB(a) := a()\nA(a) | B(a)").screen();
    assert!(!near.contains('⋮'), "{near}");
}

#[test]
fn bystanders_make_room_for_a_counterexample_and_the_state_pane_can_still_be_had() {
    let mut user = User::of(
        "never Got(2); abstract Got(i); Node(i, l, r) := l().(r<> | Got(i))
         Ring(i, l) := if i <= 10 then (new r)(Node(i, l, r) | Ring(i + 1, r))
         (new a)(a<> | Ring(1, a))",
    );
    let screen = user.types("V");
    let titles = screen.lines().nth(2).unwrap();
    assert!(
        titles.contains("Node(2)") && !titles.contains("Node(4)"),
        "{screen}"
    );
    shows(&user.types("d"), " State ");
}
