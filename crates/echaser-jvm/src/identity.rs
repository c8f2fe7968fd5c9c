//! Ids for Java objects.
//!
//! Weak JNI references keep nothing alive and take none of the program's heap. They are cleared only
//! after finalisation, so an id that is reported as collected can never come up again.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashTable;

use crate::agent::Agent;
use crate::jni::{Jni, Ref};
use crate::lock;

const SHARDS: usize = 16;
const FIRST_SWEEP: usize = 256;

struct Known {
    weak: Ref,
    id: u64,
    hash: u64,
}

struct Shard {
    objects: HashTable<Known>,
    sweep_at: usize,
}

static TABLE: [Mutex<Shard>; SHARDS] =
    [const { Mutex::new(Shard { objects: HashTable::new(), sweep_at: FIRST_SWEEP }) }; SHARDS];
static LAST_ID: AtomicU64 = AtomicU64::new(0);

/// `identity_hash` is that of `System.identityHashCode`.
pub(crate) fn of(agent: &Agent, jni: Jni, object: Ref, identity_hash: i32) -> u64 {
    let hash = u64::from(identity_hash as u32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut shard = lock(&TABLE[(hash >> 40) as usize % SHARDS]);
    if let Some(known) =
        shard.objects.find(hash, |known| known.hash == hash && jni.is_same(known.weak, object))
    {
        return known.id;
    }
    let collected =
        if shard.objects.len() < shard.sweep_at { Vec::new() } else { shard.sweep(jni) };
    let id = LAST_ID.fetch_add(1, Relaxed) + 1;
    shard
        .objects
        .insert_unique(hash, Known { weak: jni.new_weak(object), id, hash }, |known| known.hash);
    drop(shard);
    agent.runtime.collected(&collected);
    id
}

impl Shard {
    /// Sweeping when the table has doubled makes the cost for each object constant.
    fn sweep(&mut self, jni: Jni) -> Vec<u64> {
        let dead = self.objects.extract_if(|known| jni.is_same(known.weak, Ref::NULL));
        let ids = dead.inspect(|known| jni.delete_weak(known.weak)).map(|known| known.id).collect();
        self.sweep_at = FIRST_SWEEP.max(2 * self.objects.len());
        ids
    }
}
