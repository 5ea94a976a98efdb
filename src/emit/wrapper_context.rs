//! What the wrapper's templates see as `wrapper`. `docs/templates.md` documents each field.

use itertools::Itertools;
use serde::Serialize;

use super::{Language, Project};
use crate::io::board::oscillator_divider;
use crate::io::{Drive, Mode, Pin, Wrapper};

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
    pub parameters: Vec<Parameter>,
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

fn duration(clocks: u128, hertz: u64) -> String {
    let nanoseconds = clocks * 1_000_000_000 / u128::from(hertz);
    let (scale, unit) = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")]
        .into_iter()
        .find(|&(scale, _)| nanoseconds >= scale)
        .unwrap_or((1, "ns"));
    format!("{} {unit}", (nanoseconds * 1000 / scale) as f64 / 1000.0)
}

impl<'a> WrapperContext<'a> {
    pub fn new(project: &Project<'a>, wrapper: &'a Wrapper, language: Language) -> Self {
        let (layout, hurried) = (project.layout, wrapper.with_short_waits());
        let parameter = |name: &str, value: u64, hurried: u64, unit: u64| {
            let comment = duration(u128::from(value) * u128::from(unit), wrapper.clock_hertz);
            Parameter { name: name.to_uppercase(), width: value.ilog2() + 1, value, hurried, comment }
        };
        let stem = |&input: &usize| layout.inputs[input].split_once('_').map_or("", |(_, stem)| stem).to_owned();
        let stems = |inputs: &[usize]| inputs.iter().map(stem).collect_vec();
        let sensors = wrapper.sensors.iter().zip(&hurried.sensors).map(|(sensor, short)| SensorContext {
            pin: (&sensor.pin).into(),
            debounce: (sensor.steady_clocks > 1).then(|| {
                parameter(&format!("debounce_{}", sensor.pin.stem), sensor.steady_clocks, short.steady_clocks, 1)
            }),
        });
        let timers = wrapper.timers.iter().zip(&hurried.timers).map(|(timer, short)| TimerContext {
            stem: stem(&timer.input),
            delay: parameter(&format!("delay_{}", stem(&timer.input)), timer.ticks, short.ticks, wrapper.tick_clocks),
            start: stems(&timer.start),
            stop: stems(&timer.stop),
        });
        let actuators = wrapper.actuators.iter().zip(&hurried.actuators).map(|(actuator, short)| {
            let plain = |kind| ActuatorContext {
                pin: (&actuator.pin).into(),
                kind,
                is_safe_on: actuator.is_safe_on,
                shows: None,
                set: Vec::new(),
                clear: Vec::new(),
                length: None,
            };
            match (&actuator.drive, &short.drive) {
                (Drive::Pulse { events, clocks }, Drive::Pulse { clocks: short, .. }) => ActuatorContext {
                    set: stems(events),
                    length: Some(parameter(&format!("pulse_{}", actuator.pin.stem), *clocks, *short, 1)),
                    ..plain("pulse")
                },
                (Drive::Show(output), _) => {
                    ActuatorContext { shows: Some(layout.outputs[*output].clone()), ..plain("show") }
                }
                (Drive::Level { set, clear }, _) if set.is_empty() && clear.is_empty() => plain("tied"),
                (Drive::Level { set, clear }, _) => {
                    ActuatorContext { set: stems(set), clear: stems(clear), ..plain("level") }
                }
                _ => plain("fault"),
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
        let (reset_time, tick_time) = (
            parameter("reset_clocks", wrapper.reset_clocks, hurried.reset_clocks, 1),
            parameter("tick_clocks", wrapper.tick_clocks, hurried.tick_clocks, 1),
        );
        let waits = sensors
            .iter()
            .flat_map(|sensor| &sensor.debounce)
            .chain(timers.iter().map(|timer| &timer.delay))
            .chain(actuators.iter().flat_map(|actuator| &actuator.length));
        let fired = wrapper.fired.iter().map(|&(_, output)| layout.outputs[output].clone()).collect_vec();
        let is_unused = |port: &&String| {
            !fired.contains(port) && actuators.iter().all(|actuator| actuator.shows.as_ref() != Some(port))
        };
        let board = wrapper.board.as_ref();
        let divider = board.filter(|board| board.clock_pin.is_none()).and(oscillator_divider(wrapper.clock_hertz));
        Self {
            module: &wrapper.module,
            board: board.map(|board| language.comment(&board.title)),
            clock_pin: board.and_then(|board| board.clock_pin.as_deref()),
            megahertz: wrapper.clock_hertz as f64 / 1e6,
            oscillator: divider.map(|power| format!("{power:02b}")),
            led_channels: wrapper.led_channels().map(|pin| pin.map(Pin::port)),
            mode: wrapper.mode,
            parameters: [&reset_time, &tick_time].into_iter().chain(waits).cloned().collect(),
            reset: wrapper.reset.as_ref().map(PinContext::from),
            inputs: inputs.collect(),
            sensed: stems(&wrapper.sensed),
            queue_depth: wrapper.queue_depth,
            unused_outputs: layout.outputs.iter().filter(is_unused).map(String::as_str).collect(),
            reset_time,
            tick_time,
            sensors,
            timers,
            fired,
            actuators,
        }
    }
}
