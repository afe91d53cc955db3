// Three small blocks, with the kinds of port that the port map gained in this release.

// Loads a curve through its own ports, and takes the line's last column and a signed offset.
module loaded (
    input clk, ce, blank, hsync, line_start, input [7:0] x, y, code, last_column,
    input [4:0] offset, input write_n, input [8:0] address, input [7:0] entry,
    output reg blank_out = 1, output reg [7:0] shade
);
  reg [7:0] entries[256:511];
  wire known = last_column == 7 && offset == 5'b10011 && x < 8 && y < 4 && line_start == (x == 0);
  always @(posedge clk) if (ce) begin
    if (!write_n) entries[address] <= entry;
    {blank_out, shade} <= {blank, known && !hsync ? entries[{1'b1, code}] : 8'd0};
  end
endmodule

// Two RGB565 pixels a clock, with no signal to mark the output.
module pair (input clk, input [15:0] even, odd, output [15:0] greens);
  reg [15:0] first, second;
  always @(posedge clk) {second, first} <= {first, odd[10:5], 2'b0, even[10:5], 2'b0};
  assign greens = second;
endmodule

// Drops each line's first pixel, is one pixel late, and moves only while pixels come.
module slipping (input clk, rst, in_valid, in_href, input [7:0] in_code,
                 output reg out_valid, output reg [7:0] out_code);
  reg [7:0] previous;
  reg within_line;
  always @(posedge clk) begin
    out_valid <= !rst && in_valid && within_line;
    if (rst || !in_href) within_line <= 0;
    else if (in_valid) {within_line, previous, out_code} <= {1'b1, in_code, previous};
  end
endmodule
