//! Writes a scan as one would write a program: a register's value is read and set, and each new value is a wire.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use itertools::Itertools;

use crate::system::rules::{Drive, Formula, Kind, Notation, Read, Register, Rule, RuleUnit};
use crate::system::scan::{Cone, Probe, Scan, Wire};

pub struct Netlist<'a> {
    pub registers: &'a [Register],
    pub wires: Vec<Wire>,
    /// The registers that have been set, each with its present value.
    pub values: BTreeMap<usize, Formula>,
    versions: BTreeMap<usize, usize>,
    heading: String,
}

/// What a unit has beside its wires.
pub struct Outline {
    pub name: String,
    pub origin: &'static str,
    /// What its model calls a step.
    pub step_noun: &'static str,
    pub inputs: Vec<usize>,
    /// The outputs of the design that each of these registers drives.
    pub outputs: Vec<(Range<usize>, usize)>,
    pub rules: Vec<Rule>,
    pub first_rules: Vec<usize>,
    pub open: Formula,
    pub probes: Vec<Probe>,
    pub shown: Vec<usize>,
    pub counters: Vec<usize>,
}

/// Adds a register, and returns its number.
pub fn add_register(registers: &mut Vec<Register>, name: impl Into<String>, kind: Kind) -> usize {
    registers.push(Register { name: name.into(), kind, reset: 0 });
    registers.len() - 1
}

/// Whether two truth values differ.
pub fn differ(one: Formula, other: Formula) -> Formula {
    match (one, other) {
        (one, other) if one == other => false.into(),
        (Formula::Bool(level), other) | (other, Formula::Bool(level)) => {
            if level {
                !other
            } else {
                other
            }
        }
        (one, other) => Formula::binary(crate::expr::Operator::Unequal, one, other),
    }
}

fn is_simple(formula: &Formula) -> bool {
    matches!(formula, Formula::Bool(_) | Formula::Number(_) | Formula::Leaf(_))
}

impl<'a> Netlist<'a> {
    pub fn new(registers: &'a [Register]) -> Self {
        Self {
            registers,
            wires: Vec::new(),
            values: BTreeMap::new(),
            versions: BTreeMap::new(),
            heading: String::new(),
        }
    }

    /// The comment above the wires that follow.
    pub fn heading(&mut self, text: impl Into<String>) {
        self.heading = text.into();
    }

    pub fn get(&self, register: usize) -> Formula {
        self.values.get(&register).cloned().unwrap_or(Read::Register(register).into())
    }

    /// The formula, over the present values of the registers.
    pub fn now(&self, formula: &Formula) -> Formula {
        formula.substituted(&|&read| if let Read::Register(register) = read { self.get(register) } else { read.into() })
    }

    /// A name for a truth value, unless it has one.
    pub fn flag(&mut self, name: String, value: Formula) -> Formula {
        self.described_flag(name, None, value)
    }

    pub fn described_flag(&mut self, name: String, comment: Option<String>, value: Formula) -> Formula {
        if is_simple(&value) {
            return value;
        }
        self.wires.push(Wire {
            name,
            like: None,
            cases: Vec::new(),
            otherwise: value,
            heading: self.heading.clone(),
            comment,
        });
        Read::Wire(self.wires.len() - 1).into()
    }

    /// `value` is over present values already.
    pub fn set(&mut self, register: usize, value: Formula) {
        self.choose(register, Vec::new(), value);
    }

    /// The register takes the value of the first case whose condition holds.
    pub fn choose(&mut self, register: usize, cases: Vec<(Formula, Formula)>, otherwise: Formula) {
        let value = self.version(register, cases, otherwise);
        self.values.insert(register, value);
    }

    /// A name for such a value, which the register does not take yet.
    pub fn version(&mut self, register: usize, mut cases: Vec<(Formula, Formula)>, mut otherwise: Formula) -> Formula {
        cases.retain(|(condition, _)| *condition != Formula::Bool(false));
        if let Some(last) = cases.iter().position(|(condition, _)| *condition == Formula::Bool(true)) {
            otherwise = cases.split_off(last).swap_remove(0).1;
        }

        let is_flag = self.registers[register].kind == Kind::Flag;
        while let Some((condition, value)) = cases.pop_if(|_| is_flag) {
            otherwise = match value {
                Formula::Bool(true) => condition | otherwise,
                value => (condition.clone() & value) | (!condition & otherwise),
            };
        }

        if !(cases.is_empty() && is_simple(&otherwise)) {
            let version = self.versions.entry(register).or_default();
            *version += 1;
            let (name, wire) = (format!("{}_v{version}", self.registers[register].name), self.wires.len());
            let like = (!is_flag).then_some(register);
            self.wires.push(Wire { name, like, cases, otherwise, heading: self.heading.clone(), comment: None });
            otherwise = like.map_or(Read::Wire(wire), |register| Read::Version(register, wire)).into();
        }
        otherwise
    }

    /// Leaves out the registers and wires that nothing in the outline depends on.
    pub fn into_unit(self, outline: Outline) -> RuleUnit {
        let ruled: BTreeSet<_> = outline.rules.iter().flat_map(|rule| &rule.updates).map(|update| update.0).collect();
        let kept = self.cone(&outline, &ruled);
        let [register_numbers, wire_numbers] =
            [&kept.registers, &kept.wires].map(|old| old.iter().copied().zip(0..).collect::<BTreeMap<_, _>>());
        let register = |old: usize| register_numbers[&old];
        let renumbered = |formula: &Formula| {
            formula.substituted(&|&read| {
                Formula::Leaf(match read {
                    Read::Register(old) => Read::Register(register(old)),
                    Read::Next(old) => Read::Next(register(old)),
                    Read::Name(old, index) => Read::Name(register(old), index),
                    Read::Wire(wire) => Read::Wire(wire_numbers[&wire]),
                    Read::Version(old, wire) => Read::Version(register(old), wire_numbers[&wire]),
                    other => other,
                })
            })
        };

        let mut wires = kept.wires.iter().map(|&wire| self.wires[wire].clone()).collect_vec();
        for wire in &mut wires {
            wire.like = wire.like.map(register);
            wire.formulas_mut().for_each(|formula| *formula = renumbered(formula));
        }
        let mut rules = outline.rules;
        for rule in &mut rules {
            rule.guard = renumbered(&rule.guard);
            rule.updates = rule.updates.iter().map(|(old, value)| (register(*old), renumbered(value))).collect();
        }

        let result = |&old: &usize| (!ruled.contains(&old)).then(|| renumbered(&self.get(old)));
        let scan = Scan {
            wires,
            results: kept.registers.iter().map(result).collect(),
            open: renumbered(&outline.open),
            probes: outline
                .probes
                .into_iter()
                .map(|probe| Probe { fires: renumbered(&probe.fires), ..probe })
                .collect(),
            shown: outline.shown.into_iter().map(register).collect(),
            counters: outline.counters.iter().filter_map(|old| register_numbers.get(old).copied()).collect(),
            first_rules: outline.first_rules,
        };

        let registers = kept.registers.iter().map(|&old| self.registers[old].clone()).collect_vec();
        let outputs = outline.outputs.into_iter().sorted_by_key(|(bits, _)| bits.start);
        let drives = outputs.map(|(bits, old)| Drive::new(bits, Read::Register(register(old)).into())).collect_vec();
        RuleUnit {
            is_sampled: false,
            terms: Vec::new(),
            name: outline.name,
            origin: outline.origin,
            nouns: ["register", outline.step_noun],
            notation: Notation::Set,
            inputs: outline.inputs,
            outputs: drives.iter().flat_map(|drive| drive.outputs.clone()).collect(),
            drives,
            legal: Register::are_legal(&registers),
            registers,
            rules,
            routine: Vec::new(),
            scan: Some(scan),
        }
    }

    fn cone(&self, outline: &Outline, ruled: &BTreeSet<usize>) -> Cone {
        let registers = outline.outputs.iter().map(|(_, register)| register).chain(&outline.shown).chain(ruled);
        let mut roots = registers.map(|&register| Formula::from(Read::Register(register))).collect_vec();
        roots.extend(outline.rules.iter().map(|rule| rule.guard.clone()));
        roots.extend(outline.probes.iter().map(|probe| probe.fires.clone()));
        roots.push(outline.open.clone());

        let mut cone = Cone::default();
        while let Some(root) = roots.pop() {
            roots.extend(cone.add(&root, &self.wires).into_iter().map(|register| self.get(register)));
        }
        cone
    }
}
