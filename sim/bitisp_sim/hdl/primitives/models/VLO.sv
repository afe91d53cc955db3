// Lattice's constant 0.
module VLO (output wire Z);
  assign Z = 0;
endmodule
