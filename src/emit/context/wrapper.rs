//! What the wrapper's templates see as `wrapper`. `docs/templates.md` documents each field.

use itertools::Itertools;
use serde::Serialize;

use crate::circuit::wrapper::{Waits, stem_of};
use crate::emit::Language;
use crate::io::{Drive, Mode, Pin, Wrapper};
use crate::rtl::Layout;

/// A length of time, which a testbench may shorten.
#[derive(Clone, Serialize)]
pub struct Parameter {
    name: String,
    width: u32,
    value: u64,
    hurried: u64,
    comment: String,
}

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
struct PinContext {
    stem: String,
    port: String,
    label: Option<String>,
    package_pin: Option<String>,
    is_active_low: bool,
    has_pullup: bool,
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

impl From<&Pin> for PinContext {
    fn from(pin: &Pin) -> Self {
        let (label, package_pin) = pin.location.clone().unzip();
        Self {
            stem: pin.stem.clone(),
            port: pin.port(),
            label,
            package_pin,
            is_active_low: pin.is_active_low,
            has_pullup: pin.has_pullup,
        }
    }
}

/// In the order in which the wrapper lists them.
pub fn parameters(wrapper: &Wrapper, layout: &Layout) -> Vec<Parameter> {
    let mut short_values = Vec::new();
    Waits::new(&wrapper.with_short_waits(), layout, |wait| short_values.push(wait.value));

    let mut parameters = Vec::new();
    Waits::new(wrapper, layout, |wait| {
        let (width, hurried) = (wait.value.ilog2() + 1, short_values[parameters.len()]);
        parameters.push(Parameter { name: wait.name, width, value: wait.value, hurried, comment: wait.comment });
    });
    parameters
}

impl<'a> WrapperContext<'a> {
    pub fn new(layout: &'a Layout, wrapper: &'a Wrapper, language: Language) -> Self {
        let parameters = parameters(wrapper, layout);
        let mut in_order = parameters.iter().cloned();
        let waits = Waits::new(wrapper, layout, |_| in_order.next().expect("there is one for each wait"));

        let stem = |&input: &usize| stem_of(layout, input).to_owned();
        let stems = |inputs: &[usize]| inputs.iter().map(stem).collect_vec();
        let sensors = wrapper.sensors.iter().zip(waits.debounces);
        let sensors = sensors.map(|(sensor, debounce)| SensorContext { pin: (&sensor.pin).into(), debounce });
        let timers = wrapper.timers.iter().zip(waits.delays).map(|(timer, delay)| TimerContext {
            stem: stem(&timer.input),
            delay,
            start: stems(&timer.start),
            stop: stems(&timer.stop),
        });
        let actuators = wrapper.actuators.iter().zip(waits.pulses).map(|(actuator, length)| {
            let plain = |kind| ActuatorContext {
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
                Drive::Pulse { events, .. } => ActuatorContext { set: stems(events), length, ..plain("pulse") },
                Drive::Show(output) => {
                    ActuatorContext { shows: Some(layout.outputs[*output].clone()), ..plain("show") }
                }
                Drive::Level { set, clear } => {
                    ActuatorContext { set: stems(set), clear: stems(clear), ..plain("level") }
                }
                Drive::Fault => plain("fault"),
            }
        });

        let (sensors, timers, actuators) = (sensors.collect_vec(), timers.collect_vec(), actuators.collect_vec());
        let inputs = layout.inputs.iter().enumerate().map(|(input, port)| {
            let sensor = wrapper.sensors.iter().find(|sensor| sensor.on == Some(input) || sensor.off == Some(input));
            let (sensed, fired) = (
                wrapper.sensed.iter().position(|&other| other == input),
                wrapper.fired.iter().position(|&(other, _)| other == input),
            );
            InputContext {
                port: port.clone(),
                source: [(sensor.is_some(), "sensor"), (sensed.is_some(), "timer"), (fired.is_some(), "fired")]
                    .into_iter()
                    .find(|(is, _)| *is)
                    .map_or("never", |(_, source)| source),
                sensor: sensor.map(|sensor| sensor.pin.stem.clone()),
                edge: sensor.map_or("on", |sensor| {
                    if sensor.on == sensor.off {
                        "both"
                    } else if sensor.on == Some(input) {
                        "on"
                    } else {
                        "off"
                    }
                }),
                rank: sensed.or(fired).unwrap_or(0),
                drives_a_pin: actuators
                    .iter()
                    .any(|actuator| actuator.set.iter().chain(&actuator.clear).contains(&stem(&input))),
                stem: stem(&input),
            }
        });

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
            inputs: inputs.collect(),
            sensed: stems(&wrapper.sensed),
            queue_depth: wrapper.queue_depth,
            unused_outputs: layout.outputs.iter().filter(is_unused).map(String::as_str).collect(),
            reset_time: waits.reset,
            tick_time: waits.tick,
            sensors,
            timers,
            fired,
            actuators,
        }
    }
}
