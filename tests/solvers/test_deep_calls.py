import sys

import pytest

from solvers.deep_calls import with_room_for_deep_calls


def descend(depth):
    return depth and descend(depth - 1) + 1


@pytest.mark.skipif(sys.platform != "linux", reason="counts page faults as Linux does")
def test_going_up_and_down_a_deep_stack_takes_no_new_memory():
    import resource

    @with_room_for_deep_calls
    def page_faults(*, repeats):
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
        assert all(descend(700) == 700 for _ in range(repeats))
        return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

    assert page_faults(repeats=1000) < 500  # without the room, Python 3.11 has several for each repeat
