//! A picture as SVG.

use crate::escaped;
use crate::layout::Point;
use crate::mood::{INK, LINES};
use crate::shapes::{Figure, Font, Picture, Shape};

/// From the middle of a line to its baseline.
const BASELINE: f64 = 4.0;

/// The marker and the styles that shapes refer to.
pub fn definitions() -> String {
    format!(
        "<style>text{{font:12px ui-monospace,Menlo,Consolas,'DejaVu Sans Mono',monospace;fill:{INK};white-space:pre}}\
         .centred{{text-anchor:middle}}.bold{{font-weight:bold}}.title{{font:bold 15px sans-serif}}\
         .note{{font:11px sans-serif;fill:{LINES}}}line{{stroke:{LINES};stroke-width:.8}}\
         .arrow{{fill:none;stroke:{LINES};stroke-width:1.3}}.arrow:hover{{stroke:#c2410c;stroke-width:3}}</style>\n\
         <marker id=\"head\" viewBox=\"0 0 10 10\" refX=\"9.5\" refY=\"5\" markerWidth=\"9\" markerHeight=\"9\" \
         markerUnits=\"userSpaceOnUse\" orient=\"auto-start-reverse\"><path d=\"M0 1L10 5L0 9z\" fill=\"{LINES}\"/></marker>\n"
    )
}

fn element(shape: &Shape, graph: usize) -> String {
    match shape {
        Shape::Box {
            place,
            radius,
            fill,
            outline,
        } => format!(
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{:.1}\" height=\"{:.1}\" rx=\"{radius}\" fill=\"{fill}\" stroke=\"{INK}\" stroke-width=\"{outline}\"/>",
            place.left(),
            place.top(),
            place.size.x,
            place.size.y
        ),
        Shape::Text {
            at,
            text,
            font,
            centred,
        } => {
            let font = match font {
                Font::Plain => "plain",
                Font::Bold => "bold",
                Font::Title => "title",
                Font::Note => "note",
            };
            let (anchor, y) = (if *centred { " centred" } else { "" }, at.y + BASELINE);
            format!(
                "<text class=\"{font}{anchor}\" x=\"{:.1}\" y=\"{y:.1}\">{}</text>",
                at.x,
                escaped(text)
            )
        }
        Shape::Line(from, to) => format!(
            "<line x1=\"{:.1}\" y1=\"{:.1}\" x2=\"{:.1}\" y2=\"{:.1}\"/>",
            from.x, from.y, to.x, to.y
        ),
        Shape::Arrow {
            points,
            both_ways,
            details,
        } => {
            let command = |(at, Point { x, y }): (usize, &Point)| {
                format!("{}{x:.1},{y:.1}", ["M", "C", " "][at.min(2)])
            };
            let path: String = points.iter().enumerate().map(command).collect();
            let tail = if *both_ways {
                " marker-start=\"url(#head)\""
            } else {
                ""
            };
            format!(
                "<path class=\"arrow\" d=\"{path}\"{tail} marker-end=\"url(#head)\"><title>{}</title></path>",
                escaped(details)
            )
        }
        Shape::State { number, shapes } => {
            let inside: String = shapes.iter().map(|shape| element(shape, graph)).collect();
            format!("<g id=\"g{graph}n{number}\" class=\"node\">{inside}</g>")
        }
    }
}

/// The box of state `s` in figure `f` has the id `g{f}n{s}`.
pub fn figures(picture: &Picture) -> String {
    let figure = |(number, figure): (usize, &Figure)| {
        let mut text = format!("<g id=\"figure{number}\">\n");
        for group in &figure.groups {
            let (x, y) = (
                figure.corner.x + group.corner.x,
                figure.corner.y + group.corner.y,
            );
            text += &format!("<g transform=\"translate({x:.0} {y:.0})\">\n");
            text.extend(
                group
                    .shapes
                    .iter()
                    .map(|shape| element(shape, number) + "\n"),
            );
            text += "</g>\n";
        }
        text + "</g>\n"
    };
    picture.figures.iter().enumerate().map(figure).collect()
}

pub fn document(picture: &Picture) -> String {
    let Point {
        x: width,
        y: height,
    } = picture.size;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\">\n\
         {}<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
        definitions(),
        figures(picture)
    )
}
