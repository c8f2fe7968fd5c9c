//! Addresses that can be called in place of a function.
//!
//! A page of identical stubs is written once, and each reads its hook from the next page. So no
//! page is ever writable and executable at once.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::call_x64::{enter, enter_registers};
use super::memory::PAGE;
use super::{Hook, RegisterHook};

const STUB_BYTES: usize = 16;

/// The next unused stub. At a page boundary there is none.
static NEXT: Mutex<usize> = Mutex::new(0);

pub(super) fn lock() -> MutexGuard<'static, usize> {
    NEXT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The address of a function that runs `hook`. Both last as long as the process.
pub fn stub(hook: Box<dyn Hook>) -> io::Result<usize> {
    new_stub::<&dyn Hook>(Box::leak(hook), enter)
}

pub fn register_stub<H: RegisterHook>(hook: H) -> io::Result<usize> {
    new_stub(hook, enter_registers::<H>)
}

/// `entry` is given a reference to `hook`.
fn new_stub<H>(hook: H, entry: unsafe extern "C-unwind" fn()) -> io::Result<usize> {
    let mut next = lock();
    if next.is_multiple_of(PAGE) {
        *next = new_pages()?;
    }
    let address = *next;
    *next += STUB_BYTES;
    let data = [Box::into_raw(Box::new(hook)).expose_provenance(), entry as usize];
    // SAFETY: the data page is ours and writable, and nobody has been given this stub yet.
    unsafe { std::ptr::with_exposed_provenance_mut::<[usize; 2]>(address + PAGE).write(data) };
    Ok(address)
}

fn new_pages() -> io::Result<usize> {
    let mut code = [0xcc; STUB_BYTES];
    code[..3].copy_from_slice(&[0x4c, 0x8b, 0x1d]); // mov r11, [rip + ...]
    code[3..7].copy_from_slice(&(PAGE as u32 - 7).to_le_bytes());
    code[7..9].copy_from_slice(&[0xff, 0x25]); // jmp [rip + ...]
    code[9..13].copy_from_slice(&(PAGE as u32 + 8 - 13).to_le_bytes());
    let (writable, private) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the mapping is new, so nothing else refers to it, and only its first page is filled.
    unsafe {
        let pages = libc::mmap(std::ptr::null_mut(), 2 * PAGE, writable, private, -1, 0);
        if pages == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        pages.cast::<[[u8; STUB_BYTES]; PAGE / STUB_BYTES]>().write([code; _]);
        if libc::mprotect(pages, PAGE, libc::PROT_READ | libc::PROT_EXEC) != 0 {
            let error = io::Error::last_os_error();
            libc::munmap(pages, 2 * PAGE);
            return Err(error);
        }
        Ok(pages.expose_provenance())
    }
}
