//! States in rows and columns, with straight arrows between neighbours.

use super::{Layout, MARGIN, Point, Rectangle, Route, extent, point};
use crate::graph::{Arrow, Graph};

/// The least room between two boxes, and that with slanted arrows, whose labels must not meet the others.
const GAP: Point = point(44.0, 40.0);
const SLANTED_GAP: Point = point(130.0, 100.0);
/// How far an arrow keeps to one side, to let the one that comes back pass.
const LANE: f64 = 6.0;
/// How far along a slanted arrow its label is. Two of them cross in the middle.
const SLANTED_LABEL: f64 = 0.3;

pub fn layout(graph: &Graph, cells: &[[usize; 2]], sizes: &[Point]) -> Layout {
    let size = sizes.iter().fold(Point::default(), |most, size| {
        point(most.x.max(size.x), most.y.max(size.y))
    });
    let label = graph
        .arrows
        .iter()
        .map(|arrow| extent(&arrow.lines).x)
        .fold(0.0, f64::max);
    let heading = |from: usize, to: usize| {
        let [x, y] = [0, 1].map(|axis| cells[to][axis] as f64 - cells[from][axis] as f64);
        point(x, y)
    };
    let is_slanted = |heading: Point| heading.x != 0.0 && heading.y != 0.0;
    let has_slanted = graph
        .arrows
        .iter()
        .any(|arrow| is_slanted(heading(arrow.from, arrow.to)));
    let gap = if has_slanted {
        SLANTED_GAP
    } else {
        point(GAP.x.max(label + 16.0), GAP.y)
    };
    // The labels of upright arrows stand beside them.
    let half = (size.x / 2.0).max(label + 2.0 * LANE);
    let pitch = point((size.x + gap.x).max(2.0 * half + LANE), size.y + gap.y);
    let place = |&[column, row]: &[usize; 2]| Rectangle {
        centre: point(
            MARGIN + half + column as f64 * pitch.x,
            MARGIN + size.y / 2.0 + row as f64 * pitch.y,
        ),
        size,
    };
    let nodes: Vec<Rectangle> = cells.iter().map(place).collect();
    let route = |arrow: &Arrow| {
        let (heading, label) = (heading(arrow.from, arrow.to), extent(&arrow.lines));
        let side = point(heading.y, -heading.x);
        let at = |node: Rectangle, way: f64| {
            let (x, y) = (
                way * heading.x * size.x / 2.0,
                way * heading.y * size.y / 2.0,
            );
            // At a corner, an arrow moves along whichever edge lies to its side.
            let inward = |offset: f64, edge: f64| if offset * edge > 0.0 { 0.0 } else { offset };
            let lane = if is_slanted(heading) {
                2.5 * LANE
            } else {
                LANE
            };
            point(
                node.centre.x + x + inward(side.x * lane, x),
                node.centre.y + y + inward(side.y * lane, y),
            )
        };
        let (start, end) = (at(nodes[arrow.from], 1.0), at(nodes[arrow.to], -1.0));
        let (share, aside) = if is_slanted(heading) {
            (SLANTED_LABEL, 0.0)
        } else {
            (0.5, 1.0)
        };
        let centre = point(
            start.x + share * (end.x - start.x) + aside * side.x * (3.0 + label.x / 2.0),
            start.y + share * (end.y - start.y) + aside * side.y * (2.0 + label.y / 2.0),
        );
        let mut route = Route::starting_at(start);
        route.line_to(end);
        route.label = Rectangle {
            centre,
            size: label,
        };
        route
    };
    let routes = graph.arrows.iter().map(route).collect();
    let far = nodes.iter().fold(Point::default(), |far, node| {
        point(far.x.max(node.centre.x), far.y.max(node.bottom()))
    });
    Layout {
        nodes,
        routes,
        size: point(far.x + half + MARGIN, far.y + MARGIN),
    }
}
