// The red row of a matrix, with every kind of port that port map 1 has a key for.
module stored #(parameter WEIGHT = 1) (
    input ck, clear, enable, input signed [7:0] mask, input [3*WEIGHT-1:0] row,
    input [23:0] word, input [7:0] r, g, b, input valid, first, last, line, frame_n, ready,
    output ready_out, output reg [23:0] word_out, output [7:0] r_out, g_out, b_out,
    output reg valid_out, first_out, last_out, line_out, frame_n_out
);
  wire [7:0] red = (word[23:16] | r) & mask, green = word[15:8] | g, blue = word[7:0] | b;
  wire signed [WEIGHT-1:0] kr = row[0+:WEIGHT], kg = row[WEIGHT+:WEIGHT], kb = row[2*WEIGHT+:WEIGHT];
  wire signed [31:0] sum =
      (kr * $signed({1'b0, red}) + kg * $signed({1'b0, green}) + kb * $signed({1'b0, blue})) >>> `SHIFT;
  assign ready_out = ready;
  assign {r_out, g_out, b_out} = word_out;
  always @(posedge ck)
    if (!clear) {valid_out, line_out, frame_n_out} <= 1;
    else if (ready && enable) begin
      word_out <= {sum < 0 ? 8'd0 : sum > 255 ? 8'd255 : sum[7:0], green, blue};
      {valid_out, first_out, last_out, line_out, frame_n_out} <= {valid, first, last, line, frame_n};
    end
endmodule
