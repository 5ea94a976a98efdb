//! Automata and variables with every name looked up and nothing multiplied out.
//!
//! A state is a number for each *cell*: an automaton with several states, or a variable. The symbolic engine, the hardware of
//! a model with variables and its monitor all start from this, and share nothing else.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::data::{Data, Purpose};
use super::extended::{Component, Domain, Operand, Start, Term, Value};
use super::{Automaton, AutomatonDraft, EventId, Events, Model, Role, State, quoted};
use crate::bits;
use crate::diagnostic::Place;
use crate::expr::{Expr, Operator};

/// Truth values are 0 and 1, and a name is its position among those of its cell.
pub type Test = Expr<Leaf>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    Cell(usize),
    Defined(usize),
}

#[derive(Clone, PartialEq, Eq)]
pub enum Values {
    Flag,
    Range(i64, i64),
    Names(Vec<String>),
    States(Vec<String>),
}

#[derive(Clone)]
pub struct Cell {
    pub name: String,
    pub values: Values,
    /// `None` if it may start anywhere.
    pub initial: Option<i64>,
    pub is_input: bool,
}

/// Where an input variable is among the inputs of a design.
#[derive(Clone)]
pub struct Port {
    pub cell: usize,
    /// From the most significant.
    pub bits: Range<usize>,
    /// The value that bits of 0 stand for.
    pub offset: i64,
}

#[derive(Clone)]
pub struct Move {
    pub source: usize,
    /// It asks for the source state too.
    pub guard: Test,
    /// Cells with their new values; the automaton's own, if its state changes.
    pub updates: Vec<(usize, Test)>,
}

#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub role: Role,
    pub place: Option<Place>,
    pub is_statement: bool,
    /// None if it has one state.
    pub cell: Option<usize>,
    /// For each event of its alphabet.
    pub moves: BTreeMap<EventId, Vec<Move>>,
    pub marked: Test,
    pub forbidden: Test,
}

#[derive(Clone)]
pub struct Claim {
    pub purpose: Purpose,
    pub test: Test,
    pub place: Place,
}

#[derive(Clone)]
pub struct Network {
    pub events: Events,
    pub cells: Vec<Cell>,
    pub members: Vec<Member>,
    pub claims: Vec<Claim>,
    /// Named conditions. Each uses only earlier ones.
    pub definitions: Vec<(String, Test)>,
}

impl Values {
    /// The least and the greatest.
    pub fn ends(&self) -> (i64, i64) {
        match self {
            Self::Flag => (0, 1),
            Self::Range(low, high) => (*low, *high),
            Self::Names(names) | Self::States(names) => (0, names.len() as i64 - 1),
        }
    }

    pub fn spell(&self, value: i64) -> String {
        match self {
            Self::Flag => (value != 0).to_string(),
            Self::Range(..) => value.to_string(),
            Self::Names(names) | Self::States(names) => names[value as usize].clone(),
        }
    }
}

impl From<Leaf> for Test {
    fn from(leaf: Leaf) -> Self {
        Self::Leaf(leaf)
    }
}

impl Test {
    pub fn is(cell: usize, value: i64) -> Self {
        Self::binary(Operator::Equal, Leaf::Cell(cell), value)
    }
}

impl Member {
    /// As "spec `Buffer`", or "the `require` line at m.sup:7".
    pub fn title(&self) -> String {
        match (&self.place, self.role) {
            (Some(place), Role::Plant) if self.is_statement => format!("the plant's condition at {}", line_of(place)),
            (Some(place), Role::Spec) if self.is_statement => format!("the requirement at {}", line_of(place)),
            (Some(place), _) if self.is_statement => format!("the guard at {}", line_of(place)),
            _ => self.role.title(&self.name),
        }
    }
}

impl Claim {
    pub fn title(&self) -> String {
        format!("the requirement at {}", line_of(&self.place))
    }
}

fn line_of(place: &Place) -> String {
    let file = std::path::Path::new(place.file()).file_name().unwrap_or_default();
    format!("{}:{}", file.to_string_lossy(), place.line())
}

impl Network {
    /// The terms of its data must have been read from `.sup` or CIF, which have types.
    pub fn new(model: &Model) -> Self {
        Self::of_parts(&model.events, model.data.as_ref(), &model.automata)
    }

    /// The cells of the data's automata come first, and then those of its variables.
    pub fn of_parts(events: &Events, data: Option<&Data>, plain: &[Automaton]) -> Self {
        let (cells, members, claims, definitions) = Default::default();
        let network = Self { events: events.clone(), cells, members, claims, definitions };
        let mut builder = Builder { network, cells: FxHashMap::default(), definitions: FxHashMap::default() };

        data.iter().for_each(|data| builder.add_data(data));
        plain.iter().for_each(|automaton| builder.add_plain(automaton));
        builder.network
    }

    pub fn has(&self, role: Role) -> bool {
        self.members.iter().any(|member| member.role == role)
    }

    pub fn claims_for(&self, purpose: Purpose) -> impl Iterator<Item = &Claim> {
        self.claims.iter().filter(move |claim| claim.purpose == purpose)
    }

    /// They come after the events.
    pub fn ports(&self) -> Vec<Port> {
        let (mut ports, mut next) = (Vec::new(), self.events.activities().count());
        for (cell, own) in self.cells.iter().enumerate().filter(|(_, own)| own.is_input) {
            let (low, high) = own.values.ends();
            let width = bits::to_hold(high - low.min(0));
            ports.push(Port { cell, bits: next..next + width, offset: low.min(0) });
            next += width;
        }
        ports
    }

    /// The plants' invariants that read an input variable.
    pub fn limits_on_inputs(&self) -> Vec<&Claim> {
        let reads = self.reads_of_definitions();
        let reads_input =
            |claim: &&Claim| cells_in([&claim.test], &reads).into_iter().any(|cell| self.cells[cell].is_input);
        self.claims_for(Purpose::Assumed).filter(reads_input).collect()
    }

    /// For each event, the members that know it.
    pub fn takers(&self) -> Vec<Vec<usize>> {
        let mut takers = vec![Vec::new(); self.events.len()];
        for (number, member) in self.members.iter().enumerate() {
            member.moves.keys().for_each(|event| takers[event.index()].push(number));
        }
        takers
    }

    /// For each definition, the cells that it reads, sorted.
    pub fn reads_of_definitions(&self) -> Vec<Vec<usize>> {
        let mut reads = Vec::new();
        for (_, test) in &self.definitions {
            reads.push(cells_in([test], &reads));
        }
        reads
    }

    /// The states that the cells could make, as far as a number can hold that.
    pub fn size_bound(&self) -> u64 {
        let sizes = self.cells.iter().map(|cell| cell.values.ends()).map(|(low, high)| high.abs_diff(low) + 1);
        sizes.fold(1, u64::saturating_mul)
    }

    /// Each cell with its value.
    pub fn describe(&self, state: &[i64]) -> impl Iterator<Item = (String, String)> {
        self.cells.iter().zip(state).map(|(cell, &value)| (cell.name.clone(), cell.values.spell(value)))
    }

    /// What stands in a trace for the change of an input.
    pub fn spell_change(&self, cell: usize, value: i64) -> String {
        format!("{}={}", quoted(&self.cells[cell].name), self.cells[cell].values.spell(value))
    }
}

/// Sorted. `reads` has those of each definition.
pub fn cells_in<'a>(tests: impl IntoIterator<Item = &'a Test>, reads: &[Vec<usize>]) -> Vec<usize> {
    let mut cells = Vec::new();
    for test in tests {
        test.for_each_leaf(&mut |leaf| match *leaf {
            Leaf::Cell(cell) => cells.push(cell),
            Leaf::Defined(definition) => cells.extend(&reads[definition]),
        });
    }
    cells.into_iter().sorted().dedup().collect()
}

struct Builder {
    network: Network,
    cells: FxHashMap<Component, usize>,
    /// By their numbers in the model.
    definitions: FxHashMap<usize, usize>,
}

impl Builder {
    /// An automaton with one state needs none.
    fn cell_of(&mut self, name: &str, states: &[State], initial: Option<usize>) -> Option<usize> {
        (states.len() > 1).then(|| {
            let values = Values::States(states.iter().map(|state| state.name.clone()).collect());
            let initial = initial.map(|state| state as i64);
            self.network.cells.push(Cell { name: name.to_owned(), values, initial, is_input: false });
            self.network.cells.len() - 1
        })
    }

    fn add_data(&mut self, data: &Data) {
        for (&position, automaton) in &data.automata {
            let initial = (!automaton.starts_anywhere).then_some(automaton.initial[0].0);
            let cell = self.cell_of(&automaton.name, &automaton.states, initial);
            self.cells.extend(cell.map(|cell| (Component::Automaton(position), cell)));
        }

        for (number, variable) in data.variables.iter().enumerate() {
            let values = match &variable.domain {
                _ if variable.is_bool => Values::Flag,
                Domain::Numbers(range) => Values::Range(*range.start(), *range.end()),
                Domain::Symbols(names) => Values::Names(names.iter().map(Value::to_string).collect()),
            };
            let initial = (variable.start == Start::AtInitial).then(|| values.ends().0 + i64::from(variable.initial));
            self.cells.insert(Component::Variable(number), self.network.cells.len());
            self.network.cells.push(Cell {
                name: variable.name.clone(),
                values,
                initial,
                is_input: variable.start == Start::AsInput,
            });
        }

        for definition in &data.definitions {
            self.definitions.insert(definition.number, self.network.definitions.len());
            self.network.definitions.push((definition.name.clone(), self.test(&definition.term, None)));
        }
        for (condition, place) in &data.conditions {
            let test = self.test(&condition.term, None);
            self.network.claims.push(Claim { purpose: condition.purpose, test, place: place.clone() });
        }

        let ids = (0..self.network.events.len()).map(EventId::new);
        let ids: FxHashMap<_, _> = ids.map(|event| (self.network.events[event].name.clone(), event)).collect();
        for (&position, automaton) in &data.automata {
            self.add_extended(self.cells.get(&Component::Automaton(position)).copied(), automaton, &ids);
        }
    }

    fn add_extended(&mut self, cell: Option<usize>, automaton: &AutomatonDraft, ids: &FxHashMap<String, EventId>) {
        let events = automaton.alphabet.iter().map(|(name, _)| ids[name]).collect_vec();
        let mut member = member(&automaton.name, automaton.role, cell, &automaton.states, &events);
        (member.place, member.is_statement) = (Some(automaton.place.clone()), automaton.is_statement);

        for transition in &automaton.transitions {
            let Move { source, mut guard, mut updates } = step(cell, transition.source, transition.target);
            if let Some(update) = &transition.update {
                guard = guard & Test::all(update.guards.iter().map(|term| self.test(term, None)));
                for (variable, term) in &update.assignments {
                    let target = self.cells[&Component::Variable(*variable)];
                    updates.push((target, self.test(term, Some(target))));
                }
            }
            member.moves.entry(events[transition.event]).or_default().push(Move { source, guard, updates });
        }
        self.network.members.push(member);
    }

    fn add_plain(&mut self, automaton: &Automaton) {
        let cell = self.cell_of(&automaton.name, &automaton.states, Some(automaton.initial.index()));
        let mut member = member(&automaton.name, automaton.role, cell, &automaton.states, &automaton.alphabet);
        member.place = automaton.place.clone();

        for (source, edge) in automaton.graph.transitions() {
            member.moves.entry(edge.event).or_default().push(step(cell, source.index(), edge.target.index()));
        }
        self.network.members.push(member);
    }

    /// A bare name is a value of the cell `beside`.
    fn test(&self, term: &Term, beside: Option<usize>) -> Test {
        let each = |parts: &[Term]| parts.iter().map(|part| self.test(part, None)).collect_vec();
        match term {
            Term::Bool(truth) => Test::Bool(*truth),
            Term::Number(number) => Test::Number(*number),
            Term::Not(inner) => !self.test(inner, None),
            Term::All(parts) => Test::all(each(parts)),
            Term::Any(parts) => Test::any(each(parts)),
            Term::Leaf(Operand::Read(component)) => Leaf::Cell(self.cells[component]).into(),
            Term::Leaf(Operand::Defined(definition)) => Leaf::Defined(self.definitions[&definition.number]).into(),
            Term::Leaf(Operand::Symbol(name)) => match beside.map(|cell| &self.network.cells[cell].values) {
                Some(Values::Names(names) | Values::States(names)) => Test::Number(
                    names.iter().position(|own| **own == **name).expect("the types have been checked") as i64,
                ),
                _ => unreachable!("the types have been checked"),
            },
            Term::Leaf(Operand::Input(_) | Operand::Vector(_)) => unreachable!("only a state machine reads signals"),
            Term::Binary(operator, sides) => {
                let beside = match &sides[0] {
                    Term::Leaf(Operand::Read(component)) => match self.cells.get(component) {
                        Some(&cell) => Some(cell),
                        // An automaton with one state is always there.
                        None => return true.into(),
                    },
                    _ => None,
                };
                Test::binary(*operator, self.test(&sides[0], None), self.test(&sides[1], beside))
            }
        }
    }
}

fn step(cell: Option<usize>, source: usize, target: usize) -> Move {
    let guard = cell.map_or(true.into(), |cell| Test::is(cell, source as i64));
    let updates = cell.filter(|_| source != target).map(|cell| (cell, Test::Number(target as i64)));
    Move { source, guard, updates: updates.into_iter().collect() }
}

fn member(name: &str, role: Role, cell: Option<usize>, states: &[State], alphabet: &[EventId]) -> Member {
    let among = |has: fn(&State) -> bool| match cell {
        Some(cell) if !states.iter().all(has) => {
            Test::any(states.iter().positions(has).map(|state| Test::is(cell, state as i64)))
        }
        _ => has(&states[0]).into(),
    };
    Member {
        name: name.to_owned(),
        role,
        place: None,
        is_statement: false,
        cell,
        moves: alphabet.iter().map(|&event| (event, Vec::new())).collect(),
        marked: among(|state| state.marked),
        forbidden: among(|state| state.forbidden),
    }
}
