"""Where instances come from: OR-Library, a generator, and users' files."""
