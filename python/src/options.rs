//! Keyword arguments as the engine's options.

use crate::{InputError, raise};
use monatl::Options;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::time::Duration;

pub fn read(keywords: &Bound<PyDict>) -> PyResult<Options> {
    let mut options = Options::default();
    for (key, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let key: String = key.extract()?;
        match set(&mut options, &key, &value) {
            Ok(true) => {}
            Ok(false) => return Err(PyTypeError::new_err(format!("there is no option `{key}`"))),
            Err(error) if error.is_instance_of::<InputError>(value.py()) => return Err(error),
            Err(error) => {
                return Err(InputError::new_err(format!(
                    "bad `{key}`: {}",
                    error.value(value.py())
                )));
            }
        }
    }
    Ok(options)
}

/// Whether there is such an option.
fn set(options: &mut Options, key: &str, value: &Bound<PyAny>) -> PyResult<bool> {
    match key {
        "timeout" => match value.extract::<f64>()? {
            seconds if seconds >= 0.0 => {
                options.timeout = Duration::try_from_secs_f64(seconds).ok()
            }
            _ => {
                return Err(InputError::new_err(
                    "`timeout` must be a number of seconds, 0 or more",
                ));
            }
        },
        "threads" => options.threads = value.extract::<u16>()?.min(1024).into(),
        "seed" => options.seed = value.extract()?,
        "solver" => options.solver = value.extract::<String>()?.parse().map_err(raise)?,
        "checker" => options.checker = value.extract::<String>()?.parse().map_err(raise)?,
        "without" => {
            let names: Vec<String> = value.extract()?;
            options.without = names
                .iter()
                .map(|name| name.parse())
                .collect::<Result<_, _>>()
                .map_err(raise)?;
        }
        "explain" => options.explain = value.extract()?,
        "non_vacuous" => options.non_vacuous = value.extract()?,
        "minimal" => options.minimal = value.extract()?,
        "raw" => options.raw = value.extract()?,
        "models" => options.models = Some(value.extract()?),
        "cube" => options.cube = Some(value.extract()?),
        "agents" => options.agents = value.extract()?,
        "max_states" => {
            options.max_states = Some(value.extract::<std::num::NonZeroU16>()?.get().into())
        }
        _ => return Ok(false),
    }
    Ok(true)
}
