//! Automata with variables as one unit: a register for each variable and each automaton, and a rule for each way in which
//! they can take an event together.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::expr::Operator;
use crate::limits::fixed::DATA_RULES;
use crate::model::data::Data;
use crate::model::extended::{Component, Domain, Operand, Term, Value, Variable};
use crate::model::{AutomatonDraft, EventId, EventKind, Events, TransitionDraft, quoted};
use crate::system::input_of;
use crate::system::rules::{Formula, Kind, Notation, Read, Register, Rule, RuleUnit};

/// An error says why the model can only be built unfolded.
type Lowered<T> = Result<T, &'static str>;

/// An automaton by its position, and one of its transitions.
type Share<'a> = (usize, &'a TransitionDraft);

struct Lowering<'a> {
    data: &'a Data,
    registers: Vec<Register>,
    /// An automaton with one state has none.
    register_of: BTreeMap<Component, usize>,
}

pub fn unit(data: &Data, events: &Events) -> Lowered<RuleUnit> {
    let lowering = Lowering::new(data);
    let controllable = events.of_kind(EventKind::Controllable).collect_vec();

    let (mut inputs, mut outputs, mut levels, mut rules) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for event in events.activities() {
        let shares = lowering.shares(&events[event].name);
        if shares.is_empty() {
            continue;
        }
        if !events[event].observable {
            return Err("it has an unobservable event");
        }

        let first_rule = rules.len();
        for together in shares.into_iter().multi_cartesian_product() {
            if rules.len() == DATA_RULES {
                return Err("its transitions combine to too many rules");
            }
            rules.push(lowering.rule(event, &together));
        }

        inputs.push(input_of(event));
        if let Ok(output) = controllable.binary_search(&event) {
            outputs.push(output);
            levels.push(Formula::any((first_rule..rules.len()).map(|rule| Formula::Leaf(Read::Guard(rule)))));
        }
    }
    if rules.is_empty() || lowering.registers.is_empty() {
        return Err("nothing in it changes");
    }

    let unit = RuleUnit {
        name: "data".to_owned(),
        origin: "unit",
        nouns: ["register", "rule"],
        notation: Notation::List,
        inputs,
        outputs,
        levels,
        registers: lowering.registers,
        rules,
    };
    if !unit.has_plain_arithmetic() {
        return Err("it divides by a variable, divides what may be negative, or computes too large a number");
    }
    Ok(unit)
}

fn register_for(variable: &Variable) -> Register {
    let kind = match &variable.domain {
        _ if variable.is_bool => Kind::Flag,
        Domain::Numbers(range) => Kind::Range { low: *range.start(), high: *range.end() },
        Domain::Symbols(names) => Kind::Named(names.iter().map(Value::to_string).collect()),
    };
    let reset = match variable.domain.get(variable.initial) {
        Value::Number(number) => number,
        Value::Symbol(_) => variable.initial.into(),
    };
    Register { name: variable.name.clone(), kind, reset }
}

impl<'a> Lowering<'a> {
    fn new(data: &'a Data) -> Self {
        let (mut registers, mut register_of) = (Vec::new(), BTreeMap::new());
        for (&position, automaton) in data.automata.iter().filter(|(_, automaton)| automaton.states.len() > 1) {
            let kind = Kind::Named(automaton.states.iter().map(|state| state.name.clone()).collect());
            register_of.insert(Component::Automaton(position), registers.len());
            registers.push(Register { name: automaton.name.clone(), kind, reset: automaton.initial[0].0 as i64 });
        }
        for (number, variable) in data.variables.iter().enumerate() {
            register_of.insert(Component::Variable(number), registers.len());
            registers.push(register_for(variable));
        }
        Self { data, registers, register_of }
    }

    /// For each automaton that knows the event, its transitions on it.
    fn shares(&self, event: &str) -> Vec<Vec<Share<'a>>> {
        let of_one = |(&position, automaton): (&usize, &'a AutomatonDraft)| {
            let own = automaton.find_event(event)?;
            let transitions = automaton.transitions.iter().filter(|transition| transition.event == own);
            Some(transitions.map(|transition| (position, transition)).collect())
        };
        self.data.automata.iter().filter_map(of_one).collect()
    }

    fn rule(&self, event: EventId, together: &[Share]) -> Rule {
        let (mut conditions, mut updates, mut moves) = (Vec::new(), Vec::new(), Vec::new());
        for &(position, TransitionDraft { source, target, update, .. }) in together {
            if let Some(&register) = self.register_of.get(&Component::Automaton(position)) {
                let state = |index: usize| Formula::Leaf(Read::Name(register, index));
                conditions.push(Formula::binary(
                    Operator::Equal,
                    Formula::Leaf(Read::Register(register)),
                    state(*source),
                ));
                if source != target {
                    let automaton = &self.data.automata[&position];
                    updates.push((register, state(*target)));
                    moves.push(format!("{} to {}", quoted(&automaton.name), quoted(&automaton.states[*target].name)));
                }
            }

            let Some(update) = update else { continue };
            for guard in &update.guards {
                conditions.push(self.formula(guard, None));
            }
            for (variable, term) in &update.assignments {
                let register = self.register_of[&Component::Variable(*variable)];
                let value = self.formula(term, Some(register));
                conditions.push(self.stays_in_range(register, &value));
                updates.push((register, value));
            }
        }

        let label = (!moves.is_empty()).then(|| format!("moves {}", moves.join(", ")));
        Rule { event: input_of(event), guard: Formula::all(conditions), updates, label }
    }

    /// Tests only the ends of the range that the value can pass.
    fn stays_in_range(&self, register: usize, value: &Formula) -> Formula {
        let Kind::Range { low, high } = self.registers[register].kind else { return true.into() };
        let declared = |read: &Read| match *read {
            Read::Register(register) => self.registers[register].kind.values(),
            Read::Name(..) | Read::Guard(_) => unreachable!("a number is computed from numbers"),
        };
        let (least, most) = value.bounds(&declared).unwrap_or((i64::MIN, i64::MAX));

        let above_low = (least < low).then(|| compared(value, Operator::AtLeast, low));
        let below_high = (most > high).then(|| compared(value, Operator::AtMost, high));
        Formula::all(above_low.into_iter().chain(below_high))
    }

    /// A bare name is a value of the register `beside`.
    fn formula(&self, term: &Term, beside: Option<usize>) -> Formula {
        let each = |parts: &[Term]| parts.iter().map(|part| self.formula(part, None)).collect_vec();
        match term {
            Term::Bool(truth) => Formula::Bool(*truth),
            Term::Number(number) => Formula::Number(*number),
            Term::Leaf(Operand::Read(component)) => Formula::Leaf(Read::Register(self.register_of[component])),
            Term::Leaf(Operand::Symbol(name)) => {
                let register = beside.expect("the types have been checked");
                let index = self.registers[register].kind.names().iter().position(|own| **own == **name);
                Formula::Leaf(Read::Name(register, index.expect("the types have been checked")))
            }
            Term::Not(inner) => !self.formula(inner, None),
            Term::All(parts) => Formula::all(each(parts)),
            Term::Any(parts) => Formula::any(each(parts)),
            Term::Binary(operator, operands) => {
                let [left, right] = &**operands;
                let beside = match left {
                    Term::Leaf(Operand::Read(component)) => match self.register_of.get(component) {
                        Some(&register) => Some(register),
                        // An automaton with one state is always there.
                        None => return true.into(),
                    },
                    _ => None,
                };
                Formula::binary(*operator, self.formula(left, None), self.formula(right, beside))
            }
        }
    }
}

/// `x + 1 <= 9` becomes `x <= 8`, which needs no adder.
fn compared(value: &Formula, operator: Operator, limit: i64) -> Formula {
    if let Formula::Binary(step @ (Operator::Plus | Operator::Minus), operands) = value
        && let [rest, Formula::Number(number)] = &**operands
    {
        return compared(rest, operator, if *step == Operator::Plus { limit - number } else { limit + number });
    }
    Formula::binary(operator, value.clone(), limit)
}
