//! The `pichart` command.

fn main() -> std::process::ExitCode {
    pichart::main()
}
