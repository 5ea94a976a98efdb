//! Draws a chart as IEC 60848 does. Links run down, at right angles; one that leads back goes up on the left.

use indexmap::IndexMap;
use itertools::Itertools;

use super::canvas::{Anchor, BOLD, Canvas, OUTLINE, Point, SOLID, STROKE, cut, height, widest, width, wrap};
use super::layers::{Alignment, Band, Extent, Layers, depth_first_order, ranks};
use super::{Diagram, Node, Shape};

const SIDE: i32 = 40;
/// A step with a longer name is not square.
const LARGEST_SQUARE: i32 = 72;
const ACTION_GAP: i32 = 16;
const HALF_BAR: i32 = 12;
const TRACK_PITCH: i32 = 12;
const RETURN_PITCH: i32 = 18;

/// A horizontal line in the gap below a layer, with the links that come down to it and that go on from it.
#[derive(Default)]
struct Run {
    gap: usize,
    uppers: Vec<usize>,
    lowers: Vec<usize>,
    /// Where it meets the upward line of a link that leads back.
    return_x: Option<i32>,
    /// Whether parallel branches start or end here.
    is_double: bool,
    /// Runs that would overlap are at different heights.
    track: i32,
}

pub fn draw(chart: &Diagram) -> Canvas {
    let (mut layers, returns) = build_layers(chart);
    layers.arrange(Alignment::WithLeft);

    let mut runs = [branching_runs(chart, &layers), returning_runs(&returns, &layers)].into_iter().concat();
    assign_tracks(&mut runs, &layers);
    let bands = layers.bands(|gap| {
        let bent = runs.iter().filter(|run| run.gap == gap && !run.is_straight(&layers));
        bent.map(|run| (run.track + 2) * TRACK_PITCH).max().unwrap_or(6)
    });

    let mut canvas = Canvas::default();
    for run in &runs {
        run.draw(&mut canvas, &layers, &bands);
    }
    draw_returns(&mut canvas, &runs, &bands);
    for (node, item) in chart.nodes.iter().zip(&layers.items) {
        let centre = (item.x, bands[item.layer].middle());
        canvas.within("g", r#"class="node""#, |canvas| match node.shape {
            Shape::Step => draw_step(canvas, node, centre),
            _ => draw_transition(canvas, node, centre),
        });
    }
    canvas
}

/// Nodes are in the odd layers, so that a branching and the next joining each have a gap of their own. Also returns,
/// for each item that links lead back to, the items that they come from.
fn build_layers(chart: &Diagram) -> (Layers, IndexMap<usize, Vec<usize>>) {
    let onward = chart.edges.iter().filter(|edge| !chart.nodes[edge.to].is_initial);
    let onward = onward.map(|edge| (edge.from, edge.to)).collect_vec();
    let ranks = ranks(&depth_first_order(chart.nodes.len(), &onward, &chart.starts()), &onward);

    let mut layers = Layers::default();
    for (node, rank) in chart.nodes.iter().zip(&ranks) {
        layers.add(2 * rank + 1, extent(node));
    }

    let mut returns = IndexMap::<_, Vec<_>>::new();
    for edge in &chart.edges {
        if ranks[edge.from] < ranks[edge.to] {
            layers.connect(edge.from, edge.to);
            continue;
        }
        let exit = layers.add(2 * ranks[edge.from] + 2, Extent::default());
        layers.connect(edge.from, exit);

        // A link to a transition has to come in above its double bar.
        let mut entry = edge.to;
        if chart.nodes[edge.to].shape == Shape::Transition {
            entry = layers.add(2 * ranks[edge.to], Extent::default());
            layers.connect(entry, edge.to);
        }
        returns.entry(entry).or_default().push(exit);
    }
    (layers, returns)
}

/// One above and one below each item of an odd layer, where it has links.
fn branching_runs(chart: &Diagram, layers: &Layers) -> Vec<Run> {
    let mut runs = Vec::new();
    for (number, item) in layers.items.iter().enumerate().filter(|(_, item)| item.layer % 2 == 1) {
        let is_transition = chart.nodes.get(number).is_some_and(|node| node.shape == Shape::Transition);
        let sides =
            [(item.layer - 1, item.above.clone(), vec![number]), (item.layer, vec![number], item.below.clone())];
        for (gap, uppers, lowers) in sides {
            if !uppers.is_empty() && !lowers.is_empty() {
                let is_double = is_transition && uppers.len() + lowers.len() > 2;
                runs.push(Run { gap, uppers, lowers, is_double, ..Run::default() });
            }
        }
    }
    runs
}

/// Shorter ways back are nearer to the chart.
fn returning_runs(returns: &IndexMap<usize, Vec<usize>>, layers: &Layers) -> Vec<Run> {
    let layer = |item: usize| layers.items[item].layer;
    let length = |entry: usize, exits: &[usize]| exits.iter().map(|&exit| layer(exit) - layer(entry)).max();
    let mut x = layers.items.iter().map(|item| item.x - item.extent.left).min().unwrap_or(0);

    let mut runs = Vec::new();
    for (&entry, exits) in returns.iter().sorted_by_key(|(entry, exits)| length(**entry, exits)) {
        x -= RETURN_PITCH;
        runs.push(Run { gap: layer(entry) - 1, lowers: vec![entry], return_x: Some(x), ..Run::default() });
        for &exit in exits {
            runs.push(Run { gap: layer(exit), uppers: vec![exit], return_x: Some(x), ..Run::default() });
        }
    }
    runs
}

fn assign_tracks(runs: &mut [Run], layers: &Layers) {
    // In this order a line has turned aside before another takes its place.
    runs.sort_by_key(|run| match (run.uppers.first(), run.lowers.first()) {
        (Some(&upper), Some(&lower)) => {
            let (from, to) = (layers.items[upper].x, layers.items[lower].x);
            if from < to { (run.gap, 1, -from) } else { (run.gap, 2, from) }
        }
        (Some(&upper), None) => (run.gap, 0, layers.items[upper].x),
        (None, _) => (run.gap, 3, 0),
    });

    for own in runs.chunk_by_mut(|one, next| one.gap == next.gap) {
        for number in 0..own.len() {
            let (left, right) = own[number].span(layers);
            let in_the_way = own[..number].iter().filter(|earlier| {
                let (earlier_left, earlier_right) = earlier.span(layers);
                !earlier.is_straight(layers) && earlier_left <= right && left <= earlier_right
            });
            let track = in_the_way.map(|earlier| earlier.track + 1).max().unwrap_or(0);
            own[number].track = if own[number].is_straight(layers) { 0 } else { track };
        }
    }
}

impl Run {
    fn span(&self, layers: &Layers) -> (i32, i32) {
        let xs = self.uppers.iter().chain(&self.lowers).map(|&item| layers.items[item].x).chain(self.return_x);
        let (left, right) = xs.minmax().into_option().unwrap_or_default();
        if self.is_double { (left - HALF_BAR, right + HALF_BAR) } else { (left, right) }
    }

    fn is_straight(&self, layers: &Layers) -> bool {
        let (left, right) = self.span(layers);
        left == right
    }

    fn y(&self, bands: &[Band]) -> i32 {
        bands[self.gap].bottom + (self.track + 1) * TRACK_PITCH
    }

    fn draw(&self, canvas: &mut Canvas, layers: &Layers, bands: &[Band]) {
        let y = if self.is_straight(layers) { bands[self.gap].bottom } else { self.y(bands) };
        let spread = if self.is_double { 2 } else { 0 };
        for (items, end) in [(&self.uppers, y - spread), (&self.lowers, y + spread)] {
            for item in items.iter().map(|&item| &layers.items[item]) {
                canvas.line(&[(item.x, bands[item.layer].middle()), (item.x, end)], STROKE);
            }
        }

        let (left, right) = self.span(layers);
        if self.is_double {
            canvas.within("g", r#"class="parallel""#, |canvas| {
                canvas.line(&[(left, y - spread), (right, y - spread)], STROKE);
                canvas.line(&[(left, y + spread), (right, y + spread)], STROKE);
            });
        } else if left < right {
            canvas.line(&[(left, y), (right, y)], STROKE);
        }
    }
}

fn draw_returns(canvas: &mut Canvas, runs: &[Run], bands: &[Band]) {
    let ends = runs.iter().filter_map(|run| Some((run.return_x?, run.y(bands)))).sorted().collect_vec();
    for own in ends.chunk_by(|one, next| one.0 == next.0) {
        let [(x, top), (_, next), ..] = *own else { continue };
        canvas.line(own, STROKE);
        canvas.arrowhead((x, (top + next) / 2), (0, -1));
    }
}

fn step_size(step: &Node) -> Point {
    let side = (width(&cut(step.name())) + 16).max(SIDE);
    (side, if side <= LARGEST_SQUARE { side } else { SIDE })
}

/// The lines of each box. The boxes are stacked.
fn actions(step: &Node) -> Vec<Vec<String>> {
    step.lines.iter().skip(1).map(|action| wrap(action)).collect()
}

fn action_size(actions: &[Vec<String>], own: &[String]) -> Point {
    (widest(&actions.concat()) + 14, height(own) + 8)
}

fn stack_height(actions: &[Vec<String>]) -> i32 {
    actions.iter().map(|own| action_size(actions, own).1).sum()
}

fn extent(node: &Node) -> Extent {
    if node.shape == Shape::Transition {
        let receptivity = wrap(node.name());
        return Extent { left: HALF_BAR, right: HALF_BAR + 8 + widest(&receptivity), height: height(&receptivity) + 2 };
    }
    let ((width, height), actions) = (step_size(node), actions(node));
    let beside = actions.first().map_or(0, |first| ACTION_GAP + action_size(&actions, first).0);
    Extent { left: width / 2, right: width / 2 + beside, height: height.max(stack_height(&actions)) }
}

fn draw_step(canvas: &mut Canvas, step: &Node, (x, y): Point) {
    let ((width, height), actions) = (step_size(step), actions(step));
    let left = x + width / 2 + ACTION_GAP;
    if !actions.is_empty() {
        canvas.line(&[(x, y), (left, y)], STROKE);
    }

    canvas.centred_rect((x, y), (width, height), &step.style());
    if step.is_initial {
        canvas.centred_rect((x, y), (width - 8, height - 8), &format!(r#"class="initial" {STROKE}"#));
    }
    canvas.text((x, y), Anchor::Middle, &cut(step.name()), BOLD);

    let mut top = y - stack_height(&actions) / 2;
    for action in &actions {
        let size = action_size(&actions, action);
        canvas.rect((left, top), size, &format!(r#"class="action" {OUTLINE}"#));
        canvas.lines((left + 7, top + size.1 / 2), Anchor::Start, action);
        top += size.1;
    }
}

fn draw_transition(canvas: &mut Canvas, transition: &Node, (x, y): Point) {
    canvas.centred_rect((x, y), (2 * HALF_BAR, 4), SOLID);
    canvas.lines((x + HALF_BAR + 8, y), Anchor::Start, &wrap(transition.name()));
}
