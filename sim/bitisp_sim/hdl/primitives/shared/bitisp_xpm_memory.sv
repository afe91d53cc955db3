// All of AMD's XPM memories are this one, with some of its ports left out.
module bitisp_xpm_memory #(
    parameter integer SIZE = 2048,
    parameter CLOCKING = "common_clock", FILE = "none", WORDS = "",
    parameter integer WIDTH_A = 32, BYTE_A = WIDTH_A, LATENCY_A = 1,
    parameter MODE_A = "read_first", RST_MODE_A = "SYNC", VALUE_A = "0",
    parameter integer WIDTH_B = WIDTH_A, BYTE_B = WIDTH_B, LATENCY_B = 1,
    parameter MODE_B = "read_first", RST_MODE_B = "SYNC", VALUE_B = "0"
) (
    input wire clka, rsta, ena, regcea, clkb, rstb, enb, regceb,
    input wire [WIDTH_A/BYTE_A-1:0] wea,
    input wire [WIDTH_B/BYTE_B-1:0] web,
    input wire [31:0] addra, addrb,
    input wire [WIDTH_A-1:0] dina,
    input wire [WIDTH_B-1:0] dinb,
    output wire [WIDTH_A-1:0] douta,
    output wire [WIDTH_B-1:0] doutb
);
  localparam integer WORD = `BITISP_MAX(WIDTH_A, WIDTH_B);
  `BITISP_FROM_HEX(WORD)
  localparam COMMON = `BITISP_IS(CLOCKING, "common_clock");
  localparam ASYNC_A = `BITISP_IS(RST_MODE_A, "ASYNC"), ASYNC_B = `BITISP_IS(RST_MODE_B, "ASYNC");
  localparam [WORD-1:0] RESET_A = from_hex(VALUE_A), RESET_B = from_hex(VALUE_B);
  localparam CONTENTS = !`BITISP_IS(FILE, "none") ? FILE : WORDS == "0" ? "" : WORDS;

  wire clock_b = COMMON ? clka : clkb;
  wire [WIDTH_A-1:0] latch_a, unclocked_a;
  wire [WIDTH_B-1:0] latch_b, unclocked_b;
  bitisp_ram #(
      .BITS(SIZE), .FILE(CONTENTS), .FILE_WIDTH(WIDTH_A < WIDTH_B ? WIDTH_A : WIDTH_B),
      .WIDTH_A(WIDTH_A), .BYTES_A(WIDTH_A / BYTE_A), .ASYNC_A(ASYNC_A),
      .READS_A(`BITISP_IS(MODE_A, "write_first") ? "NEW" : "OLD"),
      .SAFE_A(COMMON && `BITISP_IS(MODE_A, "read_first")), .CLEARED_A(RESET_A[WIDTH_A-1:0]),
      .WIDTH_B(WIDTH_B), .BYTES_B(WIDTH_B / BYTE_B), .ASYNC_B(ASYNC_B),
      .READS_B(`BITISP_IS(MODE_B, "write_first") ? "NEW" : "OLD"),
      .SAFE_B(COMMON && `BITISP_IS(MODE_B, "read_first")), .CLEARED_B(RESET_B[WIDTH_B-1:0])
  ) ram (
      .clock_a(clka), .read_a(ena && !(`BITISP_IS(MODE_A, "no_change") && wea != 0)),
      .clear_a(rsta && LATENCY_A == 1), .write_a(ena && wea != 0), .bytes_a(wea),
      .address_a(addra), .data_a(dina), .q_a(latch_a), .unclocked_a,
      .clock_b, .read_b(enb && !(`BITISP_IS(MODE_B, "no_change") && web != 0)),
      .clear_b(rstb && LATENCY_B == 1), .write_b(enb && web != 0), .bytes_b(web),
      .address_b(addrb), .data_b(dinb), .q_b(latch_b), .unclocked_b
  );
  bitisp_xpm_output #(WIDTH_A, LATENCY_A, ASYNC_A, RESET_A[WIDTH_A-1:0]) out_a (
      clka, rsta, regcea, unclocked_a, latch_a, douta);
  bitisp_xpm_output #(WIDTH_B, LATENCY_B, ASYNC_B, RESET_B[WIDTH_B-1:0]) out_b (
      clock_b, rstb, regceb, unclocked_b, latch_b, doutb);
endmodule
