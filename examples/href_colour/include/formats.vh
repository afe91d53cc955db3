`ifndef FORMATS_VH
`define FORMATS_VH

`define PIXEL 8   // bits of a channel
`define FRAC 7    // fraction bits of a weight
`define WEIGHT (`FRAC + 4)

`endif
