"""Whatever is edited, and whenever, a compiled filter gives what it would give in NumPy."""

import os
import random
import subprocess
import sys
import types

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zaqlms
from zaqlms.compiler import checks, engine

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(int(os.environ.get("RANDOM_EDITS", 3)))

SURROUNDINGS = """
import dataclasses, functools, types
import numpy as np
import zaqlms
from zaqlms.quaternion import conjugate, multiply

def edit(function, source):
    '''Give a function other code, as autoreload does.'''
    function.__code__ = eval(source).__code__

def closing_over(value):
    return lambda: value

def passing_on(function):
    return functools.wraps(function)(lambda: function())

NUMBER = QUIET = VECTORIZED = WRAPPED = FORMULA = BUILT = 1.0
listed, table, array = [1.0], {"a": {"b": 1.0}}, np.ones(3)
module = types.ModuleType("settings")
module.number = 1.0
closure, polynomial = closing_over(1.0), np.poly1d([1.0, 1.0])
def edited(): return 1.0
def replaced(): return 1.0
def marked(): return getattr(marked, "mark", 1.0)
def with_default(a=1.0): return a
def with_keyword(*, a=1.0): return a
partial = functools.partial(with_keyword, a=1.0)
vectorized = np.vectorize(lambda a: a * VECTORIZED)
@np.errstate(all="ignore")
def quiet(): return QUIET
@passing_on
def wrapped(): return WRAPPED
@functools.cache
def cached(): return cached.source
cached.source = 1.0

@dataclasses.dataclass
class Settings:
    number: float = 1.0
    def __call__(self): return 1.0
settings = Settings()

class Built:
    def __init__(self): self.number = BUILT

class Base(zaqlms.Filter):
    inherited = shadowed = 1.0
    def __init__(self):
        super().__init__(3, 0.05)
        self.own = 1.0
    def method(self): return 1.0
    @property
    def formula(self): return FORMULA
    @staticmethod
    def static(): return 1.0
"""

# How `update` reads a number, and a statement that changes it to {}. `f` is each filter in turn.
PLACES = {
    "NUMBER": "NUMBER = {}",
    "listed[0]": "listed[0] = {}",
    "table['a']['b']": "table['a']['b'] = {}",
    "array[1]": "array[1] = {}",
    "module.number": "module.number = {}",
    "closure()": "closure.__closure__[0].cell_contents = {}",
    "edited()": "edit(edited, 'lambda: {}')",
    "replaced()": "replaced = lambda: {}",
    "marked()": "marked.mark = {}",
    "with_default()": "with_default.__defaults__ = ({},)",
    "with_keyword()": "with_keyword.__kwdefaults__['a'] = {}",
    "partial()": "partial.keywords['a'] = {}",
    "quiet()": "QUIET = {}",
    "wrapped()": "WRAPPED = {}",
    "settings.number": "settings.number = {}",
    "settings()": "Settings.__call__ = lambda self: {}",
    "Built().number": "BUILT = {}",
    "abs(-1.0)": "abs = lambda a: {}",
    "self.own": "f.own = {}",
    "getattr(self, 'late', 1.0)": "f.late = {}",
    "self.inherited": "Base.inherited = {}",
    "self.shadowed": "Mine.shadowed = {}",
    "self.method()": "edit(Base.method, 'lambda self: {}')",
    "self.formula": "FORMULA = {}",
    "self.static()": "Base.static = staticmethod(lambda: {})",
}
UNWATCHABLE = {
    "vectorized(1.0)": "VECTORIZED = {}",
    "polynomial(0.0)": "polynomial.coeffs[1] = {}",
    "cached()": "cached.source = {}; cached.cache_clear()",
}


class Pair:
    """A rule whose gain is read from some places, once compiled and once in NumPy."""

    def __init__(self, places):
        self.names = vars(types.ModuleType("mine"))
        exec(SURROUNDINGS, self.names)
        self.execute(f"""class Mine(Base):
            def update(self, w, x, e):
                gain = {" * ".join(places)}
                return w + self.mu * gain * multiply(e, conjugate(x))""")
        self.execute("class Plain(Mine): runs_in_numpy = True")
        self.rng = np.random.default_rng(0)
        self.renew()

    def execute(self, statement):
        exec(statement, self.names)

    def edit(self, statement):
        for f in self.filters:
            self.names["f"] = f
            self.execute(statement)

    def renew(self):
        self.filters = self.names["Mine"](), self.names["Plain"]()

    def reset(self):
        for f in self.filters:
            f.reset()

    def assert_alike(self, story):
        x, d = self.rng.normal(size=(2, 2, 6, 4))
        compiled, plain = (f.run(x, d).e for f in self.filters)
        assert_allclose(compiled, plain, rtol=0, atol=1e-12, err_msg=str(story))


@pytest.mark.parametrize(("place", "statement"), (PLACES | UNWATCHABLE).items())
def test_a_running_filter_sees_a_change_in_each_place(place, statement):
    pair = Pair([place])
    pair.assert_alike("before")
    pair.edit(statement.format(0.0))
    weights = pair.filters[0].weights
    pair.assert_alike("after")
    assert (pair.filters[0].weights == weights).all()  # with a gain of 0


@pytest.mark.parametrize("seed", SEEDS)
def test_random_edits_among_runs_resets_and_new_filters(seed):
    rng = random.Random(seed)
    statements = PLACES | UNWATCHABLE
    places = rng.sample(sorted(statements), 5)
    pair, story = Pair(places), []
    for _ in range(20):
        pair.assert_alike(story)
        story.append(statements[rng.choice(places)].format(rng.uniform(0.5, 1.2)))
        pair.edit(story[-1])
        if action := rng.choice([None, None, pair.reset, pair.renew]):
            story.append(action.__name__)
            action()


def test_a_quaternion_function_may_be_edited_too(monkeypatch):
    x, d = np.random.default_rng(0).normal(size=(2, 9, 4))
    zaqlms.QLMS(3, 0.01).run(x, d)
    monkeypatch.setattr(zaqlms.quaternion.conjugate, "__code__", (lambda q: 0 * q).__code__)
    f = zaqlms.QLMS(3, 0.01)
    f.run(x, d)
    assert not f.weights.any()


@pytest.mark.parametrize(
    ("place", "while_running"), [("NUMBER", []), ("quiet()", []), ("polynomial(0.0)", ["trace"])]
)
def test_no_needless_trace_or_check(place, while_running, monkeypatch):
    pair, done = Pair([place]), []
    pair.assert_alike("first")

    def record(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: done.append(name) or function(*a, **k))

    record(engine, "trace")
    record(checks, "agrees_with_numpy")
    for action, expected in (
        (lambda: pair.edit("f.mu = 0.02"), while_running),
        (pair.reset, ["trace"]),
        (pair.renew, ["trace"]),
    ):
        done.clear()
        action()
        pair.assert_alike(action)
        assert done == expected


AUTORELOAD = '''
import os, random, sys
from pathlib import Path
from IPython.core.interactiveshell import InteractiveShell

SOURCE = """
import numpy as np, zaqlms
from zaqlms.quaternion import conjugate, multiply
SCALE = {scale}
def gain(a={default}): return a * {helper}
@np.errstate(all="ignore")
def score(e): return {quiet} * e
def scaled(factor): return lambda function: lambda: factor * function()
@scaled({decorator})
def decorated(): return 1.0
class Mine(zaqlms.Filter):
    shared = {shared}
    @property
    def leak(self): return {formula}
    def update(self, w, x, e):
        step = self.mu * self.shared * SCALE * gain() * decorated()
        return self.leak * w {sign} step * multiply(score(e), conjugate(x))
"""
START = """
import numpy as np, zaqlms, mine
from mine import Mine
running, restarted, w = Mine(1, 0.1), Mine(1, 0.1), np.zeros((1, 1, 4))
x, d = np.random.default_rng(0).normal(size=(2, 1, 5, 4))
def assert_right(f, w):
    f.run(x, d)
    for n in range(5):
        e = d[:, n, None] - zaqlms.quaternion.multiply(w, x[:, n, None])
        w = f.update(w, x[:, n, None], e)
    np.testing.assert_allclose(f.weights, w, rtol=0, atol=1e-12)
    return w
"""
CHECK = """
w = assert_right(running, w)
restarted.reset()
for f in (restarted, Mine(1, 0.1), mine.Mine(1, 0.1)):
    from_zero = assert_right(f, 0 * w)
print(from_zero.sum())
"""

shell, rng, file = InteractiveShell.instance(), random.Random(sys.argv[1]), Path("mine.py")
numbers = ["scale", "default", "helper", "quiet", "decorator", "shared", "formula"]
values = dict.fromkeys(numbers, 1.0) | {"sign": "+"}
file.write_text(SOURCE.format(**values))
for cell in ("%load_ext autoreload", "%autoreload 2", START, CHECK):
    shell.run_cell(cell).raise_error()
for name in rng.sample(sorted(values), len(values)):
    values[name] = "-" if name == "sign" else rng.uniform(0.5, 0.9)
    later = file.stat().st_mtime + 10
    file.write_text(SOURCE.format(**values))
    os.utime(file, (later, later))
    shell.run_cell(CHECK).raise_error()
'''


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_edits_under_autoreload(seed, tmp_path):
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", AUTORELOAD, str(seed)],
        cwd=tmp_path,
        env=os.environ | {"IPYTHONDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    results = done.stdout.split()
    assert len(set(results)) == len(results) == 9  # each edit did change the rule


@pytest.mark.parametrize("look_up", [dict.__getitem__, dict.get, lambda self, name: self[name]])
@pytest.mark.parametrize("slots", [{}, {"__slots__": ()}])
def test_settings_in_a_dict_that_gives_its_items_as_attributes(look_up, slots):
    settings = type("Bunch", (dict,), {"__getattr__": look_up} | slots)(keep=0.5)

    class Shrinking(zaqlms.Filter):
        def update(self, w, x, e):
            return settings.keep * w

    adaptive = Shrinking(1, None, initial_weights=[[1, 0, 0, 0]])
    for keep, expected in ((0.5, 0.5), (0.2, 0.1)):
        settings["keep"] = keep
        adaptive.run(*np.ones((2, 1, 4)))
        assert adaptive.weights[0, 0] == expected
