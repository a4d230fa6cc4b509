"""One table model, the tables built with it, and its renderings."""
