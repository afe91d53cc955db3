// The storage of a FIFO, with no flags and no protection. `written` and `taken` count in words of
// the narrower side, and the first of those is the lowest bits of a wide word.
module bitisp_fifo #(
    parameter integer WRITE_WIDTH = 8, READ_WIDTH = WRITE_WIDTH,
    parameter integer DEPTH = 16
) (
    input wire aclr, write_clock, write_clear, write,
    input wire [WRITE_WIDTH-1:0] data,
    input wire read_clock, read_clear, read,
    output wire [READ_WIDTH-1:0] head,
    output wire [31:0] written, taken
);
  localparam integer UNIT = WRITE_WIDTH < READ_WIDTH ? WRITE_WIDTH : READ_WIDTH;
  localparam integer IN = WRITE_WIDTH / UNIT, OUT = READ_WIDTH / UNIT;

  bitisp_delay #(32, 1, 1) writes (
      write_clock, aclr, write || write_clear, write_clear ? 0 : written + IN, written);
  bitisp_delay #(32, 1, 1) reads (
      read_clock, aclr, read || read_clear, read_clear ? 0 : taken + OUT, taken);

  localparam integer WORD = `BITISP_MAX(WRITE_WIDTH, READ_WIDTH);
  localparam integer SLOTS = WORD / UNIT, WORDS = 1 << $clog2(DEPTH * IN / SLOTS);
  reg [WORD-1:0] words[0:WORDS-1];
  always @(posedge write_clock)
    if (write) words[written/SLOTS%WORDS][written%SLOTS*UNIT+:WRITE_WIDTH] <= data;
  wire [WORD-1:0] first = words[taken/SLOTS%WORDS];
  assign head = first[taken%SLOTS*UNIT+:READ_WIDTH];
endmodule
