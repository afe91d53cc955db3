// Intel's FIFO with two clocks, as it is built for the Cyclone II, the Stratix II and later.
module bitisp_dcfifo #(
    parameter integer WIDTH = 1, WIDTH_R = 1, WIDTHU = 1, WIDTHU_R = 1,
    parameter integer RDSYNC = 0, WRSYNC = 0, DELAY_RDUSEDW = 1, DELAY_WRUSEDW = 1,
    parameter SHOWAHEAD = "OFF", OVERFLOW_CHECKING = "ON", UNDERFLOW_CHECKING = "ON",
    parameter SYNCHRONIZED = "FALSE", MSB_BIT = "OFF", READ_ACLR = "OFF", WRITE_ACLR = "OFF"
) (
    input wire wrclk, wrreq, rdclk, rdreq, aclr,
    input wire [WIDTH-1:0] data,
    output wire [WIDTH_R-1:0] q,
    output wire wrfull, wrempty, rdfull, rdempty,
    output wire [WIDTHU-1:0] wrusedw,
    output wire [WIDTHU_R-1:0] rdusedw
);
  localparam integer IN = `BITISP_MAX(WIDTH / WIDTH_R, 1), OUT = `BITISP_MAX(WIDTH_R / WIDTH, 1);
  localparam integer DEPTH = 1 << WIDTHU - `BITISP_IS(MSB_BIT, "ON");

  function automatic integer stages(input integer pipe);
    stages = pipe == 0 && `BITISP_IS(SYNCHRONIZED, "FALSE") ? 2 : `BITISP_MAX(pipe - 2, 1);
  endfunction

  wire [31:0] written, taken, sent, seen_written, seen_taken;
  bitisp_delay #(32, 1, 1) send (wrclk, aclr, 1'b1, written, sent);
  bitisp_delay #(32, stages(RDSYNC), 1) to_read (rdclk, aclr, 1'b1, sent, seen_written);
  bitisp_delay #(32, stages(WRSYNC), 1) to_write (wrclk, aclr, 1'b1, taken, seen_taken);
  wire [31:0] write_level = written - seen_taken, read_level = seen_written - taken;

  wire can_write, can_read;
  bitisp_delay #(1, 2 * `BITISP_IS(WRITE_ACLR, "ON"), 1) wake_write (
      wrclk, aclr, 1'b1, 1'b1, can_write);
  bitisp_delay #(1, 2 * `BITISP_IS(READ_ACLR, "ON"), 1) wake_read (
      rdclk, aclr, 1'b1, 1'b1, can_read);
  wire full = write_level > (DEPTH - 1) * IN, empty = read_level < OUT;
  wire write = wrreq && can_write && !full, read = rdreq && can_read && !empty;

  wire [WIDTH_R-1:0] head, last;
  bitisp_fifo #(WIDTH, WIDTH_R, DEPTH) fifo (
      aclr, wrclk, 1'b0, write, data, rdclk, 1'b0, read, head, written, taken);
  bitisp_delay #(WIDTH_R, 1, 1) out (rdclk, aclr, read, head, last);

  wire [WIDTHU-1:0] write_used;
  wire [WIDTHU_R-1:0] read_used;
  bitisp_delay #(WIDTHU, DELAY_WRUSEDW, 1) count_write (
      wrclk, aclr, 1'b1, WIDTHU'((write_level + IN - 1) / IN), write_used);
  bitisp_delay #(WIDTHU_R, DELAY_RDUSEDW, 1) count_read (
      rdclk, aclr, 1'b1, WIDTHU_R'(read_level / OUT), read_used);

  // With its check off, one access too many leaves every output undefined until aclr.
  wire overflowed, underflowed;
  bitisp_delay #(.ASYNC(1)) overflow (
      wrclk, aclr, `BITISP_IS(OVERFLOW_CHECKING, "OFF") && wrreq && full, 1'b1, overflowed);
  bitisp_delay #(.ASYNC(1)) underflow (
      rdclk, aclr, `BITISP_IS(UNDERFLOW_CHECKING, "OFF") && rdreq && empty, 1'b1, underflowed);

  wire [WIDTH_R-1:0] shown = `BITISP_IS(SHOWAHEAD, "OFF") ? last : empty ? 'x : head;
  wire broken = overflowed || underflowed;
  assign {q, wrusedw, rdusedw, wrfull, wrempty, rdfull, rdempty} = broken ? 'x : {
    shown, write_used, read_used,
    full || !can_write, write_level < OUT, read_level >= DEPTH * IN, empty || !can_read
  };
endmodule
