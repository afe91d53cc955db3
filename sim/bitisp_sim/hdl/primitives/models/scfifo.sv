// Intel's FIFO with one clock.
module scfifo #(
    parameter integer lpm_width = 1, lpm_widthu = 1, lpm_numwords = 2,
    parameter integer almost_full_value = 0, almost_empty_value = 0, maximum_depth = 0,
    parameter lpm_showahead = "OFF", add_ram_output_register = "OFF", use_eab = "ON",
    parameter overflow_checking = "ON", underflow_checking = "ON", allow_rwcycle_when_full = "OFF",
    parameter enable_ecc = "FALSE", ram_block_type = "AUTO",
    parameter intended_device_family = "", lpm_hint = "UNUSED", lpm_type = "scfifo"
) (
    input wire [lpm_width-1:0] data,
    input wire clock, wrreq, rdreq,
    input wire aclr `BITISP_OPEN('0), sclr `BITISP_OPEN('0),
    output wire [lpm_width-1:0] q,
    output wire [1:0] eccstatus,
    output wire [lpm_widthu-1:0] usedw,
    output wire full, empty, almost_full, almost_empty
);
  `BITISP_LOW(aclr_i, aclr) `BITISP_LOW(sclr_i, sclr)

  localparam SHOWAHEAD = `BITISP_IS(lpm_showahead, "ON");
  localparam REGISTERED = `BITISP_IS(add_ram_output_register, "ON");
  // Clocks from a write until `empty` falls, after the first.
  localparam integer LATE = `BITISP_IS(use_eab, "ON") ? 32'(SHOWAHEAD) + 32'(REGISTERED) : 0;

  reg [31:0] written_1 = 0, written_2 = 0;
  wire [31:0] written, taken;
  wire [31:0] readable = LATE == 2 ? written_2 : LATE == 1 ? written_1 : written;
  wire [31:0] used = written - taken;
  wire is_full = used == lpm_numwords, is_empty = readable == taken;
  wire has_room = !is_full || `BITISP_IS(allow_rwcycle_when_full, "ON") && rdreq;
  wire read = rdreq && !is_empty;

  wire [lpm_width-1:0] head;
  bitisp_fifo #(.WRITE_WIDTH(lpm_width), .DEPTH(lpm_numwords)) fifo (
      aclr_i, clock, sclr_i, wrreq && has_room, data, clock, sclr_i, read, head, written, taken);

  localparam [lpm_width-1:0] CLEARED = REGISTERED ? '0 : 'x;
  reg [lpm_width-1:0] last = 0;
  reg broken = 0;
  always @(posedge clock or posedge aclr_i)
    if (aclr_i) {last, broken, written_1, written_2} <= {CLEARED, 65'b0};
    else if (sclr_i) {last, broken, written_1, written_2} <= {CLEARED, 65'b0};
    else begin
      {written_1, written_2} <= {written, written_1};
      if (read) last <= head;
      if (`BITISP_IS(overflow_checking, "OFF") && wrreq && !has_room) broken <= 1;
      if (`BITISP_IS(underflow_checking, "OFF") && rdreq && is_empty) broken <= 1;
    end

  wire [lpm_width-1:0] shown = !SHOWAHEAD ? last : is_empty ? 'x : head;
  assign {q, usedw, full, empty, almost_full, almost_empty} = broken ? 'x : {
    shown, lpm_widthu'(used), is_full, is_empty,
    $signed(used) >= almost_full_value, $signed(used) < almost_empty_value
  };
  assign eccstatus = 0;
endmodule
