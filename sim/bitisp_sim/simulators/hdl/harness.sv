// The frame bench. It streams pixels from one pipe, through `bitisp_adapter`, into another, with
// seeded stalls on both sides, and watches the handshake. cocotb sets the registers marked
// `public_flat_rw`, and sleeps until `wake` toggles.
//
// In a pipe a pixel is four words: three channels, and then the flags of pixels.py. A word has
// IN_BITS on the way in, and OUT_BITS on the way out. At the adapter a beat is the three channels of
// each pixel, the first lowest, and then SOF, EOL and EOF.

module bitisp_harness #(
    parameter STAT_BITS = 1,
    parameter UPDATE_BITS = 1,
    parameter IN_LANES = 1,
    parameter OUT_LANES = 1,
    parameter IN_BITS = 16,
    parameter OUT_BITS = 16,
    parameter CLOCKS_PER_TICK = 1  // everything here moves only on a tick
) (
`ifdef VERILATOR
    input  wire clk,
`endif
    output reg  wake  /*verilator public_flat_rd*/ = 0,
    output wire judged  // what follows is not compared
);
`ifndef VERILATOR
  reg clk = 0;
  always #5 clk = ~clk;
`endif

  localparam PIXEL = 3 * IN_BITS, IN = PIXEL * IN_LANES, OUT = 3 * OUT_BITS * OUT_LANES;
  localparam SOF = PIXEL, EOL = PIXEL + 1, EOF = PIXEL + 2, THEN_RESET = PIXEL + 3;
  localparam THEN_CHANGE = PIXEL + 4, TIMED = PIXEL + 5, CLOSED = PIXEL + 14, END = PIXEL + 15;
  localparam RUNNING = 0, FINISHED = 1, HUNG = 2, UNSTEADY = 3, UNKNOWN = 4, STREAM_ERROR = 5;
  localparam BEHIND = 6, GATED = 7;

  reg [ 1:0] start         /*verilator public_flat_rw*/ = 0;  // the rounds that may begin
  reg [63:0] seed          /*verilator public_flat_rw*/ = 1;
  reg [ 8:0] source_stalls /*verilator public_flat_rw*/ = 0;  // of 256
  reg [ 8:0] sink_stalls   /*verilator public_flat_rw*/ = 0;
  reg        long_stalls   /*verilator public_flat_rw*/ = 0;
  reg        quiet_flags   /*verilator public_flat_rw*/ = 0;  // low, not noise, while not valid
  reg [31:0] line_gap      /*verilator public_flat_rw*/ = 0;
  reg [31:0] frame_gap     /*verilator public_flat_rw*/ = 0;
  reg [63:0] expected      /*verilator public_flat_rw*/ = 0;  // pixels
  reg        open_end      /*verilator public_flat_rw*/ = 0;  // more than those may come
  reg        open_start    /*verilator public_flat_rw*/ = 0;  // output before any input is dropped
  reg        whole_frames  /*verilator public_flat_rw*/ = 1;  // so a stream error is a fault
  reg [31:0] frame_pixels  /*verilator public_flat_rw*/ = 0;
  reg [31:0] shrink        /*verilator public_flat_rw*/ = 1;  // pixels in for each one out, at most
  reg [63:0] most_inside   /*verilator public_flat_rw*/ = 0;  // pixels taken and not given back
  reg [31:0] patience      /*verilator public_flat_rw*/ = 0;  // cycles with no transfer
  reg [31:0] tail          /*verilator public_flat_rw*/ = 0;  // cycles to watch after the end
  reg [ 7:0] tap           /*verilator public_flat_rw*/ = 0;
  reg [16:0] latency       /*verilator public_flat_rw*/ = 0;  // see the adapter
  reg [63:0] write_word    /*verilator public_flat_rw*/ = 0;  // address, then data
  reg        write_asked   /*verilator public_flat_rw*/ = 0;  // toggles
  reg        timing        /*verilator public_flat_rw*/ = 0;  // after the verdict, measure the rate

  reg                   round        /*verilator public_flat_rd*/ = 0;  // 1 after THEN_RESET or _CHANGE
  reg                   write_done   /*verilator public_flat_rd*/ = 0;
  reg                   write_failed /*verilator public_flat_rd*/ = 0;
  reg [            2:0] outcome      /*verilator public_flat_rd*/ = RUNNING;
  reg [           63:0] sent         /*verilator public_flat_rd*/ = 0;
  reg [           63:0] received     /*verilator public_flat_rd*/ = 0;
  reg [           63:0] cycles       /*verilator public_flat_rd*/ = 0;  // first pixel in to last out
  reg [UPDATE_BITS-1:0] updates      /*verilator public_flat_rd*/ = 0;
  reg [  STAT_BITS-1:0] readings     /*verilator public_flat_rd*/ = 0;
  reg [          128:0] sidebands    /*verilator public_flat_rd*/ = 0;  // see the adapter
  reg [           31:0] timed_pixels /*verilator public_flat_rd*/ = 0;
  reg [           31:0] timed_ticks  /*verilator public_flat_rd*/ = 0;
  reg                   timing_done  /*verilator public_flat_rd*/ = 0;

  assign judged = outcome != RUNNING;

  // ---- Pipes

`ifdef VERILATOR
  import "DPI-C" function longint bitisp_read();  // all ones at the end
  import "DPI-C" function void bitisp_write(input longint pixel);
`else
  integer source_file, sink_file;
  reg [8*1024-1:0] path;
  initial begin
    if ($value$plusargs("source=%s", path)) source_file = $fopen(path, "rb");
    if ($value$plusargs("sink=%s", path)) sink_file = $fopen(path, "wb");
    if ($value$plusargs("waves=%s", path)) begin
      $dumpfile(path);
      $dumpvars(0, adapter);
    end
  end
  function [63:0] bitisp_read();
    reg [63:0] w;
    if ($fread(w, source_file) != 8) w = ~64'd0;
    bitisp_read = {w[7:0], w[15:8], w[23:16], w[31:24], w[39:32], w[47:40], w[55:48], w[63:56]};
  endfunction
  task bitisp_write(input [63:0] pixel);
    $fwrite(sink_file, "%u", pixel);
  endtask
`endif

  // ---- The design

  reg reset = 1, restart = 0, in_valid = 0, out_ready = 0, vsync = 0, hsync = 0;
  reg writing = 0, frame_left = 0;
  reg [IN+2:0] in_beat = 0;
  reg [31:0] write_address = 0, write_data = 0;
  reg [7:0] tapped = 0, phase = 0;
  reg [16:0] lag = 0;
  wire tick = CLOCKS_PER_TICK == 1 || phase == 0;
  wire in_ready, out_valid, out_taken, written, write_error, stream_error, out_unknown, loading;
  wire [OUT+2:0] out_beat;
  wire [UPDATE_BITS-1:0] updated;
  wire [STAT_BITS-1:0] statistics;
  wire [128:0] watched;

  bitisp_adapter adapter (.tap(tapped), .*);

  wire [3*OUT_LANES-1:0] undefined;  // a bit for each channel of the output beat
`ifdef BITISP_VHDL
  bitisp_undefined watch (.channels(undefined));
`else
  assign undefined = 0;
`endif

  always @(posedge clk) if (CLOCKS_PER_TICK > 1) phase <= (phase + 1) % CLOCKS_PER_TICK;

  // ---- Stalls: every 32 cycles each side is either calm, or stalls in one of four ways.

  reg running = 0, receiving = 0;
  reg [63:0] noise = 1, elapsed = 0;
  reg [4:0] age = 0;
  reg source_stormy = 0, sink_stormy = 0;
  reg [1:0] source_way = 0, sink_way = 0;
  wire [63:0] noise1 = noise ^ (noise << 13);
  wire [63:0] noise2 = noise1 ^ (noise1 >> 7);
  // A long stall lasts 2048 cycles, and starts 64 cycles into the run.
  wire [12:0] turn = elapsed[12:0] - 13'd64;
  wire source_rests = (source_stormy && noise[33:32] <= source_way)
      || (long_stalls && source_stalls != 0 && turn[12:11] == 2);
  // Way 0 waits for valid before it is ready, which AXI allows a sink to do.
  wire sink_rests = (sink_stormy && (sink_way == 0 ? !out_valid || out_taken : noise[35:34] <= sink_way))
      || (long_stalls && turn[12:11] == 0);

  always @(posedge clk) if (tick) begin
    noise <= start != 0 && !receiving ? seed : noise2 ^ (noise2 << 17);
    age <= age + 1;
    if (age == 0) begin
      source_stormy <= noise[7:0] < source_stalls;
      sink_stormy <= noise[15:8] < sink_stalls;
      {source_way, sink_way} <= noise[19:16];
    end
  end

  // ---- Reset, register writes, source and sink

  reg exhausted = 0, frame_ended = 0, waiting = 0, draining = 0, is_timed = 0, lead_in = 0;
  reg [1:0] then_do = 0;  // THEN_CHANGE and THEN_RESET of the pixel on offer
  reg [31:0] gap = 0, in_frame = OUT_LANES, quiet = 0, in_reset = 0;
  reg [4*IN_BITS-1:0] next;
  reg [IN+2:0] beat;
  reg [OUT+2:0] offered = 0;
  reg [4*OUT_BITS-1:0] pixel;
  reg [7:0] gated = 0;  // transfers amid stalls, which count while valid has needed ready
  reg ungated = 0;
  reg [2:0] verdict;
  reg news;
  integer lane, word, reset_clocks;
  wire in_taken = in_valid && in_ready;
  wire counts = !lead_in && !judged && (sent != 0 || in_taken || !open_start);

  initial begin
    if (!$value$plusargs("reset_clocks=%d", reset_clocks)) reset_clocks = 16;
    lead_in = $test$plusargs("resets_again") != 0;
  end

  always @(posedge clk) if (tick) begin
    news = 0;
    verdict = RUNNING;
    quiet <= loading ? 0 : quiet + 1;
    restart <= 0;

    if (reset) begin
      in_reset <= in_reset + 1;
      reset <= in_reset + 1 < reset_clocks;
      {sent, received, elapsed, out_ready, waiting, frame_left} <= 0;
    end else if (!running) begin
      {tapped, lag} <= {tap, latency};
      gap <= frame_gap;
      if (start > round && !loading && !restart) {running, receiving} <= 2'b11;
      if (writing && written) begin
        {writing, write_done, write_failed, quiet} <= {1'b0, write_asked, write_error, 32'd0};
        news = 1;
      end else if (!writing && write_asked != write_done) begin
        {writing, write_address, write_data} <= {1'b1, write_word};
      end
    end else if (draining) begin
      if (quiet > tail) begin
        {draining, running, restart, round} <= 4'b0011;
        news = 1;
      end
    end else if (in_taken && then_do != 0) begin
      {in_valid, then_do, draining} <= {3'b0, then_do[1]};
      if (then_do[0]) begin
        {reset, restart, round, running, receiving, lead_in, in_reset} <= {6'b111000, 32'd0};
        news = 1;
      end
    end else if (!in_valid || in_ready) begin
      in_valid <= 0;
      // A design must ignore what is not valid.
      in_beat <= {quiet_flags ? 3'b0 : noise[50:48], {IN / 48{noise[47:0]}}};
      if (gap != 0) begin
        gap <= gap - 1;
        quiet <= 0;
        // Each pulse lies in the middle of its blanking.
        vsync <= (sent == 0 || frame_ended) && gap > frame_gap / 4 && gap <= frame_gap / 2 + 1;
        hsync <= gap > line_gap / 4 && gap <= line_gap / 2 + 1;
      end else if (timing || !(source_rests || exhausted)) begin
        for (lane = 0; lane < IN_LANES; lane = lane + 1) begin
          for (word = 0; word < IN_BITS / 16; word = word + 1) next[64*word+:64] = bitisp_read();
          beat[PIXEL*lane+:PIXEL] = next[PIXEL-1:0];
          if (lane == 0) beat[IN] = next[SOF];
        end
        beat[IN+2:IN+1] = next[EOF:EOL];
        exhausted <= next[END];
        if (!next[END]) begin
          {in_valid, in_beat, frame_ended} <= {1'b1, beat, next[EOF]};
          {is_timed, then_do} <= {next[TIMED], next[THEN_CHANGE], next[THEN_RESET]};
          gap <= next[EOF] ? frame_gap : next[EOL] ? line_gap : 0;
        end else if (timing && next[CLOSED]) begin
          timing_done <= 1;
          news = 1;
        end
      end
    end

    if (receiving) begin
      if (in_taken) begin
        sent <= sent + IN_LANES;
        quiet <= 0;
      end
      if (in_taken || elapsed != 0) elapsed <= elapsed + 1;
      if (in_valid && is_timed) begin
        timed_ticks <= timed_ticks + 1;
        if (in_ready) timed_pixels <= timed_pixels + IN_LANES;
      end

      out_ready <= timing || !sink_rests;
      waiting <= out_valid && !out_taken;
      if (out_valid && !out_ready) ungated <= 1;
      if (out_taken && sink_stormy && age > 2) gated <= gated + 1;
      offered <= out_beat;
      frame_left <= out_taken && in_frame == frame_pixels;
      if (out_taken && counts) begin
        in_frame <= in_frame == frame_pixels ? OUT_LANES : in_frame + OUT_LANES;
        for (lane = 0; lane < OUT_LANES; lane = lane + 1) begin
          pixel = {{OUT_BITS - 6{1'b0}}, undefined[3*lane+:3],
                   out_beat[OUT+2:OUT+1] & {2{lane == OUT_LANES - 1}},
                   out_beat[OUT] && lane == 0, out_beat[3*OUT_BITS*lane+:3*OUT_BITS]};
          for (word = 0; word < OUT_BITS / 16; word = word + 1) bitisp_write(pixel[64*word+:64]);
        end
        received <= received + OUT_LANES;
        cycles <= elapsed + 1;
        quiet <= 0;
      end

      if (updated != 0) begin
        readings <= statistics;
        updates <= updates ^ updated;
        news = 1;
      end
      if (sent > received * shrink + most_inside) verdict = BEHIND;
      if (received > expected || (received == expected && (open_end || (exhausted && quiet > tail))))
        verdict = FINISHED;
      if (waiting && (!out_valid || out_beat != offered)) verdict = UNSTEADY;
      if (gated[6] && !ungated) verdict = GATED;
      if (stream_error && whole_frames && !lead_in) verdict = STREAM_ERROR;
    end

    if (quiet > patience && !reset && verdict == RUNNING) verdict = HUNG;
`ifndef VERILATOR
    if (!reset && out_unknown) verdict = UNKNOWN;
`endif
    if (!judged && verdict != RUNNING) begin
      {outcome, sidebands} <= {verdict, watched};
      news = 1;
    end
    if (timing && quiet > patience) begin
      {timing_done, timed_ticks} <= {1'b1, 32'd0};
      news = 1;
    end
    if (news) wake <= !wake;
  end
endmodule

// The pulses of an output sync that lie between two pixels.
module bitisp_pulses (
    input wire clk, tick, reset, active, pixel,
    output wire [63:0] watched
);
  reg begun = 0, was_active = 0, overlaps = 0, doubled = 0;
  reg [1:0] pulses = 0;  // since the last pixel
  reg [29:0] length = 0, shortest = ~30'd0;
  reg [31:0] gaps = 0;  // that had a pulse
  assign watched = {overlaps, doubled, shortest, gaps};

  always @(posedge clk) if (tick && !reset) begin
    was_active <= active === 1'b1;
    if (pixel === 1'b1) begin
      {begun, pulses, length} <= {1'b1, 32'd0};
      if (active === 1'b1) overlaps <= 1;
      if (begun && pulses != 0) begin
        gaps <= gaps + 1;
        if (pulses > 1) doubled <= 1;
        if (length < shortest) shortest <= length;
      end
    end else if (active === 1'b1) begin
      length <= was_active ? length + 1 : 1;
      if (!was_active && pulses < 2) pulses <= pulses + 1;
    end
  end
endmodule
