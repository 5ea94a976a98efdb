//! What the wrapper's templates see as `wrapper`. `docs/templates.md` documents each field.

use itertools::Itertools;
use serde::Serialize;

use crate::circuit::wrapper::stem_of;
use crate::emit::Language;
use crate::emit::context::{Parameter, PinContext, parameters};
use crate::io::{Actuator, Drive, Mode, Pin, Wrapper};
use crate::rtl::Layout;

#[derive(Serialize)]
pub struct WrapperContext<'a> {
    module: &'a str,
    board: Option<String>,
    clock_pin: Option<&'a str>,
    megahertz: f64,
    /// The internal oscillator's divider as two bits, if it is used.
    oscillator: Option<String>,
    /// For each channel of the LED driver, the port that it drives.
    led_channels: [Option<String>; 3],
    mode: Mode,
    parameters: Vec<Parameter>,
    reset_time: Parameter,
    tick_time: Parameter,
    reset: Option<PinContext>,
    sensors: Vec<SensorContext>,
    timers: Vec<TimerContext>,
    /// The core's inputs, in its order.
    inputs: Vec<InputContext>,
    /// By priority: the inputs that sensors and timers feed, and the outputs that fire their event.
    sensed: Vec<String>,
    fired: Vec<String>,
    queue_depth: usize,
    actuators: Vec<ActuatorContext>,
    unused_outputs: Vec<&'a str>,
}

#[derive(Serialize)]
struct SensorContext {
    #[serde(flatten)]
    pin: PinContext,
    debounce: Option<Parameter>,
}

#[derive(Serialize)]
struct TimerContext {
    stem: String,
    delay: Parameter,
    start: Vec<String>,
    stop: Vec<String>,
}

#[derive(Serialize)]
struct InputContext {
    port: String,
    stem: String,
    /// `sensor`, `timer`, `fired` or `never`.
    source: &'static str,
    sensor: Option<String>,
    /// `on`, `off` or `both`.
    edge: &'static str,
    /// Its place among the sensed or the fired.
    rank: usize,
    drives_a_pin: bool,
}

#[derive(Serialize)]
struct ActuatorContext {
    #[serde(flatten)]
    pin: PinContext,
    /// `show`, `pulse`, `level`, `tied` or `fault`.
    kind: &'static str,
    is_safe_on: bool,
    shows: Option<String>,
    /// Stems of events; those of a pulse are in `set`.
    set: Vec<String>,
    clear: Vec<String>,
    length: Option<Parameter>,
}

fn stems(layout: &Layout, inputs: &[usize]) -> Vec<String> {
    inputs.iter().map(|&input| stem_of(layout, input).to_owned()).collect()
}

impl ActuatorContext {
    fn new(actuator: &Actuator, length: Option<Parameter>, layout: &Layout) -> Self {
        let plain = |kind| Self {
            pin: (&actuator.pin).into(),
            kind,
            is_safe_on: actuator.is_safe_on,
            shows: None,
            set: Vec::new(),
            clear: Vec::new(),
            length: None,
        };
        match &actuator.drive {
            drive if drive.is_tied() => plain("tied"),
            Drive::Pulse { events, .. } => Self { set: stems(layout, events), length, ..plain("pulse") },
            Drive::Show(output) => Self { shows: Some(layout.outputs[*output].clone()), ..plain("show") },
            Drive::Level { set, clear } => {
                Self { set: stems(layout, set), clear: stems(layout, clear), ..plain("level") }
            }
            Drive::Fault => plain("fault"),
        }
    }
}

impl InputContext {
    fn new(input: usize, wrapper: &Wrapper, layout: &Layout) -> Self {
        let sensor = wrapper.sensors.iter().find(|sensor| sensor.on == Some(input) || sensor.off == Some(input));
        let sensed = wrapper.sensed.iter().position(|&other| other == input);
        let fired = wrapper.fired.iter().position(|&(other, _)| other == input);

        let source = match (sensor, sensed, fired) {
            (Some(_), ..) => "sensor",
            (_, Some(_), _) => "timer",
            (.., Some(_)) => "fired",
            _ => "never",
        };
        let edge = match sensor {
            Some(sensor) if sensor.on == sensor.off => "both",
            Some(sensor) if sensor.off == Some(input) => "off",
            _ => "on",
        };
        let mut acting = wrapper.actuators.iter().filter(|own| !own.drive.is_tied()).flat_map(|own| own.drive.events());

        Self {
            port: layout.inputs[input].clone(),
            stem: stem_of(layout, input).to_owned(),
            source,
            sensor: sensor.map(|sensor| sensor.pin.stem.clone()),
            edge,
            rank: sensed.or(fired).unwrap_or(0),
            drives_a_pin: acting.contains(&input),
        }
    }
}

impl<'a> WrapperContext<'a> {
    pub fn new(layout: &'a Layout, wrapper: &'a Wrapper, language: Language) -> Self {
        let (parameters, waits) = parameters(wrapper, layout);
        let sensors = wrapper.sensors.iter().zip(waits.debounces);
        let sensors = sensors.map(|(sensor, debounce)| SensorContext { pin: (&sensor.pin).into(), debounce }).collect();
        let timers = wrapper.timers.iter().zip(waits.delays).map(|(timer, delay)| TimerContext {
            stem: stem_of(layout, timer.input).to_owned(),
            delay,
            start: stems(layout, &timer.start),
            stop: stems(layout, &timer.stop),
        });
        let actuators = wrapper.actuators.iter().zip(waits.pulses);
        let actuators =
            actuators.map(|(actuator, length)| ActuatorContext::new(actuator, length, layout)).collect_vec();

        let fired = wrapper.fired.iter().map(|&(_, output)| layout.outputs[output].clone()).collect_vec();
        let is_unused = |port: &&String| {
            !fired.contains(port) && actuators.iter().all(|actuator| actuator.shows.as_ref() != Some(port))
        };
        let board = wrapper.board.as_ref();
        Self {
            module: &wrapper.module,
            board: board.map(|board| language.comment(&board.title)),
            clock_pin: board.and_then(|board| board.clock_pin.as_deref()),
            megahertz: wrapper.clock_hertz as f64 / 1e6,
            oscillator: wrapper.oscillator_divider().map(|power| format!("{power:02b}")),
            led_channels: wrapper.led_channels().map(|pin| pin.map(Pin::port)),
            mode: wrapper.mode,
            parameters,
            reset: wrapper.reset.as_ref().map(PinContext::from),
            inputs: (0..layout.inputs.len()).map(|input| InputContext::new(input, wrapper, layout)).collect(),
            sensed: stems(layout, &wrapper.sensed),
            queue_depth: wrapper.queue_depth,
            unused_outputs: layout.outputs.iter().filter(is_unused).map(String::as_str).collect(),
            reset_time: waits.reset,
            tick_time: waits.tick,
            sensors,
            timers: timers.collect(),
            fired,
            actuators,
        }
    }
}
