"""A crossover writes each child's genes to `children`, and their number to `sizes`."""
