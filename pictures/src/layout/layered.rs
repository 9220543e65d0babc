//! Layers from the initial states down (Sugiyama, Tagawa and Toda, 1981). `dagre` orders and places the boxes
//! and labels. An arrow then runs straight down through a layer, in the room kept for it, and bends only
//! between layers, so it never passes behind a box or another's label.

use super::{LOOP, Layout, MARGIN, Point, Rectangle, Route, extent, point};
use crate::graph::{Arrow, Graph};
use dagre::graph::GraphOptions;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};
use std::collections::{BTreeMap, VecDeque};

/// Between two boxes, two arrows and two layers of boxes.
const NODE_GAP: f64 = 24.0;
const ARROW_GAP: f64 = 12.0;
const LAYER_GAP: f64 = 62.0;
/// The least and the most room along a box's side for each arrow that meets it.
const PORT: f64 = 9.0;
const WIDE_PORT: f64 = 14.0;
/// The straight piece under an arrow's head.
const STUB: f64 = 7.0;

/// An arrow between two boxes, turned downwards.
struct Descent {
    arrow: usize,
    upper: usize,
    lower: usize,
    /// Where it crosses each layer in between.
    crossings: Vec<Point>,
    label: Rectangle,
}

pub fn layout(graph: &Graph, sizes: &[Point]) -> Layout {
    let mut descents = descents(graph);
    let mut nodes = boxes(sizes, &descents);
    let size = place(graph, &mut nodes, &mut descents);
    let layers = Layers::new(&nodes, &descents);
    let ports = [true, false].map(|leaving| ports(&nodes, &descents, leaving));
    let looping = |arrow: &Arrow| Route::looping(nodes[arrow.from], extent(&arrow.lines));
    let mut routes: Vec<Route> = graph.arrows.iter().map(looping).collect();
    for (at, descent) in descents.iter().enumerate() {
        let mut route = layers.route(descent, &nodes, [ports[0][at], ports[1][at]]);
        if graph.arrows[descent.arrow].from != descent.upper {
            route.points.reverse();
        }
        routes[descent.arrow] = route;
    }
    Layout {
        nodes,
        routes,
        size,
    }
}

/// Arrows point down if they lead away from the initial states, breadth-first.
fn descents(graph: &Graph) -> Vec<Descent> {
    let mut order = vec![usize::MAX; graph.nodes.len()];
    let mut queue: VecDeque<usize> = (0..order.len())
        .filter(|&node| graph.nodes[node].initial)
        .collect();
    for turn in 0.. {
        let Some(node) = queue.pop_front() else { break };
        if order[node] == usize::MAX {
            order[node] = turn;
            queue.extend(
                graph
                    .arrows
                    .iter()
                    .filter(|arrow| arrow.from == node)
                    .map(|arrow| arrow.to),
            );
        }
    }
    let arrows = graph.arrows.iter().enumerate();
    let descent = |(position, arrow): (usize, &Arrow)| {
        let mut ends = [arrow.from, arrow.to];
        ends.sort_by_key(|&node| (order[node], node));
        Descent {
            arrow: position,
            upper: ends[0],
            lower: ends[1],
            crossings: Vec::new(),
            label: Rectangle {
                centre: Point::default(),
                size: extent(&arrow.lines),
            },
        }
    };
    arrows
        .filter(|(_, arrow)| arrow.from != arrow.to)
        .map(descent)
        .collect()
}

fn boxes(sizes: &[Point], descents: &[Descent]) -> Vec<Rectangle> {
    let sized = |(node, &Point { x, y }): (usize, &Point)| {
        let leaving = descents
            .iter()
            .filter(|descent| descent.upper == node)
            .count();
        let arriving = descents
            .iter()
            .filter(|descent| descent.lower == node)
            .count();
        let size = point(x.max(PORT * (1 + leaving.max(arriving)) as f64), y);
        Rectangle {
            centre: Point::default(),
            size,
        }
    };
    sizes.iter().enumerate().map(sized).collect()
}

/// Gives the size of the whole.
fn place(graph: &Graph, nodes: &mut [Rectangle], descents: &mut [Descent]) -> Point {
    let mut placed = dagre::graph::Graph::with_options(GraphOptions {
        directed: true,
        multigraph: true,
        compound: true,
    });
    // A loop and its label take room beside their box.
    let mut beside = vec![Point::default(); nodes.len()];
    for arrow in graph.arrows.iter().filter(|arrow| arrow.from == arrow.to) {
        let label = extent(&arrow.lines);
        beside[arrow.from] = point(LOOP + label.x, label.y);
    }
    for (at, node) in nodes.iter().enumerate() {
        let (width, height) = (node.size.x + beside[at].x, node.size.y.max(beside[at].y));
        placed.set_node(
            at.to_string(),
            Some(NodeLabel {
                width,
                height,
                ..NodeLabel::default()
            }),
        );
    }
    let names =
        |descent: &Descent| [descent.upper, descent.lower, descent.arrow].map(|at| at.to_string());
    for descent in descents.iter() {
        let (
            [upper, lower, name],
            Point {
                x: width,
                y: height,
            },
        ) = (names(descent), descent.label.size);
        let labelpos = dagre::layout::types::LabelPos::Center;
        let label = EdgeLabel {
            width,
            height,
            labelpos,
            ..EdgeLabel::default()
        };
        placed.set_edge(upper, lower, Some(label), Some(&name));
    }
    let options = LayoutOptions {
        nodesep: NODE_GAP,
        edgesep: ARROW_GAP,
        ranksep: LAYER_GAP,
        marginx: MARGIN,
        marginy: MARGIN,
        ..LayoutOptions::default()
    };
    dagre::layout(&mut placed, Some(options));
    let mut size = Point::default();
    let mut cover = |right: f64, bottom: f64| {
        size = point(size.x.max(right + MARGIN), size.y.max(bottom + MARGIN))
    };
    for (at, node) in nodes.iter_mut().enumerate() {
        let found = placed.node(&at.to_string()).expect("every box is placed");
        let centre = point(found.x.unwrap_or(0.0), found.y.unwrap_or(0.0));
        node.centre = point(centre.x - beside[at].x / 2.0, centre.y);
        cover(centre.x + found.width / 2.0, centre.y + found.height / 2.0);
    }
    for descent in descents {
        let [upper, lower, name] = names(descent);
        let found = placed
            .edge(&upper, &lower, Some(&name))
            .expect("every arrow is placed");
        let inner = &found.points[1..found.points.len() - 1];
        descent.crossings = inner.iter().map(|at| point(at.x, at.y)).collect();
        descent.label.centre = found
            .x
            .zip(found.y)
            .map_or(descent.crossings[0], |(x, y)| point(x, y));
        cover(descent.label.right(), descent.label.bottom());
        for crossing in &descent.crossings {
            cover(crossing.x, crossing.y);
        }
    }
    size
}

/// By descent: where it leaves its upper box, or else meets its lower one. The arrows at a box are spread along
/// its side in the order in which they go on, so that they do not cross there.
fn ports(nodes: &[Rectangle], descents: &[Descent], leaving: bool) -> Vec<f64> {
    let mut at_node: Vec<Vec<(f64, usize)>> = vec![Vec::new(); nodes.len()];
    for (at, descent) in descents.iter().enumerate() {
        let last = descent.crossings.len() - 1;
        let (node, next) = if leaving {
            (descent.upper, 0)
        } else {
            (descent.lower, last)
        };
        at_node[node].push((descent.crossings[next].x, at));
    }
    let mut ports = vec![0.0; descents.len()];
    for (node, mut arrows) in nodes.iter().zip(at_node) {
        arrows.sort_by(|one, other| one.0.total_cmp(&other.0));
        // Each is as near to its next point as those on its left and the room for those on its right allow.
        let step = (node.size.x / (arrows.len() + 1) as f64).min(WIDE_PORT);
        let mut least = node.left() + step;
        for (place, &(wanted, at)) in arrows.iter().enumerate() {
            let most = node.right() - step * (arrows.len() - place) as f64;
            ports[at] = wanted.max(least).min(most);
            least = ports[at] + step;
        }
    }
    ports
}

/// By the middle of a layer: half the height of the tallest thing in it.
struct Layers(BTreeMap<i64, f64>);

impl Layers {
    fn new(nodes: &[Rectangle], descents: &[Descent]) -> Self {
        let mut layers = BTreeMap::new();
        let boxes = nodes
            .iter()
            .map(|node| (node.centre.y, node.size.y / 2.0 + STUB));
        let labels = descents
            .iter()
            .map(|descent| (descent.label.centre.y, descent.label.size.y / 2.0));
        for (middle, half) in boxes.chain(labels) {
            let tallest: &mut f64 = layers.entry(middle.round() as i64).or_default();
            *tallest = tallest.max(half);
        }
        Self(layers)
    }

    fn half(&self, middle: f64) -> f64 {
        self.0.get(&(middle.round() as i64)).copied().unwrap_or(0.0)
    }

    fn route(&self, descent: &Descent, nodes: &[Rectangle], [from, to]: [f64; 2]) -> Route {
        let (upper, lower) = (nodes[descent.upper], nodes[descent.lower]);
        let mut route = Route::starting_at(point(from, upper.bottom()));
        route.line_to(point(from, upper.centre.y + self.half(upper.centre.y)));
        // With nothing in a layer, an arrow may go on bending through it.
        for crossing in descent
            .crossings
            .iter()
            .filter(|crossing| self.half(crossing.y) > 0.0)
        {
            let half = self.half(crossing.y);
            bend(&mut route, point(crossing.x, crossing.y - half));
            route.line_to(point(crossing.x, crossing.y + half));
        }
        bend(
            &mut route,
            point(to, lower.centre.y - self.half(lower.centre.y)),
        );
        route.line_to(point(to, lower.top()));
        route.label = descent.label;
        route
    }
}

/// Leaves and arrives upright.
fn bend(route: &mut Route, end: Point) {
    let start = route.end();
    let middle = (start.y + end.y) / 2.0;
    route
        .points
        .extend([point(start.x, middle), point(end.x, middle), end]);
}
