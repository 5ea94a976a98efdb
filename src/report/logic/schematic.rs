//! Sums of products as gates and flip-flops.
//!
//! Each literal is a vertical rail on the left. To the right come the ANDs, the ORs and the flip-flops, whose outputs
//! go round the bottom and back to the rails. A wire ends on another only where the two are joined.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::diagram::canvas::{Anchor, BOLD, Canvas, OUTLINE, Point, SOLID, STROKE, cut};
use crate::system::cover::{Cube, Literal};

const MAX_FLIP_FLOPS: usize = 6;
const MAX_VARIABLES: usize = 10;
const MAX_TERMS: usize = 30;

const RAIL_PITCH: i32 = 14;
const PIN_PITCH: i32 = 10;
const JOG_PITCH: i32 = 7;
const GATE_WIDTH: i32 = 36;
const FLIP_FLOP: Point = (56, 72);
/// From the middle of a flip-flop up or down to its outer pins.
const PIN_OFFSET: i32 = 20;

/// An output, or a pin of a flip-flop.
pub struct Sum<'a> {
    pub name: String,
    pub terms: &'a [Cube],
}

pub struct Circuit<'a> {
    /// The flip-flops, and then the inputs.
    pub variables: &'a [String],
    /// The pins of each.
    pub flip_flops: Vec<Vec<Sum<'a>>>,
    pub outputs: Vec<Sum<'a>>,
}

struct Sheet {
    canvas: Canvas,
    /// The `x` of each literal's rail, and the heights at which wires leave it.
    rails: BTreeMap<Literal, (i32, Vec<i32>)>,
    and_x: i32,
    or_x: i32,
    /// The top of what is drawn next.
    y: i32,
}

/// `None` for a circuit that is too large to follow.
pub fn draw(circuit: &Circuit) -> Option<String> {
    let sums = circuit.flip_flops.iter().flatten().chain(&circuit.outputs).collect_vec();
    let terms: usize = sums.iter().map(|sum| sum.terms.len()).sum();
    if circuit.flip_flops.len() > MAX_FLIP_FLOPS || circuit.variables.len() > MAX_VARIABLES || terms > MAX_TERMS {
        return None;
    }

    let mut sheet = Sheet::new(&sums, circuit.flip_flops.len());
    let mut sources = sheet.draw_inputs(circuit);
    for output in &circuit.outputs {
        sheet.draw_output(output);
    }
    let centres = circuit.flip_flops.iter().map(|pins| sheet.draw_flip_flop(pins)).collect_vec();
    sheet.draw_clock(&centres);
    sources.extend(sheet.draw_feedback(&centres, circuit.variables));
    sheet.draw_rails(sources);
    Some(sheet.canvas.into_svg())
}

fn gate_height(inputs: usize) -> i32 {
    (inputs as i32 * PIN_PITCH + 6).max(26)
}

fn pin_heights(inputs: usize, middle: i32) -> impl Iterator<Item = i32> {
    (0..inputs as i32).map(move |pin| middle + (2 * pin + 1 - inputs as i32) * PIN_PITCH / 2)
}

impl Sheet {
    fn new(sums: &[&Sum], flip_flops: usize) -> Self {
        // The first input has the last rail, so that the wires that come in do not cross.
        let order = |&&(variable, is_high): &&Literal| {
            if variable < flip_flops { (0, variable as i32, !is_high) } else { (1, -(variable as i32), is_high) }
        };
        let literals = sums.iter().flat_map(|sum| sum.terms).flatten().unique().sorted_by_key(order);
        let rails: BTreeMap<_, _> =
            literals.zip(0..).map(|(&literal, number)| (literal, (number * RAIL_PITCH, Vec::new()))).collect();

        let and_x = rails.len() as i32 * RAIL_PITCH + 16;
        let most_terms = sums.iter().map(|sum| sum.terms.len()).max().unwrap_or(0) as i32;
        let or_x = and_x + GATE_WIDTH + 24 + most_terms * JOG_PITCH;
        Self { canvas: Canvas::default(), rails, and_x, or_x, y: 0 }
    }

    fn flip_flop_x(&self) -> i32 {
        self.or_x + GATE_WIDTH + 44
    }

    fn wire(&mut self, points: &[Point]) {
        self.canvas.line(points, &format!(r#"class="wire" {STROKE}"#));
    }

    fn dot(&mut self, at: Point) {
        self.canvas.circle(at, 3, SOLID);
    }

    /// The first pin is its output. The attributes let a program trace the drawing.
    fn part(&mut self, kind: &str, pins: &[Point], draw: impl FnOnce(&mut Canvas)) {
        let pins = pins.iter().map(|(x, y)| format!("{x},{y}")).join(" ");
        self.canvas.within("g", &format!(r#"data-part="{kind}" data-pins="{pins}""#), draw);
    }

    /// A name or a constant at the end of a wire.
    fn terminal(&mut self, kind: &str, (x, y): Point, name: &str) {
        let (at, anchor) = if kind == "output" { ((x + 5, y), Anchor::Start) } else { ((x - 5, y), Anchor::End) };
        self.part(kind, &[(x, y)], |canvas| canvas.text(at, anchor, &cut(name), BOLD));
    }

    /// Returns the height at which each of their rails starts.
    fn draw_inputs(&mut self, circuit: &Circuit) -> Vec<(Literal, i32)> {
        const START: i32 = -50;
        let mut sources = Vec::new();
        for (variable, name) in circuit.variables.iter().enumerate().skip(circuit.flip_flops.len()) {
            let [plain, inverted] =
                [true, false].map(|is_high| self.rails.get(&(variable, is_high)).map(|rail| rail.0));
            if plain.or(inverted).is_none() {
                continue;
            }

            let top = self.y;
            self.terminal("input", (START, top), name);
            if let Some(x) = plain {
                self.wire(&[(START, top), (x, top)]);
                sources.push(((variable, true), top));
                self.y += 18;
            }
            if let Some(x) = inverted {
                let (branch, y) = (START + 9, self.y);
                self.wire(&[(START, top), (branch, top), (branch, y), (branch + 9, y)]);
                let end = self.draw_inverter((branch + 9, y));
                self.wire(&[end, (x, y)]);
                if plain.is_some() {
                    self.dot((branch, top));
                }
                sources.push(((variable, false), y));
                self.y += 22;
            }
        }
        sources
    }

    fn draw_inverter(&mut self, (x, y): Point) -> Point {
        let end = (x + 22, y);
        self.part("not", &[end, (x, y)], |canvas| {
            canvas.line(&[(x, y - 8), (x + 16, y), (x, y + 8), (x, y - 8)], OUTLINE);
            canvas.circle((x + 19, y), 3, OUTLINE);
        });
        end
    }

    fn tap(&mut self, literal: Literal, (x, y): Point) {
        let (rail_x, taps) = self.rails.get_mut(&literal).expect("each literal has a rail");
        taps.push(y);
        let start = (*rail_x, y);
        self.wire(&[start, (x, y)]);
    }

    /// Returns where its value comes out.
    fn draw_product(&mut self, cube: &Cube) -> Point {
        let height = if cube.len() == 1 { 14 } else { gate_height(cube.len()) };
        let (x, top) = (self.and_x, self.y);
        let end = (x + GATE_WIDTH, top + height / 2);
        self.y += height + 8;

        match cube[..] {
            [] => self.terminal("constant", end, "1"),
            [literal] => self.tap(literal, end),
            _ => {
                let inputs = pin_heights(cube.len(), end.1).map(|y| (x, y)).collect_vec();
                for (&literal, &pin) in cube.iter().zip(&inputs) {
                    self.tap(literal, pin);
                }
                let outline = format!("M{x} {top} h18 a18 {} 0 0 1 0 {height} h-18 z", height / 2);
                self.part("and", &[&[end], &inputs[..]].concat(), |canvas| canvas.path(&outline, OUTLINE));
            }
        }
        end
    }

    fn draw_sum(&mut self, terms: &[Cube]) -> Point {
        let products = terms.iter().map(|cube| self.draw_product(cube)).collect_vec();
        match products[..] {
            [] => {
                let end = (self.and_x + GATE_WIDTH, self.y + 10);
                self.terminal("constant", end, "0");
                self.y += 28;
                end
            }
            [only] => only,
            [first, .., last] => self.draw_or(&products, (first.1 + last.1) / 2),
        }
    }

    fn draw_or(&mut self, products: &[Point], middle: i32) -> Point {
        // The wires run on under the gate's hollow back.
        let inputs = pin_heights(products.len(), middle).map(|y| (self.or_x + 8, y)).collect_vec();
        for (number, (&from, &pin)) in products.iter().zip(&inputs).enumerate() {
            // Wires from further out turn later, so that none cross.
            let from_outside = if from.1 < pin.1 { number } else { products.len() - 1 - number };
            let turn = self.or_x - 10 - from_outside as i32 * JOG_PITCH;
            self.wire(&[from, (turn, from.1), (turn, pin.1), pin]);
        }

        let (x, half, end) = (self.or_x, gate_height(products.len()) / 2, (self.or_x + GATE_WIDTH, middle));
        let outline = format!(
            "M{x} {} q26 0 {GATE_WIDTH} {half} q-10 {half} -{GATE_WIDTH} {half} q14 -{half} 0 -{} z",
            middle - half,
            2 * half
        );
        self.part("or", &[&[end], &inputs[..]].concat(), |canvas| canvas.path(&outline, OUTLINE));
        end
    }

    fn draw_output(&mut self, output: &Sum) {
        let from = self.draw_sum(output.terms);
        let end = (self.flip_flop_x(), from.1);
        self.wire(&[from, end]);
        self.terminal("output", end, &output.name);
        self.y += 6;
    }

    /// Returns the height of its middle.
    fn draw_flip_flop(&mut self, pins: &[Sum]) -> i32 {
        let (x, top) = (self.flip_flop_x(), self.y);
        self.y += 10;
        let values = pins.iter().map(|pin| self.draw_sum(pin.terms)).collect_vec();
        let level = if let [j, k] = values[..] { (j.1 + k.1) / 2 } else { values[0].1 + PIN_OFFSET };
        let middle = level.max(top + FLIP_FLOP.1 / 2);
        self.y = self.y.max(middle + FLIP_FLOP.1 / 2) + 10;

        let inputs = [(x, middle - PIN_OFFSET), (x, middle + PIN_OFFSET)];
        for (number, (&from, &pin)) in values.iter().zip(&inputs).enumerate() {
            let from_outside = if from.1 < pin.1 { number } else { 1 - number };
            let turn = x - 26 - from_outside as i32 * JOG_PITCH;
            self.wire(&[from, (turn, from.1), (turn, pin.1), pin]);
        }

        let [q, inverse] = inputs.map(|(x, y)| (x + FLIP_FLOP.0, y));
        let kind = pins.iter().map(|pin| &pin.name).join("");
        self.part(&kind, &[&[q, inverse, (x, middle)], &inputs[..pins.len()]].concat(), |canvas| {
            canvas.rect((x, middle - FLIP_FLOP.1 / 2), FLIP_FLOP, OUTLINE);
            canvas.line(&[(x, middle - 6), (x + 9, middle), (x, middle + 6)], STROKE);
            for (pin, (x, y)) in pins.iter().zip(inputs) {
                canvas.text((x + 5, y), Anchor::Start, &pin.name, "");
            }
            canvas.text((q.0 - 5, q.1), Anchor::End, "Q", "");
            canvas.text((inverse.0 - 5, inverse.1), Anchor::End, "Q", "");
            canvas.line(&[(inverse.0 - 13, inverse.1 - 8), (inverse.0 - 5, inverse.1 - 8)], STROKE);
        });
        middle
    }

    fn draw_clock(&mut self, centres: &[i32]) {
        let (x, y) = (self.flip_flop_x() - 12, self.y + 4);
        self.terminal("clock", (x - 20, y), "clk");
        for (number, &middle) in centres.iter().enumerate() {
            if number == 0 {
                self.wire(&[(x - 20, y), (x, y), (x, middle)]);
            } else {
                self.dot((x, middle));
            }
            self.wire(&[(x, middle), (x + 12, middle)]);
        }
        self.y += 24;
    }

    /// The last flip-flop has the innermost way back. Returns the height at which each rail starts.
    fn draw_feedback(&mut self, centres: &[i32], names: &[String]) -> Vec<(Literal, i32)> {
        let pin_x = self.flip_flop_x() + FLIP_FLOP.0;
        let (mut turn, mut sources) = (pin_x + 46, Vec::new());
        for (bit, &middle) in centres.iter().enumerate().rev() {
            for (is_high, y) in [(false, middle + PIN_OFFSET), (true, middle - PIN_OFFSET)] {
                let name = format!("{}{}", if is_high { "" } else { "!" }, names[bit]);
                self.canvas.text((pin_x + 6, y - 10), Anchor::Start, &name, BOLD);
                let Some(&(rail_x, _)) = self.rails.get(&(bit, is_high)) else {
                    self.wire(&[(pin_x, y), (pin_x + 30, y)]);
                    continue;
                };

                self.wire(&[(pin_x, y), (turn, y), (turn, self.y), (rail_x, self.y)]);
                self.canvas.text((self.and_x, self.y - 9), Anchor::Start, &name, "");
                sources.push(((bit, is_high), self.y));
                (turn, self.y) = (turn + PIN_PITCH, self.y + 19);
            }
        }
        sources
    }

    fn draw_rails(&mut self, sources: Vec<(Literal, i32)>) {
        for (literal, start) in sources {
            let (x, mut taps) = self.rails[&literal].clone();
            taps.sort_by_key(|y| (y - start).abs());
            let Some(last) = taps.pop() else { continue };
            self.wire(&[(x, start), (x, last)]);
            for y in taps {
                self.dot((x, y));
            }
        }
    }
}
