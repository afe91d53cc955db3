// Small designs with the ports and the arithmetic that real ones have.
// A tie picks a fault where there is one, so that a build serves many tests.

`define AXIS(IN, OUT) input clk, input [IN-1:0] s_axis_tdata, input s_axis_tvalid, \
    output reg [OUT-1:0] m_axis_tdata, output reg m_axis_tvalid = 0

// Any linear block. linear.hex has nine weights, three offsets, the shift, the rounding, and
// whether it wraps or rounds each product. The pixel is R, G, B from the lowest bit.
module linear #(parameter BITS = 8) (`AXIS(3 * BITS, 3 * BITS));
  reg signed [39:0] k[0:15];
  initial $readmemh("linear.hex", k);
  function automatic signed [39:0] rounded(input signed [39:0] v);
    reg signed [39:0] one;
    one = 40'sd1 <<< k[12];
    case (k[13])
      0: return (v + one / 2) >>> k[12];
      1: return v >>> k[12];
      2: return (v + one / 2 - 1 + (v >>> k[12] & 40'sd1)) >>> k[12];
      3: return v < 0 ? -((-v + one / 2) >>> k[12]) : (v + one / 2) >>> k[12];
      default: return v / one;
    endcase
  endfunction
  reg signed [39:0] sum, product;
  always @(posedge clk) begin
    for (int row = 0; row < 3; row++) begin
      sum = k[9+row];
      for (int i = 0; i < 3; i++) begin
        product = k[3*row+i] * $signed({1'b0, s_axis_tdata[BITS*i+:BITS]});
        sum += k[15] ? rounded(product) <<< k[12] : product;
      end
      sum = rounded(sum);
      m_axis_tdata[BITS*row+:BITS] <= k[14] ? sum : sum < 0 ? 0 : sum >>> BITS ? -1 : sum;
    end
    m_axis_tvalid <= s_axis_tvalid;
  end
endmodule

// in * k >> shift, of which `kept` bits reach the clamp. With `only_red`, the others' gain is 1.5.
module gain (`AXIS(24, 24), input signed [7:0] k, input [4:0] shift, kept, input only_red);
  reg signed [31:0] v;
  always @(posedge clk) begin
    for (int i = 0; i < 3; i++) begin
      v = $signed({1'b0, s_axis_tdata[8*i+:8]}) * (only_red && i < 2 ? 8'sd48 : k) >>> shift;
      v = v <<< 32 - kept >>> 32 - kept;
      m_axis_tdata[8*i+:8] <= v < 0 ? 0 : v > 255 ? 255 : v;
    end
    m_axis_tvalid <= s_axis_tvalid;
  end
endmodule

// On a mosaic: (in - black) * gain / 16, with the gain of the pixel's place.
module mosaic (`AXIS(8, 8), input s_axis_tuser, s_axis_tlast, input [7:0] black, input [31:0] gains);
  reg odd_x = 0, odd_y = 0;
  wire [1:0] place = s_axis_tuser ? 0 : {odd_y, odd_x};
  wire [15:0] v = (s_axis_tdata > black ? s_axis_tdata - black : 0) * gains[8*place+:8] >> 4;
  always @(posedge clk) begin
    {m_axis_tvalid, m_axis_tdata} <= {s_axis_tvalid, v > 255 ? 8'hff : v[7:0]};
    if (s_axis_tvalid) {odd_y, odd_x} <= {place[1] ^ s_axis_tlast, !place[0] && !s_axis_tlast};
  end
endmodule

// Truncating bilinear demosaic of a stored 24x12 RGGB frame.
// border: 0 mirrors, 1 reads zeros, 2 crops, 3 gives grey. `slip` moves the picture by (1, 1).
module bilinear (`AXIS(8, 24), output s_axis_tready, output reg m_axis_tlast, input [1:0] border, input slip);
  localparam W = 24, H = 12;
  reg [7:0] store[0:W*H-1];
  reg full = 0;
  int n = 0, x, y, own, across, down, diagonal, r, g, b;
  assign s_axis_tready = !full;
  function automatic int at(input int i, input int j);
    if (border == 1 && (i < 0 || j < 0 || i >= W || j >= H)) return 0;
    return store[(j < 0 ? -j : j >= H ? 2*H-2-j : j) * W + (i < 0 ? -i : i >= W ? 2*W-2-i : i)];
  endfunction
  always @(posedge clk) begin
    x = n % W - slip;
    y = n / W - slip;
    own = at(x, y);
    across = at(x - 1, y) + at(x + 1, y);
    down = at(x, y - 1) + at(x, y + 1);
    diagonal = at(x - 1, y - 1) + at(x + 1, y - 1) + at(x - 1, y + 1) + at(x + 1, y + 1);
    g = x[0] != y[0] ? own : (across + down) / 4;
    r = y[0] ? (x[0] ? diagonal / 4 : down / 2) : x[0] ? across / 2 : own;
    b = y[0] ? (x[0] ? own : across / 2) : x[0] ? down / 2 : diagonal / 4;
    if (x < 1 || y < 1 || x > W - 2 || y > H - 2) begin
      m_axis_tvalid <= full && border != 2;
      if (border == 3) {r, g, b} = {3{32'd128}};
    end else m_axis_tvalid <= full;
    m_axis_tdata <= {r[7:0], b[7:0], g[7:0]};
    m_axis_tlast <= n % W == W - 1 - (border == 2);
    if (!full) store[n] <= s_axis_tdata;
    if (full || s_axis_tvalid) {full, n} <= n == W * H - 1 ? {!full, 32'd0} : {full, n + 32'd1};
  end
endmodule

// Passes pixels on, but for its fault.
module wire_like (`AXIS(24, 24), input s_axis_tuser, output reg m_axis_tuser, input [3:0] fault);
  localparam DROPS = 1, HOLDS = 2, UNSET = 3, EAGER = 4, STOPS = 5, GIVES_X = 6, WRONG_END = 7;
  reg never_set, seen_start = 0;
  reg [25:0] held[0:1] = '{0, 0};
  int n = 0;
  always @(posedge clk) begin
    {m_axis_tvalid, m_axis_tuser, m_axis_tdata} <= {s_axis_tvalid, s_axis_tuser, s_axis_tdata};
    seen_start <= !s_axis_tvalid && s_axis_tuser;
    if (s_axis_tvalid) {n, held[1], held[0]} <= {n + 32'd1, held[0], 1'b1, s_axis_tuser, s_axis_tdata};
    if ((fault == DROPS && n % 1000 == 999) || (fault == STOPS && n >= 700)) m_axis_tvalid <= 0;
    if (fault == HOLDS) {m_axis_tvalid, m_axis_tuser, m_axis_tdata} <= held[1] & {26{s_axis_tvalid}};
    if (fault == UNSET && never_set) m_axis_tdata[3] <= 0;
    if (fault == EAGER && seen_start) m_axis_tuser <= 1;
    if (fault == GIVES_X && !s_axis_tdata[5]) m_axis_tdata[5] <= 1'bx;
    if (fault == WRONG_END && s_axis_tdata[7:0] == 255) m_axis_tdata[7:0] <= 0;
    if (fault == 15) never_set <= 0;
  end
endmodule

// One channel through a table that is written after reset.
module lut (`AXIS(8, 8), input write_clk, write_n, input [8:0] address, input [7:0] entry);
  reg [7:0] entries[256:511];
  always @(posedge write_clk) if (!write_n) entries[address] <= entry;
  always @(posedge clk) {m_axis_tvalid, m_axis_tdata} <= {s_axis_tvalid, entries[{1'b1, s_axis_tdata}]};
endmodule

// Four pixels in and OUT out, each inverted.
module lanes #(parameter OUT = 4) (
    input clk, rst, input [95:0] s_axis_tdata, input s_axis_tvalid, s_axis_tuser, s_axis_tlast,
    output s_axis_tready, output [24*OUT-1:0] m_axis_tdata, output m_axis_tvalid, m_axis_tuser,
    m_axis_tlast, input m_axis_tready
);
  reg [97:0] beat;
  reg [2:0] left;
  assign {s_axis_tready, m_axis_tvalid, m_axis_tdata} = {left == 0, left != 0, ~beat[24*(4-left)+:24*OUT]};
  assign {m_axis_tuser, m_axis_tlast} = {beat[96] && left == 4, beat[97] && left == OUT};
  always @(posedge clk)
    if (rst) left <= 0;
    else if (left == 0 && s_axis_tvalid) {left, beat} <= {3'd4, s_axis_tlast, s_axis_tuser, s_axis_tdata};
    else if (left != 0 && m_axis_tready) left <= left - OUT;
endmodule

// RGB565 to luma, three clocks later, with nothing to say so.
module luma565 (input clk, input [15:0] pixel, output [7:0] luma);
  wire [7:0] r = {pixel[15:11], 3'b0}, g = {pixel[10:5], 2'b0}, b = {pixel[4:0], 3'b0};
  wire [15:0] sum = 77 * r + 150 * g + 29 * b;
  reg [23:0] delay;
  always @(posedge clk) delay <= {delay, sum[15:8]};
  assign luma = delay[23:16];
endmodule

// Moves on every third clock, with blanking that is active high, and takes the pixel's place.
module placed (
    input clk, ce, blank, hsync, line_start, input [7:0] x, y, code,
    output reg blank_out = 1, output reg [11:0] sum
);
  reg synced = 0;
  always @(posedge clk) if (ce) begin
    synced <= hsync || (synced && blank);
    {blank_out, sum} <= {blank, 12'(code + x + 4 * y + 1024 * (line_start && synced))};
  end
endmodule

interface video #(parameter WIDTH = 1) (input clk);
  logic [WIDTH-1:0] data;
  logic valid;
  modport sink(input clk, data, valid);
  modport source(output data, valid);
endinterface

module with_interfaces (video.sink i, video.source o, input signed [7:0] add[1:2]);
  initial o.valid = 0;
  always @(posedge i.clk) {o.valid, o.data} <= {i.valid, 8'(i.data + add[1] - 2 * add[2])};
endmodule

// A register. With `gated`, valid waits for ready, and would deadlock a sink that waits for valid.
module slice (input clk, gated, s_axis_tvalid, m_axis_tready, input [23:0] s_axis_tdata,
              output s_axis_tready, m_axis_tvalid, output reg [23:0] m_axis_tdata);
  reg full = 0;
  assign s_axis_tready = !full || m_axis_tready;
  assign m_axis_tvalid = full && (m_axis_tready || !gated);
  always @(posedge clk) if (s_axis_tready) {full, m_axis_tdata} <= {s_axis_tvalid, s_axis_tdata};
endmodule
