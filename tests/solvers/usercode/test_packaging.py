"""A package must give what the original function gives, and its fingerprint must change exactly when that may."""

import importlib
import os
import pickle
import random
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from harness import SubsetProblem
from harness.snapshot.function_source import NotSelfContained, source_of_sent_function
from solvers.usercode.bundle import Bundle
from solvers.usercode.installed import is_installed
from solvers.usercode.packaging.package import pack
from solvers.usercode.packaging.side_effects import without_side_effects
from solvers.usercode.pickled_function import SentFunction

pytestmark = pytest.mark.usefixtures("own_modules")

# Each is a module whose function `f` returns the number that stands in place of NUMBER.
MODULES = {
    "default": "def f(by=NUMBER): return by",
    "closure": "def make(n):\n def get(depth=1): return get(0) if depth else n\n return get\nf = make(NUMBER)",
    "lru_cache": """
        import functools
        @functools.lru_cache(8)
        def g(n): return g(n - 1) if n else NUMBER
        def f(): return g(2)
    """,
    "vectorize": "import numpy as np\ng = np.vectorize(lambda x: NUMBER * x)\ndef f(): return g([1])[0]",
    "partial": "import functools, operator\nf = functools.partial(operator.mul, NUMBER, 1)",
    "singledispatch": """
        import functools
        @functools.singledispatch
        def g(x): return 0
        @g.register
        def _(x: int): return NUMBER
        def f(): return g(1)
    """,
    "context_manager": """
        from contextlib import contextmanager
        @contextmanager
        def number(): yield NUMBER
        def f():
            with number() as value: return value
    """,
    "properties": """
        import abc, functools
        class Base(abc.ABC):
            @functools.cached_property
            def value(self): return NUMBER
        class Model(Base):
            @property
            def total(self): return super().value
            def __call__(self): return Model().total
        f = Model()
    """,
    "dataclass": """
        import dataclasses, typing
        T, Id = typing.TypeVar("T"), typing.NewType("Id", int)
        class Pair(typing.NamedTuple):
            first: Id
        @dataclasses.dataclass(frozen=True)
        class Box(typing.Generic[T]):
            items: list = dataclasses.field(default_factory=lambda: [Pair(NUMBER)])
            size: int = 0
        def f(): return dataclasses.replace(Box(), size=1).items[0].first
    """,
    "enum": """
        import enum
        class Kind(enum.Enum):
            LIGHT, HEAVY = ("l", 0), ("h", NUMBER)
            def __init__(self, letter, weight): self.weight = weight
        CHOSEN = {Kind.LIGHT, Kind.HEAVY}
        def f(): return sum(kind.weight for kind in CHOSEN if kind is Kind.HEAVY)
    """,
    "graph": """
        class Node:
            def __init__(self, value): self.value, self.neighbours = value, set()
        NODES = [Node(value) for value in (0, NUMBER, -5)]
        for node in NODES: node.neighbours.update(NODES)
        def f(): return max(node.value for node in NODES[0].neighbours)
    """,
    "aliasing": "A = [1]\nB = A if NUMBER == 2 else [1]\ndef f(): return 1 + (A is B)",
    "by_name": "def g(): return NUMBER\ndef f(): return globals()['g']()",
    "lock": "import threading\nLOCK = threading.Lock()\ndef f():\n with LOCK: return NUMBER",
    "words": """
        WORDS = {"a", "b", "c", "d" * NUMBER}
        def f(): return max(len(word) for word in WORDS if word not in {"x", "y", "z"})
    """,
    "table": "import pandas as pd\nTABLE = pd.DataFrame({'a': [NUMBER], 'b': ['x']})\ndef f(): return TABLE.a[0]",
    "sparse": "import scipy.sparse\nM = scipy.sparse.csr_array([[NUMBER]])\ndef f(): return scipy.sparse.triu(M).sum()",
    "numba": "import numba\nN = NUMBER\n@numba.njit\ndef g(): return N\ndef f(): return g.py_func()",
    "in_place": "from harness import in_place\n@in_place\ndef f(): return NUMBER",
    "metaclass": """
        import copyreg
        class Meta(type): pass
        def create(weight): return Meta("Made", (), {"weight": weight})
        copyreg.pickle(Meta, lambda cls: (create, (cls.weight,)))
        Made = create(NUMBER)
        def f(): return Made().weight
    """,
}


def imported(source, name="mine"):
    path = Path(*name.split(".")).with_suffix(".py")
    path.parent.mkdir(exist_ok=True)
    path.write_text(textwrap.dedent(source))
    sys.modules.pop(name, None)
    importlib.invalidate_caches()
    return importlib.import_module(name)


@pytest.mark.parametrize("kind", MODULES)
def test_the_package_computes_as_the_original_and_only_an_edit_changes_its_fingerprint(kind):
    source = textwrap.dedent(MODULES[kind])
    first = pack(imported(source.replace("NUMBER", "1")).f)
    function = imported("# Moved down.\nUNUSED = object()\n" + source.replace("NUMBER", "1")).f
    with without_side_effects(function):
        assert function() == 1
    if kind != "by_name":
        assert pack(function).fingerprint == first.fingerprint
    second = pack(imported(source.replace("NUMBER", "2")).f)
    Path("mine.py").unlink()
    del sys.modules["mine"]
    assert first.fingerprint != second.fingerprint and not first.imported_names
    assert [pickle.loads(package.pickled)() for package in (first, second)] == [1, 2]


@pytest.mark.slow
def test_fingerprints_are_the_same_in_another_process_and_folder():
    expected = []
    Path("elsewhere").mkdir()
    for kind, source in MODULES.items():
        expected.append(pack(imported(source.replace("NUMBER", "1"), f"m_{kind}").f).fingerprint)
        Path(f"m_{kind}.py").rename(f"elsewhere/m_{kind}.py")
    script = (
        "import sys\nfrom solvers.usercode.packaging.package import pack\n"
        "for kind in sys.argv[1:]: print(pack(__import__('m_' + kind).f).fingerprint)"
    )
    command = [sys.executable, "-c", script, *MODULES]
    found = subprocess.check_output(command, cwd="elsewhere", env=os.environ | {"PYTHONHASHSEED": "77"}, text=True)
    assert dict(zip(MODULES, found.split(), strict=True)) == dict(zip(MODULES, expected, strict=True))


@pytest.mark.parametrize(
    "element", ["Site(i)", "Kind(i + 1)", "(*range(300), Site(i))", "frozenset({Site(i), Site(-1)})", "make(i)"]
)
def test_the_order_of_a_set_of_objects_does_not_count(element):
    module = imported(
        "import dataclasses, enum\n@dataclasses.dataclass(frozen=True)\nclass Site:\n    number: int\n"
        "Kind = enum.Enum('Kind', list('abcdefghijklmnopqrstuvwxyz'))\n"
        f"def make(i): return lambda: i\nELEMENTS = [{element} for i in range(20)]"
    )
    orders = [random.Random(seed).sample(module.ELEMENTS, 20) for seed in range(5)]
    fingerprints = {pack(set(order)).fingerprint for order in orders}
    assert len(fingerprints) == 1 and pack(set(orders[0][1:])).fingerprint not in fingerprints


def test_of_a_module_only_what_may_be_used_counts():
    helper = imported("A, B = 1, 2", "helper")
    module = imported("import helper\nnamed = lambda: helper.A\nany_of = lambda name: getattr(helper, name)")
    before = [pack(function).fingerprint for function in (module.named, module.any_of)]
    helper.B = 5
    assert pack(module.named).fingerprint == before[0] and pack(module.any_of).fingerprint != before[1]
    assert pickle.loads(pack(module.any_of).pickled)("B") == 5


def test_a_module_that_a_function_imports_is_read_again_after_an_edit():
    function = imported("def f():\n    from .late import N\n    return N", "project.main").f
    fingerprints = []
    for number in (1, 2, 1):
        Path("project/late.py").write_text(f"N = {number}")
        importlib.invalidate_caches()
        fingerprints.append(pack(function).fingerprint)
    del sys.modules["project"]
    assert fingerprints[0] == fingerprints[2] != fingerprints[1]


def test_a_method_of_a_global_generator_stays_seeded():
    module = imported("from random import random\nfrom numpy.random import rand\nf = lambda: (random(), rand())")
    copy = pickle.loads(pack(module.f).pickled)
    draws = []
    for function in (module.f, copy):
        random.seed(1)
        np.random.seed(1)
        draws.append(function())
    assert draws[0] == draws[1]


def test_what_cannot_be_pickled_is_imported_and_its_runs_are_never_reused():
    module = imported("import sqlite3\nDB, N = sqlite3.connect(':memory:'), 1\nf = lambda: DB.total_changes + N")
    module.N = 7
    with pytest.warns(UserWarning, match="mine.DB, which cannot be pickled"):
        first, second = (SentFunction.from_function(module.f) for _ in range(2))
    assert first.store_version != second.store_version and first.version == second.version
    assert pickle.loads(first.pickled)() == 7


def test_loading_a_package_leaves_the_original_class_alone():
    module = imported("N = 1\nclass Model:\n def get(self): return N")
    pickle.loads(pack(module.Model).pickled)
    module.N = 2
    assert module.Model().get() == 2


def test_a_call_by_the_harness_leaves_no_trace():
    source = """
        import numpy as np
        CALLS, SEEN, BUFFER = 0, {}, np.zeros(2)
        class Model:
            count = 0
            def __call__(self, log=[]):
                global CALLS
                CALLS += 1
                Model.count += 1
                SEEN[1] = BUFFER[0] = self.last = 5
                log.append(1)
    """
    model = imported(source).Model()
    before = pack(model).fingerprint
    with without_side_effects(model):
        model()
        assert pack(model).fingerprint != before
    assert pack(model).fingerprint == before


def test_libraries_are_told_from_the_users_files_wherever_they_are_installed(tmp_path):
    Path("target/library-1.dist-info").mkdir(parents=True)
    Path("target/library-1.dist-info/RECORD").write_text("library/__init__.py,sha256=x,1\nsingle.py,,\n")
    paths = "target/library/core.py", "target/single.py", "other/site-packages/a.py", "target/mine.py", "mine.py"
    assert [is_installed(tmp_path / path) for path in paths] == [True, True, True, False, False]


def test_a_bundles_hash_follows_the_paths_from_its_entry_file_and_not_its_root():
    def digest(entry, **files):
        contents = {f"{name.replace('_', '/')}.py": (content, False) for name, content in files.items()}
        return Bundle("", contents).digest_seen_from(entry)

    original = digest("a/x.py", a_x=b"1", b_x=b"2")
    assert original == digest("top/a/x.py", top_a_x=b"1", top_b_x=b"2")
    assert original not in (digest("b/x.py", a_x=b"1", b_x=b"2"), digest("a/x.py", a_x=b"2", b_x=b"1"))


def as_in_a_worker(problem):
    return pickle.loads(pickle.dumps(problem.packed()))


def test_a_problem_follows_later_changes_and_may_be_used_by_its_own_objective():
    module = imported("N = 1\ndef objective(columns, data): return N * problem.data[columns].sum()")
    module.problem = problem = SubsetProblem("a", 3, module.objective, np.arange(3))
    before = problem.packed()
    module.N = 10
    assert as_in_a_worker(problem).objective([2]) == 20 and problem.packed().store_digest != before.store_digest
    with pytest.raises(AttributeError, match="Make a new"):
        problem.objective = module.objective


def test_problems_from_a_loop_keep_their_own_values():
    module = imported("def objective(columns, data): return N")
    problems = []
    for module.N in (1, 2, 3):
        problems.append(SubsetProblem(f"p{module.N}", 3, module.objective))
    with pytest.warns(UserWarning, match="keeps the earlier values"):
        assert [as_in_a_worker(problem).objective([0]) for problem in problems] == [1, 2, 3]
    assert [problem.objective([0]) for problem in problems] == [1, 2, 3]


@pytest.mark.parametrize("code", ["lambda: N", "functools.cache(lambda: N)", "Model()", "Model().__call__", "closure"])
def test_so_does_the_code_in_their_data_while_the_rest_of_it_can_be_changed(code):
    module = imported(
        "import functools\nclass Model:\n    def __call__(self): return N\n"
        "def objective(columns, data): return data['code']() + data['offset']\n"
        "def all_data():\n    global N\n    for n in (1, 2, 3):\n        N, closure = n, lambda: n\n"
        f"        yield dict(code={code}, offset=0)"
    )
    problems = []
    for data in module.all_data():
        problems.append(SubsetProblem(f"p{module.N}", 3, module.objective, data))
        problems[-1].data["offset"] = 10
    problems[0].data["offset"] = 20
    with pytest.warns(UserWarning, match="keeps the earlier values"):
        assert [as_in_a_worker(problem).objective([0]) for problem in problems] == [21, 12, 13]
    for problem, expected in zip(problems, [21, 12, 13], strict=True):
        with problem.recounting():
            assert problem.objective([0]) == expected


@pytest.mark.parametrize("edited", ["def f(by=1): return 2 * by", "def f(by=2): return by"])
def test_the_kept_source_is_that_of_the_packed_function(edited):
    function = imported("import functools\n@functools.cache\ndef f(by=1): return by").f
    sent = SentFunction.from_function(function)
    Path("mine.py").write_text(f"import functools\n@functools.cache\n{edited}  # edited")
    text, name, _ = source_of_sent_function(sent)
    exec(text, scope := {})
    assert scope[name]() == 1
    with pytest.raises(NotSelfContained, match="edited after it was imported"):
        source_of_sent_function(SentFunction.from_function(function))


def test_what_a_function_uses_of_the_users_modules_is_kept_with_its_current_values():
    imported("import math\nN, SECRET = 1, object()\ndef g(): return math.floor(N)", "tools.numbers").N = 5
    imported("M = 2", "late")
    source = "import tools.numbers\ndef f():\n    from late import M\n    return M * tools.numbers.g()"
    text, name, modules = source_of_sent_function(SentFunction.from_function(imported(source).f))
    assert modules.keys() == {"tools/__init__.py", "tools/numbers.py", "late.py"} and "SECRET" not in str(modules)
    for path, content in modules.items():
        Path(path).write_text(content)
    for module in ("tools", "tools.numbers", "late"):
        del sys.modules[module]
    assert getattr(imported(text), name)() == 10
