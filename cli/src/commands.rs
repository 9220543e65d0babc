//! From parsed arguments to calls of the engine.

use crate::args::{Cli, Command, Common, Generate};
use crate::report::{self, Output};
use crate::supervise::supervise;
use monatl::{Answer, Error, Format, Options, Spec, generate};
use std::path::Path;
use std::time::Instant;

pub fn run(cli: Cli) -> Output {
    let Cli { command, common } = cli;
    let level =
        [log::LevelFilter::Off, log::LevelFilter::Info, log::LevelFilter::Debug][usize::from(common.verbose.min(2))];
    let _ = env_logger::Builder::new().filter_module("monatl", level).format_target(false).try_init();
    let mut options = Options::default();
    options.timeout = common.timeout;
    options.threads = common.threads.map_or(0, usize::from);
    options.seed = common.seed;
    options.solver = common.solver.unwrap_or_default();
    options.without.clone_from(&common.without);
    let session = Session { common: common.clone(), options: options.clone(), start: Instant::now() };
    match supervise(&options, move || session.execute(&command)) {
        Ok(Ok(output)) => output,
        Ok(Err(error)) => Output::error(&error, common.json),
        Err(reason) => Output::answer(&Answer::unknown(reason), &common, String::new()),
    }
}

struct Session {
    common: Common,
    options: Options,
    start: Instant,
}

impl Session {
    fn load(&self, path: &Path) -> Result<Spec, Error> {
        let mut spec = match self.common.from {
            format if path == Path::new("-") => {
                Spec::read(std::io::stdin().lock(), "<stdin>", format.unwrap_or(Format::Toml))?
            }
            Some(format) => Spec::load_as(path, format)?,
            None => Spec::load(path)?,
        };
        if !self.common.formula.is_empty() {
            spec = spec.with_formulas(&self.common.formula)?;
        }
        Ok(self.common.information.into_iter().fold(spec, |spec, information| spec.with_information(information)))
    }

    /// The options, less the time that reading has taken.
    fn options(&self) -> Options {
        let mut options = self.options.clone();
        options.timeout = options.timeout.map(|timeout| timeout.saturating_sub(self.start.elapsed()));
        options
    }

    fn generate(&self, request: &Generate) -> Result<String, Error> {
        if request.family != "formula" {
            let text = generate::family(&request.family, &request.parameters, self.common.seed)?;
            return Ok(self
                .common
                .information
                .map(|setting| format!("information = \"{setting}\"\n\n"))
                .unwrap_or_default()
                + &text);
        } else if !request.parameters.is_empty() {
            return Err(Error::new("a formula's shape is given by options, such as --depth 5"));
        }
        let mut shape = generate::FormulaShape::default();
        shape.depth = request.depth.unwrap_or(shape.depth);
        shape.connectives = request.connectives.unwrap_or(shape.connectives);
        shape.agents = request.agents.unwrap_or(shape.agents);
        shape.coalitions = request.coalitions.unwrap_or(shape.agents);
        shape.props = request.props.unwrap_or(shape.props);
        Ok(generate::formula(&shape, self.common.seed)? + "\n")
    }

    fn execute(&self, command: &Command) -> Result<Output, Error> {
        match command {
            Command::Synth { spec, output } => {
                // A bad extension should not wait for the end of a long search.
                output.as_ref().map(Format::of).transpose()?;
                let spec = self.load(spec)?;
                let answer = monatl::synth(&spec, &self.options())?;
                if let (Some(model), Some(path)) = (&answer.model, output) {
                    model.save(path)?;
                }
                let text = if self.common.json {
                    String::new()
                } else {
                    report::synthesis(&answer, &spec, output.as_deref())?
                };
                Ok(Output::answer(&answer, &self.common, text))
            }
            Command::Generate(request) => Ok(Output::text(self.generate(request)?, self.common.json)),
            Command::Check { model } => {
                let answer = monatl::check(&self.load(model)?, &self.options())?;
                Ok(Output::answer(&answer, &self.common, report::verdicts(&answer)))
            }
        }
    }
}
