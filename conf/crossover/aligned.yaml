# Not in the paper. For the integer encoding: uniform, after aligning the genes that the parents share.
name: aligned
