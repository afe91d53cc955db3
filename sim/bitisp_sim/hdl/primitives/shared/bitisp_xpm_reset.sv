// How long each side of an XPM FIFO stays in reset, after rst and after power-up.
// SYNC is the number of synchroniser stages, or 0 for one clock.
module bitisp_xpm_reset #(
    parameter integer SYNC = 0
) (
    input wire rst, wr_clk, rd_clk,
    output wire write_reset, read_reset
);
  wire awake, done;
  bitisp_delay #(.CLOCKS(2)) power_up (wr_clk, 1'b0, 1'b1, 1'b1, awake);
  wire start = rst || !awake;
  reg started = 0;
  always @(posedge wr_clk) started <= 1;
  assign write_reset = started && !done;

  if (SYNC == 0) begin : one_clock
    bitisp_delay #(.CLOCKS(3)) tail (wr_clk, start, 1'b1, 1'b1, done);
    assign read_reset = write_reset;
  end else begin : two_clocks
    reg request = 0;
    wire heard, answer, read_done;
    always @(posedge wr_clk) request <= start || request && !answer;
    bitisp_delay #(.CLOCKS(SYNC + 1)) there (rd_clk, 1'b0, 1'b1, request, heard);
    bitisp_delay #(.CLOCKS(SYNC)) back (wr_clk, 1'b0, 1'b1, heard, answer);
    bitisp_delay #(.CLOCKS(4 * SYNC + 13)) tail (
        wr_clk, start || request || answer, 1'b1, 1'b1, done);
    bitisp_delay #(.CLOCKS(4 * SYNC + 10)) read_tail (rd_clk, heard, 1'b1, 1'b1, read_done);
    assign read_reset = heard || !read_done;
  end
endmodule
