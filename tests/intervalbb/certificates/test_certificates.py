"""Certificates are accepted when they are whole, and rejected when their claim is false."""

import ast
import gzip
import json
import math
import shutil
import subprocess
import sys
import warnings
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest
from folders import ROOT
from random_models import RandomModel

import intervalbb as ibb
from contractors.propagation import Propagator
from intervalbb.checker.proof import Rejected, check
from intervalbb.cli import main

CHECKER, TANK = ROOT / "intervalbb" / "checker", str(ROOT / "examples" / "tank.bch")
SQUARE = {"x": (-3, 3), "y": (-3, 3)}
MODELS = {
    "camel": ("4*x**2 - 2.1*x**4 + x**6/3 + x*y - 4*y**2 + 4*y**4", SQUARE),
    "waves": ("sin(3*x*y) + cos(x - y) + (x**2 + y**2)/9", SQUARE),
    "equality": ("x*y + exp(x)", SQUARE, ["x**2 + y**2 == 4", "x + y <= 1"]),
    "dependent": ("x*y", SQUARE, ["x + y == 1/3", "3*x + 3*y == 1"]),
    "disjunction": ("(x - 0.3)**2 + (y - 0.4)**2", SQUARE, ["x <= -1 or (y >= 1 and log(y) >= x)"]),
    "entropy": ("x*log(x/(x + y)) + y*log(y/(x + y)) + x*y", dict.fromkeys("xy", ("0.01", 1))),
    "kinks": ("max(x, y**2) + abs(x - 1) - floor(y)", SQUARE),
}


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("certificates"), {}
    for name, arguments in MODELS.items():
        found[name] = ibb.minimize(*arguments, certificate=folder / name)
    found["integers"] = ibb.maximize(
        "x*y - (x - 1.4)**2",
        SQUARE,
        "x**2 + y <= 5.5",
        integers=["x"],
        certificate=folder / "integers",
    )
    return found


def steps_of(result):
    return [json.loads(line) for line in Path(result.certificate).read_text().splitlines()]


def rejection(path, steps):
    path.write_text("".join(json.dumps(step) + "\n" for step in steps))
    with pytest.raises(Rejected, match=r"line \d+") as caught:
        check(str(path))
    return str(caught.value)


every = pytest.mark.parametrize("name", [*MODELS, "integers"])


@every
def test_the_claims_are_the_results_bounds(certificates, name):
    result = certificates[name]
    statement = check(result.certificate)
    far, near = (result.lower, result.upper)[:: statement.sign]
    assert result.status == "optimal" and Fraction(str(statement.bound)) == far
    assert float(Fraction(str(statement.reached))) == pytest.approx(near, abs=1e-9)


@every
@pytest.mark.parametrize("place", [3, 5], ids=["bound", "witness"])
def test_a_claim_past_the_optimum_is_rejected(certificates, name, place, tmp_path):
    steps = steps_of(certificates[name])
    (claim,) = (step for step in steps if step[0] == "claim")
    past = Fraction(claim[8 - place]) - Fraction(claim[place])
    claim[place] = str(Fraction(claim[8 - place]) + past / 1000)
    rejection(tmp_path / "false", steps)


@every
def test_a_dropped_leaf_or_ending_is_rejected(certificates, name, tmp_path):
    steps = steps_of(certificates[name])
    leaves = [k for k, step in enumerate(steps) if step == ["closed"]]
    for k in {leaves[0], leaves[len(leaves) // 2], leaves[-1]}:
        first = max(
            j for j in range(k) if steps[j][0] in ("closed", "split", "alternatives", "claim")
        )
        kept = [step for step in steps[first + 1 : k] if step[0] in ("node", "witness")]
        rejection(tmp_path / "gap", steps[: first + 1] + kept + steps[k + 1 :])
    assert "cut short" in rejection(tmp_path / "short", steps[:-1])


@pytest.mark.parametrize("name", ["equality", "dependent", "disjunction", "integers"])
def test_a_loosened_problem_is_rejected(certificates, name, tmp_path):
    """Without its constraints, each has better points."""
    steps = steps_of(certificates[name])
    rejection(tmp_path / "loose", [["require", ["and"]] if s[0] == "require" else s for s in steps])


@every
def test_damage_raises_only_a_rejection(certificates, name, tmp_path):
    """Whatever is accepted after a change to the proof alone is still the true statement."""
    random, steps, path = Random(name), steps_of(certificates[name])[:150], tmp_path / "damaged"
    junk = [
        None,
        -1,
        0,
        1,
        7,
        10**30,
        0.0,
        -1e308,
        1e-320,
        "",
        "1/0",
        "x",
        [],
        [[]],
        {},
        True,
        [0, 0],
        "sum",
    ]
    for _ in range(25):
        changed = json.loads(json.dumps(steps))
        target = random.choice(changed[1:])
        while (
            inner := [part for part in target if isinstance(part, list) and part]
        ) and random.random() < 0.6:
            target = random.choice(inner)
        target[random.randrange(len(target))] = random.choice(junk)
        rejection(path, [step for step in changed if step != ["end"]])


@pytest.mark.parametrize(
    "tail",
    [
        b"[" * 100_000,
        b'["node",0,"sum","' + b"9" * 9_000_000,
        b"\n" * 5000,
        b"\xff\xfe\x00",
        b'["require",' + b'["or",' * 300 + b"]" * 301,
    ],
    ids=["nested", "long", "blank", "binary", "deep condition"],
)
def test_hostile_files(tail, tmp_path):
    (path := tmp_path / "bad.gz").write_bytes(
        gzip.compress(b'["intervalbb certificate",1]\n' + tail)
    )
    with pytest.raises(Rejected, match="line"):
        check(str(path))


def test_an_unsound_contractor_is_caught(tmp_path, monkeypatch):
    sound = Propagator.contract

    def unsound(self, boxes):
        boxes.lo[0] = boxes.lo[0].clip(0.5)
        sound(self, boxes)

    monkeypatch.setattr(Propagator, "contract", unsound)
    with pytest.warns(RuntimeWarning, match="no certificate"):
        result = ibb.minimize(
            "(x**2 - 1)**2 + x/4", {"x": (-2, 2)}, certificate=tmp_path / "c", time_limit=20
        )
    assert result.lower > 0 and result.certificate is None and not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(30))
def test_a_false_bound_of_a_random_model_is_never_certified(seed, tmp_path):
    model = RandomModel.from_seed(seed)
    objective, bounds, constraints = model.arguments()
    level = float(min(model.feasible_values()))
    with warnings.catch_warnings(action="ignore"):
        result = ibb.minimize(
            objective,
            bounds,
            constraints,
            integers=model.integers,
            node_limit=300,
            time_limit=0.5,
            certificate=tmp_path / "c",
        )
    if result.certificate and result.lower > -math.inf:
        check(result.certificate)
        steps = steps_of(result)
        (claim,) = (step for step in steps if step[0] == "claim")
        claim[3] = str(Fraction(level + 1e-9 * (1 + abs(level))))
        rejection(tmp_path / "false", steps)


def test_the_command(tmp_path, capsys):
    path = str(tmp_path / "tank.cert.gz")
    assert main(["solve", TANK, "--certificate", path]) == 0
    assert main(["check", path, "--model", TANK]) == 0
    assert "every feasible point has f >= 4259.29" in capsys.readouterr().out
    (other := tmp_path / "other.bch").write_text(Path(TANK).read_text().replace("20", "21"))
    assert main(["check", path, "--model", str(other)]) == 2
    assert "not about the model" in capsys.readouterr().err


def test_a_stored_certificate_of_version_1_is_accepted_by_the_checker_alone(tmp_path):
    shutil.copytree(CHECKER, tmp_path / "checker")
    names = ["numpy", "numba", "gmpy2", "intervalbb", "contractors"]
    barred = f"import sys, runpy; sys.modules.update(dict.fromkeys({names}))"
    command = [sys.executable, "-c", f"{barred}; runpy.run_module('checker', run_name='__main__')"]
    for sample in sorted((ROOT / "tests" / "samples").glob("*-v[12].cert")) or [None]:
        done = subprocess.run([*command, sample], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0 and "Verified" in done.stdout, done.stderr


def test_a_stored_certificate_of_version_1_is_about_its_model(tmp_path):
    (interval := tmp_path / "interval.bch").write_text(
        "constants c in [1, 1.000000001]; variables x in [0, 2]; y in [0, 2];"
        "minimize x + y^2; constraints x*y = c; end"
    )
    for name, model in (("tank", TANK), ("interval", str(interval))):
        sample = ROOT / "tests" / "samples" / f"{name}-v1.cert"
        assert main(["check", str(sample), "--model", model]) == 0


def test_the_checker_imports_only_itself_arb_and_the_standard_library():
    for file in CHECKER.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom) and getattr(node, "level", 0) != 1:
                names = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [a.name for a in node.names]
                )
                assert {name.split(".")[0] for name in names} <= sys.stdlib_module_names | {"flint"}


def test_infeasibility(tmp_path):
    result = ibb.minimize(
        "x", SQUARE, ["x**2 + y**2 <= 1", "x*y >= 0.51"], certificate=tmp_path / "c"
    )
    assert "no point is feasible" in check(result.certificate).theorem()


def test_what_cannot_be_certified_is_refused_first(tmp_path):
    with pytest.raises(ibb.InputError, match="sets"):
        ibb.minimize("x", SQUARE, ibb.for_all({"t": (0, 1)}, "x >= t"), certificate=tmp_path / "c")
    with pytest.raises(ibb.InputError, match="writable folder"):
        ibb.minimize("x", SQUARE, certificate=tmp_path / "missing" / "c")


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("x*(1 - x) <= 0.2501", "proved"),
        ("x*(1 - x) < 0.25 + 1e-12", "proved"),
        ("x**2 >= 0", "proved"),
        ("-1.1 < sin(x)*cos(y) < 1.1", "proved"),
        ("x**2 > 0", "refuted"),
        ("x*(1 - x) <= 0.2499", "refuted"),
    ],
)
def test_prove(claim, status, tmp_path):
    proof = ibb.prove(claim, SQUARE, certificate=tmp_path / "c")
    assert proof.status == status and bool(proof) == (status == "proved")
    assert ("every" if proof else "some") + " feasible point" in check(proof.certificate).theorem()


def test_a_counterexample_is_feasible_and_fails():
    x, y = ibb.prove("x + y <= 1.4", SQUARE, "x**2 + y**2 <= 1").counterexample.values()
    assert x**2 + y**2 <= 1 and x + y > 1.4


def test_a_tight_claim_leaves_its_boxes():
    """It touches where cos(x) = x, which is no number that can be named exactly."""
    proof = ibb.prove("exp(x - cos(x)) >= 1 + x - cos(x)", {"x": (-3, 3)})
    assert proof.status == "unknown"
    assert any(0.7390851332151607 in box["x"] for box in proof.remaining)
    assert all(0.7 < box["x"].lo < box["x"].hi < 0.8 for box in proof.remaining)


def test_prove_needs_a_claim():
    with pytest.raises(ibb.InputError, match="the inequality"):
        ibb.prove("x + 1", SQUARE)
