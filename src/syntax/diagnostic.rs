//! Errors, warnings and notes as data. `render::diagnostics` draws them.

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Severity {
    Error,
    Warning,
    Note,
}

macro_rules! codes {
    ($($severity:ident: $($code:ident = $text:literal),*;)*) => {
        /// The kind of a diagnostic. Its text is stable, and has a row in `docs/diagnostics.md`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Code { $($($code,)*)* }

        impl Code {
            #[cfg(test)]
            pub(crate) const ALL: &[Code] = &[$($(Code::$code,)*)*];

            pub(crate) fn text(self) -> &'static str {
                match self { $($(Code::$code => $text,)*)* }
            }

            pub(crate) fn severity(self) -> Severity {
                match self { $($(Code::$code => Severity::$severity,)*)* }
            }
        }
    };
}

codes! {
    Error: File = "file", Call = "call", Session = "session", Limit = "limit";
    Error: Syntax = "syntax", Mark = "mark", Rate = "rate";
    Error: Undefined = "undefined", Undeclared = "undeclared", Repeated = "repeated";
    Error: ArgumentCount = "argument-count", Unguarded = "unguarded", EndlessAlias = "endless-alias";
    Error: Constant = "constant", Never = "never";
    Error: NoMain = "no-main", Unsupported = "unsupported";
    Error: Escape = "escape", Overuse = "overuse", LengthMismatch = "length-mismatch";
    Error: GroupMismatch = "group-mismatch", MultiplicityMismatch = "multiplicity-mismatch";
    Error: NotAGroup = "not-a-group", GroupAsName = "group-as-name";
    Error: KindMismatch = "kind-mismatch", MissingArm = "missing-arm";
    Warning: ScopeEnds = "scope-ends", Dialect = "dialect", NamesLeft = "names-left";
    Warning: UnusedChannel = "unused-channel", MixedLengths = "mixed-lengths", Stopped = "stopped";
    Warning: HiddenName = "hidden-name", OpenGroup = "open-group", StrayText = "stray-text", Redefined = "redefined";
    Warning: Misread = "misread", MayFail = "may-fail";
    Note: Encoding = "encoding", UnknownGroup = "unknown-group", Instantaneous = "instantaneous", Skipped = "skipped";
    Note: BorrowedType = "borrowed-type";
}

#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    pub(crate) code: Code,
    pub(crate) message: String,
    /// The first label is the diagnostic's place.
    pub(crate) labels: Vec<(Span, String)>,
    pub(crate) help: Option<String>,
    /// What the help advises, where an editor can do that for the writer. The likeliest is first.
    pub(crate) mends: Vec<Mend>,
}

#[derive(Clone, Debug)]
pub(crate) enum Mend {
    /// Put this text in each of the places. There is at least one, and they are in order.
    Replace { places: Vec<Span>, text: String },
    /// Add this item to the file.
    Declare(String),
}

impl Diagnostic {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            code,
            message: message.into(),
            labels: Vec::new(),
            help: None,
            mends: Vec::new(),
        }
    }

    /// The refusal of something that has more `things` than `limit`.
    pub(crate) fn limit(limit: usize, things: &str) -> Diagnostic {
        let limit = crate::base::text::grouped(limit);
        Diagnostic::new(
            Code::Limit,
            format!("this passes the limit of {limit} {things}"),
        )
    }

    pub(crate) fn at(mut self, span: Span, label: impl Into<String>) -> Diagnostic {
        self.labels.push((span, label.into()));
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    /// Offers `text` in place of what the first label marks.
    pub(crate) fn mend(self, text: impl Into<String>) -> Diagnostic {
        let place = self.span().expect("the place is given first");
        self.mend_at(vec![place], text)
    }

    pub(crate) fn mend_at(mut self, places: Vec<Span>, text: impl Into<String>) -> Diagnostic {
        let text = text.into();
        self.mends.push(Mend::Replace { places, text });
        self
    }

    /// Advises `text` in place of what the first label marks, and offers it as a mend.
    pub(crate) fn write(self, text: &str) -> Diagnostic {
        self.help(format!("write `{text}`")).mend(text)
    }

    pub(crate) fn declare(mut self, item: String) -> Diagnostic {
        self.mends.push(Mend::Declare(item));
        self
    }

    /// For advice that takes more than the mends that were offered.
    pub(crate) fn without_mends(mut self) -> Diagnostic {
        self.mends.clear();
        self
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.labels.first().map(|&(span, _)| span)
    }

    pub(crate) fn is_error(&self) -> bool {
        self.code.severity() == Severity::Error
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_code_has_a_row_in_the_manual() {
        let manual = include_str!("../../docs/diagnostics.md");
        for code in super::Code::ALL {
            let row = format!("| `{}` |", code.text());
            assert!(manual.contains(&row), "{code:?}");
        }
    }
}
