//! Peers that change their state and send each other messages, in every way that a fork can.
//!
//! The text tells the truth about each message: it holds the number of the peer that sent it, says
//! whether that waited for the receiver, and goes on the channel that only its receiver reads.

use super::Dice;

const STATES: usize = 3;

const ITEMS: &str = "data Message = Waited(from) | Posted(from)
abstract Seen(id)
Post(to, id) := to<Posted(id)>
Flood(to, id, count) := if count > 0 then (to<Posted(id)> | Flood(to, id, count - 1))
Pass(id, inbox, n) := if n = 0 then State0(id, inbox, 1) else State1(id, inbox, 0)
";

struct Writer<'a> {
    dice: &'a mut Dice,
    peers: usize,
}

impl Writer<'_> {
    fn channel(&mut self) -> String {
        format!("inbox{}", 1 + self.dice.below(self.peers))
    }

    fn message_or_note(&mut self) -> String {
        let to = self.channel();
        match self.dice.below(8) {
            0 | 1 => format!("{to}<Posted(id)>"),
            2 => format!("Post({to}, id)"),
            3 => format!("({to}<Posted(id)> + tau[lose])"),
            4 => format!("Flood({to}, id, n + 1)"),
            5 => format!("if n = 0 then {to}<Posted(id)>"),
            6 => format!("(new x)({to}<Posted(id)> | Seen(id))"),
            _ => "Seen(id)".to_owned(),
        }
    }

    fn next_state(&mut self) -> String {
        match self.dice.below(8) {
            0..5 => format!("State{}(id, inbox, 1 - n)", self.dice.below(STATES)),
            5 => "Pass(id, inbox, n)".to_owned(),
            6 => format!("{}<Waited(id)>.State0(id, inbox, n)", self.channel()),
            _ => "0".to_owned(),
        }
    }

    fn continuation(&mut self) -> String {
        let count = self.dice.below(3);
        let mut parts: Vec<String> = (0..count).map(|_| self.message_or_note()).collect();
        parts.push(self.next_state());
        self.dice.shuffle(&mut parts);
        format!("({})", parts.join(" | "))
    }

    fn state(&mut self) -> String {
        let mut summands = vec![format!("inbox(m).{}", self.continuation())];
        if self.dice.chance(60) {
            summands.push(format!("tau[tick(id)].{}", self.continuation()));
        }
        if self.dice.chance(20) {
            let to = self.channel();
            summands.push(format!("{to}<Waited(id)>.{}", self.continuation()));
        }
        summands.join(" + ")
    }
}

/// Its parties are `Peer(1)`, `Peer(2)` and so on.
pub fn program(dice: &mut Dice) -> String {
    let peers = 2 + dice.below(3);
    let mut writer = Writer { dice, peers };
    let inboxes: Vec<String> = (1..=peers).map(|id| format!("inbox{id}")).collect();
    let mut text = format!("free {}\n{ITEMS}", inboxes.join(", "));
    for state in 0..STATES {
        text += &format!("State{state}(id, inbox, n) := {}\n", writer.state());
    }
    let greeting = writer.message_or_note();
    text += &format!("Peer(id, inbox, n) := {greeting} | State0(id, inbox, n)\n");
    let calls: Vec<String> = (1..=peers)
        .map(|id| format!("Peer({id}, inbox{id}, 0)"))
        .collect();
    text + &calls.join(" | ")
}
