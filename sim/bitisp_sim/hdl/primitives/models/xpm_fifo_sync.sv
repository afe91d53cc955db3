// AMD's FIFO with one clock.
module xpm_fifo_sync #(
    parameter integer FIFO_WRITE_DEPTH = 2048, FIFO_READ_LATENCY = 1, FULL_RESET_VALUE = 0,
    parameter integer WRITE_DATA_WIDTH = 32, WR_DATA_COUNT_WIDTH = 1, PROG_FULL_THRESH = 10,
    parameter integer READ_DATA_WIDTH = WRITE_DATA_WIDTH, RD_DATA_COUNT_WIDTH = 1,
    parameter integer PROG_EMPTY_THRESH = 10,
    parameter READ_MODE = "std", USE_ADV_FEATURES = "0707", DOUT_RESET_VALUE = "0",
    parameter FIFO_MEMORY_TYPE = "auto", ECC_MODE = "no_ecc", EN_SIM_ASSERT_ERR = "warning",
    parameter integer WAKEUP_TIME = 0, CASCADE_HEIGHT = 0, SIM_ASSERT_CHK = 0
) (
    input wire sleep, rst, wr_clk, wr_en, rd_en, injectsbiterr, injectdbiterr,
    input wire [WRITE_DATA_WIDTH-1:0] din,
    output wire [READ_DATA_WIDTH-1:0] dout,
    output wire full, almost_full, prog_full, overflow, wr_ack, wr_rst_busy,
    output wire empty, almost_empty, prog_empty, underflow, data_valid, rd_rst_busy,
    output wire [WR_DATA_COUNT_WIDTH-1:0] wr_data_count,
    output wire [RD_DATA_COUNT_WIDTH-1:0] rd_data_count,
    output wire sbiterr, dbiterr
);
  bitisp_xpm_fifo #(
      .DEPTH(FIFO_WRITE_DEPTH), .WRITE_WIDTH(WRITE_DATA_WIDTH), .READ_WIDTH(READ_DATA_WIDTH),
      .FWFT(`BITISP_IS(READ_MODE, "fwft")), .LATENCY(FIFO_READ_LATENCY), .SYNC(0),
      .WR_COUNT_WIDTH(WR_DATA_COUNT_WIDTH), .FULL_THRESH(PROG_FULL_THRESH),
      .RD_COUNT_WIDTH(RD_DATA_COUNT_WIDTH), .EMPTY_THRESH(PROG_EMPTY_THRESH),
      .FULL_RESET(FULL_RESET_VALUE != 0), .FEATURES(USE_ADV_FEATURES), .VALUE(DOUT_RESET_VALUE)
  ) fifo (.rd_clk(wr_clk), .*);
  assign {sbiterr, dbiterr} = 0;
endmodule
