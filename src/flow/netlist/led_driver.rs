//! The UltraPlus's LED driver in an unpacked bitstream. `icebox_vlog` leaves it out, but names the nets at its inputs.
//!
//! The places are those of IceStorm's chip database for the UP5K.

/// A tile's row in column 0, and the number of a configuration bit there.
type Setting = (u32, usize);

const ENABLED: Setting = (28, 5);
/// The bit for each channel's smallest current.
const LOWEST_CURRENT: [Setting; 3] = [(28, 6), (29, 4), (30, 2)];

const ENABLES: [&str; 2] = ["(25, 29, 'lutff_6/in_3')", "(0, 30, 'lutff_1/in_1')"];
const CHANNELS: [&str; 3] = ["(0, 30, 'lutff_2/in_1')", "(0, 30, 'lutff_3/in_1')", "(0, 30, 'lutff_4/in_1')"];

/// The level of a channel's pin, as a Verilog expression. `None` if the bitstream does not drive it with a current.
pub fn pin_level(channel: usize, asc: &str, verilog: &str) -> Option<String> {
    if !(is_set(ENABLED, asc)? && is_set(LOWEST_CURRENT[channel], asc)?) {
        return None;
    }
    let [reference, enable] = ENABLES.map(|input| net_at(input, verilog));
    Some(format!("!({} && {} && {})", reference?, enable?, net_at(CHANNELS[channel], verilog)?))
}

/// A tile is 16 lines of bits. Its settings are in the eighth column, with the lines of each pair swapped.
fn is_set((row, bit): Setting, asc: &str) -> Option<bool> {
    let tile = asc.split_once(&format!(".ipcon_tile 0 {row}\n"))?.1;
    Some(tile.lines().nth(bit ^ 1)?.as_bytes().get(7) == Some(&b'1'))
}

/// Each net's declaration is followed by comments that list where it runs.
fn net_at<'a>(input: &str, verilog: &'a str) -> Option<&'a str> {
    let before = verilog.split_once(input)?.0;
    let declaration = before.lines().rfind(|line| !line.starts_with("//"))?;
    declaration.split([' ', ';']).nth(1)
}
