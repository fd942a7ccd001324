//! `pichart completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use super::args::Cli;
use super::{Status, output};
use crate::program::Rejected;

pub(super) fn print(shell: Shell) -> Result<Status, Rejected> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "pichart", &mut script);
    output::print(|out| out.write_all(&script))?;
    Ok(Status::Fine)
}
