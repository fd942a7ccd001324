//! The slips that an author makes in a sound model. Some leave it sound, and some leave no program.

use std::ops::Range;

use super::Dice;

/// `model` with one slip, in a line that is no comment or declaration.
pub fn one(model: &str, dice: &mut Dice) -> String {
    let mut lines: Vec<String> = model.lines().map(str::to_owned).collect();
    let is_process = |line: &str| {
        let declarations = ["#", "const ", "data ", "abstract ", "group "];
        !line.is_empty() && !declarations.iter().any(|it| line.starts_with(it))
    };
    let candidates: Vec<usize> = (0..lines.len())
        .filter(|&it| is_process(&lines[it]))
        .collect();
    let line = &mut lines[dice.pick(&candidates)];
    let words = words(line);
    let prefixes = prefixes(line);
    match dice.below(6) {
        0 if !prefixes.is_empty() => {
            let prefix = dice.pick(&prefixes);
            if line[prefix.end..].starts_with('.') {
                line.replace_range(prefix.start..=prefix.end, "");
            } else {
                line.replace_range(prefix, "0");
            }
        }
        1 | 2 if !prefixes.is_empty() => {
            let prefix = dice.pick(&prefixes);
            let early = dice.pick(&["#.", "tau.#.", "!", "2 * "]);
            let early = early.replace('#', &line[prefix.clone()]);
            line.insert_str(prefix.start, &early);
        }
        3 if line.contains("(new ") => {
            // Every thread gets the same name.
            let binders = words
                .iter()
                .filter(|it| line[..it.start].ends_with("(new "));
            let binder = dice.pick(&Vec::from_iter(binders.cloned()));
            let declaration = format!("free {}\n", &line[binder.clone()]);
            line.insert_str(binder.start, "unused_");
            lines.insert(0, declaration);
        }
        _ if !words.is_empty() => {
            let other = line[dice.pick(&words)].to_owned();
            line.replace_range(dice.pick(&words), &other);
        }
        _ => {}
    }
    lines.join("\n")
}

/// The names and the numbers.
fn words(line: &str) -> Vec<Range<usize>> {
    const KEYWORDS: &str = "new group tau if then else case assert never where and or begin end";
    let mut words = Vec::new();
    let mut start = 0;
    for word in line.split(|letter: char| !letter.is_ascii_alphanumeric()) {
        let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == word);
        if word.starts_with(|it: char| !it.is_uppercase()) && !is_keyword {
            words.push(start..start + word.len());
        }
        start += word.len() + 1;
    }
    words
}

/// The inputs and the outputs.
fn prefixes(line: &str) -> Vec<Range<usize>> {
    let prefix = |channel: Range<usize>| {
        let rest = &line[channel.end..];
        let closing = match rest.chars().next()? {
            '<' => '>',
            '(' => ')',
            _ => return None,
        };
        Some(channel.start..channel.end + rest.find(closing)? + 1)
    };
    words(line).into_iter().filter_map(prefix).collect()
}
