//! One process's records to calls of the monitor.

use std::sync::Arc;

use echaser_monitor::{Event, Gap, Origin, Place};
use echaser_proto::record::{self, FIRST_SITE, Header, Malformed, Reader};
use echaser_proto::v1::Encoding;
use echaser_spec::{IdentityKind, Value};
use smallvec::SmallVec;

use crate::ledger::Ledger;

const FIRST_SKIP: usize = 32;
const LONGEST_SKIP: usize = 2048;
const UNKNOWN_THREAD: Malformed = Malformed("a record names a thread that was never introduced");

#[derive(Default)]
pub(crate) struct Decoder {
    pub process: u32,
    /// The ledger's number for each of the stream's sites.
    sites: Vec<u32>,
    /// The event of each site whose records need not always be decoded.
    skippable: Vec<Option<u32>>,
    /// Reused for each stretch: its events, and how much input is left after each.
    stretch: Vec<u32>,
    bytes_left: Vec<usize>,
    /// By slot.
    threads: Vec<Option<Arc<Origin>>>,
    /// Children that wrote through this stream while `vfork` lent them its process's memory.
    guests: Vec<u32>,
    /// Reused, so that an event needs no allocation.
    values: Vec<Value>,
}

impl Decoder {
    pub fn new(process: u32) -> Decoder {
        Decoder { process, ..Decoder::default() }
    }

    /// Judges records up to the next clock record, and returns that clock.
    pub fn run(
        &mut self,
        records: &mut Reader,
        ledger: &mut Ledger,
    ) -> Result<Option<u64>, Malformed> {
        let mut until_skip = FIRST_SKIP;
        while records.bytes_left() > 0 {
            until_skip -= 1;
            if until_skip == 0 {
                until_skip = self.skip(records, ledger);
                continue;
            }
            let (header, mut payload) = records.record()?;
            match header.tag() {
                FIRST_SITE.. => self.event(header, payload, ledger)?,
                record::CLOCK => return payload.word().map(Some),
                _ => self.note(header, payload, ledger)?,
            }
        }
        Ok(None)
    }

    /// Lets the monitor pass over a stretch of one thread's events without decoding them, as it can
    /// in a hot loop. Returns how many records to take one by one before trying again.
    #[inline(never)]
    fn skip(&mut self, records: &mut Reader, ledger: &mut Ledger) -> usize {
        let mut ahead = records.clone();
        let Ok((first, _)) = ahead.clone().record() else { return FIRST_SKIP };
        let Some(Some(origin)) = self.threads.get(first.slot() as usize) else { return FIRST_SKIP };
        let (sites, mut length) = (&self.skippable[..], 0);
        self.stretch.resize(LONGEST_SKIP, 0);
        self.bytes_left.resize(LONGEST_SKIP, 0);
        for (kind, bytes_left) in self.stretch.iter_mut().zip(&mut self.bytes_left) {
            let Ok((header, _)) = ahead.record() else { break };
            match sites.get(header.tag().wrapping_sub(FIRST_SITE) as usize) {
                Some(&Some(event)) if header.slot() == first.slot() => *kind = event,
                _ => break,
            }
            (*bytes_left, length) = (ahead.bytes_left(), length + 1);
        }
        let skipped = if length > FIRST_SKIP {
            ledger.monitor.skip(origin, &self.stretch[..length])
        } else {
            0
        };
        if let Some(last) = skipped.checked_sub(1) {
            records.skip_until(self.bytes_left[last]);
        }
        FIRST_SKIP.max(length - skipped + 1)
    }

    /// `number` is the ledger's for the stream's next site.
    pub fn add_site(&mut self, number: u32, ledger: &Ledger) {
        let site = &ledger.sites.all[number as usize];
        self.sites.push(number);
        self.skippable
            .push((site.plain && ledger.monitor.can_skip(site.event)).then_some(site.event as u32));
    }

    pub fn end(&self, ledger: &mut Ledger) {
        for &process in self.guests.iter().chain([&self.process]) {
            ledger.monitor.process_gone(process);
        }
    }

    #[inline(always)]
    fn event(
        &mut self,
        header: Header,
        mut payload: Reader,
        ledger: &mut Ledger,
    ) -> Result<(), Malformed> {
        let number = self.sites.get((header.tag() - FIRST_SITE) as usize);
        let number = *number.ok_or(Malformed("a record names a site that was never defined"))?;
        let site = &ledger.sites.all[number as usize];
        let origin = self
            .threads
            .get(header.slot() as usize)
            .and_then(Option::as_ref)
            .ok_or(UNKNOWN_THREAD)?;
        let process = origin.process.process().unwrap_or(self.process);
        let place = Place {
            site: number,
            address: if site.object.is_some() { payload.word()? } else { 0 },
        };
        if self.values.len() < site.values.len() {
            self.values.resize(site.values.len(), Value::Null);
        }
        let arguments = &mut self.values[..site.values.len()];
        for (slot, &encoding) in arguments.iter_mut().zip(&site.values) {
            payload.value_into(slot, encoding, process)?;
        }
        let event = Event { kind: site.event, arguments, origin, place };
        if site.plain {
            ledger.monitor.observe(&event);
        } else {
            observe_if_accepted(&event, payload.clipped, ledger);
        }
        Ok(())
    }

    #[inline(never)]
    fn note(
        &mut self,
        header: Header,
        mut payload: Reader,
        ledger: &mut Ledger,
    ) -> Result<(), Malformed> {
        let slot = header.slot() as usize;
        match header.tag() {
            record::THREAD => {
                let process = self.process_of(payload.word()? as u32, ledger);
                let origin = Origin {
                    cause: Value::Null,
                    process: Value::identity(IdentityKind::Process, process, 0),
                    thread: Value::identity(IdentityKind::Thread, process, payload.word()?),
                    thread_name: payload.value(Encoding::Tagged, process)?.to_string().into(),
                };
                self.threads.resize(self.threads.len().max(slot + 1), None);
                self.threads[slot] = Some(Arc::new(origin));
            }
            record::CAUSE => {
                let origin =
                    self.threads.get_mut(slot).and_then(Option::as_mut).ok_or(UNKNOWN_THREAD)?;
                *origin = Arc::new(Origin {
                    cause: Value::Cause([payload.word()?, payload.word()?]),
                    process: origin.process.clone(),
                    thread: origin.thread.clone(),
                    thread_name: origin.thread_name.clone(),
                });
            }
            record::THREAD_END => {
                if let Some(origin) = self.threads.get_mut(slot).and_then(Option::take) {
                    ledger.monitor.gone(&origin.thread);
                }
            }
            record::COLLECTED => {
                while let Ok(id) = payload.word() {
                    ledger.monitor.gone(&Value::identity(IdentityKind::Object, self.process, id));
                }
            }
            _ => return Err(Malformed("a record has an unknown tag")),
        }
        Ok(())
    }

    fn process_of(&mut self, pid: u32, ledger: &mut Ledger) -> u32 {
        let (name, own_pid) = ledger.processes[self.process as usize].clone();
        if pid == own_pid {
            return self.process;
        }
        let guest = ledger.add_process(name, pid);
        self.guests.push(guest);
        guest
    }
}

/// `captured` has the site's values. The first point that accepts them picks the arguments out.
fn observe_if_accepted(captured: &Event, clipped: bool, ledger: &mut Ledger) {
    let (spec, site) = (&ledger.spec, &ledger.sites.all[captured.place.site as usize]);
    let mut conditions =
        site.alternatives.iter().filter_map(|a| spec.points[a.point].condition.as_ref());
    if clipped && conditions.any(|condition| condition.searches_text()) {
        let reason = format!(
            "a text in `{}` is over 32 KiB, too long for `matches`",
            spec.events[site.event].name
        );
        let gap = Gap {
            process: captured.origin.process.process(),
            event: Some(site.event),
            closed: true,
        };
        ledger.circumstances.lost += 1;
        return ledger.gap(&gap, &reason);
    }
    ledger.sites.matched[site.event] = true;
    if let Some(chosen) = site.alternatives.iter().find(|a| a.accepts(spec, captured.arguments)) {
        let exported = &chosen.variables[..spec.events[site.event].variables.len()];
        let arguments: SmallVec<[Value; 4]> =
            exported.iter().map(|&at| captured.arguments[at].clone()).collect();
        ledger.monitor.observe(&Event { arguments: &arguments, ..*captured });
    }
}
