//! What the monitor found.

use echaser_spec::{Spec, StateId, Value};

use crate::Trace;

#[derive(Debug)]
pub struct Outcome {
    pub events: u64,
    pub event_counts: Vec<u64>,
    /// The first violations, in the order in which they were decided.
    pub violations: Vec<Violation>,
    /// One for each property.
    pub tallies: Vec<Tally>,
    pub(crate) max_violations: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// Slices that bound every parameter.
    pub slices: u64,
    pub violations: u64,
    /// Apparent violations that missing events could explain.
    pub withheld: u64,
}

#[derive(Debug)]
pub struct Violation {
    pub property: usize,
    /// In the order of the property's parameters.
    pub binding: Vec<Value>,
    pub finding: Finding,
}

/// How one slice went wrong.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Finding {
    pub kind: Kind,
    /// The offending event's position, if an event decided it.
    pub position: Option<u64>,
    /// The state before the offending event, or the one that the slice ended in.
    pub stuck_in: StateId,
    /// The state that the slice reached.
    pub reached: StateId,
    pub trace: Trace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Unexpected,
    Unfinished,
    Forbidden,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Unexpected => "unexpected",
            Kind::Unfinished => "unfinished",
            Kind::Forbidden => "forbidden",
        }
    }
}

impl Outcome {
    pub(crate) fn new(spec: &Spec, max_violations: usize) -> Outcome {
        Outcome {
            events: 0,
            event_counts: vec![0; spec.events.len()],
            violations: Vec::new(),
            tallies: vec![Tally::default(); spec.properties.len()],
            max_violations,
        }
    }

    pub(crate) fn room(&self) -> usize {
        self.max_violations - self.violations.len()
    }
}
