"""The child process in which HiGHS runs. It is a script, so that it imports SciPy and nothing of this project.

Each request on standard input is a pickled dict of arguments for `scipy.optimize.milp`. Each reply on standard output
is a pickled pair of the result and its CPU seconds.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import Any

_STDOUT = 1  # the file descriptor


def _read_requests(requests: "queue.SimpleQueue[Any]") -> None:
    """Queue the requests from standard input, and end the process when that closes.

    This runs in a thread, so that the parent's end is noticed even in the middle of a solve.
    """
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    """Answer requests until the parent closes standard input or kills this process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    replies = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)  # HiGHS prints some messages whatever its options say
    from scipy import optimize

    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=[requests], daemon=True).start()
    while True:
        arguments = requests.get()
        start = time.process_time()
        result = dict(optimize.milp(**arguments))
        cpu_seconds = time.process_time() - start
        pickle.dump((result, cpu_seconds), replies)
        replies.flush()


if __name__ == "__main__":
    main()
