//! The way to the verifier, which is in another process or in this one.

mod embedded;
mod remote;
mod shared_file;

use std::sync::Arc;

use echaser_proto::{RECORD_VERSION, v1};
use echaser_spec::{EventId, Spec};

use crate::options::{Options, Verifier};
use crate::{Clock, StartError, host};
pub(crate) use embedded::Embedded;
use remote::Remote;
pub(crate) use shared_file::open_shared;

pub(crate) enum Destination {
    Remote(Remote),
    Embedded(Box<Embedded>),
}

/// An open stream.
pub(crate) trait Link {
    /// Returns the verifier's clock once it has the batch.
    fn exchange(&mut self, batch: v1::Batch) -> Result<u64, String>;
}

impl Destination {
    /// Gets the specification. No thread is started and no descriptor stays open.
    pub fn prepare(options: &Options) -> Result<(Arc<Spec>, Destination, Clock), StartError> {
        match &options.verifier {
            Verifier::Remote(address) => {
                let (spec, remote) = Remote::prepare(address).map_err(|reason| {
                    host::warn(&remote::unreachable(address, &reason));
                    StartError::Unavailable
                })?;
                let clock = Clock::new(remote.told.shared_page.as_ref());
                Ok((spec, Destination::Remote(remote), clock))
            }
            Verifier::Embedded { specs, json, max_violations } => {
                let embedded = Embedded::prepare(specs, json.as_deref(), *max_violations);
                let embedded = embedded.map_err(StartError::Invalid)?;
                Ok((
                    embedded.spec.clone(),
                    Destination::Embedded(embedded.into()),
                    Clock::new(None),
                ))
            }
        }
    }

    /// Opens a stream, and returns the verifier's clock with it.
    pub fn connect(&'static self, name: Option<String>) -> Result<(Box<dyn Link>, u64), String> {
        let executable =
            || Some(std::env::current_exe().ok()?.file_name()?.to_string_lossy().into_owned());
        let name = name.or_else(executable).unwrap_or_default();
        let hello = v1::Hello { version: RECORD_VERSION, fingerprint: 0, pid: host::pid(), name };
        match self {
            Destination::Remote(remote) => remote.connect(hello),
            Destination::Embedded(embedded) => embedded.connect(hello),
        }
    }

    /// Whether the verifier has heard that `event` matches some code.
    pub fn knows_match(&self, event: EventId) -> bool {
        matches!(self, Destination::Remote(remote) if remote.told.matched_events.contains(&(event as u32)))
    }

    pub fn unreachable(&self, reason: &str) -> String {
        match self {
            Destination::Remote(remote) => remote::unreachable(&remote.address, reason),
            Destination::Embedded(_) => {
                format!("the verifier in this process has stopped ({reason})")
            }
        }
    }
}
