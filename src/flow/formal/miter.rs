//! The circuit whose outputs rise when the core and the reference differ.

use std::fmt::Write;

use itertools::Itertools;

use crate::rtl::Layout;
use crate::system::{Interface, Policy, System};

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

pub struct Miter<'a> {
    pub design: &'a System,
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
        let is_anywhere = self.start == Start::Anywhere;
        let top_bit = |n: usize| layout.units[n].codes.width() - 1;
        let machines = || 0..layout.units.len();
        let inputs = layout.inputs.iter().map(|port| format!(", {port}")).join("");
        let starts = machines().map(|n| format!(", input [{}:0] start{n}", top_bit(n))).join("");
        let mut out = format!(
            "module miter(input clk, rst, tick, start_fault{inputs}{starts}, output [{}:0] bad);\n",
            self.outputs().count() - 1
        );
        layout.observed().for_each(|port| _ = writeln!(out, "wire {port};"));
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
            match layout.has_fault {
                true if is_anywhere => "fault",
                true => "start_fault",
                false => "0",
            }
        );
        for n in machines() {
            let _ = writeln!(
                out,
                "reg [{0}:0] r{n} = 0; wire [{0}:0] d{n}, seen{n}, q{n} = started ? r{n} : {1}{n}; always @(posedge clk) r{n} <= d{n};",
                top_bit(n),
                if is_anywhere && self.watched[n] { "seen" } else { "start" }
            );
        }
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
        let (is_free, is_registered) =
            (self.design.policy == Policy::Free, self.design.interface == Interface::RegisteredLevels);
        let (now, next) = match self.start {
            // Under `free`, an unspecified input releases the core until the next reset.
            Start::Reset if is_free => ("bound".to_owned(), "reset || (bound && !(tick && open))"),
            Start::Reset => ("bound".to_owned(), "1"),
            // Every step of the reference ends in a state, so that much may be assumed.
            Start::Anywhere if is_free => {
                let loaded = layout.outputs.iter().enumerate().filter(|_| is_registered);
                let loaded = loaded.map(|(bit, port)| format!(" && {port} == y[{bit}]")).join("");
                (format!("started ? bound : !unused{loaded}"), "reset || (counts && !(tick && open))")
            }
            Start::Anywhere => ("1".to_owned(), "1"),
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
        let settled = match is_registered {
            true => "started && ",
            // The second clock's outputs are those of a first clock elsewhere.
            false if is_anywhere => "!started && ",
            false => "",
        };
        let differences = layout
            .outputs
            .iter()
            .enumerate()
            .map(|(bit, port)| {
                let cares = if self.is_lenient && is_free { format!(" && !any[{bit}]") } else { String::new() };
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
