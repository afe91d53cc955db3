// The initial contents that NAME stands for, as one string of bits in parts of 1024.
// contents.py puts a line for each memory file in place of the comment below.
module bitisp_contents #(
    parameter NAME = "",
    parameter integer WIDTH = 1
);
  function automatic [1023:0] part(input integer index);
    part = 0;
    // contents
  endfunction
endmodule
