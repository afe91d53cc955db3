// Gowin's block RAM with two full ports, in bytes of 8 bits.
module DPB #(
    parameter integer BIT_WIDTH_0 = 16, READ_MODE0 = 0, WRITE_MODE0 = 0, BLK_SEL_0 = 0,
    parameter integer BIT_WIDTH_1 = 16, READ_MODE1 = 0, WRITE_MODE1 = 0, BLK_SEL_1 = 0,
    parameter RESET_MODE = "SYNC",
    parameter [255:0] `BITISP_ZEROS64(INIT_RAM_)
) (
    output wire [15:0] DOA, DOB,
    input wire [15:0] DIA, DIB,
    input wire [2:0] BLKSELA, BLKSELB,
    input wire [13:0] ADA, ADB,
    input wire WREA, WREB, CLKA, CLKB, CEA, CEB, OCEA, OCEB, RESETA, RESETB
);
  bitisp_block_ram #(
      .BYTE(8), .ASYNC(`BITISP_IS(RESET_MODE, "ASYNC")), .INIT({`BITISP_ROWS64(256', INIT_RAM_)}),
      .WIDTH_A(BIT_WIDTH_0), .MODE_A(WRITE_MODE0), .REGISTER_A(READ_MODE0 != 0),
      .WIDTH_B(BIT_WIDTH_1), .MODE_B(WRITE_MODE1), .REGISTER_B(READ_MODE1 != 0), .PINS(16)
  ) ram (
      .clock_a(CLKA), .enable_a(CEA && BLKSELA == BLK_SEL_0), .write_a(WREA), .advance_a(OCEA),
      .reset_a(RESETA), .address_a(ADA), .data_a(DIA), .q_a(DOA),
      .clock_b(CLKB), .enable_b(CEB && BLKSELB == BLK_SEL_1), .write_b(WREB), .advance_b(OCEB),
      .reset_b(RESETB), .address_b(ADB), .data_b(DIB), .q_b(DOB)
  );
endmodule
