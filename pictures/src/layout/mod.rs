//! Where the boxes, arrows and labels of a graph go, in pixels, with y growing downwards.

mod grid;
mod layered;

use crate::graph::Graph;

/// The size of a character and of a line.
pub const COLUMN: f64 = 7.3;
pub const LINE: f64 = 15.0;
pub const MARGIN: f64 = 12.0;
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
#[derive(Default)]
pub struct Layout {
    pub nodes: Vec<Rectangle>,
    pub routes: Vec<Route>,
    pub size: Point,
}

impl Layout {
    /// `sizes` are the least for the nodes' boxes.
    pub fn of(graph: &Graph, sizes: &[Point]) -> Self {
        match &graph.grid {
            Some(cells) => grid::layout(graph, cells, sizes),
            None if graph.nodes.is_empty() => Self::default(),
            None => layered::layout(graph, sizes).within_canvas(),
        }
    }

    /// Moves it right, and widens it, by as much as arrows and labels stand out at the sides.
    fn within_canvas(mut self) -> Self {
        let (mut left, mut right) = (MARGIN, self.size.x - MARGIN);
        for route in &self.routes {
            let along = route.points.iter().step_by(3).map(|point| point.x);
            for x in along.chain([route.label.left(), route.label.right()]) {
                left = left.min(x);
                right = right.max(x);
            }
        }
        let shift = MARGIN - left;
        for route in &mut self.routes {
            route.label.centre.x += shift;
            route.points.iter_mut().for_each(|point| point.x += shift);
        }
        self.nodes
            .iter_mut()
            .for_each(|node| node.centre.x += shift);
        self.size.x = right + shift + MARGIN;
        self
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Arrow, Node};

    fn overlap(one: &Rectangle, other: &Rectangle) -> bool {
        let slack = 0.5;
        one.left() + slack < other.right()
            && other.left() + slack < one.right()
            && one.top() + slack < other.bottom()
            && other.top() + slack < one.bottom()
    }

    /// Some points along an arrow.
    fn samples(route: &Route) -> Vec<Rectangle> {
        let mut samples = Vec::new();
        for curve in route.points.windows(4).step_by(3) {
            for t in (0..=20).map(|step| f64::from(step) / 20.0) {
                let s = 1.0 - t;
                let weights = [s * s * s, 3.0 * s * s * t, 3.0 * s * t * t, t * t * t];
                let mix = |axis: fn(&Point) -> f64| {
                    curve
                        .iter()
                        .zip(weights)
                        .map(|(at, weight)| weight * axis(at))
                        .sum()
                };
                samples.push(Rectangle {
                    centre: point(mix(|at| at.x), mix(|at| at.y)),
                    size: Point::default(),
                });
            }
        }
        samples
    }

    fn assert_clear(graph: &Graph, sizes: &[Point]) {
        let Layout {
            nodes,
            routes,
            size,
        } = Layout::of(graph, sizes);
        for sample in routes.iter().flat_map(samples) {
            assert!(
                (0.0..=size.x).contains(&sample.centre.x)
                    && (0.0..=size.y).contains(&sample.centre.y)
            );
        }
        let boxes: Vec<Rectangle> = routes
            .iter()
            .map(|route| route.label)
            .chain(nodes)
            .collect();
        for (at, one) in boxes.iter().enumerate() {
            assert!(
                one.left() >= 0.0
                    && one.top() >= 0.0
                    && one.right() <= size.x
                    && one.bottom() <= size.y
            );
            assert!(
                boxes[..at].iter().all(|other| !overlap(one, other)),
                "box {at} meets another"
            );
            for (_, route) in routes.iter().enumerate().filter(|&(own, _)| own != at) {
                assert!(
                    samples(route).iter().all(|sample| !overlap(sample, one)),
                    "an arrow passes box {at}"
                );
            }
        }
    }

    fn graph(count: usize, links: impl Iterator<Item = (usize, usize, Vec<String>)>) -> Graph {
        let node = |state| Node {
            state,
            parts: Vec::new(),
            initial: state == 0,
        };
        let arrow = |(from, to, lines)| Arrow {
            from,
            to,
            both_ways: false,
            lines,
            details: Vec::new(),
        };
        Graph {
            nodes: (0..count).map(node).collect(),
            arrows: links.map(arrow).collect(),
            ..Graph::default()
        }
    }

    fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..count * count).map(move |pair| (pair / count, pair % count))
    }

    #[test]
    fn in_layers_nothing_overlaps_and_no_arrow_passes_behind_a_box() {
        for count in 2..12 {
            let links = pairs(count).filter(|(from, to)| (7 * from + to * to + count) % 4 == 0);
            let labelled = links
                .map(|(from, to)| (from, to, vec!["x".repeat(1 + from * to % 20); 1 + to % 3]));
            let size = |node: usize| {
                point(
                    30.0 + (node * 37 % 120) as f64,
                    25.0 + (node * 53 % 90) as f64,
                )
            };
            assert_clear(
                &graph(count, labelled),
                &(0..count).map(size).collect::<Vec<_>>(),
            );
        }
    }

    #[test]
    fn nor_in_a_grid_with_slanted_arrows() {
        let cells: Vec<[usize; 2]> = (0..9).map(|node| [node % 3, node / 3]).collect();
        let are_neighbours = |&(from, to): &(usize, usize)| {
            from != to && (0..2).all(|axis| cells[from][axis].abs_diff(cells[to][axis]) <= 1)
        };
        let links = pairs(9)
            .filter(are_neighbours)
            .map(|(from, to)| (from, to, vec!["(12)".to_owned()]));
        assert_clear(
            &Graph {
                grid: Some(cells.clone()),
                ..graph(9, links)
            },
            &[point(100.0, 56.0); 9],
        );
    }
}
