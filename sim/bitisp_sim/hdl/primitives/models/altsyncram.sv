// Intel's RAM or ROM, with one port or two.
module altsyncram #(
    parameter operation_mode = "BIDIR_DUAL_PORT",
    parameter integer width_a = 1, widthad_a = 1, numwords_a = 0, width_byteena_a = 1,
    parameter integer width_b = 1, widthad_b = 1, numwords_b = 0, width_byteena_b = 1,
    parameter integer byte_size = 0, maximum_depth = 0, width_eccstatus = 3,
    parameter outdata_reg_a = "UNREGISTERED", outdata_reg_b = "UNREGISTERED",
    parameter address_reg_b = "CLOCK1", rdcontrol_reg_b = "CLOCK1", indata_reg_b = "CLOCK1",
    parameter wrcontrol_wraddress_reg_b = "CLOCK1", byteena_reg_b = "CLOCK1",
    parameter outdata_aclr_a = "NONE", address_aclr_a = "NONE", indata_aclr_a = "NONE",
    parameter outdata_aclr_b = "NONE", address_aclr_b = "NONE", indata_aclr_b = "NONE",
    parameter wrcontrol_aclr_a = "NONE", byteena_aclr_a = "NONE",
    parameter wrcontrol_aclr_b = "NONE", byteena_aclr_b = "NONE", rdcontrol_aclr_b = "NONE",
    parameter clock_enable_input_a = "NORMAL", clock_enable_output_a = "NORMAL",
    parameter clock_enable_input_b = "NORMAL", clock_enable_output_b = "NORMAL",
    parameter clock_enable_core_a = "USE_INPUT_CLKEN", clock_enable_core_b = "USE_INPUT_CLKEN",
    parameter read_during_write_mode_port_a = "NEW_DATA_NO_NBE_READ",
    parameter read_during_write_mode_port_b = "NEW_DATA_NO_NBE_READ",
    parameter read_during_write_mode_mixed_ports = "DONT_CARE",
    parameter init_file = "UNUSED", init_file_layout = "UNUSED", power_up_uninitialized = "FALSE",
    parameter ram_block_type = "AUTO", implement_in_les = "OFF",
    parameter enable_ecc = "FALSE", ecc_pipeline_stage_enabled = "FALSE",
    parameter intended_device_family = "", lpm_hint = "UNUSED", lpm_type = "altsyncram"
) (
    input wire wren_a `BITISP_OPEN('0), wren_b `BITISP_OPEN('0),
    input wire rden_a `BITISP_OPEN('1), rden_b `BITISP_OPEN('1),
    input wire [width_a-1:0] data_a,
    input wire [width_b-1:0] data_b,
    input wire [widthad_a-1:0] address_a,
    input wire [widthad_b-1:0] address_b,
    input wire clock0, clock1,
    input wire clocken0 `BITISP_OPEN('1), clocken1 `BITISP_OPEN('1),
    input wire clocken2 `BITISP_OPEN('1), clocken3 `BITISP_OPEN('1),
    input wire aclr0 `BITISP_OPEN('0), aclr1 `BITISP_OPEN('0),
    input wire [width_byteena_a-1:0] byteena_a `BITISP_OPEN('1),
    input wire [width_byteena_b-1:0] byteena_b `BITISP_OPEN('1),
    input wire addressstall_a `BITISP_OPEN('0), addressstall_b `BITISP_OPEN('0),
    output wire [width_a-1:0] q_a,
    output wire [width_b-1:0] q_b,
    output wire [width_eccstatus-1:0] eccstatus
);
  `BITISP_LOW(wren_a_i, wren_a) `BITISP_LOW(wren_b_i, wren_b) `BITISP_HIGH(rden_a_i, rden_a)
  `BITISP_HIGH(rden_b_i, rden_b) `BITISP_HIGH(clocken0_i, clocken0)
  `BITISP_HIGH(clocken1_i, clocken1) `BITISP_HIGH(clocken2_i, clocken2)
  `BITISP_HIGH(clocken3_i, clocken3) `BITISP_LOW(aclr0_i, aclr0) `BITISP_LOW(aclr1_i, aclr1)
  `BITISP_HIGH([width_byteena_a-1:0] byteena_a_i, byteena_a)
  `BITISP_HIGH([width_byteena_b-1:0] byteena_b_i, byteena_b)
  `BITISP_LOW(addressstall_a_i, addressstall_a) `BITISP_LOW(addressstall_b_i, addressstall_b)

  localparam ROM = `BITISP_IS(operation_mode, "ROM");
  localparam SIMPLE = `BITISP_IS(operation_mode, "DUAL_PORT");
  localparam BIDIR = `BITISP_IS(operation_mode, "BIDIR_DUAL_PORT");
  localparam integer WIDTH_B = SIMPLE || BIDIR ? width_b : width_a;
  localparam B_ON_1 = (SIMPLE || BIDIR) && `BITISP_IS(address_reg_b, "CLOCK1");
  localparam OUT_A_ON_1 = `BITISP_IS(outdata_reg_a, "CLOCK1");
  localparam OUT_B_ON_1 = `BITISP_IS(outdata_reg_b, "CLOCK1");
  localparam REGISTER_A = OUT_A_ON_1 || `BITISP_IS(outdata_reg_a, "CLOCK0");
  localparam REGISTER_B = OUT_B_ON_1 || `BITISP_IS(outdata_reg_b, "CLOCK0");
  localparam SAFE = !B_ON_1 && `BITISP_IS(read_during_write_mode_mixed_ports, "OLD_DATA");
  localparam FILE_IS_B = `BITISP_IS(init_file_layout, "PORT_B")
      || SIMPLE && !`BITISP_IS(init_file_layout, "PORT_A");
  localparam UNSET = `BITISP_IS(power_up_uninitialized, "TRUE")
      || `BITISP_IS(ram_block_type, "M-RAM");

  function automatic [55:0] reads(input [255:0] mode);
    reads = `BITISP_IS(mode, "OLD_DATA") ? "OLD"
          : `BITISP_IS(mode, "NEW_DATA_WITH_NBE_READ") ? "NEW"
          : `BITISP_IS(mode, "NEW_DATA_NO_NBE_READ") ? "WRITTEN" : "X";
  endfunction

  function automatic [2:0] enable_pin(input [255:0] mode, input on_1);
    enable_pin = `BITISP_IS(mode, "BYPASS") ? 3'd4 : {1'b0, `BITISP_IS(mode, "ALTERNATE"), on_1};
  endfunction

  function automatic [1:0] clear_pin(input [255:0] mode);
    clear_pin = `BITISP_IS(mode, "CLEAR0") ? 2'd0 : `BITISP_IS(mode, "CLEAR1") ? 2'd1 : 2'd2;
  endfunction

  localparam [2:0] IN_A = enable_pin(clock_enable_input_a, 0);
  localparam [2:0] IN_B = enable_pin(clock_enable_input_b, B_ON_1);
  localparam [2:0] OUT_A = enable_pin(clock_enable_output_a, OUT_A_ON_1);
  localparam [2:0] OUT_B = enable_pin(clock_enable_output_b, OUT_B_ON_1);
  localparam [1:0] CLEAR_A = clear_pin(outdata_aclr_a), CLEAR_B = clear_pin(outdata_aclr_b);
  wire [4:0] enables = {1'b1, clocken3_i, clocken2_i, clocken1_i, clocken0_i};
  wire [2:0] clears = {1'b0, aclr1_i, aclr0_i};
  wire clock_b = B_ON_1 ? clock1 : clock0;

  wire [widthad_a-1:0] held_a;
  wire [widthad_a-1:0] at_a = addressstall_a_i ? held_a : address_a;
  wire [widthad_b-1:0] held_b;
  wire [widthad_b-1:0] at_b = addressstall_b_i ? held_b : address_b;
  bitisp_delay #(widthad_a) stall_a (clock0, 1'b0, enables[IN_A], at_a, held_a);
  bitisp_delay #(widthad_b) stall_b (clock_b, 1'b0, enables[IN_B], at_b, held_b);

  wire [width_a-1:0] latch_a;
  wire [WIDTH_B-1:0] latch_b;
  bitisp_ram #(
      .BITS(width_a * (numwords_a != 0 ? numwords_a : 1 << widthad_a)), .FILL(UNSET ? 1'bx : 1'b0),
      .FILE(`BITISP_IS(init_file, "UNUSED") ? "" : init_file),
      .FILE_WIDTH(FILE_IS_B ? WIDTH_B : width_a),
      .WIDTH_A(width_a), .BYTES_A(width_byteena_a), .READS_A(reads(read_during_write_mode_port_a)),
      .WIDTH_B(WIDTH_B), .BYTES_B(width_byteena_b), .READS_B(reads(read_during_write_mode_port_b)),
      .SAFE_A(SAFE), .SAFE_B(SAFE), .ASYNC_A(1), .ASYNC_B(1)
  ) ram (
      .clock_a(clock0), .read_a(!SIMPLE && enables[IN_A] && rden_a_i),
      .write_a(!ROM && enables[IN_A] && wren_a_i), .bytes_a(byteena_a_i),
      .address_a(32'(at_a)), .data_a,
      .clear_a(!REGISTER_A && clears[CLEAR_A]), .q_a(latch_a), .unclocked_a(),
      .clock_b, .read_b((SIMPLE || BIDIR) && enables[IN_B] && rden_b_i),
      .write_b(BIDIR && enables[IN_B] && wren_b_i), .bytes_b(byteena_b_i),
      .address_b(32'(at_b)), .data_b(WIDTH_B'(data_b)),
      .clear_b(!REGISTER_B && clears[CLEAR_B]), .q_b(latch_b), .unclocked_b()
  );
  bitisp_delay #(width_a, REGISTER_A, 1) out_a (
      OUT_A_ON_1 ? clock1 : clock0, clears[CLEAR_A], enables[OUT_A], latch_a, q_a);
  bitisp_delay #(width_b, REGISTER_B, 1) out_b (
      OUT_B_ON_1 ? clock1 : clock0, clears[CLEAR_B], enables[OUT_B], width_b'(latch_b), q_b);
  assign eccstatus = 0;
endmodule
