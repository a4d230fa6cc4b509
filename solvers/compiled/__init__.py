"""What the numba kernels are made of: compilation, vectors, random numbers and sorting."""
