// A colour correction matrix on AXI4-Stream Video, in three pipeline steps.
// The ports have the usual names and the weights are bitisp's defaults, so it needs no set-up.

`default_nettype none

module axi_ccm #(
    parameter BITS = 10,
    parameter FRAC = 9,
    // Output, then input: RG is the weight of green in red.
    parameter signed [FRAC+3:0] RR = 860, RG = -253, RB = -95,
    parameter signed [FRAC+3:0] GR = -109, GG = 928, GB = -307,
    parameter signed [FRAC+3:0] BR = 20, BG = -290, BB = 782
) (
    input  wire                        aclk,
    input  wire                        aresetn,

    input  wire [(3*BITS+7)/8*8-1:0]   s_axis_tdata,  // {padding, R, B, G}
    input  wire                        s_axis_tuser,
    input  wire                        s_axis_tlast,
    input  wire                        s_axis_tvalid,
    output wire                        s_axis_tready,

    output reg  [(3*BITS+7)/8*8-1:0]   m_axis_tdata,
    output wire                        m_axis_tuser,
    output wire                        m_axis_tlast,
    output wire                        m_axis_tvalid,
    input  wire                        m_axis_tready
);
  localparam SUM = BITS + FRAC + 6;
  localparam signed [SUM-1:0] HALF = 1 << (FRAC - 1);

  wire signed [BITS:0] g = {1'b0, s_axis_tdata[0*BITS+:BITS]};
  wire signed [BITS:0] b = {1'b0, s_axis_tdata[1*BITS+:BITS]};
  wire signed [BITS:0] r = {1'b0, s_axis_tdata[2*BITS+:BITS]};

  reg signed [SUM-1:0] rr, rg, rb, gr, gg, gb, br, bg, bb, sum_r, sum_g, sum_b;
  reg [2:0] valid, user, last;

  function [BITS-1:0] saturate(input [SUM-1:0] sum);
    saturate = sum[SUM-1] ? {BITS{1'b0}} : |sum[SUM-2:FRAC+BITS] ? {BITS{1'b1}} : sum[FRAC+:BITS];
  endfunction

  // The whole pipeline moves, or none of it.
  assign s_axis_tready = m_axis_tready || !m_axis_tvalid;
  assign {m_axis_tvalid, m_axis_tuser, m_axis_tlast} = {valid[2], user[2], last[2]};

  always @(posedge aclk) begin
    if (s_axis_tready) begin
      rr <= r * RR;  rg <= g * RG;  rb <= b * RB;
      gr <= r * GR;  gg <= g * GG;  gb <= b * GB;
      br <= r * BR;  bg <= g * BG;  bb <= b * BB;

      sum_r <= rr + rg + rb + HALF;
      sum_g <= gr + gg + gb + HALF;
      sum_b <= br + bg + bb + HALF;

      m_axis_tdata <= 0;
      m_axis_tdata[3*BITS-1:0] <= {saturate(sum_r), saturate(sum_b), saturate(sum_g)};

      valid <= {valid[1:0], s_axis_tvalid};
      user <= {user[1:0], s_axis_tuser};
      last <= {last[1:0], s_axis_tlast};
    end
    if (!aresetn) valid <= 0;
  end
endmodule

`default_nettype wire
