// Lattice's constant 1.
module VHI (output wire Z);
  assign Z = 1;
endmodule
