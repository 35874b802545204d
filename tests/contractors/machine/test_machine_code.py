"""The entry of a kernel lets no wrong argument through, and the cache keeps what is in use."""

import os
import runpy
import shutil
import time
from typing import NamedTuple

import numpy as np
import pytest

from contractors.arithmetic.compiler import inner, kernel
from contractors.machine import cache, sources
from contractors.machine.signatures import signature_of


class Pair(NamedTuple):
    first: object
    second: object


class Swapped(NamedTuple):
    second: object
    first: object


@inner
def _weighted(values, weight):
    total = 0.0
    for k in range(len(values)):
        total += values[k] * weight
    return total


@kernel
def total(pair, is_negated):
    return -_weighted(pair.first, pair.second) if is_negated else _weighted(pair.first, pair.second)


@kernel
def halves(number):
    if number < 0:
        raise ValueError
    return number // 2, number % 2 == 1


def test_each_kind_of_argument_gets_code_of_its_own():
    base, locked = np.arange(1.0, 7.0), np.arange(1.0, 7.0)
    locked.flags.writeable = False
    arrays = base, base[::-2], locked, base.astype(np.float32), base.astype(np.int64), base > 2
    for _ in range(2):
        for values in (*arrays, base.astype(np.longlong), base[:0]):
            assert total(Pair(values, 0.5), False) == values.sum() / 2
        assert total(Pair(base, np.int32(3)), np.True_) == total(Pair(base, 3), True) == -63
        assert total(Pair(base, np.float64(2)), False) == 42
    assert len(total.signatures) == len(arrays) + 1


def test_a_tuple_of_another_class_is_read_by_its_own_names():
    @kernel
    def difference(pair):
        return pair.first - pair.second

    assert (difference(Pair(5, 3)), difference(Swapped(5, 3))) == (2, -2)


@pytest.mark.parametrize(
    "values",
    [[1.0], None, np.ones(2, ">f8"), np.ones(2, complex), np.zeros(17, np.uint8)[1:].view(float)],
)
def test_what_no_code_could_read_is_refused(values):
    total(Pair(np.ones(2), 0.5), False)
    with pytest.raises(TypeError):
        total(Pair(values, 0.5), False)


def test_results_and_failures_reach_python():
    assert halves(7) == (3, True) and halves(2**62) == (2**61, False)
    with pytest.raises(RuntimeError, match="kernel has failed"):
        halves(-1)
    with pytest.raises(TypeError, match="64 bits"):
        halves(2**63)


def test_a_kernels_cache_key_covers_what_it_imports(monkeypatch):
    before, source_of = sources.source_digest("contractors.propagation"), sources._source_of
    for changed in ("contractors.arithmetic.rounding", "contractors.machine.lowering"):

        def edited(module, changed=changed):
            text, imports = source_of(module)
            return text + b"#" * (module == changed), imports

        monkeypatch.setattr(sources, "_source_of", edited)
        assert sources.source_digest.__wrapped__("contractors.propagation") != before


def test_a_process_that_outlives_an_upgrade_shares_no_code_with_later_ones(tmp_path):
    def started():
        return runpy.run_path(shutil.copy(sources.__file__, folder))["source_digest"]

    (folder := tmp_path / "contractors" / "machine").mkdir(parents=True)
    running = started()
    time.sleep(0.05)  # files have a coarser clock
    (folder / "upgraded.py").write_text("version = 2")
    old, new, newer = (f("contractors.machine.upgraded") for f in (running, started(), started()))
    assert old != new == newer


@pytest.mark.parametrize("variable", ["NUMBA_BOUNDSCHECK", "NUMBA_DEBUGINFO"])
def test_numbas_debugging_settings_do_not_reach_the_shared_code(variable, monkeypatch):
    def has_extras():
        code = kernel(lambda values, k: values[k]).code(signature_of((np.zeros(1), 0)))
        text = str(code.build("entry"))
        return "PyErr_SetString" in text or "!dbg" in text

    assert not has_extras()
    monkeypatch.setenv(variable, "1")
    assert not has_extras()


def test_only_our_own_unused_files_are_cleared_away(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: str(tmp_path))
    old, new, tag = "a" * 20, "b" * 20, "c" * 12
    ages_and_fates = {
        f"step-{old}-{tag}.code": (8, False),
        f"step-{old}-{'d' * 12}.code": (2, True),
        f"other-{old}-{tag}.code": (30, True),
        f"gone-{old}-{tag}.code": (200, False),
        f"other-{old}-{tag}.1.nbc": (8, False),
        "notes.code": (900, True),
    }
    for name, (days, _) in ages_and_fates.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - days * 86_400,) * 2)
    cache.write(f"step-{new}-{tag}", b"code")
    assert cache.read(f"step-{new}-{tag}") == b"code"
    assert {name: (tmp_path / name).exists() for name in ages_and_fates} == {
        name: is_kept for name, (_, is_kept) in ages_and_fates.items()
    }


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such locks")
def test_a_piece_is_claimed_by_one_at_a_time():
    with cache.claimed(name := f"test-{os.getpid()}", waits=False) as first:
        with cache.claimed(name, waits=False) as second:
            assert first and not second
        with cache.claimed(name, waits=False) as third:
            assert not third
    with cache.claimed(name, waits=False) as fourth:
        assert fourth
