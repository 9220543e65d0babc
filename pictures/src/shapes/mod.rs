//! Graphs as plain shapes, which SVG and TikZ write alike.

mod boxes;
mod tables;

use crate::graph::Graph;
use crate::layout::{COLUMN, LINE, Layout, MARGIN, Point, Rectangle, extent, point};
use crate::mood::{Colour, WHITE};
use monatl_models::AgentId;

/// Figures stand side by side up to this width, or up to that which gives the whole the shape of a screen.
const WIDTH: f64 = 900.0;
const ASPECT: f64 = 1.7;
const FIGURE_GAP: f64 = 24.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Font {
    Plain,
    Bold,
    Title,
    Note,
}

pub enum Shape {
    /// `outline` is the width of its line, or 0.
    Box {
        place: Rectangle,
        radius: f64,
        fill: Colour,
        outline: f64,
    },
    /// One line, whose middle is at the height of `at`, which is its centre or else its left end.
    Text {
        at: Point,
        text: String,
        font: Font,
        centred: bool,
    },
    Line(Point, Point),
    /// A start, and then three points for each cubic curve.
    Arrow {
        points: Vec<Point>,
        both_ways: bool,
        details: String,
    },
    /// A state's box and what is in it.
    State {
        number: usize,
        shapes: Vec<Shape>,
    },
}

impl Shape {
    fn text(at: Point, text: &str, font: Font, centred: bool) -> Self {
        Self::Text {
            at,
            text: text.to_owned(),
            font,
            centred,
        }
    }
}

/// Shapes whose coordinates count from `corner`.
pub struct Group {
    pub corner: Point,
    pub shapes: Vec<Shape>,
}

/// One graph with its title and its tables.
pub struct Figure {
    pub title: String,
    pub agent: Option<AgentId>,
    pub corner: Point,
    pub size: Point,
    pub groups: Vec<Group>,
}

pub struct Picture {
    pub figures: Vec<Figure>,
    pub size: Point,
}

impl Picture {
    pub fn of(graphs: &[Graph]) -> Self {
        let mut figures: Vec<Figure> = graphs.iter().map(Figure::of).collect();
        let area: f64 = figures
            .iter()
            .map(|figure| figure.size.x * figure.size.y)
            .sum();
        let widest = figures
            .iter()
            .map(|figure| figure.size.x)
            .fold(WIDTH, f64::max);
        let width = widest.max((ASPECT * area).sqrt() * 1.15);
        let (mut next, mut size) = (Point::default(), Point::default());
        for figure in &mut figures {
            if next.x + figure.size.x > width {
                next = point(0.0, size.y + FIGURE_GAP / 2.0);
            }
            figure.corner = next;
            size = point(
                size.x.max(next.x + figure.size.x),
                size.y.max(next.y + figure.size.y),
            );
            next.x += figure.size.x + FIGURE_GAP;
        }
        Self { figures, size }
    }
}

impl Figure {
    fn of(graph: &Graph) -> Self {
        let mut figure = Self {
            title: graph.title.clone(),
            agent: graph.agent,
            corner: Point::default(),
            size: Point::default(),
            groups: Vec::new(),
        };
        figure.append(heading(graph));
        figure.append(drawing(graph));
        for table in &graph.tables {
            figure.append(tables::shapes(table));
        }
        figure
    }

    /// Puts shapes of some size under all that it has.
    fn append(&mut self, (shapes, size): (Vec<Shape>, Point)) {
        self.groups.push(Group {
            corner: point(0.0, self.size.y),
            shapes,
        });
        self.size = point(self.size.x.max(size.x), self.size.y + size.y);
    }
}

fn heading(graph: &Graph) -> (Vec<Shape>, Point) {
    let notes = [graph.notes.clone(), boxes::legend(&graph.nodes)].concat();
    let mut shapes = vec![Shape::text(
        point(MARGIN, 20.0),
        &graph.title,
        Font::Title,
        false,
    )];
    let note = |(at, note): (usize, &String)| {
        Shape::text(
            point(MARGIN, 38.0 + at as f64 * LINE),
            note,
            Font::Note,
            false,
        )
    };
    shapes.extend(notes.iter().enumerate().map(note));
    let title = 1.3 * extent(std::slice::from_ref(&graph.title)).x;
    let width = title.max(0.9 * extent(&notes).x) + 2.0 * MARGIN + COLUMN;
    (shapes, point(width, 28.0 + extent(&notes).y))
}

fn drawing(graph: &Graph) -> (Vec<Shape>, Point) {
    let sizes: Vec<Point> = graph.nodes.iter().map(boxes::size).collect();
    let Layout {
        nodes,
        routes,
        size,
    } = Layout::of(graph, &sizes);
    let (mut shapes, mut labels) = (Vec::new(), Vec::new());
    for (arrow, route) in graph.arrows.iter().zip(routes) {
        shapes.push(Shape::Arrow {
            points: route.points,
            both_ways: arrow.both_ways,
            details: arrow.details.join("\n"),
        });
        if !arrow.lines.is_empty() {
            labels.push(Shape::Box {
                place: route.label,
                radius: 0.0,
                fill: WHITE,
                outline: 0.0,
            });
        }
        for (at, line) in arrow.lines.iter().enumerate() {
            let middle = point(
                route.label.centre.x,
                route.label.top() + (at as f64 + 0.5) * LINE,
            );
            labels.push(Shape::text(middle, line, Font::Plain, true));
        }
    }
    shapes.append(&mut labels);
    let is_named = graph.agent.is_some();
    shapes.extend(
        graph
            .nodes
            .iter()
            .zip(nodes)
            .map(|(node, place)| boxes::shape(node, place, is_named)),
    );
    (shapes, size)
}
