//! Automata as guards on the outputs. An output changes only if each of them allows that after all of the tick's input
//! edges, in any order, and after the output edges that come before it.

use std::collections::{BTreeMap, BTreeSet};

use biodivine_lib_bdd::BddVariableSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::course::{Course, OutputEdge};
use super::netlist::{Netlist, add_register};
use super::tracker::Tracker;
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::fixed::TRACKED_NODES;
use crate::model::signals::{Signals, edge_name};
use crate::model::{Automaton, Role, quoted};
use crate::system::rules::{Formula, Kind, Read, Register};
use crate::system::{cover, cube};

pub struct Guard {
    pub name: String,
    pub role: Role,
    pub course: Course,
    /// The edges that it may refuse. Where the levels alone decide, each has the cubes of those that allow it.
    edges: BTreeMap<OutputEdge, Option<Vec<cover::Cube>>>,
    /// For a guard that needs a memory, and for a plant, unless that is too large.
    pub tracker: Option<Tracker>,
}

pub struct Guards {
    pub list: Vec<Guard>,
    /// Each output that some of them knows, with its name and its register.
    pub outputs: BTreeMap<usize, (String, usize)>,
    /// Where each edge comes among those of one tick.
    ranks: BTreeMap<OutputEdge, usize>,
}

/// When an output is held back, or kept on.
pub struct Refusal {
    /// `None` if a method does it for a reason of its own.
    pub guard: Option<usize>,
    pub edge: OutputEdge,
    pub occurs: Formula,
}

impl Guard {
    /// `edges` are those that it is to guard.
    pub fn new(
        automaton: &Automaton,
        course: Course,
        edges: Vec<OutputEdge>,
        registers: &mut Vec<Register>,
    ) -> Result<Self> {
        let edges: BTreeMap<_, _> = edges.into_iter().map(|edge| (edge, allowing_levels(&course, edge))).collect();
        let needs_memory = edges.values().any(Option::is_none);
        let is_followed = needs_memory || (automaton.role == Role::Plant && course.restricts_inputs());
        let tracker = is_followed.then(|| Tracker::new(automaton, &course, registers)).flatten();

        if needs_memory && tracker.is_none() {
            let message = format!("following {} passes the limit of {TRACKED_NODES} flip-flops", automaton.title());
            return Err(Diagnostic::limit(message)
                .at(&automaton.place)
                .help("split it into several, each with fewer signals")
                .unable());
        }
        Ok(Self { name: automaton.name.clone(), role: automaton.role, course, edges, tracker })
    }

    pub fn title(&self) -> String {
        self.role.title(&self.name)
    }

    pub fn is_plant_of_inputs(&self) -> bool {
        self.role == Role::Plant && self.course.restricts_inputs()
    }

    pub fn has_effect(&self) -> bool {
        !self.edges.is_empty() || self.is_plant_of_inputs()
    }
}

/// `None` unless the levels alone decide. At levels that it never reaches, an output may fall but not rise.
fn allowing_levels(course: &Course, edge: OutputEdge) -> Option<Vec<cover::Cube>> {
    let bits = course.inputs.len() + course.outputs.len();
    let variables = BddVariableSet::new_anonymous(bits as u16);
    let (own, (_, rises)) = (course.bit_of(edge.0)?, edge);

    let mut exceptions = variables.mk_false();
    for (levels, _) in course.verdicts(edge)?.into_iter().filter(|(_, is_allowed)| *is_allowed == rises) {
        let others = (0..bits).filter(|&bit| bit != own);
        exceptions = exceptions.or(&cube(&variables, others.map(|bit| (bit, levels >> bit & 1 == 1))));
    }
    let allowed = if rises { exceptions } else { exceptions.not() };
    cover::irredundant(&allowed, &allowed, &variables)
}

impl Guards {
    pub fn new(list: Vec<Guard>, signals: &Signals, registers: &mut Vec<Register>) -> Self {
        let known: BTreeSet<_> = list.iter().flat_map(|guard| &guard.course.outputs).copied().collect();
        let mut outputs = BTreeMap::new();
        for &output in &known {
            let name = &signals.outputs[output].name;
            outputs.insert(output, (name.clone(), add_register(registers, name, Kind::Flag)));
        }

        let ranks = order_edges(&list, &known).into_iter().zip(0..).collect();
        Self { list, outputs, ranks }
    }

    pub fn follow_inputs(&self, chosen: &[usize], net: &mut Netlist) {
        for guard in chosen.iter().map(|&guard| &self.list[guard]) {
            if let Some(tracker) = &guard.tracker {
                tracker.follow_inputs(&guard.course, net);
            }
        }
    }

    /// Whether the inputs have left the model of one of these plants.
    pub fn break_a_plant(&self, chosen: &[usize], net: &Netlist) -> Formula {
        let plants = chosen.iter().map(|&guard| &self.list[guard]).filter(|guard| guard.role == Role::Plant);
        Formula::any(plants.filter_map(|plant| plant.tracker.as_ref()).map(|tracker| net.get(tracker.is_lost)))
    }

    pub fn warn_of_unwatched_plants(&self, notes: &mut Notes) {
        for plant in self.list.iter().filter(|guard| guard.is_plant_of_inputs() && guard.tracker.is_none()) {
            let warning =
                Diagnostic::warning(format!("{} is too large to follow, so it raises no fault", plant.title()));
            notes.push(warning.help("split it into several, each with fewer signals"));
        }
    }

    /// Moves each output of `orders` to its level there, as far as the chosen guards allow.
    pub fn drive(&self, chosen: &[usize], orders: &BTreeMap<usize, Formula>, net: &mut Netlist) -> Vec<Refusal> {
        let knowing =
            chosen.iter().flat_map(|&guard| self.list[guard].course.outputs.iter().map(move |&own| (own, guard)));
        let knowing = knowing.into_group_map();
        let edges = orders.keys().copied().cartesian_product([false, true]).sorted_by_key(|edge| self.ranks[edge]);

        let mut refusals = Vec::new();
        for edge @ (output, rises) in edges {
            let ((name, register), guards) =
                (&self.outputs[&output], knowing.get(&output).map_or(&[][..], Vec::as_slice));
            let order = if rises { orders[&output].clone() } else { !orders[&output].clone() };
            let is_wanted = order & Formula::literal(Read::Register(*register), !rises);

            let (mut occurs, mut names) = (is_wanted.clone(), Vec::new());
            for &guard in guards.iter().filter(|&&guard| self.list[guard].edges.contains_key(&edge)) {
                let allows = self.allows(&self.list[guard], edge, net);
                refusals.push(Refusal { guard: Some(guard), edge, occurs: is_wanted.clone() & !allows.clone() });
                names.push(quoted(&self.list[guard].name));
                occurs = occurs & allows;
            }

            let proviso =
                if names.is_empty() { String::new() } else { format!(", if this is allowed by {}", names.join(", ")) };
            net.heading(format!("Edge {}{proviso}.", quoted(&edge_name(name, rises))));
            let occurs = net.flag(format!("{}_{name}", if rises { "rises" } else { "falls" }), occurs);
            net.set(
                *register,
                if rises { net.get(*register) | occurs.clone() } else { net.get(*register) & !occurs.clone() },
            );
            for guard in guards.iter().map(|&guard| &self.list[guard]) {
                if let Some(tracker) = &guard.tracker {
                    tracker.follow_output(&guard.course, edge, &occurs, net);
                }
            }
        }
        refusals
    }

    fn allows(&self, guard: &Guard, edge: OutputEdge, net: &Netlist) -> Formula {
        let course = &guard.course;
        let Some(cubes) = &guard.edges[&edge] else {
            return guard.tracker.as_ref().expect("it needs a memory").allows(course, edge, net);
        };

        let literal = |&(bit, is_high): &cover::Literal| {
            let level = match course.inputs.get(bit) {
                Some(&input) => Read::Input(input).into(),
                None => net.get(self.outputs[&course.outputs[bit - course.inputs.len()]].1),
            };
            if is_high { level } else { !level }
        };
        Formula::any(cubes.iter().map(|cube| Formula::all(cube.iter().map(literal))))
    }
}

/// An edge comes after those that make it possible, and then before those that make it impossible. Between equals a
/// fall comes before a rise, and an earlier output before a later one.
fn order_edges(guards: &[Guard], outputs: &BTreeSet<usize>) -> Vec<OutputEdge> {
    // An edge, the one that should follow it, and which of the two reasons that has.
    let mut wishes = FxHashSet::default();
    for course in guards.iter().map(|guard| &guard.course) {
        let bits = course.inputs.len()..course.inputs.len() + course.outputs.len();
        for (node, moves) in course.moves.iter().enumerate() {
            let edge = |bit: usize| (course.outputs[bit - bits.start], !course.level(node, bit));
            for (first, second) in
                bits.clone().cartesian_product(bits.clone()).filter(|(first, second)| first != second)
            {
                let Some(between) = moves[first] else { continue };
                match (moves[second], course.moves[between][second]) {
                    (None, Some(_)) => _ = wishes.insert((edge(first), edge(second), 0)),
                    (Some(_), None) => _ = wishes.insert((edge(second), edge(first), 1)),
                    _ => {}
                }
            }
        }
    }

    let all_edges = outputs.iter().copied().cartesian_product([false, true]);
    let mut waits: BTreeMap<OutputEdge, [usize; 2]> = all_edges.map(|edge| (edge, [0, 0])).collect();
    for (_, later, reason) in &wishes {
        waits.entry(*later).or_default()[*reason] += 1;
    }

    let followers = wishes.into_iter().map(|(earlier, later, reason)| (earlier, (later, reason))).into_group_map();
    let mut order = Vec::new();
    while let Some((&edge, _)) = waits.iter().min_by_key(|&(&(output, rises), &counts)| (counts, rises, output)) {
        waits.remove(&edge);
        order.push(edge);
        for (later, reason) in followers.get(&edge).into_iter().flatten() {
            waits.entry(*later).and_modify(|counts| counts[*reason] -= 1);
        }
    }
    order
}
