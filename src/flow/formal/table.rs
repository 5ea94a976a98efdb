//! One machine's steps and outputs as wires of the reference.

use itertools::Itertools;

use super::register::Register;
use super::wires::{Wire, Wires};
use crate::model::StateId;
use crate::rtl::Codes;
use crate::system::{Guard, Machine, State, Step};

pub struct Table<'a> {
    register: Register<'a>,
    pub inputs: Vec<Wire>,
    /// By ascending code.
    states: Vec<(&'a [u8], &'a State)>,
    /// The register holds some state's code.
    pub known: Wire,
}

impl<'a> Table<'a> {
    pub fn new(wires: &mut Wires, n: usize, machine: &'a Machine, codes: &'a Codes) -> Self {
        let register = Register::new(wires, &format!("q{n}"), codes);
        let coded =
            machine.states.iter().enumerate().map(|(number, state)| (register.code(StateId::new(number)), state));
        let states = coded.sorted_by_key(|&(code, _)| code).collect_vec();
        let known = register.holds_a_state(wires, &states.iter().map(|&(code, _)| code).collect_vec());
        Self { register, inputs: wires.inputs(&machine.inputs), states, known }
    }

    /// The steps with their states' codes, in ranks: a state has at most one step in each, and tries them in order.
    fn ranks(&self) -> Vec<Vec<(&'a [u8], &'a Step)>> {
        let event = |step: &Step| if let Guard::High(input) = step.guard { Some(input) } else { None };
        // The steps of one event have most in common. `None` is below every event, so a function is out of order.
        let by_event = self
            .states
            .iter()
            .all(|(_, state)| [None].into_iter().chain(state.steps.iter().map(event)).is_sorted_by(|a, b| a < b));
        let steps = self.states.iter().flat_map(|&(code, state)| {
            let steps = state.steps.iter().enumerate();
            steps.map(move |(position, step)| (event(step).filter(|_| by_event).unwrap_or(position), (code, step)))
        });
        steps.into_group_map().into_iter().sorted_by_key(|(rank, _)| *rank).map(|(_, steps)| steps).collect()
    }

    /// The present state has a step in this rank, and its guard holds.
    fn holds(&self, wires: &mut Wires, rank: &[(&[u8], &Step)]) -> Wire {
        let mut steps = rank.iter().peekable();
        let guards = self.states.iter().map(|&(code, _)| match steps.next_if(|(own, _)| *own == code) {
            Some((_, Step { guard: Guard::High(input), .. })) => (code, self.inputs[*input]),
            Some((_, Step { guard: Guard::Function(bdd), .. })) => (code, wires.diagram(bdd, &self.inputs)),
            None => (code, Wire::LOW),
        });
        let guards = guards.collect_vec();
        self.register.select(wires, &guards)
    }

    /// For each bit of the code, that the step taken changes it; and then that a state takes no step.
    pub fn flips(&self, wires: &mut Wires, width: usize) -> (Vec<Wire>, Wire) {
        let (mut flips, mut waiting) = (vec![Vec::new(); width], self.known);
        for rank in self.ranks() {
            let holds = self.holds(wires, &rank);
            let taken = wires.both(waiting, holds);
            waiting = wires.choose(holds, Wire::LOW, waiting);
            for (bit, flips) in flips.iter_mut().enumerate() {
                let changes = rank.iter().map(|&(code, step)| {
                    (code, if code[bit] == self.register.code(step.target)[bit] { Wire::LOW } else { Wire::HIGH })
                });
                let changes = self.register.select(wires, &changes.collect_vec());
                flips.push(wires.both(taken, changes));
            }
        }
        (flips.into_iter().map(|flips| wires.any(flips)).collect(), waiting)
    }

    /// That the output is high, and that it is open.
    pub fn output(&self, wires: &mut Wires, output: usize) -> [Wire; 2] {
        let levels = self.states.iter().map(|&(code, state)| {
            let mealy = state.mealy.iter().find(|mealy| mealy.output == output);
            let [high, open] = mealy
                .map_or([Wire::LOW; 2], |mealy| [&mealy.high, &mealy.open].map(|bdd| wires.diagram(bdd, &self.inputs)));
            ((code, if state.high.contains(&output) { Wire::HIGH } else { high }), (code, open))
        });
        let (high, open): (Vec<_>, Vec<_>) = levels.unzip();
        [high, open].map(|levels| {
            let level = self.register.select(wires, &levels);
            wires.both(self.known, level)
        })
    }
}
