//! The terminal and what surrounds it: job control, GNU screen, pipes, and an upgrade under way.

use std::fs;

use portable_pty::CommandBuilder;

use crate::pty::{Pty, pichart};

const BINARY: &str = env!("CARGO_BIN_EXE_pichart");
const CONTROL_Z: &str = "\x1a";

/// Another program, in the environment that the tests give to `pichart`.
fn command(words: &[&str]) -> CommandBuilder {
    let mut command = pichart(&[]);
    *command.get_argv_mut() = words.iter().map(Into::into).collect();
    command.env("PICHART", BINARY);
    command
}

fn start(words: &[&str]) -> Pty {
    Pty::start(command(words), 80, 24)
}

#[test]
fn control_z_does_nothing_where_no_shell_could_resume_the_program() {
    let alone = [BINARY, "handover"];
    let under_a_script = ["sh", "-c", "\"$PICHART\" handover; echo ended"];
    for words in [&alone[..], &under_a_script] {
        let mut pty = start(words);
        pty.wait_for("q quit").send(CONTROL_Z);
        pty.send("\r").wait_for("step 1").send("q");
        assert!(pty.child.wait().unwrap().success());
    }
}

#[test]
fn control_z_stops_the_whole_job_until_the_shell_resumes_it() {
    for line in [
        "\"$PICHART\" handover\r",
        "sh -c '\"$PICHART\" handover; true'\r",
    ] {
        let mut pty = start(&["env", "HISTFILE=", "bash", "--norc"]);
        pty.send(line).wait_for("q quit");
        pty.send("\r").wait_for("step 1");
        pty.send(CONTROL_Z).wait_for("Stopped");
        let screen = pty.parser.screen();
        assert!(!screen.alternate_screen() && !screen.hide_cursor());
        assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        pty.send("echo $((6 * 7))nd\r").wait_for("42nd");
        pty.send("fg\r").wait_for("q quit");
        pty.send("\r").wait_for("step 2");
        pty.send("q")
            .wait_until("the shell", |pty| !pty.parser.screen().alternate_screen());
    }
}

#[test]
fn a_dumb_terminal_gets_a_plain_refusal() {
    let mut command = pichart(&["handover"]);
    command.env("TERM", "dumb");
    let mut pty = Pty::start(command, 200, 24);
    pty.wait_for("`pichart run FILE`");
    assert_eq!(pty.child.wait().unwrap().exit_code(), 2);
    assert!(!pty.bytes.contains(&0x1b));
}

#[test]
fn keys_come_from_the_terminal_when_the_program_comes_from_a_pipe() {
    start(&["sh", "-c", "echo 'a<> | a()' | \"$PICHART\" -"])
        .wait_for("q quit")
        .send("\r")
        .wait_for("step 1");
}

#[test]
fn an_export_spares_sessions_and_programs_and_may_make_a_new_program() {
    let folder = tempfile::tempdir().unwrap();
    let session: Vec<u8> = include_str!("../cases/sessions/v1-open.json")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(folder.path().join("s.json"), &session).unwrap();
    fs::write(folder.path().join("model.txt"), "a<b>").unwrap();
    let mut command = pichart(&["handover"]);
    command.cwd(folder.path());
    let mut pty = Pty::start(command, 120, 24);
    pty.wait_for("q quit");
    pty.send(":export s.json\r").wait_for("holds a session");
    pty.send(":export model.txt\r").wait_for("holds a program");
    pty.send(":export state.pi\r").wait_for("wrote state.pi");
    assert_eq!(fs::read(folder.path().join("s.json")).unwrap(), session);
    assert_eq!(fs::read(folder.path().join("model.txt")).unwrap(), b"a<b>");
}

#[test]
#[ignore = "needs GNU screen"]
fn what_is_copied_under_screen_reaches_the_terminal_whole() {
    let copied_by = |mut pty: Pty| {
        pty.wait_for("q quit").send("\r\r\r").wait_for("step 3");
        pty.send("Y").wait_for("sent the chart");
        let all = String::from_utf8_lossy(&pty.bytes).into_owned();
        pty.send("q").child.wait().unwrap();
        let (_, sent) = all.rsplit_once("\x1b]52;c;").expect("something was sent");
        sent.split(['\x07', '\x1b']).next().unwrap().to_owned()
    };
    let sockets = tempfile::tempdir().unwrap();
    let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    fs::set_permissions(&sockets, private).unwrap();
    let mut screen = command(&["screen", "-c", "/dev/null", BINARY, "handover"]);
    screen.env("SCREENDIR", sockets.path());
    let direct = copied_by(start(&[BINARY, "handover"]));
    assert!(direct.len() > 768);
    assert_eq!(copied_by(Pty::start(screen, 80, 24)), direct);
}

#[test]
#[ignore = "needs Xvfb"]
fn the_clipboard_works_after_the_binary_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let installed = folder.path().join("pichart");
    let installed = installed.to_str().unwrap();
    // Another process makes the copy, so that no child of this one holds it open for writing.
    let script = "cp \"$PICHART\" \"$0\" && exec \"$0\" handover";
    // It has a display of its own, since other tests use the clipboard at the same time.
    let mut pty = start(&["xvfb-run", "-a", "sh", "-c", script, installed]);
    pty.wait_for("q quit");
    fs::remove_file(installed).unwrap();
    fs::write(installed, "the next release").unwrap();
    pty.send("y").wait_for("to the system clipboard");
    assert!(pty.send("q").child.wait().unwrap().success());
}
