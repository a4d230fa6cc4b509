"""How a chromosome is stored: as a list of column numbers, or as a string of bits."""
