//! The page through which the processes on the verifier's host share one clock.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use echaser_proto::{shared_page, v1};
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};

pub(crate) struct SharedPage {
    file: File,
    name: String,
}

impl SharedPage {
    pub fn create() -> io::Result<SharedPage> {
        let name = format!("echaser-{:016x}", RandomState::new().hash_one(0));
        let file =
            File::from(memfd_create(&name, MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
        file.set_len(shared_page::BYTES as u64)?;
        // Shrinking it would crash every process that has it mapped.
        fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::GROW | SealFlags::SEAL)?;
        Ok(SharedPage { file, name })
    }

    pub fn describe(&self) -> v1::SharedPage {
        let descriptor = self.file.as_raw_fd() as u32;
        v1::SharedPage { pid: std::process::id(), descriptor, name: self.name.clone() }
    }

    /// How many processes had something to report and could not connect.
    pub fn unheard(&self) -> u64 {
        let mut word = [0; 8];
        let read = self.file.read_exact_at(&mut word, shared_page::UNHEARD as u64);
        read.map_or(0, |()| u64::from_ne_bytes(word))
    }
}
