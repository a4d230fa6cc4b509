"""Bringing each child to exactly k different genes. A child's `sizes` first genes are different already."""
