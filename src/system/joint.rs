//! A closed loop with machines that watch it, on decision diagrams. It is for loops too large to be listed as [`super::Ticks`].

use std::collections::BTreeMap;

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{ClosedLoop, Machine, Promise, System, event_of, holds};
use crate::limits::Limits;
use crate::model::network::{Cell, Leaf, Member, Move, Network, Test, Values};
use crate::model::{EventId, Events, Role};
use crate::symbolic::{self, Set, Source};

/// Machines are numbered as they were given.
pub struct Joint<'a> {
    system: &'a symbolic::System<'a>,
    machines: &'a [&'a Machine],
    cells: &'a Cells,
    is_timed: bool,
    pub reached: Set,
}

#[derive(Default)]
struct Cells {
    /// For each machine. The value past its last state says that it has met inputs that it leaves open.
    states: Vec<usize>,
    /// In a timed loop, for each input that is read: whether its event has occurred since the last tick.
    raised: BTreeMap<usize, usize>,
}

impl ClosedLoop {
    /// `None` past the limits.
    pub fn with_machines<T: Send>(
        &self,
        design: &System,
        machines: &[&Machine],
        limits: Limits,
        job: impl FnOnce(&Joint) -> T + Send,
    ) -> Option<T> {
        let events = Events::plain(design.inputs.iter().map(|input| input.name.as_str()));
        let (mut network, mut cells) = (Network::of_parts(&events, None, &self.automata), Cells::default());
        let is_timed = design.promise == Promise::Nothing;
        for &input in machines.iter().flat_map(|machine| &machine.inputs).filter(|_| is_timed).sorted().dedup() {
            cells.raised.insert(input, add_flag(&mut network, input));
        }
        for machine in machines {
            cells.states.push(add_machine(&mut network, machine, is_timed.then_some(&cells.raised)));
        }

        let order = symbolic::order(&network);
        let outcome = symbolic::run(symbolic::bit_count(&network), limits, |store| {
            let system = symbolic::System::new(store, &network, &order);
            let reached = system.reachable(&system.valid);
            job(&Joint { system: &system, machines, cells: &cells, is_timed, reached })
        });
        outcome.ok()
    }
}

/// Returns the number of its cell, which starts at 0.
fn add_member(network: &mut Network, values: Values, moves: BTreeMap<EventId, Vec<Move>>) -> usize {
    let cell = network.cells.len();
    network.cells.push(Cell { name: String::new(), values, initial: Some(0), is_input: false });
    network.members.push(Member {
        name: String::new(),
        role: Role::Plant,
        place: None,
        is_statement: false,
        cell: Some(cell),
        moves,
        marked: true.into(),
        forbidden: false.into(),
    });
    cell
}

fn add_flag(network: &mut Network, input: usize) -> usize {
    let cell = network.cells.len();
    let set = |level: bool| vec![Move { source: 0, guard: true.into(), updates: vec![(cell, level.into())] }];
    add_member(network, Values::Flag, [(event_of(input), set(true)), (EventId::TICK, set(false))].into())
}

/// With `raised`, it takes its steps at each tick. Otherwise it takes them at each of its events.
fn add_machine(network: &mut Network, machine: &Machine, raised: Option<&BTreeMap<usize, usize>>) -> usize {
    let (cell, lost) = (network.cells.len(), machine.states.len());
    let variables = BddVariableSet::new_anonymous(machine.inputs.len() as u16);
    let mut moves = BTreeMap::<_, Vec<_>>::new();
    for source in 0..=lost {
        let state = machine.states.get(source);
        let (guards, covered) =
            state.map_or((Vec::new(), variables.mk_false()), |state| state.exclusive_guards(&variables));
        let targets = state.iter().flat_map(|state| &state.steps).map(|step| step.target.index());

        for (target, inputs) in targets.zip(guards).chain([(lost, covered.not())]) {
            let step = |guard: Test| Move {
                source,
                guard: Test::is(cell, source as i64) & guard,
                updates: vec![(cell, Test::Number(target as i64))],
            };
            if let Some(raised) = raised {
                let flags = machine.inputs.iter().map(|input| raised[input]).collect_vec();
                moves.entry(EventId::TICK).or_default().push(step(define(network, &inputs, &flags)));
                continue;
            }
            for (position, &input) in machine.inputs.iter().enumerate() {
                if holds(&inputs, |other| other == position) {
                    moves.entry(event_of(input)).or_default().push(step(true.into()));
                }
            }
        }
    }
    add_member(network, Values::Range(0, lost as i64), moves)
}

/// The diagram over these cells, with a definition for each node.
fn define(network: &mut Network, diagram: &Bdd, flags: &[usize]) -> Test {
    let mut tests = diagram.pointers().map(|node| Test::Bool(node.is_one())).collect_vec();
    for node in super::upwards(diagram) {
        let [high, low] =
            [diagram.high_link_of(node), diagram.low_link_of(node)].map(|link| tests[link.to_index()].clone());
        let flag = Test::from(Leaf::Cell(flags[diagram.var_of(node).to_index()]));
        network.definitions.push((String::new(), (flag.clone() & high) | (!flag & low)));
        tests[node.to_index()] = Leaf::Defined(network.definitions.len() - 1).into();
    }
    tests.swap_remove(diagram.root_pointer().to_index())
}

impl Joint<'_> {
    /// For the optimiser and its proof, so that saved codes give the same design on any computer.
    pub fn fixed_limits() -> Limits<'static> {
        Limits::exactly(2_000_000, 1 << 30)
    }

    pub fn in_state(&self, machine: usize, state: usize) -> Set {
        self.system.encoding.is(self.cells.states[machine], state as i64, false)
    }

    pub fn in_any(&self, machine: usize, states: impl Iterator<Item = usize>) -> Set {
        self.system.store.any(states.map(|state| self.in_state(machine, state)))
    }

    pub fn is_lost(&self, machine: usize) -> Set {
        self.in_state(machine, self.machines[machine].states.len())
    }

    /// Where the machine holds this output low.
    pub fn disables(&self, machine: usize, output: usize) -> Set {
        let Machine { outputs, states, .. } = self.machines[machine];
        self.in_any(
            machine,
            states.iter().positions(|state| outputs.contains(&output) && !state.high.contains(&output)),
        )
    }

    pub fn any(&self, sets: impl IntoIterator<Item = Set>) -> Set {
        self.system.store.any(sets)
    }

    /// What the set says of these cells alone.
    fn seen_by(&self, cells: &[usize], set: &Set) -> Set {
        let others = (0..self.system.network.cells.len()).filter(|cell| !cells.contains(cell));
        set.forgetting(&self.system.encoding.variables(others))
    }

    /// The machine's states that the set has.
    pub fn states_in(&self, machine: usize, set: &Set) -> Vec<usize> {
        let own = self.seen_by(&[self.cells.states[machine]], set);
        (0..self.machines[machine].states.len()).filter(|&state| own.meets(&self.in_state(machine, state))).collect()
    }

    fn allowing(&self, event: EventId) -> Set {
        let relations = self.system.relations(|transition| transition.source == Source::Event(event));
        self.system.sources(relations, &self.system.valid, &self.reached)
    }

    /// For each of the machine's states, the levels of its inputs that a tick can bring there.
    pub fn inputs_by_state(&self, machine: usize) -> Vec<Bdd> {
        let Machine { inputs, states, .. } = self.machines[machine];
        let variables = BddVariableSet::new_anonymous(inputs.len() as u16);
        if self.is_timed {
            let flags = inputs.iter().map(|input| self.cells.raised[input]).collect_vec();
            let own =
                self.seen_by(&[&flags[..], &[self.cells.states[machine]]].concat(), &self.allowing(EventId::TICK));
            let patterns = |state| self.seen_by(&flags, &(&own & &self.in_state(machine, state)));
            return (0..states.len())
                .map(|state| self.diagram(&patterns(state), &flags, &variables, &mut FxHashMap::default()))
                .collect();
        }

        let only = |raised: Option<usize>| {
            super::cube(&variables, (0..inputs.len()).map(|input| (input, Some(input) == raised)))
        };
        let mut possible = vec![only(None); states.len()];
        for (position, &input) in inputs.iter().enumerate() {
            for state in self.states_in(machine, &self.allowing(event_of(input))) {
                possible[state] = possible[state].or(&only(Some(position)));
            }
        }
        possible
    }

    /// A set over these flags, with their positions as variables.
    #[expect(clippy::mutable_key_type, reason = "a set hashes by its node, which never changes")]
    fn diagram(&self, set: &Set, flags: &[usize], variables: &BddVariableSet, known: &mut FxHashMap<Set, Bdd>) -> Bdd {
        let Some(top) = set.top() else {
            return if set.is_full() { variables.mk_true() } else { variables.mk_false() };
        };
        if let Some(diagram) = known.get(set) {
            return diagram.clone();
        }

        let [low, high] = set.halves(top).map(|half| self.diagram(&half, flags, variables, known));
        let position = flags
            .iter()
            .position(|&flag| flag == self.system.encoding.cell_of(top))
            .expect("the set has no other cell");
        let diagram = Bdd::if_then_else(&variables.mk_var(BddVariable::from_index(position)), &high, &low);
        known.insert(set.clone(), diagram.clone());
        diagram
    }

    /// "after `a b`", if the loop ever gets there.
    pub fn when(&self, goal: &Set) -> Option<String> {
        let system = self.system;
        let way = || system.way(&system.ways_by(|_| true), &system.initial, goal, &self.reached);
        self.reached.meets(goal).then(way).flatten().map(|trace| trace.when())
    }

    pub fn count(&self) -> String {
        self.system.store.count(&self.reached)
    }
}
