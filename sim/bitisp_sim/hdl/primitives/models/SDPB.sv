// Gowin's block RAM with one port that writes and one that reads, in bytes of 8 bits.
module SDPB #(
    parameter integer BIT_WIDTH_0 = 32, BLK_SEL_0 = 0,
    parameter integer BIT_WIDTH_1 = 32, BLK_SEL_1 = 0, READ_MODE = 0,
    parameter RESET_MODE = "SYNC",
    parameter [255:0] `BITISP_ZEROS64(INIT_RAM_)
) (
    output wire [31:0] DO,
    input wire [31:0] DI,
    input wire [2:0] BLKSELA, BLKSELB,
    input wire [13:0] ADA, ADB,
    input wire CLKA, CLKB, CEA, CEB, OCE, RESETA, RESETB
);
  bitisp_block_ram #(
      .BYTE(8), .ASYNC(`BITISP_IS(RESET_MODE, "ASYNC")), .INIT({`BITISP_ROWS64(256', INIT_RAM_)}),
      .WIDTH_A(BIT_WIDTH_0), .WIDTH_B(BIT_WIDTH_1), .REGISTER_B(READ_MODE != 0)
  ) ram (
      .clock_a(CLKA), .enable_a(CEA && BLKSELA == BLK_SEL_0), .write_a(1'b1), .advance_a(1'b0),
      .reset_a(1'b0), .address_a(ADA), .data_a(DI), .q_a(),
      .clock_b(CLKB), .enable_b(CEB && BLKSELB == BLK_SEL_1), .write_b(1'b0), .advance_b(OCE),
      .reset_b(RESETB), .address_b(ADB), .data_b('0), .q_b(DO)
  );
endmodule
