//! What `run` and `serve` share: the specification going in, and the reports coming out.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use echaser_report::{JsonFile, Report, Verdict};
use echaser_verifier::{DEFAULT_MAX_VIOLATIONS, Session, load_spec};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// A specification file; repeat for more
    #[arg(short, long = "spec", value_name = "SPEC", required = true)]
    pub specs: Vec<PathBuf>,
    /// Write the report as JSON too
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// List at most this many violations; all are counted
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_VIOLATIONS)]
    pub max_violations: usize,
}

pub struct Reports {
    json: Option<JsonFile>,
}

impl Arguments {
    /// Finds any fault in these arguments before a program starts.
    pub fn prepare(&self) -> Result<(Session, Reports)> {
        let session = Session::new(Arc::new(load_spec(&self.specs)?), self.max_violations);
        if let Some(json) = self.json.as_ref().and_then(|path| path.canonicalize().ok()) {
            let is_a_spec =
                self.specs.iter().any(|spec| spec.canonicalize().is_ok_and(|spec| spec == json));
            anyhow::ensure!(
                !is_a_spec,
                "--json would write over the specification {}",
                json.display()
            );
        }
        Ok((session, Reports { json: self.json.as_deref().map(JsonFile::check).transpose()? }))
    }
}

impl Reports {
    /// Returns the exit status.
    pub fn deliver(&self, report: &Report) -> Result<u8> {
        crate::say(&report.to_string());
        self.json.as_ref().map(|file| file.write(report)).transpose()?;
        Ok(match report.verdict {
            Verdict::Pass => report.exit_status.unwrap_or(0) as u8,
            Verdict::Violation => 1,
            Verdict::Inconclusive => 3,
        })
    }
}
