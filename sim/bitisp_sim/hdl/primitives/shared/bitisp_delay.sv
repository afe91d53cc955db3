// A chain of registers, or a wire if CLOCKS is 0. Each starts at VALUE, and is cleared to it.
module bitisp_delay #(
    parameter integer WIDTH = 1,
    parameter integer CLOCKS = 1,
    parameter [0:0] ASYNC = 0,
    parameter [WIDTH-1:0] VALUE = 0
) (
    input wire clock, clear, enable,
    input wire [WIDTH-1:0] d,
    output wire [WIDTH-1:0] q
);
  if (CLOCKS == 0) begin : none
    assign q = d;
  end else begin : some
    reg [CLOCKS*WIDTH-1:0] chain = {CLOCKS{VALUE}};
    wire at_once = ASYNC && clear;
    always @(posedge clock or posedge at_once)
      if (at_once) chain <= {CLOCKS{VALUE}};
      else if (clear) chain <= {CLOCKS{VALUE}};
      else if (enable) chain <= (CLOCKS * WIDTH)'({chain, d});
    assign q = chain[CLOCKS*WIDTH-1-:WIDTH];
  end
endmodule
