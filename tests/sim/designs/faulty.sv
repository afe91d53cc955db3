// level (stretching to the brightest sample) and ccm at 8 bits, with the fault that `fault` picks.
// It stores each frame before it gives it, so that it can also look ahead.

module faulty (
    input  logic         aclk, aresetn,
    input  logic [7:0]   fault, second_fault,
    input  logic         stretch,
    input  logic [15:0]  width, height,
    input  logic [116:0] matrix,
    input  logic [23:0]  s_axis_tdata,
    input  logic         s_axis_tvalid, s_axis_tuser, s_axis_tlast,
    output logic         s_axis_tready,
    output logic [23:0]  m_axis_tdata,
    output logic         m_axis_tvalid, m_axis_tuser, m_axis_tlast,
    input  logic         m_axis_tready
);
  localparam FLOOR = 1, HALF_EVEN = 2, WRAP = 3, TRANSPOSED = 4, SWAPPED_IN = 5, SWAPPED_OUT = 6;
  localparam ROTATED = 7, PIXEL_LATE = 8, PIXEL_EARLY = 9, LINE_LATE = 10, LINE_EARLY = 11;
  localparam STATISTICS_EARLY = 12, STATISTICS_LATE = 13, STATISTICS_UNUSED = 14;
  localparam AFTER_STALL = 15, TAKES_INVALID = 16, ONE_FRAME = 17, STUCK_BIT = 18;
  localparam FIRST_LINE = 19, LAST_COLUMN = 20, ONE_LESS = 21, HANG = 22, SILENT = 23, EXTRA = 24;
  localparam NO_TUSER = 25, EARLY_TLAST = 26, DROPS_VALID = 27, FINISH = 28, FATAL = 29;

  function automatic logic has(input int which);
    return fault == which || second_fault == which;
  endfunction

  logic [23:0] store[1<<16], previous, taken;
  logic [7:0] peaks[256], peak;
  int size, written, read, x, y, frame;
  logic was_idle, was_stalled;

  function automatic int larger(input int a, input int b);
    return a > b ? a : b;
  endfunction

  function automatic int level(input int code);
    int from, white;
    from = frame - 1 + has(STATISTICS_EARLY) - has(STATISTICS_LATE);
    white = from < 0 || !stretch || has(STATISTICS_UNUSED) ? 255 : peaks[from];
    if (white == 0) return code;
    level = (code * ((255 * 1024 + white - 1) / white) + 512) >> 10;
    return level > 255 ? 255 : level;
  endfunction

  function automatic logic [7:0] channel(input int row, input logic [23:0] rgb);
    int sum = 0;
    for (int i = 0; i < 3; i++)
      sum += $signed(matrix[13*(has(TRANSPOSED) ? 3*i+row : 3*row+i)+:13]) * level(rgb[8*i+:8]);
    sum = (sum + (has(FLOOR) ? 0 : has(HALF_EVEN) ? 255 + (sum >>> 9 & 1) : 256)) >>> 9;
    if (has(ONE_LESS)) sum--;
    return has(WRAP) ? sum : sum < 0 ? 0 : sum > 255 ? 255 : sum;
  endfunction

  function automatic logic [23:0] result();
    logic [15:0] address;
    logic [7:0] r, g, b;
    logic [23:0] rgb;
    address = read + has(PIXEL_EARLY) - has(PIXEL_LATE) + (has(LINE_EARLY) - has(LINE_LATE)) * width;
    {r, b, g} = store[address];
    rgb = has(SWAPPED_IN) ? {r, g, b} : has(ROTATED) ? store[address] : {b, g, r};
    {r, g, b} = {channel(0, rgb), channel(1, rgb), channel(2, rgb)};
    if (has(STUCK_BIT) || (has(ONE_FRAME) && frame == 20)) g[2] = 1;
    if ((has(FIRST_LINE) && y == 0) || (has(LAST_COLUMN) && x == width - 1)) return 0;
    return has(SWAPPED_OUT) ? {b, r, g} : has(ROTATED) ? {b, g, r} : {r, b, g};
  endfunction

  assign size = width * height;
  assign s_axis_tready = written - read < 2 * size;
  assign taken = has(TAKES_INVALID) && was_idle && written % size != 0 ? previous : s_axis_tdata;

  always_ff @(posedge aclk) begin
    previous <= s_axis_tdata;
    was_idle <= !s_axis_tvalid;
    was_stalled <= m_axis_tvalid && !m_axis_tready;
    if (s_axis_tvalid && s_axis_tready) begin
      store[written[15:0]] <= taken;
      peak = larger(larger(s_axis_tuser ? 0 : peak, taken[7:0]), larger(taken[15:8], taken[23:16]));
      peaks[written/size] <= peak;
      written <= written + 1;
    end

    if (m_axis_tready || has(DROPS_VALID)) m_axis_tvalid <= 0;
    if ((!m_axis_tvalid || m_axis_tready) && read < written - written % size + (has(EXTRA) && read)
        && !has(SILENT) && !(has(HANG) && read == 100)) begin
      m_axis_tvalid <= 1;
      m_axis_tdata <= result() ^ (has(AFTER_STALL) && was_stalled);
      m_axis_tuser <= x == 0 && y == 0 && !has(NO_TUSER);
      m_axis_tlast <= x == width - 1 - has(EARLY_TLAST);
      read <= read + 1;
      x <= x == width - 1 ? 0 : x + 1;
      if (x == width - 1) y <= y == height - 1 ? 0 : y + 1;
      if (x == width - 1 && y == height - 1) frame <= frame + 1;
    end

    if (aresetn && read == 100) begin
      if (has(FINISH) || has(FATAL)) $display("chatter");
      if (has(FINISH)) $finish;
      if (has(FATAL)) $fatal(1, "FIFO overflow");
    end
    if (!aresetn) {written, read, x, y, frame, m_axis_tvalid} <= 0;
  end
endmodule
