//! The one error type: bad input with its place, or the reason why a run ended without an answer.

use crate::{Place, Span};
use std::fmt;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in the terms that a caller acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Bad input or usage, or a file that cannot be read or written.
    Input,
    /// The time limit ran out.
    Timeout,
    /// The caller asked to stop.
    Interrupted,
    /// The problem outgrew a size limit, or what a method covers.
    Limit,
    /// One of monatl's checks on itself failed. No verdict is given.
    Internal,
}

/// An error, with its place in the input and a cure where they are known.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    span: Option<Span>,
    place: Option<Place>,
    excerpt: Option<String>,
}

impl Error {
    /// An error in the input.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of_kind(ErrorKind::Input, message)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The cure.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where the cause is.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The line at fault, and under it a line that marks the spot.
    pub fn excerpt(&self) -> Option<&str> {
        self.0.excerpt.as_deref()
    }
}

/// For monatl's own crates.
#[doc(hidden)]
impl Error {
    pub fn of_kind(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            span: None,
            place: None,
            excerpt: None,
        }))
    }

    pub fn at(span: Span, message: impl Into<String>) -> Self {
        let mut error = Self::new(message);
        error.0.span = Some(span);
        error
    }

    pub fn limit(message: impl Into<String>) -> Self {
        Self::of_kind(ErrorKind::Limit, message)
    }

    pub fn internal(message: impl fmt::Display) -> Self {
        Self::of_kind(
            ErrorKind::Internal,
            format!("internal fault, please report it: {message}"),
        )
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// For an error in a piece of the input that was read apart from the rest.
    pub fn moved(mut self, locate: impl FnOnce(Span) -> Span) -> Self {
        self.0.span = self.0.span.map(locate);
        self
    }

    /// Turns the span into a place, with an excerpt, unless an inner call has done so.
    pub fn located(mut self, locate: impl FnOnce(Span) -> (Place, Option<String>)) -> Self {
        if let Some(span) = self.0.span.take() {
            let (place, excerpt) = locate(span);
            (self.0.place, self.0.excerpt) = (Some(place), excerpt);
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.place() {
            write!(f, "{place}: ")?;
        }
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl std::error::Error for Error {}
