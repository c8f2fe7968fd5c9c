//! The JSON report.

use std::fs::{self, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use echaser_spec::{Identity, IdentityKind, Value};
use serde::Serializer;

use crate::{Named, Report};

/// A place for the JSON report that was writable when the run began.
#[derive(Clone, Debug)]
pub struct JsonFile(PathBuf);

impl JsonFile {
    /// Fails now rather than after the run. What the file holds is kept until it is written.
    pub fn check(path: &Path) -> io::Result<JsonFile> {
        let file = JsonFile(std::path::absolute(path)?);
        let checked = match fs::metadata(path) {
            // Opening a pipe would wait for its reader, and closing it would end the input.
            Ok(found) if !found.is_file() && !found.is_dir() => Ok(()),
            Ok(_) => OpenOptions::new().write(true).open(path).map(drop),
            Err(_) if path.is_symlink() => Ok(()),
            Err(_) => fs::File::create(path).map(|_| drop(fs::remove_file(path))),
        };
        checked.map_err(|error| file.explain(error)).map(|()| file)
    }

    pub fn write(&self, report: &Report) -> io::Result<()> {
        let text = serde_json::to_string_pretty(report)? + "\n";
        fs::write(&self.0, text).map_err(|error| self.explain(error))
    }

    fn explain(&self, error: io::Error) -> io::Error {
        let message = format!("cannot write the JSON report to {}: {error}", self.0.display());
        io::Error::new(error.kind(), message)
    }
}

pub(crate) fn counts<S: Serializer>(counts: &Named<u64>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(counts.iter().map(|(name, count)| (name, count)))
}

pub(crate) fn values<S: Serializer>(values: &Named<Value>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(values.iter().map(|(name, value)| (name, to_json(value))))
}

fn to_json(value: &Value) -> serde_json::Value {
    match *value {
        Value::Null => serde_json::Value::Null,
        Value::Bool(truth) => truth.into(),
        Value::Int(number) => number.into(),
        Value::Large(number) => number.into(),
        Value::Float(bits) if f64::from_bits(bits).is_finite() => f64::from_bits(bits).into(),
        Value::Identity(Identity { kind: IdentityKind::Descriptor, id, .. }) => (id as i64).into(),
        _ => value.to_string().into(),
    }
}
