// The block RAM of Lattice's ECP5 and of Gowin: 2048 bytes of 8 or 9 bits. A port takes its
// address from the top of 14 bits, and a port of several bytes its byte enables from the bottom.
module bitisp_block_ram #(
    parameter integer BYTE = 9,
    parameter integer PINS = 4 * BYTE,
    parameter integer WIDTH_A = BYTE, WIDTH_B = BYTE,
    // While it writes, a port holds its output (0), or shows the new word (1) or the old one (2).
    parameter integer MODE_A = 0, MODE_B = 0,
    parameter [0:0] REGISTER_A = 0, REGISTER_B = 0, ASYNC = 0,
    // Whether the output registers leave an asynchronous reset only at the next clock.
    parameter [0:0] LATE_RELEASE = 0,
    // Lattice's leaves undefined the pins above the width, and the bytes that a write passes over.
    // Its output registers take a synchronous reset only while they are enabled.
    parameter [0:0] LATTICE = 0,
    parameter [2048*BYTE-1:0] INIT = 0
) (
    input wire clock_a, enable_a, write_a, advance_a, reset_a,
    input wire clock_b, enable_b, write_b, advance_b, reset_b,
    input wire [13:0] address_a, address_b,
    input wire [PINS-1:0] data_a, data_b,
    output wire [PINS-1:0] q_a, q_b
);
  localparam integer BYTES_A = (WIDTH_A + BYTE - 1) / BYTE, BYTES_B = (WIDTH_B + BYTE - 1) / BYTE;
  localparam NEW = LATTICE ? "WRITTEN" : "NEW";
  localparam [PINS-1:0] UNUSED = {PINS{LATTICE ? 1'bx : 1'b0}};
  wire [BYTES_A-1:0] bytes_a = BYTES_A > 1 ? address_a[BYTES_A-1:0] : 1;
  wire [BYTES_B-1:0] bytes_b = BYTES_B > 1 ? address_b[BYTES_B-1:0] : 1;
  wire [WIDTH_A-1:0] latch_a;
  wire [WIDTH_B-1:0] latch_b;

  bitisp_ram #(
      .WIDTH_A(WIDTH_A), .BYTES_A(BYTES_A), .READS_A(MODE_A == 1 ? NEW : "OLD"), .ASYNC_A(ASYNC),
      .WIDTH_B(WIDTH_B), .BYTES_B(BYTES_B), .READS_B(MODE_B == 1 ? NEW : "OLD"), .ASYNC_B(ASYNC),
      .WORD(4 * BYTE), .BITS(2048 * BYTE), .PARITY(BYTE == 9), .INIT(INIT)
  ) ram (
      .clock_a, .clear_a(reset_a), .read_a(enable_a && (!write_a || MODE_A != 0)),
      .write_a(enable_a && write_a), .bytes_a, .data_a(data_a[WIDTH_A-1:0]),
      .address_a(32'(address_a) >> $clog2(WIDTH_A - WIDTH_A / 9)), .q_a(latch_a), .unclocked_a(),
      .clock_b, .clear_b(reset_b), .read_b(enable_b && (!write_b || MODE_B != 0)),
      .write_b(enable_b && write_b), .bytes_b, .data_b(data_b[WIDTH_B-1:0]),
      .address_b(32'(address_b) >> $clog2(WIDTH_B - WIDTH_B / 9)), .q_b(latch_b), .unclocked_b()
  );

  wire free_a, free_b;
  wire [WIDTH_A-1:0] word_a;
  wire [WIDTH_B-1:0] word_b;
  bitisp_delay #(1, ASYNC && LATE_RELEASE, 1) release_a (clock_a, reset_a, 1'b1, 1'b1, free_a);
  bitisp_delay #(1, ASYNC && LATE_RELEASE, 1) release_b (clock_b, reset_b, 1'b1, 1'b1, free_b);
  bitisp_delay #(WIDTH_A, REGISTER_A, ASYNC) out_a (
      clock_a, reset_a && (ASYNC || !LATTICE || advance_a), advance_a && free_a, latch_a, word_a);
  bitisp_delay #(WIDTH_B, REGISTER_B, ASYNC) out_b (
      clock_b, reset_b && (ASYNC || !LATTICE || advance_b), advance_b && free_b, latch_b, word_b);
  assign q_a = PINS'({UNUSED, word_a});
  assign q_b = PINS'({UNUSED, word_b});
endmodule
