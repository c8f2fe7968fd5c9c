//! One occurrence of an event.

use std::sync::Arc;

use echaser_spec::{Carrier, EventId, Value};
use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub struct Event {
    pub kind: EventId,
    /// In the order of the event's declaration.
    pub arguments: SmallVec<[Value; 2]>,
    pub origin: Arc<Origin>,
    pub place: Place,
}

/// What every event carries. Consecutive events of a thread share one.
#[derive(Debug, Default)]
pub struct Origin {
    pub cause: Value,
    pub thread: Value,
    pub process: Value,
    pub thread_name: Arc<str>,
}

/// Where an event happened, in numbers that only the event's source can read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub site: u32,
    pub address: u64,
}

impl Event {
    pub fn new(
        kind: EventId,
        arguments: impl IntoIterator<Item = Value>,
        origin: Arc<Origin>,
    ) -> Event {
        Event { kind, arguments: arguments.into_iter().collect(), origin, place: Place::default() }
    }

    #[inline]
    pub(crate) fn carried(&self, carrier: Carrier) -> &Value {
        match carrier {
            Carrier::Variable(position) => &self.arguments[position],
            Carrier::Cause => &self.origin.cause,
            Carrier::Thread => &self.origin.thread,
            Carrier::Process => &self.origin.process,
        }
    }

    /// Leaves the reference count alone when the origin is the same, as it mostly is.
    #[inline]
    pub fn set_origin(&mut self, origin: &Arc<Origin>) {
        if !Arc::ptr_eq(&self.origin, origin) {
            self.origin = origin.clone();
        }
    }

    /// Copies `other` without allocating.
    #[inline]
    pub(crate) fn overwrite(&mut self, other: &Event) {
        (self.kind, self.place) = (other.kind, other.place);
        self.set_origin(&other.origin);
        self.arguments.clear();
        for argument in &other.arguments {
            self.arguments.push(argument.clone());
        }
    }
}
