"""Large files of integers, which a kernel parses."""

import random

import pytest

from harness.readers import tokens


@pytest.mark.parametrize("ending", ["", " ", "\n\n"])
def test_the_kernel_reads_what_python_and_numpy_read(monkeypatch, ending):
    rng = random.Random(0)
    words = [str(rng.randrange(10 ** rng.randint(1, 22))) for _ in range(300)]
    words += ["007", "0", str(2**63 - 2), str(2**63 - 1), str(2**63), "5"]
    content = ("".join(rng.choice([" ", "\n", "\t ", " \f\v"]) + word for word in words) + ending).encode()
    by_numpy = tokens._integers_in(content).tolist()
    monkeypatch.setattr(tokens, "_MIN_BYTES_FOR_KERNEL", 0)
    assert tokens._integers_in(content).tolist() == by_numpy == [min(int(word), 2**63 - 1) for word in words]
    assert tokens._integers_in(b"1 2 3").tolist() == [1, 2, 3]
    assert tokens._integers_in(ending.encode()).tolist() == []
