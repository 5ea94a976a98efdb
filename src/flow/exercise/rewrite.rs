//! Edits that change nothing in someone's circuit, but that the tools need. Line numbers stay as they are.

use std::ops::Range;

use super::outline::tokens;
use crate::emit::Language;

/// System tasks that only print or stop a simulation. Each version of Yosys trips over another few.
const SIMULATION_TASKS: &str = "$display $displayb $displayh $displayo $write $writeb $writeh $writeo $strobe $monitor \
    $info $warning $error $fatal $finish $stop $dumpfile $dumpvars $timeformat";

/// Verilog's keywords that are free for names in VHDL. GHDL 2.0 exports them as they are.
const VERILOG_KEYWORDS: &str = "always assign automatic buf cell config default design disable edge event force forever \
    fork genvar initial input instance join module negedge output parameter posedge pulldown pullup reg release repeat \
    specify supply0 supply1 table task tri wand wire wor";

/// The text with spaces in place of these stretches.
pub fn blanked(text: &str, spans: &[Range<usize>]) -> String {
    let is_blank = |at: usize| spans.iter().any(|span| span.contains(&at));
    text.char_indices().map(|(at, character)| if character != '\n' && is_blank(at) { ' ' } else { character }).collect()
}

/// Each call becomes an empty statement.
pub fn without_simulation_tasks(verilog: &str) -> String {
    let mut calls = Vec::new();
    let mut open_call = None;
    for token in tokens(verilog, Language::Verilog) {
        if token.text == ";" {
            calls.extend(open_call.take().map(|start| start..token.span.start));
        } else if SIMULATION_TASKS.split_whitespace().any(|task| task == token.text) {
            open_call = Some(token.span.start);
        }
    }
    blanked(verilog, &calls)
}

/// Names that mean the same in Verilog, where case counts: `ports` as they are spelt there, and none of its keywords.
pub fn with_verilog_names(vhdl: &str, ports: &[String]) -> String {
    let (mut rewritten, mut copied) = (String::new(), 0);
    for token in tokens(vhdl, Language::Vhdl) {
        let is_attribute = vhdl[..token.span.start].trim_end().ends_with('\'');
        let is_keyword = VERILOG_KEYWORDS.split_whitespace().any(|word| word.eq_ignore_ascii_case(token.text));
        let name = match ports.iter().find(|port| port.eq_ignore_ascii_case(token.text)) {
            Some(port) => port.clone(),
            None if is_keyword && !is_attribute => format!("{}_in_vhdl", token.text),
            None => continue,
        };
        rewritten += &vhdl[copied..token.span.start];
        rewritten += &name;
        copied = token.span.end;
    }
    rewritten + &vhdl[copied..]
}
