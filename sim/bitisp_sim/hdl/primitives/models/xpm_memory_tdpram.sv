// AMD's RAM with two full ports.
module xpm_memory_tdpram #(
    parameter integer MEMORY_SIZE = 2048,
    parameter MEMORY_INIT_FILE = "none", MEMORY_INIT_PARAM = "", MEMORY_OPTIMIZATION = "true",
    parameter integer USE_MEM_INIT = 1, USE_MEM_INIT_MMI = 0, IGNORE_INIT_SYNTH = 0,
    parameter integer MESSAGE_CONTROL = 0, SIM_ASSERT_CHK = 0, USE_EMBEDDED_CONSTRAINT = 0,
    parameter MEMORY_PRIMITIVE = "auto", RAM_DECOMP = "auto", WAKEUP_TIME = "disable_sleep",
    parameter ECC_MODE = "no_ecc", ECC_TYPE = "none", ECC_BIT_RANGE = "7:0",
    parameter integer AUTO_SLEEP_TIME = 0, CASCADE_HEIGHT = 0, WRITE_PROTECT = 1,
    parameter CLOCKING_MODE = "common_clock",
    parameter integer WRITE_DATA_WIDTH_A = 32,
    parameter integer READ_DATA_WIDTH_A = WRITE_DATA_WIDTH_A,
    parameter integer BYTE_WRITE_WIDTH_A = WRITE_DATA_WIDTH_A,
    parameter integer ADDR_WIDTH_A = $clog2(MEMORY_SIZE / WRITE_DATA_WIDTH_A),
    parameter integer READ_LATENCY_A = 2,
    parameter RST_MODE_A = "SYNC", READ_RESET_VALUE_A = "0", WRITE_MODE_A = "no_change",
    parameter integer WRITE_DATA_WIDTH_B = WRITE_DATA_WIDTH_A,
    parameter integer READ_DATA_WIDTH_B = WRITE_DATA_WIDTH_B,
    parameter integer BYTE_WRITE_WIDTH_B = WRITE_DATA_WIDTH_B,
    parameter integer ADDR_WIDTH_B = $clog2(MEMORY_SIZE / WRITE_DATA_WIDTH_B),
    parameter integer READ_LATENCY_B = READ_LATENCY_A,
    parameter RST_MODE_B = "SYNC", READ_RESET_VALUE_B = "0", WRITE_MODE_B = "no_change"
) (
    input wire sleep,
    input wire clka, ena, rsta, regcea, injectsbiterra, injectdbiterra,
    input wire [ADDR_WIDTH_A-1:0] addra,
    input wire [WRITE_DATA_WIDTH_A/BYTE_WRITE_WIDTH_A-1:0] wea,
    input wire [WRITE_DATA_WIDTH_A-1:0] dina,
    output wire [READ_DATA_WIDTH_A-1:0] douta,
    output wire sbiterra, dbiterra,
    input wire clkb, enb, rstb, regceb, injectsbiterrb, injectdbiterrb,
    input wire [ADDR_WIDTH_B-1:0] addrb,
    input wire [WRITE_DATA_WIDTH_B/BYTE_WRITE_WIDTH_B-1:0] web,
    input wire [WRITE_DATA_WIDTH_B-1:0] dinb,
    output wire [READ_DATA_WIDTH_B-1:0] doutb,
    output wire sbiterrb, dbiterrb
);
  bitisp_xpm_memory #(
      .SIZE(MEMORY_SIZE), .FILE(MEMORY_INIT_FILE), .WORDS(MEMORY_INIT_PARAM),
      .CLOCKING(CLOCKING_MODE),
      .WIDTH_A(WRITE_DATA_WIDTH_A), .BYTE_A(BYTE_WRITE_WIDTH_A), .MODE_A(WRITE_MODE_A),
      .LATENCY_A(READ_LATENCY_A), .RST_MODE_A(RST_MODE_A), .VALUE_A(READ_RESET_VALUE_A),
      .WIDTH_B(WRITE_DATA_WIDTH_B), .BYTE_B(BYTE_WRITE_WIDTH_B), .MODE_B(WRITE_MODE_B),
      .LATENCY_B(READ_LATENCY_B), .RST_MODE_B(RST_MODE_B), .VALUE_B(READ_RESET_VALUE_B)
  ) memory (
      .addra(32'(addra)),
      .addrb(32'(addrb)),
      .*
  );
  assign {sbiterra, dbiterra, sbiterrb, dbiterrb} = 0;
endmodule
