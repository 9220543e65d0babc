//! Inputs and models as the API shows them: reading and adjusting.

use crate::options::keywords;
use crate::{Warning, misreadings};
use monatl_languages::{Language, ispl};
use monatl_models::document::{Value, to_toml};
use monatl_models::formula::{Formula, Requirement};
use monatl_models::system::{Information, Parameter, System};
use monatl_models::{Error, Result, Source, Span, Stop, limits};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A specification or a model.
    Toml,
    /// The same as JSON.
    Json,
    /// A list of formulas, all required.
    Atl,
    /// A model for MCMAS.
    Ispl,
    /// A picture of a model for Graphviz; written only.
    Dot,
    /// A picture of a model; written only.
    Svg,
    /// A page on which to explore and play a model; written only.
    Html,
    /// A picture of a model in TikZ, as a LaTeX document; written only.
    Tex,
}

keywords!(Format, "format", "toml" => Toml, "json" => Json, "atl" => Atl, "ispl" => Ispl, "dot" => Dot, "svg" => Svg, "html" => Html, "tex" => Tex);

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        path.extension()
            .and_then(|extension| extension.to_str()?.parse().ok())
            .ok_or_else(|| {
                let known: Vec<_> = Self::ALL
                    .iter()
                    .map(|format| format!(".{}", format.name()))
                    .collect();
                Error::new(format!(
                    "the extension of {} names no format",
                    path.display()
                ))
                .with_help(format!("use one of {}", known.join(", ")))
            })
    }
}

/// A specification. A model is one with nothing left open. Cloning is cheap.
#[derive(Clone)]
pub struct Spec {
    /// For another language this has no agents, only the requirements and the information setting.
    pub(crate) system: Arc<System>,
    pub(crate) language: Option<Arc<dyn Language>>,
    /// The formulas that replace the file's requirements, which a change of parameters must read again.
    formulas: Option<Arc<[String]>>,
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        let text = |spec: &Self| {
            let language = spec.language.as_ref()?;
            Some(language.document().map_or_else(
                || spec.system.source.text.as_str().into(),
                |_| spec.document(),
            ))
        };
        self.system == other.system && text(self) == text(other)
    }
}

impl std::fmt::Debug for Spec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.language.as_ref().map_or_else(
            || to_toml(&self.document()),
            |_| self.system.source.text.clone(),
        ))
    }
}

impl Spec {
    pub(crate) fn of(system: System) -> Self {
        Self {
            system: Arc::new(system),
            language: None,
            formulas: None,
        }
    }

    pub(crate) fn misreadings(&self) -> Vec<Warning> {
        misreadings::of(
            &self.system,
            self.system.require.iter().chain(&self.system.prefer),
        )
    }

    /// The system, for what only the native format supports.
    pub(crate) fn native(&self, work: &str) -> Result<&Arc<System>> {
        let Some(language) = &self.language else {
            return Ok(&self.system);
        };
        let message = format!(
            "{} can be checked and drawn, but not {work}",
            language.name()
        );
        Err(self.system.error_at(Span::default(), message))
    }

    /// Reads a file in the format that its extension names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_as(&path, Format::of(&path)?)
    }

    /// Reads a file in a given format.
    pub fn load_as(path: impl AsRef<Path>, format: Format) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let file = std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?;
        Self::read(file, &name, format)
    }

    /// Reads UTF-8 or UTF-16 from a stream. `name` stands for it in errors.
    pub fn read(stream: impl Read, name: &str, format: Format) -> Result<Self> {
        Self::of_source(&decoded(stream, name, format)?, format, true)
    }

    /// The same without the input's requirements, which need not be readable. Give others by
    /// [`with_formulas`](Self::with_formulas).
    pub fn read_without_requirements(
        stream: impl Read,
        name: &str,
        format: Format,
    ) -> Result<Self> {
        Self::of_source(&decoded(stream, name, format)?, format, false)
    }

    fn of_source(source: &Arc<Source>, format: Format, with_requirements: bool) -> Result<Self> {
        let document = match format {
            Format::Toml => Value::from_toml(source),
            Format::Json => Value::from_json(source),
            Format::Ispl => {
                let (model, system) = ispl::Model::read(source, with_requirements)?;
                return Ok(Self {
                    system: Arc::new(system),
                    language: Some(Arc::new(model)),
                    formulas: None,
                });
            }
            Format::Atl if !with_requirements => return Ok(Self::of(System::default())),
            Format::Atl => return System::read_list(source).map(Self::of),
            _ => Err(Error::new(format!(
                "cannot read {}: a picture is not an input",
                source.name
            ))),
        };
        let mut document = document.map_err(|error| error.within(source))?;
        if !with_requirements {
            document.clear("require");
        }
        if let Some((language, system)) =
            monatl_languages::read(&document, source).map_err(|error| error.within(source))?
        {
            return Ok(Self {
                system: Arc::new(system),
                language: Some(language),
                formulas: None,
            });
        }
        System::read(&document, source, &Stop::default()).map(Self::of)
    }

    /// Reads a text.
    pub fn parse(text: &str, format: Format) -> Result<Self> {
        Self::read(text.as_bytes(), "<text>", format)
    }

    /// Formulas with no declarations, for [`sat`](crate::sat()).
    pub fn from_formulas(formulas: &[impl AsRef<str>]) -> Result<Self> {
        Self::of(System::default()).with_formulas(formulas)
    }

    /// The same with these formulas as its requirements, named by position from `"1"`.
    pub fn with_formulas(&self, formulas: &[impl AsRef<str>]) -> Result<Self> {
        let mut system = System {
            require: Vec::new(),
            ..(*self.system).clone()
        };
        for (position, text) in (1..).zip(formulas) {
            let (name, origin, text) = (
                position.to_string(),
                format!("<formula {position}>"),
                text.as_ref(),
            );
            system.require.push(match &self.language {
                Some(language) => language.requirement(&name, &origin, text)?,
                None => self.system.requirement(&name, &origin, text)?,
            });
        }
        Ok(Self {
            system: Arc::new(system),
            formulas: Some(
                formulas
                    .iter()
                    .map(|text| text.as_ref().to_owned())
                    .collect(),
            ),
            ..self.clone()
        })
    }

    /// The same with other values for some entries of `[params]`.
    ///
    /// ```
    /// use monatl::{Format, Spec};
    ///
    /// let text = "params = { n = 2 }\n[agents.'P{i}']\nfor = 'i in 1..n'\nstates = 2\nactions = 2";
    /// let spec = Spec::parse(text, Format::Toml)?.with_parameters([("n", 5)])?;
    /// assert_eq!(spec.sizes().len(), 5);
    /// # Ok::<(), monatl::Error>(())
    /// ```
    pub fn with_parameters(
        &self,
        settings: impl IntoIterator<Item = (impl Into<String>, impl Into<Parameter>)>,
    ) -> Result<Self> {
        let settings: Vec<(String, Parameter)> = settings
            .into_iter()
            .map(|(name, value)| (name.into(), value.into()))
            .collect();
        if settings.is_empty() {
            return Ok(self.clone());
        }
        let system = self.system.with_parameters(&settings, &Stop::default())?;
        let spec = Self {
            system: Arc::new(system),
            ..self.clone()
        };
        self.formulas
            .as_ref()
            .map_or(Ok(spec.clone()), |formulas| spec.with_formulas(formulas))
    }

    /// The same with other requirements and preferences.
    pub(crate) fn with_lines(&self, require: Vec<Requirement>, prefer: Vec<Requirement>) -> Self {
        Self {
            system: Arc::new(System {
                require,
                prefer,
                ..(*self.system).clone()
            }),
            ..self.clone()
        }
    }

    /// The same without the formulas that speak of the past, so that its game has the model's own states.
    pub(crate) fn without_past(&self) -> Self {
        if !self.system.formulas().any(Formula::has_past) {
            return self.clone();
        }
        let present = |lines: &[Requirement]| {
            lines
                .iter()
                .filter(|line| !line.formula.has_past())
                .cloned()
                .collect()
        };
        self.with_lines(present(&self.system.require), present(&self.system.prefer))
    }

    /// Each entry of `[params]`, and each unknown that is settled, with the value in force.
    pub fn parameters(&self) -> Vec<(String, Parameter)> {
        self.system.parameters()
    }

    /// The same under another information setting.
    #[must_use]
    pub fn with_information(&self, information: Information) -> Self {
        Self {
            system: Arc::new(System {
                information,
                ..(*self.system).clone()
            }),
            ..self.clone()
        }
    }

    /// The information setting.
    pub fn information(&self) -> Information {
        self.system.information
    }

    /// Each agent's name and number of control states, in order.
    pub fn sizes(&self) -> Vec<(String, usize)> {
        self.system
            .agents
            .iter()
            .map(|agent| (agent.name.text.clone(), agent.states.len()))
            .collect()
    }

    pub(crate) fn document(&self) -> serde_json::Value {
        let own = self.system.to_document();
        let Some(mut document) = self
            .language
            .as_ref()
            .and_then(|language| language.document())
        else {
            return own;
        };
        ["format", "information", "require"]
            .into_iter()
            .for_each(|key| document[key] = own[key].clone());
        document
    }
}

fn decoded(stream: impl Read, name: &str, format: Format) -> Result<Arc<Source>> {
    let mut bytes = Vec::new();
    stream
        .take(limits::FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(name, &error))?;
    let comment = match format {
        Format::Ispl => "--",
        Format::Json => "//",
        _ => "#",
    };
    Source::decode(name, &bytes, comment).map(Arc::new)
}

fn unreadable(name: &str, error: &std::io::Error) -> Error {
    Error::at(Span::default(), format!("cannot read the file: {error}"))
        .within(&Source::new(name, ""))
}
