//! Writing events.

use std::mem::offset_of;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use echaser_proto::record::{self, FIELD_LIMIT, MAX_WORDS, Payload, Reader};

use crate::ring::{self, RING};
use crate::{Context, Runtime, host, sender, tables};

/// Addresses and offsets for probes in Java, which take the fast path of [`Runtime::emit`] themselves.
#[repr(C)]
pub struct Layout {
    ring: usize,
    ring_words: usize,
    head: usize,
    limit: usize,
    latest_clock: usize,
    announced_clock: usize,
    context_busy: usize,
    context_ready: usize,
    context_slot: usize,
    context_depth: usize,
}

impl Runtime {
    pub fn layout(&'static self) -> Layout {
        Layout {
            ring: RING.words.as_ptr().expose_provenance(),
            ring_words: ring::WORDS as usize,
            head: RING.head.0.as_ptr().expose_provenance(),
            limit: RING.limit.0.as_ptr().expose_provenance(),
            latest_clock: self.clock.latest().as_ptr().expose_provenance(),
            announced_clock: self.clock.announced.0.as_ptr().expose_provenance(),
            context_busy: offset_of!(Context, busy),
            context_ready: offset_of!(Context, ready),
            context_slot: offset_of!(Context, slot),
            context_depth: offset_of!(Context, depth),
        }
    }

    /// Records that the probe at `site` fired on this thread.
    #[inline]
    pub fn emit(&'static self, context: &Context, site: u32, payload: &[u64]) {
        if !self.emit_quickly(context, site, payload) {
            self.emit_slowly(context, site, payload);
        }
    }

    /// [`Runtime::emit`] for a caller that is not inside [`crate::shield`].
    #[inline(always)]
    pub fn emit_array<const N: usize>(
        &'static self,
        context: &Context,
        site: u32,
        payload: [u64; N],
    ) {
        #[cold]
        #[inline(never)]
        fn slowly<const N: usize>(
            runtime: &'static Runtime,
            context: &Context,
            site: u32,
            payload: [u64; N],
        ) {
            host::shield(|| runtime.emit_slowly(context, site, &payload));
        }
        if !self.emit_quickly(context, site, &payload) {
            slowly(self, context, site, payload);
        }
    }

    #[inline(always)]
    fn emit_quickly(&self, context: &Context, site: u32, payload: &[u64]) -> bool {
        context.ready.get()
            && self.clock.is_announced()
            && payload.len() < MAX_WORDS
            && RING.write(site, context.slot.get(), payload, RING.limit.0.load(Acquire))
    }

    #[cold]
    fn emit_slowly(&'static self, context: &Context, site: u32, payload: &[u64]) {
        if !sender::start(self) {
            return;
        }
        let written = payload.len() < MAX_WORDS
            && (self.clock.is_announced()
                || self.clock.tick(|clock| self.write(record::CLOCK, 0, &[clock])))
            && (context.ready.get() || self.introduce(context))
            && self.write(site, context.slot.get(), payload);
        if !written {
            sender::LOST.fetch_add(1, Relaxed);
        }
    }

    /// Counts an event that a probe could not even put together.
    pub fn lose(&'static self) {
        sender::start(self);
        sender::LOST.fetch_add(1, Relaxed);
    }

    /// Writes a record, after waiting for room if that is the policy.
    fn write(&self, tag: u32, slot: u32, payload: &[u64]) -> bool {
        if RING.head.0.load(Relaxed) + payload.len() as u64 >= RING.limit.0.load(Relaxed) {
            sender::wake();
        }
        let attempt = || RING.write(tag, slot, payload, RING.capacity());
        attempt() || !self.drops_on_overflow && sender::wait_until(attempt)
    }

    /// Tells the verifier of this thread if that is still to do, and of its present cause.
    fn introduce(&self, context: &Context) -> bool {
        let pid = if context.lent.get() { host::pid() } else { crate::lifecycle::own_pid() };
        context.lent.set(pid != crate::lifecycle::own_pid());
        if context.is_renamed.take() || context.introduced_in.get() != pid {
            let Some(payload) = tables::with(|tables| describe(context, pid, tables)) else {
                return false;
            };
            if !self.write(record::THREAD, context.slot.get(), payload.words()) {
                return false;
            }
            context.introduced_in.set(pid);
        }
        let written = self.write(record::CAUSE, context.slot.get(), &context.cause().0);
        // A borrowed thread stays on this path, so that its owner's return is noticed.
        context.ready.set(written && !context.lent.get());
        written
    }

    pub(crate) fn retire_thread(&self, context: &Context) {
        if context.number.get() != 0 {
            if context.introduced_in.get() == crate::lifecycle::own_pid() && sender::is_running() {
                self.write(record::THREAD_END, context.slot.get(), &[]);
            }
            tables::with(|tables| tables.free_slots.push(context.slot.get()));
        }
    }

    /// Tells the verifier that these objects can occur in no more events.
    pub fn collected(&self, ids: &[u64]) {
        for chunk in ids.chunks(1024).take_while(|_| sender::is_running()) {
            self.write(record::COLLECTED, 0, chunk);
        }
    }

    /// Whether the event at a site that starts a cause does occur with this payload. The verifier
    /// decides every other condition, but this one changes what later events say.
    pub fn occurs(&self, site: u32, payload: &[u64]) -> bool {
        let condition =
            tables::lock().as_ref().and_then(|tables| tables.conditions.get(&site).cloned());
        let Some(condition) = condition else { return true };
        let words = &payload[usize::from(condition.has_address)..];
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let mut reader = Reader::new(&bytes);
        let values: Result<Vec<_>, _> =
            condition.values.iter().map(|&e| reader.value(e, 0)).collect();
        values.is_ok_and(|values| {
            condition.alternatives.iter().any(|a| a.accepts(&self.spec, &values))
        })
    }

    /// [`Runtime::emit`] for a wrapper, which holds a [`crate::CauseScope`] if a cause may start.
    #[inline]
    pub fn fire(&'static self, context: &Context, site: u32, starts_cause: bool, payload: &[u64]) {
        if starts_cause && host::quietly(|| self.occurs(site, payload)) {
            context.begin_cause();
        }
        self.emit(context, site, payload);
    }
}

fn describe(context: &Context, pid: u32, tables: &mut tables::Tables) -> Option<Payload> {
    if context.number.get() == 0 {
        if tables.free_slots.is_empty() && tables.slots < FIELD_LIMIT {
            tables.free_slots.push(tables.slots);
            tables.slots += 1;
        }
        context.slot.set(tables.free_slots.pop()?);
        tables.threads += 1;
        context.number.set(tables.threads);
        context.clean_up_at_exit();
    }
    let mut payload = Payload::default();
    payload.word(pid.into());
    payload.word(context.number.get());
    payload.utf8(&context.name());
    Some(payload)
}
