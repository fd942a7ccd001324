//! The style of `pichart fmt`, and how it treats files.

use std::fs;

use crate::{pichart, piped};

#[track_caller]
fn formatted(text: &str) -> String {
    let outcome = piped(text, &["fmt", "-"]);
    assert_eq!((outcome.status, &*outcome.err), (0, ""), "{text}");
    outcome.out
}

#[test]
fn the_samples_are_formatted() {
    let samples = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/samples")).unwrap();
    let paths: Vec<String> = samples
        .map(|entry| entry.unwrap().path().display().to_string())
        .collect();
    assert!(!paths.is_empty());
    let mut args = vec!["fmt", "--check"];
    args.extend(paths.iter().map(String::as_str));
    let outcome = pichart(&args);
    let said = outcome.out + &outcome.err;
    assert_eq!(outcome.status, 0, "{said}run `pichart fmt samples/*.pi`");
}

#[test]
fn an_untidy_model_is_laid_out() {
    insta::assert_snapshot!(formatted(include_str!("../cases/untidy/store.pi")));
}

#[test]
fn tokens_are_spaced_and_keep_their_notation() {
    for (untidy, tidy) in [
        (
            "A [g] (x:g?1!w[ ]):=x < > . 0",
            "A[g](x : g ?1 !w []) := x<>.0",
        ),
        ("( ν x@2 )( x̄ 〈y〉 ‖ τ_e @ 1 )", "(νx @ 2)(x̄〈y〉 ‖ τ_e@1)"),
        (
            "new x . [x!=y] ! 2*a<{ b<> }>",
            "new x.[x != y]!2 * a<{b<>}>",
        ),
        ("a<1- -2,- - x,(x>=1)>", "a<1 - -2, - -x, (x >= 1)>"),
        ("assert[not(x)]a<>", "assert [not (x)] a<>"),
        ("case x{ -1->0,_->0}", "case x { -1 -> 0, _ -> 0 }"),
        ("if ( x ) . in < x >", "if(x).in<x>"),
        ("tau@1 . 2*a<>", "tau@1. 2 * a<>"),
        ("; free a ;; rate a=1.0", "free a; rate a = 1.0"),
        ("a\n<b>", "a<b>"),
        ("tau.\nA(x>=1)", "tau.\n  A(x >= 1)"),
        ("a<x,\nTrue>; B := 0", "a<x,\n  True>;\nB := 0"),
        ("c#1<> #1", "c#1<>  #1"),
        ("\n\n# only\n\n\n# comments  \n\n", "# only\n\n# comments"),
    ] {
        assert_eq!(formatted(untidy), format!("{tidy}\n"));
    }
    assert_eq!(formatted(" \n"), "");
}

#[test]
fn a_page_break_stays() {
    for page_break in ["\u{c}", "\u{b}", "\u{85}", "\u{2028}", "\u{2029}"] {
        for (untidy, tidy) in [
            ("A:=0\n$\nB:=0", "A := 0\n$\nB := 0\n"),
            ("$\nA:=0\n\n$\n\n\nA\n$", "$\nA := 0\n\n$\n\nA\n$\n"),
            ("A:=0$\n$# Two\n$A", "A := 0\n$\n$\n# Two\n$\nA\n"),
            ("A:=0;$B:=0", "A := 0;\n$\nB := 0\n"),
            ("a<> # one$ \n", "a<>  # one$\n"),
            ("a<>$|b<>", "a<>\n$\n  | b<>\n"),
        ] {
            let [untidy, tidy] = [untidy, tidy].map(|it| it.replace('$', page_break));
            assert_eq!(formatted(&untidy), tidy);
            assert_eq!(formatted(&tidy), tidy);
        }
    }
}

#[test]
fn a_long_main_process_has_a_line_for_each_part() {
    let long = "(new group secret)(new key : secret[])(Vault(key, requests) | Signer(requests, \
        log) | Audit(log)) | Logger(log) | Client(requests)";
    let laid_out = "\
(new group secret)(new key : secret[])
    (Vault(key, requests) | Signer(requests, log) | Audit(log))
  | Logger(log)
  | Client(requests)
";
    assert_eq!(formatted(long), laid_out);
    assert_eq!(formatted("A(a)|B(b)"), "A(a) | B(b)\n");
}

#[test]
fn no_line_break_is_added_where_it_would_end_an_item() {
    let long = "a".repeat(70);
    for text in [
        format!("never A(x) where {long} or (x)"),
        format!("const n = {long} % 100000"),
        format!("rate {long} = 1, Decay = 2"),
        format!("A({long}, second, X) := X"),
    ] {
        let tidy = formatted(&text);
        assert_eq!(tidy.split_whitespace().collect::<Vec<_>>().join(" "), text);
    }
}

#[test]
fn deep_and_long_programs_stay_in_proportion() {
    let deep = format!("{}0{}", "a<>.(b<> | ".repeat(900), ")".repeat(900));
    let long = "if x then ".repeat(20_000) + "0";
    let wide = vec!["a<b>"; 50_000].join(" | ");
    for text in [deep, long, wide] {
        assert!(formatted(&text).len() < 20 * text.len());
    }
}

#[test]
fn each_file_is_treated_alone() {
    let folder = tempfile::tempdir().unwrap();
    let texts = ["a<> | (", "a<>|Undefined", "a<>\n"];
    let paths = ["broken", "untidy", "tidy"].map(|name| folder.path().join(name));
    for (path, text) in paths.iter().zip(texts) {
        fs::write(path, text).unwrap();
    }
    let contents = || paths.each_ref().map(|it| fs::read_to_string(it).unwrap());
    let [broken, untidy, tidy] = paths.each_ref().map(|it| it.to_str().unwrap());

    let checked = pichart(&["fmt", "--check", untidy, tidy]);
    assert_eq!(checked.status, 1);
    assert_eq!(checked.out, format!("{untidy}: not formatted\n"));
    assert_eq!(contents(), texts);

    let outcome = pichart(&["fmt", broken, untidy, tidy]);
    assert_eq!((outcome.status, &*outcome.out), (2, ""));
    assert!(outcome.err.contains("error[syntax]"), "{}", outcome.err);
    assert_eq!(contents(), [texts[0], "a<> | Undefined\n", texts[2]]);
}

#[test]
fn what_is_no_program_of_ours_is_refused() {
    let sample = pichart(&["fmt", "buffers"]);
    assert_eq!(sample.status, 2);
    assert!(sample.err.contains("not a file that can be replaced"));
    let foreign = piped("agent B(i,o) = i(x).'o<x>.B(i,o)", &["fmt"]);
    assert_eq!((foreign.status, &*foreign.out), (2, ""));
    assert!(foreign.err.contains("--from mwb"), "{}", foreign.err);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_is_replaced_whole_and_keeps_its_link_and_its_mode() {
    use std::io::Read;
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let [file, link] = ["model.pi", "link.pi"].map(|name| folder.path().join(name));
    fs::write(&file, "a<>|b<>").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    let mut reader = fs::File::open(&file).unwrap();

    assert_eq!(pichart(&["fmt", link.to_str().unwrap()]).status, 0);
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "a<> | b<>\n");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    let mut seen = String::new();
    reader.read_to_string(&mut seen).unwrap();
    assert_eq!(seen, "a<>|b<>", "who had it open sees no mixture");
}
