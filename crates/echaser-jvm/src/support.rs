//! Defines the classes of `java-support/`, and implements their native methods.

use std::ffi::CStr;

use echaser_proto::record::Payload;
use echaser_runtime::{Cause, Context, Layout};
use smallvec::SmallVec;

use crate::agent::Agent;
use crate::jni::{Jni, Ref};
use crate::{identity, subtypes, threads};

macro_rules! class {
    ($name:literal) => {
        (
            concat!("java/lang/", $name, "\0"),
            include_bytes!(concat!(env!("OUT_DIR"), "/java/lang/", $name, ".class")),
        )
    };
}

/// Every loader and module can see `java.lang`, and its classes may use `jdk.internal`.
const CLASSES: [(&str, &[u8]); 5] = [
    class!("EChaserNative"),
    class!("EChaserProbe"),
    class!("EChaserValues"),
    class!("EChaserValues$Answer"),
    class!("EChaserRmi"),
];

pub(crate) fn install(jni: Jni) -> Option<()> {
    let names: Vec<_> = CLASSES
        .iter()
        .map(|(name, _)| CStr::from_bytes_with_nul(name.as_bytes()).ok())
        .collect::<Option<_>>()?;
    let classes =
        names.iter().zip(CLASSES).map(|(name, (_, bytes))| jni.define_boot_class(name, bytes));
    let classes: Vec<_> = classes.collect::<Option<_>>()?;
    jni.call_static(classes[0], c"link", register as *const () as i64)?;
    // Initialised now, while nothing that their initialisers call has probes.
    names.iter().try_for_each(|name| jni.class(name).map(drop))
}

extern "C" fn register(jni: Jni, class: Ref) {
    let methods = [
        (c"layout", c"()[J", layout as *const ()),
        (c"context", c"(Z)J", context as _),
        (c"emit", c"(I[JIZ)V", emit as _),
        (c"lose", c"()V", lose as _),
        (c"identify", c"(Ljava/lang/Object;I)J", identify as _),
        (c"encode", c"(Ljava/lang/String;)[J", encode as _),
        (c"classFits", c"(Ljava/lang/Class;I)Z", class_fits as _),
        (c"callerFits", c"(I)Z", caller_fits as _),
        (c"pushCause", c"(JJ)V", push_cause as _),
        (c"popCausesTo", c"(I)V", pop_causes_to as _),
        (c"stamp", c"([J)V", stamp as _),
        (c"advanceClock", c"(J)V", advance_clock as _),
    ];
    // SAFETY: each function below has the signature that stands beside its name.
    unsafe { jni.register(class, &methods) };
}

fn act(work: impl FnOnce(&'static Agent)) {
    Agent::with(|agent| {
        work(agent);
        Some(())
    });
}

extern "C" fn layout(jni: Jni, _: Ref) -> Ref {
    // SAFETY: a layout is nothing but words, in their declared order.
    let words = |layout| unsafe { std::mem::transmute::<Layout, [u64; 10]>(layout) };
    Agent::with(|agent| Some(jni.new_longs(&words(agent.runtime.layout())))).unwrap_or(Ref::NULL)
}

extern "C" fn context(jni: Jni, _: Ref, is_virtual: bool) -> usize {
    let address = |context| std::ptr::from_ref::<Context>(context).expose_provenance();
    Agent::with(|agent| threads::context(agent, jni, is_virtual)).map_or(0, address)
}

extern "C" fn emit(jni: Jni, _: Ref, site: u32, words: Ref, count: u32, starts_cause: bool) {
    act(|agent| {
        let mut payload = SmallVec::<[u64; 32]>::from_elem(0, count as usize);
        jni.read_longs(words, &mut payload);
        let context = Context::current();
        if starts_cause && agent.runtime.occurs(site, &payload) {
            context.push_cause(Cause::fresh());
        }
        agent.runtime.emit(context, site, &payload);
    });
}

extern "C" fn lose(_: Jni, _: Ref) {
    act(|agent| agent.runtime.lose());
}

extern "C" fn identify(jni: Jni, _: Ref, object: Ref, hash: i32) -> u64 {
    Agent::with(|agent| Some(identity::of(agent, jni, object, hash))).unwrap_or(0)
}

extern "C" fn encode(jni: Jni, _: Ref, text: Ref) -> Ref {
    let encoded = Agent::with(|_| {
        let mut payload = Payload::default();
        payload.utf16(&jni.utf16(text));
        Some(jni.new_longs(payload.words()))
    });
    encoded.unwrap_or(Ref::NULL)
}

extern "C" fn class_fits(jni: Jni, _: Ref, class: Ref, point: u32) -> bool {
    Agent::with(|agent| subtypes::class_fits(agent, jni, class.non_null()?, point as usize))
        .unwrap_or(false)
}

extern "C" fn caller_fits(jni: Jni, _: Ref, point: u32) -> bool {
    // Below this method are `EChaserProbe.callerFits` and the method with the probe.
    Agent::with(|agent| subtypes::caller_fits(agent, jni, 3, point as usize)).unwrap_or(false)
}

extern "C" fn push_cause(_: Jni, _: Ref, high: u64, low: u64) {
    act(|_| {
        Context::current().push_cause(if high | low == 0 {
            Cause::fresh()
        } else {
            Cause([high, low])
        })
    });
}

extern "C" fn pop_causes_to(_: Jni, _: Ref, depth: u32) {
    act(|_| Context::current().pop_causes_to(depth));
}

extern "C" fn stamp(jni: Jni, _: Ref, cause_and_clock: Ref) {
    act(|agent| {
        let Cause([high, low]) = Context::current().cause();
        jni.write_longs(cause_and_clock, &[high, low, agent.runtime.clock.now()]);
    });
}

extern "C" fn advance_clock(_: Jni, _: Ref, seen: u64) {
    act(|agent| agent.runtime.clock.advance(seen));
}
