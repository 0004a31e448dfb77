"""The errors, rates and grids of a comparison, against direct calculations."""

from functools import partial
from math import ceil, log

import numpy as np
import pytest

import mms
from tests.support import kinds, solvers

HEAT = mms.Problem(
    "caputo(u, alpha) = u_xx + f", "(1 + t^3)*sin(2*x + 1)", parameters={"alpha": 0.5}
)
ROUGH = HEAT.with_keys(exact="t^alpha*sin(pi*x)", parameters={"alpha": [0.4, 0.8]})
STEEP = ROUGH.with_keys(exact="(t^alpha + t^3)*sin(pi*x)")
pytestmark = pytest.mark.filterwarnings("ignore:.*bends the last rates")
compare = partial(mms.compare, seconds=False)


def grids(series):
    return [(row.cells, row.steps) for row in series.rows]


def errors(series, norm="max"):
    return [row.errors[norm] for row in series.rows]


def test_the_errors_and_rates_are_those_of_their_definitions():
    norms = ["max", "l2", "final_max", "final_l2", "h1"]
    (series,) = compare(HEAT, solver=solvers.l1, steps=[6, 9], cells=20, norm=norms).series
    for row in series.rows:
        x, t = np.linspace(0, 1, 21), np.linspace(0, 1, row.steps + 1)[:, None]
        e = solvers.l1(HEAT.cases[0].for_users, 20, row.steps) - (1 + t**3) * np.sin(2 * x + 1)
        squares, slopes = (e**2).sum(axis=1) / 20, 20 * (np.diff(e) ** 2).sum(axis=1)
        direct = [abs(e).max(), squares.max() ** 0.5, abs(e[-1]).max(), squares[-1] ** 0.5]
        assert list(row.errors.values()) == pytest.approx(
            [*direct, (squares + slopes).max() ** 0.5]
        )
    coarse, fine = series.rows
    assert coarse.rates == dict.fromkeys(norms)
    assert fine.rates["l2"] == pytest.approx(log(coarse.errors["l2"] / fine.errors["l2"], 1.5))


def test_a_scheme_has_the_same_equal_steps_as_the_users_solver():
    found = compare(ROUGH, solver=solvers.l1, scheme="l1", stencil="central", steps="4,8", cells=8)
    own, ours = found.series[:2]
    assert (own.grading, ours.grading, len(found.series)) == (None, 1, 4)
    assert errors(ours) == pytest.approx(errors(own), 1e-10)


def test_gradings_are_formulas_and_a_scheme_without_one_runs_once():
    with pytest.warns(UserWarning, match="cq takes no grading"):
        found = compare(
            ROUGH, scheme="l1,cq", grading="1, (2 - alpha)/alpha", steps=[4, 8], cells=8
        )
    expected = [("l1", 1), ("l1", 4), ("cq", 1), ("l1", 1), ("l1", 1.5), ("cq", 1)]
    assert [(series.solver, series.grading) for series in found.series] == expected
    graded = partial(solvers.l1, compact=True, grading=4)
    own = compare(ROUGH, solver=graded, steps=[4, 8], cells=8).series[0]
    assert errors(found.series[1]) == pytest.approx(errors(own), 1e-9)


@pytest.mark.parametrize(
    ("cells", "steps", "expected", "against"),
    [
        ("4,8", "cells^2", [(4, 16), (8, 64)], "cells"),
        ([4, 8], "cells^(2/(2 - alpha))", [(4, ceil(4 ** (4 / 3))), (8, 16)], "cells"),
        ("steps/2", [8, 16], [(4, 8), (8, 16)], "steps"),
        ([4, 6], [5, 20], [(4, 5), (6, 20)], "cells"),
        ([4, 4], "2^2, 2^3", [(4, 4), (4, 8)], "steps"),
        ([4, 8], 5, [(4, 5), (8, 5)], "cells"),
    ],
)
def test_the_grids(cells, steps, expected, against):
    found = compare(HEAT, scheme="l1", cells=cells, steps=steps)
    (coarse, fine), place = found.series[0].rows, ["cells", "steps"].index(against)
    assert (grids(found.series[0]), found.to_dict()["rates_against"]) == (expected, against)
    ratio = expected[1][place] / expected[0][place]
    assert fine.rates["max"] == pytest.approx(log(coarse.errors["max"] / fine.errors["max"], ratio))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": None}, "so give cells and steps"),
        ({"cells": [4, 8, 16]}, "3 cells and 2 steps"),
        ({"steps": [8, 4]}, "increasing order"),
        ({"steps": "4,8.5"}, "whole numbers"),
        ({"steps": "cells", "cells": "steps"}, "both be formulas"),
        ({"steps": "cells^99", "cells": "4,8"}, "it would be"),
        ({"steps": "cels^2", "cells": "4,8"}, "did you mean 'cells'"),
        ({"cells": 10**6, "steps": [4, 10**6]}, "the limit is"),
        ({"norm": "l3"}, "no norm 'l3'"),
        ({"scheme": "l1,l9"}, "no scheme 'l9'"),
        ({"grading": "alpha"}, "at least 1"),
        ({"solver": solvers.l1, "grading": 2}, "for the built-in schemes"),
        ({"out": "table.docx"}, "must end in"),
        ({"out": "a.pdf", "plot": "work"}, "needs the seconds"),
        ({"plot": "history"}, "needs a file"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(mms.ProblemError, match=message):
        compare(HEAT, **{"cells": 8, "steps": [4, 8]} | options)


def test_with_no_exact_solution_the_errors_are_double_mesh_differences():
    problem = mms.Problem(
        "caputo(u, alpha) = u_xx",
        initial={"u": "sin(pi*x)"},
        boundary={"all": "u = 0"},
        parameters={"alpha": 0.5},
    )
    found = compare(problem, solver=solvers.l1, steps=[4, 6, 8], cells=8)
    run = partial(solvers.l1, problem.cases[0].for_users, 8)
    direct = [abs(run(n) - run(2 * n)[::2]).max() for n in (4, 6, 8)]
    assert errors(found.series[0]) == pytest.approx(direct)
    assert "With no exact solution" in repr(found)


def test_round_off_has_no_rate():
    found = compare(HEAT.with_keys(exact="t*x^2"), scheme="l1", steps=[4, 8], cells=8)
    assert [row.rates["max"] for row in found.series[0].rows] == [None, None]


@pytest.mark.parametrize(
    ("problem", "grids", "fixed", "is_bent"),
    [
        (HEAT, {"steps": [8, 16, 32], "cells": 16}, "cells", True),
        (HEAT, {"steps": [8, 16, 32], "cells": 128}, "cells", False),
        (
            ROUGH.with_parameters({"alpha": 0.3}),
            {"steps": [8, 16, 32], "cells": 64},
            "cells",
            False,
        ),
        (STEEP.with_parameters({"alpha": 0.3}), {"cells": [4, 8, 16], "steps": 500}, "steps", True),
        (
            STEEP.with_parameters({"alpha": 0.7}),
            {"cells": [4, 8, 16], "steps": 500},
            "steps",
            False,
        ),
    ],
)
def test_it_warns_if_the_fixed_direction_bends_the_rates(problem, grids, fixed, is_bent):
    run = partial(compare, problem, scheme="l1", stencil="central")
    given, finer = run(**grids), run(**grids | {fixed: 32 * grids[fixed]})
    change = 1 - errors(finer.series[0])[-1] / errors(given.series[0])[-1]
    assert (abs(change) > 0.1, f"raise --{fixed}" in "".join(given.warnings)) == (is_bent, is_bent)


def test_an_adaptive_solver_is_listed_with_the_steps_that_it_took():
    taken = set()

    def adaptive(problem, tolerance):
        times, values = kinds.adaptive(problem, tolerance)
        taken.add(len(times) - 1)
        return times, values

    found = compare(kinds.DECAY, solver=adaptive, scheme="l1", steps=[30, 60])
    assert {row.steps for row in found.series[0].rows} <= taken
    assert "adaptive is adaptive, and its steps are those that it took" in repr(found)


@pytest.mark.parametrize(
    ("kept", "words"), [(-1, "the final time"), (slice(None, None, 4), "some time levels")]
)
def test_a_solver_that_gives_only_some_levels_is_marked(kept, words):
    def solver(problem, cells, steps):
        values = solvers.l1(problem, cells, steps)[kept]
        return values if kept == -1 else (np.linspace(0, 1, steps + 1)[kept], values)

    with pytest.warns(UserWarning, match=f"Few gives only {words}"):
        found = compare(HEAT, solver={"Few": solver}, steps=8, cells=8)
    assert f"Few gives only {words}, so its errors are taken there alone." in repr(found)


def test_a_step_is_printed_only_where_it_is_the_solvers():
    def doubled(problem, cells, steps):
        return {"x": np.linspace(0, 1, 2 * cells + 1), "u": solvers.l1(problem, 2 * cells, steps)}

    assert "with h = 1/8 " in repr(compare(HEAT, solver=solvers.l1, steps=[4, 8], cells=8))
    assert "with 8 cells " in repr(compare(HEAT, solver=doubled, steps=[4, 8], cells=8))


def test_the_caption_takes_no_letter_of_the_problem_and_tells_the_mesh():
    problem = mms.Problem(
        "caputo_hadamard(u, 0.5) = tau*u_xx - r*u + f",
        "log(t)^3*sin(x)",
        parameters={"tau": 0.25, "r": 3},
        domain={"t": [1, 2]},
    )
    text = repr(compare(problem, scheme="l1", grading=2, steps=8, cells=[4, 8]))
    assert "of l1, gamma = 2, in space, with 8 steps, tau = 0.25 and r = 3." in text
    assert "measures its steps in log(t), not in t" in text
    in_t = problem.with_keys(equation="caputo(u, 0.5) = tau*u_xx - r*u + f")
    assert "with dt = 1/8, tau = 0.25" in repr(compare(in_t, steps=8, cells=[4, 8]))


def test_a_failure_loses_no_other_row():
    def brittle(problem, cells, steps):
        return solvers.l1(problem, cells, steps) * (np.nan if steps == 8 else 1)

    with pytest.warns(UserWarning, match="brittle: with 8 cells and 8 steps, the solution is not"):
        found = compare(HEAT, solver=[brittle, solvers.l1], steps=[4, 8, 16, 32], cells=8)
    broken, whole = found.series
    assert (grids(broken), len(whole.rows)) == ([(8, 4), (8, 16), (8, 32)], 4)
    assert [row.rates["max"] for row in broken.rows] == [None, None, whole.rows[-1].rates["max"]]


def test_an_interruption_keeps_the_finished_rows():
    def slow(problem, cells, steps):
        if steps > 8:
            raise KeyboardInterrupt
        return solvers.l1(problem, cells, steps)

    with pytest.raises(KeyboardInterrupt) as stop:
        compare(HEAT, solver=slow, steps=[4, 8, 16], cells=8)
    assert grids(stop.value.report.series[0]) == [(8, 4), (8, 8)]
