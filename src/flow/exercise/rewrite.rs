//! Edits that change nothing in someone's circuit, but that the tools need. Line numbers stay as they are.

use std::ops::Range;

use super::tokens::tokens;
use crate::emit::Language;

/// System tasks that only print or stop a simulation. Each version of Yosys trips over another few.
const SIMULATION_TASKS: &str = "$display $displayb $displayh $displayo $write $writeb $writeh $writeo $strobe $monitor \
    $info $warning $error $fatal $finish $stop $timeformat";
/// Those that write a trace, to a file of their own choice.
const TRACE_TASKS: &str = "$dumpfile $dumpvars $dumpon $dumpoff $dumpall $dumpflush";

/// Verilog's keywords that are free for names in VHDL. GHDL 2.0 exports them as they are.
const VERILOG_KEYWORDS: &str = "always assign automatic buf cell config default design disable edge event force forever \
    fork genvar initial input instance join module negedge output parameter posedge pulldown pullup reg release repeat \
    specify supply0 supply1 table task tri wand wire wor";

/// The text with spaces in place of these stretches. All else stays at the same byte.
pub fn blanked(text: &str, spans: &[Range<usize>]) -> String {
    let mut bytes = text.as_bytes().to_vec();
    for span in spans {
        bytes[span.clone()].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

pub fn without_simulation_tasks(verilog: &str) -> String {
    without_calls(verilog, SIMULATION_TASKS)
}

pub fn without_traces(verilog: &str) -> String {
    without_calls(verilog, TRACE_TASKS)
}

/// Each call becomes an empty statement. In a macro, one may end with the line.
fn without_calls(verilog: &str, tasks: &str) -> String {
    let mut calls = Vec::new();
    let (mut open_call, mut end_of_macro) = (None, None);
    for token in tokens(verilog, Language::Verilog) {
        if let Some(end) = end_of_macro.take_if(|end| *end <= token.span.start) {
            calls.extend(open_call.take().map(|start| start..end));
        }

        if token.text == ";" {
            calls.extend(open_call.take().map(|start| start..token.span.start));
        } else if tasks.split_whitespace().any(|task| task == token.text) {
            open_call = Some(token.span.start);
        } else if token.text == "define" && verilog[..token.span.start].ends_with('`') {
            end_of_macro = Some(end_of_line(verilog, token.span.end));
        }
    }
    calls.extend(open_call.zip(end_of_macro).map(|(start, end)| start..end));
    blanked(verilog, &calls)
}

/// A backslash continues a line.
fn end_of_line(verilog: &str, from: usize) -> usize {
    let mut ends = verilog[from..].match_indices('\n').map(|(at, _)| from + at);
    ends.find(|&end| !verilog[..end].trim_end_matches('\r').ends_with('\\')).unwrap_or(verilog.len())
}

/// With none of Verilog's keywords for a name.
pub fn with_verilog_names(vhdl: &str) -> String {
    let (mut rewritten, mut copied) = (String::new(), 0);
    for token in tokens(vhdl, Language::Vhdl) {
        let is_attribute = vhdl[..token.span.start].trim_end().ends_with('\'');
        if !is_attribute && VERILOG_KEYWORDS.split_whitespace().any(|word| token.is(word)) {
            rewritten += &vhdl[copied..token.span.end];
            rewritten += "_in_vhdl";
            copied = token.span.end;
        }
    }
    rewritten + &vhdl[copied..]
}
