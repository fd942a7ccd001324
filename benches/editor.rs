//! How soon the language server answers, on files of 1,000 and of 10,000 lines.

#[path = "../tests/editor/client.rs"]
mod client;
mod common;

use std::time::Instant;

use client::Client;
use common::list;
use serde_json::json;

/// Typed into the middle of the file. Nearly every start of it is an error of syntax or of scope.
const TYPED: &str = "\n  + (new back)next<Get(back)>.back(old).if old > v then log<old - v>";

/// Ten lines for each stage of a chain of caches, with data and without annotations.
fn model(lines: usize) -> String {
    let stages = lines / 10;
    let stage = |at: usize| {
        let next = (at + 1).min(stages - 1);
        format!(
            "# Stage {at}.
Cache{at}(ask, next, v) :=
  ask(m).case m {{
    Get(r) -> if v >= 0 then r<v>.Cache{at}(ask, next, v) else Miss{at}(ask, next, r),
    Put(x, ack) -> assert [x >= 0] (next<Put(x, ack)> | Cache{at}(ask, next, x)) }}
  + tau[evict].Cache{at}(ask, next, -1)
Miss{at}(ask, next, r) :=
  (new back, far)next<Get(back)>.
    (Cache{next}(next, far, -1) | back(v).r<v>.log<v>.Cache{at}(ask, next, v))
"
        )
    };
    format!(
        "data Request = Get(reply) | Put(value, ack)\nfree log\n{}\n(new a, b)Cache0(a, b, 0)\n",
        list(stages, "\n", stage)
    )
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e3
}

fn report(name: &str, mut times: Vec<f64>) {
    times.sort_by(f64::total_cmp);
    let median = times[times.len() / 2];
    let worst = times[times.len() - 1];
    println!("  {name:<32}{median:7.1} ms at the median, {worst:7.1} ms at worst");
}

fn main() {
    for lines in [1_000, 10_000] {
        let text = model(lines);
        let middle = text.find(&format!("\nMiss{}(", lines / 20)).unwrap();
        let mut client = Client::start();
        assert!(client.write(&text).is_empty());
        println!("{} lines, {} keystrokes", text.lines().count(), TYPED.len());

        let mut diagnostics = Vec::new();
        let mut completion = Vec::new();
        let mut hover = Vec::new();
        let mut rename = Vec::new();
        let mut faulty = 0;
        for length in 1..=TYPED.len() {
            let typed = [&text[..middle], &TYPED[..length], &text[middle..]].concat();
            let name = text[..middle].rfind("ask").unwrap();
            diagnostics.push(milliseconds(|| faulty += client.write(&typed).len().min(1)));
            completion.push(milliseconds(|| _ = client.completions(middle + length)));
            hover.push(milliseconds(|| _ = client.ask("hover", name, json!({}))));
            let params = json!({"newName": "requests"});
            rename.push(milliseconds(|| _ = client.ask("rename", name, params)));
        }
        report(&format!("diagnostics, {faulty} with errors"), diagnostics);
        report("completion", completion);
        report("hover", hover);
        report("rename", rename);
    }
}
