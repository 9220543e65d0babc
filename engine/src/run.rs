//! One run of a command: its deadline, its solver and its running totals.

use crate::answer::add_time;
use crate::tuning::Tuning;
use crate::{Answer, Diagnosis, Options, Solver, Stats, Technique, Verdict, solver};
use monatl_models::game::Game;
use monatl_models::system::Information;
use monatl_models::{Error, ErrorKind, Result, Stop};
use monatl_theory::explicit::Checker;
use monatl_theory::sat::Sat;
use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

#[derive(Clone)]
pub struct Run<'a> {
    pub options: &'a Options,
    pub stop: Stop,
    /// 0 is all cores.
    threads: usize,
    /// Of all searches so far.
    effort: Arc<AtomicU64>,
    stats: Arc<Mutex<Stats>>,
    /// The phase that it is in, if any. What one phase does by way of another counts as its own.
    phase: Option<&'static str>,
    /// Of the last search that ended early.
    diagnosis: Arc<Mutex<Option<Diagnosis>>>,
}

impl<'a> Run<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        if options.solver == Solver::Cadical && !cfg!(feature = "cadical") {
            return Err(Error::new("this monatl was built without CaDiCaL")
                .with_help("use the solver auto, batsat, varisat or splr"));
        }
        // With these CaDiCaL ends the process as soon as there are two solvers.
        let mut traces = ["CADICAL_LIDRUP_TRACE", "CADICALLIDRUPTRACE"].into_iter();
        if matches!(options.solver, Solver::Auto | Solver::Cadical)
            && let Some(name) = traces.find(|name| std::env::var_os(name).is_some())
        {
            return Err(
                Error::new(format!("monatl cannot run CaDiCaL while {name} is set"))
                    .with_help("unset it"),
            );
        }
        let deadline = options
            .timeout
            .and_then(|timeout| Instant::now().checked_add(timeout));
        Ok(Self {
            options,
            stop: Stop::at(deadline).or(options.interrupt.0.clone()),
            threads: options.threads,
            effort: Arc::default(),
            stats: Arc::default(),
            phase: None,
            diagnosis: Arc::default(),
        })
    }

    /// Runs a command, and turns an early end into `unknown`.
    pub fn answer(
        options: &'a Options,
        command: impl FnOnce(&Run) -> Result<Answer>,
    ) -> Result<Answer> {
        let (start, run) = (Instant::now(), Self::new(options)?);
        let mut answer = match run.stop.check().and_then(|()| command(&run)) {
            Err(error) if error.kind() != ErrorKind::Input => Answer {
                diagnosis: run.diagnosis.lock().ok().and_then(|mut last| last.take()),
                ..Answer::unknown(&error.to_string())
            },
            other => other?,
        };
        run.count(|stats| answer.stats = stats.clone());
        answer.stats.seconds = start.elapsed().as_secs_f64();
        // Under `sat`, a search answers for one size alone.
        answer
            .stats
            .answered_by
            .take_if(|_| answer.verdict == Verdict::Unknown);
        answer
            .stats
            .searches
            .sort_by(|one, other| other.1.total_cmp(&one.1));
        Ok(answer)
    }

    /// Does some work, and counts its time under a name.
    pub fn phase<T>(&self, name: &'static str, work: impl FnOnce(&Run) -> T) -> T {
        if self.phase.is_some() {
            return work(self);
        }
        let start = Instant::now();
        self.count(|stats| add_time(&mut stats.phases, name, 0.0));
        let result = work(&Run {
            phase: Some(name),
            ..self.clone()
        });
        let seconds = start.elapsed().as_secs_f64();
        log::info!("{name} took {seconds:.3} s");
        self.count(|stats| add_time(&mut stats.phases, name, seconds));
        result
    }

    /// Whether its searches are for the verdict, and not for a better model or an explanation.
    fn is_deciding(&self) -> bool {
        matches!(self.phase, Some("counting" | "searching"))
    }

    /// Does a part of one search, and counts its time.
    pub fn search<T>(&self, name: &dyn Display, work: impl FnOnce() -> T) -> T {
        let (start, result) = (Instant::now(), work());
        if self.is_deciding() {
            let (name, seconds) = (name.to_string(), start.elapsed().as_secs_f64());
            self.count(|stats| add_time(&mut stats.searches, name, seconds));
        }
        result
    }

    /// Notes what has found a model, or has ruled out every one.
    pub fn answered_by(&self, name: &dyn Display) {
        log::info!("answered by {name}");
        if self.is_deciding() {
            self.count(|stats| stats.answered_by = Some(name.to_string()));
        }
    }

    /// For work that only adds to an answer: `Err` is why it ended early.
    pub fn optional<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Result<T, String>> {
        match work() {
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Internal) => {
                Err(error)
            }
            outcome => Ok(outcome.map_err(|error| error.to_string())),
        }
    }

    /// The same run with one part in `parts` of the time that is left.
    pub fn with_share_of_time(&self, parts: u32) -> Self {
        self.with_stop(self.stop.share(parts))
    }

    pub fn with_stop(&self, stop: Stop) -> Self {
        Self {
            stop,
            ..self.clone()
        }
    }

    /// The same run on one thread.
    pub fn alone(&self) -> Self {
        Self {
            threads: 1,
            ..self.clone()
        }
    }

    /// In units of about one propagation.
    pub fn effort(&self) -> u64 {
        self.effort.load(Ordering::Relaxed)
    }

    pub fn spend(&self, effort: u64) {
        self.effort.fetch_add(effort, Ordering::Relaxed);
    }

    pub fn tuning(&self) -> &Tuning {
        &self.options.tuning
    }

    pub fn uses(&self, technique: Technique) -> bool {
        !self.options.without.contains(&technique)
    }

    pub fn threads(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        }
    }

    pub fn count(&self, update: impl FnOnce(&mut Stats)) {
        update(
            &mut self
                .stats
                .lock()
                .unwrap_or_else(std::sync::PoisonError::into_inner),
        );
    }

    pub fn diagnose(&self, diagnosis: Diagnosis) {
        if let Ok(mut last) = self.diagnosis.lock() {
            *last = Some(diagnosis);
        }
    }

    pub fn progress(&self, message: impl FnOnce() -> String) {
        if let Some(progress) = &self.options.progress {
            progress.set(message());
        }
    }

    pub fn new_sat(&self) -> Box<dyn Sat> {
        solver::plain(self.options.solver, &self.stop)
    }

    pub fn with_checker<T>(
        &self,
        game: &Game,
        information: Information,
        work: impl FnOnce(&Checker) -> T,
    ) -> T {
        work(&Checker::new(
            game,
            information,
            &|| self.new_sat(),
            &self.stop,
        ))
    }
}
