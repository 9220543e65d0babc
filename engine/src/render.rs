//! Writing a specification or a model in any format.

use crate::run::Run;
use crate::{Format, Options, Spec, Warning, picture, race, save};
use monatl_languages::ispl;
use monatl_models::document::{to_json, to_toml};
use monatl_models::{Error, ErrorKind, Result};
use std::path::Path;

/// The text of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rendered {
    /// The text.
    pub text: String,
    /// What the format could not hold.
    pub warnings: Vec<Warning>,
}

impl Spec {
    /// The same in format 1, with families spelled out and a named state for each value of the variables.
    /// What that format cannot say, such as a guard on another agent's state, is an error.
    pub fn flatten(&self, options: &Options) -> Result<Self> {
        let (system, run) = (self.native("flattened")?, &Run::new(options)?);
        let is_model = || match self.check_form(run) {
            Err(error) if error.kind() == ErrorKind::Input => Ok(false),
            outcome => outcome.map(|()| true),
        };
        monatl_models::flat::flatten(system, &is_model, &run.stop).map(Self::of)
    }

    /// An error unless this is a well-formed model.
    fn check_form(&self, run: &Run) -> Result<()> {
        race::without_requirements(run, self, |_| Ok(()))
    }

    /// The text of a file. A picture needs a model that [`check`](crate::check()) accepts.
    pub fn render(&self, format: Format) -> Result<String> {
        Ok(self.render_with(format, &Options::default())?.text)
    }

    /// The same under a time limit or an interrupt. An early end is an error here.
    pub fn render_with(&self, format: Format, options: &Options) -> Result<Rendered> {
        let run = &Run::new(options)?;
        let text = match format {
            Format::Dot | Format::Svg | Format::Html | Format::Tex => {
                picture::draw(run, self, format)?
            }
            Format::Atl => {
                return Err(Error::new("an .atl file cannot hold a model")
                    .with_help("write .toml or .json"));
            }
            Format::Toml => to_toml(&self.writable_document()?),
            Format::Json => to_json(&self.writable_document()?),
            Format::Ispl => return self.to_ispl(run),
        };
        Ok(Rendered {
            text,
            warnings: self.notes().collect(),
        })
    }

    /// Writes a file in the format that its extension names. The file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path, &Options::default()).map(drop)
    }

    /// The same under a time limit or an interrupt. Tells what the format could not hold.
    pub fn save_with(&self, path: impl AsRef<Path>, options: &Options) -> Result<Vec<Warning>> {
        let rendered = self.render_with(Format::of(&path)?, options)?;
        save::write(path.as_ref(), &rendered.text)?;
        Ok(rendered.warnings)
    }

    fn notes(&self) -> impl Iterator<Item = Warning> {
        let notes = self.system.notes.iter().cloned();
        notes.map(|note| Warning::noted(note, &self.system))
    }

    /// An ISPL model has none.
    fn writable_document(&self) -> Result<serde_json::Value> {
        if self
            .language
            .as_ref()
            .is_some_and(|language| language.document().is_none())
        {
            self.native("converted")?;
        }
        Ok(self.document())
    }

    fn to_ispl(&self, run: &Run) -> Result<Rendered> {
        let system = self.native("converted")?;
        // Only a well-formed model can be written.
        self.check_form(run)?;
        let export = ispl::export(system)?;
        let omitted = export
            .omitted
            .into_iter()
            .map(|(requirement, lack)| Warning {
                kind: "inexpressible",
                message: format!("`{}` is left out: ISPL has no {lack}", requirement.name),
                place: Some(requirement.place()),
                name: Some(requirement.name),
            });
        let caveats = export.caveats.into_iter().map(|caveat| Warning {
            kind: "mcmas",
            name: None,
            message: caveat.into(),
            place: None,
        });
        Ok(Rendered {
            text: export.text,
            warnings: self.notes().chain(omitted).chain(caveats).collect(),
        })
    }
}
