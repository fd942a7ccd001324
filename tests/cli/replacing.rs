//! A command that replaces a file changes its text, and nothing else about it.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::fs::{XattrFlags, getxattr, setxattr};
use tempfile::TempDir;

use crate::pichart;

const NOBODY: u32 = 65_534;

/// Each command that replaces the file named after it, with a text that it will replace.
const WRITERS: [(&[&str], &str); 4] = [
    (&["fmt"], "a<>|b<>"),
    (&["fmt"], "a<>     |     b<>\n\n\n"),
    (&["check", "-e", "tau", "-o"], "notes"),
    (&["run", "-e", "tau", "--save"], "notes"),
];

fn file_with(text: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    fs::write(&path, text).unwrap();
    (folder, path)
}

fn write(command: &[&str], path: &Path) -> i32 {
    pichart(&[command, &[path.to_str().unwrap()]].concat()).status
}

/// What the command makes of a plain file.
fn expected(command: &[&str], old: &str) -> Vec<u8> {
    let (_folder, path) = file_with(old);
    assert_eq!(write(command, &path), 0);
    let new = fs::read(path).unwrap();
    assert_ne!(new, old.as_bytes());
    new
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

fn ownership(path: &Path) -> [u32; 3] {
    let file = path.metadata().unwrap();
    [file.uid(), file.gid(), file.mode()]
}

#[test]
fn a_file_keeps_its_owner_its_mode_and_its_attributes() {
    for (command, old) in WRITERS {
        let (folder, path) = file_with(old);
        if is_root() {
            chown(&path, Some(NOBODY), Some(NOBODY - 1)).unwrap();
        }
        set_mode(&path, 0o2750);
        // Not every file system has them.
        _ = setxattr(&path, "user.note", b"mine", XattrFlags::empty());
        let note = || {
            let mut value = [0; 4];
            getxattr(&path, "user.note", &mut value).map(|_| value)
        };
        let before = (ownership(&path), note());
        assert_eq!(write(command, &path), 0);
        assert_eq!((ownership(&path), note()), before, "{command:?}");
        assert_eq!(fs::read(&path).unwrap(), expected(command, old));
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}

#[test]
fn every_hard_link_gets_the_new_text() {
    for (command, old) in WRITERS {
        let (folder, path) = file_with(old);
        let link = folder.path().join("link");
        fs::hard_link(&path, &link).unwrap();
        assert_eq!(write(command, &link), 0);
        assert_eq!(fs::read(&path).unwrap(), expected(command, old));
        assert_eq!(path.metadata().unwrap().nlink(), 2);
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}

#[test]
fn a_symbolic_link_to_no_file_yet_stays_a_link() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("link");
    symlink("file", &link).unwrap();
    assert_eq!(write(&["check", "-e", "tau", "-o"], &link), 0);
    assert!(link.is_symlink() && folder.path().join("file").is_file());
}

#[test]
fn no_export_reaches_its_program_through_a_hard_link() {
    let (folder, path) = file_with("0");
    let link = folder.path().join("link");
    fs::hard_link(&path, &link).unwrap();
    assert_eq!(write(&["check", path.to_str().unwrap(), "-o"], &link), 2);
    assert_eq!(fs::read(&path).unwrap(), b"0");
}

#[test]
fn a_file_is_written_exactly_if_its_permissions_allow_it() {
    // Root may write anything, so it has another user run a copy that they can reach.
    let programs = tempfile::tempdir().unwrap();
    let mut program = PathBuf::from(env!("CARGO_BIN_EXE_pichart"));
    if is_root() {
        // In a process of its own, since a file that another thread's child has open cannot be run.
        let copied = Command::new("cp")
            .arg(&program)
            .arg(programs.path())
            .status();
        assert!(copied.unwrap().success());
        set_mode(programs.path(), 0o755);
        program = programs.path().join("pichart");
    }
    for (command, old) in WRITERS {
        for (folder_mode, file_mode, status) in [
            (0o777, 0o444, 2),
            (0o777, 0o464, 2),
            (0o777, 0o666, 0),
            (0o555, 0o666, 0),
        ] {
            let (folder, path) = file_with(old);
            set_mode(&path, file_mode);
            set_mode(folder.path(), folder_mode);
            let before = ownership(&path);
            let mut run = Command::new(&program);
            if is_root() {
                run.uid(NOBODY).gid(NOBODY);
            }
            let output = run.args(command).arg(&path).output().unwrap();
            set_mode(folder.path(), 0o700);
            assert_eq!(
                output.status.code(),
                Some(status),
                "{file_mode:o}: {output:?}"
            );
            assert_eq!(ownership(&path), before);
            assert_eq!(fs::read(&path).unwrap() == old.as_bytes(), status == 2);
        }
    }
}
