//! The diagram of an automaton, a machine, a net and a chart.

use std::collections::BTreeMap;

use biodivine_lib_bdd::Bdd;
use itertools::Itertools;

use super::algebra::Case;
use super::{Algebra, Diagram, Edge, Node, Shape, Tip};
use crate::model::chart::{Chart, Sway, SwayKind};
use crate::model::data::Clause;
use crate::model::fsm::{Fsm, Output, Rank};
use crate::model::net::Net;
use crate::model::{Automaton, AutomatonDraft, Events, StateId};
use crate::system::rules::{Formula, Read, RuleUnit};
use crate::system::{Machine, System};

fn node(lines: impl IntoIterator<Item = String>, shape: Shape) -> Node {
    let mut lines = lines.into_iter();
    let name = lines.next();
    let lines = name.into_iter().chain(lines.filter(|line| !line.is_empty())).collect();
    Node { lines, shape, is_initial: false, is_picked: false, key: None }
}

fn edge(from: usize, to: usize, label: String) -> Edge {
    Edge { from, to, label, is_dashed: false, tip: Tip::Arrow }
}

impl Diagram {
    /// Edges of uncontrollable events are dashed.
    pub fn of_automaton(automaton: &Automaton, events: &Events, is_picked: impl Fn(StateId) -> bool) -> Self {
        let nodes = automaton.graph.states().map(|state| Node {
            is_initial: state == automaton.initial,
            is_picked: is_picked(state),
            ..node([automaton.state(state).name.clone()], Shape::State)
        });
        let arrows = automaton.graph.transitions().map(|(source, edge)| {
            ((source, edge.target, events.is_uncontrollable(edge.event)), &events[edge.event].name)
        });
        let edges = arrows.into_group_map().into_iter().sorted().map(|((from, to, is_dashed), names)| Edge {
            is_dashed,
            ..edge(from.index(), to.index(), names.iter().join(", "))
        });
        Self {
            title: format!("{} {}", automaton.role.keyword(), automaton.name),
            nodes: nodes.collect(),
            edges: edges.collect(),
        }
    }

    /// An automaton with variables, as it was written: each arrow has its guard, and behind a `/` its updates.
    pub fn of_extended(automaton: &AutomatonDraft, events: &Events) -> Self {
        let mut nodes = Vec::new();
        for (number, state) in automaton.states.iter().enumerate() {
            let is_initial = automaton.initial.iter().any(|(initial, _)| *initial == number);
            nodes.push(Node { is_initial, is_picked: state.marked, ..node([state.name.clone()], Shape::State) });
        }

        let mut arrows = BTreeMap::<_, Vec<String>>::new();
        for transition in &automaton.transitions {
            let event = &automaton.alphabet[transition.event].0;
            let is_dashed = events.find(event).is_some_and(|event| events.is_uncontrollable(event));
            let clause = transition.clause.as_deref().map(spell_clause).unwrap_or_default();
            arrows
                .entry((transition.source, transition.target, is_dashed))
                .or_default()
                .push(format!("{event}{clause}"));
        }
        let edges = arrows
            .into_iter()
            .map(|((from, to, is_dashed), labels)| Edge { is_dashed, ..edge(from, to, labels.join(";\n")) });
        Self { title: format!("{} {}", automaton.role.keyword(), automaton.name), nodes, edges: edges.collect() }
    }

    /// A reactive controller, whose first register is its state. `None` for a unit whose rules are not listed by state.
    pub fn of_rules(unit: &RuleUnit) -> Option<Self> {
        let first_rules = &unit.scan.as_ref().filter(|scan| !scan.first_rules.is_empty())?.first_rules;
        let register = unit.registers.first()?;
        let mut nodes = Vec::new();
        for (name, value) in register.kind.names().iter().zip(0..) {
            nodes.push(Node { is_initial: value == register.reset, ..node([name.clone()], Shape::State) });
        }

        let mut arrows = BTreeMap::<_, Vec<&str>>::new();
        for (from, own) in first_rules.windows(2).enumerate() {
            // Rules for changes that come together repeat the others, and would bury them.
            for rule in unit.rules[own[0]..own[1]].iter().filter(|rule| inputs_read(&rule.guard) <= 1) {
                let to = rule.updates.iter().find_map(|(_, value)| match value {
                    Formula::Leaf(Read::Name(0, to)) => Some(*to),
                    _ => None,
                });
                let label = rule.label.as_deref().map(|label| label.trim_start_matches("On "));
                arrows.entry((from, to.unwrap_or(from))).or_default().extend(label);
            }
        }
        let edges = arrows.into_iter().map(|((from, to), labels)| edge(from, to, labels.iter().unique().join(";\n")));
        Some(Self {
            title: format!("{} {}, as one input changes at a time", unit.origin, unit.name),
            nodes,
            edges: edges.collect(),
        })
    }

    /// Each state lists its Moore outputs. Each arrow has a condition on the inputs, and behind a `/` its Mealy outputs.
    pub fn of_machine(machine: &Machine, design: &System) -> Self {
        let mut algebra = Algebra::new(machine, design);
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        let is_mealy = machine.states.iter().flat_map(|state| &state.mealy).any(|mealy| !mealy.high.is_false());
        for (number, state) in machine.states.iter().enumerate() {
            let high = state.high.iter().map(|&output| &design.outputs[output].name).join(" ");
            let lines = [state.name.clone(), if high.is_empty() { high } else { format!("[{high}]") }];
            nodes.push(Node { is_initial: number == 0, ..node(lines, Shape::State) });

            for ((target, outputs), inputs) in arrows(algebra.cases(state), is_mealy) {
                let to = target.map_or(number, StateId::index);
                // A supervisor stays for most events, and those loops would crowd out the rest.
                if to == number && !design.reads_levels() {
                    continue;
                }
                let mut label = algebra.condition(&inputs);
                if is_mealy {
                    label += &format!(" / {}", if outputs.is_empty() { "–".to_owned() } else { outputs.join(", ") });
                }
                edges.push(Edge { is_dashed: target.is_none(), ..edge(number, to, label) });
            }
        }
        Self { title: format!("machine {}", machine.name), nodes, edges }
    }

    /// As it was written. A transition from every state starts at a node of its own, which comes last.
    pub fn of_fsm(fsm: &Fsm) -> Self {
        let names = |outputs: &[Output]| outputs.iter().map(|output| &output.name).join(" ");
        let mut nodes = Vec::new();
        for (number, (name, outputs)) in fsm.states.iter().enumerate() {
            let high = if outputs.is_empty() { String::new() } else { format!("[{}]", names(outputs)) };
            nodes.push(Node { is_initial: number == fsm.initial, ..node([name.clone(), high], Shape::State) });
        }
        if fsm.rows.iter().any(|row| row.source.is_none()) {
            nodes.push(node(["any state".to_owned()], Shape::AnyState));
        }

        let mut edges = Vec::new();
        for row in &fsm.rows {
            let Some(target) = row.target else { continue };
            let priority = if matches!(row.rank, Rank::Priority(_)) { "priority".to_owned() } else { String::new() };
            let cause = [priority, row.trigger()].iter().filter(|words| !words.is_empty()).join(" ");
            let label = [cause, row.action(), names(&row.outputs)].iter().filter(|words| !words.is_empty()).join(" / ");
            edges.push(edge(row.source.unwrap_or(fsm.states.len()), target, label));
        }
        Self { title: format!("fsm {}", fsm.name), nodes, edges }
    }

    /// The places come first.
    pub fn of_net(net: &Net, events: &Events) -> Self {
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for ((name, &tokens), capacity) in net.places.iter().zip(&net.marking).zip(&net.capacities) {
            let capacity = capacity.map(|most| format!("at most {most}")).unwrap_or_default();
            nodes.push(node([name.clone(), capacity], Shape::Place { tokens }));
        }

        let arc = |from, to, weight: u16| edge(from, to, if weight == 1 { String::new() } else { weight.to_string() });
        for transition in &net.transitions {
            let bar = nodes.len();
            nodes.push(node([events[transition.event].name.clone()], Shape::Transition));
            edges.extend(transition.gives.iter().map(|&(place, weight)| arc(bar, place, weight)));
            let incoming = [
                (&transition.takes, Tip::Arrow),
                (&transition.reads, Tip::Plain),
                (&transition.inhibitors, Tip::Circle),
            ];
            for (arcs, tip) in incoming {
                edges.extend(arcs.iter().map(|&(place, weight)| Edge { tip, ..arc(place, bar, weight) }));
            }
            for &place in &transition.resets {
                edges.push(Edge { tip: Tip::DoubleArrow, is_dashed: true, ..edge(place, bar, "clear".to_owned()) });
            }
        }
        Self { title: format!("net {}", net.name), nodes, edges }
    }

    /// The steps come first.
    pub fn of_chart(chart: &Chart) -> Self {
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for step in &chart.steps {
            let lines = [step.name.clone()].into_iter().chain(step.actions.iter().map(ToString::to_string));
            nodes.push(Node { is_initial: step.is_initial, ..node(lines, Shape::Step) });
        }
        for sway in &chart.sways {
            nodes[sway.master].lines.push(spell_sway(sway, chart));
        }
        for expansion in &chart.macros {
            nodes[expansion.step].lines.push(format!("macro of {}", step_names(&expansion.steps, chart)));
        }

        for transition in &chart.transitions {
            let bar = nodes.len();
            nodes.push(node([transition.condition.to_string()], Shape::Transition));
            edges.extend(transition.from.iter().map(|&from| edge(from, bar, String::new())));
            edges.extend(transition.to.iter().map(|&to| edge(bar, to, String::new())));
        }
        Self { title: format!("grafcet {}", chart.name), nodes, edges }
    }
}

/// The inputs for each target and set of outputs. An open next state is drawn only if an output is high on the way.
fn arrows(cases: Vec<Case>, is_mealy: bool) -> BTreeMap<(Option<StateId>, Vec<String>), Bdd> {
    let mut arrows = BTreeMap::<_, Bdd>::new();
    for Case { inputs, target, outputs } in cases {
        if target.is_some() || outputs.iter().any(|output| !output.ends_with('?')) {
            let key = (target, if is_mealy { outputs } else { Vec::new() });
            arrows.entry(key).and_modify(|all| *all = all.or(&inputs)).or_insert(inputs);
        }
    }
    arrows
}

fn inputs_read(guard: &Formula) -> usize {
    let mut count = 0;
    guard.for_each_leaf(&mut |read| count += read.inputs().len());
    count
}

fn spell_clause(Clause { guard, assignments }: &Clause) -> String {
    let guard = guard.as_ref().map(|guard| format!(" when {guard}")).unwrap_or_default();
    let updates = assignments.iter().map(|(name, value)| format!("{name} := {value}")).join(", ");
    if updates.is_empty() { guard } else { format!("{guard} / {updates}") }
}

fn step_names(steps: &[usize], chart: &Chart) -> String {
    steps.iter().map(|&step| &chart.steps[step].name).join(", ")
}

fn spell_sway(Sway { part, kind, .. }: &Sway, chart: &Chart) -> String {
    match kind {
        SwayKind::Encloses(steps) => format!("encloses {part} {{{}}}", step_names(steps, chart)),
        SwayKind::Forces(steps) => format!("{part} {{{}}}", step_names(steps, chart)),
        SwayKind::ForcesInitial => format!("{part} {{INIT}}"),
        SwayKind::Freezes => format!("{part} {{*}}"),
    }
}
