// Gowin's block ROM, in bytes of 9 bits.
module pROMX9 #(
    parameter integer BIT_WIDTH = 36, READ_MODE = 0,
    parameter RESET_MODE = "SYNC",
    parameter [287:0] `BITISP_ZEROS64(INIT_RAM_)
) (
    output wire [35:0] DO,
    input wire [13:0] AD,
    input wire CLK, CE, OCE, RESET
);
  bitisp_block_ram #(
      .BYTE(9), .ASYNC(`BITISP_IS(RESET_MODE, "ASYNC")), .INIT({`BITISP_ROWS64(288', INIT_RAM_)}),
      .WIDTH_A(BIT_WIDTH), .REGISTER_A(READ_MODE != 0)
  ) ram (
      .clock_a(CLK), .enable_a(CE), .write_a(1'b0), .advance_a(OCE), .reset_a(RESET),
      .address_a(AD), .data_a('0), .q_a(DO),
      .clock_b(1'b0), .enable_b(1'b0), .write_b(1'b0), .advance_b(1'b0), .reset_b(1'b0),
      .address_b('0), .data_b('0), .q_b()
  );
endmodule
