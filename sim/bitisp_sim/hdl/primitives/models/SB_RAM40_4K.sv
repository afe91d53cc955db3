// The block RAM of Lattice's iCE40: 256 words of 16 bits. In mode m, each pin in use stands for
// 2^m neighbouring bits of a word, and the address bits above the eighth choose among them.
module SB_RAM40_4K #(
    parameter integer WRITE_MODE = 0, READ_MODE = 0,
    parameter INIT_FILE = "",
    parameter [255:0] `BITISP_ZEROS16(INIT_)
) (
    output wire [15:0] RDATA,
    input wire RCLK,
    input wire RCLKE `BITISP_OPEN('1), RE `BITISP_OPEN('0),
    input wire [10:0] RADDR,
    input wire WCLK,
    input wire WCLKE `BITISP_OPEN('1), WE `BITISP_OPEN('0),
    input wire [10:0] WADDR,
    input wire [15:0] MASK `BITISP_OPEN('0),
    input wire [15:0] WDATA
);
  `BITISP_HIGH(rclke_i, RCLKE) `BITISP_LOW(re_i, RE) `BITISP_HIGH(wclke_i, WCLKE)
  `BITISP_LOW(we_i, WE) `BITISP_LOW([15:0] mask_i, MASK)

  localparam integer IN = 1 << WRITE_MODE, OUT = 1 << READ_MODE;
  wire [15:0] chosen, data, word;
  wire [2:0] read_choice;
  bitisp_delay #(3) choice (RCLK, 1'b0, re_i && rclke_i, RADDR[10:8], read_choice);
  for (genvar i = 0; i < 16; i = i + 1) begin : bits
    assign chosen[i] = IN == 1 ? !mask_i[i] : WADDR[10:8] % IN == i % IN;
    assign data[i] = WDATA[i/IN*IN+(IN-1)/2];
    assign RDATA[i] = i % OUT == (OUT - 1) / 2 ? word[i/OUT*OUT+read_choice%OUT] : 1'b0;
  end

  bitisp_ram #(
      .WIDTH_A(16), .BYTES_A(16), .BITS(4096), .CLEARED_B('x), .FILE(INIT_FILE),
      .INIT({`BITISP_ROWS16(256', INIT_)})
  ) ram (
      .clock_a(WCLK), .read_a(1'b0), .clear_a(1'b0), .write_a(we_i && wclke_i), .bytes_a(chosen),
      .address_a(32'(WADDR[7:0])), .data_a(data), .q_a(), .unclocked_a(),
      .clock_b(RCLK), .read_b(re_i && rclke_i), .clear_b(1'b0), .write_b(1'b0), .bytes_b(1'b0),
      .address_b(32'(RADDR[7:0])), .data_b(16'b0), .q_b(word), .unclocked_b()
  );
endmodule
