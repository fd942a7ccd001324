//! How soon the language server answers, on files of 1,000 and of 10,000 lines. It needs Linux.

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

/// In milliseconds.
#[derive(Default)]
struct Times {
    /// From the client's message to the server's answer.
    wall: Vec<f64>,
    /// Of the server alone, so other load on the machine hardly counts.
    cpu: Vec<f64>,
}

fn cpu_so_far(client: &Client) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{}/task", client.server_id())).unwrap();
    let mut nanoseconds = 0.0;
    for thread in threads {
        let figures = std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
        nanoseconds += figures.split(' ').next().unwrap().parse::<f64>().unwrap();
    }
    nanoseconds / 1e6
}

impl Times {
    fn measure<T>(&mut self, client: &mut Client, work: impl FnOnce(&mut Client) -> T) -> T {
        let cpu_before = cpu_so_far(client);
        let start = Instant::now();
        let result = work(client);
        self.wall.push(start.elapsed().as_secs_f64() * 1e3);
        self.cpu.push(cpu_so_far(client) - cpu_before);
        result
    }

    fn report(self, name: &str) {
        let [wall, cpu] = [self.wall, self.cpu].map(|mut times| {
            times.sort_by(f64::total_cmp);
            let median = times[times.len() / 2];
            let worst = times[times.len() - 1];
            format!("{median:7.1} ({worst:6.1}) ms")
        });
        println!("  {name:<32}{wall}  {cpu} CPU");
    }
}

fn main() {
    for (lines, stride) in [(1_000, 1), (10_000, 7)] {
        let text = model(lines);
        let middle = text.find(&format!("\nMiss{}(", lines / 20)).unwrap();
        let name = text[..middle].rfind("ask").unwrap();
        let mut client = Client::start();
        assert!(client.write(&text).is_empty());

        let [mut diagnostics, mut completion, mut hover, mut rename] = <[Times; 4]>::default();
        let mut faulty = 0;
        for length in (1..=TYPED.len()).step_by(stride) {
            let typed = [&text[..middle], &TYPED[..length], &text[middle..]].concat();
            let found = diagnostics.measure(&mut client, |it| it.write(&typed));
            faulty += usize::from(!found.is_empty());
            completion.measure(&mut client, |it| it.completions(middle + length));
            hover.measure(&mut client, |it| it.ask("hover", name, json!({})));
            rename.measure(&mut client, |it| it.rename(name, "requests").unwrap());
        }
        println!(
            "{} lines, {} keystrokes, {faulty} of which leave an error: median (worst)",
            text.lines().count(),
            diagnostics.wall.len()
        );
        diagnostics.report("diagnostics");
        completion.report("completion");
        hover.report("hover");
        rename.report("rename");
    }
}
