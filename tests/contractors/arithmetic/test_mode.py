"""Results do not depend on the floating-point mode that another library has left behind."""

import ctypes
import platform
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from folders import ROOT

import contractors
import intervalbb as ibb
from contractors.arithmetic.mode import is_standard
from intervalbb.parallel import cluster, threads

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="it sets x86's registers"
)

# Bits of the MXCSR register, which is the last word of glibc's fenv_t.
MODES = {"up": 0x4000, "down": 0x2000, "to zero": 0x6000, "flush": 0x8000, "both flushes": 0x8040}
MODE_BITS = 0xE040
TINY = 5e-324


def read_mode():
    ctypes.CDLL(None).fegetenv(words := (ctypes.c_uint32 * 8)())
    return words[7] & MODE_BITS


def set_mode(bits):
    ctypes.CDLL(None).fegetenv(words := (ctypes.c_uint32 * 8)())
    words[7] = words[7] & ~MODE_BITS | bits
    ctypes.CDLL(None).fesetenv(words)


@contextmanager
def mode(bits):
    set_mode(bits)
    try:
        yield
    finally:
        set_mode(0)


def ends(result):
    return result.lower, result.upper


def sums_and_products():
    sides = [ibb.Interval(*ends) for ends in SIDES]
    return [(x + y, x - y, x * y, x * 3, x + TINY) for x in sides for y in sides]


def on_arrays():
    x = contractors.IntervalArray(*zip(*SIDES, strict=True))
    results = (
        np.sin(x) / 3 + TINY,
        x @ x,
        x[2] * np.arange(3),
        np.where(x > 0, x, -x),
        x.sum(),
        x & TINY,
    )
    integers = contractors.IntervalArray(np.array([2**53 + 1, -(2**60) - 1]))
    return [np.asarray(each).tolist() for each in (*results, integers, x.midpoint, x.width)], str(x)


SIDES = [(0.1, 0.7), (-1.3, 0.3), (TINY, 3e-308), (-TINY, 0.9), (-0.7, -0.1), (-4e-308, -3e-308)]
SIDES += [(0, 0.3), (-0.9, 0), (-0.3, 0.3)]
BOUNDS, SMALL = {"x": (1.5, 2.5), "y": (0.25, 1)}, {"x": ("1e-320", "3e-320")}
CALLS = {
    "minimize": lambda: ends(ibb.minimize("exp(x)", BOUNDS, abs_tol=0, rel_tol=0, node_limit=99)),
    "tiny bounds": lambda: ends(ibb.minimize("x", SMALL, abs_tol=0, node_limit=9)),
    "enclose": lambda: (ibb.enclose("exp(x)/3 + sin(y)", BOUNDS), ibb.enclose("x/7", SMALL)),
    "interval": lambda: ((ibb.Interval("0.1") / 3).exp(), ibb.Interval("1e-320") * 3 + TINY),
    "sums and products": sums_and_products,
    "arrays": on_arrays,
    "comparison": lambda: (ibb.Interval(TINY) == ibb.Interval(0), 0 in ibb.Interval(TINY)),
    "text": lambda: str(ibb.Interval(TINY, "1/3")),
    "roots": lambda: ibb.roots("exp(x) == 5", {"x": (0, 3)}).unique[0]["x"],
    "minimax": lambda: ends(ibb.minimax("exp(x) - y/3", {"x": (1, 2)}, {"y": (1, 2)})),
    "simplex": lambda: ends(ibb.minimize_on_simplex("exp(x) + y/3", ["x", "y"])),
    "contract": lambda: contractors.relation("exp(x) <= 7/3").contract({"x": (0, 9)}),
    "pave": lambda: contractors.pave("exp(x) <= 7/3", {"x": (0, 9)}, 0.1).volume,
}


@pytest.mark.parametrize("bits", MODES.values(), ids=MODES)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_call_computes_as_usual_and_puts_the_mode_back(call, bits):
    with mode(bits):
        found, after = call(), read_mode()
    assert found == call() and after == bits


def test_long_doubles_stay_exact_when_the_x87_rounds_to_53_bits():
    def set_control(word):
        ctypes.CDLL(None).fegetenv(words := (ctypes.c_uint16 * 16)())
        old, words[0] = words[0], word
        ctypes.CDLL(None).fesetenv(words)
        return old

    old = set_control(0x37F)
    try:
        third = np.longdouble(1) / 3
        set_control(0x27F)  # as importing pyinterval does
        found = ibb.Interval(third), ibb.IntervalArray(np.array([third]))[0]
        assert (
            found[0] == found[1] == ibb.enclose("x", {"x": (third, third)}) == ibb.Interval("1/3")
        )
    finally:
        set_control(old)


def test_the_mode_is_put_back_after_an_error():
    with mode(MODES["up"]):
        with pytest.raises(ibb.InputError):
            ibb.minimize("x +", BOUNDS)
        assert read_mode() == MODES["up"]


def test_importing_in_another_mode_gives_the_same_constants():
    def printed(direction):
        script = (
            f"import ctypes; c = ctypes.CDLL(None); c.fesetround({direction}); import intervalbb;"
            f"assert c.fegetround() == {direction}; c.fesetround(0);"
            "from contractors.arithmetic import arcs, logarithms;"
            "print(arcs.ARCTANGENT_SERIES, logarithms.EXP_SERIES)"
        )
        return subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)

    assert printed(0x800) == printed(0)


def test_users_code_cannot_change_the_mode_of_a_search():
    seen = []

    def meddle(box):
        seen.append(is_standard())
        set_mode(MODES["up"])
        return box

    region = contractors.custom(meddle, ["x"])
    options = {"node_limit": 20, "callback": lambda _: meddle(None), "threads": 1}
    result = ibb.minimize("exp(x)", BOUNDS, region, **options)
    assert len(seen) > 2 and all(seen) and is_standard() and result.lower <= 4.4816890703380645


def test_a_custom_contractor_keeps_the_rounding_that_it_was_made_in():
    seen = []
    ctypes.CDLL(None).fesetround(0x800)
    try:
        region = contractors.custom(lambda box: seen.append(read_mode()) or box, ["x"])
        region.contract({"x": (0, 1)})
    finally:
        ctypes.CDLL(None).fesetround(0)
    assert seen == [MODES["up"]]


def test_threads_and_tasks_compute_in_the_standard_mode(monkeypatch):
    distributed, seen = pytest.importorskip("distributed"), []
    step, run = cluster.Search.step, cluster._run

    def run_in_another_mode(task):
        with mode(MODES["up"]):
            return run(task)

    monkeypatch.setattr(cluster.Search, "step", lambda *a: seen.append(is_standard()) or step(*a))
    for module in (threads, cluster):
        monkeypatch.setattr(module, "WORTH_SHARING", 1e6)
    monkeypatch.setattr("intervalbb.solving.symmetric.SYMMETRY_DELAY", 0)  # tasks wait for that
    waves = ibb.Problem("sin(9*x*y) + sin(7*y*z) + sin(8*z*x) + x/9", dict.fromkeys("xyz", (-3, 3)))
    with mode(MODES["up"]):
        ibb.solve(waves, threads=3, node_limit=500)
    settings = {"n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.Client(**settings) as client:
        tasks, submit = [], client.submit
        monkeypatch.setattr(client, "submit", lambda f, **k: tasks.append(f) or submit(f, **k))
        ibb.solve(waves, client=client, node_limit=500)
    before = len(seen)
    run_in_another_mode(*tasks[0].args)
    assert len(seen) > before > 0 and all(seen)
