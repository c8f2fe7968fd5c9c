//! What watched processes and the verifier agree on: addresses, the gRPC service, and the records
//! that carry events. No I/O of its own, no `unsafe`.
#![forbid(unsafe_code)]

mod address;
pub mod record;

pub use address::{Address, AddressError};

/// Generated from `proto/echaser.proto`.
pub mod v1 {
    tonic::include_proto!("echaser.v1");
}

/// The format of records, as sent in [`v1::Hello`].
pub const RECORD_VERSION: u32 = 1;
/// The flow-control window and the largest message. It holds several batches.
pub const MAX_MESSAGE_BYTES: u32 = 8 << 20;
/// The size of the shared file through which a busy process may pass its records.
pub const WINDOW_BYTES: usize = 1 << 20;
/// Records of this size are worth passing that way.
pub const BULK_BYTES: usize = 32 << 10;
/// Clocks from here up are refused, so that adding to one never overflows.
pub const CLOCK_LIMIT: u64 = 1 << 63;

/// The page that a verifier shares with the processes on its host, as offsets in bytes.
pub mod shared_page {
    pub const BYTES: usize = 4096;
    /// The latest clock of any process.
    pub const CLOCK: usize = 0;
    /// How many processes had something to report and could not connect.
    pub const UNHEARD: usize = 128;
}

/// Nanoseconds since 1970, which clocks follow for as long as causality lets them.
pub fn wall_clock() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_nanos() as u64)
}

impl From<&echaser_spec::Alternative> for v1::Alternative {
    fn from(alternative: &echaser_spec::Alternative) -> v1::Alternative {
        let narrow =
            |positions: &[usize]| positions.iter().map(|&position| position as u32).collect();
        v1::Alternative {
            point: alternative.point as u32,
            guards: narrow(&alternative.guards),
            variables: narrow(&alternative.variables),
        }
    }
}
