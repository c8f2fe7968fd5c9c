//! Lists the events of a run, by forbidding every one of them.

use std::process::Command;

use serde_json::Value;

use crate::support::*;

pub struct Seen(pub Vec<Value>);

/// `events`, with a property that each of them violates.
pub fn listing(events: &str) -> String {
    let names = events.split("event ").skip(1).map(|rest| rest.split(['(', ' ']).next().unwrap());
    format!(
        "{events}\nproperty Listed over {} {{ forbid . }}",
        names.collect::<Vec<_>>().join(", ")
    )
}

/// Runs `command` bare and watched, and checks that watching changes nothing and misses nothing.
pub fn watch(events: &str, mut command: Command) -> Seen {
    let watched = run(&listing(events), &command);
    assert_unchanged(&finish(&mut command), &watched);
    assert_eq!(
        (&watched.report["gaps"], &watched.report["warnings"]),
        (&Value::Array(vec![]), &Value::Array(vec![])),
        "{watched}"
    );
    Seen::of(&watched)
}

pub fn assert_unchanged(bare: &Finished, watched: &Outcome) {
    let own_stderr = watched.finished.stderr.split("echaser: ").next().unwrap();
    let status = watched.report["exit_status"].as_i64().unwrap() as i32;
    assert_eq!(
        (status, &watched.finished.stdout, own_stderr),
        (bare.status, &bare.stdout, &*bare.stderr),
        "{watched}"
    );
}

/// The verdict, the number of events, and the exit status.
#[track_caller]
pub fn assert_verdict(outcome: &Outcome, verdict: &str, events: u64, status: i32) {
    let found = (
        outcome.report["verdict"].as_str(),
        outcome.report["events"].as_u64(),
        outcome.finished.status,
    );
    assert_eq!(found, (Some(verdict), Some(events), status), "{outcome}");
}

/// `name(value, ...)`
pub fn show(event: &Value) -> String {
    let values: Vec<_> =
        event["args"].as_object().unwrap().values().map(Value::to_string).collect();
    format!("{}({})", event["event"].as_str().unwrap(), values.join(",").replace('"', "'"))
}

impl Seen {
    pub fn of(outcome: &Outcome) -> Seen {
        let violations = outcome.report["violations"].as_array().unwrap().iter();
        Seen(
            violations
                .map(|found| found["trace"].as_array().unwrap().last().unwrap().clone())
                .collect(),
        )
    }

    pub fn events(&self) -> String {
        self.0.iter().map(show).collect::<Vec<_>>().join(" ")
    }

    /// One letter for each event, the same where the field is the same.
    pub fn pattern(&self, field: &str) -> String {
        let mut known = Vec::new();
        let letter = |event: &Value| {
            if !known.contains(&event[field]) {
                known.push(event[field].clone());
            }
            (b'a' + known.iter().position(|value| *value == event[field]).unwrap() as u8) as char
        };
        self.0.iter().map(letter).collect()
    }

    pub fn location(&self, position: usize) -> &str {
        self.0[position]["location"].as_str().unwrap()
    }
}

/// The number of the line that has `text` in a file of `test-apps/`.
pub fn line_of(file: &str, text: &str) -> usize {
    app_file(file).lines().position(|line| line.contains(text)).unwrap() + 1
}
