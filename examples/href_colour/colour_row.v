// One output channel: a row of the matrix, then the gamma table. Three clocks.

`include "formats.vh"

module colour_row (
    input  wire                 pclk,
    input  wire [`PIXEL-1:0]    r, g, b,
    input  wire [3*`WEIGHT-1:0] weights,  // signed; red's is lowest
    output reg  [`PIXEL-1:0]    out
);
  localparam SUM = `PIXEL + `WEIGHT + 2;

  reg [`PIXEL-1:0] curve[0:(1<<`PIXEL)-1];
  initial $readmemh("gamma.hex", curve);

  wire signed [`WEIGHT-1:0] wr, wg, wb;
  assign {wb, wg, wr} = weights;

  reg signed [SUM-1:0] sum;
  reg [`PIXEL-1:0] linear;

  always @(posedge pclk) begin
    sum <= $signed({1'b0, r}) * wr + $signed({1'b0, g}) * wg + $signed({1'b0, b}) * wb;
    // The fraction is dropped, which the config calls "floor".
    linear <= sum[SUM-1] ? 0 : |sum[SUM-2:`FRAC+`PIXEL] ? {`PIXEL{1'b1}} : sum[`FRAC+:`PIXEL];
    out <= curve[linear];
  end
endmodule
