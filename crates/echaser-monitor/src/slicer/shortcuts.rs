//! Most events only move on the slice that the last one went to. These paths take them without a
//! look-up, and leave everything else to the general one.

use echaser_spec::{Carrier, EventId, Outlook, Property, StateId};

use super::Slicer;
use crate::trace::LATEST;
use crate::{Event, Outcome};

const VIOLATES: StateId = StateId::MAX;

pub(super) struct Shortcuts {
    /// For each symbol that carries every parameter and ends no slice, where it carries them.
    carriers: Vec<Option<Vec<Carrier>>>,
    /// By event.
    symbols: Vec<Option<u32>>,
    /// The automaton by symbol and then by state, so that each step waits for one load only.
    harmless: Vec<Vec<StateId>>,
}

/// Where skipped events take a slice, and how many of them it hears.
pub(crate) struct Leap(StateId, usize);

impl Shortcuts {
    pub fn new(property: &Property, events: usize) -> Shortcuts {
        let (automaton, mut symbols) = (&property.automaton, vec![None; events]);
        let (mut carriers, mut harmless) = (Vec::new(), Vec::new());
        for (symbol, heard) in property.heard.iter().enumerate() {
            carriers.push(
                heard.carries.iter().copied().collect::<Option<_>>().filter(|_| !heard.is_until),
            );
            symbols[heard.event] = Some(symbol as u32);
            let next = |state| match automaton.state(automaton.next(state, symbol)).outlook {
                Outlook::Satisfied | Outlook::Pending => automaton.next(state, symbol),
                Outlook::Failed | Outlook::Forbidden => VIOLATES,
            };
            harmless.push((0..automaton.states.len() as StateId).map(next).collect());
        }
        Shortcuts { carriers, symbols, harmless }
    }

    #[inline(always)]
    fn next_if_harmless(&self, state: StateId, symbol: usize) -> Option<StateId> {
        Some(self.harmless[symbol][state as usize]).filter(|&next| next != VIOLATES)
    }
}

impl Slicer {
    #[inline(always)]
    pub fn observe(&mut self, symbol: usize, event: &Event, outcome: &mut Outcome) {
        if let Some(id) = self.bindings.recent
            && self.is_for_recent_slice(symbol, event)
        {
            let slice = &mut self.bindings.instances[id].slice;
            if let Some(next) = self.shortcuts.next_if_harmless(slice.state, symbol) {
                slice.state = next;
                return slice.trace.push(outcome.events, event);
            }
        }
        self.observe_generally(symbol, event, outcome);
    }

    #[inline(always)]
    fn is_for_recent_slice(&self, symbol: usize, event: &Event) -> bool {
        let (Some(id), Some(carriers)) = (self.bindings.recent, &self.shortcuts.carriers[symbol])
        else {
            return false;
        };
        for (&carrier, bound) in carriers.iter().zip(&self.bindings.instances[id].binding) {
            if !event.carried(carrier).is(bound) {
                return false;
            }
        }
        true
    }

    /// Whether an event of this kind finds its slice by its origin alone, or is not heard at all.
    pub fn can_skip(&self, kind: EventId) -> bool {
        self.shortcuts.symbols[kind].is_none_or(|symbol| {
            let carriers = self.shortcuts.carriers[symbol as usize].as_ref();
            carriers.is_some_and(|all| {
                !all.iter().any(|carrier| matches!(carrier, Carrier::Variable(_)))
            })
        })
    }

    /// How many of the first events would have dropped out of the trace by the end of them all.
    pub fn forgettable(&self, kinds: &[u32]) -> usize {
        let heard = kinds
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, kind)| self.shortcuts.symbols[**kind as usize].is_some());
        heard.take(LATEST).last().map_or(kinds.len(), |(position, _)| position)
    }

    /// `None` if any event of the stretch violates the property or needs the general path.
    pub fn plan_leap(&self, sample: &Event, skipped: &[u32], rest: &[u32]) -> Option<Leap> {
        let symbol_of =
            |&kind: &u32| self.shortcuts.symbols[kind as usize].map(|symbol| symbol as usize);
        let Some(first) = skipped.iter().find_map(symbol_of) else { return Some(Leap(0, 0)) };
        let slice = &self.bindings.instances[self.bindings.recent?].slice;
        (self.is_for_recent_slice(first, sample) && slice.trace.is_full()).then_some(())?;
        let run = |start, kinds: &[u32]| {
            let step = |Leap(state, count), symbol| {
                Some(Leap(self.shortcuts.next_if_harmless(state, symbol)?, count + 1))
            };
            kinds.iter().filter_map(symbol_of).try_fold(Leap(start, 0), step)
        };
        // A violation soon after would want the skipped events in its trace.
        run(slice.state, skipped).filter(|leap| run(leap.0, rest).is_some())
    }

    pub fn leap(&mut self, Leap(state, count): Leap) {
        if let Some(id) = self.bindings.recent.filter(|_| count > 0) {
            let slice = &mut self.bindings.instances[id].slice;
            slice.state = state;
            slice.trace.pass_over(count);
        }
    }
}
