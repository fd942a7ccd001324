//! Programs in which one step is ready at once, and a rival for it comes late and by a roundabout
//! way. A reduction that takes the ready step too soon loses what the rival would do.

use super::Dice;

/// One item a line, with the main process last.
pub fn program(dice: &mut Dice) -> String {
    let mut maker = Maker {
        dice,
        items: vec!["data Box = Box(name)".to_owned()],
        parts: Vec::new(),
        private: Vec::new(),
        count: 0,
    };
    for _ in 0..=maker.dice.below(2) {
        maker.race();
    }
    if maker.dice.chance(30) {
        let idler = maker.fresh("Idle");
        let taus = "tau.".repeat(1 + maker.dice.below(3));
        maker.items.push(format!("{idler} := {taus}{idler}"));
        maker.parts.push(idler);
    }
    maker.dice.shuffle(&mut maker.parts);
    let restrictions: String = (maker.private.iter())
        .map(|it| format!("(new {it})"))
        .collect();
    let items = maker.items.join("\n");
    format!("{items}\n{restrictions}({})\n", maker.parts.join(" | "))
}

struct Maker<'a> {
    dice: &'a mut Dice,
    items: Vec<String>,
    /// The threads of the main process, and the names that it restricts.
    parts: Vec<String>,
    private: Vec<String>,
    count: usize,
}

/// What a rival does in the end, with `#` for the name.
type Deed<'a> = &'a str;

impl Maker<'_> {
    fn fresh(&mut self, stem: &str) -> String {
        self.count += 1;
        format!("{stem}{}", self.count)
    }

    /// A channel that definitions may mention.
    fn free_channel(&mut self) -> String {
        let channel = self.fresh("f");
        self.items.push(format!("free {channel}"));
        channel
    }

    fn channel(&mut self) -> String {
        if self.dice.chance(60) {
            return self.free_channel();
        }
        let channel = self.fresh("p");
        self.private.push(channel.clone());
        channel
    }

    fn race(&mut self) {
        let c = self.channel();
        let constant = self.fresh("S");
        let [ready, item, deed] = match self.dice.below(9) {
            0 => ["#<> | #()", "", "#().tau"],
            1 => ["#<> | #()", "", "#<>.tau"],
            2 => ["#<> | !#()", "", "#().tau"],
            3 => ["#<> | $(#)", "$(c) := c().$(c)", "#().tau"],
            4 => ["(tau + #().tau)", "", "#<>"],
            // Servers that are none, as they remember who came first.
            5 => [
                "#<1> | $(#, 0)",
                "$(c, last) := c(v).($(c, v) | [last = 2 and v = 1]tau)",
                "#<2>",
            ],
            6 => [
                "tau[begin(#)].#<> | $(#)",
                "$(c) := c().($(c) | tau[end(c)])",
                "#<>",
            ],
            // Two threads that may be seen together, unless the first is taken away too soon.
            7 => ["$(#)", "$(c) := tau; never $(c) | $(c)", "$(#)"],
            _ => [
                "tau.$(#) | #()",
                "$(c) := c<>; abstract Late$(c); never $(c) | Late$(c)",
                "Late$(#)",
            ],
        }
        .map(|text| text.replace('$', &constant));
        self.items.extend((!item.is_empty()).then_some(item));
        self.parts
            .extend(ready.split(" | ").map(|it| it.replace('#', &c)));
        let detours = 1 + self.dice.below(3);
        let rival = self.late(&c, &deed, detours);
        self.parts.push(format!("tau.tau.{rival}"));
    }

    /// A process that does the `deed` with `name` after so many detours, helped by threads that are
    /// added to the main process.
    fn late(&mut self, name: &str, deed: Deed<'_>, detours: usize) -> String {
        let Some(less) = detours.checked_sub(1) else {
            return deed.replace('#', name);
        };
        let x = self.fresh("x");
        let constant = self.fresh("K");
        let is_free = name.starts_with('f');
        match self.dice.below(9) {
            0 | 1 if is_free => {
                let rest = self.late(name, deed, less);
                self.items.push(format!("{constant} := tau.{rest}"));
                constant
            }
            2 | 3 if is_free => {
                let wake = self.free_channel();
                let rest = self.late(name, deed, less);
                self.serve(&format!("{wake}()"), &rest);
                format!("{wake}<>")
            }
            0 => {
                let rest = self.late(&x, deed, less);
                self.items.push(format!("{constant}({x}) := tau.{rest}"));
                format!("{constant}({name})")
            }
            1 | 4 => format!("(let {x} = {name} in tau.{})", self.late(&x, deed, less)),
            5 => {
                let opened = self.opened(&x, deed, less);
                format!("(let {x} = Box({name}) in tau.tau.{opened})")
            }
            6 => {
                let post = self.free_channel();
                let opened = self.opened(&x, deed, less);
                self.serve(&format!("{post}({x})"), &opened);
                format!("{post}<Box({name})>")
            }
            7 if is_free => {
                let post = self.free_channel();
                self.parts.push(format!("!{post}<{name}>"));
                format!("{post}({x}).{}", self.late(&x, deed, less))
            }
            _ => {
                let post = self.free_channel();
                let rest = self.late(&x, deed, less);
                self.serve(&format!("{post}({x})"), &rest);
                format!("{post}<{name}>")
            }
        }
    }

    fn opened(&mut self, term: &str, deed: Deed<'_>, detours: usize) -> String {
        let x = self.fresh("x");
        format!(
            "case {term} {{ Box({x}) -> {} }}",
            self.late(&x, deed, detours)
        )
    }

    /// Adds a thread that goes on from the `input` as `rest`: once, or as one of two sorts of server.
    fn serve(&mut self, input: &str, rest: &str) {
        let server = self.fresh("Serve");
        let part = match self.dice.below(3) {
            0 => format!("{input}.{rest}"),
            1 => format!("!{input}.{rest}"),
            _ => {
                self.items
                    .push(format!("{server} := {input}.({server} | {rest})"));
                server
            }
        };
        self.parts.push(part);
    }
}
