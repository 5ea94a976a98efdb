//! Connects our ports to those of someone's unit: as `--map` says, and then wherever the names make it plain.

use itertools::Itertools;

use super::map::{Entry, Ours, Theirs};
use super::outline::{Extent, Port, Unit};
use crate::diagnostic::{Diagnostic, Failure, Result, count, suggest};
use crate::model::Bundle;

const CLOCKS: &str = "clk clock";
const HIGH_RESETS: &str = "rst reset arst areset srst";
const LOW_RESETS: &str = "rst_n reset_n rstn resetn nrst nreset n_rst n_reset arst_n arstn areset_n aresetn rst_ni";
const TICKS: &str = "tick en enable ce clk_en clken clock_enable";

/// Why two names are taken for one port, from the plainest reason down.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reason {
    SameName,
    Case,
    Prefix,
    UsualName,
}

/// One bit of one of their ports.
#[derive(Clone, Copy)]
pub struct Link {
    pub port: usize,
    pub index: Option<i32>,
    pub is_inverted: bool,
}

/// A connection that nobody asked for, as `--map` would say it.
#[derive(Clone, serde::Serialize)]
pub struct Guess {
    pub entry: String,
    pub reason: &'static str,
}

pub struct Matching {
    /// Those that are linked have a known extent.
    pub theirs: Vec<Port>,
    /// For each of our bits.
    pub links: Vec<Option<Link>>,
    pub guesses: Vec<Guess>,
    /// Whether they are known to have no tick.
    is_tickless: bool,
    /// What is wrong with a port that was found.
    faults: Vec<Diagnostic>,
}

impl Matching {
    /// An entry for a port that the unit lacks is passed over, so that one map can serve several spellings.
    pub fn new(ours: &Ours, unit: &Unit, map: &[Entry]) -> Self {
        let (links, theirs) = (vec![None; Bundle::bit_names(&ours.ports).len()], unit.ports.clone());
        let mut matching = Self { theirs, links, guesses: Vec::new(), is_tickless: false, faults: Vec::new() };
        for entry in map {
            matching.follow(entry, ours);
        }

        let is_told_no_tick = map.iter().any(|entry| entry.theirs.is_none());
        for reason in [Reason::SameName, Reason::Case, Reason::Prefix, Reason::UsualName] {
            for number in 0..ours.ports.len() {
                // Their `enable` may as well be an input of the model that has found no partner.
                let is_doubtful = number == Ours::TICK
                    && reason == Reason::UsualName
                    && (is_told_no_tick || matching.lacking().any(|bit| bit > Ours::TICK && ours.is_input(bit)));
                if !is_doubtful {
                    matching.guess(ours, number, reason);
                }
            }
        }

        // An input that is left over might be their tick.
        if !matching.has_tick() && (is_told_no_tick || matching.spare().all(|(_, port)| !port.is_input)) {
            matching.is_tickless = true;
            if !is_told_no_tick {
                matching
                    .guesses
                    .push(Guess { entry: "tick=1".to_owned(), reason: "it has none, so it steps at every clock" });
            }
        }
        matching
    }

    pub fn has_tick(&self) -> bool {
        self.links[Ours::TICK].is_some()
    }

    /// Their ports that nothing is connected to.
    pub fn spare(&self) -> impl Iterator<Item = (usize, &Port)> {
        self.theirs
            .iter()
            .enumerate()
            .filter(|&(number, _)| self.links.iter().flatten().all(|link| link.port != number))
    }

    /// Our bits that nothing is connected to.
    pub fn lacking(&self) -> impl Iterator<Item = usize> {
        self.links.iter().positions(Option::is_none).filter(|&bit| bit != Ours::TICK || !self.is_tickless)
    }

    fn find(&self, name: &str) -> Option<usize> {
        let exactly = self.theirs.iter().position(|port| port.name == name);
        exactly.or_else(|| self.theirs.iter().position(|port| port.name.eq_ignore_ascii_case(name)))
    }

    fn follow(&mut self, entry: &Entry, ours: &Ours) {
        let Some(theirs) = &entry.theirs else { return };
        if let Some(port) = self.find(&theirs.name).filter(|_| entry.bits.iter().all(|&bit| self.links[bit].is_none()))
        {
            self.connect(ours, &entry.bits, port, theirs);
        }
    }

    fn guess(&mut self, ours: &Ours, number: usize, reason: Reason) {
        let (own, is_input) = (&ours.ports[number], number < ours.input_count);
        if own.bits.clone().any(|bit| self.links[bit].is_some()) {
            return;
        }

        let candidates = self.spare().filter_map(|(position, port)| {
            let is_inverted = match reason {
                Reason::SameName => (port.name == own.name).then_some(false),
                Reason::Case => port.name.eq_ignore_ascii_case(&own.name).then_some(false),
                _ if port.is_input != is_input => None,
                Reason::Prefix => (number > Ours::TICK && has_stem(port, &own.name)).then_some(false),
                Reason::UsualName => usual_polarity(port, number, ours),
            };
            Some((position, Theirs { name: port.name.clone(), indices: None, is_inverted: is_inverted? }))
        });
        let Ok((port, theirs)) = candidates.exactly_one().map_err(drop) else { return };

        self.connect(ours, &own.bits.clone().collect_vec(), port, &theirs);
        let why = match reason {
            Reason::SameName => return,
            Reason::Case => "in another case",
            Reason::Prefix => "the same but for a prefix",
            Reason::UsualName if theirs.is_inverted != ours.is_reset_low && number == Ours::RESET => "active low",
            Reason::UsualName => "a usual name",
        };
        self.guesses.push(Guess { entry: format!("{}={theirs}", own.name), reason: why });
    }

    fn connect(&mut self, ours: &Ours, bits: &[usize], port: usize, theirs: &Theirs) {
        if let Some(kind) = self.theirs[port].foreign_type {
            let error =
                Diagnostic::error(format!("the port `{}` has the type `{kind}`, which has no bits", theirs.name));
            self.faults.push(error.help("declare it as `std_logic`, `std_logic_vector`, `unsigned` or `bit`"));
        }

        let Port { extent, is_input, .. } = &mut self.theirs[port];
        if *extent == Extent::Unknown && theirs.indices.is_none() {
            *extent = if bits.len() == 1 { Extent::Single } else { Extent::Vector(bits.len() as i32 - 1, 0) };
        }
        let indices = theirs.indices.map_or(*extent, |(left, right)| Extent::Vector(left, right)).indices();
        let exists = *extent == Extent::Unknown || indices.iter().all(|index| extent.indices().contains(index));

        let (direction, name) = (if ours.is_input(bits[0]) { "input" } else { "output" }, theirs.to_string());
        let name = name.trim_start_matches('!');
        if *is_input != ours.is_input(bits[0]) || indices.len() != bits.len() || !exists {
            let error = Diagnostic::error(format!("`{name}` is no {direction} of {}", size(bits.len())));
            let actual =
                format!("an {} of {}", if *is_input { "input" } else { "output" }, size(extent.indices().len()));
            let help = format!("`{}` is {actual}: change that, or name the right port or bits with --map", theirs.name);
            self.faults.push(error.help(help));
        }

        let is_linked = |index| self.links.iter().flatten().any(|link| (link.port, link.index) == (port, index));
        if ours.is_input(bits[0]) && indices.iter().copied().any(is_linked) {
            let error = Diagnostic::error(format!("`{name}` would be driven by two inputs"));
            self.faults.push(error.help("name it once in --map"));
        }
        for (&bit, &index) in bits.iter().zip(indices.iter().cycle()) {
            self.links[bit] = Some(Link { port, index, is_inverted: theirs.is_inverted });
        }
    }

    /// Fails for an entry of the map that found nothing, if no other did in its place.
    pub fn refuse_slips(&self, unit: &Unit, map: &[Entry]) -> Result<()> {
        let is_found = |entry: &Entry| entry.theirs.as_ref().is_none_or(|theirs| self.find(&theirs.name).is_some());
        for entry in map.iter().filter(|entry| !map.iter().any(|other| other.bits == entry.bits && is_found(other))) {
            let Some(Theirs { name, .. }) = &entry.theirs else { continue };
            let names = || unit.ports.iter().map(|port| port.name.as_str());
            let help = suggest(name, names(), &format!("name one of its ports: {}", names().join(", ")));
            let error =
                Diagnostic::error(format!("--map says `{}`, but `{}` has no port `{name}`", entry.text, unit.name));
            return Err(error.help(help).into());
        }
        Ok(())
    }

    /// Fails unless each of our bits has its partner.
    pub fn complete(mut self, ours: &Ours, unit: &Unit) -> Result<Self> {
        if !self.faults.is_empty() {
            return Err(self.faults.swap_remove(0).rejected());
        }
        if self.lacking().next().is_some() {
            return Err(self.explain_lack(ours, unit));
        }

        for (number, port) in self.theirs.iter_mut().enumerate().filter(|(_, port)| port.extent == Extent::Unknown) {
            let used = self.links.iter().flatten().filter(|link| link.port == number).filter_map(|link| link.index);
            port.extent = used.max().map_or(Extent::Unknown, |highest| Extent::Vector(highest, 0));
        }
        Ok(self)
    }

    fn explain_lack(&self, ours: &Ours, unit: &Unit) -> Failure {
        let is_only_tick = self.lacking().eq([Ours::TICK]);
        let bits = self.lacking().filter(|&bit| is_only_tick || bit != Ours::TICK);
        let lacking = bits.filter_map(|bit| Bundle::find(&ours.ports, bit)).dedup().collect_vec();
        let names = lacking.iter().map(|port| &port.name).join(", ");
        let error = Diagnostic::error(format!("`{}` lacks these ports: {names}", unit.name));

        let spare = self.spare().map(|(_, port)| &port.name).join(", ");
        let help = match spare.as_str() {
            "" => format!("give it the model's ports: {}", ours.ports.iter().map(|port| &port.name).join(", ")),
            _ if is_only_tick => {
                format!("it also has {spare}: pass `--map tick=NAME`, or `--map tick=1` if it has no tick")
            }
            _ => format!("it also has {spare}: say which is which, as in `--map {}=NAME`", lacking[0].name),
        };
        error.help(help).rejected()
    }
}

fn size(bits: usize) -> String {
    if bits == 1 { "one bit".to_owned() } else { count(bits, "bit") }
}

/// Its name in lower case, and the same without a mark of its direction, as in `i_go` or `go_o`.
fn spellings(port: &Port) -> Vec<String> {
    let name = port.name.to_lowercase();
    let mut spellings = vec![name.clone()];
    for mark in if port.is_input { ["i", "in"] } else { ["o", "out"] } {
        spellings.extend(name.strip_prefix(&format!("{mark}_")).map(str::to_owned));
        spellings.extend(name.strip_suffix(&format!("_{mark}")).map(str::to_owned));
    }
    spellings
}

fn has_stem(port: &Port, ours: &str) -> bool {
    let stem = ours.split_once('_').map_or(ours, |(_, stem)| stem);
    spellings(port).contains(&stem.to_lowercase())
}

/// If it has a usual name for our clock, reset or tick: whether it is the inverse of ours.
fn usual_polarity(port: &Port, number: usize, ours: &Ours) -> Option<bool> {
    let is_among = |names: &str| spellings(port).iter().any(|spelling| names.split(' ').contains(spelling.as_str()));
    match number {
        Ours::CLOCK if is_among(CLOCKS) => Some(false),
        Ours::RESET if is_among(HIGH_RESETS) => Some(ours.is_reset_low),
        Ours::RESET if is_among(LOW_RESETS) => Some(!ours.is_reset_low),
        Ours::TICK if is_among(TICKS) => Some(false),
        _ => None,
    }
}
