//! Graphs as SVG. `layout-rs` places the boxes and routes the arrows; all text is written here.

use super::escaped;
use super::graph::Graph;
use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

/// The size of a character and of a line, in pixels.
const COLUMN: f64 = 7.3;
const LINE: f64 = 15.0;
const MARGIN: f64 = 12.0;

pub const STYLE: &str = "text{font:12px ui-monospace,Menlo,Consolas,monospace;text-anchor:middle;fill:#1d2733}\
.title{font:bold 15px sans-serif;text-anchor:start}.node rect{fill:#f3f6fa;stroke:#44546a}\
.initial rect{stroke-width:3}.node tspan:first-child{font-weight:bold}\
.arrow path{fill:none;stroke:#6b7a90;stroke-width:1.3}.arrow:hover path{stroke:#c2410c;stroke-width:3}\
.label{fill:#3c4a5e;stroke:#fff;stroke-width:3;paint-order:stroke}";

/// A laid-out graph.
pub struct Drawing {
    body: String,
    low: Point,
    high: Point,
}

struct Canvas<'a> {
    graph: &'a Graph,
    number: usize,
    labels: String,
    drawing: Drawing,
}

fn extent(lines: &[String]) -> Point {
    // Scripts from the CJK radicals upward are about two columns wide.
    let columns = |line: &String| {
        line.chars()
            .map(|c| if c >= '\u{2e80}' { 2 } else { 1 })
            .sum::<usize>()
    };
    Point::new(
        lines.iter().map(columns).max().unwrap_or(0) as f64 * COLUMN,
        lines.len() as f64 * LINE,
    )
}

fn text(class: &str, centre: Point, lines: &[String]) -> String {
    let top = centre.y - extent(lines).y / 2.0 + LINE - 4.0;
    let line = |(at, line): (usize, &String)| {
        format!(
            "<tspan x=\"{:.0}\" y=\"{:.0}\">{}</tspan>",
            centre.x,
            top + at as f64 * LINE,
            escaped(line)
        )
    };
    format!(
        "<text class=\"{class}\">{}</text>",
        lines.iter().enumerate().map(line).collect::<String>()
    )
}

impl Drawing {
    /// `number` keeps ids apart from those of the other graphs in a document.
    pub fn new(graph: &Graph, number: usize) -> Self {
        let mut visual = VisualGraph::new(Orientation::TopToBottom);
        let look = StyleAttr::simple();
        let sizes: Vec<Point> = graph
            .nodes
            .iter()
            .map(|node| extent(&node.lines).add(Point::splat(16.0)))
            .collect();
        let element = |&size| {
            Element::create(
                ShapeKind::new_box(""),
                look.clone(),
                Orientation::LeftToRight,
                size,
            )
        };
        let handles: Vec<_> = sizes
            .iter()
            .map(|size| visual.add_node(element(size)))
            .collect();
        for (at, arrow) in graph.arrows.iter().enumerate() {
            // The library takes each character for a square of the font's size, so it gets a shorter stand-in.
            let width = (extent(&arrow.lines).x / look.font_size as f64) as usize;
            let stand_in = arrow
                .lines
                .iter()
                .map(|_| format!("{at:<width$}\n"))
                .collect::<String>();
            let edge = Arrow {
                properties: Some(at.to_string()),
                ..Arrow::simple(&stand_in)
            };
            visual.add_edge(edge, handles[arrow.from], handles[arrow.to]);
        }
        let drawing = Self {
            body: String::new(),
            low: Point::splat(f64::MAX),
            high: Point::splat(f64::MIN),
        };
        let mut canvas = Canvas {
            graph,
            number,
            labels: String::new(),
            drawing,
        };
        if !handles.is_empty() {
            visual.do_it(false, false, false, &mut canvas);
        }
        let Canvas {
            mut drawing,
            labels,
            ..
        } = canvas;
        for (at, (node, size)) in graph.nodes.iter().zip(sizes).enumerate() {
            let centre = visual.pos(handles[at]).center();
            let corner = centre.sub(size.scale(0.5));
            drawing.cover(centre, size);
            drawing.body += &format!(
                "<g id=\"g{number}n{at}\" class=\"node{}\"><rect x=\"{:.0}\" y=\"{:.0}\" width=\"{:.0}\" height=\"{:.0}\" rx=\"8\"/>{}</g>\n",
                if node.initial { " initial" } else { "" },
                corner.x,
                corner.y,
                size.x,
                size.y,
                text("", centre, &node.lines)
            );
        }
        if handles.is_empty() {
            drawing.cover(Point::zero(), Point::zero());
        }
        drawing.body += &labels;
        drawing.body += &format!(
            "<marker id=\"head{number}\" viewBox=\"0 0 10 10\" refX=\"9\" refY=\"5\" markerWidth=\"10\" markerHeight=\"10\" \
             markerUnits=\"userSpaceOnUse\" orient=\"auto-start-reverse\"><path d=\"M0 1L10 5L0 9z\" fill=\"#44546a\"/></marker>\n"
        );
        drawing
    }

    fn cover(&mut self, centre: Point, size: Point) {
        let reach = size.scale(0.5).add(Point::splat(MARGIN));
        let (low, high) = (centre.sub(reach), centre.add(reach));
        self.low = Point::new(self.low.x.min(low.x), self.low.y.min(low.y));
        self.high = Point::new(self.high.x.max(high.x), self.high.y.max(high.y));
    }

    fn size(&self) -> Point {
        self.high.sub(self.low)
    }

    /// An `<svg>` element, `top` pixels down if it is nested in another.
    pub fn element(&self, top: f64) -> String {
        let (
            Point { x, y },
            Point {
                x: width,
                y: height,
            },
        ) = (self.low, self.size());
        let view = format!("{x:.0} {y:.0} {width:.0} {height:.0}");
        format!(
            "<svg y=\"{top:.0}\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"{view}\">\n{}</svg>\n",
            self.body
        )
    }
}

impl RenderBackend for Canvas<'_> {
    fn draw_rect(
        &mut self,
        _: Point,
        _: Point,
        _: &StyleAttr,
        _: Option<String>,
        _: Option<ClipHandle>,
    ) {
    }

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }

    fn draw_text(&mut self, centre: Point, stand_in: &str, _: &StyleAttr) {
        if let Some(at) = stand_in
            .split_whitespace()
            .next()
            .and_then(|word| word.parse::<usize>().ok())
        {
            let lines = &self.graph.arrows[at].lines;
            self.drawing.cover(centre, extent(lines));
            self.labels += &text("label", centre, lines);
        }
    }

    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        properties: Option<String>,
        _: &str,
    ) {
        let details = properties
            .and_then(|at| at.parse::<usize>().ok())
            .map(|at| self.graph.arrows[at].details.join("\n"));
        let mut curve = String::new();
        for (at, (a, b)) in path.iter().enumerate() {
            [a, b]
                .into_iter()
                .for_each(|&point| self.drawing.cover(point, Point::zero()));
            let (before, between) = [("M", " C"), (" ", " "), (" S", " ")][at.min(2)];
            curve += &format!(
                "{before}{:.0},{:.0}{between}{:.0},{:.0}",
                a.x, a.y, b.x, b.y
            );
        }
        self.drawing.body += &format!(
            "<g class=\"arrow\"><title>{}</title><path d=\"{curve}\" marker-{}=\"url(#head{})\"/></g>\n",
            escaped(&details.unwrap_or_default()),
            if heads.0 { "start" } else { "end" },
            self.number
        );
    }
}

pub fn document(graphs: &[Graph]) -> String {
    let (mut body, mut size) = (String::new(), Point::zero());
    for (number, graph) in graphs.iter().enumerate() {
        let drawing = Drawing::new(graph, number);
        body += &format!(
            "<text class=\"title\" x=\"{MARGIN}\" y=\"{:.0}\">{}</text>\n",
            size.y + 24.0,
            escaped(&graph.title)
        );
        body += &drawing.element(size.y + 30.0);
        let title = 1.3 * extent(std::slice::from_ref(&graph.title)).x + 2.0 * MARGIN;
        size = Point::new(
            size.x.max(drawing.size().x).max(title),
            size.y + drawing.size().y + 40.0,
        );
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0}\" height=\"{1:.0}\" viewBox=\"0 0 {0:.0} {1:.0}\">\n\
         <style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n",
        size.x, size.y
    )
}
