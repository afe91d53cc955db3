// Gowin's block RAM with one port, in bytes of 8 bits.
module SP #(
    parameter integer BIT_WIDTH = 32, READ_MODE = 0, WRITE_MODE = 0, BLK_SEL = 0,
    parameter RESET_MODE = "SYNC",
    parameter [255:0] `BITISP_ZEROS64(INIT_RAM_)
) (
    output wire [31:0] DO,
    input wire [31:0] DI,
    input wire [2:0] BLKSEL,
    input wire [13:0] AD,
    input wire WRE, CLK, CE, OCE, RESET
);
  bitisp_block_ram #(
      .BYTE(8), .ASYNC(`BITISP_IS(RESET_MODE, "ASYNC")), .INIT({`BITISP_ROWS64(256', INIT_RAM_)}),
      .WIDTH_A(BIT_WIDTH), .MODE_A(WRITE_MODE), .REGISTER_A(READ_MODE != 0)
  ) ram (
      .clock_a(CLK), .enable_a(CE && BLKSEL == BLK_SEL), .write_a(WRE), .advance_a(OCE),
      .reset_a(RESET), .address_a(AD), .data_a(DI), .q_a(DO),
      .clock_b(1'b0), .enable_b(1'b0), .write_b(1'b0), .advance_b(1'b0), .reset_b(1'b0),
      .address_b('0), .data_b('0), .q_b()
  );
endmodule
