// The registers after one port of an XPM memory. The reset and regce act on the last alone.
module bitisp_xpm_output #(
    parameter integer WIDTH = 8, LATENCY = 2,
    parameter [0:0] ASYNC = 0,
    parameter [WIDTH-1:0] VALUE = 0
) (
    input wire clock, reset, regce,
    input wire [WIDTH-1:0] unclocked, latch,
    output wire [WIDTH-1:0] q
);
  wire [WIDTH-1:0] piped;
  bitisp_delay #(WIDTH, `BITISP_MAX(LATENCY - 2, 0), 0, VALUE) pipe (
      clock, 1'b0, 1'b1, LATENCY == 0 ? unclocked : latch, piped);
  bitisp_delay #(WIDTH, LATENCY > 1, ASYNC, VALUE) last (clock, reset, regce, piped, q);
endmodule
