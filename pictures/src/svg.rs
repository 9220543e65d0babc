//! Graphs as SVG.

use crate::escaped;
use crate::graph::Graph;
use crate::layout::{LINE, Layout, MARGIN, Point, Rectangle, Route, extent, point};

pub const STYLE: &str = "text{font:12px ui-monospace,Menlo,Consolas,monospace;text-anchor:middle;fill:#1d2733}\
.title{font:bold 15px sans-serif;text-anchor:start}.node rect{fill:#f3f6fa;stroke:#44546a}\
.initial rect{stroke-width:3}.node tspan:first-child{font-weight:bold}\
.arrow path{fill:none;stroke:#6b7a90;stroke-width:1.3}.arrow:hover path{stroke:#c2410c;stroke-width:3}\
.label rect{fill:#fff}";

fn text(centre: Point, lines: &[String]) -> String {
    let top = centre.y - extent(lines).y / 2.0 + LINE - 4.0;
    let line = |(at, line): (usize, &String)| {
        let y = top + at as f64 * LINE;
        format!(
            "<tspan x=\"{:.0}\" y=\"{y:.0}\">{}</tspan>",
            centre.x,
            escaped(line)
        )
    };
    format!(
        "<text>{}</text>",
        lines.iter().enumerate().map(line).collect::<String>()
    )
}

fn rectangle(place: Rectangle, radius: u32) -> String {
    let (
        x,
        y,
        Point {
            x: width,
            y: height,
        },
    ) = (place.left(), place.top(), place.size);
    format!(
        "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius}\"/>"
    )
}

fn path(route: &Route) -> String {
    let command = |(at, Point { x, y }): (usize, &Point)| {
        format!("{}{x:.1},{y:.1}", ["M", "C", " "][at.min(2)])
    };
    route.points.iter().enumerate().map(command).collect()
}

/// An `<svg>` element, `top` pixels down if it is nested in another, and its size. `number` keeps its ids apart
/// from those of the other graphs in a document.
pub fn element(graph: &Graph, number: usize, top: f64) -> (String, Point) {
    let Layout {
        nodes,
        routes,
        size,
    } = Layout::of(graph);
    let mut body = format!(
        "<marker id=\"head{number}\" viewBox=\"0 0 10 10\" refX=\"9\" refY=\"5\" markerWidth=\"9\" markerHeight=\"9\" \
         markerUnits=\"userSpaceOnUse\" orient=\"auto-start-reverse\"><path d=\"M0 1L10 5L0 9z\" fill=\"#44546a\"/></marker>\n"
    );
    for (arrow, route) in graph.arrows.iter().zip(&routes) {
        let (details, path) = (escaped(&arrow.details.join("\n")), path(route));
        body += &format!(
            "<g class=\"arrow\"><title>{details}</title><path d=\"{path}\" marker-end=\"url(#head{number})\"/></g>\n"
        );
    }
    for (arrow, route) in graph
        .arrows
        .iter()
        .zip(&routes)
        .filter(|(arrow, _)| !arrow.lines.is_empty())
    {
        let (back, text) = (
            rectangle(route.label, 0),
            text(route.label.centre, &arrow.lines),
        );
        body += &format!("<g class=\"label\">{back}{text}</g>\n");
    }
    for (at, (node, &place)) in graph.nodes.iter().zip(&nodes).enumerate() {
        let class = if node.initial { "node initial" } else { "node" };
        let (back, text) = (rectangle(place, 8), text(place.centre, &node.lines));
        body += &format!("<g id=\"g{number}n{at}\" class=\"{class}\">{back}{text}</g>\n");
    }
    let Point {
        x: width,
        y: height,
    } = size;
    let element = format!(
        "<svg y=\"{top:.0}\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\">\n{body}</svg>\n"
    );
    (element, size)
}

pub fn document(graphs: &[Graph]) -> String {
    let (mut body, mut size) = (String::new(), Point::default());
    for (number, graph) in graphs.iter().enumerate() {
        let (y, title) = (size.y + 24.0, escaped(&graph.title));
        body += &format!("<text class=\"title\" x=\"{MARGIN}\" y=\"{y:.0}\">{title}</text>\n");
        let (element, drawn) = element(graph, number, size.y + 30.0);
        body += &element;
        let title = 1.3 * extent(std::slice::from_ref(&graph.title)).x + 2.0 * MARGIN;
        size = point(size.x.max(drawn.x).max(title), size.y + drawn.y + 40.0);
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0}\" height=\"{1:.0}\" viewBox=\"0 0 {0:.0} {1:.0}\">\n\
         <style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n",
        size.x, size.y
    )
}
