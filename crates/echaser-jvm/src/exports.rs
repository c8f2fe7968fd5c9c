//! What both libraries export. Whichever comes first in the process does the work of both.

use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use echaser_runtime::native::{Hook, Target};
pub use echaser_runtime::{Allocator, on_unload};
use echaser_runtime::{Runtime, StartError, shield, warn};

use crate::{agent, create_vm, lambdas};

const BAD_INPUT_STATUS: i32 = 2;

/// The table behind the symbol `echaser_runtime_v1`.
#[repr(C)]
pub struct Entries {
    start_from_environment: extern "C" fn(),
    load_agent: unsafe extern "C" fn(*mut c_void, *const c_char),
}

pub const ENTRIES: Entries = Entries { start_from_environment, load_agent };

fn first_entries() -> &'static Entries {
    // SAFETY: the name is a C string, and whoever exports it means this version of the table.
    let found = unsafe {
        libc::dlsym(libc::RTLD_DEFAULT, c"echaser_runtime_v1".as_ptr()).cast::<Entries>().as_ref()
    };
    found.unwrap_or(&ENTRIES)
}

fn interceptors(function: &str) -> Option<fn(Target) -> Box<dyn Hook>> {
    match function {
        "JNI_CreateJavaVM" => Some(create_vm::hook),
        "JVM_LookupDefineClass" => Some(lambdas::hook),
        _ => None,
    }
}

/// Variables are inherited by programs that never asked for them, so a bad one stops nothing.
extern "C" fn start_from_environment() {
    shield(|| {
        if let Err(StartError::Invalid(message)) = Runtime::start("", interceptors) {
            eprintln!("echaser: {message}");
            warn("the program runs on unchecked");
        }
    });
}

/// # Safety
/// The arguments are those of `Agent_OnLoad`.
unsafe extern "C" fn load_agent(vm: *mut c_void, options: *const c_char) {
    // SAFETY: the JVM passes null or a C string.
    let options = unsafe { options.as_ref().map(|text| CStr::from_ptr(text).to_string_lossy()) };
    let options = options.unwrap_or_default();
    shield(|| {
        let running = Runtime::get().filter(|_| options.is_empty());
        match running.map_or_else(|| Runtime::start(&options, interceptors), Ok) {
            // SAFETY: the JVM has passed itself, and is in its OnLoad phase.
            Ok(runtime) => unsafe { agent::load(runtime, vm.cast()) },
            Err(StartError::Unavailable) => {}
            Err(StartError::Unconfigured) => {
                warn(
                    "the agent has neither `server=ADDR` nor `spec=FILE`; the program runs on unchecked",
                );
            }
            Err(StartError::Invalid(message)) => {
                eprintln!("echaser: {message}");
                std::process::exit(BAD_INPUT_STATUS);
            }
        }
    });
}

/// # Safety
/// The arguments are those of `Agent_OnLoad`.
pub unsafe fn on_agent_load(vm: *mut c_void, options: *const c_char) {
    // SAFETY: the caller's promise is passed on.
    unsafe { (first_entries().load_agent)(vm, options) }
}

/// Runs as each object is initialised, before its constructors.
pub fn on_object_loaded(starts_by_itself: bool) {
    static TRIED: AtomicBool = AtomicBool::new(false);
    unsafe extern "C" {
        static environ: *const *const c_char;
    }
    // SAFETY: this only reads the pointer, which is null until the C library is initialised.
    let has_environment = unsafe { !environ.is_null() };
    if starts_by_itself && has_environment && !TRIED.swap(true, Relaxed) {
        (first_entries().start_from_environment)();
    } else if let Some(runtime) = Runtime::get() {
        shield(|| runtime.watch_loaded_objects());
    }
}

/// Defines a library's symbols. They cannot be in this crate, or its tests would have them too.
#[macro_export]
macro_rules! library_exports {
    (starts_by_itself: $starts:literal) => {
        use std::ffi::{c_char, c_void};

        #[global_allocator]
        static HEAP: $crate::exports::Allocator = $crate::exports::Allocator;

        #[unsafe(export_name = "echaser_runtime_v1")]
        static ENTRIES: $crate::exports::Entries = $crate::exports::ENTRIES;

        #[unsafe(export_name = "Agent_OnLoad")]
        unsafe extern "C" fn agent_on_load(
            vm: *mut c_void,
            options: *const c_char,
            _: *mut c_void,
        ) -> i32 {
            // SAFETY: only a JVM calls this, with these arguments.
            unsafe { $crate::exports::on_agent_load(vm, options) };
            0
        }

        /// The JVM may find this in either library, so it is told which one to call.
        #[unsafe(export_name = "Java_java_lang_EChaserNative_register")]
        extern "C" fn register(
            env: *mut c_void,
            class: *mut c_void,
            registrar: extern "C" fn(*mut c_void, *mut c_void),
        ) {
            registrar(env, class);
        }

        /// A profiling hook, which the start-up code of every object calls if it is defined.
        #[unsafe(export_name = "__gmon_start__")]
        extern "C" fn object_loaded() {
            $crate::exports::on_object_loaded($starts);
        }

        /// For programs that define the hook themselves.
        #[used]
        #[unsafe(link_section = ".init_array")]
        static CONSTRUCTOR: extern "C" fn() = {
            extern "C" fn construct() {
                // Were the two alike, this one would be folded into the hook that the program overrides.
                $crate::exports::on_object_loaded(std::hint::black_box($starts));
            }
            construct
        };

        #[used]
        #[unsafe(link_section = ".fini_array")]
        static DESTRUCTOR: extern "C" fn() = $crate::exports::on_unload;

        // Registering a thread-local's destructor takes the loader's lock. An event inside a
        // library's constructor holds that lock while it waits for the sender to start. So this
        // library, and only this one, gets a version that registers nothing.
        std::arch::global_asm!(
            ".globl __cxa_thread_atexit_impl",
            ".hidden __cxa_thread_atexit_impl",
            "__cxa_thread_atexit_impl:",
            "xor eax, eax",
            "ret",
        );
    };
}
