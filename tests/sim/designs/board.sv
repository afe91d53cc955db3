// Blocks with faults that only a board would show. The port `fault` chooses one, and 0 is none.

// Gives code ^ key ^ (parity of the column) ^ 2 (parity of the row), through one register.
module chequer (
    input clk, rst, input [4:0] fault, input [7:0] key, input [11:0] width, height,
    input [7:0] s_axis_tdata, input s_axis_tvalid, s_axis_tuser, s_axis_tlast, in_eop,
    output s_axis_tready, output reg [7:0] m_axis_tdata,
    output reg m_axis_tvalid, m_axis_tuser, m_axis_tlast, out_eop, output m_axis_tkeep,
    input m_axis_tready
);
  localparam KEEPS_VALID = 1, COUNTS_COLUMNS = 2, COUNTS_ROWS = 3, KEY_IN_RESET = 4, NARROW = 5;
  localparam SHORT = 6, FEW_FRAMES = 7, FORGETS = 8, NULL_BYTES = 9, IMPATIENT = 10;
  localparam NEEDS_A_REST = 11, SLOW = 12, DROPS_A_FRAME = 13, SPOILS_A_FRAME = 14, NO_END = 15;
  localparam LAST_PIXEL = 16, STUCK_BIT = 17, LAST_COLUMN = 18;
  reg [11:0] next_x, next_y, idle, stalled, frames;
  reg [7:0] key_in_reset;
  reg [1:0] beat;
  reg ended;
  wire starts = s_axis_tuser && fault != COUNTS_COLUMNS && fault != COUNTS_ROWS;
  wire [11:0] x = starts ? 0 : next_x, y = starts ? 0 : next_y, frame = frames + s_axis_tuser;
  wire ends_line = fault == COUNTS_COLUMNS ? x == width - 1 : s_axis_tlast;
  wire spoiled = fault == NARROW && x >= 1024 || fault == SHORT && y >= 1024
      || fault == FEW_FRAMES && frame == 256 || fault == FORGETS && idle >= 1024
      || fault == NEEDS_A_REST && ended && s_axis_tuser || fault == SPOILS_A_FRAME && frame == 1
      || fault == LAST_PIXEL && in_eop || fault == LAST_COLUMN && s_axis_tlast;
  wire [7:0] code = s_axis_tdata ^ (fault == KEY_IN_RESET ? key_in_reset : key) ^ {y[0], x[0]};
  wire taken = s_axis_tvalid && s_axis_tready;
  assign s_axis_tready = (m_axis_tready || !m_axis_tvalid) && (fault != SLOW || beat == 0);
  assign m_axis_tkeep = fault != NULL_BYTES || !m_axis_tlast;
  initial m_axis_tvalid = 0;

  always @(posedge clk)
    if (rst) begin
      {next_x, next_y, idle, stalled, frames, beat, ended} <= 0;
      key_in_reset <= key;
      if (fault != KEEPS_VALID) m_axis_tvalid <= 0;
    end else begin
      beat <= beat + 1;
      idle <= s_axis_tvalid || frames == 0 ? 0 : idle + (idle < 1024);
      stalled <= m_axis_tready ? 0 : stalled + 1;
      ended <= taken && in_eop;
      if (m_axis_tready) m_axis_tvalid <= 0;
      if (fault == IMPATIENT && stalled == 1024) m_axis_tvalid <= 0;
      if (taken) begin
        m_axis_tvalid <= fault != DROPS_A_FRAME || frame > 1;
        m_axis_tdata <= (spoiled ? ~code : code) | (fault == STUCK_BIT);
        {m_axis_tuser, m_axis_tlast, out_eop} <= {s_axis_tuser, s_axis_tlast, in_eop && fault != NO_END};
        frames <= frame;
        next_x <= ends_line ? 0 : x + 1;
        next_y <= ends_line && y == height - 1 ? 0 : y + ends_line;
      end
    end
endmodule

// Inverts each code, between sync signals.
module synced (
    input clk, rst, input [2:0] fault, input href, vsync, hsync, input [7:0] code,
    output reg href_out, vsync_out, hsync_out, output reg [7:0] code_out
);
  localparam SHORT_VSYNC = 1, SPLIT_VSYNC = 2, NO_HSYNC = 3, LONG_HSYNC = 4, NEEDS_LINE_GAP = 5;
  localparam NEEDS_FRAME_GAP = 6;
  reg [9:0] in_vsync, since_vsync, since_line;
  wire early = fault == NEEDS_LINE_GAP && !href_out && since_line < 9
      || fault == NEEDS_FRAME_GAP && since_vsync < 150;
  always @(posedge clk) begin
    in_vsync <= vsync ? in_vsync + 1 : 0;
    since_vsync <= vsync ? 0 : since_vsync + (since_vsync < 1023);
    since_line <= href ? 0 : since_line + (since_line < 1023);
    href_out <= href;
    vsync_out <= vsync && (fault != SHORT_VSYNC || in_vsync == 0) && (fault != SPLIT_VSYNC || in_vsync != 9);
    hsync_out <= fault == LONG_HSYNC ? !hsync : hsync && fault != NO_HSYNC;
    code_out <= early ? code : ~code;
    if (rst) {href_out, vsync_out, hsync_out, in_vsync, since_vsync, since_line} <= 1023;
  end
endmodule

// Two blocks in a row: one adds 3, and one is a mean of three rows that comes a line late.
module two_blocks (
    input clk, rst, input [1:0] fault, input href, vsync, input [7:0] code,
    output href_out, vsync_out, output [7:0] code_out
);
  wire href_1, vsync_1;
  wire [7:0] code_1;
  add_three first (.clk, .wrong(fault == 1), .href(href && !rst), .vsync, .code,
                   .href_out(href_1), .vsync_out(vsync_1), .code_out(code_1));
  row_mean second (.clk, .half(fault != 2), .href(href_1), .vsync(vsync_1), .code(code_1), .*);
endmodule

module add_three (input clk, wrong, href, vsync, input [7:0] code,
                  output reg href_out, vsync_out, output reg [7:0] code_out);
  always @(posedge clk) begin
    {href_out, vsync_out} <= {href, vsync};
    if (wrong)
      code_out <= code + 8'd67;
    else
      code_out <= code + 8'd3;
  end
endmodule

module row_mean (input clk, half, href, vsync, input [7:0] code,
                 output reg href_out, vsync_out, output reg [7:0] code_out);
  reg [7:0] above[0:31], top[0:31];
  reg [4:0] x;
  always @(posedge clk) begin
    {href_out, vsync_out} <= {href, vsync};
    x <= href ? x + 1 : 0;
    if (href) {top[x], above[x]} <= {above[x], code};
    code_out <= ({8'b0, half, 1'b0} + top[x] + {above[x], 1'b0} + code) >> 2;
  end
endmodule

// At each vsync, results of the frame before: its sum, and the count of each value of the top 4 bits.
module measure (input clk, rst, href, vsync, wrong, input [7:0] code,
                output reg done, output reg [23:0] sum, output reg [16*12-1:0] histogram);
  reg was_vsync;
  always @(posedge clk) begin
    {was_vsync, done} <= {vsync, vsync && !was_vsync && !rst};
    if (rst || done) {sum, histogram} <= {wrong, 23'b0, wrong, 191'b0};
    else if (href) begin
      sum <= sum + code;
      histogram[12*code[7:4]+:12] <= histogram[12*code[7:4]+:12] + 1;
    end
  end
endmodule

// Joins two bytes, and holds the word for two clocks, for the clock `half_out`.
module joiner (input clk, href, input [7:0] code,
               output reg half_out = 0, output reg valid = 0, output reg [15:0] word);
  reg second = 0, ready = 0;
  reg [15:0] pair;
  always @(posedge clk) begin
    half_out <= !half_out;
    second <= href && !second;
    if (href) pair <= {pair[7:0], code};
    ready <= href && second;
  end
  reg [15:0] kept;
  reg full = 0;
  always @(posedge clk) begin
    if (ready) kept <= pair;
    full <= ready || (full && !half_out);
    if (half_out) {valid, word} <= {full, kept};
  end
endmodule

// Keeps every other pixel, with a register on a clock of half the rate.
module halver (input clk, slow, href, input [7:0] code, output reg valid = 0, output reg [7:0] kept);
  reg odd = 0, full = 0;
  reg [7:0] even;
  always @(posedge clk) begin
    odd <= href && !odd;
    if (!odd) {full, even} <= {href, code};
  end
  always @(posedge slow) {valid, kept} <= {full, even};
endmodule

// Adds the register at address 8 less the one at 12, or at words 2 and 3. Each bus is slow to answer.
`define VIDEO input clk, rst, input [7:0] s_axis_tdata, input s_axis_tvalid, output [7:0] m_axis_tdata, output m_axis_tvalid
`define REGISTERS(write, index, data) \
  reg [7:0] registers[0:3]; \
  reg [1:0] waited = 0; \
  always @(posedge clk) if (rst) {registers[2], registers[3]} <= 0; else if (write) registers[index] <= data; \
  assign {m_axis_tvalid, m_axis_tdata} = {s_axis_tvalid, s_axis_tdata + registers[2] - registers[3]};

module on_apb (`VIDEO, input s_psel, s_penable, s_pwrite, input [4:0] s_paddr, input [31:0] s_pwdata,
               input [3:0] s_pstrb, output s_pready, s_pslverr);
  reg was_set_up = 0;
  `REGISTERS(s_psel && s_penable && s_pready && s_pwrite && s_pstrb[0] && was_set_up, s_paddr[3:2], s_pwdata[7:0])
  always @(posedge clk) waited <= s_penable && !s_pready ? waited + 1 : 0;
  always @(posedge clk) if (!s_penable) was_set_up <= s_psel;
  assign {s_pready, s_pslverr} = {waited == 2, s_paddr[4]};
endmodule

module on_avalon (`VIDEO, input [1:0] avs_address, input avs_write_n, avs_read, input [7:0] avs_writedata,
                  output avs_waitrequest);
  `REGISTERS(!avs_write_n && !avs_waitrequest && !avs_read, avs_address, avs_writedata)
  always @(posedge clk) waited <= !avs_write_n && avs_waitrequest ? waited + 1 : 0;
  assign avs_waitrequest = waited != 2;
endmodule

module on_wishbone (`VIDEO, input deaf, wb_cyc_i, wb_stb_i, wb_we_i, input [3:0] wb_adr_i, wb_sel_i,
                    input [31:0] wb_dat_i, output [31:0] wb_dat_o, output answer);
  `REGISTERS(answer && wb_we_i && wb_sel_i[0], wb_adr_i[3:2], wb_dat_i[7:0])
  always @(posedge clk) waited <= wb_cyc_i && wb_stb_i && !answer ? waited + 1 : 0;
  assign {answer, wb_dat_o} = {waited == 2 && !deaf, 32'b0};
endmodule
