//! A panic gives the terminal back. The test runs itself in a pseudo-terminal, to panic there.

use std::io::Read;

use portable_pty::{CommandBuilder, PtySize};

use crate::tui::terminal::Screen;

const IN_THE_TERMINAL: &str = "PICHART_TEST_PANICS";
const NAME: &str = "tui::tests::panic::the_terminal_is_restored_before_a_panic_is_reported";

#[test]
fn the_terminal_is_restored_before_a_panic_is_reported() {
    if std::env::var_os(IN_THE_TERMINAL).is_some() {
        let _screen = Screen::enter().unwrap();
        panic!("on purpose");
    }
    let pair = portable_pty::native_pty_system()
        .openpty(PtySize::default())
        .unwrap();
    let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
    command.args([NAME, "--exact", "--nocapture"]);
    command.env(IN_THE_TERMINAL, "1");
    command.env("TERM", "xterm-256color");
    let mut child = pair.slave.spawn_command(command).unwrap();
    drop(pair.slave);
    let mut bytes = Vec::new();
    // Linux ends the output of a terminal that has closed with an error.
    _ = pair
        .master
        .try_clone_reader()
        .unwrap()
        .read_to_end(&mut bytes);
    assert!(!child.wait().unwrap().success());

    let output = String::from_utf8_lossy(&bytes);
    let place = |words: &str| {
        output
            .find(words)
            .unwrap_or_else(|| panic!("no {words:?} in {output:?}"))
    };
    let [entered, left, mouse_off] = ["\x1b[?1049h", "\x1b[?1049l", "\x1b[?1000l"].map(place);
    assert!(entered < left && left.max(mouse_off) < place("on purpose"));
    let modes = format!("{:?}", pair.master.get_termios().unwrap().local_flags);
    assert!(
        modes.contains("ICANON"),
        "the terminal is still raw: {modes}"
    );
}
