//! Changes what a file holds, and nothing else about it.
//!
//! A new file that is renamed over the old one is whole or absent at every moment, but it is
//! another file. So that is done only where it can be made just like the old one. Otherwise the old
//! one is written over, once all that it is to hold is known.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::writing::{MOST_LINKS, fill};

pub(super) fn replace(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // A rename asks only for the right to write the folder, so the file is asked as a shell would.
    let old = match File::options().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return create(path, contents),
        opened => opened?,
    };
    // The system lets root write even these.
    if old.metadata()?.permissions().readonly() {
        let reason = "permission denied, as it is read-only";
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, reason));
    }
    let path = behind_links(path)?;
    let Ok(mut new) = NamedTempFile::new_in(folder_of(&path)) else {
        let mut bytes = Vec::new();
        contents(&mut bytes)?;
        return overwrite(&old, &bytes);
    };
    fill(new.as_file(), contents)?;
    if likeness::make_alike(new.as_file(), &old).unwrap_or(false) {
        new.as_file().sync_all()?;
        match new.persist(&path) {
            Ok(_) => return Ok(()),
            // No rename replaces a file that is mounted by itself, as in a container.
            Err(refusal) => new = refusal.file,
        }
    }
    let mut bytes = Vec::new();
    new.rewind()?;
    io::copy(&mut new, &mut bytes)?;
    // Its room on the disk may be needed.
    drop(new);
    overwrite(&old, &bytes)
}

fn create(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let path = behind_links(path)?;
    // Unlike a temporary file, it is to have the usual permissions.
    let new = tempfile::Builder::new().make_in(folder_of(&path), |name| File::create_new(name))?;
    fill(new.as_file(), contents)?;
    new.as_file().sync_all()?;
    new.persist(&path)?;
    Ok(())
}

/// Where the symbolic links at `path` lead, even if nothing is there yet.
pub(super) fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path = folder_of(&path).join(target);
    }
    Ok(path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// The file grows first, so that a full disk is met while it still has all its old text.
fn overwrite(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    let old = file.metadata()?;
    let (start, growth) = bytes.split_at(old.len().min(bytes.len() as u64) as usize);
    file.seek(SeekFrom::End(0))?;
    if let Err(error) = file.write_all(growth).and_then(|()| file.sync_all()) {
        file.set_len(old.len())?;
        return Err(error);
    }
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(bytes.len() as u64)?;
    // A write clears the set-user-id bit, which only the owner may set again.
    if file.metadata()?.permissions() != old.permissions() {
        _ = file.set_permissions(old.permissions());
    }
    file.sync_all()
}

#[cfg(target_os = "linux")]
mod likeness {
    use std::collections::BTreeMap;
    use std::fs::File;
    use std::io;
    use std::os::unix::fs::{MetadataExt, fchown};

    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fsetxattr, ioctl_getflags};
    use rustix::io::Errno;

    /// The most that Linux allows for a list of attributes, and for the value of one.
    const ATTRIBUTE_BYTES: usize = 64 << 10;

    /// Gives `new` all that `old` has but its text, and tells whether it can now stand in for it.
    pub(super) fn make_alike(new: &File, old: &File) -> io::Result<bool> {
        let wanted = old.metadata()?;
        if wanted.nlink() > 1 {
            return Ok(false);
        }
        fchown(new, Some(wanted.uid()), Some(wanted.gid()))?;
        let attributes = attributes_of(old)?;
        for (name, value) in &attributes {
            fsetxattr(new, &name[..], value, XattrFlags::empty())?;
        }
        new.set_permissions(wanted.permissions())?;

        // Some file systems ignore such requests, and a folder may hand down attributes of its own.
        let got = new.metadata()?;
        Ok((got.uid(), got.gid()) == (wanted.uid(), wanted.gid())
            && got.mode() == wanted.mode()
            && attributes_of(new)? == attributes
            && ioctl_getflags(new).ok() == ioctl_getflags(old).ok())
    }

    /// The extended attributes, by name. Access control lists and security labels are among them.
    fn attributes_of(file: &File) -> io::Result<BTreeMap<Vec<u8>, Vec<u8>>> {
        let mut buffer = vec![0; ATTRIBUTE_BYTES];
        let names = match flistxattr(file, &mut buffer[..]) {
            Err(Errno::NOTSUP) => Vec::new(),
            length => buffer[..length?].to_vec(),
        };
        let mut attributes = BTreeMap::new();
        for name in names.split(|&byte| byte == 0).filter(|it| !it.is_empty()) {
            let length = fgetxattr(file, name, &mut buffer[..])?;
            attributes.insert(name.to_vec(), buffer[..length].to_vec());
        }
        Ok(attributes)
    }
}

/// Here a file has more to it than can be read portably, such as its access control list.
#[cfg(not(target_os = "linux"))]
mod likeness {
    use std::fs::File;

    pub(super) fn make_alike(_new: &File, _old: &File) -> std::io::Result<bool> {
        Ok(false)
    }
}
