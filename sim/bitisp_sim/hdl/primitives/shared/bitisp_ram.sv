// A RAM with two ports, each with its own clock and width. The lowest address of a narrow port
// is the lowest bits of a word. An address past the end reads X.
module bitisp_ram #(
    parameter integer WIDTH_A = 8, WIDTH_B = WIDTH_A,
    parameter integer BYTES_A = 1, BYTES_B = 1,
    parameter integer WORD = `BITISP_MAX(WIDTH_A, WIDTH_B),
    parameter integer BITS = 2 * WORD,
    // Every ninth bit is out of reach of a port that is narrower than 9 bits.
    parameter [0:0] PARITY = 0,
    // What a port reads while it writes: "OLD", "NEW", "WRITTEN" (X in the other bytes) or "X".
    parameter READS_A = "OLD", READS_B = "OLD",
    // What the other port reads from the bits that this one writes: the old ones, or else X.
    parameter [0:0] SAFE_A = 0, SAFE_B = 0,
    // How `clear` acts on q, and what it leaves there until the next read.
    parameter [0:0] ASYNC_A = 0, ASYNC_B = 0,
    parameter [WIDTH_A-1:0] CLEARED_A = 0,
    parameter [WIDTH_B-1:0] CLEARED_B = 0,
    // The contents: those of FILE if there is one, else INIT if it is not 0, else FILL.
    parameter FILE = "",
    parameter integer FILE_WIDTH = WIDTH_A,
    parameter INIT = 0,
    parameter [0:0] FILL = 0
) (
    input wire clock_a, read_a, write_a, clear_a, clock_b, read_b, write_b, clear_b,
    input wire [BYTES_A-1:0] bytes_a,
    input wire [BYTES_B-1:0] bytes_b,
    input wire [31:0] address_a, address_b,
    input wire [WIDTH_A-1:0] data_a,
    input wire [WIDTH_B-1:0] data_b,
    output wire [WIDTH_A-1:0] q_a, unclocked_a,
    output wire [WIDTH_B-1:0] q_b, unclocked_b
);
  localparam integer DEPTH = (BITS + WORD - 1) / WORD;
  localparam [WORD-1:0] UNKNOWN = {WORD{1'bx}};
  reg [WORD-1:0] words[0:DEPTH-1];

  bitisp_contents #(.NAME(FILE), .WIDTH(FILE_WIDTH)) contents ();
  initial begin : load
    reg [1023:0] part;
    for (integer i = 0; i < DEPTH; i = i + 1) words[i] = {WORD{FILL}};
    if (INIT != 0) for (integer i = 0; i < DEPTH; i = i + 1) words[i] = WORD'(INIT >> i * WORD);
    if (FILE != "")
      for (integer i = 0; i < BITS; i = i + 1) begin
        if (i % 1024 == 0) part = contents.part(i / 1024);
        words[i/WORD][i%WORD] = part[i%1024];
      end
  end

  wire [31:0] index_a, index_b, shift_a, shift_b;
  wire [WORD-1:0] mask_a, mask_b, placed_a, placed_b, result_a, result_b;
  wire [WORD-1:0] stored_a = index_a < DEPTH ? words[index_a] : UNKNOWN;
  wire [WORD-1:0] stored_b = index_b < DEPTH ? words[index_b] : UNKNOWN;
  bitisp_ram_port #(WORD, WIDTH_A, BYTES_A, PARITY, READS_A) a (
      address_a, write_a, bytes_a, data_a, stored_a, index_a, shift_a, mask_a, placed_a, result_a);
  bitisp_ram_port #(WORD, WIDTH_B, BYTES_B, PARITY, READS_B) b (
      address_b, write_b, bytes_b, data_b, stored_b, index_b, shift_b, mask_b, placed_b, result_b);

  function automatic [WORD-1:0] spoiled(input [WORD-1:0] word, bits);
    spoiled = word & ~bits | UNKNOWN & bits;
  endfunction

  // One process for both clocks, so that it sees when they rise together.
  reg was_a = 0, was_b = 0;
  reg [WIDTH_A-1:0] latch_a;
  reg [WIDTH_B-1:0] latch_b;
  always @(posedge clock_a or negedge clock_a or posedge clock_b or negedge clock_b) begin : step
    reg rises_a, rises_b, meet;
    reg [WORD-1:0] from_a, from_b;
    rises_a = clock_a === 1'b1 && !was_a;
    rises_b = clock_b === 1'b1 && !was_b;
    was_a <= clock_a === 1'b1;
    was_b <= clock_b === 1'b1;
    meet = rises_a && rises_b && index_a === index_b;
    from_a = meet ? mask_a : 0;
    from_b = meet ? mask_b : 0;
    if (rises_a && write_a && index_a < DEPTH) words[index_a] <= stored_a & ~mask_a | placed_a;
    if (rises_b && write_b && index_b < DEPTH)
      words[index_b] <= spoiled(stored_b & ~mask_b & ~from_a | placed_b | placed_a & from_a,
                                from_a & from_b);
    if (rises_a && read_a) latch_a <= WIDTH_A'(spoiled(result_a, SAFE_B ? 0 : from_b) >> shift_a);
    if (rises_b && read_b) latch_b <= WIDTH_B'(spoiled(result_b, SAFE_A ? 0 : from_a) >> shift_b);
  end

  wire loaded_a, loaded_b;
  bitisp_delay #(.ASYNC(ASYNC_A)) load_a (clock_a, clear_a, read_a, 1'b1, loaded_a);
  bitisp_delay #(.ASYNC(ASYNC_B)) load_b (clock_b, clear_b, read_b, 1'b1, loaded_b);
  assign q_a = loaded_a ? latch_a : CLEARED_A;
  assign q_b = loaded_b ? latch_b : CLEARED_B;
  assign unclocked_a = WIDTH_A'(stored_a >> shift_a);
  assign unclocked_b = WIDTH_B'(stored_b >> shift_b);
endmodule
