//! A walk for a design that scans its inputs. Mostly they change one at a time, as the plants allow. Now and then several
//! change at once, a sensor sticks or chatters, or a reset finds levels that nobody expects.

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::walk::WalkOptions;
use super::{Cycle, Simulator, Sink};
use crate::model::{Bundle, EventId, StateId, high_bits};
use crate::system::rules::{Formula, Read, RuleUnit};
use crate::system::{Surroundings, System};

/// Of this many orderly changes, one that takes a new step is preferred.
const TRIALS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mood {
    Orderly,
    /// Several changes a tick, in an order that the plants allow.
    Hurried,
    /// One input does as it likes.
    Broken(usize),
    Wild,
}

/// The plants, as far as they can follow the levels.
#[derive(Clone)]
struct World<'a> {
    surroundings: &'a Surroundings,
    /// For each event, the plants that know it.
    knowing: &'a [Vec<usize>],
    states: Vec<StateId>,
    inputs: Vec<bool>,
}

struct Walk<'a> {
    design: &'a System,
    options: WalkOptions,
    random: Rng,
    ports: Vec<Bundle>,
    /// What the design compares vectors with.
    numbers: Vec<i64>,
    start: World<'a>,
    world: World<'a>,
    simulator: Simulator<'a>,
    outputs: Vec<bool>,
    taken: FxHashSet<(usize, usize)>,
    sink: &'a mut dyn FnMut(&Cycle),
    has_begun: bool,
    ticks: usize,
}

/// Gives the sink all but the idle clock at the end.
pub fn play(design: &System, surroundings: &Surroundings, options: WalkOptions, sink: Sink) {
    let edges = surroundings.input_edges.iter().chain(&surroundings.output_edges).flatten();
    let mut knowing = vec![Vec::new(); edges.max().map_or(0, |last| last.index() + 1)];
    for (number, plant) in surroundings.plants.iter().enumerate() {
        plant
            .alphabet
            .iter()
            .for_each(|event| knowing.get_mut(event.index()).into_iter().for_each(|own| own.push(number)));
    }

    let states = surroundings.plants.iter().map(|plant| plant.initial).collect();
    let start = World {
        surroundings,
        knowing: &knowing,
        states,
        inputs: design.inputs.iter().map(|input| input.starts_high).collect(),
    };
    let mut walk = Walk {
        design,
        options,
        random: Rng::with_seed(options.seed),
        ports: design.input_bundles(),
        numbers: compared_numbers(design),
        world: start.clone(),
        start,
        simulator: Simulator::new(design),
        outputs: Vec::new(),
        taken: FxHashSet::default(),
        sink: &mut |cycle| _ = sink(cycle),
        has_begun: false,
        ticks: 0,
    };
    walk.run();
}

fn compared_numbers(design: &System) -> Vec<i64> {
    let numbers = std::cell::RefCell::new(vec![0]);
    for formula in design.rule_units.iter().flat_map(RuleUnit::formulas) {
        formula.is_everywhere(&|part| {
            if let Formula::Binary(_, sides) = part
                && part.reads(|read| matches!(read, Read::Vector { .. }))
            {
                numbers.borrow_mut().extend(
                    sides.iter().filter_map(|side| if let Formula::Number(own) = side { Some(*own) } else { None }),
                );
            }
            true
        });
    }
    numbers.into_inner().into_iter().sorted().dedup().collect()
}

impl World<'_> {
    fn allows(&self, event: EventId) -> bool {
        let can = |&plant: &usize| self.surroundings.plants[plant].graph.successor(self.states[plant], event).is_some();
        self.knowing[event.index()].iter().all(can)
    }

    /// A plant that does not allow it stays.
    fn follow(&mut self, event: EventId) {
        for &plant in &self.knowing[event.index()] {
            let state = &mut self.states[plant];
            *state = self.surroundings.plants[plant].graph.successor(*state, event).unwrap_or(*state);
        }
    }

    fn edge(&self, input: usize) -> EventId {
        self.surroundings.input_edges[input][usize::from(!self.inputs[input])]
    }

    fn flip(&mut self, input: usize) {
        self.follow(self.edge(input));
        self.inputs[input] ^= true;
    }

    fn cycle(&self) -> Cycle {
        Cycle::tick(self.inputs.iter().positions(|&is_high| is_high).collect())
    }
}

impl Walk<'_> {
    /// The first half is one orderly run, so that it gets deep into the design.
    fn run(&mut self) {
        let WalkOptions { ticks, disturb, .. } = self.options;
        self.reset(false);
        self.episode(Mood::Orderly, if disturb { ticks / 2 } else { ticks });

        while self.ticks < ticks {
            let broken = Mood::Broken(self.random.usize(..self.ports.len().max(1)));
            let mood = [Mood::Orderly, Mood::Hurried, Mood::Hurried, broken, Mood::Wild][self.random.usize(..5)];
            let length = self.random.usize(1..=ticks / 20 + 4);
            self.episode(mood, length);

            if self.simulator.fault() || (matches!(mood, Mood::Broken(_) | Mood::Wild) && self.random.bool()) {
                let is_unexpected = self.random.bool();
                self.reset(is_unexpected);
            }
        }
    }

    fn reset(&mut self, is_unexpected: bool) {
        self.world = self.start.clone();
        if is_unexpected {
            let most = self.ports.len();
            (0..self.random.usize(..=most)).for_each(|_| self.change_any());
        }

        self.outputs = vec![false; self.design.outputs.len()];
        let tick = self.has_begun && self.random.bool();
        self.apply(Cycle { reset: true, tick, ..self.world.cycle() });
        // A stimulus file with these ticks then has the same levels at its reset.
        self.apply(self.world.cycle());
    }

    fn episode(&mut self, mood: Mood, length: usize) {
        let longest_wait = self.design.rule_units.iter().map(RuleUnit::longest_wait).max().unwrap_or(0);
        let (end, mut has_waited_at) = (self.options.ticks.min(self.ticks + length), 0);
        while self.ticks < end {
            // Now and then all stands still until every delay is over. A long wait is saved for when nothing else is new.
            let is_time_to_wait = self.ticks >= has_waited_at + longest_wait.min(200) && self.random.u8(..12) == 0;
            if is_time_to_wait {
                (0..=longest_wait.min(end - self.ticks)).for_each(|_| self.apply(self.world.cycle()));
                has_waited_at = self.ticks;
            }
            if self.options.disturb && self.random.u8(..12) == 0 {
                let raised = (0..self.design.inputs.len()).filter(|_| self.random.bool()).collect();
                self.apply(Cycle { raised, ..Cycle::default() });
            }

            let has_faulted = self.simulator.fault();
            self.change(mood);
            self.apply(self.world.cycle());
            if has_faulted && self.options.disturb {
                return;
            }
        }
    }

    fn change(&mut self, mood: Mood) {
        match mood {
            Mood::Orderly => self.change_usefully(),
            Mood::Hurried => {
                let before = self.world.inputs.clone();
                (0..self.random.usize(1..=4)).for_each(|_| self.change_legally(&before));
            }
            Mood::Broken(port) if port < self.ports.len() && self.random.bool() => self.change_port(port),
            Mood::Broken(_) => self.change_usefully(),
            Mood::Wild => (0..self.random.usize(..=self.ports.len())).for_each(|_| self.change_any()),
        }
    }

    fn change_usefully(&mut self) {
        let before = self.world.clone();
        let steps: usize = self.design.rule_units.iter().map(RuleUnit::step_count).sum();
        for _ in 0..if self.taken.len() < steps { TRIALS } else { 0 } {
            self.change_legally(&before.inputs);
            let mut is_new = false;
            self.simulator
                .clone()
                .clock_watched(&self.world.cycle(), |unit, _, step| is_new |= !self.taken.contains(&(unit, step)));
            if is_new {
                return;
            }
            self.world = before.clone();
        }
        if self.random.u8(..8) > 0 {
            self.change_legally(&before.inputs);
        }
    }

    /// One that still has its level of `before`.
    fn change_legally(&mut self, before: &[bool]) {
        let world = &self.world;
        let may_change = |port: &Bundle| {
            port.bits.clone().all(|bit| world.inputs[bit] == before[bit] && world.allows(world.edge(bit)))
        };
        if let Some(port) = self.random.choice(self.ports.iter().positions(may_change).collect_vec()) {
            self.change_port(port);
        }
    }

    fn change_any(&mut self) {
        if let Some(port) = self.random.choice(0..self.ports.len()) {
            self.change_port(port);
        }
    }

    fn change_port(&mut self, port: usize) {
        let Bundle { bits, is_vector, .. } = self.ports[port].clone();
        if !is_vector {
            return self.world.flip(bits.start);
        }

        let near = self.numbers[self.random.usize(..self.numbers.len())] + self.random.i64(-1..=1);
        let number = if self.random.u8(..4) == 0 { self.random.i64(0..) } else { near };
        let high = high_bits(bits.clone(), number).collect_vec();
        for bit in bits {
            if self.world.inputs[bit] != high.contains(&bit) {
                self.world.flip(bit);
            }
        }
    }

    fn apply(&mut self, cycle: Cycle) {
        if self.ticks >= self.options.ticks && self.has_begun {
            return;
        }
        self.ticks += usize::from(cycle.tick);
        self.simulator.clock_watched(&cycle, |unit, _, step| _ = self.taken.insert((unit, step)));
        (self.sink)(&cycle);
        self.has_begun = true;

        // The plants follow the outputs' edges: those that they allow first, and of those the falls.
        let outputs = self.simulator.outputs();
        let changed = self
            .world
            .surroundings
            .output_edges
            .iter()
            .enumerate()
            .filter(|&(output, _)| outputs[output] != self.outputs[output]);
        let mut edges =
            changed.map(|(output, edges)| (outputs[output], edges[usize::from(outputs[output])])).collect_vec();
        while let Some(next) = edges.iter().position_min_by_key(|&(rises, edge)| (!self.world.allows(edge), rises)) {
            self.world.follow(edges.remove(next).1);
        }
        self.outputs = outputs;
    }
}
