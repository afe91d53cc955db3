// The frame bench. It streams pixels from one pipe, through `bitisp_adapter`, into another, with
// seeded stalls on both sides, and watches the handshake. cocotb sets the registers marked
// `public_flat_rw`, and sleeps until `wake` toggles.
//
// In a pipe a pixel is 64 bits: three 16-bit channels, then the flags SOF, EOL and EOF. At the
// adapter a beat is 48 bits for each pixel, the first lowest, and then SOF and EOL.

module bitisp_harness #(
    parameter STAT_BITS = 1,
    parameter UPDATE_BITS = 1,
    parameter IN_LANES = 1,
    parameter OUT_LANES = 1,
    parameter CLOCKS_PER_TICK = 1  // everything here moves only on a tick
) (
`ifdef VERILATOR
    input  wire clk,
`endif
    output reg  wake  /*verilator public_flat_rd*/ = 0
);
`ifndef VERILATOR
  reg clk = 0;
  always #5 clk = ~clk;
`endif

  localparam SOF = 48, EOL = 49, EOF = 50, IN = 48 * IN_LANES, OUT = 48 * OUT_LANES;
  localparam RUNNING = 0, FINISHED = 1, HUNG = 2, UNSTEADY = 3, UNKNOWN = 4, STREAM_ERROR = 5;
  localparam BEHIND = 6, GATED = 7;

  reg        start         /*verilator public_flat_rw*/ = 0;
  reg [63:0] seed          /*verilator public_flat_rw*/ = 1;
  reg [ 8:0] source_stalls /*verilator public_flat_rw*/ = 0;  // of 256
  reg [ 8:0] sink_stalls   /*verilator public_flat_rw*/ = 0;
  reg        quiet_flags   /*verilator public_flat_rw*/ = 0;  // low, not noise, while not valid
  reg [31:0] line_gap      /*verilator public_flat_rw*/ = 0;
  reg [31:0] frame_gap     /*verilator public_flat_rw*/ = 0;
  reg [63:0] expected      /*verilator public_flat_rw*/ = 0;  // pixels
  reg        open_end      /*verilator public_flat_rw*/ = 0;  // more than those may come
  reg [31:0] frame_pixels  /*verilator public_flat_rw*/ = 0;
  reg [31:0] shrink        /*verilator public_flat_rw*/ = 1;  // pixels in for each one out, at most
  reg [63:0] most_inside   /*verilator public_flat_rw*/ = 0;  // pixels taken and not given back
  reg [31:0] patience      /*verilator public_flat_rw*/ = 0;  // cycles with no transfer
  reg [31:0] tail          /*verilator public_flat_rw*/ = 0;  // cycles to watch after the end
  reg [ 7:0] tap           /*verilator public_flat_rw*/ = 0;
  reg [16:0] latency       /*verilator public_flat_rw*/ = 0;  // see the adapter
  reg [63:0] write_word    /*verilator public_flat_rw*/ = 0;  // address, then data
  reg        write_asked   /*verilator public_flat_rw*/ = 0;  // toggles

  reg                   write_done /*verilator public_flat_rd*/ = 0;
  reg [            1:0] write_resp /*verilator public_flat_rd*/ = 0;
  reg [            2:0] outcome    /*verilator public_flat_rd*/ = RUNNING;
  reg [           63:0] sent       /*verilator public_flat_rd*/ = 0;
  reg [           63:0] received   /*verilator public_flat_rd*/ = 0;
  reg [           63:0] cycles     /*verilator public_flat_rd*/ = 0;  // first pixel in to last out
  reg [UPDATE_BITS-1:0] updates    /*verilator public_flat_rd*/ = 0;
  reg [  STAT_BITS-1:0] readings   /*verilator public_flat_rd*/ = 0;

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

  reg reset = 1, running = 0, in_valid = 0, out_ready = 0, vsync = 0, hsync = 0;
  reg awvalid = 0, wvalid = 0, frame_left = 0;
  reg [IN+1:0] in_beat = 0;
  reg [63:0] bus_word = 0;
  reg [7:0] tapped = 0, phase = 0;
  reg [16:0] lag = 0;
  wire tick = CLOCKS_PER_TICK == 1 || phase == 0;
  wire in_ready, out_valid, out_taken, awready, wready, bvalid, stream_error, out_unknown, loading;
  wire [1:0] bresp;
  wire [OUT+1:0] out_beat;
  wire [UPDATE_BITS-1:0] updated;
  wire [STAT_BITS-1:0] statistics;

  bitisp_adapter adapter (.awaddr(bus_word[63:32]), .wdata(bus_word[31:0]), .tap(tapped), .*);

  always @(posedge clk) if (CLOCKS_PER_TICK > 1) phase <= (phase + 1) % CLOCKS_PER_TICK;

  // ---- Stalls: every 32 cycles each side is either calm, or stalls in one of four ways.

  reg [63:0] noise = 1;
  reg [4:0] age = 0;
  reg source_stormy = 0, sink_stormy = 0;
  reg [1:0] source_way = 0, sink_way = 0;
  wire [63:0] noise1 = noise ^ (noise << 13);
  wire [63:0] noise2 = noise1 ^ (noise1 >> 7);
  wire source_rests = source_stormy && noise[33:32] <= source_way;
  // Way 0 waits for valid before it is ready, which AXI allows a sink to do.
  wire sink_rests = sink_stormy && (sink_way == 0 ? !out_valid || out_taken : noise[35:34] <= sink_way);

  always @(posedge clk) if (tick) begin
    noise <= start && !running ? seed : noise2 ^ (noise2 << 17);
    age <= age + 1;
    if (age == 0) begin
      source_stormy <= noise[7:0] < source_stalls;
      sink_stormy <= noise[15:8] < sink_stalls;
      {source_way, sink_way} <= noise[19:16];
    end
  end

  // ---- Reset, register writes, source and sink

  reg exhausted = 0, frame_ended = 0, waiting = 0, writing = 0;
  reg [31:0] gap = 0, in_frame = OUT_LANES, quiet = 0;
  reg [63:0] elapsed = 0, next;
  reg [IN+1:0] beat;
  reg [OUT+1:0] offered = 0;
  reg [7:0] gated = 0;  // transfers amid stalls, which count while valid has needed ready
  reg ungated = 0;
  reg [2:0] verdict;
  reg news;
  integer lane, reset_clocks;
  initial if (!$value$plusargs("reset_clocks=%d", reset_clocks)) reset_clocks = 16;
  wire in_taken = in_valid && in_ready;

  always @(posedge clk) if (tick) begin
    news = 0;
    verdict = RUNNING;
    quiet <= loading ? 0 : quiet + 1;

    if (reset) begin
      reset <= age + 1 < reset_clocks;
    end else if (!running) begin
      {tapped, lag} <= {tap, latency};
      gap <= frame_gap;
      running <= start && !loading;
      if (writing) begin
        if (awready) awvalid <= 0;
        if (wready) wvalid <= 0;
        if (bvalid) begin
          {writing, write_done, write_resp, quiet} <= {1'b0, write_asked, bresp, 32'd0};
          news = 1;
        end
      end else if (write_asked != write_done) begin
        {writing, awvalid, wvalid, bus_word} <= {3'b111, write_word};
      end
    end else begin
      if (!in_valid || in_ready) begin
        in_valid <= 0;
        // A design must ignore what is not valid.
        in_beat <= {quiet_flags ? 2'b0 : noise[EOL:SOF], {IN_LANES{noise[47:0]}}};
        if (gap != 0) begin
          gap <= gap - 1;
          quiet <= 0;
          // Each pulse lies in the middle of its blanking.
          vsync <= (sent == 0 || frame_ended) && gap > frame_gap / 4 && gap <= frame_gap / 2 + 1;
          hsync <= gap > line_gap / 4 && gap <= line_gap / 2 + 1;
        end else if (!source_rests && !exhausted) begin
          for (lane = 0; lane < IN_LANES; lane = lane + 1) begin
            next = bitisp_read();
            beat[48*lane+:48] = next[47:0];
            if (lane == 0) beat[IN] = next[SOF];
          end
          beat[IN+1] = next[EOL];
          exhausted <= next[63];
          if (!next[63]) begin
            {in_valid, in_beat, frame_ended} <= {1'b1, beat, next[EOF]};
            gap <= next[EOF] ? frame_gap : next[EOL] ? line_gap : 0;
          end
        end
      end
      if (in_taken) begin
        sent <= sent + IN_LANES;
        quiet <= 0;
      end
      if (in_taken || elapsed != 0) elapsed <= elapsed + 1;

      out_ready <= !sink_rests;
      waiting <= out_valid && !out_taken;
      if (out_valid && !out_ready) ungated <= 1;
      if (out_taken && sink_stormy && age > 2) gated <= gated + 1;
      offered <= out_beat;
      frame_left <= out_taken && in_frame == frame_pixels;
      if (out_taken) begin
        in_frame <= in_frame == frame_pixels ? OUT_LANES : in_frame + OUT_LANES;
        for (lane = 0; lane < OUT_LANES; lane = lane + 1)
          bitisp_write({14'd0, out_beat[OUT+1] && lane == OUT_LANES - 1, out_beat[OUT] && lane == 0,
                        out_beat[48*lane+:48]});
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
      if (stream_error) verdict = STREAM_ERROR;
    end

    if (quiet > patience && !reset && verdict == RUNNING) verdict = HUNG;
`ifndef VERILATOR
    if (!reset && out_unknown) verdict = UNKNOWN;
`endif
    if (outcome == RUNNING && verdict != RUNNING) begin
      outcome <= verdict;
      news = 1;
    end
    if (news) wake <= !wake;
  end
endmodule
