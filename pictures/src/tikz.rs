//! A picture as a LaTeX document with TikZ. It compiles alone, or within a paper that loads `standalone`.

use crate::layout::Point;
use crate::mood::{Colour, INK, LINES};
use crate::shapes::{Font, Picture, Shape};
use std::collections::BTreeSet;

/// Points for one pixel, at which 9 pt typewriter type takes the room that the layout gives it.
const SCALE: f64 = 0.66;
/// TeX cannot work with lengths above 16383 pt, so a larger picture is drawn smaller.
const MOST_POINTS: f64 = 12_000.0;

fn colour(Colour([red, green, blue]): Colour) -> String {
    format!("{{rgb,255:red,{red};green,{green};blue,{blue}}}")
}

/// No character is left that TeX would act on or join into a ligature.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' | '{' | '}' | '$' | '&' | '#' | '^' | '_' | '%' | '~' | '"' | '`' => {
            format!("\\symbol{{{}}}", u32::from(c))
        }
        '-' | '<' | '>' | ',' | '\'' => format!("{c}\\kern0pt{{}}"),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

struct Writer {
    scale: f64,
    /// Of the present group.
    corner: Point,
    body: String,
}

impl Writer {
    fn at(&self, point: Point) -> String {
        let (x, y) = (self.corner.x + point.x, self.corner.y + point.y);
        format!("({:.1},{:.1})", x * self.scale, -y * self.scale)
    }

    fn write(&mut self, shape: &Shape) {
        let command = match shape {
            Shape::Box {
                place,
                radius,
                fill,
                outline,
            } => {
                let corners = [(place.left(), place.top()), (place.right(), place.bottom())]
                    .map(|(x, y)| self.at(Point { x, y }));
                let draw = if *outline > 0.0 {
                    format!(",draw=ink,line width={:.2}pt", outline * self.scale)
                } else {
                    String::new()
                };
                let radius = radius * self.scale;
                format!(
                    "\\path[fill={},rounded corners={radius:.1}pt{draw}] {} rectangle {};",
                    colour(*fill),
                    corners[0],
                    corners[1]
                )
            }
            Shape::Text {
                at,
                text,
                font,
                centred,
            } => {
                let style = match font {
                    Font::Plain => "plain",
                    Font::Bold => "strong",
                    Font::Title => "title",
                    Font::Note => "note",
                };
                let anchor = if *centred { "mid" } else { "mid west" };
                format!(
                    "\\node[{style},anchor={anchor}] at {} {{{}}};",
                    self.at(*at),
                    escaped(text)
                )
            }
            Shape::Line(from, to) => {
                format!("\\draw[lines] {} -- {};", self.at(*from), self.at(*to))
            }
            Shape::Arrow {
                points, both_ways, ..
            } => {
                let curve = |three: &[Point]| {
                    format!(
                        " .. controls {} and {} .. {}",
                        self.at(three[0]),
                        self.at(three[1]),
                        self.at(three[2])
                    )
                };
                let curves: String = points[1..].chunks(3).map(curve).collect();
                format!(
                    "\\draw[lines,semithick,{}] {}{curves};",
                    if *both_ways { "<->" } else { "->" },
                    self.at(points[0])
                )
            }
            Shape::State { shapes, .. } => {
                return shapes.iter().for_each(|shape| self.write(shape));
            }
        };
        self.body += &(command + "\n");
    }
}

pub fn document(picture: &Picture) -> String {
    let scale = SCALE.min(MOST_POINTS / picture.size.x.max(picture.size.y));
    let mut writer = Writer {
        scale,
        corner: Point::default(),
        body: String::new(),
    };
    for figure in &picture.figures {
        for group in &figure.groups {
            writer.corner = Point {
                x: figure.corner.x + group.corner.x,
                y: figure.corner.y + group.corner.y,
            };
            group.shapes.iter().for_each(|shape| writer.write(shape));
        }
    }
    // pdfLaTeX stops at a character that it has no glyph for.
    let foreign: BTreeSet<char> = writer.body.chars().filter(|c| !c.is_ascii()).collect();
    let fallback = |&c: &char| {
        let code = u32::from(c);
        format!(
            "\\ifcsname u8:\\detokenize{{{c}}}\\endcsname\\else\\DeclareUnicodeCharacter{{{code:04X}}}{{?}}\\fi\n"
        )
    };
    let rgb = |Colour([red, green, blue]): Colour| format!("{{RGB}}{{{red},{green},{blue}}}");
    format!(
        include_str!("document.tex"),
        fallbacks = foreign.iter().map(fallback).collect::<String>(),
        ink = rgb(INK),
        lines = rgb(LINES),
        text_scale = scale / SCALE,
        body = writer.body,
    )
}
