// The block RAM of Lattice's ECP5, with one port that writes 36 bits and one that reads.
module PDPW16KD #(
    parameter integer DATA_WIDTH_W = 36, DATA_WIDTH_R = 18,
    parameter REGMODE = "NOREG", CSDECODE_W = "0b000", CSDECODE_R = "0b000",
    parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "ENABLED",
    parameter INIT_DATA = "STATIC", CLKWMUX = "CLKW", CLKRMUX = "CLKR",
    parameter [655:0] `BITISP_ZEROS64(INITVAL_)
) (
    input wire CEW `BITISP_OPEN('1), CSW2 `BITISP_OPEN('0),
    input wire CSW1 `BITISP_OPEN('0), CSW0 `BITISP_OPEN('0),
    input wire CLKW, `BITISP_PINS9(ADW), `BITISP_PINS4(BE), `BITISP_PINS36(DI),
    input wire CER `BITISP_OPEN('1), OCER `BITISP_OPEN('1), RST `BITISP_OPEN('0),
    input wire CSR2 `BITISP_OPEN('0), CSR1 `BITISP_OPEN('0), CSR0 `BITISP_OPEN('0),
    input wire CLKR, `BITISP_PINS14(ADR),
    output wire `BITISP_PINS36(DO)
);
  `BITISP_HIGH(cew_i, CEW) `BITISP_LOW(csw2_i, CSW2) `BITISP_LOW(csw1_i, CSW1)
  `BITISP_LOW(csw0_i, CSW0) `BITISP_HIGH(cer_i, CER) `BITISP_HIGH(ocer_i, OCER)
  `BITISP_LOW(rst_i, RST) `BITISP_LOW(csr2_i, CSR2) `BITISP_LOW(csr1_i, CSR1)
  `BITISP_LOW(csr0_i, CSR0)

  `BITISP_ECP5
  wire [35:0] q;
  wire enable_a = enabled(CSDECODE_W, {csw2_i, csw1_i, csw0_i}, cew_i, rst_i);
  wire enable_b = enabled(CSDECODE_R, {csr2_i, csr1_i, csr0_i}, cer_i, rst_i);
  bitisp_block_ram #(
      .LATTICE(1), .ASYNC(ASYNC), .LATE_RELEASE(LATE_RELEASE),
      .INIT({`BITISP_ROWS64(row, INITVAL_)}),
      .WIDTH_A(36), .WIDTH_B(DATA_WIDTH_R), .REGISTER_B(`BITISP_IS(REGMODE, "OUTREG"))
  ) ram (
      .clock_a(CLKW), .enable_a, .write_a(1'b1), .advance_a(1'b0), .reset_a(rst_i), .q_a(),
      .address_a({`BITISP_PINS9(ADW), 1'b0, `BITISP_PINS4(BE)}), .data_a({`BITISP_PINS36(DI)}),
      .clock_b(CLKR), .enable_b, .write_b(1'b0), .advance_b(ocer_i), .reset_b(rst_i), .q_b(q),
      .address_b({`BITISP_PINS14(ADR)}), .data_b('0)
  );
  // A word of 36 bits comes out with its halves exchanged.
  assign {`BITISP_PINS36(DO)} = DATA_WIDTH_R == 36 ? {q[17:0], q[35:18]} : q;
endmodule
