//! The substitutions that a congruence must hold under: each way to identify some free names.

use rustc_hash::FxHashSet;

/// The partitions of some names, each as the position of the first name of every name's class. Of
/// `[a, b, c]`, the partition `[0, 1, 0]` identifies `c` with `a`.
///
/// Those with fewer identifications come first, so the one that is reported is as small as can be.
pub(super) struct Partitions<'a> {
    names: &'a [u32],
    /// No class has both names of one of these pairs. The lesser comes first.
    distinct: FxHashSet<[u32; 2]>,
    /// The identifications that the partitions now being made have, and whether there was one.
    identifications: usize,
    has_found_any: bool,
    stack: Vec<Partial>,
}

/// The classes of the first names, and the identifications that the others must still make.
#[derive(Default)]
struct Partial {
    classes: Vec<usize>,
    to_make: usize,
}

impl<'a> Partitions<'a> {
    /// `names` must be sorted.
    pub(super) fn new(names: &'a [u32], distinct: &[[u32; 2]]) -> Partitions<'a> {
        debug_assert!(names.is_sorted());
        Partitions {
            names,
            distinct: distinct.iter().copied().collect(),
            identifications: 0,
            has_found_any: false,
            stack: vec![Partial::default()],
        }
    }

    /// Puts the next name in each class that it may have.
    fn extend(&mut self, Partial { classes, to_make }: Partial) {
        let at = classes.len();
        let names_after = self.names.len() - at - 1;
        let mut push = |class: usize, to_make: usize| {
            let classes = [&classes[..], &[class]].concat();
            self.stack.push(Partial { classes, to_make });
        };
        if to_make <= names_after {
            push(at, to_make);
        }
        if to_make == 0 {
            return;
        }
        let mut may_join: Vec<bool> = (0..at).map(|first| classes[first] == first).collect();
        for (&earlier, &class) in self.names.iter().zip(&classes) {
            if self.distinct.contains(&[earlier, self.names[at]]) {
                may_join[class] = false;
            }
        }
        for class in (0..at).rev().filter(|&class| may_join[class]) {
            push(class, to_make - 1);
        }
    }
}

impl Iterator for Partitions<'_> {
    type Item = Vec<usize>;

    fn next(&mut self) -> Option<Vec<usize>> {
        loop {
            match self.stack.pop() {
                Some(partial) if partial.classes.len() < self.names.len() => self.extend(partial),
                Some(whole) => {
                    debug_assert_eq!(whole.to_make, 0);
                    self.has_found_any = true;
                    return Some(whole.classes);
                }
                None if self.has_found_any && self.identifications + 1 < self.names.len() => {
                    self.identifications += 1;
                    self.has_found_any = false;
                    self.stack.push(Partial {
                        classes: Vec::new(),
                        to_make: self.identifications,
                    });
                }
                None => return None,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Partitions;

    #[test]
    fn partitions_number_as_bell_says_and_respect_distinctions() {
        let names = [0, 1, 2, 3, 4];
        let counts = [0, 1, 2, 3, 4, 5].map(|size| Partitions::new(&names[..size], &[]).count());
        assert_eq!(counts, [1, 1, 2, 5, 15, 52]);
        assert_eq!(Partitions::new(&[0, 1, 2], &[[0, 2]]).count(), 3);
    }
}
