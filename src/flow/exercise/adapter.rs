//! A unit with our ports around someone's own, so that testbenches and proofs need know nothing of theirs.

use std::fmt::Write;

use itertools::Itertools;

use super::map::Ours;
use super::matching::{Link, Matching};
use super::outline::{Extent, Port};
use crate::emit::Language;
use crate::model::Bundle;

pub const NAME: &str = "sup2hdl_adapter";
pub const INSTANCE: &str = "sup2hdl_theirs";

pub fn render(ours: &Ours, matching: &Matching, unit: &str, language: Language) -> String {
    if language == Language::Vhdl { vhdl(ours, matching, unit) } else { verilog(ours, matching, unit) }
}

/// The signal at one bit of one of their ports.
fn wire(port: usize, index: Option<i32>) -> String {
    format!("p{port}{}", index.map_or(String::new(), |index| format!("_{index}").replace('-', "m")))
}

fn connected(matching: &Matching) -> impl Iterator<Item = (usize, &Port)> {
    matching.theirs.iter().enumerate().filter(|&(number, _)| matching.spare().all(|(spare, _)| spare != number))
}

/// Each of our bits that has a partner: its name in Verilog, whether it is an input, and the partner.
fn links<'a>(ours: &'a Ours, matching: &'a Matching) -> impl Iterator<Item = (String, bool, Link)> {
    let named = Bundle::bit_names(&ours.ports).into_iter().zip(&matching.links).enumerate();
    named.filter_map(|(bit, (name, link))| Some((name, ours.is_input(bit), (*link)?)))
}

fn verilog(ours: &Ours, matching: &Matching, unit: &str) -> String {
    let declare = |port: &Bundle| {
        let direction = if ours.is_input(port.bits.start) { "input" } else { "output" };
        let range = if port.is_vector { format!("[{}:0] ", port.width() - 1) } else { String::new() };
        format!("{direction} wire {range}{}", port.name)
    };
    let mut out = format!("module {NAME}({});\n", ours.ports.iter().map(declare).join(", "));

    let mut connections = Vec::new();
    for (number, port) in connected(matching) {
        let wires = port.extent.indices().into_iter().map(|index| wire(number, index)).join(", ");
        let _ = writeln!(out, "wire {wires};");
        connections.push(match port.extent {
            Extent::Vector(..) => format!(".{}({{{wires}}})", port.name),
            _ => format!(".{}({wires})", port.name),
        });
    }

    for (name, is_input, Link { port, index, is_inverted }) in links(ours, matching) {
        let (target, source) = if is_input { (wire(port, index), name) } else { (name, wire(port, index)) };
        let _ = writeln!(out, "assign {target} = {}{source};", if is_inverted { "~" } else { "" });
    }
    format!("{out}{unit} {INSTANCE}({});\nendmodule\n", connections.join(", "))
}

fn vhdl(ours: &Ours, matching: &Matching, unit: &str) -> String {
    let declare = |port: &Bundle| {
        let mode = if ours.is_input(port.bits.start) { "in" } else { "out" };
        let range = if port.is_vector { format!("_vector({} downto 0)", port.width() - 1) } else { String::new() };
        format!("{} : {mode} std_logic{range}", port.name)
    };
    let ports = ours.ports.iter().map(declare).join("; ");
    let mut out = format!("library ieee; use ieee.std_logic_1164.all;\nentity {NAME} is port ({ports}); end;\n");

    // Bit by bit, a vector can be connected whatever its type.
    let _ = writeln!(out, "architecture wires of {NAME} is");
    let mut associations = Vec::new();
    for (number, port) in connected(matching) {
        for index in port.extent.indices() {
            let (signal, kind) = (wire(number, index), if port.is_two_valued { "bit" } else { "std_logic" });
            let _ = writeln!(out, "signal {signal} : {kind};");
            let element = index.map(|index| format!("({index})")).unwrap_or_default();
            associations.push(format!("{}{element} => {signal}", port.name));
        }
    }

    out += "begin\n";
    for (name, is_input, Link { port, index, is_inverted }) in links(ours, matching) {
        let name = name.replace('[', "(").replace(']', ")");
        let (target, source) = if is_input { (wire(port, index), name) } else { (name, wire(port, index)) };
        let source = match (matching.theirs[port].is_two_valued, is_input) {
            (true, true) => format!("to_bit({source})"),
            (true, false) => format!("to_stdulogic({source})"),
            (false, _) => source,
        };
        let _ = writeln!(out, "{target} <= {}{source};", if is_inverted { "not " } else { "" });
    }
    format!("{out}{INSTANCE} : entity work.{unit} port map ({});\nend;\n", associations.join(", "))
}
