//! Graphs in Graphviz's DOT language.

use crate::graph::{Graph, Node, Part, Table};
use crate::mood::tint;

/// The length of an emotion's bar at full intensity, in characters.
const MOST_MARKS: i32 = 5;

/// Graphviz expands backslash sequences and HTML entities even inside quotes.
fn quoted(lines: &[String]) -> String {
    let lines: Vec<String> = lines
        .iter()
        .map(|line| {
            line.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('&', "&amp;")
        })
        .collect();
    format!("\"{}\"", lines.join("\\n"))
}

fn node(id: &str, node: &Node) -> String {
    let lines = |part: &Part| {
        let levels = part.bars.iter().map(|bar| {
            let mark = if bar.level < 0 { "▽" } else { "▲" };
            let marks = mark.repeat(
                (bar.share().abs() * f64::from(bar.intensity.min(MOST_MARKS))).ceil() as usize,
            );
            format!("{} {} {marks}", bar.emotion, bar.signed())
                .trim_end()
                .to_owned()
        });
        part.lines.iter().cloned().chain(levels).collect::<Vec<_>>()
    };
    let label = quoted(&node.parts.iter().flat_map(lines).collect::<Vec<_>>());
    let (fill, outline) = (
        tint(node.bars()),
        if node.initial { ", penwidth=3" } else { "" },
    );
    format!("    {id} [label={label}, fillcolor=\"{fill}\"{outline}];\n")
}

fn table(id: &str, table: &Table) -> String {
    let row = |row: &Vec<Vec<String>>| {
        row.iter()
            .map(|cell| cell.join("; "))
            .collect::<Vec<_>>()
            .join("  |  ")
    };
    let lines: Vec<String> = std::iter::once(table.head.join("  |  "))
        .chain(table.rows.iter().map(row))
        .collect();
    format!(
        "    {id} [label={}, shape=note, style=solid];\n",
        quoted(&lines)
    )
}

pub fn document(graphs: &[Graph]) -> String {
    let mut out = String::from("digraph model {\n  node [shape=box, style=\"rounded,filled\"];\n");
    for (number, graph) in graphs.iter().enumerate() {
        let title = quoted(&[std::slice::from_ref(&graph.title), &graph.notes].concat());
        out += &format!("  subgraph cluster_{number} {{\n    label={title};\n");
        let id = |at: usize| format!("g{number}n{}", graph.nodes[at].state);
        out.extend(
            graph
                .nodes
                .iter()
                .enumerate()
                .map(|(at, content)| node(&id(at), content)),
        );
        out.extend(
            graph
                .tables
                .iter()
                .enumerate()
                .map(|(at, content)| table(&format!("g{number}t{at}"), content)),
        );
        for arrow in &graph.arrows {
            let (label, tooltip) = (quoted(&arrow.lines), quoted(&arrow.details));
            let heads = if arrow.both_ways { ", dir=both" } else { "" };
            out += &format!(
                "    {} -> {} [label={label}, tooltip={tooltip}{heads}];\n",
                id(arrow.from),
                id(arrow.to)
            );
        }
        out += "  }\n";
    }
    out + "}\n"
}
