// AMD's RAM with one port.
module xpm_memory_spram #(
    parameter integer MEMORY_SIZE = 2048,
    parameter MEMORY_INIT_FILE = "none", MEMORY_INIT_PARAM = "", MEMORY_OPTIMIZATION = "true",
    parameter integer USE_MEM_INIT = 1, USE_MEM_INIT_MMI = 0, IGNORE_INIT_SYNTH = 0,
    parameter integer MESSAGE_CONTROL = 0, SIM_ASSERT_CHK = 0,
    parameter MEMORY_PRIMITIVE = "auto", RAM_DECOMP = "auto", WAKEUP_TIME = "disable_sleep",
    parameter ECC_MODE = "no_ecc", ECC_TYPE = "none", ECC_BIT_RANGE = "7:0",
    parameter integer AUTO_SLEEP_TIME = 0, CASCADE_HEIGHT = 0, WRITE_PROTECT = 1,
    parameter integer WRITE_DATA_WIDTH_A = 32,
    parameter integer READ_DATA_WIDTH_A = WRITE_DATA_WIDTH_A,
    parameter integer BYTE_WRITE_WIDTH_A = WRITE_DATA_WIDTH_A,
    parameter integer ADDR_WIDTH_A = $clog2(MEMORY_SIZE / WRITE_DATA_WIDTH_A),
    parameter integer READ_LATENCY_A = 2,
    parameter RST_MODE_A = "SYNC", READ_RESET_VALUE_A = "0", WRITE_MODE_A = "read_first"
) (
    input wire sleep,
    input wire clka, ena, rsta, regcea, injectsbiterra, injectdbiterra,
    input wire [ADDR_WIDTH_A-1:0] addra,
    input wire [WRITE_DATA_WIDTH_A/BYTE_WRITE_WIDTH_A-1:0] wea,
    input wire [WRITE_DATA_WIDTH_A-1:0] dina,
    output wire [READ_DATA_WIDTH_A-1:0] douta,
    output wire sbiterra, dbiterra
);
  bitisp_xpm_memory #(
      .SIZE(MEMORY_SIZE), .FILE(MEMORY_INIT_FILE), .WORDS(MEMORY_INIT_PARAM),
      .WIDTH_A(WRITE_DATA_WIDTH_A), .BYTE_A(BYTE_WRITE_WIDTH_A), .MODE_A(WRITE_MODE_A),
      .LATENCY_A(READ_LATENCY_A), .RST_MODE_A(RST_MODE_A), .VALUE_A(READ_RESET_VALUE_A)
  ) memory (
      .addra(32'(addra)),
      .clkb(1'b0), .rstb(1'b0), .enb(1'b0), .regceb(1'b0), .addrb(0), .web('0), .dinb('0), .doutb(),
      .*
  );
  assign {sbiterra, dbiterra} = 0;
endmodule
