//! A simulated run is a run of the machine: saved, it has the same steps and leaves the same
//! populations.

use crate::generate::wild;
use crate::{ask, for_all};

#[test]
fn a_saved_simulation_is_a_chart_with_the_same_populations() {
    let folder = tempfile::tempdir().unwrap();
    let session = folder.path().join("run.json").display().to_string();
    let mut steps = 0;
    for_all(120, |dice| {
        let mut text = wild::program(dice)
            .replace("tau.", "tau@1.0.")
            .replace("].", "]@1.0.");
        for name in ["x", "y", "x'", "b"] {
            text = text.replace(&format!("(new {name})"), &format!("(new {name} @ 1.0)"));
        }
        let text = text.replace("[])", "[] @ 0.5)") + "rate a = 1, b = 1, once = 1";
        // Growth is exponential, so runs are short.
        let result = ask(&[
            "simulate",
            "-e",
            &text,
            "--until",
            "0.4",
            "--samples",
            "1",
            "--save",
            &session,
        ]);
        if result["result"] == "error" {
            let code = &result["diagnostics"].as_array().unwrap().last().unwrap()["code"];
            assert!(code == "rate" || code == "limit", "{result}\n{text}");
            return;
        }
        let chart = ask(&["run", &session]);
        assert_eq!(chart["steps"], result["events"], "{text}");
        let done = chart["nodes"].as_array().unwrap().iter().filter(|node| {
            node["process"]
                .as_str()
                .is_some_and(|it| it.starts_with("Done(") && !it.contains('|'))
        });
        let counted = result["series"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["name"].as_str().unwrap().starts_with("Done"));
        assert_eq!(
            counted
                .map(|it| it["mean"][1].as_f64().unwrap())
                .sum::<f64>(),
            done.count() as f64,
            "{text}"
        );
        steps += result["events"].as_u64().unwrap();
    });
    assert!(steps > 50, "only {steps} steps were taken");
}
