//! The four styles of the core's reset.

use serde::{Deserialize, Serialize};

use crate::system::{Interface, System};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reset {
    /// At a clock edge while `rst` is high
    #[default]
    SyncHigh,
    /// At a clock edge while `rst_n` is low
    SyncLow,
    /// As soon as `rst` is high
    AsyncHigh,
    /// As soon as `rst_n` is low
    AsyncLow,
}

impl Reset {
    pub fn is_low(self) -> bool {
        matches!(self, Self::SyncLow | Self::AsyncLow)
    }

    pub fn is_asynchronous(self) -> bool {
        matches!(self, Self::AsyncHigh | Self::AsyncLow)
    }

    pub fn port(self) -> &'static str {
        if self.is_low() { "rst_n" } else { "rst" }
    }

    /// Without a clock a flip-flop can only take a constant. A design that scans its inputs in a reset then does so at
    /// the first clock after it.
    pub fn delays_scan(self, design: &System) -> bool {
        self.is_asynchronous() && design.interface == Interface::Scanned
    }

    /// The port's connection in Verilog, to an expression that is high in a reset.
    pub fn connection(self, is_active: &str) -> String {
        format!(".{}({}({is_active}))", self.port(), if self.is_low() { "!" } else { "" })
    }
}
