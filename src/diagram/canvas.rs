//! Shapes and text as SVG that needs no style sheet. A canvas grows to hold what is drawn on it.

use std::fmt::Write;

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use crate::markup::escape;

/// No common monospaced font is wider at the size that `into_svg` sets.
const CHARACTER: i32 = 8;
pub const LINE: i32 = 16;
const MARGIN: i32 = 8;
const LONGEST_WORD: usize = 40;
pub const LONGEST_LINE: usize = 30;
const MAX_LINES: usize = 16;

pub const STROKE: &str = r##"fill="none" stroke="#334" stroke-width="1.3""##;
pub const OUTLINE: &str = r##"fill="#fff" stroke="#223" stroke-width="1.3""##;
pub const SOLID: &str = r##"fill="#334""##;
pub const BOLD: &str = r#"font-weight="bold""#;

pub type Point = (i32, i32);

/// Which part of a text is at its point.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub fn width(text: &str) -> i32 {
    text.width() as i32 * CHARACTER
}

pub fn widest(lines: &[String]) -> i32 {
    lines.iter().map(|line| width(line)).max().unwrap_or(0)
}

pub fn height(lines: &[String]) -> i32 {
    lines.len() as i32 * LINE
}

pub fn cut(word: &str) -> String {
    if word.chars().count() > LONGEST_WORD {
        word.chars().take(LONGEST_WORD - 1).chain(['…']).collect()
    } else {
        word.to_owned()
    }
}

pub fn wrap(text: &str) -> Vec<String> {
    wrap_within(text, LONGEST_LINE)
}

/// Breaks the text at spaces. If it takes several lines, what follows a `/` starts one.
pub fn wrap_within(text: &str, longest_line: usize) -> Vec<String> {
    let is_long = text.width() > longest_line;
    let join = |line: String, word: String| {
        // A sign stays with the word before it, so that a line is seen to go on.
        let fits = match word.as_str() {
            "·" | "+" | "&" | "|" => true,
            "/" => !is_long,
            _ => line == "/" || line.width() + word.width() < longest_line,
        };
        if fits { Ok(format!("{line} {word}")) } else { Err((line, word)) }
    };
    let mut lines = text.lines().flat_map(|line| line.split(' ').map(cut).coalesce(join)).collect_vec();
    if lines.len() > MAX_LINES && longest_line < LONGEST_LINE {
        return wrap(text);
    }
    if lines.len() > MAX_LINES {
        lines.truncate(MAX_LINES - 1);
        lines.push("…".to_owned());
    }
    lines
}

#[derive(Default)]
pub struct Canvas {
    body: String,
    /// Left, top, right and bottom.
    bounds: Option<[i32; 4]>,
}

impl Canvas {
    pub fn cover(&mut self, (x, y): Point) {
        let [left, top, right, bottom] = self.bounds.unwrap_or([x, y, x, y]);
        self.bounds = Some([left.min(x), top.min(y), right.max(x), bottom.max(y)]);
    }

    /// Draws inside an element, such as `g`, that has these attributes.
    pub fn within(&mut self, tag: &str, attributes: &str, draw: impl FnOnce(&mut Self)) {
        let _ = writeln!(self.body, "<{tag} {attributes}>");
        draw(self);
        let _ = writeln!(self.body, "</{tag}>");
    }

    /// Draws inside an inner `svg`. What that cuts off takes no room.
    pub fn clipped(&mut self, attributes: &str, draw: impl FnOnce(&mut Self)) {
        let bounds = self.bounds;
        self.within("svg", attributes, draw);
        self.bounds = bounds;
    }

    pub fn rect(&mut self, (x, y): Point, (width, height): Point, style: &str) {
        self.cover((x, y));
        self.cover((x + width, y + height));
        let _ = writeln!(self.body, r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" {style}/>"#);
    }

    pub fn centred_rect(&mut self, (x, y): Point, (width, height): Point, style: &str) {
        self.rect((x - width / 2, y - height / 2), (width, height), style);
    }

    pub fn circle(&mut self, (x, y): Point, radius: i32, style: &str) {
        self.cover((x - radius, y - radius));
        self.cover((x + radius, y + radius));
        let _ = writeln!(self.body, r#"<circle cx="{x}" cy="{y}" r="{radius}" {style}/>"#);
    }

    /// The caller must `cover` its outermost points.
    pub fn path(&mut self, data: &str, style: &str) {
        let _ = writeln!(self.body, r#"<path d="{data}" {style}/>"#);
    }

    pub fn line(&mut self, points: &[Point], style: &str) {
        for &point in points {
            self.cover(point);
        }
        let points = points.iter().dedup().map(|(x, y)| format!("{x},{y}")).join(" ");
        let _ = writeln!(self.body, r#"<polyline points="{points}" {style}/>"#);
    }

    /// It points along `(dx, dy)`, which is one step up, down, left or right.
    pub fn arrowhead(&mut self, (x, y): Point, (dx, dy): Point) {
        let (back_x, back_y) = (x - 9 * dx, y - 9 * dy);
        self.line(&[(x, y), (back_x + 4 * dy, back_y + 4 * dx), (back_x - 4 * dy, back_y - 4 * dx)], SOLID);
    }

    /// `y` is half way up the letters.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, text: &str, style: &str) {
        let (left, anchor) = match anchor {
            Anchor::Start => (x, "start"),
            Anchor::Middle => (x - width(text) / 2, "middle"),
            Anchor::End => (x - width(text), "end"),
        };
        self.cover((left, y - LINE / 2));
        self.cover((left + width(text), y + LINE / 2));

        let (baseline, text) = (y + 4, escape(text));
        let attributes = format!(r#"x="{x}" y="{baseline}" text-anchor="{anchor}" {style}"#);
        let _ = writeln!(self.body, "<text {}>{text}</text>", attributes.trim_end());
    }

    /// `y` is half way down the lines.
    pub fn lines(&mut self, (x, y): Point, anchor: Anchor, lines: &[String]) {
        let first = y - height(lines) / 2 + LINE / 2;
        for (line, number) in lines.iter().zip(0..) {
            self.text((x, first + number * LINE), anchor, line, "");
        }
    }

    pub fn add_title(&mut self, title: &str) {
        let [left, top, right, _] = self.bounds.unwrap_or_default();
        self.text(((left + right) / 2, top - LINE - 4), Anchor::Middle, title, BOLD);
    }

    /// Puts another drawing to the right of this one.
    pub fn append(&mut self, other: &Self) {
        let Some([left, top, right, bottom]) = other.bounds else { return };
        let start = self.bounds.map_or(0, |[_, _, own_right, _]| own_right + 4 * MARGIN);
        self.cover((start, 0));
        self.cover((start + right - left, bottom - top));

        let shift = format!(r#"transform="translate({} {})""#, start - left, -top);
        self.within("g", &shift, |canvas| canvas.body += &other.body);
    }

    pub fn width(&self) -> i32 {
        self.bounds.map_or(0, |[left, _, right, _]| right - left) + 2 * MARGIN
    }

    pub fn into_svg(self) -> String {
        let [left, top, _, bottom] = self.bounds.unwrap_or_default();
        let (x, y, width, height) = (left - MARGIN, top - MARGIN, self.width(), bottom - top + 2 * MARGIN);
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="{x} {y} {width} {height}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="13" fill="#1c1c28">
<desc>Drawn by {}.</desc>
<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="#fff"/>
{}</svg>
"##,
            crate::GENERATOR,
            self.body
        )
    }
}
