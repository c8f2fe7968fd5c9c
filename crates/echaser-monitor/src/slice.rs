//! One slice's progress through its property's automaton.

use std::sync::Arc;

use echaser_spec::{Outlook, Property, Spec, StateId, Value};

use crate::doubt::Doubt;
use crate::instances::Mask;
use crate::{Event, Finding, Kind, Outcome, Trace, Violation};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    /// No event has begun the slice.
    #[default]
    Waiting,
    Running,
    /// An event was unexpected.
    Silent,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Slice {
    pub phase: Phase,
    /// The parameters that the slice's own events have bound.
    pub bound: Mask,
    pub state: StateId,
    pub trace: Trace,
    deferred: Option<Box<Deferred>>,
}

/// What was found before every parameter was bound. It is reported if they ever are.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Deferred {
    count: u64,
    findings: Vec<Arc<Finding>>,
}

/// A property, and where its verdicts go.
pub(crate) struct Judge<'a> {
    pub spec: &'a Spec,
    pub id: usize,
    pub property: &'a Property,
    pub all: Mask,
    pub doubt: &'a Doubt,
    pub outcome: &'a mut Outcome,
}

impl Slice {
    /// Takes an event that agrees with `binding`, and that carries the parameters in `carried`.
    #[inline]
    pub fn step(
        &mut self,
        judge: &mut Judge,
        binding: &[Value],
        symbol: usize,
        carried: Mask,
        event: &Event,
    ) {
        let (property, position) = (judge.property, judge.outcome.events);
        let heard = &property.heard[symbol];
        if self.phase != Phase::Running || self.bound != judge.all {
            if self.phase == Phase::Silent && heard.is_from {
                *self = Slice::default();
            }
            if self.phase == Phase::Waiting && property.has_from && !heard.is_from {
                return;
            }
            self.bind(judge, binding, carried);
        }
        if self.phase == Phase::Running {
            let before = self.state;
            self.state = property.automaton.next(before, symbol);
            self.trace.push(position, event);
            match property.automaton.state(self.state).outlook {
                Outlook::Satisfied | Outlook::Pending => {}
                Outlook::Forbidden => self.offend(judge, binding, Kind::Forbidden, before, symbol),
                Outlook::Failed => {
                    self.offend(judge, binding, Kind::Unexpected, before, symbol);
                    (self.phase, self.trace) = (Phase::Silent, Trace::default());
                }
            }
        }
        if heard.is_until {
            self.end(judge, binding, Some(position));
        }
    }

    fn bind(&mut self, judge: &mut Judge, binding: &[Value], carried: Mask) {
        let was_judged = self.phase != Phase::Waiting && self.bound == judge.all;
        if self.phase == Phase::Waiting {
            self.phase = Phase::Running;
        }
        self.bound |= carried;
        if was_judged || self.bound != judge.all {
            return;
        }
        judge.outcome.tallies[judge.id].slices += 1;
        if let Some(deferred) = self.deferred.take() {
            let findings = deferred.findings.into_iter().map(Arc::unwrap_or_clone);
            judge.report(binding, &self.trace, None, deferred.count, findings);
        }
    }

    #[cold]
    fn offend(
        &mut self,
        judge: &mut Judge,
        binding: &[Value],
        kind: Kind,
        stuck_in: StateId,
        symbol: usize,
    ) {
        let (position, reached) = (Some(judge.outcome.events), self.state);
        let finding = || Finding { kind, position, stuck_in, reached, trace: self.trace.clone() };
        if self.bound == judge.all {
            judge.report(binding, &self.trace, Some(symbol), 1, std::iter::once_with(finding));
        } else {
            let deferred = self.deferred.get_or_insert_default();
            deferred.count += 1;
            if deferred.findings.len() < judge.outcome.room() {
                deferred.findings.push(Arc::new(finding()));
            }
        }
    }

    /// Ends the slice, by the event at `position` if there is one, and leaves a fresh one.
    pub fn end(&mut self, judge: &mut Judge, binding: &[Value], position: Option<u64>) {
        let ended = std::mem::take(self);
        if ended.is_unfinished(judge) {
            let finding = std::iter::once_with(|| Finding {
                kind: Kind::Unfinished,
                position,
                stuck_in: ended.state,
                reached: ended.state,
                trace: ended.trace.clone(),
            });
            judge.report(binding, &ended.trace, None, 1, finding);
        }
    }

    pub fn is_unfinished(&self, judge: &Judge) -> bool {
        let outlook = judge.property.automaton.state(self.state).outlook;
        // A running slice is in a failed state only if it is empty and nothing can match.
        self.phase == Phase::Running
            && self.bound == judge.all
            && matches!(outlook, Outlook::Pending | Outlook::Failed)
    }

    pub fn has_deferred(&self) -> bool {
        self.deferred.is_some()
    }
}

impl Judge<'_> {
    fn report(
        &mut self,
        binding: &[Value],
        trace: &Trace,
        offending_symbol: Option<usize>,
        count: u64,
        findings: impl Iterator<Item = Finding>,
    ) {
        if self.doubt.could_explain(self.spec, self.property, binding, trace, offending_symbol) {
            self.outcome.tallies[self.id].withheld += count;
            return;
        }
        self.outcome.tallies[self.id].violations += count;
        let violation =
            |finding| Violation { property: self.id, binding: binding.to_vec(), finding };
        let room = self.outcome.room();
        self.outcome.violations.extend(findings.take(room).map(violation));
    }
}
