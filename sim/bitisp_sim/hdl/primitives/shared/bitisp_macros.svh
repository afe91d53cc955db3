// Whether a parameter is this text, in upper or lower case.
`define BITISP_IS(value, text) ((value | {32{8'h20}}) == (text | {32{8'h20}}))
`define BITISP_MAX(a, b) ((a) > (b) ? (a) : (b))

// An input that may be left open states its level twice: in the port list for Verilator, and on
// a wire that follows it for Icarus. A pull on the port itself fails in both. Icarus then takes
// no variable there, and Verilator ignores what comes through a wizard's own tri1 port.
`ifdef VERILATOR
`define BITISP_OPEN(level) = level
`define BITISP_HIGH(name, port) wire name = port;
`define BITISP_LOW(name, port) wire name = port;
`else
`define BITISP_OPEN(level)
`define BITISP_HIGH(name, port) tri1 name = port;
`define BITISP_LOW(name, port) tri0 name = port;
`endif

// Lists of numbered names, highest first: the pins of a bus, and the rows of initial contents.
`define BITISP_PINS3(p) p``2, p``1, p``0
`define BITISP_PINS4(p) p``3, `BITISP_PINS3(p)
`define BITISP_PINS9(p) p``8, p``7, p``6, p``5, p``4, `BITISP_PINS4(p)
`define BITISP_PINS14(p) p``13, p``12, p``11, p``10, p``9, `BITISP_PINS9(p)
`define BITISP_PINS18(p) p``17, p``16, p``15, p``14, `BITISP_PINS14(p)
`define BITISP_PINS36(p) p``35, p``34, p``33, p``32, p``31, p``30, p``29, p``28, p``27, \
    p``26, p``25, p``24, p``23, p``22, p``21, p``20, p``19, p``18, `BITISP_PINS18(p)
`define BITISP_ROWS16(f, p) f(p``F), f(p``E), f(p``D), f(p``C), f(p``B), f(p``A), f(p``9), \
    f(p``8), f(p``7), f(p``6), f(p``5), f(p``4), f(p``3), f(p``2), f(p``1), f(p``0)
`define BITISP_ROWS64(f, p) `BITISP_ROWS16(f, p``3), `BITISP_ROWS16(f, p``2), \
    `BITISP_ROWS16(f, p``1), `BITISP_ROWS16(f, p``0)
`define BITISP_ZEROS16(p) p``0 = 0, p``1 = 0, p``2 = 0, p``3 = 0, p``4 = 0, p``5 = 0, p``6 = 0, \
    p``7 = 0, p``8 = 0, p``9 = 0, p``A = 0, p``B = 0, p``C = 0, p``D = 0, p``E = 0, p``F = 0
`define BITISP_ZEROS64(p) `BITISP_ZEROS16(p``0), `BITISP_ZEROS16(p``1), `BITISP_ZEROS16(p``2), \
    `BITISP_ZEROS16(p``3)

// The number that a text of hexadecimal digits stands for.
`define BITISP_FROM_HEX(bits) \
  function automatic [bits-1:0] from_hex(input [8*(bits)-1:0] text); \
    integer i; \
    for (i = 0; i < bits; i = i + 1) \
      from_hex[i] = 1'((text[i/4*8+:4] + (text[i/4*8+6] ? 4'd9 : 4'd0)) >> i % 4); \
  endfunction

// A row of the ECP5 is "0x" and 80 digits, or a number: 16 words, each in 20 bits.
// A port is selected by a text such as "0b010". A synchronous reset also stops its writes.
`define BITISP_ECP5 \
  localparam ASYNC = `BITISP_IS(RESETMODE, "ASYNC"); \
  localparam LATE_RELEASE = `BITISP_IS(ASYNC_RESET_RELEASE, "SYNC"); \
  function automatic enabled(input [39:0] decode, input [2:0] cs, input ce, rst); \
    enabled = ce && cs == {decode[16], decode[8], decode[0]} && (ASYNC || !rst); \
  endfunction \
  `BITISP_FROM_HEX(320) \
  function automatic [287:0] row(input [655:0] given); \
    integer i; \
    reg [319:0] padded; \
    padded = given[655:640] == "0x" ? from_hex(given[639:0]) : given[319:0]; \
    for (i = 0; i < 16; i = i + 1) row[18*i+:18] = padded[20*i+:18]; \
  endfunction
