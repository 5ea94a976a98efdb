//! What a VCD declares: its signals, and which simulator wrote it.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::words::Words;
use crate::diagnostic::{Diagnostic, Result};
use crate::limits::fixed::TRACE_BITS;
use crate::sim::vcd::UNIT_INSTANCE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Bits(usize),
    Real,
    Text,
}

/// The kind of a signal that GHDL only mentions, such as one of an enumeration.
pub const NOT_DUMPED: &str = "not dumped";

/// Signals that are the same net share one.
pub type NetId = usize;

#[derive(Clone)]
pub struct Signal {
    /// In lower case, as GHDL writes them.
    pub scope: Vec<String>,
    /// Without the range of a vector, but with the index of a single bit or of an array's word.
    pub name: String,
    /// The indices of its first bit and its last, if the trace gives them.
    pub range: Option<[i64; 2]>,
    /// The kind of `$var`: `wire`, `parameter`, and so on.
    pub kind: String,
    /// It lies in a task, a function or a block without a name.
    pub is_local: bool,
    pub form: Form,
    pub net: NetId,
}

impl Signal {
    /// With dots, leaving out the first `depth` scopes.
    pub fn path_from(&self, depth: usize) -> String {
        self.scope.iter().skip(depth).chain([&self.name]).join(".")
    }
}

#[derive(Default)]
pub struct Header {
    pub signals: Vec<Signal>,
    /// By the trace's short code.
    pub nets: FxHashMap<Vec<u8>, NetId>,
    /// Verilator has no `x`, and declares everything as a wire.
    pub is_from_verilator: bool,
}

struct Scope {
    name: String,
    is_local: bool,
}

impl Header {
    pub fn read(words: &mut Words) -> Result<Self> {
        let mut header = Self::default();
        let mut scopes = Vec::new();
        loop {
            let keyword = words.next()?.to_vec();
            if keyword.is_empty() {
                return Err(words.malformed("it ends before `$enddefinitions`"));
            }
            if !keyword.starts_with(b"$") {
                return Err(words.malformed("expected a declaration such as `$var`"));
            }

            match (&keyword[..], &words.rest_of_command()?[..]) {
                (b"$enddefinitions", _) => return Ok(header),
                (b"$version", text) => header.is_from_verilator = text.iter().any(|word| word == "VerilatedVcd"),
                (b"$scope", [kind, name @ ..]) => scopes.push(Scope::new(kind, name.concat())),
                (b"$comment", [name, rest @ ..]) if rest == ["is", "not", "handled"] => {
                    header.declare(NOT_DUMPED, Form::Text, "", name, &scopes)
                }
                (b"$upscope", _) => _ = scopes.pop(),
                (b"$var", [kind, width, code, name @ ..]) if !name.is_empty() => {
                    let form = form_of(kind, width, words)?;
                    header.declare(kind, form, code, &name.concat(), &scopes);
                }
                (b"$var" | b"$scope", _) => return Err(words.malformed("this declaration is incomplete")),
                _ => {}
            }
        }
    }

    fn declare(&mut self, kind: &str, form: Form, code: &str, written: &str, scopes: &[Scope]) {
        let next_net = self.nets.len();
        let net = *self.nets.entry(code.as_bytes().to_vec()).or_insert(next_net);
        let (name, range) = split_range(written.trim_start_matches('\\'), form);
        self.signals.push(Signal {
            scope: scopes.iter().map(|scope| scope.name.clone()).collect(),
            name: name.to_owned(),
            range,
            kind: kind.to_owned(),
            is_local: scopes.iter().any(|scope| scope.is_local),
            form,
            net,
        });
    }

    /// The signal whose path ends in `wanted`: the outermost, or for a bare name the one in a unit called `dut`.
    pub fn clock(&self, wanted: &str, file: &str) -> Result<&Signal> {
        let ending = format!(".{}", wanted.to_lowercase());
        let fits = |signal: &&Signal| {
            signal.form == Form::Bits(1) && format!(".{}", signal.path_from(0)).to_lowercase().ends_with(&ending)
        };
        let rank = |signal: &&Signal| {
            let is_under_test = signal.scope.last().is_some_and(|scope| scope == UNIT_INSTANCE);
            (!is_under_test, signal.scope.len())
        };

        let best = self.signals.iter().filter(fits).min_set_by_key(rank);
        let Some(&first) = best.first() else {
            let error = Diagnostic::error(format!("`{file}` has no signal `{wanted}`"));
            return Err(error.help("name the clock with --clock").into());
        };
        if best.iter().any(|other| other.scope != first.scope) {
            let paths = best.iter().take(6).map(|signal| signal.path_from(0)).join(", ");
            let error = Diagnostic::error(format!("`{file}` has several signals `{wanted}`: {paths}"));
            return Err(error.help(format!("choose one, as in `--clock {}`", first.path_from(0))).into());
        }
        Ok(first)
    }
}

impl Scope {
    fn new(kind: &str, name: String) -> Self {
        // How Verilator and Icarus name a block that the source does not.
        let is_unnamed = name.starts_with("unnamedblk") || name.starts_with('$');
        Self { is_local: is_unnamed || ["task", "function"].contains(&kind), name: name.to_lowercase() }
    }
}

fn form_of(kind: &str, width: &str, words: &Words) -> Result<Form> {
    match (kind, width.parse::<u64>()) {
        ("real" | "realtime" | "shortreal" | "real_parameter", _) => Ok(Form::Real),
        ("string", _) => Ok(Form::Text),
        (_, Ok(bits)) if bits > TRACE_BITS as u64 => Err(words.too_wide()),
        (_, Ok(bits)) => Ok(Form::Bits(bits as usize)),
        (_, Err(_)) => Err(words.malformed("a signal's width must be a number")),
    }
}

fn split_range(written: &str, form: Form) -> (&str, Option<[i64; 2]>) {
    let Some((stem, inside)) = written.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) else {
        return (written, None);
    };
    match inside.split(':').map(str::parse).collect_vec()[..] {
        [Ok(first), Ok(last)] => (stem, Some([first, last])),
        [Ok(bit)] if form == Form::Bits(1) => (written, Some([bit, bit])),
        _ => (written, None),
    }
}
