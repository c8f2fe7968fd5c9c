//! Opening memory that the verifier shares with the processes on its host.

use std::fs::{self, File, OpenOptions};
use std::os::fd::AsRawFd;

use echaser_proto::v1;

/// `None` on another host, for another user, or if the file is not what it is said to be.
pub(crate) fn open_shared(shared: &v1::SharedFile, bytes: usize) -> Option<File> {
    let path = format!("/proc/{}/fd/{}", shared.pid, shared.descriptor);
    let is_named =
        fs::read_link(&path).ok()?.as_os_str() == &*format!("/memfd:{} (deleted)", shared.name);
    if !is_named || !shared.name.starts_with("echaser-") {
        return None;
    }
    let file = OpenOptions::new().read(true).write(true).open(path).ok()?;
    // SAFETY: the descriptor is open, and this request takes no argument.
    let seals = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GET_SEALS) };
    let cannot_shrink = seals >= 0 && seals & libc::F_SEAL_SHRINK != 0;
    (cannot_shrink && file.metadata().ok()?.len() >= bytes as u64).then_some(file)
}
