"""An audit of a script varies what it is given, and no more."""

import pytest

import mms
from tests.support.data import ROOT

SCRIPT = """\
import numpy as np
from math import gamma
alpha, lam, T, N = 0.6, 1, 1, 100
y0 = {start}
f = lambda t: {source}
t, y = np.linspace(0, T, N + 1), np.full(N + 1, y0, float)
b = np.diff(np.arange(N + 1) ** (1 - alpha)) / (gamma(2 - alpha) * t[1] ** alpha)
for n in range(1, N + 1):
    y[n] = (f(t[n]) + b[0] * y[n - 1] - b[1:n][::-1] @ np.diff(y[:n])) / (b[0] + {rate})
"""
DERIVATIVE = "2 * t ** (2 - alpha) / gamma(3 - alpha)"


@pytest.fixture
def audit(write):
    def audit(assign, start=1, rate="lam", rate_in_source="lam", exact=None, **options):
        source = f"{DERIVATIVE} + {rate_in_source} * ({start} + t**2)"
        solver = write(SCRIPT.format(start=start, source=source, rate=rate), "script.py")
        problem = mms.Problem(
            "caputo(y, alpha) = -lam*y + f",
            f"{start} + t^2" if exact is None else exact or None,
            parameters={"alpha": 0.6, "lam": 1},
        )
        flags = {"assign": f"N=steps, {assign}", "take": "y=y", "method": "l1"}
        return mms.audit(problem, solver=solver, **flags, **options)

    return audit


def names(listed):
    return {item.name for item in listed}


def test_with_its_own_source_the_parameters_are_varied_on_its_own_solution(audit):
    done = audit("alpha=alpha, lam=lam, T=t_max")
    assert done.passed
    assert names(done.probes) >= {"base", "alpha = 0.2", "lam = 0.8", "end time", "all together"}
    assert names(done.skipped) >= {"initial value", "rough start"}


def test_what_is_not_assigned_is_listed_and_not_varied(audit):
    done = audit("alpha=alpha", rate="1")
    assert (done.passed, names(done.probes)) == (True, {"base", "alpha = 0.2", "alpha = 0.85"})
    assert names(done.skipped) >= {"lam", "another interval in t"}


@pytest.mark.parametrize(("rate_in_source", "cause"), [("lam", "wrong-limit"), ("1", "unused")])
def test_a_parameter_that_the_scheme_lacks_is_the_suspect(audit, rate_in_source, cause):
    done = audit("lam=lam", rate="1", rate_in_source=rate_in_source)
    assert done.suspects[0].name == "lam"
    assert {probe.name: probe.cause for probe in done.probes}["lam = 0.8"] == cause


@pytest.mark.slow
def test_with_the_forcing_and_a_zero_start_the_solutions_are_manufactured(audit):
    done = audit("alpha=alpha, f=forcing", start=0)
    assert (done.passed, "rough start" in names(done.probes)) == (True, True)
    assert names(done.skipped) >= {"initial value", "lam"}


def test_a_start_that_is_typed_in_and_not_zero_leaves_only_its_own_solution(audit):
    done = audit("f=forcing, lam=lam")
    assert (done.passed, "rough start" in names(done.skipped)) == (True, True)


def test_with_all_its_data_the_file_needs_no_solution(audit):
    done = audit("f=forcing, y0=initial, lam=lam", exact=False, rate="lam**2")
    assert (done.suspects[0].name, "initial value" in names(done.probes)) == ("lam", True)
    with pytest.raises(mms.ProblemError, match="not given initial, and the file does not say"):
        audit("f=forcing", exact=False)


@pytest.mark.slow
def test_the_example_passes_once_it_uses_its_diffusivity(write, need):
    need("octave")
    text = (ROOT / "docs/examples/script.m").read_text().replace("r = gamma", "r = D * gamma")
    flags = {"assign": "D=K, nu=alpha, dx=dx, dt=dt", "take": "u=U", "method": "l1"}
    problem = ROOT / "docs/examples/no_source.toml"
    assert mms.audit(problem, solver=write(text, "script.m"), space_order=2, **flags).passed
