// Intel's FIFO with two clocks.
module dcfifo #(
    parameter integer lpm_width = 1, lpm_widthu = 1, lpm_numwords = 2,
    parameter integer rdsync_delaypipe = 0, wrsync_delaypipe = 0,
    parameter integer delay_rdusedw = 1, delay_wrusedw = 1, maximum_depth = 0,
    parameter lpm_showahead = "OFF", add_ram_output_register = "OFF", use_eab = "ON",
    parameter overflow_checking = "ON", underflow_checking = "ON", add_usedw_msb_bit = "OFF",
    parameter clocks_are_synchronized = "FALSE", read_aclr_synch = "OFF", write_aclr_synch = "OFF",
    parameter enable_ecc = "FALSE", ram_block_type = "AUTO",
    parameter intended_device_family = "", lpm_hint = "UNUSED", lpm_type = "dcfifo"
) (
    input wire [lpm_width-1:0] data,
    input wire rdclk, wrclk,
    input wire aclr `BITISP_OPEN('0),
    input wire rdreq, wrreq,
    output wire [1:0] eccstatus,
    output wire rdfull, wrfull, rdempty, wrempty,
    output wire [lpm_widthu-1:0] rdusedw,
    output wire [lpm_widthu-1:0] wrusedw,
    output wire [lpm_width-1:0] q
);
  `BITISP_LOW(aclr_i, aclr)

  bitisp_dcfifo #(
      .WIDTH(lpm_width), .WIDTHU(lpm_widthu), .WIDTH_R(lpm_width), .WIDTHU_R(lpm_widthu),
      .RDSYNC(rdsync_delaypipe), .DELAY_RDUSEDW(delay_rdusedw), .READ_ACLR(read_aclr_synch),
      .WRSYNC(wrsync_delaypipe), .DELAY_WRUSEDW(delay_wrusedw), .WRITE_ACLR(write_aclr_synch),
      .OVERFLOW_CHECKING(overflow_checking), .UNDERFLOW_CHECKING(underflow_checking),
      .SHOWAHEAD(lpm_showahead), .SYNCHRONIZED(clocks_are_synchronized), .MSB_BIT(add_usedw_msb_bit)
  ) fifo (.aclr(aclr_i), .*);
  assign eccstatus = 0;
endmodule
