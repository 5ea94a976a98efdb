//! What the testbench templates see as `testbench`.

use serde::Serialize;

use super::widest;
use crate::circuit::wrapper::Waits;
use crate::io::Wrapper;
use crate::model::Bundle;
use crate::rtl::Layout;
use crate::sim::Ports;

/// A testbench replays a vectors file on the ports of one unit.
#[derive(Serialize)]
pub struct TestbenchContext<'a> {
    pub module: &'a str,
    dut: &'a str,
    vectors: &'a str,
    /// A name for each bit.
    driven: Vec<String>,
    checked: Vec<String>,
    inputs: Vec<BenchPort<'a>>,
    outputs: Vec<BenchPort<'a>>,
    parameters: &'a [Parameter],
    port_width: usize,
}

#[derive(Serialize)]
struct BenchPort<'a> {
    name: &'a str,
    is_vector: bool,
    /// The positions of its first and its last bit in `driven` or `checked`.
    first: usize,
    last: usize,
}

impl<'a> TestbenchContext<'a> {
    pub fn new(ports: &'a Ports, vectors: &'a str, parameters: &'a [Parameter]) -> Self {
        let port = |Bundle { name, bits, is_vector }: &'a Bundle| BenchPort {
            name,
            is_vector: *is_vector,
            first: bits.start,
            last: bits.end - 1,
        };
        let [inputs, outputs] = [&ports.driven, &ports.checked].map(|ports| ports.iter().map(port).collect());
        let [driven, checked] = [&ports.driven, &ports.checked].map(|ports| Bundle::bit_names(ports));

        let port_width = widest(driven.iter().chain(&checked).map(String::as_str));
        let (module, dut) = (&ports.testbench, &ports.unit);
        Self { module, dut, vectors, driven, checked, inputs, outputs, parameters, port_width }
    }
}

/// A length of time, which a testbench may shorten.
#[derive(Clone, Serialize)]
pub struct Parameter {
    name: String,
    width: u32,
    value: u64,
    /// Its value in the testbench.
    #[serde(rename = "hurried")]
    shortened: u64,
    comment: String,
}

/// In the order in which the wrapper lists them, and by what they time.
pub fn parameters(wrapper: &Wrapper, layout: &Layout) -> (Vec<Parameter>, Waits<Parameter>) {
    let mut short_values = Vec::new();
    Waits::new(&wrapper.with_short_waits(), layout, |wait| short_values.push(wait.value));

    let mut list = Vec::new();
    let waits = Waits::new(wrapper, layout, |wait| {
        let (width, shortened) = (wait.value.ilog2() + 1, short_values[list.len()]);
        let parameter = Parameter { name: wait.name, width, value: wait.value, shortened, comment: wait.comment };
        list.push(parameter.clone());
        parameter
    });
    (list, waits)
}
