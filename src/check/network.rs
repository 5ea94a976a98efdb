//! The properties of an untimed model with variables, on decision diagrams.

use indexmap::IndexMap;

use super::{Property, Report, Violation, response};
use crate::automata::Engine;
use crate::diagnostic::{Diagnostic, Result, Source};
use crate::limits::Limits;
use crate::model::Role;
use crate::model::condition::{Atom, Condition};
use crate::model::network::Network;
use crate::symbolic::{self, Cause, Direction, Grounds, GuardWriter, Set, System, Trace};

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub properties: &'a [Property],
    /// Whether to find what hardware needs to know.
    pub is_built: bool,
    pub limits: Limits<'a>,
}

pub struct Findings {
    pub report: Report,
    /// The most uncontrollable events that can follow each other, and the most controllable ones, if both are bounded.
    pub longest_runs: Option<[usize; 2]>,
    /// With the definitions that they use.
    pub grounds: Option<(Grounds, Vec<(Atom, Condition)>)>,
}

pub(super) struct Checker<'a> {
    pub system: &'a System<'a>,
    pub reached: Set,
}

/// Each member that is no plant counts as a supervisor.
pub fn check(network: &Network, options: Options) -> Result<Findings> {
    symbolic::refuse_hard_arithmetic(network)?;
    let order = symbolic::order(network);
    symbolic::run(symbolic::bit_count(network), options.limits, |store| {
        examine(&System::new(store, network, &order), options)
    })?
}

fn examine(system: &System, options: Options) -> Result<Findings> {
    if system.initial.is_empty() {
        let error = Diagnostic::error("no state meets all initial conditions");
        return Err(error.help("relax one, a plant's invariant, or --initial if you gave it").rejected());
    }
    let reached = system.reachable(&system.valid);
    system.refuse_ambiguity(&reached, |event| options.is_built || system.network.events.is_controllable(event))?;
    if options.is_built {
        system.refuse_leaps(&reached)?;
    }

    let (checker, mut verdicts, mut longest_runs) = (Checker { system, reached }, IndexMap::new(), None);
    for &property in options.properties {
        let verdict = match property {
            Property::Nonblocking => checker.nonblocking(),
            Property::Controllable if system.network.has(Role::Plant) => checker.controllable(),
            Property::BoundedResponse => {
                response::bounds(&checker).map(|runs| longest_runs = Some(runs)).err().map(|own| *own)
            }
            Property::Confluent => response::confluence(&checker),
            Property::NonblockingUnderControl => response::nonblocking_under_control(&checker),
            _ => continue,
        };
        verdicts.insert(property, verdict);
    }

    let grounds = options.is_built.then(|| {
        let mut writer = GuardWriter::new(&system.encoding, &Source::new("", "").place(0..0));
        (system.grounds(&system.initial, &mut writer), writer.namer.definitions)
    });
    let closed_loop_states = Some(system.store.count(&checker.reached));
    Ok(Findings {
        report: Report { closed_loop_states, engine: Some(Engine::Symbolic), verdicts },
        longest_runs,
        grounds,
    })
}

impl Checker<'_> {
    /// `None` if none of these states can be reached.
    pub fn violation(&self, states: &Set, explanation: String, repair: &'static str) -> Option<Violation> {
        Some(self.violation_after(self.way_to(states)?, explanation, repair))
    }

    fn way_to(&self, states: &Set) -> Option<Trace> {
        let (system, states) = (self.system, states & &self.reached);
        if states.is_empty() {
            return None;
        }
        system.way(&system.ways_by(|_| true), &system.initial, &states, &self.reached)
    }

    fn violation_after(&self, trace: Trace, explanation: String, repair: &'static str) -> Violation {
        let states = self.system.network.describe(&trace.end).collect();
        Violation { counterexample: trace.steps, states, explanation, repair, ..Violation::default() }
    }

    fn nonblocking(&self) -> Option<Violation> {
        let system = self.system;
        let finishing =
            system.store.reach(Direction::Backward, system.relations(|_| true), &system.marked(), &self.reached);
        let explanation = "no marked state can be reached from here".to_owned();
        self.violation(
            &!&finishing,
            explanation,
            "let `synth` make a supervisor that keeps out of it, or mark more states",
        )
    }

    fn controllable(&self) -> Option<Violation> {
        let (system, mut hazards) = (self.system, Vec::new());
        for (cause, states) in system.hazards() {
            if let Cause::Blocks(_, event) | Cause::Overflows(_, event) = cause {
                hazards.push((cause, event, states));
            }
        }
        let reached = hazards.iter().filter(|(.., states)| states.meets(&self.reached));
        let trace = self.way_to(&system.store.any(reached.map(|(.., states)| states & &self.reached)))?;

        let end = system.encoding.state(&trace.end);
        let (cause, event, _) = hazards.into_iter().find(|(.., states)| states.meets(&end))?;
        let repair = "allow it there, or let `synth` make a supervisor that keeps out of there";
        let violation = self.violation_after(trace, cause.describe(system.network), repair);
        Some(Violation { event: Some(system.network.events[event].name.clone()), ..violation })
    }
}
