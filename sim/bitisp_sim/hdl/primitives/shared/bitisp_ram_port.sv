// Where one port of bitisp_ram stands in a word, and what it would write and read there.
module bitisp_ram_port #(
    parameter integer WORD = 8,
    parameter integer WIDTH = 8,
    parameter integer BYTES = 1,
    parameter [0:0] PARITY = 0,
    parameter READS = "OLD"
) (
    input wire [31:0] address,
    input wire write,
    input wire [BYTES-1:0] bytes,
    input wire [WIDTH-1:0] data,
    input wire [WORD-1:0] stored,
    output wire [31:0] index, shift,
    output wire [WORD-1:0] mask, placed, result
);
  localparam SKIPS = PARITY && WIDTH < 9;
  localparam integer SLOTS = (SKIPS ? WORD / 9 * 8 : WORD) / WIDTH;
  localparam integer BYTE = (WIDTH + BYTES - 1) / BYTES;
  localparam [WORD-1:0] UNKNOWN = {WORD{1'bx}};

  wire [31:0] offset = address % SLOTS * WIDTH;
  wire [BYTES*BYTE-1:0] enabled;
  for (genvar i = 0; i < BYTES; i = i + 1) begin : each
    assign enabled[i*BYTE+:BYTE] = {BYTE{write && bytes[i]}};
  end

  assign index = address / SLOTS;
  assign shift = offset + (SKIPS ? offset / 8 : 0);
  assign mask = WORD'(enabled[WIDTH-1:0]) << shift;
  assign placed = WORD'(data) << shift & mask;
  assign result = READS == "OLD" || !write ? stored
                : READS == "NEW" ? placed | stored & ~mask
                : READS == "WRITTEN" ? placed | UNKNOWN & ~mask : UNKNOWN;
endmodule
