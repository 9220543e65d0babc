//! Graphs in Graphviz's DOT language.

use super::graph::Graph;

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

pub fn document(graphs: &[Graph]) -> String {
    let mut out = String::from("digraph model {\n  node [shape=box, style=rounded];\n");
    for (number, graph) in graphs.iter().enumerate() {
        out += &format!(
            "  subgraph cluster_{number} {{\n    label={};\n",
            quoted(std::slice::from_ref(&graph.title))
        );
        for (at, node) in graph.nodes.iter().enumerate() {
            out += &format!(
                "    g{number}n{at} [label={}{}];\n",
                quoted(&node.lines),
                if node.initial { ", penwidth=3" } else { "" }
            );
        }
        for arrow in &graph.arrows {
            let (label, tooltip) = (quoted(&arrow.lines), quoted(&arrow.details));
            out += &format!(
                "    g{number}n{} -> g{number}n{} [label={label}, tooltip={tooltip}];\n",
                arrow.from, arrow.to
            );
        }
        out += "  }\n";
    }
    out + "}\n"
}
