//! Generated stimuli: a seeded walk that the model accepts, with the disturbances that real
//! hardware meets mixed in.

use std::borrow::Cow;
use std::collections::VecDeque;

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::search::{Explorer, LoopExplorer, Move, Search};
use super::steps::StepExplorer;
use super::{Cycle, Simulator, Sink, Stimulus};
use crate::diagnostic::{Diagnostic, Notes};
use crate::model::EventId;
use crate::system::{Policy, Translation, Unit, input_of};

/// What searching may cost at the outset and for each tick, in events tried.
const FIRST_BUDGET: usize = 2_000_000;
const BUDGET_A_TICK: usize = 4_000;
/// What the searches of this many ticks have not found is most likely out of reach, so later ones get far less.
const EAGER_TICKS: usize = 5_000;
const LATE_BUDGET_A_TICK: usize = 10;
/// Past this many, unspecified inputs may be tried again. It keeps the memory from growing with the walk.
const MOST_PROBED: usize = 100_000;

#[derive(Clone, Copy)]
pub struct WalkOptions {
    pub ticks: usize,
    pub seed: u64,
    /// Whether to add unspecified inputs, clocks with `tick` low and resets in mid-run.
    pub disturb: bool,
}

pub fn generate(translation: &Translation, options: WalkOptions, notes: &mut Notes) -> Stimulus {
    Stimulus::recorded(|sink| play(translation, options, notes, sink))
}

pub fn play(translation: &Translation, options: WalkOptions, notes: &mut Notes, sink: Sink) {
    match &translation.surroundings {
        Some(surroundings) => super::levels::play(&translation.design, surroundings, options, sink),
        None => play_events(translation, options, notes, sink),
    }
    sink(&Cycle::default());
}

fn play_events(translation: &Translation, options: WalkOptions, notes: &mut Notes, sink: Sink) {
    sink(&Cycle::reset());
    let mut walk = Walk {
        translation,
        units: translation.design.units(),
        options,
        random: Rng::with_seed(options.seed),
        explorer: match &translation.closed_loop {
            Some(closed_loop) => Box::new(LoopExplorer::new(&translation.design, closed_loop)),
            None => Box::new(StepExplorer::new(&translation.design)),
        },
        simulator: Simulator::new(&translation.design),
        sink: &mut |cycle| _ = sink(cycle),
        ticks: 0,
        plan: VecDeque::new(),
        budget: FIRST_BUDGET,
        next_search: Some(0),
        probed: FxHashSet::default(),
        start: Simulator::new(&translation.design),
        owed_resets: vec![true, false],
        has_tried_unspecified: false,
        is_stuck: false,
    };
    while walk.ticks < options.ticks {
        if options.disturb {
            walk.disturb();
        }
        walk.advance();
    }
    if walk.is_stuck {
        let warning = Diagnostic::warning("the model allows no first step, so the stimulus can only hold it in reset");
        notes.push(warning.help("look for automata that block each other in their initial states"));
    }
}

struct Walk<'a> {
    translation: &'a Translation,
    units: Vec<Unit<'a>>,
    options: WalkOptions,
    random: Rng,
    explorer: Box<dyn Explorer + 'a>,
    simulator: Simulator<'a>,
    sink: &'a mut dyn FnMut(&Cycle),
    ticks: usize,
    /// The way to a step not yet taken.
    plan: VecDeque<Move>,
    budget: usize,
    /// The tick before which no search starts. `None` once nothing is left to find.
    next_search: Option<usize>,
    /// The unspecified inputs already tried: the first machine to object, its state, and the inputs.
    probed: FxHashSet<(usize, Cow<'a, str>, Vec<usize>)>,
    start: Simulator<'a>,
    /// The level of `tick` for each reset that is still to come, last first. A reset must work at either.
    owed_resets: Vec<bool>,
    has_tried_unspecified: bool,
    is_stuck: bool,
}

fn raised_by(events: &[EventId]) -> Vec<usize> {
    let mut raised = events.iter().filter(|&&event| event != EventId::TICK).map(|&event| input_of(event)).collect_vec();
    raised.sort_unstable();
    raised.dedup();
    raised
}

impl Walk<'_> {
    fn apply(&mut self, cycle: Cycle) {
        if self.ticks < self.options.ticks {
            if cycle.reset {
                self.explorer.reset();
                self.plan.clear();
            }
            self.ticks += usize::from(cycle.tick);
            self.simulator.clock(&cycle);
            (self.sink)(&cycle);
        }
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.random.u32(..odds) == 0
    }

    /// One tick that the model accepts.
    fn advance(&mut self) {
        self.budget += if self.ticks < EAGER_TICKS { BUDGET_A_TICK } else { LATE_BUDGET_A_TICK };
        if self.plan.is_empty() && self.next_search.is_some_and(|due| due <= self.ticks) && !self.one_in(8) {
            self.look_ahead();
        }
        match self.plan.pop_front().or_else(|| self.explorer.random_move(&mut self.random)) {
            Some(events) => {
                self.explorer.take(&events);
                self.apply(Cycle::tick(raised_by(&events)));
            }
            None => {
                let is_stuck = self.explorer.is_at_start();
                self.is_stuck |= is_stuck;
                self.apply(Cycle { tick: is_stuck, ..Cycle::reset() });
            }
        }
    }

    fn look_ahead(&mut self) {
        for from_start in [false, true] {
            let mut allowance = self.budget.min(FIRST_BUDGET);
            self.budget -= allowance;
            let outcome = if self.explorer.has_untaken() {
                self.explorer.search_untaken(from_start, &mut allowance)
            } else {
                Search::Exhausted
            };
            self.budget += allowance;
            match outcome {
                Search::Found(moves) => {
                    if from_start {
                        self.apply(Cycle::reset());
                    }
                    self.plan = moves.into();
                    return;
                }
                // Wander for a while, and save up for the next search.
                Search::OutOfBudget => {
                    self.next_search = Some(self.ticks + if self.ticks < EAGER_TICKS { 50 } else { EAGER_TICKS });
                    return;
                }
                Search::Exhausted => {}
            }
        }
        self.next_search = None;
    }

    fn disturb(&mut self) {
        if self.ticks == 1 || self.one_in(10) {
            let raised = self.near_miss();
            self.apply(Cycle { raised, ..Cycle::default() });
        }

        // A reset throws away the way into a deep model, so it is rare while steps are still untaken.
        let (is_late, has_found_all) = (4 * self.ticks >= 3 * self.options.ticks, self.next_search.is_none());
        let is_time = is_late || (has_found_all && 2 * self.ticks >= self.options.ticks);
        let is_due = !self.owed_resets.is_empty() && is_time && self.is_good_place_for_reset();
        if is_due || (has_found_all && self.one_in(100)) {
            let tick = self.owed_resets.pop_if(|_| is_due).unwrap_or_else(|| self.random.bool());
            let raised = self.near_miss();
            self.apply(Cycle { reset: true, tick, raised });
        }

        let is_overdue = is_late && !self.has_tried_unspecified;
        if self.translation.design.policy != Policy::Free
            && (is_overdue || self.one_in(if has_found_all { 2 } else { 10 }))
        {
            let may_derail = has_found_all || is_overdue || (is_late && self.one_in(20));
            self.unspecified_tick(may_derail);
        }
    }

    /// A reset that does nothing shows at once where the outputs are not the initial ones, and may show later in any
    /// other state but the initial one. The walk asks for less as its end comes near.
    fn is_good_place_for_reset(&self) -> bool {
        match 100 * self.ticks / self.options.ticks {
            ..85 => self.simulator.outputs() != self.start.outputs(),
            85..92 => !self.simulator.is_in_state_of(&self.start),
            _ => true,
        }
    }

    /// Inputs close to some that the model accepts here: those catch a guard with one wrong literal.
    fn near_miss(&mut self) -> Vec<usize> {
        let mut raised = raised_by(&self.explorer.random_move(&mut self.random).unwrap_or_default());
        let machine = &self.units[self.random.usize(..self.units.len())];
        for _ in 0..1 + usize::from(self.random.u8(..4) == 0) {
            if let Some(&input) = self.random.choice(machine.inputs) {
                match raised.binary_search(&input) {
                    Ok(at) => _ = raised.remove(at),
                    Err(at) => raised.insert(at, input),
                }
            }
        }
        raised
    }

    /// A tick that the model does not cover, and that has not been tried. If it moves a machine or
    /// raises `fault`, the design has left the closed loop, and only a reset brings it back.
    fn unspecified_tick(&mut self, may_derail: bool) {
        for _ in 0..3 {
            let cycle = Cycle::tick(self.near_miss());
            let Some(machine) = self.simulator.first_without_step(&cycle.raised) else { continue };
            let inputs = self.units[machine].inputs;
            let seen = cycle.raised.iter().copied().filter(|input| inputs.contains(input)).collect();
            let probe = (machine, self.simulator.state_name(machine), seen);
            if self.probed.contains(&probe) {
                continue;
            }

            let mut trial = self.simulator.clone();
            trial.clock(&cycle);
            let derails = !trial.is_in_state_of(&self.simulator) || trial.fault();
            if derails && !may_derail {
                continue;
            }

            if self.probed.len() >= MOST_PROBED {
                self.probed.clear();
            }
            self.probed.insert(probe);
            self.has_tried_unspecified = true;
            self.apply(cycle);
            if derails {
                let afterwards = Cycle::tick(self.near_miss());
                self.apply(afterwards);
                self.apply(Cycle::reset());
            }
            return;
        }
    }
}
