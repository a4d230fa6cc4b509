"""The process in which HiGHS runs. It is a script, so that it imports SciPy and nothing of ours.

Requests are pickled arguments of `scipy.optimize.milp` on standard input. Each reply is its result and its CPU time.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import Any


def _listen(requests: "queue.SimpleQueue[Any]") -> None:
    """In a thread, so that the parent's end is noticed in the middle of a solve."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints some messages whatever its options say
    from scipy import optimize

    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        arguments, start = requests.get(), time.process_time()
        pickle.dump((dict(optimize.milp(**arguments)), time.process_time() - start), replies)
        replies.flush()


if __name__ == "__main__":
    main()
