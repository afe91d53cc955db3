// Colour correction and gamma on a camera's parallel bus: href and vsync, and no back-pressure.

`include "formats.vh"

module href_colour (
    input  wire                 pclk,
    input  wire                 rst_n,
    input  wire [3*`WEIGHT-1:0] row_r, row_g, row_b,

    input  wire                 in_vsync, in_href,
    input  wire [`PIXEL-1:0]    in_r, in_g, in_b,

    output wire                 out_vsync, out_href,
    output wire [`PIXEL-1:0]    out_r, out_g, out_b
);
  colour_row red   (.pclk(pclk), .r(in_r), .g(in_g), .b(in_b), .weights(row_r), .out(out_r));
  colour_row green (.pclk(pclk), .r(in_r), .g(in_g), .b(in_b), .weights(row_g), .out(out_g));
  colour_row blue  (.pclk(pclk), .r(in_r), .g(in_g), .b(in_b), .weights(row_b), .out(out_b));

  reg [2:0] vsync, href;
  assign {out_vsync, out_href} = {vsync[2], href[2]};

  always @(posedge pclk or negedge rst_n)
    if (!rst_n) {vsync, href} <= 0;
    else {vsync, href} <= {vsync[1:0], in_vsync, href[1:0], in_href};
endmodule
