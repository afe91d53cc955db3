// A pointer on its way to the other side of an XPM FIFO: one register at the source, then SYNC
// and EXTRA at the destination. With one clock, SYNC is 0 and it is a wire.
module bitisp_xpm_crossing #(
    parameter integer SYNC = 2, EXTRA = 1
) (
    input wire source, destination, clear,
    input wire [31:0] d,
    output wire [31:0] q
);
  wire [31:0] sent;
  bitisp_delay #(32, SYNC != 0) send (source, 1'b0, 1'b1, d, sent);
  bitisp_delay #(32, SYNC != 0 ? SYNC + EXTRA : 0) receive (destination, clear, 1'b1, sent, q);
endmodule
