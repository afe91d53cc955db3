// All of AMD's XPM FIFOs. SYNC is the number of synchroniser stages, or 0 for one clock.
module bitisp_xpm_fifo #(
    parameter integer DEPTH = 16, WRITE_WIDTH = 32, READ_WIDTH = 32, SYNC = 0, LATENCY = 1,
    parameter integer WR_COUNT_WIDTH = 1, RD_COUNT_WIDTH = 1, FULL_THRESH = 10, EMPTY_THRESH = 10,
    parameter [0:0] FWFT = 0, FULL_RESET = 0,
    parameter FEATURES = "0707", VALUE = "0"
) (
    input wire rst, wr_clk, wr_en, rd_clk, rd_en,
    input wire [WRITE_WIDTH-1:0] din,
    output wire [READ_WIDTH-1:0] dout,
    output wire full, almost_full, prog_full, overflow, wr_ack, wr_rst_busy,
    output wire empty, almost_empty, prog_empty, underflow, data_valid, rd_rst_busy,
    output wire [WR_COUNT_WIDTH-1:0] wr_data_count,
    output wire [RD_COUNT_WIDTH-1:0] rd_data_count
);
  localparam integer IN = `BITISP_MAX(WRITE_WIDTH / READ_WIDTH, 1);
  localparam integer OUT = `BITISP_MAX(READ_WIDTH / WRITE_WIDTH, 1);
  localparam integer ROOM = SYNC == 0 ? DEPTH : DEPTH - 1;
  localparam integer HEX_BITS = `BITISP_MAX(READ_WIDTH, 16);
  `BITISP_FROM_HEX(HEX_BITS)
  localparam [HEX_BITS-1:0] HAS = from_hex(FEATURES), RESET = from_hex(VALUE);

  wire write_reset, read_reset;
  bitisp_xpm_reset #(SYNC) resets (rst, wr_clk, rd_clk, write_reset, read_reset);
  reg write_was_reset = 0;
  reg [1:0] started = 0;
  always @(posedge wr_clk) {write_was_reset, started} <= {write_reset, started[0], 1'b1};
  assign wr_rst_busy = write_reset || write_was_reset;
  assign rd_rst_busy = SYNC == 0 ? wr_rst_busy : read_reset;

  wire write, fetch;
  wire [READ_WIDTH-1:0] head;
  wire [31:0] written, fetched;
  bitisp_fifo #(WRITE_WIDTH, READ_WIDTH, DEPTH) fifo (
      1'b0, wr_clk, write_reset, write, din, rd_clk, read_reset, fetch, head, written, fetched);

  // With first-word fall-through, up to two words wait in the registers after the RAM.
  reg in_latch = 0, in_output = 0;
  wire [31:0] taken = fetched - (32'(in_latch) + 32'(in_output)) * OUT;

  // What each side knows of the other. The flags hear of it sooner or later than the counts.
  wire [31:0] flags_written, count_written, flags_fetched, count_taken;
  bitisp_xpm_crossing #(SYNC, 2) flags_in (wr_clk, rd_clk, read_reset, written, flags_written);
  bitisp_xpm_crossing #(SYNC, 2) flags_out (rd_clk, wr_clk, write_reset, fetched, flags_fetched);
  bitisp_xpm_crossing #(SYNC, FWFT ? 3 : 1) count_in (
      wr_clk, rd_clk, read_reset, written, count_written);
  bitisp_xpm_crossing #(SYNC, 1) count_out (rd_clk, wr_clk, write_reset, taken, count_taken);
  wire [31:0] used = (written - flags_fetched + IN - 1) / IN;
  wire [31:0] ready = (flags_written - fetched) / OUT;

  // With two clocks, an almost-flag falls no sooner than one clock after its flag.
  reg no_room = 0, no_words = 1;
  always @(posedge wr_clk) no_room <= SYNC != 0 && !write_reset && used >= ROOM;
  always @(posedge rd_clk) no_words <= SYNC != 0 && ready == 0;

  wire closed = FULL_RESET && (write_was_reset || !started[1]);
  assign full = closed || used >= ROOM;
  assign almost_full = HAS[3] && (closed || no_room || used >= ROOM - 1);
  assign write = wr_en && !full && !wr_rst_busy;

  // With one clock and two widths, the programmable flags are one more clock late.
  wire [31:0] used_before, ready_before;
  bitisp_delay #(32, SYNC == 0 && IN != OUT) late_used (
      wr_clk, write_reset, 1'b1, used, used_before);
  bitisp_delay #(32, SYNC == 0 && IN != OUT) late_ready (
      rd_clk, read_reset, 1'b1, ready, ready_before);

  reg was_full = FULL_RESET, refused = 0, accepted = 0;
  reg [31:0] write_count = 0;
  always @(posedge wr_clk) begin
    was_full <= write_reset || !started[0] ? FULL_RESET
                                           : used_before >= FULL_THRESH - (FWFT ? 2 * OUT : 0);
    refused <= wr_en && !write;
    accepted <= write && !rst;
    write_count <= write_reset ? 0 : (written - count_taken + IN - 1) / IN;
  end
  assign {wr_ack, prog_full, overflow} = {HAS[4], HAS[1], HAS[0]} & {accepted, was_full, refused};
  assign wr_data_count = WR_COUNT_WIDTH'(
      HAS[2] * write_count >> $clog2(DEPTH) + 1 - WR_COUNT_WIDTH);

  wire advance = in_latch && (!in_output || rd_en);
  assign fetch = ready != 0 && (FWFT ? !in_latch || advance : rd_en);
  assign empty = FWFT ? !in_output : ready == 0;

  reg was_empty = 1, missed = 0;
  reg [31:0] read_count = 0;
  always @(posedge rd_clk) begin
    in_latch <= FWFT && !read_reset && (fetch || in_latch && !advance);
    in_output <= !read_reset && (advance || in_output && !rd_en);
    was_empty <= read_reset || ready_before <= EMPTY_THRESH - (FWFT ? 2 : 0);
    missed <= rd_en && (empty || read_reset);
    read_count <= read_reset || FWFT && !in_latch && !in_output ? 0 : (count_written - taken) / OUT;
  end
  assign {prog_empty, underflow} = HAS[9:8] & {was_empty, missed};
  assign almost_empty = HAS[11] && (FWFT ? !(in_latch && in_output) : no_words || ready <= 1);
  assign rd_data_count = RD_COUNT_WIDTH'(
      HAS[10] * read_count >> $clog2(DEPTH * IN / OUT) + 1 - RD_COUNT_WIDTH);

  localparam integer STAGES = FWFT ? 2 : LATENCY;
  wire arrives, arrived;
  wire [READ_WIDTH-1:0] latch;
  bitisp_delay #(1, `BITISP_MAX(STAGES - 1, 0)) valid (rd_clk, read_reset, 1'b1, fetch, arrives);
  bitisp_delay valid_out (rd_clk, read_reset, 1'b1, arrives, arrived);
  bitisp_delay #(READ_WIDTH, 1, 0, RESET[READ_WIDTH-1:0]) ram_out (
      rd_clk, read_reset && STAGES == 1, fetch, head, latch);
  bitisp_xpm_output #(READ_WIDTH, STAGES, 0, RESET[READ_WIDTH-1:0]) out (
      rd_clk, read_reset, FWFT ? advance : arrives, head, latch, dout);
  assign data_valid = HAS[12] && (FWFT ? in_output : arrived);
endmodule
