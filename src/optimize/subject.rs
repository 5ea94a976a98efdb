//! One machine, in each of the forms that it can be built from.

use super::columns::Columns;
use super::context::Context;
use super::equivalents::to_equations;
use super::luts::{self, Network, Plan};
use super::one_hot::Form;
use super::parts::Parts;
use super::style::{Base, Enable, Rewiring, Style};
use super::table::Table;
use super::{Candidate, held, logic, parts, problem, reduce, rom};
use crate::diagnostic::{Diagnostic, Place, Result};
use crate::rtl::{CodeMap, Codes, Encoding, Equations};
use crate::system::{Machine, Policy, System};

/// Past this, states are not reduced and codes not annealed.
pub const MAX_SEARCHED_STATES: usize = 300;
/// Past this, a machine keeps its `case` statement.
const MAX_TABLE_STATES: usize = 100_000;
/// Past this, to tell the codes in use from the others takes the solver too long.
const MAX_REWIRED_STATES: usize = 5_000;
/// A smaller machine has nothing to take apart.
const MIN_PARTED_STATES: usize = 4;

pub struct Subject<'a> {
    pub design: &'a System,
    /// As the model gives it.
    original: &'a Machine,
    /// With equivalent states merged.
    pub machine: Machine,
    /// The fewest states first. Empty if the machine is too large.
    pub tables: Vec<Table>,
}

impl<'a> Subject<'a> {
    pub fn new(design: &'a System, index: usize, context: Option<&Context>) -> Self {
        let mut machine = design.machines[index].clone();
        _ = if design.policy == Policy::Hold { machine.minimize_holding() } else { machine.minimize() };
        let tables = match design.policy {
            _ if machine.states.len() > MAX_TABLE_STATES => Vec::new(),
            Policy::Free => {
                let table = context.map_or_else(|| Table::new(&machine, design), |all| all.table(design, index));
                let table = table.reachable();
                if table.rows.len() > MAX_SEARCHED_STATES { vec![table] } else { reduce::tables(table) }
            }
            Policy::Hold => vec![Table::new(&machine, design)],
            Policy::Fault => vec![Table::of_covered(&machine, design)],
        };
        Self { design, original: &design.machines[index], machine, tables }
    }

    pub fn cases(&self, codes: Codes) -> Candidate {
        // Saved codes do not say what they are called, so the name comes from the codes.
        let plain = [Encoding::Binary, Encoding::Gray, Encoding::OneHot].into_iter();
        let mut plain = plain.filter(|&encoding| encoding != Encoding::OneHot || codes.is_one_hot());
        let named =
            plain.find_map(|encoding| Codes::assign(&self.machine, encoding).ok().filter(|own| own.are_same(&codes)));
        let codes = named.unwrap_or(codes);
        // Without tools, equations are the better bet, and one-hot codes once a machine is large.
        let estimate = if codes.is_one_hot() == (self.machine.states.len() > 8) { 1e6 } else { 2e6 };
        Candidate {
            machine: self.machine.clone(),
            codes,
            equations: None,
            style: Base::Cases.into(),
            estimate,
            table: None,
        }
    }

    fn candidate(&self, table: &Table, codes: Codes, equations: Equations, style: Style) -> Candidate {
        let outputs = || logic::output_values(table, &codes, &equations);
        let machine = table.to_machine(&self.machine, self.design, outputs);
        Candidate {
            machine,
            codes,
            estimate: logic::estimate(&equations),
            equations: Some(equations),
            style,
            table: None,
        }
    }

    pub fn equations(&self, number: usize, form: Form, enable: Enable, codes: Codes) -> Candidate {
        let equations = logic::derive(&self.tables[number], &codes, form, enable, self.design.policy);
        let style = Style { base: Base::Equations(number, form), enable, rewiring: None };
        self.candidate(&self.tables[number], codes, equations, style)
    }

    /// The table that leaves the candidate something open.
    fn open_table<'s>(&'s self, candidate: &'s Candidate) -> Option<&'s Table> {
        match candidate.style.base {
            Base::Equations(number, _) if self.design.policy == Policy::Free => Some(&self.tables[number]),
            _ => candidate.table.as_ref(),
        }
    }

    /// Fewer look-up tables for a candidate with equations. `None` if it is too large.
    pub fn search(&self, start: &Candidate, plan: Plan) -> Option<Network> {
        let (equations, open) = (start.equations.as_ref()?, self.open_table(start));
        if open.is_some_and(|table| table.rows.len() > MAX_REWIRED_STATES) {
            return None;
        }
        luts::search(&problem::of_machine(&start.machine, &start.codes, equations, open, self.design), plan)
    }

    /// `network` is what that search has found.
    pub fn rewired(&self, start: &Candidate, network: &Network, how: Rewiring) -> Candidate {
        let equations = start.equations.as_ref().expect("it has been searched");
        let (equations, style) =
            (to_equations(network, equations, how.is_kept), Style { rewiring: Some(how), ..start.style });
        let (codes, estimate) = (start.codes.clone(), how.estimate(network));
        match self.open_table(start) {
            Some(table) => Candidate { estimate, ..self.candidate(table, codes, equations, style) },
            None => Candidate {
                machine: start.machine.clone(),
                codes,
                equations: Some(equations),
                style,
                estimate,
                table: None,
            },
        }
    }

    pub fn parts(&self, seed: usize, enable: Enable) -> Option<Candidate> {
        let table =
            self.tables.last().filter(|table| table.rows.len() >= MIN_PARTED_STATES && enable != Enable::Moving)?;
        let (design, style) = (self.design, Style { base: Base::Parts(seed), enable, rewiring: None });
        if design.policy == Policy::Free {
            let columns = Columns::new(table)?;
            let found = parts::derive(table, &columns, design, seed)?;
            let table = found.table(table, &columns)?;
            let candidate = self.candidate(&table, found.codes, found.equations, style);
            return Some(Candidate { table: Some(table), ..candidate });
        }

        // Merging states under `hold` may drop a factor of the product, or blur them all.
        let source = [self.original, &self.machine][seed % 2];
        let (machine, Parts { codes, equations, .. }) = held::derive(source, design, seed, enable)?;
        Some(Candidate {
            machine,
            codes,
            estimate: logic::estimate(&equations),
            equations: Some(equations),
            style,
            table: None,
        })
    }

    /// `None` if the machine is too small for block RAM, or too large.
    pub fn rom(&self) -> Option<Candidate> {
        self.in_rom(self.tables.first().filter(|table| table.rows.len() >= rom::MIN_STATES)?)
    }

    pub fn in_rom(&self, table: &Table) -> Option<Candidate> {
        let (codes, equations) = rom::derive(table, self.design)?;
        Some(self.candidate(table, codes, equations, Base::Rom.into()))
    }

    /// `None` if the map does not list the machine.
    pub fn recorded(&self, map: &CodeMap) -> Result<Option<Candidate>> {
        let Some((text, place)) = map.style(&self.machine.name) else {
            return Ok(map.codes(&self.machine)?.map(|codes| self.cases(codes)));
        };
        let style = Style::read(text, &place)?;

        // The states of an optimised machine are not the model's, so advice on single lines would mislead.
        let codes_of = |machine: &Machine| {
            map.codes(machine).map_err(|failure| {
                let reason = failure.diagnostics.first().map(|first| first.message().to_owned()).unwrap_or_default();
                unfit(text, &place).detail(reason)
            })
        };
        let policy = self.design.policy;
        let start = match style.base {
            Base::Cases => return Ok(codes_of(&self.machine)?.map(|codes| self.cases(codes))),
            _ if !Enable::under(policy).contains(&style.enable) => None,
            Base::Equations(number, form) => {
                let table = self.searched_tables().nth(number).ok_or_else(|| unfit(text, &place))?;
                let codes = codes_of(&table.to_machine(&self.machine, self.design, Vec::new))?;
                let codes = codes.filter(|codes| !codes.is_one_hot() || style.enable.guards_one_hot_codes(policy));
                codes.map(|codes| self.equations(number, form, style.enable, codes))
            }
            Base::Parts(seed) => self.parts(seed, style.enable),
            Base::Rom => self.rom(),
            Base::Rules => None,
        };

        // Parts and tables choose their own codes.
        let start = start.ok_or_else(|| unfit(text, &place))?;
        if !codes_of(&start.machine)?.is_some_and(|codes| codes.are_same(&start.codes)) {
            return Err(unfit(text, &place).into());
        }

        let Some(how) = style.rewiring else { return Ok(Some(start)) };
        let network = self.search(&start, how.plan).ok_or_else(|| unfit(text, &place))?;
        Ok(Some(self.rewired(&start, &network, how)))
    }

    pub fn searched_tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter().take_while(|table| table.rows.len() <= MAX_SEARCHED_STATES)
    }
}

/// For a saved style that is one, but not this unit's.
pub fn unfit(style: &str, place: &Place) -> Diagnostic {
    let help = "give the model, --unspecified, --structure and --minimize as they were when the codes were saved";
    Diagnostic::error(format!("this machine cannot be built as `{style}` with these codes")).at(place).help(help)
}
