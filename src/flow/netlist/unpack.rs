//! A bitstream back to Verilog, with its ports named by where the I/O map says they are.

use itertools::Itertools;

use super::led_driver;
use crate::diagnostic::Result;
use crate::flow::bitstream::Target;
use crate::io::Pin;
use crate::tools::scratch::Scratch;
use crate::tools::tool::Tool;

const FILE: &str = "unpacked.v";
/// The second has the model of block RAM, if that is needed.
pub const FILES: [&str; 2] = [FILE, "cells.v"];

/// Leaves [`FILES`], with a module that has the wrapper's name and ports. Returns what is wrong, if anything.
pub fn unpack(scratch: &Scratch, bitstream: &[u8], target: &Target) -> Result<Option<String>> {
    Tool::require(&[Tool::ICEUNPACK, Tool::ICEBOX_VLOG])?;
    let Target { wrapper, board, .. } = *target;

    scratch.write("top.bin", bitstream)?;
    if target.folder.manifest.block_ram {
        scratch.must_run(Tool::YOSYS, ["-q", "-p", "write_file cells.v +/ice40/cells_sim.v"])?;
    } else {
        scratch.write(FILES[1], "")?;
    }

    let unpacked = scratch.run(Tool::ICEUNPACK.program, ["top.bin", "top.asc"])?;
    if !unpacked.succeeded {
        return Ok(Some(format!("the bitstream is damaged:\n{}", unpacked.complaint())));
    }

    if board.clock_pin.is_none() {
        // icebox_vlog takes the bit that connects the oscillator for one that connects a pin.
        let text = scratch.read_text("top.asc")?;
        scratch.write(
            "top.asc",
            text.lines()
                .filter(|line| !line.starts_with(".extra_bit"))
                .map(|line| format!("{line}\n"))
                .collect::<String>(),
        )?;
    }

    // Not the folder's constraints: a wrong pin there is one of the things to catch.
    let pins = wrapper
        .input_pins()
        .chain(wrapper.output_pins())
        .filter_map(|pin| Some((pin.port(), &pin.location.as_ref()?.1)));
    let pins = pins.chain(board.clock_pin.iter().map(|pin| ("clk".to_owned(), pin))).collect_vec();
    scratch.write("pins.pcf", pins.iter().map(|(port, pin)| format!("set_io {port} {pin}\n")).collect::<String>())?;

    let package = board.package.split(':').next().unwrap_or_default();
    let run = scratch.run_into(
        Tool::ICEBOX_VLOG.program,
        ["-d", package, "-n", &wrapper.module, "-p", "pins.pcf", "top.asc"],
        FILE,
    )?;
    let text = scratch.read_text(FILE)?;
    let Some((header, body)) = text.split_once(");").filter(|_| run.succeeded) else {
        return Ok(Some(format!("icebox_vlog failed:\n{}", run.complaint())));
    };

    let ports = header
        .rsplit('(')
        .next()
        .unwrap_or_default()
        .split(',')
        .filter_map(|port| port.trim().split_once(' '))
        .collect_vec();
    if let Some((direction, port)) = ports.iter().find(|(_, port)| pins.iter().all(|(known, _)| known != port)) {
        return Ok(Some(format!("the bitstream has an {direction} on a pin that the I/O map does not use ({port})")));
    }

    let (asc, channels) = (scratch.read_text("top.asc")?, wrapper.led_channels());
    let mut led_driver = String::new();
    for port in wrapper.output_pins().map(Pin::port) {
        let is_plain_output = ports.contains(&("output", &port));
        let Some(channel) = channels.iter().position(|pin| pin.is_some_and(|pin| pin.port() == port)) else {
            if is_plain_output {
                continue;
            }
            return Ok(Some(format!("the bitstream does not drive {port} on its pin")));
        };
        match led_driver::pin_level(channel, &asc, body).filter(|_| !is_plain_output) {
            Some(level) => led_driver += &format!("assign {port} = {level};\n"),
            None => {
                return Ok(Some(format!(
                    "the bitstream does not drive {port} through the LED driver, which limits its current"
                )));
            }
        }
    }

    // The file declares its ports twice, which only some tools accept, and leaves out inputs that nothing reads.
    let inputs = wrapper.input_pins().map(|pin| pin.port()).chain(["clk".to_owned()]).collect_vec();
    let names = inputs.iter().cloned().chain(wrapper.output_pins().map(|pin| pin.port())).collect_vec();
    let directions = names
        .iter()
        .map(|name| format!("{} {name};\n", if inputs.contains(name) { "input" } else { "output" }))
        .join("");
    let oscillator =
        body.split("posedge ").nth(1).and_then(|rest| rest.split(')').next()).filter(|_| board.clock_pin.is_none());
    let clock = oscillator.map(|net| format!("assign {net} = clk;\n")).unwrap_or_default();
    scratch.write(
        FILE,
        format!(
            "module {}({});\n{directions}{}",
            wrapper.module,
            names.join(", "),
            body.replace("endmodule", &format!("{clock}{led_driver}endmodule"))
        ),
    )?;
    Ok(None)
}
