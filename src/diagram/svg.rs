//! Diagrams as SVG, each in its own notation.

use super::canvas::{Canvas, STROKE};
use super::{Diagram, Edge, Node, Shape, curved, grafcet};
use crate::markup::escape;

/// Larger graphs are no help to read.
pub fn can_draw(diagram: &Diagram, most_nodes: usize) -> bool {
    // A chart's plain transition, with its two links, is no more to read than one arrow.
    let transitions = diagram.nodes.iter().filter(|node| node.shape == Shape::Transition).count();
    let spared = if diagram.is_chart() { transitions } else { 0 };
    let arrows = diagram.edges.iter().filter(|edge| edge.from != edge.to).count();
    diagram.nodes.len() - spared <= most_nodes && arrows.saturating_sub(spared) <= 2 * most_nodes
}

/// A chart has a drawing for each part that no link joins to the others.
pub fn draw(diagram: &Diagram) -> Vec<Canvas> {
    if diagram.is_chart() {
        diagram.connected_parts().iter().map(grafcet::draw).collect()
    } else {
        vec![curved::draw(diagram)]
    }
}

/// The diagrams side by side, each under its title.
pub fn to_svg(diagrams: &[Diagram]) -> String {
    let mut all = Canvas::default();
    for diagram in diagrams {
        let mut canvas = Canvas::default();
        for part in draw(diagram) {
            canvas.append(&part);
        }
        canvas.add_title(&diagram.title);
        all.append(&canvas);
    }
    all.into_svg()
}

impl Node {
    /// The attributes of its outline.
    pub(super) fn style(&self) -> String {
        let key = self.key.as_ref().map(|key| format!(r#"data-node="{}" "#, escape(key))).unwrap_or_default();
        let fill = if self.is_picked { "#d7e8fb" } else { "#fff" };
        format!(r##"{key}fill="{fill}" stroke="#223" stroke-width="1.5""##)
    }
}

impl Edge {
    pub(super) fn style(&self) -> String {
        if self.is_dashed { format!(r#"{STROKE} stroke-dasharray="5 3""#) } else { STROKE.to_owned() }
    }
}
