// Intel's shift register in RAM. The first tap is the lowest bits of `taps`.
module altshift_taps #(
    parameter integer number_of_taps = 4, tap_distance = 3, width = 8,
    parameter power_up_state = "CLEARED",
    parameter intended_device_family = "", lpm_hint = "UNUSED", lpm_type = "altshift_taps"
) (
    input wire [width-1:0] shiftin,
    input wire clock,
    input wire clken `BITISP_OPEN('1), aclr `BITISP_OPEN('0), sclr `BITISP_OPEN('0),
    output wire [width-1:0] shiftout,
    output wire [width*number_of_taps-1:0] taps
);
  `BITISP_HIGH(clken_i, clken) `BITISP_LOW(aclr_i, aclr) `BITISP_LOW(sclr_i, sclr)

  localparam integer LENGTH = number_of_taps * tap_distance;
  reg [width-1:0] words[0:LENGTH-1];
  integer next = 0;
  always @(posedge clock)
    if (clken_i) begin
      words[next] <= shiftin;
      next <= next == LENGTH - 1 ? 0 : next + 1;
    end

  // How many words have gone in since a clear. The older ones read as 0.
  integer filled = `BITISP_IS(power_up_state, "CLEARED") ? 0 : LENGTH;
  always @(posedge clock or posedge aclr_i)
    if (aclr_i) filled <= 0;
    else if (clken_i) filled <= sclr_i ? 0 : filled < LENGTH ? filled + 1 : filled;

  for (genvar i = 0; i < number_of_taps; i = i + 1) begin : tap
    localparam integer AGE = (i + 1) * tap_distance;
    assign taps[i*width+:width] = filled < AGE ? 0 : words[(next+LENGTH-AGE)%LENGTH];
  end
  assign shiftout = taps[width*number_of_taps-1-:width];
endmodule
