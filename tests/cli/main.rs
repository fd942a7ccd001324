//! The command line, used as a script would use it.

mod advice;
mod commands;
#[cfg(target_os = "linux")]
mod completions;
mod data;
mod diagnostics;
mod dialects;
mod environment;
mod files;
mod fixpoints;
mod formatting;
mod limits;
mod manual;
mod methods;
mod misleading;
mod notation;
mod overwriting;
#[cfg(target_os = "linux")]
mod replacing;
mod searches;
mod sessions;
mod shortcuts;
mod simulation;
mod tables;
mod typing;
mod values;
mod verdicts;
mod warnings;

use serde_json::Value;

#[derive(Debug, PartialEq)]
struct Outcome {
    status: i32,
    out: String,
    err: String,
}

impl Outcome {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }
}

fn pichart(args: &[&str]) -> Outcome {
    piped("", args)
}

fn piped(input: impl Into<Vec<u8>>, args: &[&str]) -> Outcome {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_pichart"));
    let output = command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env("LC_ALL", "C.UTF-8")
        .timeout(std::time::Duration::from_secs(120))
        .args(args)
        .write_stdin(input)
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome {
        status: output
            .status
            .code()
            .unwrap_or_else(|| panic!("killed by a signal: {err}")),
        out,
        err,
    }
}

/// The chart of a run, as JSON.
#[track_caller]
fn chart(program: &str, options: &[&str]) -> Value {
    piped(
        program,
        &[&["run", "-", "--format", "json"], options].concat(),
    )
    .json()
}
