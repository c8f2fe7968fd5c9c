//! The one automaton that every kind of property compiles to.

/// An index into [`Automaton::states`].
pub type StateId = u32;

/// A complete deterministic automaton over the events that a property hears. State 0 is initial.
#[derive(Debug)]
pub struct Automaton {
    pub states: Vec<State>,
    pub(crate) symbols: usize,
    /// One row of `symbols` targets for each state.
    pub(crate) transitions: Vec<StateId>,
}

#[derive(Debug)]
pub struct State {
    pub outlook: Outlook,
    /// A machine state's name, or the message of the `error` that this state stands for.
    pub label: Option<String>,
    /// The symbols to tell the user about when a slice fails in, or ends in, this state.
    pub expected: Vec<usize>,
}

/// What being in a state means for a slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    /// The slice may end here.
    Satisfied,
    /// The slice is `unfinished` if it ends here.
    Pending,
    /// The event that led here is `unexpected`.
    Failed,
    /// The event that led here is `forbidden`. The slice goes on, and may end here.
    Forbidden,
}

impl Automaton {
    #[inline]
    pub fn next(&self, state: StateId, symbol: usize) -> StateId {
        self.transitions[state as usize * self.symbols + symbol]
    }

    #[inline]
    pub fn state(&self, state: StateId) -> &State {
        &self.states[state as usize]
    }
}
