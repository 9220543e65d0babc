//! A table, with rules above, under its head and below.

use super::{Font, Shape};
use crate::graph::Table;
use crate::layout::{COLUMN, LINE, MARGIN, Point, extent, point};

const COLUMN_GAP: f64 = 2.0 * COLUMN;
const ROW_GAP: f64 = 3.0;

pub fn shapes(table: &Table) -> (Vec<Shape>, Point) {
    let head: Vec<Vec<String>> = table
        .head
        .iter()
        .map(|&word| vec![word.to_owned()])
        .collect();
    let rows = || std::iter::once(&head).chain(&table.rows);
    let mut lefts = vec![MARGIN];
    for column in 0..head.len() {
        let width = rows().map(|row| extent(&row[column]).x).fold(0.0, f64::max);
        lefts.push(lefts[column] + width + COLUMN_GAP);
    }
    let right = lefts[head.len()] - COLUMN_GAP;
    let rule = |y: f64| Shape::Line(point(MARGIN, y), point(right, y));
    let (mut shapes, mut top) = (vec![rule(ROW_GAP)], 2.0 * ROW_GAP);
    for (number, row) in rows().enumerate() {
        let font = if number == 0 { Font::Bold } else { Font::Plain };
        for (cell, &left) in row.iter().zip(&lefts) {
            let text = |(at, line): (usize, &String)| {
                let indent = (line.len() - line.trim_start_matches(' ').len()) as f64 * COLUMN;
                Shape::text(
                    point(left + indent, top + (at as f64 + 0.5) * LINE),
                    line.trim_start_matches(' '),
                    font,
                    false,
                )
            };
            shapes.extend(cell.iter().enumerate().map(text));
        }
        top += row.iter().map(|cell| extent(cell).y).fold(0.0, f64::max) + ROW_GAP;
        if number == 0 || number == table.rows.len() {
            shapes.push(rule(top));
            top += ROW_GAP;
        }
    }
    (shapes, point(right + MARGIN, top + MARGIN))
}
