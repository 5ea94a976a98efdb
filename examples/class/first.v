// A right solution to examples/detector.sup, with names of its own.
module detect(input clock, input reset_n, input x, output alarm);
  reg [2:0] last;
  always @(posedge clock or negedge reset_n)
    if (!reset_n) last <= 0;
    else last <= {last[1:0], x};
  assign alarm = last == 3'b110;
endmodule
