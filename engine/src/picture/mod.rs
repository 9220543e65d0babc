//! Pictures of a model: DOT, SVG, and a page on which to play it.

mod dot;
mod graph;
mod html;
mod svg;

use crate::check::Subject;
use crate::run::Run;
use crate::{Format, Spec};
use monatl_models::Result;

pub fn draw(run: &Run, model: &Spec, format: Format) -> Result<String> {
    let subject = Subject::new(run, model, true)?;
    let graphs = graph::graphs(&subject);
    match format {
        Format::Dot => Ok(dot::document(&graphs)),
        Format::Svg => Ok(svg::document(&graphs)),
        _ => html::page(run, &subject, &graphs),
    }
}

/// Text as XML or HTML shows it, in content or in an attribute.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
