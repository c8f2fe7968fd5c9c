//! Probes in the classes behind lambdas and method references.
//!
//! `store::save` has no call site but the one in such a class. The class is hidden, so no class
//! hook sees it. It does pass from `libjava.so` to the JVM through an import, which can be hooked.

use std::ffi::{CStr, c_char};

use echaser_runtime::native::{Call, Flow, Hook, Target};

use crate::agent::Agent;
use crate::classes;

/// `JVM_LookupDefineClass(env, lookup, name, bytes, length, domain, initialize, flags, data)`
struct DefineClass(Target);

const NAME: usize = 2;
const BYTES: usize = 3;
const LENGTH: usize = 4;
const STACK_WORDS: usize = 3;

pub(crate) fn hook(target: Target) -> Box<dyn Hook> {
    Box::new(DefineClass(target))
}

impl Hook for DefineClass {
    fn call(&self, call: &mut Call) -> Flow {
        let changed = Agent::with(|agent| {
            agent.boxes.get()?;
            // SAFETY: `libjava.so` passes a name or null, and a class file with its length.
            let (name, class_file) = unsafe {
                let name = CStr::from_ptr((call.integer(NAME) as *const c_char).as_ref()?)
                    .to_str()
                    .ok()?;
                (
                    name,
                    std::slice::from_raw_parts(
                        call.integer(BYTES) as *const u8,
                        call.integer(LENGTH) as u32 as usize,
                    ),
                )
            };
            name.contains("$$Lambda").then(|| classes::transform(agent, name, class_file))?
        });
        let Some(changed) = changed else { return Flow::JumpTo(self.0.get()) };
        call.set_integer(BYTES, changed.as_ptr() as u64);
        call.set_integer(LENGTH, changed.len() as u64);
        // SAFETY: the function has nine arguments, and keeps no pointer to the bytes.
        unsafe { call.forward(self.0.get(), STACK_WORDS) };
        Flow::Return
    }
}
