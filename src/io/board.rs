//! Boards as data: `boards/*.toml`, or a user's file of the same form.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::units::hertz;
use crate::diagnostic::{Diagnostic, Notes, Result, Source, suggest};
use crate::text::{parse_toml, read_source};

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../boards/", $name, ".toml")))),*] };
}

const BUILT_IN: [(&str, &str); 7] =
    built_in!["icestick", "icebreaker", "hx8k-breakout", "upduino-v3", "tinyfpga-bx", "go-board", "icesugar"];

/// nextpnr's devices, with their logic cells.
const DEVICES: [(&str, u64); 12] = [
    ("lp384", 384),
    ("lp1k", 1280),
    ("lp4k", 7680),
    ("lp8k", 7680),
    ("hx1k", 1280),
    ("hx4k", 7680),
    ("hx8k", 7680),
    ("up3k", 5280),
    ("up5k", 5280),
    ("u1k", 3520),
    ("u2k", 3520),
    ("u4k", 3520),
];

/// The package pins of an UltraPlus's LED driver in the SG48 package, by channel.
const LED_DRIVER_PINS: [&str; 3] = ["39", "40", "41"];

const OSCILLATOR_HERTZ: u64 = 48_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    #[default]
    High,
    Low,
}

/// What a pin is given to when pins are assigned automatically.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Outputs only.
    Led,
    /// Inputs only.
    Button,
    Header,
    /// Used only if a map names it.
    Other,
}

#[derive(Clone, Serialize)]
pub struct BoardPin {
    /// `led.1`
    pub name: String,
    /// The package pin.
    pub pin: String,
    pub kind: Kind,
    pub active: Level,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Tie {
    pub name: String,
    pub pin: String,
    pub level: Level,
}

#[derive(Clone, Serialize)]
pub struct Board {
    pub name: String,
    pub title: String,
    pub device: String,
    pub package: String,
    pub cells: u64,
    /// `None` for the internal oscillator.
    pub clock_pin: Option<String>,
    pub clock_hertz: u64,
    /// The programmer's command, to which the bitstream's name is added.
    pub program: Vec<String>,
    /// Pins that must be held at a level whatever the design.
    pub ties: Vec<Tie>,
    pub pins: Vec<BoardPin>,
    /// LEDs on the pins of the chip's LED driver have no resistors, so only the driver may light them.
    pub led_driver: bool,
    #[serde(skip)]
    pub source: Arc<Source>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    title: String,
    device: Spanned<String>,
    package: Spanned<String>,
    #[serde(default)]
    program: Vec<Spanned<String>>,
    clock: Clock,
    #[serde(default)]
    ties: Vec<Spanned<Tie>>,
    led_driver: Option<Spanned<bool>>,
    group: Vec<Group>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Clock {
    pin: Option<Spanned<String>>,
    frequency: Spanned<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    name: Spanned<String>,
    kind: Kind,
    #[serde(default)]
    active: Level,
    pins: Vec<Spanned<String>>,
    /// 1, 2, 3 and so on, unless given.
    labels: Option<Vec<String>>,
}

impl Board {
    pub fn all() -> impl Iterator<Item = Self> {
        BUILT_IN
            .iter()
            .map(|(name, text)| Self::parse(name, Source::new(*name, *text)).expect("the built-in boards are tested"))
    }

    /// A built-in board's name, or a file.
    pub fn find(name: &str, notes: &mut Notes) -> Result<Self> {
        if let Some(board) = Self::all().find(|board| board.name.eq_ignore_ascii_case(name)) {
            return Ok(board);
        }
        let path = Path::new(name);
        if path.extension().is_none() && !path.is_file() {
            let help = suggest(
                name,
                BUILT_IN.map(|(name, _)| name),
                "`sup2hdl boards` lists them; a FILE.toml describes your own",
            );
            return Err(Diagnostic::error(format!("unknown board `{name}`")).help(help).into());
        }
        Self::parse(&path.file_stem().unwrap_or_default().to_string_lossy(), read_source(path, notes)?)
    }

    pub fn parse(name: &str, source: Arc<Source>) -> Result<Self> {
        let file: File = parse_toml(&source, "docs/boards.md describes a board file")?;
        let refuse = |span, message: &str, help: &str| Diagnostic::error(message).at(&source.place(span)).help(help);

        // These end up in constraints, Makefiles and commands.
        let word = |text: &str, span, extra: &str| {
            let is_plain = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || extra.contains(c));
            if is_plain {
                Ok(text.to_owned())
            } else {
                Err(refuse(
                    span,
                    "this is not a plain word",
                    &format!("use letters and digits{}", extra.chars().map(|c| format!(", `{c}`")).join("")),
                ))
            }
        };
        let plain = |item: &Spanned<String>, extra: &str| word(item.get_ref(), item.span(), extra);

        let known = format!("write one of {}", DEVICES.map(|(device, _)| device).join(", "));
        let (device, cells) = DEVICES
            .into_iter()
            .find(|(device, _)| device == file.device.get_ref())
            .ok_or_else(|| refuse(file.device.span(), "unknown device", &known))?;

        let frequency = &file.clock.frequency;
        let clock_hertz = hertz(frequency.get_ref())
            .ok_or_else(|| refuse(frequency.span(), "this is not a frequency", "write one such as \"12 MHz\""))?;
        if file.clock.pin.is_none() && !(device.starts_with('u') && oscillator_divider(clock_hertz).is_some()) {
            return Err(refuse(
                frequency.span(),
                "no internal oscillator gives this clock",
                "name the clock's `pin`; UltraPlus devices have 48, 24, 12 and 6 MHz inside",
            )
            .into());
        }

        let led_driver = file.led_driver.as_ref().filter(|wanted| *wanted.get_ref());
        if let Some(line) = led_driver.filter(|_| !(device.starts_with("up") && file.package.get_ref() == "sg48")) {
            return Err(refuse(
                line.span(),
                "this chip has no LED driver that sup2hdl knows",
                "it takes an up3k or up5k in the sg48 package",
            )
            .into());
        }

        let mut pins: Vec<BoardPin> = Vec::new();
        for Group { name, kind, active, pins: members, labels } in &file.group {
            let labels =
                labels.clone().unwrap_or_else(|| (1..=members.len()).map(|number| number.to_string()).collect());
            if labels.len() != members.len() {
                return Err(refuse(
                    name.span(),
                    "this group has not as many labels as pins",
                    "give each pin one label",
                )
                .into());
            }
            for (member, label) in members.iter().zip(labels) {
                let name = word(&format!("{name}.{label}"), name.span(), "._")?;
                if pins.iter().any(|other| other.name.eq_ignore_ascii_case(&name)) {
                    return Err(refuse(
                        member.span(),
                        &format!("two pins are called `{name}`"),
                        "give them different labels",
                    )
                    .into());
                }
                pins.push(BoardPin { name, pin: plain(member, "")?, kind: *kind, active: *active });
            }
        }

        Ok(Self {
            name: name.to_owned(),
            title: file.title,
            device: device.to_owned(),
            package: plain(&file.package, ":")?,
            cells,
            clock_pin: file.clock.pin.as_ref().map(|pin| plain(pin, "")).transpose()?,
            clock_hertz,
            program: file.program.iter().map(|part| plain(part, "-_./:=,+")).try_collect()?,
            ties: file
                .ties
                .iter()
                .map(|tie| word(&tie.get_ref().pin, tie.span(), "").map(|_| tie.get_ref().clone()))
                .try_collect()?,
            pins,
            led_driver: led_driver.is_some(),
            source: Arc::clone(&source),
        })
    }

    /// The channel of the LED driver through which an output must reach this package pin.
    pub fn led_channel(&self, pin: &str) -> Option<usize> {
        LED_DRIVER_PINS.iter().position(|&driven| self.led_driver && driven == pin)
    }

    pub fn is_built_in(&self) -> bool {
        BUILT_IN.iter().any(|&(name, text)| name == self.source.name && text == self.source.text)
    }

    /// By friendly name or by package pin.
    pub fn pin(&self, name: &str) -> Option<&BoardPin> {
        let by_name = self.pins.iter().find(|pin| pin.name.eq_ignore_ascii_case(name));
        by_name.or_else(|| self.pins.iter().find(|pin| pin.pin.eq_ignore_ascii_case(name)))
    }

    /// Whether the pin is its clock's, or tied to a level.
    pub fn needs(&self, pin: &str) -> bool {
        self.clock_pin.as_deref() == Some(pin) || self.ties.iter().any(|tie| tie.pin == pin)
    }

    /// The pins of a kind that are free to be assigned.
    pub fn free_pins(&self, kind: Kind) -> impl Iterator<Item = &BoardPin> {
        self.pins
            .iter()
            .filter(|pin| pin.kind != Kind::Other)
            .unique_by(|pin| &pin.pin)
            .filter(move |pin| pin.kind == kind && !self.needs(&pin.pin))
    }

    pub fn has_room(&self, inputs: usize, outputs: usize) -> bool {
        let [leds, buttons, headers] = [Kind::Led, Kind::Button, Kind::Header].map(|kind| self.free_pins(kind).count());
        inputs.saturating_sub(buttons) + outputs.saturating_sub(leds) <= headers
    }

    /// Advice for a design that is too large for its board.
    pub fn advice(cells: u64, inputs: usize, outputs: usize) -> String {
        let fitting = Self::all()
            .filter(|board| board.cells >= cells && board.has_room(inputs, outputs))
            .map(|board| board.name)
            .join(", ");
        if fitting.is_empty() {
            "no built-in board has room for it".to_owned()
        } else {
            format!("it would fit: {fitting}")
        }
    }

    pub fn megahertz(&self) -> f64 {
        self.clock_hertz as f64 / 1e6
    }
}

/// The power of two by which the internal oscillator is divided.
pub fn oscillator_divider(hertz: u64) -> Option<u64> {
    (0..4).find(|power| OSCILLATOR_HERTZ >> power == hertz)
}
