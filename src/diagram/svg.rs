//! Lays diagrams out with `layout-rs`, and writes them as SVG that needs no style sheet.

use std::fmt::Write;

use itertools::Itertools;
use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::{LineStyleKind, StyleAttr};
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::{Diagram, Node, Shape};
use crate::markup::escape;

const CHARACTER: f64 = 7.3;
const LINE: f64 = 15.0;
const MARGIN: f64 = 12.0;
/// The library takes a character to be as wide as the font is high.
const LABEL_SIZE: usize = 9;
/// Tells the text of a node from a label, to which the library sometimes gives a size of its own.
const NODE_SIZE: usize = 12;
/// Longer text is wrapped.
const LONGEST: usize = 34;

/// Larger graphs are slow to lay out and no help to read.
pub fn can_draw(diagram: &Diagram, most_nodes: usize) -> bool {
    diagram.nodes.len() <= most_nodes
        && diagram.edges.iter().filter(|edge| edge.from != edge.to).count() <= 2 * most_nodes
}

fn width(text: &str) -> f64 {
    text.lines().map(|line| line.chars().count()).max().unwrap_or(0) as f64 * CHARACTER
}

fn cut(text: &str) -> String {
    if text.chars().count() > LONGEST {
        text.chars().take(LONGEST - 1).chain(['…']).collect()
    } else {
        text.to_owned()
    }
}

fn wrap(text: &str) -> Vec<String> {
    let join = |line: String, word: String| {
        if line.len() + word.len() < LONGEST { Ok(format!("{line} {word}")) } else { Err((line, word)) }
    };
    let mut lines = text.split(' ').map(cut).coalesce(join).take(5).collect_vec();
    lines.iter_mut().skip(4).for_each(|last| "…".clone_into(last));
    lines
}

#[derive(Default)]
struct Canvas {
    body: String,
    bounds: Option<[f64; 4]>,
    /// The centre and size of each node and placed label.
    taken: Vec<(Point, Point)>,
    /// The arrows' labels, which are placed once all nodes are.
    labels: Vec<(Point, String)>,
}

impl Canvas {
    fn text(&mut self, xy: Point, text: &str, has_heading: bool) {
        let count = text.lines().count() as f64;
        self.cover(xy, Point::new(width(text), count * LINE));
        for (number, line) in text.lines().enumerate() {
            let weight = if has_heading && number == 0 && count > 1.0 { r#" font-weight="bold""# } else { "" };
            let y = xy.y + (number as f64 - count / 2.0 + 0.77) * LINE;
            let _ = writeln!(self.body, r#"<text x="{:.0}" y="{y:.0}"{weight}>{}</text>"#, xy.x, escape(line));
        }
    }

    /// Each label goes on a white patch, moved up or down until it covers nothing.
    fn place_labels(&mut self) {
        for (centre, text) in std::mem::take(&mut self.labels).into_iter().filter(|(_, text)| !text.is_empty()) {
            let size = Point::new(width(&text) + 4.0, text.lines().count() as f64 * LINE);
            let is_clear = |at: &Point| {
                self.taken.iter().all(|(other, span)| {
                    2.0 * (at.x - other.x).abs() > size.x + span.x || 2.0 * (at.y - other.y).abs() > size.y + span.y
                })
            };
            let mut spots = (0..12)
                .flat_map(|step| [-1.0, 1.0].map(|side| Point::new(centre.x, centre.y + side * 5.0 * f64::from(step))));
            let at = spots.find(is_clear).unwrap_or(centre);
            self.draw_rect(at.sub(size.scale(0.5)), size, &StyleAttr::simple(), Some("fill=\"#fff\"".to_owned()), None);
            self.text(at, &text, false);
        }
    }

    fn cover(&mut self, centre: Point, size: Point) {
        let own = [centre.x - size.x / 2.0, centre.y - size.y / 2.0, centre.x + size.x / 2.0, centre.y + size.y / 2.0];
        let [left, top, right, bottom] = self.bounds.unwrap_or(own);
        self.bounds = Some([left.min(own[0]), top.min(own[1]), right.max(own[2]), bottom.max(own[3])]);
    }
}

impl RenderBackend for Canvas {
    fn draw_rect(&mut self, xy: Point, size: Point, _: &StyleAttr, properties: Option<String>, _: Option<ClipHandle>) {
        self.cover(xy.add(size.scale(0.5)), size);
        self.taken.push((xy.add(size.scale(0.5)), size));
        let _ = writeln!(
            self.body,
            r#"<rect x="{:.0}" y="{:.0}" width="{:.0}" height="{:.0}" {}/>"#,
            xy.x,
            xy.y,
            size.x,
            size.y,
            properties.unwrap_or_default()
        );
    }

    fn draw_circle(&mut self, xy: Point, size: Point, _: &StyleAttr, properties: Option<String>) {
        self.cover(xy, size);
        self.taken.push((xy, size));
        let _ = writeln!(
            self.body,
            r#"<ellipse cx="{:.0}" cy="{:.0}" rx="{:.0}" ry="{:.0}" {}/>"#,
            xy.x,
            xy.y,
            size.x / 2.0,
            size.y / 2.0,
            properties.unwrap_or_default()
        );
    }

    fn draw_text(&mut self, xy: Point, text: &str, look: &StyleAttr) {
        if look.font_size != NODE_SIZE { self.labels.push((xy, text.to_owned())) } else { self.text(xy, text, true) }
    }

    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        is_dashed: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        path.iter().flat_map(|&(a, b)| [a, b]).for_each(|point| self.cover(point, Point::zero()));
        let points = path.iter().map(|(a, b)| [a, b].map(|point| format!("{:.0} {:.0}", point.x, point.y))).enumerate();
        let curve = points.map(|(index, [a, b])| match index {
            0 => format!("M {a} C {b}"),
            1 => format!("{a} {b}"),
            _ => format!("S {a} {b}"),
        });
        let extras = [
            (is_dashed, r#" stroke-dasharray="5 3""#),
            (heads.0, r#" marker-start="url(#head)""#),
            (heads.1, r#" marker-end="url(#head)""#),
        ];
        let extras = extras.iter().filter(|(is_set, _)| *is_set).map(|(_, extra)| extra).join("");
        // Arrows go underneath, so that no line crosses a label.
        self.body
            .insert_str(0, &format!("<path d=\"{}\" fill=\"none\" stroke=\"#556\"{extras}/>\n", curve.format(" ")));
    }

    // Only record shapes and debugging use these two.
    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

fn element(node: &Node, loops: String, id: &str, padding: f64) -> Element {
    let lines = node
        .lines
        .iter()
        .chain((!loops.is_empty()).then_some(&format!("↺ {loops}")))
        .flat_map(|line| wrap(line))
        .collect_vec();
    let (text, height) = (lines.join("\n"), lines.len() as f64 * LINE);
    let fill = match node.shape {
        _ if node.is_picked => "#d7e8fb",
        Shape::Transition => "#e4e4e8",
        _ => "#fff",
    };
    let (radius, stroke) = (if node.shape == Shape::State { 10 } else { 0 }, if node.is_initial { 3 } else { 1 });
    let rounded = if node.shape == Shape::Place { String::new() } else { format!(" rx=\"{radius}\"") };
    let properties = format!("data-node=\"{id}\" fill=\"{fill}\" stroke=\"#223\" stroke-width=\"{stroke}\"{rounded}");
    let (shape, size) = match node.shape {
        Shape::Place => (ShapeKind::new_circle(&text), Point::new(width(&text) * 1.15 + 24.0, height + 20.0)),
        Shape::Transition => (ShapeKind::new_box(&text), Point::new(width(&text) + 24.0, height + 4.0)),
        _ => (ShapeKind::new_box(&text), Point::new(width(&text) + 24.0, height + 14.0)),
    };
    let size = Point::new(size.x.ceil() + padding, size.y);
    Element::create_with_properties(
        shape,
        StyleAttr { font_size: NODE_SIZE, ..StyleAttr::simple() },
        Orientation::TopToBottom,
        size,
        properties,
    )
}

/// The library fails an assertion of its own on some graphs. Other sizes may get round that, and its plainest
/// placement, which the last attempts use, skips that step.
fn draw(diagram: &Diagram, key: &str) -> Canvas {
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !panic.location().is_some_and(|place| place.file().contains("layout-rs")) {
                usual(panic);
            }
        }));
    });
    (0..8).find_map(|attempt| std::panic::catch_unwind(|| lay_out(diagram, key, attempt)).ok()).unwrap_or_else(|| {
        let mut canvas = Canvas::default();
        canvas.text(Point::zero(), "No layout was found: convert it to .dot for Graphviz.", false);
        canvas
    })
}

fn lay_out(diagram: &Diagram, key: &str, attempt: u8) -> Canvas {
    let (mut graph, mut canvas) = (VisualGraph::new(Orientation::TopToBottom), Canvas::default());
    let order = diagram.nearest_first();
    let handles = order.iter().map(|&number| {
        let loops = diagram
            .edges
            .iter()
            .filter(|edge| edge.from == number && edge.to == number)
            .map(|edge| &edge.label)
            .join(", ");
        (
            number,
            graph.add_node(element(
                &diagram.nodes[number],
                loops,
                &format!("{key}-{number}"),
                f64::from(attempt / 2 % 3 * 20),
            )),
        )
    });
    let handles: rustc_hash::FxHashMap<_, _> = handles.collect();
    // The library turns round whichever edge closes a cycle, so those that lead away from the start go first.
    let position = |node| order.iter().position(|&other| other == node);
    for edge in diagram
        .edges
        .iter()
        .filter(|edge| edge.from != edge.to)
        .sorted_by_key(|edge| (position(edge.from) > position(edge.to), position(edge.from)))
    {
        let mut arrow = Arrow::simple(&wrap(&edge.label).join("\n"));
        arrow.look.font_size = LABEL_SIZE;
        arrow.line_style = if edge.is_dashed { LineStyleKind::Dashed } else { LineStyleKind::Normal };
        graph.add_edge(arrow, handles[&edge.from], handles[&edge.to]);
    }
    if !order.is_empty() {
        graph.do_it(false, attempt % 2 == 1, attempt >= 6, &mut canvas);
    }
    canvas.place_labels();
    canvas
}

/// The diagrams side by side. Node `n` of diagram `k` has `data-node="{key}{k}-{n}"`.
pub fn to_svg(diagrams: &[Diagram], key: &str, with_titles: bool) -> String {
    let (mut body, mut right, mut bottom) = (String::new(), 0.0, 0.0_f64);
    let top = if with_titles { 2.0 * LINE + MARGIN } else { MARGIN };
    for (number, diagram) in diagrams.iter().enumerate() {
        let canvas = draw(diagram, &format!("{key}{number}"));
        let [x0, y0, x1, y1] = canvas.bounds.unwrap_or_default();
        let span = (x1 - x0).max(if with_titles { width(&diagram.title) } else { 0.0 }) + 2.0 * MARGIN;
        if with_titles {
            let _ = writeln!(
                body,
                r#"<text x="{:.0}" y="{:.0}" font-weight="bold">{}</text>"#,
                right + span / 2.0,
                LINE + 4.0,
                escape(&diagram.title)
            );
        }
        let _ = writeln!(
            body,
            "<g transform=\"translate({:.0} {:.0})\">\n{}</g>",
            right + (span - x0 - x1) / 2.0,
            top - y0,
            canvas.body
        );
        (right, bottom) = (right + span, bottom.max(top + y1 - y0 + MARGIN));
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{right:.0}" height="{bottom:.0}" viewBox="0 0 {right:.0} {bottom:.0}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12" text-anchor="middle">
<desc>Drawn by {}.</desc>
<marker id="head" viewBox="0 0 10 8" refX="10" refY="4" markerWidth="10" markerHeight="8" orient="auto-start-reverse"><path d="M0 0 L10 4 L0 8z" fill="#556"/></marker>
<rect width="100%" height="100%" fill="#fff"/>
{body}</svg>
"##,
        crate::GENERATOR
    )
}
