//! Words that no generated identifier may be, in any letter case.

/// Verilog-2005 and SystemVerilog-2017: Verilator reads `.v` files as SystemVerilog.
const VERILOG: &str = "accept_on alias always always_comb always_ff always_latch and assert assign assume automatic \
before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking \
cmos config const constraint context continue cover covergroup coverpoint cross deassign default defparam design \
disable dist do edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup \
endinterface endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum \
event eventually expect export extends extern final first_match for force foreach forever fork forkjoin function \
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include \
initial inout input inside instance int integer interconnect interface intersect join join_any join_none large let \
liblist library local localparam logic longint macromodule mailbox matches medium modport module nand negedge nettype \
new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge \
primitive priority process program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect \
pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on release repeat \
restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared \
semaphore sequence shortint shortreal showcancelled signed small soft solve specify specparam static string strong \
strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time \
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 \
unsigned until until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while \
wildcard wire with within wor xnor xor bool wone wreal";

/// VHDL-93 to VHDL-2019, with PSL.
const VHDL: &str = "abs access after all architecture array assume_guarantee attribute block body buffer bus \
component configuration constant disconnect downto elsif entity exit fairness file generic group guarded impure in \
inertial inherit is label linkage literal loop map mod next of on open others out port postponed private procedure \
range record register reject rem report restrict_guarantee rol ror select severity shared signal sla sll sra srl \
subtype then to transport unaffected units variable view vmode vpkg vprop vunit when";

/// Library names that the generated VHDL uses, or that are visible in it.
const LIBRARIES: &str = "bit_vector boolean character endfile error failure falling_edge false ieee line natural note \
ns numeric_std positive read read_mode readline rising_edge standard std std_logic std_logic_1164 std_logic_vector \
std_ulogic text textio to_bit to_integer to_stdulogic to_unsigned true warning work write writeline";

/// Verilator turns the top module into a C++ class, and warns about these.
const CPP: &str = "abort asm auto catch cdecl char complex const_cast delete double dynamic_cast explicit far float \
friend goto huge inline interrupt list long mutable namespace near operator pascal public queue reference \
reinterpret_cast set short sizeof stack static_cast switch template throw try typeid typename using vector \
volatile";

/// The templates' own signals and labels.
const OURS: &str = "miter replay clocked upset advance any_event clk decide dut events update watch fault fault_q legal rst rst_n rtl several several_events state_d \
state_name state_now first_call state_q state_t tick unused word_q";

pub fn all() -> impl Iterator<Item = &'static str> {
    [VERILOG, VHDL, LIBRARIES, CPP, OURS].into_iter().flat_map(str::split_whitespace)
}
