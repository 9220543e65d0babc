//! Where the boxes, arrows and labels of a graph go, in pixels, with y growing downwards.

mod layered;

use crate::graph::Graph;

/// The size of a character and of a line.
pub const COLUMN: f64 = 7.3;
pub const LINE: f64 = 15.0;
pub const MARGIN: f64 = 12.0;
/// Between a box and its text.
pub const PADDING: f64 = 8.0;
/// How far a loop stands out from its box.
const LOOP: f64 = 22.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub const fn point(x: f64, y: f64) -> Point {
    Point { x, y }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Rectangle {
    pub centre: Point,
    pub size: Point,
}

impl Rectangle {
    pub fn left(&self) -> f64 {
        self.centre.x - self.size.x / 2.0
    }

    pub fn right(&self) -> f64 {
        self.centre.x + self.size.x / 2.0
    }

    pub fn top(&self) -> f64 {
        self.centre.y - self.size.y / 2.0
    }

    pub fn bottom(&self) -> f64 {
        self.centre.y + self.size.y / 2.0
    }
}

/// An arrow from its tail to its head.
#[derive(Clone, Debug, Default)]
pub struct Route {
    /// A start, and then two control points and an end for each cubic curve.
    pub points: Vec<Point>,
    pub label: Rectangle,
}

impl Route {
    fn starting_at(start: Point) -> Self {
        Self {
            points: vec![start],
            label: Rectangle::default(),
        }
    }

    fn end(&self) -> Point {
        self.points[self.points.len() - 1]
    }

    fn line_to(&mut self, end: Point) {
        let start = self.end();
        let part = |share: f64| {
            point(
                start.x + share * (end.x - start.x),
                start.y + share * (end.y - start.y),
            )
        };
        if start != end {
            self.points.extend([part(1.0 / 3.0), part(2.0 / 3.0), end]);
        }
    }

    /// From a box back to it, on its right, with the label beyond.
    fn looping(node: Rectangle, label: Point) -> Self {
        let (x, y) = (node.right(), node.centre.y);
        let bend = LOOP * 4.0 / 3.0;
        Self {
            points: vec![
                point(x, y - 7.0),
                point(x + bend, y - 18.0),
                point(x + bend, y + 18.0),
                point(x, y + 7.0),
            ],
            label: Rectangle {
                centre: point(x + LOOP + 3.0 + label.x / 2.0, y),
                size: label,
            },
        }
    }
}

/// All of it lies between the origin and `size`.
pub struct Layout {
    pub nodes: Vec<Rectangle>,
    pub routes: Vec<Route>,
    pub size: Point,
}

impl Layout {
    pub fn of(graph: &Graph) -> Self {
        layered::layout(graph)
    }
}

/// The room that some lines of text take.
pub fn extent(lines: &[String]) -> Point {
    // Scripts from the CJK radicals upward are about two columns wide.
    let columns = |line: &String| -> usize {
        line.chars()
            .map(|c| if c >= '\u{2e80}' { 2 } else { 1 })
            .sum()
    };
    let width = lines.iter().map(columns).max().unwrap_or(0);
    point(width as f64 * COLUMN, lines.len() as f64 * LINE)
}
