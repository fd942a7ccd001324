//! Programs in every form of the syntax, as untidy text: with any spacing, line breaks and comments.
//! It is known what each of their words stands for.

use std::ops::Range;

use super::Dice;

/// Few, so that they hide each other. Some are long, some are keywords elsewhere, and one takes two
/// units of UTF-16.
pub const NAMES: [&str; 9] = [
    "x",
    "y",
    "net",
    "size",
    "acknowledgement",
    "reply_to_the_client",
    "naïve'",
    "𝑥",
    "data",
];

const COMMENTS: [&str; 5] = ["# a", "#", "// b; c", "# 열쇠 | (", "#\tP := 0 # d"];

/// Each declares the words that start with `$`.
const DECLARATIONS: [&str; 8] = [
    "group $pub",
    "const $size = 2 , $twice = 2 * size",
    "data $List = $Nil | $Cons ( head , _ ) | $Get ( reply )",
    "type $Box = pub ? 1 ! w [ List , int , Box ]",
    "free $net : Box , $log",
    "abstract $Done ( _ )",
    "rate log = 0.5",
    "never Done ( Get ( log ) ) | Done ( size ) where twice > 1 and size < 3",
];

const CONSTANTS: [(&str, usize); 3] = [("Idle", 0), ("Cell", 1), ("Coordinator", 3)];

pub struct Written {
    pub text: String,
    pub comments: Vec<&'static str>,
    pub words: Vec<Word>,
}

/// A word that is declared or bound.
pub struct Word {
    pub bytes: Range<usize>,
    /// The same for all words that stand for one thing.
    pub meaning: usize,
    pub is_declaration: bool,
    /// The same for the binders of one list, and for all that the items declare.
    list: usize,
    scope: Scope,
}

/// Each word with its meaning, innermost last.
type Scope = Vec<(&'static str, usize)>;

impl Written {
    /// Whether each word would still stand for the same, if those of `meaning` were spelt `new`.
    pub fn may_rename(&self, meaning: usize, new: &str) -> bool {
        let spelling = |old, its_meaning| if its_meaning == meaning { new } else { old };
        let declarations = || self.words.iter().filter(|it| it.is_declaration);
        let own = declarations().find(|it| it.meaning == meaning).unwrap();
        let mut siblings = declarations().filter(|it| it.list == own.list && it.meaning != meaning);
        let is_captured = |word: &Word| {
            let spelt = spelling(&self.text[word.bytes.clone()], word.meaning);
            let mut scope = word.scope.iter();
            let innermost = scope.rfind(|&&(old, it)| spelling(old, it) == spelt);
            !word.is_declaration && innermost.unwrap().1 != word.meaning
        };
        !siblings.any(|it| self.text[it.bytes.clone()] == *new)
            && !self.words.iter().any(is_captured)
    }
}

/// What the type of a binder can see of the others in its list.
#[derive(PartialEq)]
enum Binding {
    AtOnce,
    InTurn,
}

pub fn program(dice: &mut Dice) -> Written {
    let untidiness = dice.pick(&[0, 3, 10, 40]);
    let mut writer = Writer {
        dice,
        untidiness,
        written: Written {
            text: String::new(),
            comments: Vec::new(),
            words: Vec::new(),
        },
        scope: Vec::new(),
        meanings: 0,
        list: 0,
        last: "",
        depth: 0,
        is_in_header: false,
    };
    for declaration in DECLARATIONS {
        for token in declaration.split(' ') {
            match token.strip_prefix('$') {
                Some(word) => writer.bind(word),
                None => writer.put(token),
            }
        }
        writer.end_item();
    }
    for (constant, _) in CONSTANTS {
        writer.enter(constant);
    }
    for (constant, params) in CONSTANTS {
        writer.definition(constant, params);
    }
    writer.process(3);
    writer.end_item();
    writer.written
}

struct Writer<'a> {
    dice: &'a mut Dice,
    /// How many gaps in a hundred have a line break, where one may stand.
    untidiness: usize,
    written: Written,
    scope: Scope,
    meanings: usize,
    /// The number of the list of binders that is being written.
    list: usize,
    /// The last token of this item.
    last: &'static str,
    /// The brackets that are open.
    depth: usize,
    is_in_header: bool,
}

impl Writer<'_> {
    fn break_line(&mut self) {
        loop {
            if self.dice.chance(25) {
                let comment = self.dice.pick(&COMMENTS);
                self.written.text += self.dice.pick(&[" ", "   "]);
                self.written.text += comment;
                self.written.comments.push(comment);
            }
            self.written.text += self.dice.pick(&["\n", "\n  ", " \n\t", "\n     "]);
            if !self.dice.chance(25) {
                return;
            }
        }
    }

    fn end_item(&mut self) {
        if self.dice.chance(15) {
            self.written.text += self.dice.pick(&[";", " ; ", ";\n"]);
        } else {
            self.break_line();
            // An indented line would carry a last assertion on.
            let text = &mut self.written.text;
            text.truncate(text.trim_end_matches([' ', '\t']).len());
        }
        self.last = "";
    }

    /// Whether a line can start with `token`, and carry the item on.
    fn may_break_before(&self, token: &str) -> bool {
        let is_open = [".", ",", "|", "+", ":=", "then", "else", "in"].contains(&self.last);
        let carries_on = [".", ",", "|", "+", "else"].contains(&token);
        let would_define = self.is_in_header && token.starts_with(char::is_uppercase);
        (self.depth > 0 || is_open || carries_on) && token != "%" && !would_define
    }

    /// Writes tokens, which are given with spaces between them.
    fn put(&mut self, tokens: &'static str) {
        for token in tokens.split(' ') {
            self.gap_before(token);
            let start = self.written.text.len();
            self.written.text += token;
            if let Some(&(_, meaning)) = self.scope.iter().rfind(|(word, _)| *word == token) {
                self.written.words.push(Word {
                    bytes: start..self.written.text.len(),
                    meaning,
                    is_declaration: false,
                    list: self.list,
                    scope: self.scope.clone(),
                });
            }
            self.depth += usize::from(["(", "[", "{"].contains(&token));
            self.depth -= usize::from([")", "]", "}"].contains(&token));
            self.last = token;
        }
    }

    fn gap_before(&mut self, token: &str) {
        let stands_apart = |token: &str| ["(", ")", "[", "]", ",", "|", "+"].contains(&token);
        if self.last.is_empty() {
            return;
        }
        if self.may_break_before(token) && self.dice.chance(self.untidiness) {
            self.break_line();
        } else if !(stands_apart(self.last) || stands_apart(token)) || self.dice.chance(30) {
            self.written.text += self.dice.pick(&[" ", "  "]);
        }
    }

    fn enter(&mut self, word: &'static str) {
        self.scope.push((word, self.meanings));
        self.meanings += 1;
    }

    fn put_declaration(&mut self, word: &'static str) {
        self.put(word);
        self.written.words.last_mut().unwrap().is_declaration = true;
    }

    fn bind(&mut self, word: &'static str) {
        self.enter(word);
        self.put_declaration(word);
    }

    fn scoped(&mut self, write: impl FnOnce(&mut Self)) {
        let depth = self.scope.len();
        write(self);
        self.scope.truncate(depth);
    }

    fn list(&mut self, count: usize, between: &'static str, mut each: impl FnMut(&mut Self)) {
        for position in 0..count {
            if position > 0 {
                self.put(between);
            }
            each(self);
        }
    }

    fn bracketed(&mut self, count: usize, each: impl FnMut(&mut Self)) {
        self.put("(");
        self.list(count, ",", each);
        self.put(")");
    }

    fn different_names(&mut self) -> Vec<&'static str> {
        let mut names = NAMES.to_vec();
        self.dice.shuffle(&mut names);
        names
    }

    fn binders(&mut self, count: usize, binding: Binding) {
        let mut names = self.different_names();
        let mut pending = Vec::new();
        self.list += 1;
        self.list(count, ",", |this| {
            this.bind(names.remove(0));
            pending.extend(this.scope.pop());
            if this.dice.chance(20) {
                let types = [": Box", ": pub [ ]", ": pub ! 1 [ pub ? w [ ] , Box ]"];
                let ty = this.dice.pick(&types);
                this.put(ty);
            }
            if binding == Binding::InTurn {
                this.scope.append(&mut pending);
            }
        });
        self.scope.extend(pending);
    }

    fn definition(&mut self, constant: &'static str, params: usize) {
        self.is_in_header = true;
        self.put_declaration(constant);
        self.scoped(|this| {
            if params > 0 {
                this.put("(");
                this.binders(params, Binding::AtOnce);
                this.put(")");
            }
            this.put(":=");
            this.is_in_header = false;
            this.process(2);
        });
        self.end_item();
    }

    fn name(&mut self) {
        let words = self.scope.iter().map(|&(word, _)| word);
        let names: Vec<_> = words.filter(|word| NAMES.contains(word)).collect();
        let name = self.dice.recent(&names);
        self.put(name);
    }

    fn value(&mut self, depth: usize) {
        match self.dice.below(if depth == 0 { 5 } else { 9 }) {
            0..=2 => self.name(),
            3 => {
                let literal = self.dice.pick(&["0", "17", "- 1", "- - 2", "twice"]);
                self.put(literal);
            }
            4 => self.put("Nil"),
            5 => {
                self.put("Cons");
                self.bracketed(2, |this| this.value(depth - 1));
            }
            6 => self.bracketed(1, |this| this.condition(depth - 1)),
            _ => {
                let operator = self.dice.pick(&["+", "-", "*", "/", "%"]);
                self.list(2, operator, |this| this.value(depth - 1));
            }
        }
    }

    fn condition(&mut self, depth: usize) {
        let count = self.dice.pick(&[1, 1, 2, 3]);
        let connective = self.dice.pick(&["and", "or"]);
        self.list(count, connective, |this| {
            if this.dice.chance(15) {
                this.put("not");
            }
            let comparison = this.dice.pick(&["=", "!=", "<", ">=", "==", "≠"]);
            this.list(2, comparison, |this| this.value(depth));
        });
    }

    fn process(&mut self, depth: usize) {
        let count = self.dice.pick(&[1, 1, 2, 3]);
        self.list(count, "|", |this| {
            if this.dice.chance(25) {
                let count = 2 + this.dice.below(2);
                this.list(count, "+", |this| this.scoped(|it| it.prefixed(depth)));
            } else {
                this.chain(depth);
            }
        });
    }

    fn chain(&mut self, depth: usize) {
        self.scoped(
            |this| match this.dice.below(if depth == 0 { 4 } else { 12 }) {
                0 => this.put("0"),
                1 | 2 => this.call(),
                3 | 4 => this.prefixed(depth),
                5 | 6 => this.bracketed(1, |this| this.process(depth - 1)),
                7 => this.case(depth - 1),
                8 => {
                    this.put("if");
                    this.condition(1);
                    this.put("then");
                    if this.dice.chance(70) {
                        // In brackets, lest the `else` go to an inner `if`.
                        this.bracketed(1, |this| this.chain(depth - 1));
                        this.put("else");
                    }
                    this.chain(depth - 1);
                }
                _ => {
                    this.guard();
                    let less = this.dice.below(2);
                    this.chain(depth - less);
                }
            },
        );
    }

    fn call(&mut self) {
        let (constant, params) = self.dice.pick(&CONSTANTS);
        self.put(constant);
        if params > 0 {
            self.bracketed(params, |this| this.value(1));
        }
    }

    fn guard(&mut self) {
        self.list += 1;
        let count = 1 + self.dice.below(3);
        match self.dice.below(7) {
            0 | 1 => {
                let keyword = self.dice.pick(&["( new", "( ν"]);
                self.put(keyword);
                self.binders(count, Binding::InTurn);
                self.put(")");
            }
            2 => {
                self.put("( new group");
                self.bind("secret");
                self.put(",");
                self.bind("x");
                let name = self.scope.pop();
                self.put(": secret [ ] @ 2 )");
                self.scope.extend(name);
            }
            3 => {
                self.put("[");
                self.condition(0);
                self.put("]");
            }
            4 => {
                self.put("assert [");
                self.condition(1);
                self.put("] tau .");
            }
            5 => {
                // The variable is not in scope in its own value.
                self.put("let");
                self.bind("y");
                let variable = self.scope.pop();
                self.put("=");
                self.value(2);
                self.put("in");
                self.scope.extend(variable);
            }
            _ => {
                let repetition = self.dice.pick(&["!", "2 *", "twice *"]);
                self.put(repetition);
            }
        }
    }

    fn case(&mut self, depth: usize) {
        self.put("case");
        self.value(1);
        self.put("{");
        let arms = 1 + self.dice.below(3);
        self.list(arms, ",", |this| {
            this.scoped(|this| {
                let mut names = this.different_names();
                this.list += 1;
                match this.dice.pick(&["Cons", "_", "- 1", "Get ( _ )"]) {
                    "Cons" => {
                        this.put("Cons");
                        this.bracketed(2, |this| this.bind(names.remove(0)));
                    }
                    pattern => this.put(pattern),
                }
                this.put("->");
                this.process(depth);
            });
        });
        let end = self.dice.pick(&["}", ", }"]);
        self.put(end);
    }

    fn prefixed(&mut self, depth: usize) {
        for position in 0..1 + self.dice.below(3) {
            if position > 0 {
                self.put(".");
            }
            self.prefix(depth);
        }
        if depth > 0 {
            self.put(".");
            self.chain(depth - 1);
        }
    }

    fn prefix(&mut self, depth: usize) {
        let count = self.dice.below(4);
        match self.dice.below(9) {
            0..=2 => {
                self.name();
                self.put("<");
                self.list(count, ",", |this| this.value(1));
                self.put(">");
            }
            3..=5 => {
                self.name();
                self.put("(");
                self.binders(count, Binding::AtOnce);
                self.put(")");
            }
            6 if depth > 0 => {
                self.put("log < {");
                self.process(depth - 1);
                self.put("} >");
            }
            7 => {
                self.put("tau [ begin");
                self.bracketed(count, |this| this.value(0));
                self.put("]");
            }
            _ => {
                let silent = self.dice.pick(&["tau", "τtick", "tau @ 1", "τ_tick @ 0.5"]);
                self.put(silent);
            }
        }
    }
}
