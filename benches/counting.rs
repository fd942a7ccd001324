//! `verify --by counting` on the unbounded models of the tests, and on some of them at larger sizes.

mod common;

use common::report;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/unbounded");

fn count(model: &str, settings: &[&str]) {
    let path = format!("{FOLDER}/{model}.pi");
    let mut args = vec!["verify", &path, "--by", "counting"];
    for setting in settings {
        args.extend(["--set", setting]);
    }
    report(&[&[model], settings].concat().join(" "), 3, &args);
}

fn main() {
    let files = std::fs::read_dir(FOLDER).unwrap();
    let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        count(path.file_stem().unwrap().to_str().unwrap(), &[]);
    }
    count("semaphore-counts-its-guests", &["guests=100000"]);
    count(
        "semaphore-counts-its-guests",
        &["guests=100000", "permits=20"],
    );
    count("accounts-opened-at-will", &["limit=100"]);
    count("two-locks-share-their-code", &["shards=8"]);
}
