"""Minibex files as they come: saved in other ways, mistaken, cut short or too large."""

import codecs
import re

import pytest
from folders import ROOT

from contractors.errors import InputError
from intervalbb.formats import read_model
from intervalbb.formats.minibex.limits import MAX_NESTING
from intervalbb.formats.source import MAX_FILE_BYTES

BENCHMARKS = ROOT.parent / "shared" / "benchmarks"
CLEAN = "// Größe\n" + (ROOT / "examples" / "chain.bch").read_text()


@pytest.fixture
def read(tmp_path):
    def read(content, name="model.bch"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(path)

    return read


def contents(model):
    return model.graph.nodes, model.variables, model.objective, model.constraints


KEYWORDS = r"\b(constants|variables|function|return|minimize|constraints|for|end|in|sum)\b"
SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16-le with a mark": codecs.BOM_UTF16_LE + CLEAN.encode("utf-16-le"),
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    **{name: CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32", "latin-1")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "non-breaking spaces": CLEAN.replace(" ", "\xa0"),
    "non-breaking spaces in latin-1": CLEAN.replace(" ", "\xa0").encode("latin-1"),
    "capitals": re.sub(KEYWORDS, lambda word: word[0].upper(), CLEAN),
    "mixed case": re.sub(KEYWORDS, lambda word: word[0].title().swapcase(), CLEAN),
}


@pytest.mark.parametrize("way", SAVED)
def test_file_reads_the_same_however_it_was_saved(read, way):
    assert contents(read(SAVED[way], "other.MBX")) == contents(read(CLEAN))


# The @ marks the place that the message must name.
MISTAKES = [
    ("@", "expected 'variables', but found the end of the file"),
    ("function f(t) return t end@", "expected 'variables'"),
    ("variables x;@", "expected 'minimize' or 'constraints'"),
    ("variables x; @maximize x", "negate the objective"),
    ("variables x; minimize x +@\n\n", "expected an expression"),
    ("variables x;\nminimize x + @y", "y is not declared"),
    ("variables x; minimize @log(x)", "the natural logarithm is ln"),
    ("variables x; minimize x@**2", "a power is written with ^"),
    ("variables x; minimize 2@x", "expected 'constraints' or the end"),
    ("variables x; minimize 2@(1)", "expected 'constraints' or the end"),
    ("variables x; minimize x @\u2212 1", "U+2212"),
    ("variables x; minimize x @/* 1", "never closed"),
    ("variables x; minimize x; @end", "expected 'constraints' or the end"),
    ("variables x; minimize x @\0", "not text"),
    ("variables x, @x; minimize x", "already declared"),
    ("variables @pi; minimize 1", "reserved"),
    ("variables x in @[2, 1]; minimize x", "reversed: 2 is above 1"),
    ("variables x in @[pi, 3]; minimize x", "reversed"),
    ("variables x in @[oo, oo]; minimize x", "cannot be +oo"),
    ("variables x in @<0, -1>; minimize x", "radius is negative"),
    ("variables x in [0, @inf]; minimize x", "infinity is oo"),
    ("variables x in @[0, sqrt(-1)]; minimize x", "undefined"),
    ("variables x, y in @[0, x]; minimize x", "depends on a variable"),
    ("variables x[@0]; minimize 1", "at least 1"),
    ("variables x[2][2]@[2]; minimize 1", "two dimensions"),
    ("variables x[3] in @([0,1]; [0,1]); minimize 1", "expected a column of 3"),
    ("constants c = 1 + @sqrt(-2); variables x; minimize c*x", "no real value"),
    ("constants c = 0; variables x; minimize x@/c", "division by zero"),
    ("variables x; minimize x@/0", "division by zero"),
    ("variables x; minimize (-pi)@^x", "positive base"),
    ("variables x; minimize @x + oo", "only be used as bounds"),
    ("variables x; minimize @#7ff8000000000000", "not a number"),
    ("variables x; minimize @1e999999999", "exponent is too large"),
    ("variables x; minimize @min(x)", "2 or more arguments"),
    ("variables x; minimize @diff(x^2, 2*x)", "must be variables"),
    ("variables x; minimize @sum(i=2:1, x)", "empty"),
    ("variables x[2]; minimize @x", "expected a scalar, but found a column of 2"),
    ("variables x[2]; minimize x@(0)", "from 1 to 2"),
    ("variables x[2]; minimize x@[2]", "from 0 to 1"),
    ("variables x[2]; minimize x(@1.5)", "whole number"),
    ("variables x[2]; minimize x@*x", "cannot multiply a column of 2 by a column of 2"),
    ("variables x[2]; minimize @x + x'", "cannot combine a column of 2 with a row of 2"),
    ("variables x[2]; minimize @(x, 1)", "cannot put a column of 2 beside a scalar"),
    ("variables x[2]; constraints x @<= 1 end", "cannot compare"),
    ("variables x; function f(t) return t + @x end minimize x", "x is not declared"),
    ("function f(t) return @f(t) end variables x; minimize x", "f is not declared"),
    ("function f(t[2]) return t(1) end variables x; minimize @f(x)", "must be a column of 2"),
    ("variables x; constraints x @== 1 end", "written with ="),
    ("variables x; constraints 0 <= x @<= 1 end", "expected ';' or 'end'"),
    ("variables x; constraints x = 1 end @x = 2", "nothing after"),
    ("variables x1;\r\nconstraints\r\n  @xl = 1;\r\nend", "misspelt variable"),
    ("variables x; constraints for i=1:2; @y = i end end", "misspelt variable"),
    ("variables x; constraints for i=1:2; x >= i end x <= @i end", "i is not declared"),
]


@pytest.mark.parametrize(("marked", "cause"), MISTAKES)
def test_mistake_is_named_and_placed(read, marked, cause):
    lines = marked[: marked.index("@")].split("\n")
    with pytest.raises(InputError) as raised:
        read(marked.replace("@", ""))
    assert f"model.bch, line {len(lines)}, column {len(lines[-1]) + 1}: " in str(raised.value)
    assert cause in str(raised.value)


def test_truncated_file_is_refused(read):
    text = CLEAN.rstrip()
    # Up to the constraints, a part of the objective is itself a whole model.
    cuts = [*range(text.index("minimize") + 9), *range(text.index("constraints") + 1, len(text))]
    for cut in cuts:
        with pytest.raises(InputError, match=r"line \d+, column \d+"):
            read(text[:cut])
    with pytest.raises(InputError, match="cut short"):
        read(CLEAN.encode("utf-16")[:-1])


def test_file_that_cannot_be_read(tmp_path):
    (tmp_path / "folder.bch").mkdir()
    with (tmp_path / "huge.bch").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    causes = {
        "absent.bch": "cannot read",
        "folder.bch": "cannot read",
        "huge.bch": "too large",
        "model.txt": "must end in one of .bch",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_model(tmp_path / name)


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("abs(", ")"), ("1*-", "")])
def test_deep_nesting_is_read_up_to_the_limit(read, opening, closing):
    def nested(depth):
        return f"variables x; minimize {opening * depth}x{closing * depth}"

    model = read(nested(MAX_NESTING - 2))
    assert model.graph.variables_in([model.objective]) == [model.variables[0].node]
    with pytest.raises(InputError, match="nested too deeply"):
        read(nested(MAX_NESTING + 1))


DOUBLING = "".join(f"function f{k + 1}(t) return f{k}(f{k}(t)) end " for k in range(60))
STACKING = "".join(f"c{k + 1} = (c{k}; c{k});" for k in range(60))
LOOPS = "".join(f"for i{k}=1:1;" for k in range(2000))
TOO_LARGE = {
    "vector": "variables x[1000000000]; minimize 1",
    "matrix": "variables x[100000][100000]; minimize 1",
    "outer product": "variables x[2000]; minimize trace(x*x')",
    "matrix product": "constants A[200][200] = 1; B = A*A; variables x; minimize x",
    "stacked vectors": f"constants c0 = 1; {STACKING} variables x; minimize x",
    "sum": "variables x; minimize sum(i=1:1e12, x)",
    "nested sums": "variables x; minimize sum(i=1:999, sum(j=1:999, sum(k=1:999, x)))",
    "long numbers": "variables x; constraints for i=1:200000; 1e5000*1e5000*i <= x end end",
    "loop": "variables x; constraints for i=1:1e15; end end",
    "nested loops": f"variables x; constraints {LOOPS} x = 0 {' end' * 2001}",
    "nested functions": f"function f0(t) return abs(t) end {DOUBLING} variables x; minimize x",
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_expansion_is_limited(read, kind):
    with pytest.raises(InputError, match=r"column \d+: .*the limit is"):
        read(TOO_LARGE[kind])


@pytest.mark.skipif(not BENCHMARKS.is_dir(), reason="../shared/benchmarks is absent")
def test_every_public_model_is_read():
    paths = sorted(BENCHMARKS.glob("*/*.bch"))
    assert paths
    for path in paths:
        model = read_model(path)
        # The files of several objectives state them as equalities.
        assert (model.objective is None) == (path.parent.name in ("systems", "pareto")), path
        if path.parent.name == "systems":
            assert len(model.constraints) >= len(model.variables), path
