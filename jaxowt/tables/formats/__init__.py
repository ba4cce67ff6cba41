"""The syntax of each kind of data file, from its bytes to rows of cells."""
