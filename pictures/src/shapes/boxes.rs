//! A state's box. A few emotions each get a line, with a bar to the left or right of neutral. More of them stand
//! side by side under their initials, with bars up or down.

use super::{Font, Shape};
use crate::graph::{Node, Part, wrapped};
use crate::layout::{COLUMN, LINE, Point, Rectangle, extent, point};
use crate::mood::{Bar, tint};
use indexmap::IndexSet;

const PADDING: f64 = 8.0;
/// The most emotions in a box that each get a line.
const MOST_IN_LINES: usize = 4;
/// The length of a bar at full intensity, and its thickness.
const REACH: f64 = 16.0;
const THICKNESS: f64 = 8.0;
/// The room for one upright bar with its initials.
const UPRIGHT: Point = point(20.0, 2.0 * UPRIGHT_REACH + LINE + 4.0);
const UPRIGHT_REACH: f64 = 11.0;

fn is_crowded(node: &Node) -> bool {
    node.bars().count() > MOST_IN_LINES
}

fn initials(emotion: &str) -> String {
    emotion.chars().take(2).collect()
}

/// What the initials stand for, if some box has them.
pub fn legend(nodes: &[Node]) -> Vec<String> {
    let bars = nodes
        .iter()
        .filter(|node| is_crowded(node))
        .flat_map(Node::bars);
    let emotions: IndexSet<&str> = bars.map(|bar| bar.emotion.as_str()).collect();
    if emotions.is_empty() {
        return Vec::new();
    }
    wrapped(
        &format!(
            "bars, up from neutral or down: {}",
            Vec::from_iter(emotions).join(", ")
        ),
        70,
    )
}

/// Of the names, and of the levels.
fn widths(bars: &[Bar]) -> (f64, f64) {
    let names: Vec<String> = bars.iter().map(|bar| bar.emotion.clone()).collect();
    let digits = bars
        .iter()
        .map(|bar| bar.intensity.to_string().len())
        .max()
        .unwrap_or(0);
    (extent(&names).x, (1 + digits) as f64 * COLUMN)
}

fn bars_size(part: &Part, is_crowded: bool) -> Point {
    let (count, (names, levels)) = (part.bars.len() as f64, widths(&part.bars));
    match is_crowded {
        _ if part.bars.is_empty() => Point::default(),
        true => point(count * UPRIGHT.x, UPRIGHT.y),
        false => point(names + 2.0 * REACH + levels + 10.0, count * LINE),
    }
}

pub fn size(node: &Node) -> Point {
    let sizes = node
        .parts
        .iter()
        .flat_map(|part| [extent(&part.lines), bars_size(part, is_crowded(node))]);
    let content = sizes.fold(Point::default(), |all, one| {
        point(all.x.max(one.x), all.y + one.y)
    });
    point(content.x + 2.0 * PADDING, content.y + 1.5 * PADDING)
}

/// If it `is_named`, its first line is the state's name.
pub fn shape(node: &Node, place: Rectangle, is_named: bool) -> Shape {
    let outline = if node.initial { 3.0 } else { 1.0 };
    let mut shapes = vec![Shape::Box {
        place,
        radius: 7.0,
        fill: tint(node.bars()),
        outline,
    }];
    let mut top = place.centre.y - size(node).y / 2.0 + 0.75 * PADDING;
    for part in &node.parts {
        for line in &part.lines {
            let font = if is_named && shapes.len() == 1 {
                Font::Bold
            } else {
                Font::Plain
            };
            shapes.push(Shape::text(
                point(place.centre.x, top + LINE / 2.0),
                line,
                font,
                true,
            ));
            top += LINE;
        }
        let size = bars_size(part, is_crowded(node));
        let corner = point(place.centre.x - size.x / 2.0, top);
        shapes.extend(if is_crowded(node) {
            upright(&part.bars, corner)
        } else {
            in_lines(&part.bars, corner)
        });
        top += size.y;
    }
    Shape::State {
        number: node.state,
        shapes,
    }
}

fn filled(bar: &Bar, centre: Point, size: Point) -> Option<Shape> {
    let place = Rectangle { centre, size };
    (bar.level != 0).then_some(Shape::Box {
        place,
        radius: 0.0,
        fill: bar.colour,
        outline: 0.6,
    })
}

fn in_lines(bars: &[Bar], corner: Point) -> Vec<Shape> {
    let (mut shapes, neutral) = (Vec::new(), corner.x + widths(bars).0 + 5.0 + REACH);
    for (at, bar) in bars.iter().enumerate() {
        let (y, length) = (corner.y + (at as f64 + 0.5) * LINE, REACH * bar.share());
        shapes.push(Shape::text(
            point(corner.x, y),
            &bar.emotion,
            Font::Plain,
            false,
        ));
        shapes.push(Shape::Line(
            point(neutral - REACH, y),
            point(neutral + REACH, y),
        ));
        shapes.extend(filled(
            bar,
            point(neutral + length / 2.0, y),
            point(length.abs(), THICKNESS),
        ));
        shapes.push(Shape::Line(
            point(neutral, y - 6.0),
            point(neutral, y + 6.0),
        ));
        shapes.push(Shape::text(
            point(neutral + REACH + 5.0, y),
            &bar.signed(),
            Font::Plain,
            false,
        ));
    }
    shapes
}

fn upright(bars: &[Bar], corner: Point) -> Vec<Shape> {
    let (mut shapes, neutral) = (Vec::new(), corner.y + 3.0 + UPRIGHT_REACH);
    for (at, bar) in bars.iter().enumerate() {
        let (x, length) = (
            corner.x + (at as f64 + 0.5) * UPRIGHT.x,
            UPRIGHT_REACH * bar.share(),
        );
        shapes.extend(filled(
            bar,
            point(x, neutral - length / 2.0),
            point(THICKNESS + 2.0, length.abs()),
        ));
        shapes.push(Shape::Line(
            point(x - 8.0, neutral),
            point(x + 8.0, neutral),
        ));
        shapes.push(Shape::text(
            point(x, neutral + UPRIGHT_REACH + LINE / 2.0),
            &initials(&bar.emotion),
            Font::Note,
            true,
        ));
    }
    shapes
}
