//! The unit between the pins and the core: reset, the tick, input events and output pins.

mod actuators;
mod chip;
mod events;
mod firing;
mod helpers;
mod queue;
mod registers;
mod waits;

use itertools::Itertools;

pub use chip::chip;
pub use helpers::Helpers;
use registers::Registers;
pub use waits::Waits;

use super::header::lines;
use crate::GENERATOR;
use crate::io::{Mode, Pin, Wrapper};
use crate::rtl::Layout;
use crate::rtl::module::{
    Bit, Choice, Direction, Instance, Item, Leaf, Module, ParameterId, Shape, Signal, SignalId, Value, when,
};

struct Builder<'a> {
    wrapper: &'a Wrapper,
    layout: &'a Layout,
    helpers: Helpers,
    module: Module,
    registers: Registers,
    waits: Waits<ParameterId>,
    clk: SignalId,
    /// The ports of the sensors and then of the reset pin, and those of the actuators.
    input_pins: Vec<SignalId>,
    output_pins: Vec<SignalId>,
    /// The wires at the core's ports.
    inputs: Vec<Bit>,
    outputs: Vec<Bit>,
    fault: SignalId,
    unused: Vec<SignalId>,
    /// If the reset waits for the debouncers: whether all are calm.
    all_calm: Option<SignalId>,
    /// If anything asks: whether this is the reset's last clock.
    starts: Option<SignalId>,
    /// The core's reset, if its style is not the wrapper's own.
    core_reset: Option<SignalId>,
}

#[derive(Clone, Copy)]
struct Timing {
    rst: SignalId,
    tick: SignalId,
    /// Counts the clocks of a period from 1.
    phase: SignalId,
}

pub fn build(wrapper: &Wrapper, layout: &Layout) -> Module {
    let mut builder = Builder::new(wrapper, layout);
    let rst = builder.reset();
    let timing = builder.tick(rst);

    let overrun = builder.feed_core(timing);
    builder.core(timing, overrun);
    builder.drive_pins(timing);

    let Builder { mut module, registers, unused, .. } = builder;
    registers.clock(&mut module);
    module.section("No pin depends on these.");
    module.leave_unused(unused);
    module
}

/// The name of one of the core's inputs without its prefix.
pub fn stem_of(layout: &Layout, input: usize) -> &str {
    layout.inputs[input].split_once('_').map_or("", |(_, stem)| stem)
}

impl<'a> Builder<'a> {
    fn new(wrapper: &'a Wrapper, layout: &'a Layout) -> Self {
        let mut module = Module::new(&wrapper.module, header(wrapper, layout));
        let waits = Waits::new(wrapper, layout, |parameter| module.parameter(parameter));

        let clk = module.input("clk");
        let mut add_pin = |direction, pin: &Pin| module.port(direction, &pin.port(), pin_comment(pin));
        let input_pins = wrapper.input_pins().map(|pin| add_pin(Direction::Input, pin)).collect();
        let output_pins = wrapper.output_pins().map(|pin| add_pin(Direction::Output, pin)).collect();

        module.section("The core's ports.");
        let mut add_wire = |port| {
            let wire = module.declare(Signal::of_bundle(port));
            module.bits(wire)
        };
        let inputs = layout.input_ports.iter().flat_map(&mut add_wire).collect();
        let outputs = layout.output_ports.iter().flat_map(&mut add_wire).collect();
        let fault = module.declare(Signal::bit("fault"));
        Self {
            wrapper,
            layout,
            helpers: Helpers::new(wrapper, layout),
            module,
            registers: Registers::default(),
            waits,
            clk,
            input_pins,
            output_pins,
            inputs,
            outputs,
            fault,
            unused: Vec::new(),
            all_calm: None,
            starts: None,
            core_reset: None,
        }
    }

    fn register(&mut self, signal: Signal) -> SignalId {
        Registers::declare(&mut self.module, signal)
    }

    fn next(&mut self, register: SignalId, value: impl Into<Choice>) {
        self.registers.next(&mut self.module, register, value);
    }

    /// High while the pin is active, whatever its polarity.
    fn active(&mut self, pin: &Pin, port: SignalId) -> SignalId {
        if pin.is_active_low { self.module.wire(Signal::bit(format!("active_{}", pin.stem)), !port) } else { port }
    }

    fn reset(&mut self) -> SignalId {
        let mut is_pressed = Value::Bool(false);
        if let Some(pin) = &self.wrapper.reset {
            self.module.section("The reset pin.");
            let raw = self.active(pin, self.input_pins[self.wrapper.sensors.len()]);
            let synced = self.module.declare(Signal::bit(format!("level_{}", pin.stem)));
            self.helpers.synchronise(&mut self.module, &format!("u_{}", pin.stem), [self.clk, raw, synced]);
            is_pressed = synced.into();
        }

        self.module.section("Power-on reset.");
        let wait = self.waits.reset;
        let powered = self.register(Signal::new("powered", Shape::Counter(wait)).starting_at(false));
        let running = self.register(Signal::bit("running").starting_at(false));
        let is_ready = self.module.wire(Signal::bit("has_waited"), powered.equals(Leaf::Limit(wait)));
        self.next(powered, when(is_ready, powered).otherwise(powered.plus_one()));

        let mut may_run = is_ready & !is_pressed;
        if self.wrapper.waits_for_calm {
            self.module
                .section("A reset ends only when every debounced pin is steady, so that its true level is known.");
            let all_calm = self.module.declare(Signal::bit("all_calm"));
            self.all_calm = Some(all_calm);
        }
        if self.wrapper.waits_for_calm || !self.wrapper.at_reset.is_empty() {
            let starts = may_run.clone() & !running & Value::all(self.all_calm);
            self.starts = Some(self.module.wire(Signal::bit("starts"), starts));
        }
        if let Some(all_calm) = self.all_calm {
            may_run = may_run & (running | all_calm);
        }
        self.next(running, may_run.clone());
        let rst = self.module.wire(Signal::bit("rst"), !running);
        self.core_reset = self.reset_for_core(running, may_run);
        rst
    }

    fn reset_for_core(&mut self, running: SignalId, may_run: Value) -> Option<SignalId> {
        let style = self.layout.reset;
        if !style.is_asynchronous() {
            return style.is_low().then_some(running);
        }

        self.module.section("An asynchronous reset must not glitch, so it has a flip-flop of its own.");
        let register = self.register(Signal::bit(format!("core_{}", style.port())).starting_at(!style.is_low()));
        self.next(register, if style.is_low() { may_run } else { !may_run });
        Some(register)
    }

    fn tick(&mut self, rst: SignalId) -> Timing {
        self.module.section("The tick is the last clock of each period.");
        let wait = self.waits.tick;
        let phase = self.register(Signal::new("phase", Shape::Counter(wait)));
        let tick = self.module.wire(Signal::bit("tick"), !rst & phase.equals(Leaf::Limit(wait)));
        self.next(phase, when(rst | tick, 1).otherwise(phase.plus_one()));
        Timing { rst, tick, phase }
    }

    fn core(&mut self, timing: Timing, overrun: Option<SignalId>) {
        self.module.section("The controller.");
        let core_fault = self.layout.has_fault.then(|| self.module.declare(Signal::bit("core_fault")));

        let mut instance = Instance::new(&self.layout.top, "core");
        let wires = self.inputs.iter().chain(&self.outputs).map(|bit| bit.signal).dedup();
        instance.connect("clk", self.clk);
        instance.connect(self.layout.reset.port(), self.core_reset.unwrap_or(timing.rst));
        for signal in [timing.tick].into_iter().chain(wires) {
            instance.connect(&self.module[signal].name, signal);
        }
        if let Some(fault) = core_fault {
            instance.connect("fault", fault);
        }
        self.module.add(Item::Instance(instance));

        self.module.section("");
        self.module.assign(self.fault, Value::any(core_fault.into_iter().chain(overrun)));
    }
}

fn pin_comment(pin: &Pin) -> Option<String> {
    let place = pin.location.as_ref().map(|(label, _)| format!("on {label}"));
    let polarity = pin.is_active_low.then(|| "active low".to_owned());
    let comment = place.into_iter().chain(polarity).join(", ");
    (!comment.is_empty()).then_some(comment)
}

fn megahertz(wrapper: &Wrapper) -> f64 {
    wrapper.clock_hertz as f64 / 1e6
}

fn header(wrapper: &Wrapper, layout: &Layout) -> Vec<String> {
    let board = wrapper.board.as_ref().map(|board| format!("on the {} ", board.title)).unwrap_or_default();
    let mut header = vec![
        format!("The core {} on real wires, {board}at {} MHz.", layout.top, megahertz(wrapper)),
        format!("Generated by {GENERATOR}."),
        String::new(),
    ];

    if wrapper.sensors.iter().any(|sensor| sensor.steady_clocks > 1) {
        header.push("Every input pin is synchronised. Those with a DEBOUNCE parameter are debounced too.".into());
    } else if wrapper.input_pins().next().is_some() {
        header.push("Every input pin is synchronised. None is debounced.".into());
    }
    if wrapper.actuators.iter().any(|actuator| !actuator.drive.is_tied()) {
        header.extend(lines(
            "Every output pin that can change has a flip-flop, and is at its safe level from the end\n\
             of configuration, in reset and after a fault. Before that an iCE40's pins float high.",
        ));
    }
    if wrapper.mode == Mode::Sampled {
        header.push(
            "An event is held until the next tick; one on the tick's own clock counts in the next period.".into(),
        );
    } else if wrapper.has_queue() {
        header.push("Events are served one a tick, in order of arrival. A full queue raises the fault.".into());
    }
    header.push("A register NAME_q takes the value NAME_d at each clock.".into());
    header
}
