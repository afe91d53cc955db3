// Paths start from this list's own folder.
+incdir+.
+define+SHIFT=6
# One path a line.
stored design.v
