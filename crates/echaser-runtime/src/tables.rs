//! What the process knows besides its records: sites, gaps, thread slots and its name.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use echaser_proto::record::{FIELD_LIMIT, FIRST_SITE};
use echaser_proto::v1::{self, Encoding};
use echaser_spec::{Alternative, EventId, Probe};
use prost::Message;

use crate::host::quietly;
use crate::native::Object;
use crate::{Runtime, sender};

const MAX_GAPS_FOR_AN_EVENT: usize = 10;

/// Where a probe is.
pub enum SitePlace<'a> {
    /// As in a stack trace.
    Java(String),
    /// Each record starts with a return address. There may be no object that holds it.
    Native(Option<&'a Object>),
}

/// What a site that starts a cause needs to decide whether it does.
pub(crate) struct Condition {
    pub has_address: bool,
    pub values: Vec<Encoding>,
    pub alternatives: Vec<Alternative>,
}

#[derive(Default)]
pub(crate) struct Tables {
    /// Kept after they are sent, for the streams of forked children.
    pub sites: Vec<v1::Site>,
    pub gaps: Vec<v1::Gap>,
    numbers: HashMap<Vec<u8>, u32>,
    pub conditions: HashMap<u32, Arc<Condition>>,
    /// The verifier has yet to hear that some event matches code.
    pub has_news: bool,
    pub process_name: Option<String>,
    pub free_slots: Vec<u32>,
    pub threads: u64,
    pub slots: u32,
}

static TABLES: Mutex<Option<Tables>> = Mutex::new(None);

pub(crate) fn lock() -> MutexGuard<'static, Option<Tables>> {
    TABLES.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn with<T>(work: impl FnOnce(&mut Tables) -> T) -> T {
    quietly(|| work(lock().get_or_insert_default()))
}

impl Runtime {
    /// The number that a probe's records carry. The same probe gets the same number again.
    pub fn add_site<S>(
        &self,
        probe: &Probe<S>,
        encoding: impl Fn(&S) -> Encoding,
        place: SitePlace,
    ) -> Option<u32> {
        let values: Vec<Encoding> = probe.captures.iter().map(encoding).collect();
        let (location, object) = match place {
            SitePlace::Java(location) => (location, None),
            SitePlace::Native(object) => {
                (String::new(), Some(object.map(Object::describe).unwrap_or_default()))
            }
        };
        let site = v1::Site {
            values: values.iter().map(|&encoding| encoding.into()).collect(),
            alternatives: probe.alternatives.iter().map(Into::into).collect(),
            tentative: !probe.gate.is_empty(),
            location,
            object,
        };
        let first = &probe.alternatives[0];
        let is_conditional =
            !first.guards.is_empty() || self.spec.points[first.point].condition.is_some();
        with(|tables| {
            let (key, next) = (site.encode_to_vec(), FIRST_SITE + tables.sites.len() as u32);
            if let Some(&known) = tables.numbers.get(&key) {
                return Some(known);
            }
            (next < FIELD_LIMIT).then_some(())?;
            if probe.starts_cause && is_conditional {
                let (has_address, alternatives) =
                    (site.object.is_some(), probe.alternatives.clone());
                tables
                    .conditions
                    .insert(next, Arc::new(Condition { has_address, values, alternatives }));
            }
            tables.has_news |= !site.tentative && !self.destination.knows_match(probe.event);
            tables.numbers.insert(key, next);
            tables.sites.push(site);
            Some(next)
        })
    }

    /// Reports that `event`, or any event, goes unseen somewhere in this process.
    pub fn add_gap(&'static self, event: Option<EventId>, what: &str) {
        let reason = match event {
            Some(event) => format!("`{}` has no probe in {what}", self.spec.events[event].name),
            None => what.to_owned(),
        };
        let gap = v1::Gap { event: event.map(|event| event as u32), reason };
        with(|tables| {
            let alike = tables.gaps.iter().filter(|known| known.event == gap.event).count();
            if alike < MAX_GAPS_FOR_AN_EVENT && !tables.gaps.contains(&gap) {
                tables.gaps.push(gap);
            }
        });
        // Other processes must not be judged without it. A stream's first batch carries all gaps.
        if sender::start(self) {
            sender::wake();
        }
    }

    /// What reports call this process, in place of its executable's name.
    pub fn set_process_name(&self, name: String) {
        with(|tables| tables.process_name = Some(name));
    }
}
