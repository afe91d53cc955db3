// AMD's FIFO for AXI4-Stream.
module xpm_fifo_axis #(
    parameter integer FIFO_DEPTH = 2048, CDC_SYNC_STAGES = 2, RELATED_CLOCKS = 0,
    parameter integer TDATA_WIDTH = 32, TID_WIDTH = 1, TDEST_WIDTH = 1, TUSER_WIDTH = 1,
    parameter integer WR_DATA_COUNT_WIDTH = 1, PROG_FULL_THRESH = 10,
    parameter integer RD_DATA_COUNT_WIDTH = 1, PROG_EMPTY_THRESH = 10,
    parameter CLOCKING_MODE = "common_clock", PACKET_FIFO = "false", USE_ADV_FEATURES = "1000",
    parameter FIFO_MEMORY_TYPE = "auto", ECC_MODE = "no_ecc", EN_SIM_ASSERT_ERR = "warning",
    parameter integer CASCADE_HEIGHT = 0, SIM_ASSERT_CHK = 0
) (
    input wire s_aresetn, s_aclk, m_aclk, injectsbiterr_axis, injectdbiterr_axis,
    input wire s_axis_tvalid, s_axis_tlast, m_axis_tready,
    input wire [TDATA_WIDTH-1:0] s_axis_tdata,
    input wire [TDATA_WIDTH/8-1:0] s_axis_tstrb, s_axis_tkeep,
    input wire [TID_WIDTH-1:0] s_axis_tid,
    input wire [TDEST_WIDTH-1:0] s_axis_tdest,
    input wire [TUSER_WIDTH-1:0] s_axis_tuser,
    output wire m_axis_tvalid, m_axis_tlast, s_axis_tready,
    output wire [TDATA_WIDTH-1:0] m_axis_tdata,
    output wire [TDATA_WIDTH/8-1:0] m_axis_tstrb, m_axis_tkeep,
    output wire [TID_WIDTH-1:0] m_axis_tid,
    output wire [TDEST_WIDTH-1:0] m_axis_tdest,
    output wire [TUSER_WIDTH-1:0] m_axis_tuser,
    output wire prog_full_axis, almost_full_axis, prog_empty_axis, almost_empty_axis,
    output wire [WR_DATA_COUNT_WIDTH-1:0] wr_data_count_axis,
    output wire [RD_DATA_COUNT_WIDTH-1:0] rd_data_count_axis,
    output wire sbiterr_axis, dbiterr_axis
);
  localparam COMMON = `BITISP_IS(CLOCKING_MODE, "common_clock");
  localparam integer WIDTH =
      TDATA_WIDTH + TDATA_WIDTH / 8 * 2 + TID_WIDTH + TDEST_WIDTH + TUSER_WIDTH + 1;

  wire rst, full, empty;
  bitisp_delay #(1, COMMON ? 4 : CDC_SYNC_STAGES) reset (s_aclk, 1'b0, 1'b1, !s_aresetn, rst);
  bitisp_xpm_fifo #(
      .DEPTH(FIFO_DEPTH), .WRITE_WIDTH(WIDTH), .READ_WIDTH(WIDTH), .FWFT(1), .FULL_RESET(1),
      .SYNC(COMMON ? 0 : CDC_SYNC_STAGES), .FEATURES(USE_ADV_FEATURES),
      .WR_COUNT_WIDTH(WR_DATA_COUNT_WIDTH), .FULL_THRESH(PROG_FULL_THRESH),
      .RD_COUNT_WIDTH(RD_DATA_COUNT_WIDTH), .EMPTY_THRESH(PROG_EMPTY_THRESH)
  ) fifo (
      .rst, .wr_clk(s_aclk), .wr_en(s_axis_tvalid), .full,
      .din({s_axis_tlast, s_axis_tuser, s_axis_tdest, s_axis_tid, s_axis_tkeep, s_axis_tstrb,
            s_axis_tdata}),
      .rd_clk(COMMON ? s_aclk : m_aclk), .rd_en(m_axis_tready), .empty,
      .dout({m_axis_tlast, m_axis_tuser, m_axis_tdest, m_axis_tid, m_axis_tkeep, m_axis_tstrb,
             m_axis_tdata}),
      .almost_full(almost_full_axis), .prog_full(prog_full_axis),
      .almost_empty(almost_empty_axis), .prog_empty(prog_empty_axis),
      .wr_data_count(wr_data_count_axis), .rd_data_count(rd_data_count_axis),
      .overflow(), .wr_ack(), .wr_rst_busy(), .underflow(), .data_valid(), .rd_rst_busy()
  );
  assign {s_axis_tready, m_axis_tvalid, sbiterr_axis, dbiterr_axis} = {!full, !empty, 2'b0};
endmodule
