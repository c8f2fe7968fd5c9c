//! Reading specification files.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use echaser_spec::{DecodeError, Source, Spec, SpecError};

const MAX_FILE_BYTES: u64 = 1 << 20;

/// Each is shown as it stands, with no prefix.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("error: cannot read the specification {0}: {1}")]
    Unreadable(String, io::Error),
    #[error("error: {0} is larger than the 1 MiB that a specification may be")]
    TooLarge(String),
    #[error("error: {0}")]
    Encoding(DecodeError),
    #[error("{0}")]
    Invalid(SpecError),
    #[error("error: there is no event and no property in {0}, so nothing would be checked")]
    Empty(String),
}

/// Reads and compiles the files. One that is named twice counts once.
pub fn load_spec(paths: &[PathBuf]) -> Result<Spec, LoadError> {
    let mut sources: Vec<Source> = Vec::new();
    for path in paths {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| LoadError::Unreadable(name.clone(), error))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(LoadError::TooLarge(name));
        }
        let source = Source::decode(&name, &bytes).map_err(LoadError::Encoding)?;
        if sources.iter().all(|known| known.text != source.text) {
            sources.push(source);
        }
    }
    let spec = Spec::compile(sources).map_err(LoadError::Invalid)?;
    if spec.events.is_empty() {
        let names: Vec<_> = spec.sources.iter().map(|source| source.name.as_str()).collect();
        return Err(LoadError::Empty(names.join(", ")));
    }
    Ok(spec)
}
