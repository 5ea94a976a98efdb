//! Boards as data.

use serde::Deserialize;

use crate::diagnostic::{Diagnostic, Result, Source};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Board {
    #[serde(skip)]
    pub name: String,
    pub title: String,
    pub device: String,
    pub package: String,
    pub clock: Clock,
    pub leds: Vec<String>,
    pub headers: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clock {
    pub pin: String,
    pub mhz: u32,
}

impl Board {
    pub fn named(name: &str) -> Result<Self> {
        let text = match name {
            "icestick" => include_str!("../../boards/icestick.toml"),
            "hx8k-breakout" => include_str!("../../boards/hx8k-breakout.toml"),
            _ => {
                return Err(Diagnostic::error(format!("unknown board `{name}`"))
                    .help("use --board icestick or hx8k-breakout")
                    .into());
            }
        };
        let source = Source::new(name, text);
        Ok(Self { name: name.to_owned(), ..crate::formats::text::parse_toml(&source, "")? })
    }
}
