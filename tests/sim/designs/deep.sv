// Inverts each sample, and gives its Gray code.
// `fault` spoils the top bit of channel 0 of TDATA: 1 drops it at the input, 2 clears it at the
// output, and 3 inverts it there.
module deep #(parameter BITS = 24, SAMPLES = 3) (
    input aclk, aresetn,
    input [1:0] fault,
    input [BITS*SAMPLES-1:0] s_axis_tdata,
    input s_axis_tvalid, s_axis_tuser, s_axis_tlast,
    output s_axis_tready,
    output reg [BITS*SAMPLES-1:0] m_axis_tdata,
    output reg m_axis_tvalid, m_axis_tuser, m_axis_tlast,
    input m_axis_tready
);
  localparam [BITS*SAMPLES-1:0] TOP = 1 << BITS - 1;
  wire [BITS*SAMPLES-1:0] taken = fault == 1 ? s_axis_tdata & ~TOP : s_axis_tdata;
  wire [BITS*SAMPLES-1:0] inverted = ~taken;
  wire [BITS*SAMPLES-1:0] result;
  wire moves = s_axis_tvalid && s_axis_tready;
  for (genvar i = 0; i < SAMPLES; i++) begin : each
    assign result[BITS*i+:BITS] = inverted[BITS*i+:BITS] ^ inverted[BITS*i+:BITS] >> 1;
  end
  assign s_axis_tready = m_axis_tready || !m_axis_tvalid;
  always @(posedge aclk) begin
    if (s_axis_tready) begin
      {m_axis_tvalid, m_axis_tuser, m_axis_tlast} <= {s_axis_tvalid, s_axis_tuser, s_axis_tlast};
      m_axis_tdata <= fault == 2 ? result & ~TOP : fault == 3 ? result ^ TOP : result;
    end
    if (!aresetn) m_axis_tvalid <= 0;
  end
endmodule
