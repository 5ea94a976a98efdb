//! The circuit whose outputs rise when the core and the reference differ.

use std::fmt::Write;
use std::ops::Range;

use itertools::Itertools;

use super::reference::constant;
use crate::flow::ports::{connected, sized};
use crate::model::Bundle;
use crate::rtl::Layout;
use crate::system::{Policy, System};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// A reset on the first clock, and then any inputs for any time.
    Reset,
    /// One clock from any registers in which some machine has an unused code.
    UnusedCode,
    /// One clock from any registers at all. If the two agree on that, they do for ever; if not, the
    /// registers may be ones that no run reaches.
    Anywhere,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ticking {
    OnDemand,
    /// The HDL has no `tick`, so a clock without one releases it until the next reset.
    Always,
}

pub struct Miter<'a> {
    pub design: &'a System,
    pub layout: &'a Layout,
    pub start: Start,
    /// For each unit, whether the core shows its state register. With none, only ports are compared.
    pub watched: &'a [bool],
    /// Whether the HDL may use what the model leaves open: outputs in reset and, under `free`, open outputs.
    pub is_lenient: bool,
    pub ticking: Ticking,
}

impl Miter<'_> {
    /// What each bit of the output `bad` stands for.
    pub fn outputs(&self) -> impl Iterator<Item = String> {
        let registers = self.layout.units.iter().map(|unit| format!("{}.state_q", unit.instance));
        Bundle::bit_names(&self.layout.observed()).into_iter().chain(registers)
    }

    pub fn render(&self) -> String {
        let mut out = String::new();
        self.declare_ports(&mut out);
        self.declare_registers(&mut out);
        self.instantiate_both(&mut out);
        self.decide_what_counts(&mut out);
        self.compare(&mut out);
        out + "endmodule\n"
    }

    fn units(&self) -> Range<usize> {
        0..self.layout.units.len()
    }

    fn top_bit(&self, unit: usize) -> usize {
        self.layout.units[unit].codes.width() - 1
    }

    fn is_free(&self) -> bool {
        self.design.policy == Policy::Free
    }

    fn declare_ports(&self, out: &mut String) {
        let inputs = self.layout.input_ports.iter().map(|port| format!(", input {}", sized(port))).join("");
        let starts = self.units().map(|n| format!(", input [{}:0] start{n}", self.top_bit(n))).join("");
        let last = self.outputs().count() - 1;
        let _ =
            writeln!(out, "module miter(input clk, rst, tick, start_fault{inputs}{starts}, output [{last}:0] bad);");

        for port in self.layout.observed() {
            let _ = writeln!(out, "wire {};", sized(&port));
        }
    }

    /// The reference's registers are loaded from the `start` inputs on the first clock.
    fn declare_registers(&self, out: &mut String) {
        let is_anywhere = self.start == Start::Anywhere;
        let first_reset = if self.start == Start::Reset { " || !started" } else { "" };
        let first_fault = match self.layout.has_fault {
            true if is_anywhere => "fault",
            true => "start_fault",
            false => "0",
        };
        let _ = writeln!(out, "reg started = 0; reg fault_q = 0; wire fault_d, open, unused;");
        let _ = writeln!(out, "wire [{}:0] y, any;", self.layout.outputs.len());
        let _ = writeln!(out, "wire reset = rst{first_reset}; reg was_reset = 0;");

        // An asynchronous reset shows before the edge. A scan then has to wait for the clock after it.
        let is_cleared = if self.layout.reset.is_asynchronous() { "reset" } else { "1'b0" };
        let is_late = if self.layout.reset.delays_scan(self.design) { " || was_reset" } else { "" };
        let _ = writeln!(out, "wire is_cleared = {is_cleared}, starts = reset{is_late};");
        let _ = writeln!(out, "wire is_faulty = !is_cleared && (started ? fault_q : {first_fault});");

        for n in self.units() {
            let (top, first) = (self.top_bit(n), if is_anywhere && self.watched[n] { "seen" } else { "start" });
            let initial = constant(&self.layout.units[n].codes);
            let _ = writeln!(out, "reg [{top}:0] r{n} = 0; wire [{top}:0] d{n}, seen{n};");
            let _ = writeln!(out, "wire [{top}:0] q{n} = is_cleared ? {initial} : started ? r{n} : {first}{n};");
            let _ = writeln!(out, "always @(posedge clk) r{n} <= is_cleared ? {initial} : d{n};");
        }
    }

    fn instantiate_both(&self, out: &mut String) {
        let mut connections = connected(self.layout.input_ports.iter().chain(&self.layout.observed()));
        for (n, unit) in self.layout.units.iter().enumerate() {
            if self.watched[n] {
                connections += &format!(", .\\{}.state_q (seen{n})", unit.instance);
            } else {
                let _ = writeln!(out, "assign seen{n} = q{n};");
            }
        }
        let reset = self.layout.reset.connection("reset");
        let _ = writeln!(out, "subject core(.clk(clk), {reset}, .tick(tick){connections});");

        let x = Bundle::bit_names(&self.layout.input_ports).iter().rev().map(|bit| format!(", {bit}")).join("");
        let registers = self.units().map(|n| format!(", q{n}, d{n}")).join("");
        let ports = format!("starts, tick, is_faulty, {{1'b0{x}}}, y, any, fault_d, open, unused{registers}");
        let _ = writeln!(out, "reference model({ports});");
    }

    /// Declares `counts`, which is high while the core is bound to agree.
    fn decide_what_counts(&self, out: &mut String) {
        let (now, next) = match self.start {
            // Under `free`, an unspecified input releases the core until the next reset.
            Start::Reset if self.is_free() => ("bound".to_owned(), "starts || (bound && ticks && !(tick && open))"),
            Start::Reset if self.ticking == Ticking::Always => ("bound".to_owned(), "starts || (bound && ticks)"),
            Start::Reset => ("bound".to_owned(), "1"),

            // Every step of the reference ends in a state, so that much may be assumed.
            Start::Anywhere if self.is_free() => {
                ("started ? bound : !unused".to_owned(), "reset || (counts && !(tick && open))")
            }
            Start::Anywhere => ("1".to_owned(), "1"),

            Start::UnusedCode => {
                let same_codes = self.units().map(|n| format!(" && seen{n} == start{n}")).join("");
                let same_fault = if self.layout.has_fault { " && fault == start_fault" } else { "" };
                (format!("started ? bound : unused{same_codes}{same_fault}"), "!started && counts")
            }
        };
        let ticks = if self.ticking == Ticking::Always { "tick" } else { "1'b1" };
        let _ = writeln!(out, "reg bound = 0; wire ticks = {ticks}, counts = {now};");
        let _ = writeln!(out, "always @(posedge clk) was_reset <= reset;");
        let _ = writeln!(out, "always @(posedge clk) begin started <= 1; fault_q <= fault_d; bound <= {next}; end");
    }

    fn compare(&self, out: &mut String) {
        // The second clock's outputs are those of a first clock elsewhere.
        let settled = if self.start == Start::Anywhere { "!started && " } else { "" };
        let mut differences = Vec::new();
        for (bit, port) in Bundle::bit_names(&self.layout.output_ports).iter().enumerate() {
            let cares = if self.is_lenient && self.is_free() { format!(" && !any[{bit}]") } else { String::new() };
            differences.push(format!("{settled}{port} != y[{bit}]{cares}"));
        }
        if self.layout.has_fault {
            differences.push("fault != is_faulty".to_owned());
        }

        // That the reference never meets an unused code is true, and saying so makes the claim inductive.
        // Facts are assumed in the first clock, so they too must be shown in the next.
        let has_facts = self.layout.units.iter().any(|unit| !unit.facts.is_empty());
        let stray = if self.start == Start::Reset || has_facts { " || unused" } else { "" };
        differences.extend(self.units().map(|n| format!("seen{n} != q{n}{stray}")));

        let awake = if self.is_lenient { " && !reset" } else { "" };
        for (bit, difference) in differences.iter().enumerate() {
            let _ = writeln!(out, "assign bad[{bit}] = counts{awake} && ({difference});");
        }
    }
}
