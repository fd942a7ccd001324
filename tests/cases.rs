//! The programs in `tests/cases` give the results that their `# expect` lines state.

mod search;

/// Compares `result` with every `# expect QUESTION:` line.
fn expect(question: &str, result: fn(&str) -> String) {
    let mut asked = 0;
    let mut wrong = Vec::new();
    for (name, text) in search::programs("tests/cases") {
        assert!(
            text.contains("# expect check: "),
            "{name} states no verdict"
        );
        let prefix = format!("# expect {question}: ");
        if let Some(expected) = text.lines().find_map(|line| line.strip_prefix(&prefix)) {
            asked += 1;
            let found = result(&text);
            if found != expected {
                wrong.push(format!("{name}: expected {expected}, found {found}"));
            }
        }
    }
    assert!(
        asked > 0 && wrong.is_empty(),
        "{} of {asked} are wrong:\n{}",
        wrong.len(),
        wrong.join("\n")
    );
}

#[test]
fn each_case_gets_its_verdict() {
    expect("check", |text| search::verdict(text).to_owned());
}

#[test]
fn each_case_has_its_nearest_violation() {
    expect("verify", search::nearest_violation);
}

#[test]
fn each_case_has_its_nearest_deadlock() {
    expect("deadlock", search::nearest_deadlock);
}

#[test]
fn each_case_gets_the_same_from_the_command() {
    expect("verify", |text| search::verify(text, &[]));
    expect("deadlock", |text| search::verify(text, &["--deadlock"]));
    expect("open", |text| search::verify(text, &["--open"]));
}

#[test]
fn one_run_ends_as_the_first_figure_of_the_paper() {
    let figure = ["A(n, c#1)", "A(n1, c#2)", "R(c#1)", "R(c#2)", "S(n2, s)"];
    let text = include_str!("cases/pasted-from-the-paper.pi");
    let found = search::shortest(text, |run| {
        (search::bottom(run) == figure).then(|| (run.steps(), run.choices()))
    });
    assert_eq!(found, Some((4, 0)));
}
