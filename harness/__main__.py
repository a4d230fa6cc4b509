import gc
import sys

from harness.cli.main import main

if __name__ == "__main__":
    gc.set_threshold(100_000)  # the libraries make many objects that last, and collecting finds little
    status = main(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
