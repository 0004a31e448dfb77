"""Problems beyond one real u(x, t), against 40-digit quadrature of the definitions."""

import json

import numpy as np
import pytest

import mms
from tests.support.data import DATA, FIELD_PROBLEMS, rows


def number(value):
    return complex(value["re"], value["im"]) if isinstance(value, dict) else value


@pytest.mark.parametrize("row", rows("wider"), ids=lambda row: row["problem"])
@pytest.mark.slow
def test_forcing_and_verdict(cli, row):
    path = DATA / "wider" / f"{row['problem']}.toml"
    (case,) = cli("derive", path, "--at", row["at"], "--json").json["cases"]
    wanted = number(json.loads(row["forcing"]))
    assert number(case["value"]) == pytest.approx(wanted, rel=1e-10, abs=1e-10)
    if row["verify"] != "derive":
        assert cli("verify", path).status in ((0,) if row["verify"] == "pass" else (0, 3))


def test_a_riesz_problem_from_the_field_does_not_fail():
    assert mms.verify(FIELD_PROBLEMS["riesz"]).verdict != "fail"


def test_a_load_that_is_switched_off():
    path, wanted = DATA / "wider" / "step_load.toml", 0.5316198658595
    errors = [abs(mms.solve(path, 3 * n).u[n] - wanted) for n in (1000, 4000, 16000)]
    assert errors[-1] < 1e-5
    assert min(-np.diff(np.log(errors)) / np.log(4)) > 1.8


@pytest.mark.parametrize("left", ["u_xx", "laplacian(u)", "div(u_x)", "div(grad(u))"])
def test_an_unknown_that_cancels_is_refused(left):
    with pytest.raises(mms.ProblemError, match="equation: it does not contain the unknown, u"):
        mms.Problem(f"{left} = u_xx + f", "t^2*sin(x)")
