//! A design as the data that `design.js` runs.

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;
use serde_json::{Value, json};

use crate::system::rules::{Drive, Kind, Rule, RuleUnit};
use crate::system::{Machine, Promise, System};

const MAX_STEPS: usize = 20_000;

/// Nodes of input, low link and high link. The first two are false and true, and the last is the root.
fn nodes(bdd: &Bdd, machine: &Machine) -> Vec<[usize; 3]> {
    let node = |node| {
        [
            machine.inputs.get(bdd.var_of(node).to_index()).copied().unwrap_or(0),
            bdd.low_link_of(node).to_index(),
            bdd.high_link_of(node).to_index(),
        ]
    };
    bdd.pointers().map(node).collect()
}

fn machine(machine: &Machine) -> Value {
    let variables = BddVariableSet::new_anonymous(machine.inputs.len() as u16);
    let states = machine.states.iter().map(|state| {
        let steps = state.steps.iter().map(|step| json!({ "guard": nodes(&step.guard.to_bdd(&variables), machine), "target": step.target.index(), "label": step.label }));
        let mealy = state.mealy.iter().map(|mealy| json!({ "output": mealy.output, "guard": nodes(&mealy.high, machine) }));
        json!({ "name": state.name, "high": state.high, "mealy": mealy.collect_vec(), "steps": steps.collect_vec() })
    });
    json!({ "name": machine.name, "inputs": machine.inputs, "outputs": machine.outputs, "states": states.collect_vec() })
}

fn rule_unit(unit: &RuleUnit) -> Value {
    let registers = unit.registers.iter().map(|register| {
        let names =
            if register.kind == Kind::Flag { &["false", "true"].map(str::to_owned) } else { register.kind.names() };
        json!({ "name": register.name, "reset": register.reset, "names": names, "isFlag": register.kind == Kind::Flag })
    });
    let rule = |rule: &Rule| {
        let effects = rule.effects.iter().map(|effect| json!({ "guard": effect.guard, "updates": effect.updates }));
        json!({ "event": rule.event, "guard": rule.guard, "updates": rule.updates, "effects": effects.collect_vec() })
    };
    let drive = |Drive { outputs, value, is_mealy }: &Drive| json!({ "first": outputs.start, "last": outputs.end - 1, "value": value, "isMealy": is_mealy });

    json!({
        "name": unit.name,
        "inputs": unit.inputs,
        "notation": unit.notation,
        "drives": unit.drives.iter().map(drive).collect_vec(),
        "registers": registers.collect_vec(),
        "rules": unit.rules.iter().map(rule).collect_vec(),
        "routine": unit.routine.iter().map(rule).collect_vec(),
        "shown": unit.shown(),
        "terms": unit.terms.iter().map(|(_, term)| term).collect_vec(),
        "isSampled": unit.is_sampled,
        "scan": unit.scan.as_ref().map(|scan| json!({ "wires": scan.wires, "results": scan.results, "open": scan.open })),
    })
}

/// `None` for a design that would make the page too heavy.
pub fn data(design: &System) -> Option<Value> {
    let wires = design.rule_units.iter().map(|unit| unit.wires().len() + unit.terms.len());
    (design.step_count() + wires.sum::<usize>() <= MAX_STEPS).then(|| {
        json!({
            "policy": design.policy,
            "oneAtATime": design.promise == Promise::OneAtATime,
            "keepsInputs": design.reads_levels(),
            "inputs": design.inputs.iter().map(|input| json!({ "name": input.name, "startsHigh": input.starts_high, "isVariable": input.is_variable })).collect_vec(),
            "outputs": design.outputs.iter().map(|output| json!({ "name": output.name })).collect_vec(),
            "machines": design.machines.iter().map(machine).collect_vec(),
            "ruleUnits": design.rule_units.iter().map(rule_unit).collect_vec(),
        })
    })
}
