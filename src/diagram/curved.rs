//! Draws a state diagram or a net. Arrows run straight through each layer and bend between layers, where nothing is.

use std::fmt::Write;

use itertools::Itertools;

use super::canvas::{Anchor, Canvas, LONGEST_LINE, OUTLINE, Point, height, widest, wrap_within};
use super::glyph::{Glyph, PORT_PITCH};
use super::layers::{Alignment, Band, Extent, Layers, depth_first_order, flow_order, ranks};
use super::{Diagram, Edge, Shape, Tip};

const PAGE_WIDTH: i32 = 760;
const LINE_LENGTHS: [usize; 4] = [LONGEST_LINE, 22, 15, 8];

/// An edge between two nodes.
struct Route<'a> {
    edge: &'a Edge,
    /// Its items, from the top. A node's item has the node's number.
    chain: Vec<usize>,
    /// The item that holds its label, and the lines of that.
    label: Option<(usize, Vec<String>)>,
    /// Where it meets the upper node and the lower one.
    ends: [Point; 2],
}

/// Labels get shorter lines, and then nodes other ranks, until the drawing fits across a page. Else the narrowest wins.
pub fn draw(diagram: &Diagram) -> Canvas {
    let mut attempts = Vec::new();
    for (ranks, longest_line) in rankings(diagram).iter().cartesian_product(LINE_LENGTHS) {
        let canvas = draw_as(diagram, ranks, longest_line);
        if canvas.width() <= PAGE_WIDTH {
            return canvas;
        }
        attempts.push(canvas);
    }
    attempts.into_iter().min_by_key(Canvas::width).unwrap_or_default()
}

/// A net reads best in the order in which it fires, and a state diagram in the order that keeps its arrows shorter.
fn rankings(diagram: &Diagram) -> Vec<Vec<usize>> {
    let (node_count, starts) = (diagram.nodes.len(), diagram.starts());
    let ends = diagram.edges.iter().map(|edge| (edge.from, edge.to)).filter(|(from, to)| from != to).collect_vec();
    let by_flow = ranks(&flow_order(node_count, &ends, &starts), &ends);
    if diagram.nodes.iter().any(|node| node.shape == Shape::Transition) {
        return vec![by_flow];
    }

    let by_depth = ranks(&depth_first_order(node_count, &ends, &starts), &ends);
    let length = |ranks: &Vec<usize>| ends.iter().map(|&(from, to)| ranks[from].abs_diff(ranks[to])).sum::<usize>();
    [by_depth, by_flow].into_iter().dedup().sorted_by_key(length).collect()
}

fn draw_as(diagram: &Diagram, ranks: &[usize], longest_line: usize) -> Canvas {
    let arrows = diagram.edges.iter().filter(|edge| edge.from != edge.to).collect_vec();
    let node_layers = node_layers(ranks, &arrows);
    let glyphs = glyphs(diagram, &node_layers, longest_line);

    let mut layers = Layers::default();
    for (glyph, &layer) in glyphs.iter().zip(&node_layers) {
        layers.add(layer, glyph.extent());
    }
    let mut routes = arrows.iter().map(|edge| Route::new(edge, longest_line, &mut layers)).collect_vec();
    layers.arrange(Alignment::Between);

    let bands = layers.bands(|layer| (layers.longest_shift(layer) / 4).clamp(10, 64));
    let mut canvas = Canvas::default();
    let centres = node_layers.iter().zip(&layers.items).map(|(&layer, item)| (item.x, bands[layer].middle()));
    for (node, (glyph, centre)) in glyphs.iter().zip(centres).enumerate() {
        attach(&mut routes, node, glyph, centre, &layers);
        glyph.draw(&mut canvas, centre);
    }
    for route in &routes {
        canvas.within("g", r#"class="edge""#, |canvas| route.draw(canvas, &layers, &bands));
    }
    canvas
}

/// Between two ranks there is a layer for labels, if an arrow that starts into that gap has one.
fn node_layers(ranks: &[usize], arrows: &[&Edge]) -> Vec<usize> {
    let mut has_labels_below = vec![false; ranks.len()];
    for edge in arrows.iter().filter(|edge| !edge.label.is_empty()) {
        let leads_up = ranks[edge.to] < ranks[edge.from];
        has_labels_below[ranks[edge.from] - usize::from(leads_up)] = true;
    }
    ranks.iter().map(|&rank| rank + has_labels_below[..rank].iter().filter(|&&has| has).count()).collect()
}

fn glyphs<'a>(diagram: &'a Diagram, node_layers: &[usize], longest_line: usize) -> Vec<Glyph<'a>> {
    let mut glyphs = Vec::new();
    for (number, node) in diagram.nodes.iter().enumerate() {
        let own = diagram.edges.iter().filter(|edge| edge.from == number || edge.to == number);
        let (loops, arrows): (Vec<_>, Vec<_>) = own.partition(|edge| edge.from == edge.to);

        let is_above = |edge: &&&Edge| node_layers[edge.from].min(node_layers[edge.to]) < node_layers[number];
        let above = arrows.iter().filter(is_above).count();
        glyphs.push(Glyph::new(node, loops.into_iter(), above.max(arrows.len() - above), longest_line));
    }
    glyphs
}

/// Spreads the arrows along the top and the bottom of a node, each as near as it can be to where it is heading.
fn attach(routes: &mut [Route], node: usize, glyph: &Glyph, (x, y): Point, layers: &Layers) {
    for (end, direction) in [(0, 1), (1, -1)] {
        let mut own = Vec::new();
        for route in routes.iter_mut() {
            let last = route.chain.len() - 1;
            let (item, next) = if end == 0 { (0, 1) } else { (last, last - 1) };
            if route.chain[item] == node {
                own.push((layers.items[route.chain[next]].x - x, route));
            }
        }
        own.sort_by_key(|(heading, _)| *heading);

        let (mut least, count) = (-glyph.port_reach(), own.len() as i32);
        for ((heading, route), number) in own.into_iter().zip(1..) {
            let most = glyph.port_reach() - (count - number) * PORT_PITCH;
            let offset = heading.max(least).min(most);
            route.ends[end] = (x + offset, y + direction * glyph.half_height_at(offset));
            least = offset + PORT_PITCH;
        }
    }
}

fn label_size(lines: &[String]) -> Point {
    (widest(lines) + 8, height(lines) + 4)
}

impl<'a> Route<'a> {
    fn new(edge: &'a Edge, longest_line: usize, layers: &mut Layers) -> Self {
        let leads_down = layers.items[edge.from].layer < layers.items[edge.to].layer;
        let chain = if leads_down { layers.connect(edge.from, edge.to) } else { layers.connect(edge.to, edge.from) };

        // A label is next to the state that its arrow leaves, which is where a reader looks for it.
        let mut label = None;
        if !edge.label.is_empty() {
            let (item, lines) =
                (chain[if leads_down { 1 } else { chain.len() - 2 }], wrap_within(&edge.label, longest_line));
            let (width, height) = label_size(&lines);
            layers.items[item].extent = Extent { left: width / 2, right: width / 2, height };
            label = Some((item, lines));
        }
        Self { edge, chain, label, ends: Default::default() }
    }

    fn draw(&self, canvas: &mut Canvas, layers: &Layers, bands: &[Band]) {
        let [(mut x, top), (last_x, bottom)] = self.ends;
        let mut data = format!("M{x} {top}");
        for (position, &number) in self.chain.iter().enumerate().skip(1) {
            let item = &layers.items[number];
            let next_x = if position + 1 == self.chain.len() { last_x } else { item.x };
            if next_x != x {
                let (from, to) = (bands[item.layer - 1].bottom, bands[item.layer].top);
                let half_way = (from + to) / 2;
                let _ = write!(data, " V{from} C{x} {half_way} {next_x} {half_way} {next_x} {to}");
                canvas.cover((next_x, to));
            }
            x = next_x;
        }
        canvas.path(&format!("{data} V{bottom}"), &self.edge.style());
        self.draw_tip(canvas);

        if let Some((item, lines)) = &self.label {
            let centre = (layers.items[*item].x, bands[layers.items[*item].layer].middle());
            canvas.within("g", r#"class="label""#, |canvas| {
                canvas.centred_rect(centre, label_size(lines), r##"fill="#f3f3f7" rx="3""##);
                canvas.lines(centre, Anchor::Middle, lines);
            });
        }
    }

    fn draw_tip(&self, canvas: &mut Canvas) {
        let ((x, y), direction) = if self.chain[0] == self.edge.from { (self.ends[1], 1) } else { (self.ends[0], -1) };
        match self.edge.tip {
            Tip::Arrow => canvas.arrowhead((x, y), (0, direction)),
            Tip::DoubleArrow => {
                canvas.arrowhead((x, y), (0, direction));
                canvas.arrowhead((x, y - 6 * direction), (0, direction));
            }
            Tip::Circle => canvas.circle((x, y - 5 * direction), 4, &format!(r#"class="inhibitor" {OUTLINE}"#)),
            Tip::Plain => {}
        }
    }
}
