//! One process's records to calls of the monitor.

use std::sync::Arc;

use echaser_monitor::{Event, Gap, Origin, Place};
use echaser_proto::record::{self, FIRST_SITE, Header, Malformed, Reader};
use echaser_proto::v1::Encoding;
use echaser_spec::{IdentityKind, Value};

use crate::ledger::Ledger;

const UNKNOWN_THREAD: Malformed = Malformed("a record names a thread that was never introduced");

pub(crate) struct Decoder {
    pub process: u32,
    /// The ledger's number for each of the stream's sites.
    pub sites: Vec<u32>,
    /// By slot.
    threads: Vec<Option<Arc<Origin>>>,
    /// Children that wrote through this stream while `vfork` lent them its process's memory.
    guests: Vec<u32>,
    /// Reused, so that an event needs no allocation.
    event: Event,
}

impl Decoder {
    pub fn new(process: u32) -> Decoder {
        let event = Event::new(0, [], Arc::default());
        Decoder { process, sites: Vec::new(), threads: Vec::new(), guests: Vec::new(), event }
    }

    /// Judges records up to the next clock record, and returns that clock.
    pub fn run(
        &mut self,
        records: &mut Reader,
        ledger: &mut Ledger,
    ) -> Result<Option<u64>, Malformed> {
        while records.bytes_left() > 0 {
            let (header, mut payload) = records.record()?;
            match header.tag() {
                FIRST_SITE.. => self.event(header, payload, ledger)?,
                record::CLOCK => return payload.word().map(Some),
                _ => self.note(header, payload, ledger)?,
            }
        }
        Ok(None)
    }

    pub fn end(&self, ledger: &mut Ledger) {
        for &process in self.guests.iter().chain([&self.process]) {
            ledger.monitor.process_gone(process);
        }
    }

    #[inline]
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
        let event = &mut self.event;
        event.kind = site.event;
        event.set_origin(origin);
        event.place = Place {
            site: number,
            address: if site.object.is_some() { payload.word()? } else { 0 },
        };
        event.arguments.clear();
        for &encoding in &site.values {
            event.arguments.push(payload.value(encoding, process)?);
        }
        if site.plain || self.select(number, payload.clipped, ledger) {
            ledger.monitor.observe(&self.event);
        }
        Ok(())
    }

    /// Turns the captured values into the event's arguments, if any of the site's points accepts them.
    fn select(&mut self, site: u32, clipped: bool, ledger: &mut Ledger) -> bool {
        let (spec, site) = (&ledger.spec, &ledger.sites.all[site as usize]);
        let conditions =
            site.alternatives.iter().filter_map(|a| spec.points[a.point].condition.as_ref());
        if clipped && conditions.into_iter().any(|condition| condition.searches_text()) {
            let name = &spec.events[site.event].name;
            let reason = format!("a text in `{name}` is over 32 KiB, too long for `matches`");
            ledger.circumstances.lost += 1;
            ledger.gap(
                &Gap { process: Some(self.process), event: Some(site.event), closed: true },
                &reason,
            );
            return false;
        }
        ledger.sites.matched[site.event] = true;
        let captured = &self.event.arguments;
        let Some(chosen) = site.alternatives.iter().find(|a| a.accepts(spec, captured)) else {
            return false;
        };
        let exported = &chosen.variables[..spec.events[site.event].variables.len()];
        self.event.arguments =
            exported.iter().map(|&position| captured[position].clone()).collect();
        true
    }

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
