+incdir+include
colour_row.v
href_colour.v
