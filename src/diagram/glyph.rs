//! One node of a state diagram or of a net, with its name and its self-loops.

use itertools::Itertools;

use super::canvas::{Anchor, BOLD, Canvas, LINE, Point, SOLID, STROKE, height, widest, wrap, wrap_within};
use super::layers::Extent;
use super::{Edge, Node, Shape};

/// Between the ends of two arrows on one side.
pub const PORT_PITCH: i32 = 11;
/// Above and below a node, for arrowheads.
const HEADROOM: i32 = 11;
const START_ARROW: i32 = 24;
const LOOP_REACH: i32 = 28;
const LOOP_PITCH: i32 = 26;
const BAR_HEIGHT: i32 = 6;
const CAPTION_GAP: i32 = 7;

pub struct Glyph<'a> {
    node: &'a Node,
    lines: Vec<String>,
    loops: Vec<(&'a Edge, Vec<String>)>,
    size: Point,
}

/// The same rule is in `report/page/stepper.js`.
pub fn spell_tokens(count: u16) -> String {
    if count <= 3 { "●".repeat(count.into()) } else { count.to_string() }
}

fn loop_height(label: &[String]) -> i32 {
    (height(label) + 6).max(LOOP_PITCH)
}

impl<'a> Glyph<'a> {
    /// `ports` is the most arrows that meet its top or its bottom.
    pub fn new(node: &'a Node, loops: impl Iterator<Item = &'a Edge>, ports: usize, longest_line: usize) -> Self {
        let lines = node.lines.iter().flat_map(|line| wrap(line)).collect_vec();
        let loops = loops.map(|edge| (edge, wrap_within(&edge.label, longest_line))).collect_vec();
        let for_ports = (ports as i32 - 1) * PORT_PITCH;
        let size = match node.shape {
            Shape::Place { .. } => ((for_ports + 14).max(38), (for_ports + 14).max(38)),
            Shape::Transition => ((for_ports + 14).max(38), BAR_HEIGHT),
            _ => {
                // Each of several loops is level with its label.
                let for_loops =
                    if loops.len() > 1 { loops.iter().map(|(_, label)| loop_height(label)).sum() } else { 0 };
                ((widest(&lines).max(for_ports) + 26).max(44), (height(&lines) + 18).max(for_loops))
            }
        };
        Self { node, lines, loops, size }
    }

    fn is_named_beside(&self) -> bool {
        matches!(self.node.shape, Shape::Place { .. } | Shape::Transition)
    }

    fn loops_height(&self) -> i32 {
        self.loops.iter().map(|(_, label)| loop_height(label)).sum()
    }

    pub fn extent(&self) -> Extent {
        let for_loops = self.loops.iter().map(|(_, label)| LOOP_REACH + widest(label) + 4).max().unwrap_or(0);
        let beside = if self.is_named_beside() { CAPTION_GAP + widest(&self.lines) } else { for_loops };
        Extent {
            left: self.size.0 / 2 + if self.node.is_initial { START_ARROW } else { 0 },
            right: self.size.0 / 2 + beside,
            height: (self.size.1 + 2 * HEADROOM).max(self.loops_height()).max(height(&self.lines)),
        }
    }

    /// How far from the middle an arrow may meet it.
    pub fn port_reach(&self) -> i32 {
        self.size.0 / 2 - if self.is_named_beside() { 7 } else { 13 }
    }

    /// From the centre up or down to the outline, this far from the middle.
    pub fn half_height_at(&self, offset: i32) -> i32 {
        let half = self.size.1 / 2;
        if matches!(self.node.shape, Shape::Place { .. }) { (half * half - offset * offset).isqrt() } else { half }
    }

    pub fn draw(&self, canvas: &mut Canvas, centre: Point) {
        let ((x, y), style) = (centre, self.node.style());
        canvas.within("g", r#"class="node""#, |canvas| {
            match self.node.shape {
                Shape::Place { tokens } => {
                    canvas.circle(centre, self.size.0 / 2, &style);
                    canvas.text(centre, Anchor::Middle, &spell_tokens(tokens), r#"class="tokens" font-size="16""#);
                }
                Shape::Transition => canvas.centred_rect(centre, self.size, SOLID),
                Shape::AnyState => {
                    canvas.centred_rect(centre, self.size, &format!(r#"{style} stroke-dasharray="2 3""#))
                }
                _ => canvas.centred_rect(centre, self.size, &format!(r#"{style} rx="14""#)),
            }
            if self.is_named_beside() {
                canvas.lines((x + self.size.0 / 2 + CAPTION_GAP, y), Anchor::Start, &self.lines);
            } else if let Some((name, rest)) = self.lines.split_first() {
                canvas.text((x, y - height(rest) / 2), Anchor::Middle, name, BOLD);
                canvas.lines((x, y + LINE / 2), Anchor::Middle, rest);
            }
        });

        if self.node.is_initial {
            let (tail, tip) = ((x - self.size.0 / 2 - START_ARROW + 3, y), (x - self.size.0 / 2 - 1, y));
            canvas.circle(tail, 3, SOLID);
            canvas.line(&[tail, tip], STROKE);
            canvas.arrowhead(tip, (1, 0));
        }
        self.draw_loops(canvas, centre);
    }

    /// They hang on the right, one below the other.
    fn draw_loops(&self, canvas: &mut Canvas, (x, y): Point) {
        let (side, mut top) = (x + self.size.0 / 2, y - self.loops_height() / 2);
        for (edge, label) in &self.loops {
            let middle = top + loop_height(label) / 2;
            let back = middle + 7;
            let data = format!("M{} {} h18 a7 7 0 0 1 0 14 h-12", side - 2, middle - 7);
            canvas.within("g", r#"class="edge""#, |canvas| {
                canvas.path(&data, &edge.style());
                canvas.arrowhead((side - 1, back), (-1, 0));
                canvas.within("g", r#"class="label""#, |canvas| {
                    canvas.lines((side + LOOP_REACH + 2, middle), Anchor::Start, label);
                });
            });
            top += loop_height(label);
        }
    }
}
