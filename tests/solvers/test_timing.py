import time

from solvers.runtime.timing import is_fine_enough


def test_a_clock_that_ticks_like_windows_is_too_coarse():
    assert is_fine_enough(time.perf_counter)
    assert not is_fine_enough(lambda: time.perf_counter() // 0.015625 * 0.015625)
