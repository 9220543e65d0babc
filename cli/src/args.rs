//! The command line's grammar and help.

use clap::{ArgAction, Args, Parser, Subcommand};
use monatl::{Format, Information, Parameter, Solver, Technique};
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  monatl init spec.toml                    write a commented file to start from
  monatl synth spec.toml -o model.toml     find a model
  monatl synth spec.toml --explain         if there is none, say what clashes
  monatl synth spec.toml --set n=8         the same with another parameter
  monatl check model.toml --explain        verify it, with strategies and paths
  monatl draw model.toml -o model.html     draw it, and play it in a browser
  monatl simulate model.toml --csv         run it
  monatl sat --formula '<<1>> G p'         is there a model of any size?

Exit codes: 0 sat or holds, 1 unsat or fails, 2 bad input or usage, 3 unknown.";

/// Turns requirements in ATL into a multi-agent system that meets them, or shows that none exists.
#[derive(Parser)]
#[command(name = "monatl", bin_name = "monatl", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find a model of the specification's sizes, or show that there is none
    #[command(after_help = "Examples:
  monatl synth spec.toml --minimal --non-vacuous -o model.svg
  monatl synth spec.toml --models 3 -o model.toml    (writes model-1.toml to model-3.toml)")]
    Synth {
        /// The specification; - is standard input
        spec: PathBuf,
        #[command(flatten)]
        output: Destination,
        /// On unsat, give a minimal set of requirements and pins that clash
        #[arg(long)]
        explain: bool,
        /// Demand a model in which no requirement holds vacuously
        #[arg(long)]
        non_vacuous: bool,
        /// Find the fewest local states, then the fewest enabled actions
        #[arg(long)]
        minimal: bool,
        /// Give the model as the search found it, with no work spent on making it sensible
        #[arg(long)]
        raw: bool,
        /// Find up to N models that differ in behaviour
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        models: Option<u32>,
    },
    /// Decide each requirement of a model, an ISPL file, a game structure or a rule-based system
    #[command(after_help = "Examples:
  monatl check model.toml --formula 'AG <<Radio>> F pop' --explain
  monatl check model.toml --information imperfect --json")]
    Check {
        /// The model; - is standard input
        model: PathBuf,
        /// Give a strategy, a counter-strategy or a path for each formula
        #[arg(long)]
        explain: bool,
        /// auto (the default), explicit or symbolic
        #[arg(long, value_name = "NAME")]
        checker: Option<monatl::Checker>,
    },
    /// Decide whether formulas or a specification have a model of any size
    #[command(after_help = "Examples:
  monatl sat --formula '<<1>> G p & <<2>> F !p'
  monatl sat requirements.atl --explain

Where no complete procedure applies, the search stops at --max-states and answers unknown.")]
    Sat {
        /// An .atl file or a specification; - is standard input
        #[arg(value_name = "FILE")]
        input: Option<PathBuf>,
        #[command(flatten)]
        question: Question,
    },
    /// Decide whether a formula holds in every model; if not, give a counter-model
    #[command(after_help = "Example:\n  monatl valid '<<1>> X p -> <<1,2>> X p'")]
    Valid {
        /// The formula
        #[arg(value_name = "F")]
        claim: Option<String>,
        #[command(flatten)]
        question: Question,
    },
    /// Decide whether every model of a specification meets a formula; if not, give a counter-model
    #[command(after_help = "Example:\n  monatl implies examples/driver.toml 'EF relaxing'")]
    Implies {
        /// An .atl file or a specification; - is standard input
        spec: PathBuf,
        /// The formula
        #[arg(value_name = "F")]
        claim: String,
        #[command(flatten)]
        question: Question,
    },
    /// Draw a stored model, as SVG unless -o or --to says otherwise
    #[command(
        after_help = "Examples:\n  monatl draw model.toml -o model.html\n  monatl draw model.toml --agent Pupil -o pupil.tex\n  monatl draw model.toml --to dot"
    )]
    Draw {
        #[command(flatten)]
        request: Conversion,
        /// Draw only this agent
        #[arg(long, value_name = "NAME")]
        agent: Option<String>,
        /// Draw the local states and steps that never occur too
        #[arg(long)]
        unreachable: bool,
    },
    /// Print a seeded run of a model: random, or with a coalition following its strategy
    #[command(after_help = "Examples:
  monatl simulate model.toml --steps 50 --seed 3 -o run.csv
  monatl simulate model.toml --follow can_cheer
  monatl simulate model.toml --formula '<<Tutor>> F Pupil.joy = high' --follow 1")]
    Simulate(Simulate),
    /// Write a file in another format: TOML, JSON, or a model as ISPL for MCMAS
    #[command(
        after_help = "Examples:\n  monatl convert model.toml -o model.ispl\n  monatl convert spec.toml --to json\n  monatl convert model.toml --flat -o flat.toml"
    )]
    Convert {
        #[command(flatten)]
        request: Conversion,
        /// Spell out families and list the values of variables as states, in format 1
        #[arg(long)]
        flat: bool,
    },
    /// Write a commented specification to start from
    Init {
        /// The new file; - is standard output
        #[arg(default_value = "spec.toml")]
        file: PathBuf,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(monatl completions bash)")]
    Completions { shell: clap_complete::Shell },
    /// Print a seeded random formula, or a specification of a scalable family
    #[command(after_help = families())]
    Generate(Generate),
}

#[derive(Args)]
pub struct Destination {
    /// Write the model to this file: .toml, .json, .ispl, .dot, .svg, .tex or .html
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

#[derive(Args)]
pub struct Question {
    #[command(flatten)]
    pub output: Destination,
    /// Agents to add to those that the input names
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub agents: Vec<String>,
    /// If there is no model, give a minimal set of requirements and pins that are to blame
    #[arg(long)]
    pub explain: bool,
    /// Where no complete procedure applies, the most states to try for each agent [default: 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub max_states: Option<u16>,
}

#[derive(Args)]
pub struct Conversion {
    /// The model; - is standard input
    pub model: PathBuf,
    /// The file to write, as with -o
    #[arg(value_name = "FILE", conflicts_with_all = ["file", "to"])]
    pub target: Option<PathBuf>,
    #[command(flatten)]
    pub output: Destination,
    /// Print this format to standard output
    #[arg(long, value_name = "FORMAT", conflicts_with = "file")]
    pub to: Option<Format>,
}

#[derive(Args)]
pub struct Simulate {
    /// The model; - is standard input
    pub model: PathBuf,
    /// How many steps to take [default: 20]
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// The first coalition in this requirement follows a winning strategy wherever it has one
    #[arg(long, value_name = "REQUIREMENT")]
    pub follow: Option<String>,
    /// Print CSV
    #[arg(long, conflicts_with_all = ["json", "file"])]
    pub csv: bool,
    /// Write the run to this file: .csv, .json, or else text
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

#[derive(Args)]
pub struct Generate {
    /// `formula`, or one of the families below
    pub family: String,
    /// The family's parameters
    pub parameters: Vec<usize>,
    /// For a formula: how many coalition operators are nested [default: 3]
    #[arg(long, value_name = "N", conflicts_with = "parameters")]
    pub depth: Option<usize>,
    /// For a formula: how many & and | it has [default: 4]
    #[arg(long, value_name = "N", conflicts_with = "parameters")]
    pub connectives: Option<usize>,
    /// For a formula: how many agents there are [default: 2]
    #[arg(long, value_name = "N", conflicts_with = "parameters")]
    pub agents: Option<usize>,
    /// For a formula: how many different coalitions it draws from [default: one for each agent]
    #[arg(long, value_name = "N", conflicts_with = "parameters")]
    pub coalitions: Option<usize>,
    /// For a formula: how many propositions each agent has [default: 1]
    #[arg(long, value_name = "N", conflicts_with = "parameters")]
    pub props: Option<usize>,
}

fn families() -> String {
    let line = |family: &monatl::generate::Family| {
        let parameters: Vec<_> = family
            .parameters
            .iter()
            .map(|(name, _)| name.to_uppercase())
            .collect();
        format!(
            "  {} {}\n      {}\n",
            family.name,
            parameters.join(" "),
            family.about
        )
    };
    let lines: String = monatl::generate::FAMILIES.iter().map(line).collect();
    format!(
        "Families:\n{lines}\nExamples:\n  monatl generate tour 6 5 | monatl synth -\n  monatl generate formula --depth 9 --seed 4"
    )
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Use this formula instead of the file's requirements; may be repeated
    #[arg(long, global = true, value_name = "F")]
    pub formula: Vec<String>,
    /// Give one of the file's parameters another value: an integer, or names with commas; may be repeated
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, Parameter)>,
    /// perfect, imperfect or subjective; overrides the file
    #[arg(long, global = true, value_name = "SETTING")]
    pub information: Option<Information>,
    /// The input's format, if its extension does not give it
    #[arg(long, global = true, value_name = "FORMAT")]
    pub from: Option<Format>,
    /// Print one JSON object, errors included
    #[arg(long, global = true)]
    pub json: bool,
    /// Answer `unknown` after this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Threads to search with [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Vary the search; with one thread, the same seed gives the same output
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// auto (the default), cadical, batsat, varisat or splr
    #[arg(long, global = true, value_name = "NAME")]
    pub solver: Option<Solver>,
    /// Switch off search techniques, to measure them: clauses, symmetry, counting, small-first,
    /// restrictions, cuts, propagation, tableau, annealing, delays, game, lemmas, replays, growth
    #[arg(
        long,
        global = true,
        value_name = "LIST",
        value_delimiter = ',',
        hide_short_help = true
    )]
    pub without: Vec<Technique>,
    /// Print the search's effort to standard error
    #[arg(long, global = true)]
    pub stats: bool,
    /// Log to standard error; repeat for more
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
}

fn setting(text: &str) -> Result<(String, Parameter), &'static str> {
    let (name, value) = text
        .split_once('=')
        .ok_or("expected NAME=VALUE, such as n=8")?;
    Ok((name.trim().to_owned(), value.into()))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds: f64 = text
        .parse()
        .ok()
        .filter(|&seconds| seconds >= 0.0)
        .ok_or("expected a number of seconds, such as 2.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
