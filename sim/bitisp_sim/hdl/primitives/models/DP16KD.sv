// The block RAM of Lattice's ECP5, with two full ports.
module DP16KD #(
    parameter integer DATA_WIDTH_A = 18, DATA_WIDTH_B = 18,
    parameter REGMODE_A = "NOREG", WRITEMODE_A = "NORMAL", CSDECODE_A = "0b000",
    parameter REGMODE_B = "NOREG", WRITEMODE_B = "NORMAL", CSDECODE_B = "0b000",
    parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "ENABLED",
    parameter INIT_DATA = "STATIC", CLKAMUX = "CLKA", CLKBMUX = "CLKB",
    parameter [655:0] `BITISP_ZEROS64(INITVAL_)
) (
    input wire CEA `BITISP_OPEN('1), OCEA `BITISP_OPEN('1),
    input wire WEA `BITISP_OPEN('0), RSTA `BITISP_OPEN('0),
    input wire CSA2 `BITISP_OPEN('0), CSA1 `BITISP_OPEN('0), CSA0 `BITISP_OPEN('0),
    input wire CLKA, `BITISP_PINS14(ADA), `BITISP_PINS18(DIA),
    input wire CEB `BITISP_OPEN('1), OCEB `BITISP_OPEN('1),
    input wire WEB `BITISP_OPEN('0), RSTB `BITISP_OPEN('0),
    input wire CSB2 `BITISP_OPEN('0), CSB1 `BITISP_OPEN('0), CSB0 `BITISP_OPEN('0),
    input wire CLKB, `BITISP_PINS14(ADB), `BITISP_PINS18(DIB),
    output wire `BITISP_PINS18(DOA), `BITISP_PINS18(DOB)
);
  `BITISP_HIGH(cea_i, CEA) `BITISP_HIGH(ocea_i, OCEA) `BITISP_LOW(wea_i, WEA)
  `BITISP_LOW(rsta_i, RSTA) `BITISP_LOW(csa2_i, CSA2) `BITISP_LOW(csa1_i, CSA1)
  `BITISP_LOW(csa0_i, CSA0) `BITISP_HIGH(ceb_i, CEB) `BITISP_HIGH(oceb_i, OCEB)
  `BITISP_LOW(web_i, WEB) `BITISP_LOW(rstb_i, RSTB) `BITISP_LOW(csb2_i, CSB2)
  `BITISP_LOW(csb1_i, CSB1) `BITISP_LOW(csb0_i, CSB0)

  `BITISP_ECP5
  function automatic integer mode(input [255:0] name);
    mode = `BITISP_IS(name, "WRITETHROUGH") ? 1 : `BITISP_IS(name, "READBEFOREWRITE") ? 2 : 0;
  endfunction

  wire enable_a = enabled(CSDECODE_A, {csa2_i, csa1_i, csa0_i}, cea_i, rsta_i);
  wire enable_b = enabled(CSDECODE_B, {csb2_i, csb1_i, csb0_i}, ceb_i, rstb_i);
  bitisp_block_ram #(
      .PINS(18), .LATTICE(1), .ASYNC(ASYNC), .LATE_RELEASE(LATE_RELEASE),
      .INIT({`BITISP_ROWS64(row, INITVAL_)}),
      .WIDTH_A(DATA_WIDTH_A), .MODE_A(mode(WRITEMODE_A)),
      .REGISTER_A(`BITISP_IS(REGMODE_A, "OUTREG")),
      .WIDTH_B(DATA_WIDTH_B), .MODE_B(mode(WRITEMODE_B)),
      .REGISTER_B(`BITISP_IS(REGMODE_B, "OUTREG"))
  ) ram (
      .clock_a(CLKA), .enable_a, .write_a(wea_i), .advance_a(ocea_i), .reset_a(rsta_i),
      .address_a({`BITISP_PINS14(ADA)}), .data_a({`BITISP_PINS18(DIA)}),
      .q_a({`BITISP_PINS18(DOA)}),
      .clock_b(CLKB), .enable_b, .write_b(web_i), .advance_b(oceb_i), .reset_b(rstb_i),
      .address_b({`BITISP_PINS14(ADB)}), .data_b({`BITISP_PINS18(DIB)}),
      .q_b({`BITISP_PINS18(DOB)})
  );
endmodule
