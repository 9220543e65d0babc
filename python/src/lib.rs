//! `monatl._native`: handles and calls, which the Python half of the package wraps.

mod options;

use monatl::{Answer, ErrorKind, Format, Options, generate};
use monatl_cli::supervise::{Abandoned, supervise};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ffi::OsString;
use std::path::PathBuf;

#[global_allocator]
static ALLOCATOR: monatl_cli::memory::Allocator = monatl_cli::memory::Allocator;

pyo3::import_exception!(monatl._errors, Error);
pyo3::import_exception!(monatl._errors, InputError);

fn raise(error: monatl::Error) -> PyErr {
    let place = error.place();
    let arguments = (
        error.message().to_owned(),
        place.map(|place| place.file.clone()),
        place.map(|place| place.line),
        place.map(|place| place.column),
        error.help().map(str::to_owned),
        error.excerpt().map(str::to_owned),
    );
    if error.kind() == ErrorKind::Input {
        InputError::new_err(arguments)
    } else {
        Error::new_err(arguments)
    }
}

/// The result of `work`, or why it was given up. It runs without the GIL, while Python handles signals.
fn wait_for<T: Send + 'static>(
    py: Python,
    options: Options,
    work: impl FnOnce(&Options) -> T + Send + 'static,
) -> PyResult<Result<T, &'static str>> {
    // A daemon thread may outlive the interpreter.
    let check_signals = |_| Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
    let own = options.clone();
    match py.detach(|| supervise(&options, move || work(&own), check_signals)) {
        Ok(result) => Ok(Ok(result)),
        Err(Abandoned::Unfinished(reason)) => Ok(Err(reason)),
        Err(Abandoned::Cancelled(signal)) => Err(signal),
    }
}

/// For work that has no `unknown` to answer with.
fn finish<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Options) -> Result<T, monatl::Error> + Send + 'static,
) -> PyResult<T> {
    wait_for(py, Options::default(), work)?
        .map_err(Error::new_err)?
        .map_err(raise)
}

/// The one agent to draw, and whether to draw what is unreachable.
type Picture = (Option<String>, bool);

fn drawing(options: &Options, picture: Picture) -> Options {
    let mut options = options.clone();
    (options.agent, options.unreachable) = picture;
    options
}

fn messages(warnings: Vec<monatl::Warning>) -> Vec<String> {
    warnings
        .into_iter()
        .map(|warning| warning.message)
        .collect()
}

#[derive(FromPyObject, IntoPyObject)]
enum Parameter {
    Integer(i64),
    Names(Vec<String>),
    Integers(Vec<i64>),
}

impl From<Parameter> for monatl::Parameter {
    fn from(value: Parameter) -> Self {
        match value {
            Parameter::Integer(value) => Self::Integer(value),
            Parameter::Names(names) => Self::Names(names),
            Parameter::Integers(values) => Self::Integers(values),
        }
    }
}

#[pyclass(frozen, eq, module = "monatl._native")]
#[derive(PartialEq)]
struct Spec(monatl::Spec);

#[pymethods]
impl Spec {
    #[staticmethod]
    fn read(
        py: Python,
        data: &[u8],
        name: &str,
        format: &str,
        requirements: bool,
    ) -> PyResult<Self> {
        let read = if requirements {
            monatl::Spec::read
        } else {
            monatl::Spec::read_without_requirements
        };
        py.detach(|| read(data, name, format.parse()?))
            .map(Self)
            .map_err(raise)
    }

    #[staticmethod]
    fn empty() -> PyResult<Self> {
        monatl::Spec::from_formulas(&[""; 0])
            .map(Self)
            .map_err(raise)
    }

    fn with_formulas(&self, formulas: Vec<String>) -> PyResult<Self> {
        self.0.with_formulas(&formulas).map(Self).map_err(raise)
    }

    fn with_parameters(&self, py: Python, settings: Vec<(String, Parameter)>) -> PyResult<Self> {
        py.detach(|| self.0.with_parameters(settings))
            .map(Self)
            .map_err(raise)
    }

    fn parameters(&self) -> Vec<(String, Parameter)> {
        let entry = |(name, value)| match value {
            monatl::Parameter::Integer(value) => Some((name, Parameter::Integer(value))),
            monatl::Parameter::Names(names) => Some((name, Parameter::Names(names))),
            monatl::Parameter::Integers(values) => Some((name, Parameter::Integers(values))),
            _ => None,
        };
        self.0.parameters().into_iter().filter_map(entry).collect()
    }

    fn flatten(&self, py: Python) -> PyResult<Self> {
        let spec = self.0.clone();
        finish(py, move |options| spec.flatten(options)).map(Self)
    }

    fn with_information(&self, information: &str) -> PyResult<Self> {
        Ok(Self(
            self.0.with_information(information.parse().map_err(raise)?),
        ))
    }

    fn information(&self) -> String {
        self.0.information().to_string()
    }

    fn sizes(&self) -> Vec<(String, usize)> {
        self.0.sizes()
    }

    fn text(&self) -> String {
        format!("{:?}", self.0)
    }

    fn render(
        &self,
        py: Python,
        format: &str,
        picture: Picture,
    ) -> PyResult<(String, Vec<String>)> {
        let (spec, format) = (self.0.clone(), format.parse().map_err(raise)?);
        let rendered = finish(py, move |options| {
            spec.render_with(format, &drawing(options, picture))
        })?;
        Ok((rendered.text, messages(rendered.warnings)))
    }

    fn save(&self, py: Python, path: PathBuf, picture: Picture) -> PyResult<Vec<String>> {
        let spec = self.0.clone();
        finish(py, move |options| {
            spec.save_with(path, &drawing(options, picture))
        })
        .map(messages)
    }
}

/// The answer as JSON, and its models.
#[pyfunction]
fn solve(
    py: Python,
    command: &str,
    spec: &Spec,
    claim: String,
    options: &Bound<PyDict>,
) -> PyResult<(String, Vec<Spec>)> {
    let call: fn(&monatl::Spec, &str, &Options) -> Result<Answer, monatl::Error> = match command {
        "synth" => |spec, _, options| monatl::synth(spec, options),
        "check" => |spec, _, options| monatl::check(spec, options),
        "sat" => |spec, _, options| monatl::sat(spec, options),
        "implies" => monatl::implies,
        _ => {
            return Err(InputError::new_err(format!(
                "there is no command `{command}`"
            )));
        }
    };
    let spec = spec.0.clone();
    let outcome = wait_for(py, options::read(options)?, move |options| {
        call(&spec, &claim, options)
    })?;
    let answer = outcome
        .unwrap_or_else(|reason| Ok(Answer::unknown(reason)))
        .map_err(raise)?;
    let json = answer.to_json();
    let models = if answer.models.is_empty() {
        answer.model.into_iter().collect()
    } else {
        answer.models
    };
    Ok((json, models.into_iter().map(Spec).collect()))
}

/// The run as JSON, as CSV and as text.
#[pyfunction]
fn simulate(
    py: Python,
    spec: &Spec,
    steps: usize,
    follow: Option<String>,
    options: &Bound<PyDict>,
) -> PyResult<[String; 3]> {
    let (spec, mut simulation) = (spec.0.clone(), monatl::Simulation::default());
    (simulation.steps, simulation.follow) = (steps, follow);
    let outcome = wait_for(py, options::read(options)?, move |options| {
        monatl::simulate(&spec, &simulation, options)
    })?;
    let trace = outcome.map_err(Error::new_err)?.map_err(raise)?;
    Ok([trace.to_json(), trace.to_csv(), trace.to_string()])
}

#[pyfunction]
fn check_options(options: &Bound<PyDict>) -> PyResult<()> {
    options::read(options).map(drop)
}

#[pyfunction]
fn format_of(path: PathBuf) -> PyResult<&'static str> {
    Format::of(path).map(Format::name).map_err(raise)
}

#[pyfunction]
fn families() -> Vec<(&'static str, Vec<&'static str>)> {
    let entry = |family: &generate::Family| {
        (
            family.name,
            family.parameters.iter().map(|(name, _)| *name).collect(),
        )
    };
    generate::FAMILIES.iter().map(entry).collect()
}

#[pyfunction]
fn family(name: &str, parameters: Vec<usize>, seed: u64) -> PyResult<String> {
    generate::family(name, &parameters, seed).map_err(raise)
}

#[pyfunction]
fn formula(counts: [usize; 5], seed: u64) -> PyResult<String> {
    let mut shape = generate::FormulaShape::default();
    [
        shape.depth,
        shape.connectives,
        shape.agents,
        shape.coalitions,
        shape.props,
    ] = counts;
    generate::formula(&shape, seed).map_err(raise)
}

#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| monatl_cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Spec, check_options, families, family, format_of, formula, main, simulate, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
