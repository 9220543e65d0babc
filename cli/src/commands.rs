//! From parsed arguments to calls of the engine.

use crate::args::{Cli, Command, Common, Conversion, Destination, Generate, Question, Simulate};
use crate::output::Output;
use crate::report;
use crate::terminal::wait_for;
use clap::CommandFactory;
use monatl::{Answer, Error, ErrorKind, Format, Options, Simulation, Spec, generate};
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

pub fn run(cli: Cli) -> Output {
    let Cli { command, common } = cli;
    let level = [
        log::LevelFilter::Off,
        log::LevelFilter::Info,
        log::LevelFilter::Debug,
    ][usize::from(common.verbose.min(2))];
    let _ = env_logger::Builder::new()
        .filter_module("monatl", level)
        .format_target(false)
        .try_init();
    let mut options = Options::default();
    options.timeout = common.timeout;
    options.threads = common.threads.map_or(0, usize::from);
    options.seed = common.seed;
    options.solver = common.solver.unwrap_or_default();
    options.without.clone_from(&common.without);
    let watched = std::io::stderr().is_terminal() && common.verbose == 0;
    options.progress = watched.then(Default::default);
    Output::answer(&Answer::unknown("out of memory"), &common, String::new())
        .print_if_memory_runs_out();
    let session = Session {
        common: common.clone(),
        options: options.clone(),
        start: Instant::now(),
    };
    match wait_for(&options, move || session.execute(&command)) {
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
    fn read(&self, stream: impl std::io::Read, name: &str, format: Format) -> Result<Spec, Error> {
        if self.common.formula.is_empty() {
            Spec::read(stream, name, format)
        } else {
            Spec::read_without_requirements(stream, name, format)
        }
    }

    fn load(&self, path: &Path) -> Result<Spec, Error> {
        let mut spec = match self.common.from {
            format if path == Path::new("-") => self.read(
                std::io::stdin().lock(),
                "<stdin>",
                format.unwrap_or(Format::Toml),
            )?,
            format => {
                let format = format.map_or_else(|| Format::of(path), Ok)?;
                match std::fs::File::open(path) {
                    Ok(file) => self.read(file, &path.display().to_string(), format)?,
                    // This has the words for a file that cannot be read.
                    Err(_) => Spec::load_as(path, format)?,
                }
            }
        };
        spec = spec.with_parameters(self.common.set.iter().cloned())?;
        if !self.common.formula.is_empty() {
            spec = spec.with_formulas(&self.common.formula)?;
        }
        Ok(self.informed(spec))
    }

    fn informed(&self, spec: Spec) -> Spec {
        self.common
            .information
            .into_iter()
            .fold(spec, |spec, information| spec.with_information(information))
    }

    /// The options, less the time that reading has taken.
    fn options(&self) -> Options {
        let mut options = self.options.clone();
        options.timeout = options
            .timeout
            .map(|timeout| timeout.saturating_sub(self.start.elapsed()));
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
            return Err(Error::new(
                "a formula's shape is given by options, such as --depth 5",
            ));
        }
        let mut shape = generate::FormulaShape::default();
        shape.depth = request.depth.unwrap_or(shape.depth);
        shape.connectives = request.connectives.unwrap_or(shape.connectives);
        shape.agents = request.agents.unwrap_or(shape.agents);
        shape.coalitions = request.coalitions.unwrap_or(shape.agents);
        shape.props = request.props.unwrap_or(shape.props);
        Ok(generate::formula(&shape, self.common.seed)? + "\n")
    }

    /// Runs a command that may give models, and writes them.
    fn find(
        &self,
        output: &Destination,
        search: impl FnOnce() -> Result<(Answer, Spec), Error>,
    ) -> Result<Output, Error> {
        // A bad extension should not wait for the end of a long search.
        output.file.as_ref().map(Format::of).transpose()?;
        let (mut answer, spec) = search()?;
        let numbered = |file: &PathBuf, number: usize| {
            let [stem, extension] =
                [file.file_stem(), file.extension()].map(|part| part.unwrap_or_default().display());
            if answer.models.is_empty() {
                file.clone()
            } else {
                file.with_file_name(format!("{stem}-{number}.{extension}"))
            }
        };
        let (mut files, mut lost) = (Vec::new(), Vec::new());
        for (model, file) in report::models(&answer)
            .iter()
            .zip(output.file.iter().cycle())
        {
            files.push(numbered(file, files.len() + 1));
            lost = model.save_with(&files[files.len() - 1], &Options::default())?;
        }
        answer.warnings.extend(lost);
        let text = if self.common.json {
            String::new()
        } else {
            report::search(&answer, &spec, &files)?
        };
        Ok(Output::answer(&answer, &self.common, text))
    }

    /// Satisfiability, or with a `claim`, implication.
    fn ask(
        &self,
        question: &Question,
        file: Option<&Path>,
        claim: Option<&str>,
    ) -> Result<Output, Error> {
        self.find(&question.output, || {
            let spec = match file {
                Some(file) => self.load(file)?,
                None => {
                    let formulas = if claim.is_some() {
                        &[]
                    } else {
                        &self.common.formula[..]
                    };
                    self.informed(
                        Spec::from_formulas(formulas)?
                            .with_parameters(self.common.set.iter().cloned())?,
                    )
                }
            };
            let mut options = self.options();
            (options.explain, options.max_states) =
                (question.explain, question.max_states.map(usize::from));
            options.agents.clone_from(&question.agents);
            let answer = claim.map_or_else(
                || monatl::sat(&spec, &options),
                |claim| monatl::implies(&spec, claim, &options),
            )?;
            Ok((answer, spec))
        })
    }

    fn converted(
        &self,
        request: &Conversion,
        model: &Spec,
        default: Format,
        options: &Options,
    ) -> Result<Output, Error> {
        let (text, warnings) = match request.output.file.as_ref().or(request.target.as_ref()) {
            Some(file) => (
                format!("wrote {}\n", file.display()),
                model.save_with(file, options)?,
            ),
            None => {
                let rendered = model.render_with(request.to.unwrap_or(default), options)?;
                (rendered.text, rendered.warnings)
            }
        };
        Ok(Output::text(text, &warnings, self.common.json))
    }

    fn convert(&self, request: &Conversion, flat: bool) -> Result<Output, Error> {
        let model = self.load(&request.model)?;
        if flat {
            self.converted(
                request,
                &model.flatten(&self.options())?,
                Format::Toml,
                &self.options(),
            )
        } else {
            self.converted(request, &model, Format::Ispl, &self.options())
        }
    }

    fn simulate(&self, request: &Simulate) -> Result<Output, Error> {
        let mut simulation = Simulation::default();
        simulation.steps = request.steps.unwrap_or(simulation.steps);
        simulation.follow.clone_from(&request.follow);
        let trace = monatl::simulate(&self.load(&request.model)?, &simulation, &self.options())?;
        let text = match &request.file {
            Some(file) => trace
                .save(file)
                .map(|()| format!("wrote {}\n", file.display()))?,
            None if self.common.json => {
                return Ok(Output::text(trace.to_json() + "\n", &[], false));
            }
            None if request.csv => trace.to_csv(),
            None => trace.to_string(),
        };
        Ok(Output::text(text, &[], self.common.json))
    }

    /// For a command whose own result has no `unknown`.
    fn or_unknown(&self, outcome: Result<Output, Error>) -> Result<Output, Error> {
        match outcome {
            Err(error) if error.kind() != ErrorKind::Input => Ok(Output::answer(
                &Answer::unknown(error.message()),
                &self.common,
                String::new(),
            )),
            outcome => outcome,
        }
    }

    fn execute(&self, command: &Command) -> Result<Output, Error> {
        let text = |text| Ok(Output::text(text, &[], self.common.json));
        match command {
            &Command::Synth {
                ref spec,
                ref output,
                explain,
                non_vacuous,
                minimal,
                raw,
                models,
            } => self.find(output, || {
                let spec = self.load(spec)?;
                let mut options = self.options();
                (options.explain, options.non_vacuous, options.minimal) =
                    (explain, non_vacuous, minimal);
                options.raw = raw;
                options.models = models.map(|models| models as usize);
                Ok((monatl::synth(&spec, &options)?, spec))
            }),
            Command::Check {
                model,
                explain,
                checker,
            } => {
                let model = self.load(model)?;
                let mut options = self.options();
                (options.explain, options.checker) = (*explain, checker.unwrap_or_default());
                let answer = monatl::check(&model, &options)?;
                Ok(Output::answer(
                    &answer,
                    &self.common,
                    report::verdicts(&answer),
                ))
            }
            Command::Sat { input: None, .. } if self.common.formula.is_empty() => {
                Err(Error::new("give a file or --formula"))
            }
            Command::Sat { input, question } => self.ask(question, input.as_deref(), None),
            Command::Implies {
                spec,
                claim,
                question,
            } => self.ask(question, Some(spec), Some(claim)),
            Command::Valid { claim, question } => match &[claim.as_slice(), &self.common.formula]
                .concat()[..]
            {
                [claim] => self.ask(question, None, Some(claim)),
                _ => Err(Error::new("give one formula").with_help("as in: monatl valid 'p | !p'")),
            },
            Command::Draw {
                request,
                agent,
                unreachable,
            } => {
                let (model, mut options) = (self.load(&request.model)?, self.options());
                (options.agent, options.unreachable) = (agent.clone(), *unreachable);
                self.or_unknown(self.converted(request, &model, Format::Svg, &options))
            }
            Command::Convert { request, flat } => self.or_unknown(self.convert(request, *flat)),
            Command::Simulate(request) => self.or_unknown(self.simulate(request)),
            Command::Init { file } => text(init(file)?),
            Command::Generate(request) => text(self.generate(request)?),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Cli::command(), "monatl", &mut script);
                text(String::from_utf8_lossy(&script).into_owned())
            }
        }
    }
}

/// Never replaces a file.
fn init(file: &Path) -> Result<String, Error> {
    let name = file.display().to_string();
    if name == "-" {
        return Ok(monatl::STARTER.to_owned());
    } else if Format::of(file)? != Format::Toml {
        return Err(Error::new(format!(
            "{name} must end in .toml, the only format that has comments"
        )));
    }
    let failed = |error: std::io::Error| Error::new(format!("cannot write {name}: {error}"));
    let mut created = std::fs::File::create_new(file).map_err(failed)?;
    created
        .write_all(monatl::STARTER.as_bytes())
        .inspect_err(|_| drop(std::fs::remove_file(file)))
        .map_err(failed)?;
    Ok(format!("wrote {name}; next, run: monatl synth {name}\n"))
}
