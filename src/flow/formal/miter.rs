//! The circuit whose outputs rise when the core and the reference differ.

use std::fmt::Write;

use itertools::Itertools;

use crate::machine::{Design, Interface, Policy};
use crate::rtl::Layout;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// A reset on the first clock, and then any inputs for any time.
    Reset,
    /// One clock from any registers in which some machine has an unused code.
    UnusedCode,
}

pub struct Miter<'a> {
    pub design: &'a Design,
    pub layout: &'a Layout,
    pub start: Start,
    /// For each unit, whether the core shows its state register. With none, only ports are compared.
    pub watched: &'a [bool],
    /// Whether the HDL may use what the model leaves open: outputs in reset and, under `free`, open outputs.
    pub is_lenient: bool,
}

impl Miter<'_> {
    /// What each bit of the output `bad` stands for.
    pub fn outputs(&self) -> impl Iterator<Item = String> {
        self.layout
            .observed()
            .map(str::to_owned)
            .chain(self.layout.units.iter().map(|unit| format!("{}.state_q", unit.instance)))
    }

    pub fn render(&self) -> String {
        let (layout, is_reset) = (self.layout, self.start == Start::Reset);
        let top_bit = |n: usize| layout.units[n].codes.width() - 1;
        let machines = || 0..layout.units.len();
        let inputs = layout.inputs.iter().map(|port| format!(", {port}")).join("");
        let starts = machines().map(|n| format!(", input [{}:0] start{n}", top_bit(n))).join("");
        let mut out = format!(
            "module miter(input clk, rst, tick, start_fault{inputs}{starts}, output [{}:0] bad);\n",
            self.outputs().count() - 1
        );
        // The reference's registers are loaded from the `start` inputs on the first clock.
        let _ = writeln!(
            out,
            "reg started = 0; reg fault_q = 0; wire fault_d, open, unused; wire [{}:0] y, any;",
            layout.outputs.len()
        );
        let _ = writeln!(
            out,
            "wire reset = rst{}; wire is_faulty = started ? fault_q : {};",
            if is_reset { " || !started" } else { "" },
            if layout.has_fault { "start_fault" } else { "0" }
        );
        for n in machines() {
            let _ = writeln!(
                out,
                "reg [{0}:0] r{n} = 0; wire [{0}:0] d{n}, seen{n}, q{n} = started ? r{n} : start{n}; always @(posedge clk) r{n} <= d{n};",
                top_bit(n)
            );
        }
        layout.observed().for_each(|port| _ = writeln!(out, "wire {port};"));
        let ports = layout
            .inputs
            .iter()
            .map(String::as_str)
            .chain(layout.observed())
            .map(|port| format!(", .{port}({port})"))
            .join("");
        let registers = layout
            .units
            .iter()
            .enumerate()
            .filter(|(n, _)| self.watched[*n])
            .map(|(n, unit)| format!(", .\\{}.state_q (seen{n})", unit.instance))
            .join("");
        let _ = writeln!(out, "subject core(.clk(clk), .rst(reset), .tick(tick){ports}{registers});");
        machines().filter(|&n| !self.watched[n]).for_each(|n| _ = writeln!(out, "assign seen{n} = q{n};"));
        let x = layout.inputs.iter().rev().map(|port| format!(", {port}")).join("");
        let _ = writeln!(
            out,
            "reference model(reset, tick, is_faulty, {{1'b0{x}}}, y, any, fault_d, open, unused{});",
            machines().map(|n| format!(", q{n}, d{n}")).join("")
        );
        let (now, next) = match self.start {
            // Under `free`, an unspecified input releases the core until the next reset.
            Start::Reset if self.design.policy == Policy::Free => {
                ("bound".to_owned(), "reset || (bound && !(tick && open))")
            }
            Start::Reset => ("bound".to_owned(), "1"),
            Start::UnusedCode => {
                let same = machines()
                    .map(|n| format!(" && seen{n} == start{n}"))
                    .chain(layout.has_fault.then(|| " && fault == start_fault".to_owned()))
                    .join("");
                (format!("started ? bound : unused{same}"), "!started && counts")
            }
        };
        let _ = writeln!(
            out,
            "reg bound = 0; wire counts = {now};\nalways @(posedge clk) begin started <= 1; fault_q <= fault_d; bound <= {next}; end"
        );
        // Output registers follow an upset of the state one clock later.
        let settled = if self.design.interface == Interface::RegisteredLevels { "started && " } else { "" };
        let differences = layout
            .outputs
            .iter()
            .enumerate()
            .map(|(bit, port)| {
                let cares = if self.is_lenient && self.design.policy == Policy::Free {
                    format!(" && !any[{bit}]")
                } else {
                    String::new()
                };
                format!("{settled}{port} != y[{bit}]{cares}")
            })
            .chain(layout.has_fault.then(|| "fault != is_faulty".to_owned()));
        // That the reference never meets an unused code is true, and saying so makes the claim inductive.
        let awake = if self.is_lenient { " && !reset" } else { "" };
        let stray = if is_reset { " || unused" } else { "" };
        for (bit, difference) in differences.chain(machines().map(|n| format!("seen{n} != q{n}{stray}"))).enumerate() {
            let _ = writeln!(out, "assign bad[{bit}] = counts{awake} && ({difference});");
        }
        out + "endmodule\n"
    }
}
