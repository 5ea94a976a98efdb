//! Karnaugh maps with their groups. Five or six variables take two or four sheets of four.

use itertools::Itertools;

use super::cover::contains;
use crate::diagram::canvas::{Anchor, BOLD, Canvas, LINE, cut};
use crate::system::cover::Cube;

const CELL: i32 = 38;
const SHEET_VARIABLES: usize = 4;
/// Neighbouring terms get different insets, so that no outline hides another.
const INSETS: [i32; 4] = [2, 5, 8, 11];

/// The class that gives a term and its group one colour and one kind of line.
pub fn term_class(term: usize) -> String {
    format!("colour{} line{}", term % 7, term / 7 % 3)
}

/// The rows or the columns of a sheet.
struct Axis {
    first_variable: usize,
    bits: usize,
}

impl Axis {
    fn length(&self) -> i32 {
        1 << self.bits
    }

    /// The levels of its variables there, in Gray order.
    fn levels(&self, position: i32) -> usize {
        (position ^ position >> 1) as usize
    }

    fn heading(&self, position: i32) -> String {
        (0..self.bits).rev().map(|bit| self.levels(position) >> bit & 1).join("")
    }

    fn names<'a>(&self, variables: &'a [String]) -> &'a [String] {
        &variables[self.first_variable..][..self.bits]
    }

    fn meets(&self, cube: &Cube, position: i32) -> bool {
        let own = cube.iter().filter_map(|&(variable, is_high)| {
            Some((variable.checked_sub(self.first_variable).filter(|&own| own < self.bits)?, is_high))
        });
        contains(&own.collect(), self.levels(position), self.bits)
    }

    /// The first position and the length of each piece of a group. One that wraps runs off both edges.
    fn pieces(&self, cube: &Cube) -> Vec<(i32, i32)> {
        match (0..self.length()).filter(|&position| self.meets(cube, position)).collect_vec()[..] {
            [0, 3] => vec![(-1, 2), (3, 2)],
            ref positions => vec![(positions[0], positions.len() as i32)],
        }
    }
}

/// An SVG for each sheet.
pub fn draw(cells: &[Option<bool>], terms: &[Cube], variables: &[String]) -> Vec<String> {
    let variables = variables.iter().map(|name| cut(name)).collect_vec();
    let inner = variables.len().min(SHEET_VARIABLES);
    let sheets = Axis { first_variable: 0, bits: variables.len() - inner };
    let rows = Axis { first_variable: sheets.bits, bits: inner / 2 };
    let columns = Axis { first_variable: sheets.bits + rows.bits, bits: inner - rows.bits };

    let mut drawn = Vec::new();
    // Four sheets are shown two by two, where counting order puts those that differ in one bit side by side.
    for sheet in (0..sheets.length()).sorted_by_key(|&sheet| sheets.levels(sheet)) {
        let mut canvas = Canvas::default();
        draw_headings(&mut canvas, &rows, &columns, &variables);
        draw_cells(&mut canvas, &rows, &columns, &cells[sheets.levels(sheet) << inner..]);
        let here = terms.iter().enumerate().filter(|(_, cube)| sheets.meets(cube, sheet));
        draw_groups(&mut canvas, &rows, &columns, here);

        let levels = sheets.heading(sheet);
        for ((name, level), line) in sheets.names(&variables).iter().zip(levels.chars()).zip(1..) {
            let at = (columns.length() * CELL / 2, rows.length() * CELL + line * LINE);
            canvas.text(at, Anchor::Middle, &format!("{name} = {level}"), r#"class="sheet" font-weight="bold""#);
        }
        drawn.push(canvas.into_svg());
    }
    drawn
}

fn draw_headings(canvas: &mut Canvas, rows: &Axis, columns: &Axis, variables: &[String]) {
    let over_columns = (columns.length() * CELL / 2, -LINE - 12);
    canvas.text(over_columns, Anchor::Middle, &columns.names(variables).join(" "), BOLD);
    for column in 0..columns.length() {
        canvas.text((column * CELL + CELL / 2, -10), Anchor::Middle, &columns.heading(column), r#"class="column""#);
    }

    canvas.text((-6, -10), Anchor::End, &rows.names(variables).join(" "), BOLD);
    for row in 0..rows.length() {
        canvas.text((-6, row * CELL + CELL / 2), Anchor::End, &rows.heading(row), r#"class="row""#);
    }
}

fn draw_cells(canvas: &mut Canvas, rows: &Axis, columns: &Axis, cells: &[Option<bool>]) {
    for (row, column) in (0..rows.length()).cartesian_product(0..columns.length()) {
        let (text, style) = match cells[rows.levels(row) << columns.bits | columns.levels(column)] {
            Some(true) => ("1", BOLD),
            Some(false) => ("0", r##"fill="#778""##),
            None => ("X", ""),
        };
        canvas.rect((column * CELL, row * CELL), (CELL, CELL), r##"fill="none" stroke="#bbc""##);
        let centre = (column * CELL + CELL / 2, row * CELL + CELL / 2);
        canvas.text(centre, Anchor::Middle, text, &format!(r#"class="cell" {style}"#));
    }
}

fn draw_groups<'a>(canvas: &mut Canvas, rows: &Axis, columns: &Axis, terms: impl Iterator<Item = (usize, &'a Cube)>) {
    // An inner `svg` cuts off what lies outside it, which leaves a group that wraps open at the edge.
    let (width, height) = (columns.length() * CELL + 6, rows.length() * CELL + 6);
    let window = format!(r#"x="-3" y="-3" width="{width}" height="{height}" viewBox="-3 -3 {width} {height}""#);
    canvas.clipped(&window, |canvas| {
        for (term, cube) in terms {
            let inset = INSETS[term % INSETS.len()];
            let style = format!(r#"class="group {}" data-term="{term}" rx="{}""#, term_class(term), 13 - inset / 2);
            for ((row, tall), (column, wide)) in rows.pieces(cube).into_iter().cartesian_product(columns.pieces(cube)) {
                let corner = (column * CELL + inset, row * CELL + inset);
                canvas.rect(corner, (wide * CELL - 2 * inset, tall * CELL - 2 * inset), &style);
            }
        }
    });
}
