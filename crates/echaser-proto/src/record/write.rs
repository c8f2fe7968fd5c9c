//! Values to words.

use smallvec::SmallVec;

use super::{MAX_TEXT_BYTES, from_utf16, stable_hash, tag};

/// The words after a record's header. Usual sizes stay on the stack.
#[derive(Default)]
pub struct Payload(SmallVec<[u64; 64]>);

impl Payload {
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// A value in any encoding but the tagged one, which the other methods write.
    #[inline]
    pub fn word(&mut self, word: u64) {
        self.0.push(word);
    }

    fn tagged(&mut self, tag: u64, operand: u64) {
        self.word(operand << tag::BITS | tag);
    }

    pub fn null(&mut self) {
        self.tagged(tag::NULL, 0);
    }

    pub fn object(&mut self, id: u64) {
        self.tagged(tag::OBJECT, id);
    }

    pub fn bool(&mut self, truth: bool) {
        self.tagged(tag::BOOL, truth.into());
    }

    pub fn signed(&mut self, number: i64) {
        self.tagged(tag::SIGNED, 0);
        self.word(number as u64);
    }

    pub fn float(&mut self, number: f64) {
        self.tagged(tag::FLOAT, 0);
        self.word(number.to_bits());
    }

    pub fn utf16(&mut self, units: &[u16]) {
        self.utf8(from_utf16(units.iter().copied()).as_bytes());
    }

    /// Text that should be UTF-8, but need not be.
    pub fn utf8(&mut self, bytes: &[u8]) {
        let kept = &bytes[..bytes.len().min(MAX_TEXT_BYTES)];
        if kept.len() < bytes.len() {
            self.tagged(tag::CLIPPED, kept.len() as u64);
            self.word(stable_hash(bytes));
        } else {
            self.tagged(tag::UTF8, kept.len() as u64);
        }
        for chunk in kept.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.word(u64::from_le_bytes(word));
        }
    }
}
