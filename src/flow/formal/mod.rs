//! Proves that the core in a folder does what its machines do, for unbounded time.
//!
//! Yosys joins the HDL with a plain reference into one circuit whose outputs rise on a difference,
//! and its ABC shows by induction, or else by property-directed reachability, that none ever does.

pub mod against_model;
mod counterexample;
pub mod exhaustive;
pub mod interlocks;
mod miter;
pub mod network;
mod reference;
pub mod refinement;
mod register;
mod rules;
mod table;
mod wires;

use std::time::Duration;

use itertools::Itertools;

use super::outcome::{Outcome, Verdict};
use crate::diagnostic::{Result, Status};
use crate::emit::Language;
use crate::folder::Folder;
use crate::parallel::in_parallel;
use crate::rtl::Layout;
use crate::system::{Policy, System};
use crate::tools::scratch::Scratch;
use crate::tools::simulators::Author;
use crate::tools::tool::Tool;
use crate::tools::yosys::{self, DROP_NOTES, FLATTEN, Sources};
use against_model::Finding;
use counterexample::{Frame, explain, frames};
pub use miter::Ticking;
use miter::{Miter, Start};

/// A latch that is closed may hold anything. What is proven with this in its place does not depend on what it holds.
const FORGETFUL_LATCH: &str = r#"(* techmap_celltype = "$dlatch" *)
module forgetful_latch #(parameter WIDTH = 1, EN_POLARITY = 1) (input EN, input [WIDTH-1:0] D, output [WIDTH-1:0] Q);
  wire [WIDTH-1:0] anything;
  assign Q = EN == EN_POLARITY[0] ? D : anything;
endmodule
"#;

enum Answer {
    Proven,
    /// The output of the miter that rose, and the levels of its inputs at each clock until then.
    Refuted(usize, Vec<Frame>),
    /// From [`Start::Anywhere`] the two can differ, which refutes nothing.
    NotInductive,
    Unknown(String),
}

/// How to show that a miter's outputs stay low.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Search {
    /// For one clock, from any registers.
    OneStep,
    FromPowerOn,
    /// After the first clock, which must leave the same registers whatever the inputs. Those of them that stay equal are
    /// merged first.
    Merging,
}

/// In each language: the folder's core with its state codes, and an optimised one against the model too.
/// `machines` is what [`against_model::compare`] has found of an optimised design.
pub fn prove(folder: &Folder, machines: Option<&Finding>, time_limit: Duration) -> Result<Vec<Outcome>> {
    let in_language = |&language: &Language| -> Result<Vec<Outcome>> {
        let [formal, model] = ["formal", "model"].map(|stem| format!("{stem}-{}", language.name().to_lowercase()));
        let (scratch, sources) = lay_out(folder, language, time_limit)?;
        let subject = Subject { name: &formal, sources, by_ports: false, ticking: Ticking::OnDemand };

        let mut outcomes = vec![prove_in(&scratch, &subject, folder.build.design(), &folder.build.layout)?];
        if let Some(finding) = machines {
            outcomes.push(hold_to_model(&model, folder, finding, language, time_limit)?);
        }
        Ok(outcomes)
    };
    in_parallel(&folder.manifest.languages().collect_vec(), in_language).into_iter().flatten_ok().collect()
}

/// What the machines alone leave open is decided on the HDL.
pub fn hold_to_model(
    name: &str,
    folder: &Folder,
    finding: &Finding,
    language: Language,
    time_limit: Duration,
) -> Result<Outcome> {
    match finding {
        Finding::Proven(message) => Ok(Outcome::new(name, Verdict::Passed, message)),
        Finding::Refuted(message) => Ok(Outcome::failed(name, message)),
        Finding::Open => {
            let (scratch, sources) = lay_out(folder, language, time_limit)?;
            prove_by_ports(name, &scratch, sources, folder, Ticking::OnDemand)
        }
    }
}

fn lay_out(folder: &Folder, language: Language, time_limit: Duration) -> Result<(Scratch, Sources<'_>)> {
    let sources = Sources {
        language,
        author: Author::Sup2hdl,
        files: folder.manifest.core(language),
        top: &folder.build.layout.top,
    };
    let scratch = Scratch::new(time_limit)?;
    scratch.copy_in(&folder.path, sources.files)?;
    Ok((scratch, sources))
}

/// HDL with any registers, against the folder's model.
pub fn prove_by_ports(
    name: &str,
    scratch: &Scratch,
    sources: Sources,
    folder: &Folder,
    ticking: Ticking,
) -> Result<Outcome> {
    let design = &folder.build.modelled.design;
    prove_in(scratch, &Subject { name, sources, by_ports: true, ticking }, design, &folder.build.modelled_layout()?)
}

fn all_inputs(design: &System) -> &'static str {
    if design.policy == Policy::Free { "every specified input sequence" } else { "every input sequence" }
}

/// HDL in the scratch folder.
struct Subject<'a> {
    name: &'a str,
    sources: Sources<'a>,
    by_ports: bool,
    ticking: Ticking,
}

/// Why HDL cannot be given to a proof.
enum Flaw {
    Unreadable(String),
    TwoDrivers(String),
}

impl std::fmt::Display for Flaw {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Unreadable(complaint) => write!(f, "the HDL does not synthesise:\n{complaint}"),
            Self::TwoDrivers(signal) => write!(f, "the HDL drives one signal from two places: {signal}"),
        }
    }
}

/// GHDL's synthesis drops a register on which no output depends.
fn is_observable(design: &System, layout: &Layout, unit: usize) -> bool {
    match design.rules_at(unit) {
        _ if design.policy == Policy::Fault => true,
        Some(rules) => rules.shows_state() && !layout.units[unit].hides_state,
        None => !design.machines[unit].states.iter().map(|state| (&state.high, &state.mealy)).all_equal(),
    }
}

/// Leaves the HDL in `core.il`, as the module `subject`. Returns what is wrong, if anything.
fn read_subject(scratch: &Scratch, sources: Sources, exposed: &[String]) -> Result<Option<Flaw>> {
    let top = sources.top;
    let expose = exposed.iter().map(|register| format!("expose w:{register}\n")).join("");
    let check = if sources.author == Author::Other { "check" } else { "" };
    let list_latches = "select -write latches.txt t:$dlatch %co:+[Q] w:* %i";
    scratch.write("latch.v", FORGETFUL_LATCH)?;
    // Undefined bits become free inputs before anything can optimise them away. An asynchronous reset hides its
    // value in a parameter, so it is made plain logic first. The new name keeps clear of the miter's own.
    // Of a chain of `else if`, Yosys makes multiplexers for each pair of arms, nearly all of which can never be chosen.
    let script = format!(
        "hierarchy -check -top {top}; proc -norom; {FLATTEN}; hierarchy -top {top}
        {DROP_NOTES}; chformal -remove; {check}; {list_latches}
        techmap -map latch.v t:$dlatch
        {expose}memory -nordff; async2sync; dffunmap; setundef -undriven -anyseq
        opt_muxtree; opt_clean; rename {top} subject; write_rtlil core.il"
    );

    let run = yosys::run(scratch, sources, &script)?;
    if !run.succeeded {
        return Ok(Some(Flaw::Unreadable(run.complaint())));
    }
    // The proof would pick one of the drivers in silence.
    let conflict = run.log.lines().find_map(|line| line.split_once("multiple conflicting drivers for "));
    Ok(conflict.map(|(_, signal)| Flaw::TwoDrivers(signal.trim_end_matches(':').replace('\\', ""))))
}

fn prove_in(scratch: &Scratch, subject: &Subject, design: &System, layout: &Layout) -> Result<Outcome> {
    let Subject { name, sources, by_ports, ticking } = *subject;
    Tool::require(&[yosys::tools(sources.language), &[Tool::ABC]].concat())?;
    let registers = layout.units.iter().map(|unit| format!("{}.state_q", unit.instance)).collect_vec();
    if let Some(flaw) = read_subject(scratch, sources, if by_ports { &[] } else { &registers })? {
        return Ok(match &flaw {
            // GHDL stops at a latch, in these words. That says nothing of what the design does.
            Flaw::Unreadable(why) if why.contains("latch infered") => {
                Outcome::new(name, Verdict::Unknown, flaw.to_string())
            }
            Flaw::Unreadable(_) => Outcome::unread(name, flaw.to_string()),
            Flaw::TwoDrivers(_) => Outcome::failed(name, flaw.to_string()),
        });
    }

    let latches = scratch.read_text("latches.txt")?;
    let open_for_latch =
        latches.lines().filter_map(|line| line.split('/').nth(1)).max().map(|latch| {
            move || Outcome::undecided(name, format!("`{latch}` is a latch; give it a value on every path"))
        });
    if let Some(open) = open_for_latch.as_ref().filter(|_| sources.author == Author::Sup2hdl) {
        return Ok(open());
    }

    let core = scratch.read_text("core.il")?;
    let ports: rustc_hash::FxHashSet<_> =
        core.lines().filter(|line| line.contains(" output ")).filter_map(|line| line.rsplit('\\').next()).collect();
    let watched = &registers.iter().map(|register| !by_ports && ports.contains(register.as_str())).collect_vec();
    if let Some(unit) =
        (0..watched.len()).find(|&unit| !by_ports && !watched[unit] && is_observable(design, layout, unit))
    {
        return Ok(Outcome::failed(name, format!("the HDL lacks `{}`; --dut checks by ports alone", registers[unit])));
    }

    scratch.write("reference.v", reference::render(design, layout))?;
    let guards_codes =
        !by_ports && design.policy != Policy::Free && layout.units.iter().any(|unit| unit.codes.has_unused());

    // One step from anywhere is by far the quickest proof, where the registers can be compared and need no invariant.
    let shows_all_registers = !by_ports && !layout.reset.delays_scan(design);
    let starts = [(shows_all_registers, Start::Anywhere), (true, Start::Reset), (guards_codes, Start::UnusedCode)];
    for start in starts.into_iter().filter_map(|(is_due, start)| is_due.then_some(start)) {
        let miter = Miter { design, layout, start, watched, is_lenient: by_ports, ticking };
        let search = if start == Start::Anywhere { Search::OneStep } else { Search::FromPowerOn };
        let answer = match solve(scratch, &miter.render(), search) {
            Err(failure) if failure.status == Status::Unable => Answer::Unknown(failure.summary()),
            answer => answer?,
        };
        if let (Some(open), Answer::Unknown(_) | Answer::Refuted(..)) = (&open_for_latch, &answer) {
            return Ok(open());
        }
        match answer {
            Answer::Proven if start == Start::Anywhere => break,
            Answer::Proven | Answer::NotInductive => {}
            Answer::Unknown(why) => return Ok(Outcome::undecided(name, why)),
            Answer::Refuted(output, frames) => return explain(name, &miter, output, &frames, scratch),
        }
    }

    let inputs = all_inputs(design);
    let ticks = if ticking == Ticking::Always { " with a tick at every clock" } else { "" };
    Ok(Outcome::new(
        name,
        Verdict::Passed,
        format!("proven for {inputs}{ticks}{}", if guards_codes { " and every unused code" } else { "" }),
    ))
}

/// `miter` is the text of a module of that name.
fn solve(scratch: &Scratch, miter: &str, search: Search) -> Result<Answer> {
    scratch.write("miter.v", miter)?;
    let forgetting = if search == Search::OneStep { "setattr -unset init" } else { "" };
    // The proof gives every flip-flop one clock, so it must be true that they have. The reference repeats its sums and
    // quotients, and Yosys takes long over each.
    let script = format!(
        "read_rtlil core.il; {forgetting}
        read_verilog reference.v miter.v; hierarchy -check -top miter; proc -norom; flatten; {DROP_NOTES}
        opt_merge t:$neg t:$add t:$sub t:$mul t:$div t:$mod
        techmap t:*ff*; dffunmap; opt_clean -purge; select -assert-none t:$_DFF_N_ t:$_FF_ t:$_DFF_P_ %x:+[C] t:* %d w:clk %d %u %u
        select -assert-none w:clk %co:-[C] t:* %i
        aigmap; techmap; aigmap; setundef -undriven -anyseq; write_aiger -zinit -map miter.map miter.aig"
    );

    let joined = yosys::run_script(scratch, &script)?;
    if !joined.succeeded {
        let why = match joined.complaint() {
            complaint if complaint.contains("selection is not empty") => {
                "the HDL has a clock other than the rising `clk`, or reads `clk` as a level".to_owned()
            }
            complaint => format!("the HDL has other ports than the model, or a loop of logic:\n{complaint}"),
        };
        return Ok(Answer::Unknown(why));
    }

    let seconds = scratch.time_limit.as_secs();
    let abc = |commands: String| {
        scratch.must_run(Tool::ABC, ["-c", &format!("read_aiger miter.aig; {commands}")]).map(|run| run.log)
    };
    if search == Search::OneStep {
        let holds = abc("frames -F 2 -i; orpos; balance; &get; &glucose".to_owned())?.contains("UNSATISFIABLE");
        return Ok(if holds { Answer::Proven } else { Answer::NotInductive });
    }

    let merging = if search == Search::Merging { "cycle -F 1; zero; scleanup; scorr;" } else { "" };
    let log = abc(format!("orpos; strash; {merging} dc2; pdr -T {seconds}"))?;
    if log.contains("Property proved") {
        return Ok(Answer::Proven);
    }
    let number_after = |log: &str, text: &str| {
        log.split(text).nth(1)?.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let Some(depth) = number_after(&log, "was asserted in frame ") else {
        return Ok(Answer::Unknown(format!("no answer within {seconds} s; --timeout gives it more time")));
    };

    // A bounded search finds a shortest trace, and tells which output rose.
    let log = abc(format!("bmc3 -F {}; write_cex -a trace.cex", depth + 2))?;
    let Some(output) = number_after(&log, "Output ") else {
        return Ok(Answer::Unknown("the counterexample could not be repeated".to_owned()));
    };
    let [map, trace] = ["miter.map", "trace.cex"].map(|file| scratch.read_text(file));
    Ok(Answer::Refuted(output, frames(&map?, &trace?)))
}
