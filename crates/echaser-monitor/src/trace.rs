//! The first and the latest events of a slice, in bounded memory.

use crate::Event;

const FIRST: usize = 4;
const LATEST: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The first events, then a circular buffer of the latest.
    steps: Vec<Step>,
    length: usize,
}

#[derive(Clone, Debug)]
pub struct Step {
    /// The event's 1-based position among all events.
    pub position: u64,
    pub event: Event,
}

impl Trace {
    #[inline]
    pub(crate) fn push(&mut self, position: u64, event: &Event) {
        if self.length < FIRST + LATEST {
            self.grow(position, event);
        } else {
            let oldest = &mut self.steps[FIRST + (self.length - FIRST) % LATEST];
            oldest.position = position;
            oldest.event.overwrite(event);
        }
        self.length += 1;
    }

    fn grow(&mut self, position: u64, event: &Event) {
        // Most slices are short, and there may be millions.
        if self.steps.len() == self.steps.capacity() {
            self.steps.reserve_exact(self.length.clamp(2, FIRST + LATEST - self.length + 1));
        }
        self.steps.push(Step { position, event: event.clone() });
    }

    pub fn first(&self) -> &[Step] {
        &self.steps[..self.length.min(FIRST)]
    }

    /// How many events lie between the first and the latest.
    pub fn omitted(&self) -> usize {
        self.length - self.steps.len()
    }

    pub fn latest(&self) -> impl Iterator<Item = &Step> {
        let (newer, older) = self.steps[self.first().len()..].split_at(self.omitted() % LATEST);
        older.iter().chain(newer)
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.first().iter().chain(self.latest())
    }
}
