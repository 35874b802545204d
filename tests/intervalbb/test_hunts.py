"""A short run of each hunt for false results. benchmarks/hunt.py runs them at length."""

from collections import Counter

import claim_hunt
import fit_hunt
import integer_hunt
import pytest
import singular_hunt
import solve_hunt
import star_hunt
import step_hunt
import structured_hunt
from spaces import every_model_is_large
from structured_hunt_models import SHAPES

STEPS = "propagation", "first order", "stationarity", "lagrangian", "shaving", "relaxation"


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_no_step_cut_or_rule_loses_the_planted_point(first):
    counts = Counter()
    for seed in range(first, first + 200):
        step_hunt.check_model(seed, counts)
    # A hunt in which a step never does anything would prove nothing about it.
    exercised = (
        *STEPS,
        "polynomial",
        "taylor models",
        "settling",
        "unions",
        "sparse relaxation",
        "cuts",
        *step_hunt.RULES,
    )
    assert [name for name in (*exercised, "components") if not counts[name]] == []


def test_no_step_for_singularities_loses_the_planted_point():
    counts = Counter()
    for seed in range(64):
        singular_hunt.check_model(seed, counts)
    exercised = *singular_hunt.NAMES, "faces", "periods", "division"
    assert [name for name in exercised if not counts[name]] == []


def test_no_cut_of_the_sparse_relaxation_loses_a_planted_point():
    counts = Counter()
    for seed in range(96):
        integer_hunt.check_model(seed, counts)
    cuts = "aggregated cuts", "Gomory cuts", "perspective cuts", "implied bounds", "odd cycles"
    exercised = *cuts, "tightened rows", "switches", "inherited records", "dives"
    assert [name for name in exercised if not counts[name]] == []


def test_no_bound_of_a_fit_loses_the_planted_point():
    counts = Counter()
    for seed in range(120):
        fit_hunt.check_model(seed, counts)
    assert [name for name in ("rows", *fit_hunt.FORMS, "contraction") if not counts[name]] == []


def test_no_round_of_the_dynamic_program_loses_a_feasible_point():
    counts = Counter()
    for seed in range(140):
        structured_hunt.check_model(seed, counts)
    splits = "split advised", "split at random", "split at the points"
    exercised = *SHAPES, *splits, "partial sums", "whole sums", "families", "closed tiles"
    exercised += "stops", "restored tiles", "other points"
    assert [name for name in exercised if not counts[name]] == []
    # A bound of minus infinity would pass every other check.
    assert counts["tight"] > counts["programs"] / 3


def test_no_step_in_a_stars_cells_loses_a_feasible_point():
    counts = Counter()
    for seed in range(40):
        star_hunt.check_model(seed, counts)
    exercised = "split advised", "split at random", "split at the points", "closed tiles"
    exercised += "lifted", "families", "restored cells", "other points", "touching planes"
    assert [name for name in exercised if not counts[name]] == []
    assert counts["tight"] > counts["stars"] / 3


@pytest.mark.parametrize("place", range(len(solve_hunt.KINDS)))
def test_no_solve_has_a_false_result(place, tmp_path):
    seeds = range(place, 16 * len(solve_hunt.KINDS), len(solve_hunt.KINDS))
    endings = [solve_hunt.check_solve(seed, tmp_path)[1] for seed in seeds]
    assert sum(ending.startswith("unwritten") for ending in endings) <= 1


def test_no_claim_that_fails_at_a_planted_point_is_proved():
    counts = Counter()
    for seed in range(30):
        claim_hunt.check_claim(seed, counts)
    assert counts["tight"] > 15 and counts["a zero"] and counts["the signs"]


@pytest.mark.parametrize("seed", [50208, 60466, 60530])
def test_a_larger_models_heuristics_take_points_from_other_steps(seed, tmp_path):
    with every_model_is_large():
        assert solve_hunt.check_solve(seed, tmp_path)[0] == "simplices"
