# No experiment, which is the default: only your overrides say what runs.
matrix: null
