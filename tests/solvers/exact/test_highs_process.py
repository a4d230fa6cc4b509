import numpy as np
import psutil
import pytest

from solvers.exact import highs_process


def knapsacks(size, **options):
    weights = np.random.default_rng(0).integers(0, 100, (size // 10, size))
    sides = weights.sum(axis=1) // 2
    return {
        "c": -weights[0],
        "constraints": [(weights, sides, sides)],
        "integrality": 1,
        "bounds": (0, 1),
        "options": options,
    }


def test_what_highs_prints_is_not_among_our_output(capfd):
    answer, seconds = highs_process.milp(knapsacks(10, disp=True), lambda: None)
    assert "status" in answer and seconds > 0 and capfd.readouterr().out == ""


def test_ctrl_c_ends_highs():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        highs_process.milp(knapsacks(80), interrupt)
    assert not psutil.pid_exists(highs_process._thread_state.server.process.pid)
    assert highs_process.milp(knapsacks(10), lambda: None)[0] is not None
