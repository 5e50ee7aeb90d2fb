"""Users' own updates: what compiles, what does not, and that the answer is NumPy's either way."""

import collections
import copy
import inspect
import math
import os
import pickle
import random
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import zaqlms
from zaqlms import QLMS, ZAQLMS, DivergenceError, Filter, MixedTrialsWarning, NotCompiledWarning
from zaqlms.compiler.tracing import graph
from zaqlms.compiler.writing import compiled, machine
from zaqlms.quaternion import conjugate, involutions, magnitude, multiply, sgn

pytestmark = pytest.mark.filterwarnings("error")
LENGTH, MU = 5, 0.01
PER_TRIAL = {"axis": (1, 2), "keepdims": True}


def signals(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(2, *shape, 4))


def gradient(x, e):
    return multiply(e, conjugate(x))


def made_from(update, length=LENGTH, **attributes):
    f = type(update.__name__, (Filter,), {"update": update})(length, MU)
    vars(f).update(copy.deepcopy(attributes))
    return f


def by_hand(f, x, d):
    """The errors and last weights, from calling `update` at each sample."""
    w, line = np.zeros((2, len(x), f.length, 4))
    e = np.empty_like(d)
    for n in range(x.shape[1]):
        line = np.concatenate([x[:, n, None], line[:, :-1]], axis=1)
        e[:, n] = d[:, n] - multiply(w, line).sum(axis=1)
        w = f.update(w, line.copy(), e[:, n, None].copy())
    return e, w


def assert_right(update, length=LENGTH, parts=4, **attributes):
    """Against NumPy; and to the bit, alone against a stack and whole against pieces."""
    x, d = signals(6, 30) * (np.arange(4) < parts)
    stack, alone, plain = (made_from(update, length, **attributes) for _ in range(3))
    e = stack.run(x, d).e
    for ours, theirs in zip((e, stack.weights), by_hand(plain, x, d), strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=1e-10)
    for name, value in vars(plain).items():
        if not name.startswith("_"):
            assert np.shape(getattr(stack, name)) == np.shape(value)
            assert_allclose(getattr(stack, name), value, rtol=1e-9, atol=1e-10)
    pieces = [alone.run(x[2, s], d[2, s]).e for s in np.s_[:1, 1:2, 2:]]
    assert_array_equal(np.concatenate(pieces), e[2])
    stack.reset()
    assert_array_equal(stack.run(x, d).e, e)


def variable_step(self, w, x, e):
    w = w + self.step * gradient(x, e)
    self.step = np.clip(0.9 * self.step + 1e-4 * (e**2).sum(-1, keepdims=True), 1e-4, self.mu)
    return w


def adam(self, w, x, e):
    if self.m is None:
        self.m, self.v = np.zeros(w.shape), np.zeros_like(w)
    self.n += 1
    self.m *= 0.9
    self.m += 0.1 * gradient(x, e)
    self.v[:] = 0.99 * self.v + 0.01 * np.square(gradient(x, e))
    return w + self.mu * self.m / (1 - 0.9**self.n) / (np.sqrt(self.v) + 1e-3)


def two_back(self, w, x, e):
    older = getattr(self, "older", w)
    self.older, self.old = getattr(self, "old", w), w
    return w + self.mu * gradient(x, e) + 0.1 * (w - older)


def in_place(self, w, x, e):
    step = self.mu
    step *= 2
    w += step * self.gains * gradient(x, e)
    w[..., 0] *= 0.5
    w[magnitude(w) < 0.01] = 0
    return w


def switched(self, w, x, e):
    decay = np.linspace(1, math.exp(-self.rate), w.shape[1])[:, None]
    size = np.linalg.norm(w, ord=1, axis=-1).max(axis=1).reshape(-1, 1, 1)
    if self.rate > 0:
        w = w / (1 + size * ((e > 0) & ~(e > 1)).astype(float))
    turned = involutions(x).mean(axis=2) + np.divide(x, w, out=np.zeros(w.shape), where=w > 0.1)
    return w + self.mu * decay * gradient(turned, e)


@pytest.mark.parametrize("length", [1, 4, 6])  # as long as other axes, which must not confuse it
@pytest.mark.parametrize("update", [variable_step, adam, two_back, in_place, switched])
def test_what_people_write_compiles(update, length):
    state = (
        {"step": MU} if update is variable_step else {"m": None, "n": 0} if update is adam else {}
    )
    assert_right(update, length, gains=np.linspace(0.5, 1, length)[:, None], rate=2.0, **state)


UNARY = [
    "np.sqrt(np.abs({}) + 0.1)",
    "np.exp(-np.square({}))",
    "np.log(1 + {} ** 2)",
    "np.tanh({})",
    "np.clip({}, -0.3, 0.4)",
    "(abs({}) + 0.5) ** self.power",
    "-{}",
    "({} + 0 * e)[..., ::-1]",
    "conjugate({} + e)",
    "sgn({} + w)",
    "magnitude({} + x)[..., None]",
    "np.sum({} * x, axis=1, keepdims=True)",
    "({} + w).mean(axis=(1, 2), keepdims=True)",
    "np.max({} - x, axis=1)[:, None]",
    "({} * w).min(axis=-1, keepdims=True)",
    "np.linalg.norm({} + x, axis=(1, 2), keepdims=True)",
]
BINARY = [
    "({} + {})",
    "({} - {})",
    "({} * {})",
    "({} / (1 + np.abs({})))",
    "np.minimum({}, {})",
    "np.maximum({}, {})",
    "np.where(x > 0.2, {}, {})",
    "multiply({} * e, {} * x)",
]


def expression(choose, depth):
    if not depth:
        return choose(["w", "x", "e", "self.power", "self.per_tap", "self.per_trial", "0.7"])
    form = choose(choose([UNARY, BINARY]))
    return form.format(*(expression(choose, depth - 1) for _ in range(form.count("{}"))))


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_RULES", 4))))
def test_randomly_composed_rules(seed, monkeypatch):
    choose = random.Random(seed).choice
    a, b, c = (expression(choose, depth) for depth in (3, 2, 2))
    source = f"""def update(self, w, x, e):
        new = 0.9 * w + self.mu * gradient(x, e) + 0.01 * np.tanh({a})
        self.per_tap = 0.5 * self.per_tap + 0.1 * np.tanh({b} + x)
        self.per_trial = 0.1 * np.tanh({c} + w).mean(**PER_TRIAL)
        return new"""
    namespace = globals() | {"sgn": sgn}
    exec(source, namespace)  # as in a notebook, there is no file to read
    monkeypatch.setattr(compiled, "_LEAST_TO_FOLD", 400)  # the stack is folded, and one trial not
    length, parts = choose([3, 8, 11]), [4, 1, 2][seed % 3]
    assert_right(namespace["update"], length, parts, power=1.5, per_tap=0.0, per_trial=0.2)


def test_every_function_is_numpys_at_every_scale():
    ufuncs = [getattr(np, name) for name in graph.UFUNCS]

    def update(self, w, x, e):
        self.out = np.stack([u(*[self.a, self.b][: u.nin]) * 1.0 for u in ufuncs], axis=-1)[:, 0]
        return w

    edges = [0, 1, -1, np.inf, -np.inf, np.nan, 709.7, 709.9, -708, -744, -746, 1e-200, 1e200]
    a = np.concatenate(
        [edges, np.random.default_rng(0).normal(size=300) * np.geomspace(1e-3, 300, 300)]
    )
    f = made_from(update, 2, a=a[:, None, None], b=np.roll(a, 3)[:, None, None])
    x = np.zeros((len(a), 1, 4))
    f.run(x, x)  # makes the state, in NumPy
    expected = f.out
    f.run(x, x)
    assert f.out is not expected
    assert_allclose(f.out, expected, rtol=1e-15, atol=1e-323)


LEAK = 0.01


def test_a_changed_number_is_seen_wherever_it_lives_and_compiles_nothing(monkeypatch):
    box = [0.01]

    def update(self, w, x, e):
        leak = LEAK + box[0] + self.shared + self.settings.leak + self.table["leak"] + self.row[0]
        return (1 - leak) * w + self.mu * gradient(x, e)

    f = made_from(update, settings=SimpleNamespace(leak=0.0), table={"leak": 0.0}, row=np.zeros(3))
    type(f).shared = 0.0
    x, d = signals(2, 20)
    f.run(x, d)
    monkeypatch.setattr(machine, "load", None)
    for change in (
        lambda: setattr(f, "mu", 0.02),
        lambda: setattr(f, "mu", 0),
        lambda: setattr(f, "mu", np.float64(0.03)),
        lambda: monkeypatch.setitem(globals(), "LEAK", 0.02),
        lambda: box.insert(0, 0.03),
        lambda: setattr(type(f), "shared", 0.04),
        lambda: setattr(f.settings, "leak", 0.05),
        lambda: f.table.update(leak=0.06),
        lambda: f.row.fill(0.07),
    ):
        change()
        f.reset()
        assert_allclose(f.run(x, d).e, by_hand(f, x, d)[0], rtol=0, atol=1e-10)


def inverts(self, w, x, e):
    scale = np.linalg.inv(np.eye(4) + x[..., None] * x[..., None, :])  # here
    return w + self.mu * (scale @ gradient(x, e)[..., None])[..., 0]


def counts(self, w, x, e):
    self.n += 1
    step = self.mu if self.n < 20 else self.mu / 9  # here
    return w + step * gradient(x, e)


def clock():
    clock.ticks += 1  # here
    return clock.ticks


clock.ticks = 0


def counts_elsewhere(self, w, x, e):
    return w + self.mu * gradient(x, e) * (clock() % 40 < 30)


def dithers(self, w, x, e):
    rare = self.random_numbers.uniform() < 0.1  # here
    return w + self.mu * gradient(x, e) + rare


def dithers_globally(self, w, x, e):
    return w + self.mu * gradient(x, e) + (random.random() < 0.1)  # here


def records(self, w, x, e):
    self.history.append(e)  # here
    return w + self.mu * gradient(x, sum(self.history) / len(self.history))


def grows(self, w, x, e):
    self.row = np.append(self.row, 1.0)  # here
    return w + self.mu / len(self.row) * gradient(x, e)


def reads_the_clock(self, w, x, e):
    return w + self.mu * gradient(x, e) * (time.time() > 0)  # here


def swallows(self, w, x, e):
    try:
        x = np.array(x)  # here
    except Exception:
        x = 0 * x
    return w + self.mu * gradient(x, e)


def aliases(self, w, x, e):
    w += self.mu * gradient(x, e)
    new = w - 0.5 * (w - getattr(self, "last", w))
    self.last = new
    return new


def line_of(update):
    lines, first = inspect.getsourcelines(clock if update is counts_elsewhere else update)
    return first + next(index for index, line in enumerate(lines) if "# here" in line)


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (inverts, "np.linalg.inv"),
        (counts, "branches.*np.where"),
        (counts_elsewhere, "changes `ticks`"),
        (dithers, "random numbers"),
        (dithers_globally, "random numbers"),
        (records, "changes `history`"),
        (grows, "`row`"),
        (reads_the_clock, "`time`"),
        (swallows, "plain number"),
    ],
)
def test_anything_else_runs_in_numpy_with_one_warning_at_its_line(update, reason):
    state = {"n": 0, "history": collections.deque(maxlen=3), "row": np.ones(2)}
    f, plain = (made_from(update, random_numbers=np.random.default_rng(1), **state) for _ in "ab")
    x, d = signals(3, 40)
    random.seed(0)
    expected = by_hand(plain, x, d)[0]
    with pytest.warns(NotCompiledWarning, match=f"line {line_of(update)}: .*{reason}") as caught:
        for _ in range(2):
            random.seed(0)
            pieces = [f.run(x[:, s], d[:, s]).e for s in np.s_[:1, 1:]]
            assert_allclose(np.concatenate(pieces, axis=1), expected, rtol=0, atol=1e-12)
            f.reset()
    assert [(each.filename, each.lineno) for each in caught] == [(__file__, line_of(update))]


def test_a_wrong_translation_is_never_used(monkeypatch):
    def assert_caught(update):
        x, d = signals(2, 20)
        with pytest.warns(NotCompiledWarning, match="disagrees with NumPy"):
            e = made_from(update).run(x, d).e
        assert_allclose(e, by_hand(made_from(update), x, d)[0], rtol=0, atol=1e-12)

    assert_caught(aliases)
    monkeypatch.setitem(graph.UFUNCS, "subtract", graph.add)
    assert_caught(lambda self, w, x, e: w - self.mu * gradient(x, -e))


def sums_trials(self, w, x, e):
    self.step = np.clip(0.9 * self.step + np.sum(e**2), 1e-4, self.mu)  # here
    return w + self.step * gradient(x, e)


def takes_the_first(self, w, x, e):
    return w + self.mu * gradient(x, e[0])  # here


def hides_it(self, w, x, e):
    plain = np.asarray(e)  # here
    return w + self.mu * gradient(x, e) / (1 + np.abs(plain).max())


@pytest.mark.parametrize("update", [sums_trials, takes_the_first, hides_it])
def test_mixed_trials_are_named(update):
    for act in (Filter.prepare, lambda f: f.run(*signals(3, 9))):
        with pytest.warns(MixedTrialsWarning, match=f"batch_size.*line {line_of(update)}:") as said:
            act(made_from(update, step=MU))
        assert len(said) == 1


@pytest.mark.parametrize("update", [variable_step, adam, records])
@pytest.mark.parametrize("before", [0, 5])
def test_an_error_or_prepare_leaves_the_state_as_it_was(update, before):
    warnings.simplefilter("ignore" if update is records else "error", NotCompiledWarning)
    f, twin = (made_from(update, step=MU, m=None, n=0, history=[]) for _ in range(2))
    x, d = signals(2, 30)
    for each in (f, twin):
        each.run(x[:, :before], d[:, :before])
    f.prepare()
    f.mu = 1e9
    with pytest.raises(DivergenceError, match="check its update") as caught:
        f.run(x * np.geomspace(1, 1e99, 30)[:, None], d * 1e99)
    assert caught.value.advised_mu == 0
    f.mu = MU
    assert_array_equal(f.run(x, d).e, twin.run(x, d).e)


def test_a_class_from_no_module_is_followed_too():
    names = {"Filter": Filter, "gradient": gradient}
    exec("class Mine(Filter): update = lambda f, w, x, e: w + f.mu * gradient(x, e)", names)
    x, d = signals(20)
    for mu in (0.01, 0.02):
        assert_allclose(names["Mine"](3, mu).run(x, d).e, QLMS(3, mu).run(x, d).e)


def test_reset_keeps_a_setting_that_the_user_changed():
    f = made_from(variable_step, step=MU)
    f.run(*signals(9))
    f.mu = 0.02
    f.reset()
    assert (f.mu, f.step) == (0.02, MU)


def decays(self, w, x, e):
    self.mu = 0.9 * self.mu
    return w + self.mu * gradient(x, e)


@pytest.mark.parametrize("in_numpy", [False, True])
def test_what_the_user_assigns_to_state_becomes_its_starting_value(in_numpy):
    f, (x, d) = made_from(decays), signals(9)
    type(f).runs_in_numpy = in_numpy
    for runs_on_first in (False, True):
        f.run(x, d)
        f.mu = start = 0.02 + 0.01 * runs_on_first
        if runs_on_first:
            f.run(x, d)
            assert f.mu == pytest.approx(start * 0.9**9)
        f.reset()
        assert f.mu == start
    f.run(x, d)
    f.run(x, d)
    assert f.with_initial_weights(None).mu == start


def by_full_names(self, w, x, e):
    step = zaqlms.quaternion.multiply(e, zaqlms.quaternion.conjugate(x))
    return zaqlms.QLMS.update(self, w, x, e) + self.mu * step


def taps_meet_trials(self, w, x, e):
    energy = 1 + (x**2).sum(**PER_TRIAL)
    return w + (self.gains / energy + energy**-1 * self.gains) * gradient(x, e) / 9


@pytest.mark.parametrize("length", [4, 6])
@pytest.mark.parametrize("update", [by_full_names, taps_meet_trials])
def test_neither_spelling_nor_the_order_of_factors_matters(update, length):
    gains = np.linspace(0.5, 1, length)[:, None]
    assert_right(update, length, gains=gains, delta=1.0, normalized=False)


@pytest.mark.parametrize("trials", [1, 9])
def test_sgn_is_numpys_down_to_the_smallest_numbers(trials):
    for size in (1e-100, 1e-151, 1e-154, 1e-158, 1e-170, 0.0):
        f = made_from(lambda self, w, x, e: w + sgn(e), length=1)
        d = np.full((trials, 1, 4), (0.6 * size, 0, -0.8 * size, 0))
        f.run(0 * d, d)
        assert_allclose(f.weights, sgn(d), rtol=0, atol=1e-6 if size == 1e-158 else 1e-14)


def test_explain_prints_what_was_traced_or_why_nothing_was():
    f = made_from(decays)
    lines = [line.strip() for line in f.explain().splitlines()]
    assert lines[0] == "decays.update is compiled."
    (decayed,) = (line.split()[0] for line in lines if line.endswith("= 0.9 * self.mu"))
    assert f"self.mu = {decayed}" in lines
    assert f.mu == MU
    assert "np.linalg.inv" in made_from(inverts).explain()
    assert "runs_in_numpy" in type("Slow", (zaqlms.QLMS,), {"runs_in_numpy": True})(2, MU).explain()


class Momentum(ZAQLMS):
    velocity = 0.0

    def update(self, w, x, e):
        self.velocity = 0.5 * self.velocity + super().update(w, x, e) - w
        return w + self.velocity


def test_copies_carry_on_by_themselves_in_threads():
    x, d = signals(5, 2000)
    f = Momentum(LENGTH, MU, 1e-5)
    f.run(x[:, :9], d[:, :9])
    copies = [copy.deepcopy(f), pickle.loads(pickle.dumps(f)), copy.deepcopy(f)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda each: each.run(x, d).e, copies))
    assert_array_equal(results, [f.run(x, d).e] * 3)
    copies[1].reset()
    assert copies[1].velocity == 0
    assert repr(f) == "Momentum(length=5, mu=0.01, rho=1e-05)"
