//! `pichart completions`: clap's scripts, mended where they go wrong in real shells.

use clap::{Command, CommandFactory, ValueEnum};
use clap_complete::Shell;

use super::args::Cli;
use super::{Status, name_of, output};
use crate::program::Rejected;

const NAME: &str = "pichart";

pub(super) fn print(shell: Shell) -> Result<Status, Rejected> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut visible_commands(), NAME, &mut script);
    let script = String::from_utf8_lossy(&script);
    let script = match shell {
        Shell::Bash => mend_bash(&script),
        Shell::Zsh => mend_zsh(&script),
        Shell::Fish => mend_fish(&script),
        _ => script.into_owned(),
    };
    output::print(|out| out.write_all(script.as_bytes()))?;
    Ok(Status::Fine)
}

/// The command line without its hidden commands, which clap would offer, and without the FILE that
/// may stand in place of a command. Zsh would take every command for that FILE, and complete
/// nothing after it.
fn visible_commands() -> Command {
    let whole = Cli::command();
    let options = whole.get_arguments().filter(|arg| !arg.is_positional());
    let commands = whole.get_subcommands().filter(|it| !it.is_hide_set());
    Command::new(NAME)
        .version(env!("CARGO_PKG_VERSION"))
        .args(options.cloned())
        .subcommands(commands.cloned())
}

/// Leaves paths to bash itself, which does them when a function offers nothing. Clap's own way
/// splits them at spaces and does not enter folders. It also offers only options where a FILE may
/// stand.
fn mend_bash(script: &str) -> String {
    const WRAPPER: &str = r#"_pichart_or_paths() {
    _pichart "$@"
    if [[ $2 != -* && ${COMPREPLY[0]} == -* ]]; then
        local word words=()
        for word in "${COMPREPLY[@]}"; do
            [[ $word == -* ]] || words+=("$word")
        done
        COMPREPLY=("${words[@]}")
    fi
}

"#;
    let script = script
        .replace(r#"COMPREPLY=($(compgen -f "${cur}"))"#, "COMPREPLY=()")
        .replace("complete -F _pichart ", "complete -F _pichart_or_paths ");
    format!("{WRAPPER}{script}")
}

/// Offers files beside the commands, as the first word.
fn mend_zsh(script: &str) -> String {
    script.replacen(
        r#"":: :_pichart_commands""#,
        r#"":: :{_pichart_commands; _files}""#,
        1,
    )
}

/// Offers files as the first word, and the shells after `completions`: clap tells fish only of
/// options.
fn mend_fish(script: &str) -> String {
    let shells: Vec<String> = Shell::value_variants().iter().map(name_of).collect();
    let shells = shells.join(" ");
    let after_completions = "'__fish_pichart_using_subcommand completions'";
    format!(
        "{script}complete -c {NAME} -n __fish_pichart_needs_command -F\n\
        complete -c {NAME} -n {after_completions} -f -a '{shells}'\n"
    )
}
