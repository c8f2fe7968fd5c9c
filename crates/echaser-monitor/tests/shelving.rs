//! The slices of many uncollected objects take little memory, and give the same verdicts.

use std::sync::Arc;

use echaser_monitor::{Event, Monitor, Origin, Outcome};
use echaser_spec::{IdentityKind, Source, Spec, Value};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

const EVENTS: &str = "event open(h, size) event read(h, size) event close(h, size)";
const OPEN: usize = 0;
const READ: usize = 1;
const CLOSE: usize = 2;
const OBJECTS: u64 = 100_000;

fn monitor(properties: &str) -> Monitor {
    let source = Source::new("t.ec", &format!("{EVENTS} {properties}"));
    Monitor::new(Arc::new(Spec::compile(vec![source]).unwrap()), usize::MAX)
}

fn object(id: u64) -> Value {
    Value::identity(IdentityKind::Object, 1, id)
}

/// Opens and closes many objects, and then reads the one in the middle.
fn read_after_close(size_of: fn(u64) -> u64) -> (usize, Outcome) {
    let mut monitor = monitor("property P(h) { expect open read* close }");
    let origin = Arc::<Origin>::default();
    let uses = (0..OBJECTS).flat_map(|id| [(OPEN, id), (CLOSE, id)]);
    for (kind, id) in uses.chain([(READ, OBJECTS / 2)]) {
        monitor.observe(&Event::new(kind, &[object(id), Value::unsigned(size_of(id))], &origin));
    }
    (monitor.live_slices(), monitor.finish())
}

#[test]
fn like_histories_are_shared_and_told_in_full() {
    let (held, outcome) = read_after_close(|id| id % 3);
    assert!(held < 5000, "{held}");
    let [violation] = &outcome.violations[..] else { panic!("{:?}", outcome.tallies) };
    let steps = violation.finding.trace.steps().map(|step| (step.kind, step.arguments.to_vec()));
    let arguments = vec![object(OBJECTS / 2), Value::Int(2)];
    assert!(steps.eq([OPEN, CLOSE, READ].map(|kind| (kind, arguments.clone()))));
}

#[test]
fn unlike_histories_are_bounded_and_the_cut_is_counted() {
    let (held, outcome) = read_after_close(|id| id);
    assert!(held < 25_000, "{held}");
    let trace = &outcome.violations[0].finding.trace;
    assert_eq!((outcome.violations.len(), trace.forgotten(), trace.steps().count()), (1, 2, 1));
}

#[test]
fn collected_objects_and_exited_processes_leave_the_shelf() {
    let mut monitor = monitor("property P(h) { expect open }");
    let origin = Arc::default();
    (0..OBJECTS)
        .for_each(|id| monitor.observe(&Event::new(OPEN, &[object(id), Value::Null], &origin)));
    (0..OBJECTS / 2).for_each(|id| monitor.gone(&object(id)));
    let left = monitor.live_slices();
    (OBJECTS / 2..OBJECTS * 3 / 4).for_each(|id| monitor.gone(&object(id)));
    assert!(monitor.live_slices() + 300 < left, "{left}");
    monitor.process_gone(1);
    assert_eq!(monitor.live_slices(), 0);
}

/// Numbers are never shelved, so the same trace on numbers shows what is right. No slice here can
/// be forgotten for being back at its start, so the traces must agree too.
#[test]
fn verdicts_are_those_without_a_shelf() {
    let judge = |value: fn(u64) -> Value| {
        let mut monitor = monitor(
            "property Once(h) { expect open read* close? }
             property Begun(h) from open { expect open read? close? }
             property Ended(h) until close { expect open? read{0,2} close | read }
             property Never(h) from open { forbid close read }",
        );
        let (mut random, origin) =
            (TestRng::deterministic_rng(RngAlgorithm::ChaCha), Arc::default());
        for step in 0..OBJECTS {
            let id = if random.random_ratio(1, 3) { random.random_range(0..=step) } else { step };
            let kind = random.random_range(OPEN..=CLOSE);
            monitor.observe(&Event::new(kind, &[value(id), Value::Null], &origin));
        }
        let (held, outcome) = (monitor.live_slices(), monitor.finish());
        let verdict = |found: echaser_monitor::Violation| {
            let id = found.binding[0].to_string().replace("object#", "");
            let kinds: Vec<_> = found.finding.trace.steps().map(|step| step.kind).collect();
            (found.property, id, found.finding.kind, found.finding.position, kinds)
        };
        let mut verdicts: Vec<_> = outcome.violations.into_iter().map(verdict).collect();
        verdicts.sort();
        (held, verdicts)
    };
    let ((held, verdicts), (held_without, wanted)) = (judge(object), judge(Value::unsigned));
    assert!(held < held_without / 2, "{held} of {held_without}");
    assert!(wanted.len() > 10_000 && verdicts == wanted);
}
