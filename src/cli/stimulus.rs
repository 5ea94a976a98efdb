//! The options that say what to apply to a design.

use std::path::PathBuf;

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::formats::stimulus::{self, Tick};
use crate::limits::fixed::WALK_TICKS;
use crate::model::Bundle;
use crate::sim::walk::{self, WalkOptions};
use crate::sim::{Coverage, Sink, Stimulus, replay};
use crate::system::rules::RuleUnit;
use crate::system::{Policy, System, Translation};
use crate::text::read_source;

const WAITS_A_WALK: usize = 6;
const MOST_DEFAULT_TICKS: usize = 50_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Stimulus")]
pub struct StimulusArgs {
    /// A file with one line a tick: the events that occurred, or `-` for none
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ticks", "seed", "undisturbed"])]
    pub stimulus: Option<PathBuf>,
    /// The length of a generated walk
    #[arg(long, value_name = "N")]
    pub ticks: Option<usize>,
    /// The walk's seed
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub seed: u64,
    /// Only ticks that the model accepts: no unspecified inputs, idle clocks or reset in mid-run
    #[arg(long)]
    pub undisturbed: bool,
}

impl StimulusArgs {
    /// The length of a walk.
    pub fn ticks_or(&self, default: usize) -> Result<usize> {
        let ticks = self.ticks.unwrap_or(default);
        if ticks > WALK_TICKS {
            let error = Diagnostic::limit(format!("the walk passes the limit of {WALK_TICKS} ticks"));
            return Err(error.help("run several, each with another --seed").into());
        }
        Ok(ticks)
    }

    /// The ticks of the stimulus file, if there is one.
    pub fn script(&self, inputs: &[Bundle], notes: &mut Notes) -> Result<Option<Vec<Tick>>> {
        self.stimulus.as_deref().map(|path| stimulus::read(&read_source(path, notes)?, inputs)).transpose()
    }

    pub fn stimulus(&self, translation: &Translation, default_ticks: usize, notes: &mut Notes) -> Result<Stimulus> {
        self.file_or_walk(translation, default_ticks, !self.undisturbed, notes)
    }

    /// The same, a cycle at a time.
    pub fn play(&self, translation: &Translation, default_ticks: usize, notes: &mut Notes, sink: Sink) -> Result<()> {
        if let Some(path) = &self.stimulus {
            return replay::play(path, &translation.design, notes, sink);
        }
        walk::play(translation, self.walk(default_ticks, !self.undisturbed)?, notes, sink);
        Ok(())
    }

    fn walk(&self, default_ticks: usize, disturb: bool) -> Result<WalkOptions> {
        Ok(WalkOptions { ticks: self.ticks_or(default_ticks)?, seed: self.seed, disturb })
    }

    /// For people to read: a walk has no disturbances.
    pub fn calm_stimulus(
        &self,
        translation: &Translation,
        default_ticks: usize,
        notes: &mut Notes,
    ) -> Result<Stimulus> {
        self.file_or_walk(translation, default_ticks, false, notes)
    }

    fn file_or_walk(
        &self,
        translation: &Translation,
        default_ticks: usize,
        disturb: bool,
        notes: &mut Notes,
    ) -> Result<Stimulus> {
        match &self.stimulus {
            Some(path) => Stimulus::read(&read_source(path, notes)?, &translation.design, notes),
            None => Ok(walk::generate(translation, self.walk(default_ticks, disturb)?, notes)),
        }
    }

    /// A stimulus to hold hardware to, with its coverage. `optimised` is what is built in the model's place, if anything.
    pub fn test_stimulus(
        &self,
        modelled: &Translation,
        optimised: Option<&System>,
        default_ticks: usize,
        notes: &mut Notes,
    ) -> Result<(Stimulus, Coverage)> {
        // A walk that ends before the first delay does would show nothing.
        let wait = modelled.design.rule_units.iter().map(RuleUnit::longest_wait).max().unwrap_or(0);
        let default_ticks = default_ticks.max((WAITS_A_WALK * wait).min(MOST_DEFAULT_TICKS));

        let stimulus = self.stimulus(modelled, default_ticks, notes)?;
        let coverage = Coverage::measure(&modelled.design, &stimulus);

        // An optimised design may also leave open what the plants never do.
        let leaves_loop = || optimised.is_some_and(|design| Coverage::measure(design, &stimulus).unspecified > 0);
        if modelled.design.policy == Policy::Free && (coverage.unspecified > 0 || leaves_loop()) {
            return Err(Diagnostic::error("the stimulus has a tick for which `--unspecified free` allows any answer")
                .help("correct the stimulus, or build with `--unspecified hold` or `fault`")
                .into());
        }
        Ok((stimulus, coverage))
    }
}
