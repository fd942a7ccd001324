//! Runs a property on seeded cases, and has proptest shrink the first that fails.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};

use proptest::num::usize::BinarySearch;
use proptest::strategy::{NewTree, Strategy};
use proptest::test_runner::{Config, TestError, TestRunner};

use crate::generate::Dice;

const SHRINKING_MILLISECONDS: u32 = 60_000;

/// One choice of a case that failed. It shrinks towards 0.
#[derive(Debug)]
struct Choice(usize);

impl Strategy for Choice {
    type Tree = BinarySearch;
    type Value = usize;

    fn new_tree(&self, _: &mut TestRunner) -> NewTree<Self> {
        Ok(BinarySearch::new(self.0))
    }
}

/// Tries `property` on so many cases, the same on every machine. It fails by panicking.
pub fn for_all(cases: u64, mut property: impl FnMut(&mut Dice)) {
    for seed in 0..crate::scaled(cases) {
        let mut dice = Dice::new(seed);
        if panic::catch_unwind(AssertUnwindSafe(|| property(&mut dice))).is_err() {
            let reason = shrink(dice.into_choices(), property);
            panic!("seed {seed} fails. The smallest case that was found says:\n{reason}");
        }
    }
}

/// How `property` fails on the lowest choices that still make it fail.
fn shrink(choices: Vec<usize>, property: impl FnMut(&mut Dice)) -> String {
    let mut runner = TestRunner::new(Config {
        cases: 1,
        failure_persistence: None,
        max_shrink_iters: u32::MAX - 1,
        max_shrink_time: SHRINKING_MILLISECONDS,
        ..Config::default()
    });
    let property = RefCell::new(property);
    let strategy: Vec<Choice> = choices.into_iter().map(Choice).collect();
    let result = runner.run(&strategy, |choices| {
        property.borrow_mut()(&mut Dice::replaying(choices));
        Ok(())
    });
    match result {
        Err(TestError::Fail(reason, _)) => reason.to_string(),
        Ok(()) | Err(TestError::Abort(_)) => "it did not fail again".to_owned(),
    }
}

#[test]
fn a_failure_is_shrunk_to_the_least_that_fails() {
    let failure = panic::catch_unwind(|| {
        for_all(100, |dice| {
            let numbers = [dice.below(1000), dice.below(1000)];
            assert!(numbers[1] < 500, "{numbers:?}");
        });
    });
    let message = *failure.unwrap_err().downcast::<String>().unwrap();
    assert!(message.contains("[0, 500]"), "{message}");
}
