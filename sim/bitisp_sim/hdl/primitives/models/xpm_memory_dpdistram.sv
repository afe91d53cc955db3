// AMD's distributed RAM, with a second port that reads.
module xpm_memory_dpdistram #(
    parameter integer MEMORY_SIZE = 2048,
    parameter MEMORY_INIT_FILE = "none", MEMORY_INIT_PARAM = "", MEMORY_OPTIMIZATION = "true",
    parameter integer USE_MEM_INIT = 1, USE_MEM_INIT_MMI = 0, IGNORE_INIT_SYNTH = 0,
    parameter integer MESSAGE_CONTROL = 0, SIM_ASSERT_CHK = 0, USE_EMBEDDED_CONSTRAINT = 0,
    parameter CLOCKING_MODE = "common_clock",
    parameter integer WRITE_DATA_WIDTH_A = 32,
    parameter integer READ_DATA_WIDTH_A = WRITE_DATA_WIDTH_A,
    parameter integer BYTE_WRITE_WIDTH_A = WRITE_DATA_WIDTH_A,
    parameter integer ADDR_WIDTH_A = $clog2(MEMORY_SIZE / WRITE_DATA_WIDTH_A),
    parameter integer READ_LATENCY_A = 2,
    parameter RST_MODE_A = "SYNC", READ_RESET_VALUE_A = "0",
    parameter integer READ_DATA_WIDTH_B = WRITE_DATA_WIDTH_A,
    parameter integer ADDR_WIDTH_B = $clog2(MEMORY_SIZE / READ_DATA_WIDTH_B),
    parameter integer READ_LATENCY_B = READ_LATENCY_A,
    parameter RST_MODE_B = "SYNC", READ_RESET_VALUE_B = "0"
) (
    input wire clka, ena, rsta, regcea,
    input wire [ADDR_WIDTH_A-1:0] addra,
    input wire [WRITE_DATA_WIDTH_A/BYTE_WRITE_WIDTH_A-1:0] wea,
    input wire [WRITE_DATA_WIDTH_A-1:0] dina,
    output wire [READ_DATA_WIDTH_A-1:0] douta,
    input wire clkb, enb, rstb, regceb,
    input wire [ADDR_WIDTH_B-1:0] addrb,
    output wire [READ_DATA_WIDTH_B-1:0] doutb
);
  bitisp_xpm_memory #(
      .SIZE(MEMORY_SIZE), .FILE(MEMORY_INIT_FILE), .WORDS(MEMORY_INIT_PARAM),
      .CLOCKING(CLOCKING_MODE),
      .WIDTH_A(WRITE_DATA_WIDTH_A), .BYTE_A(BYTE_WRITE_WIDTH_A),
      .LATENCY_A(READ_LATENCY_A), .RST_MODE_A(RST_MODE_A), .VALUE_A(READ_RESET_VALUE_A),
      .WIDTH_B(READ_DATA_WIDTH_B),
      .LATENCY_B(READ_LATENCY_B), .RST_MODE_B(RST_MODE_B), .VALUE_B(READ_RESET_VALUE_B)
  ) memory (
      .addra(32'(addra)),
      .addrb(32'(addrb)), .web('0), .dinb('0),
      .*
  );
endmodule
