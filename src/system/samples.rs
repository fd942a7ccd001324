//! The files of `samples/`, built in.

pub(crate) struct Sample {
    pub(crate) name: &'static str,
    pub(crate) text: &'static str,
}

macro_rules! samples {
    ($($name:literal,)*) => {
        /// In the order that a newcomer should meet them.
        pub(crate) const SAMPLES: &[Sample] = &[$(Sample { name: $name, text: include_str!(concat!("../../samples/", $name, ".pi")) },)*];
    };
}

samples! {
    "key-service-leak",
    "key-service-mended",
    "commit-timeout",
    "commit-mended",
    "lost-update",
    "lost-update-mended",
    "peterson-reordered",
    "peterson-mended",
    "election-tie",
    "election-mended",
    "login-leak",
    "login-mended",
    "print-server",
    "print-server-mixup",
    "secret-kept",
    "stateful-server",
    "stateful-server-typed",
    "linear-reply-twice",
    "begin-end",
    "handover",
    "philosophers",
    "polyadic-wrong",
    "splitting-buffer",
    "repressilator",
    "buffers",
    "handover-spec",
    "early-late",
    "encodings",
    "parallel-extrusion",
}

impl Sample {
    pub(crate) fn named(name: &str) -> Option<&'static Sample> {
        SAMPLES.iter().find(|sample| sample.name == name)
    }

    /// Its opening comment, whose first line is a title.
    pub(crate) fn about(&self) -> impl Iterator<Item = &'static str> {
        self.text
            .lines()
            .map_while(|line| line.strip_prefix('#'))
            .map(str::trim)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_file_in_samples_is_built_in() {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/samples")).unwrap();
        assert_eq!(files.count(), super::SAMPLES.len());
    }
}
