"""The console, processes, the machine and the package's own files."""
