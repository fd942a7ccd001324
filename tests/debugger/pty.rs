//! A program in a real pseudo-terminal, with its screen.

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Pty {
    pub master: Box<dyn MasterPty + Send>,
    pub child: Box<dyn Child + Send + Sync>,
    pub parser: vt100::Parser,
    /// Everything that the program has written.
    pub bytes: Vec<u8>,
    keyboard: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
}

/// `pichart` with these arguments, and with no clipboard but the terminal's.
pub fn pichart(args: &[&str]) -> CommandBuilder {
    let mut command = CommandBuilder::new(env!("CARGO_BIN_EXE_pichart"));
    command.args(args);
    command.cwd(env!("CARGO_MANIFEST_DIR"));
    command.env("TERM", "xterm-256color");
    command.env("LC_ALL", "C.UTF-8");
    ["DISPLAY", "WAYLAND_DISPLAY", "TMUX", "NO_COLOR"]
        .into_iter()
        .for_each(|name| command.env_remove(name));
    command
}

pub fn blank(cols: u16, rows: u16) -> vt100::Parser {
    vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0)
}

impl Pty {
    pub fn start(command: CommandBuilder, cols: u16, rows: u16) -> Pty {
        let pair = portable_pty::native_pty_system()
            .openpty(PtySize {
                rows,
                cols,
                ..PtySize::default()
            })
            .unwrap();
        let child = pair.slave.spawn_command(command).unwrap();
        let (mut reader, (sender, output)) =
            (pair.master.try_clone_reader().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            let mut chunk = [0; 1 << 16];
            while let Ok(length @ 1..) = reader.read(&mut chunk) {
                _ = sender.send(chunk[..length].to_vec());
            }
        });
        let keyboard = pair.master.take_writer().unwrap();
        Pty {
            master: pair.master,
            child,
            parser: blank(cols, rows),
            bytes: Vec::new(),
            keyboard,
            output,
        }
    }

    pub fn send(&mut self, keys: &str) -> &mut Pty {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Reads on until `test` holds.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, test: impl Fn(&Pty) -> bool) -> &mut Pty {
        while !test(self) {
            let Ok(chunk) = self.output.recv_timeout(PATIENCE) else {
                panic!(
                    "waited in vain for {what} on this screen:\n{}",
                    self.parser.screen().contents()
                );
            };
            self.parser.process(&chunk);
            self.bytes.extend(chunk);
        }
        self
    }

    #[track_caller]
    pub fn wait_for(&mut self, words: &str) -> &mut Pty {
        self.wait_until(words, |pty| pty.parser.screen().contents().contains(words))
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        _ = self.child.kill();
    }
}
