//! A tree of values as TOML or JSON that reads back the same.

use crate::source::plain;
use serde_json::Value as Json;
use std::fmt::Write;
use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

pub fn to_json(document: &Json) -> String {
    escaped(&format!("{document:#}\n"))
}

/// Escapes what a reader would not take as it stands: DEL, and spaces other than the plain one. Those occur only
/// in strings, and JSON's escapes are valid TOML.
pub fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if c == '\u{7f}' || plain(c) != Some(c) {
            let _ = write!(out, "\\u{:04x}", u32::from(c));
        } else {
            out.push(c);
        }
    }
    out
}

/// Writes a JSON object as TOML: sections for the top two levels and for long tables, the rest inline.
pub fn to_toml(document: &Json) -> String {
    let mut out = String::new();
    section(&mut out, "", 0, document);
    escaped(&out)
}

fn section(out: &mut String, path: &str, level: usize, table: &Json) {
    const WIDTH: usize = 100;
    let mut sections = Vec::new();
    let mut body = String::new();
    for (name, value) in table.as_object().into_iter().flatten() {
        let key = toml_key(name);
        let line = inline(value);
        match value {
            Json::Object(_) if level < 2 || line.len() > WIDTH => sections.push((key, value)),
            Json::Array(items)
                if items.iter().any(|item| {
                    item.is_object() || item.as_str().is_some_and(|text| text.contains("->"))
                }) =>
            {
                let rows: String = items
                    .iter()
                    .map(|item| format!("  {},\n", inline(item)))
                    .collect();
                let _ = writeln!(body, "{key} = [\n{rows}]");
            }
            _ => body += &format!("{key} = {line}\n"),
        }
    }
    if level > 0 && (!body.is_empty() || sections.is_empty()) {
        let _ = writeln!(out, "\n[{path}]");
    }
    out.push_str(&body);
    for (key, value) in sections {
        section(
            out,
            &if level == 0 {
                key
            } else {
                format!("{path}.{key}")
            },
            level + 1,
            value,
        );
    }
}

fn toml_key(name: &str) -> String {
    let key = TomlKeyBuilder::new(name);
    key.as_unquoted()
        .unwrap_or_else(|| key.as_basic())
        .to_toml_key()
}

fn inline(value: &Json) -> String {
    match value {
        Json::Array(items) => format!(
            "[{}]",
            items.iter().map(inline).collect::<Vec<_>>().join(", ")
        ),
        Json::Object(entries) if entries.is_empty() => "{}".into(),
        Json::Object(entries) => {
            let entries: Vec<_> = entries
                .iter()
                .map(|(k, v)| format!("{} = {}", toml_key(k), inline(v)))
                .collect();
            format!("{{ {} }}", entries.join(", "))
        }
        Json::String(text) => TomlStringBuilder::new(text).as_basic().to_toml_value(),
        scalar => scalar.to_string(),
    }
}
