//! The process's one buffer of records.
//!
//! A writer reserves words by moving `head`, so the order of records in the buffer respects
//! happens-before, and no event needs a stamp. It then writes a pending header, the payload, and
//! the real header. The sender reads up to the first record that is not whole, and zeroes what it
//! took. `EChaserProbe.java` writes in the same way.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use echaser_proto::record::{self, Header};

use crate::native::prefetch_for_writing;

/// 4 MiB, of which only what has been used takes memory.
pub(crate) const WORDS: u64 = 1 << 19;

/// The sender has zeroed the words ahead, so they are in its cache, and a reservation would wait.
const PREFETCH_WORDS: u64 = 256;

/// Keeps what different threads write on different cache lines.
#[repr(align(128))]
pub(crate) struct Padded(pub AtomicU64);

#[repr(C, align(4096))]
pub(crate) struct Ring {
    pub words: [AtomicU64; WORDS as usize],
    /// Positions count words from the start of the stream, and never wrap.
    pub head: Padded,
    /// Writers take the slow path past this. It is never beyond `tail + WORDS`.
    pub limit: Padded,
    pub tail: Padded,
}

pub(crate) static RING: Ring = Ring {
    words: [const { AtomicU64::new(0) }; WORDS as usize],
    head: Padded(AtomicU64::new(0)),
    limit: Padded(AtomicU64::new(0)),
    tail: Padded(AtomicU64::new(0)),
};

/// What the sender took out.
#[derive(Default)]
pub(crate) struct Drained {
    pub bytes: Vec<u8>,
    pub clock: u64,
}

impl Ring {
    #[inline]
    fn at(&self, position: u64) -> &AtomicU64 {
        &self.words[(position % WORDS) as usize]
    }

    /// The position up to which there is room.
    pub fn capacity(&self) -> u64 {
        self.tail.0.load(Acquire) + WORDS
    }

    /// Writes a record unless it would end past `limit`.
    #[inline(always)]
    pub fn write(&self, tag: u32, slot: u32, payload: &[u64], limit: u64) -> bool {
        let length = payload.len() as u64 + 1;
        let reserve = |head: u64| (head + length <= limit).then_some(head + length);
        let Ok(start) = self.head.0.fetch_update(Acquire, Relaxed, reserve) else { return false };
        self.at(start).store(Header::new(record::PENDING, 0, payload.len()).0, Relaxed);
        for (position, &word) in (start + 1..).zip(payload) {
            self.at(position).store(word, Release);
        }
        self.at(start).store(Header::new(tag, slot, payload.len()).0, Release);
        prefetch_for_writing(self.at(start + PREFETCH_WORDS));
        true
    }

    /// Takes whole records that begin before `end`. Only the sender calls this.
    pub fn drain(&self, end: u64) -> Drained {
        let start = self.tail.0.load(Relaxed);
        let (mut position, mut clock) = (start, 0);
        while position < end {
            let header = Header(self.at(position).load(Acquire));
            match header.tag() {
                record::PENDING => break,
                record::CLOCK => clock = clock.max(self.at(position + 1).load(Relaxed)),
                _ => {}
            }
            let length = header.words() as u64;
            position += length;
            // A loop's records tend to be of one length, and then no load waits for the last.
            while position < end && Header(self.at(position).load(Acquire)).is_event_of(length) {
                position += length;
            }
        }
        let mut bytes = Vec::with_capacity((position - start) as usize * 8);
        let wrap = position.min((start + 1).next_multiple_of(WORDS));
        for (from, to) in [(start, wrap), (wrap, position)] {
            let words = &self.words[(from % WORDS) as usize..][..(to - from) as usize];
            let (first, size) = (words.as_ptr().cast::<u8>().cast_mut(), size_of_val(words));
            // SAFETY: these records are whole and `tail` has not passed them, so no other thread
            // touches their words, which atomics allow to be written through a shared reference.
            unsafe {
                bytes.extend_from_slice(std::slice::from_raw_parts(first, size));
                first.write_bytes(0, size);
            }
        }
        self.tail.0.store(position, Release);
        Drained { bytes, clock }
    }

    /// Passes a record whose writer will never finish it, as when an exiting JVM has stopped it.
    pub fn abandon_first(&self, end: u64) {
        let mut position = self.tail.0.load(Relaxed);
        // A writer that has not written its pending header has written nothing.
        while position < end && self.at(position).load(Acquire) == 0 {
            position += 1;
        }
        let header = Header(self.at(position).load(Acquire));
        if position < end && header.tag() == record::PENDING {
            (position..position + header.words() as u64)
                .for_each(|word| self.at(word).store(0, Relaxed));
            position += header.words() as u64;
        }
        self.tail.0.store(position, Release);
    }

    /// Empties the buffer in a forked child, which has one thread.
    pub fn reset(&self) {
        let (tail, head) = (self.tail.0.swap(0, Relaxed), self.head.0.swap(0, Relaxed));
        // The parent's sender may have been part of the way through zeroing.
        (tail..head).for_each(|position| self.at(position).store(0, Relaxed));
        self.limit.0.store(0, Relaxed);
    }
}
