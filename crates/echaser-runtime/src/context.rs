//! What belongs to one thread: its cause, and how the verifier knows it.
//!
//! Java probes read the same context as C probes, so a cause crosses JNI in either direction and
//! at any depth without being copied. A virtual thread has its own, which its carrier points to.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_void};
use std::mem::ManuallyDrop;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Runtime, host};

/// The high and low half of a cause's id.
#[derive(Clone, Copy, PartialEq)]
pub struct Cause(pub [u64; 2]);

static SEED: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];
static CAUSES_MADE: AtomicU64 = AtomicU64::new(0);
static PROCESS_CAUSE: OnceLock<Cause> = OnceLock::new();

impl Cause {
    /// Gives this process, or a forked child, ids of its own.
    pub(crate) fn seed() {
        let mut random = [echaser_proto::wall_clock(), host::pid().into()];
        // SAFETY: the buffer has the given size. If the call fails, the time and pid remain.
        unsafe {
            libc::getrandom(random.as_mut_ptr().cast(), size_of_val(&random), libc::GRND_NONBLOCK)
        };
        SEED.iter().zip(random).for_each(|(seed, word)| seed.store(word, Relaxed));
        PROCESS_CAUSE.get_or_init(Cause::fresh);
    }

    /// Each half is a bijection of a counter (the SplitMix64 finaliser), so ids never repeat.
    pub fn fresh() -> Cause {
        let step = CAUSES_MADE.fetch_add(1, Relaxed).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Cause(SEED.each_ref().map(|seed| {
            let mixed = seed.load(Relaxed).wrapping_add(step);
            let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            mixed ^ mixed >> 31
        }))
    }
}

#[repr(C)]
pub struct Context {
    /// E-Chaser's own code is running, so probes stay silent.
    pub busy: Cell<bool>,
    /// The verifier knows this thread and its present cause.
    pub(crate) ready: Cell<bool>,
    /// `vfork` may have lent this thread to a child.
    pub(crate) lent: Cell<bool>,
    pub(crate) slot: Cell<u32>,
    /// The length of `outer_causes`.
    pub(crate) depth: Cell<u32>,
    /// The pid under which the thread was introduced, or 0.
    pub(crate) introduced_in: Cell<u32>,
    /// Its number in the process, or 0 while it has no slot.
    pub(crate) number: Cell<u64>,
    /// `None` stands for the cause that began with the process.
    cause: Cell<Option<Cause>>,
    outer_causes: RefCell<Vec<Option<Cause>>>,
    name: RefCell<Option<String>>,
    pub(crate) is_renamed: Cell<bool>,
    mounted: Cell<Option<&'static Context>>,
}

thread_local! {
    /// Freed by a pthread key, which unlike a Rust destructor leaves it usable to the very end.
    static OWN: ManuallyDrop<Context> = const { ManuallyDrop::new(Context::new()) };
}

/// Puts the thread's earlier cause back when dropped.
pub struct CauseScope(&'static Context, Option<Cause>);

impl Drop for CauseScope {
    fn drop(&mut self) {
        self.0.set_cause(self.1);
    }
}

impl Default for Context {
    fn default() -> Context {
        Context::new()
    }
}

impl Context {
    const fn new() -> Context {
        Context {
            busy: Cell::new(false),
            ready: Cell::new(false),
            lent: Cell::new(false),
            slot: Cell::new(0),
            depth: Cell::new(0),
            introduced_in: Cell::new(0),
            number: Cell::new(0),
            cause: Cell::new(None),
            outer_causes: RefCell::new(Vec::new()),
            name: RefCell::new(None),
            is_renamed: Cell::new(false),
            mounted: Cell::new(None),
        }
    }

    /// The operating-system thread's own context.
    #[inline]
    pub fn own() -> &'static Context {
        // SAFETY: it lives as long as the thread, and a reference to it cannot leave the thread.
        OWN.with(|own| unsafe { &*std::ptr::from_ref::<Context>(own) })
    }

    #[inline]
    pub fn current() -> &'static Context {
        let own = Context::own();
        own.mounted.get().unwrap_or(own)
    }

    /// Says which virtual thread this operating-system thread is running.
    pub fn mount(virtual_thread: Option<&'static Context>) {
        Context::own().mounted.set(virtual_thread);
    }

    pub fn cause(&self) -> Cause {
        self.cause.get().unwrap_or_else(|| *PROCESS_CAUSE.get_or_init(Cause::fresh))
    }

    fn set_cause(&self, cause: Option<Cause>) {
        self.cause.set(cause);
        self.ready.set(false);
    }

    pub(crate) fn begin_cause(&self) {
        self.set_cause(Some(Cause::fresh()));
    }

    pub fn scope(&'static self) -> CauseScope {
        CauseScope(self, self.cause.get())
    }

    /// Enters a cause for bytecode, which remembers only the depth to go back to.
    pub fn push_cause(&self, cause: Cause) {
        self.clean_up_at_exit();
        self.outer_causes.borrow_mut().push(self.cause.get());
        self.depth.set(self.depth.get() + 1);
        self.set_cause(Some(cause));
    }

    pub fn pop_causes_to(&self, depth: u32) {
        let mut outer = self.outer_causes.borrow_mut();
        if let Some(&cause) = outer.get(depth as usize) {
            outer.truncate(depth as usize);
            self.depth.set(depth);
            self.set_cause(cause);
        }
    }

    pub fn set_name(&self, name: String) {
        self.clean_up_at_exit();
        if self.name.borrow().as_ref() != Some(&name) {
            self.name.replace(Some(name));
            self.ready.set(false);
            self.is_renamed.set(true);
        }
    }

    pub(crate) fn name(&self) -> Vec<u8> {
        if let Some(name) = &*self.name.borrow() {
            return name.clone().into_bytes();
        }
        let mut name = [0u8; 17];
        // SAFETY: the kernel writes at most 16 bytes.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        CStr::from_bytes_until_nul(&name).unwrap_or_default().to_bytes().to_vec()
    }

    /// The thread is over. The context can serve another.
    pub fn end(&self) {
        if let Some(runtime) = Runtime::get() {
            runtime.retire_thread(self);
        }
        self.forget_stream();
        self.cause.set(None);
        self.depth.set(0);
        drop((self.outer_causes.take(), self.name.take()));
    }

    pub(crate) fn forget_stream(&self) {
        self.ready.set(false);
        self.introduced_in.set(0);
        self.number.set(0);
    }

    pub(crate) fn clean_up_at_exit(&self) {
        if std::ptr::eq(self, Context::own()) {
            arm_cleanup(1);
        }
    }
}

/// The host's own destructors may still fire probes, so this one waits for glibc's third round.
fn arm_cleanup(round: usize) {
    extern "C" fn clean_up(round: *mut c_void) {
        host::shield(|| {
            if round.addr() < 3 { arm_cleanup(round.addr() + 1) } else { Context::own().end() }
        });
    }
    static KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();
    let key = KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: the destructor never follows its argument, and the library is never unloaded.
        (unsafe { libc::pthread_key_create(&mut key, Some(clean_up)) } == 0).then_some(key)
    });
    if let Some(key) = *key {
        // SAFETY: the key exists, and the value is only a number.
        unsafe { libc::pthread_setspecific(key, std::ptr::without_provenance(round)) };
    }
}
