from functools import cache

import numpy as np
import pytest

import mms
from mms.export.languages.runtime import routines
from mms.export.targets import export
from tests.support import exported
from tests.support.data import FIELD_PROBLEMS, forcing_values, rows

languages = pytest.mark.parametrize("language", exported.SUFFIXES)


@cache
def loaded(name):
    return mms.load(FIELD_PROBLEMS[name])


def evaluated(problem, language, folder, calls):
    path = folder / f"data{exported.SUFFIXES[language]}"
    source = export(problem, language, "data")
    assert "import mms" not in source
    path.write_text(source, encoding="utf-8")
    takes_parameters = "Derived and checked for" in source
    return exported.evaluate(
        path, calls, [*problem.cases[0].parameters.values()] * takes_parameters
    )


def data_calls(case, point):
    """Every function but the forcing, with what the package itself gives."""
    *space, _ = point.values()
    calls = {
        ("exact", (*point.values(),)): case.exact,
        ("initial", (*space,)): case.for_users.initial,
    }
    if case.in_numbers.initial_counts == [2]:
        calls["initial_velocity", (*space,)] = case.for_users.initial_velocity
    for face, function in case.for_users.boundary.items():
        calls[f"boundary_{face}", (*(v for k, v in point.items() if k != face[0]),)] = function
    return {call: function(*call[1]) for call, function in calls.items()}


@languages
@pytest.mark.parametrize("name", FIELD_PROBLEMS)
def test_export_matches_the_reference_values(name, language, need, tmp_path):
    need(*exported.TOOLS[language])
    values = forcing_values(name)
    wanted = {("forcing", (*point.values(),)): value for point, value in values}
    wanted |= data_calls(loaded(name).cases[0], values[0][0])
    found = evaluated(loaded(name), language, tmp_path, list(wanted))
    assert found == pytest.approx(list(wanted.values()), rel=1e-10, abs=1e-10)


AWKWARD = {
    "waves": ("caputo(u, alpha) = u_xx", "exp(-t)*sin(40*t + x) + t^0.5*cos(30*t)*x"),
    "series": ("caputo(u, alpha) = u_xx", "besselj(0, 3*t)*sympy.sinc(x) + hyp1f1(0.5, 1.5, -9*t)"),
    "kinks": ("caputo(u, alpha) = u_xx", "abs(t - 0.5)^3*x + (t - 0.2)^2.5*Heaviside(t - 0.2)"),
    "logarithm": ("u_t = riemann_liouville(u_xx, alpha)", "t^2*log(t)*sin(x) + exp(sin(5*t))*x"),
    "front": ("caputo(u, alpha) = u_xx", "tanh(30*(x - t)) + 1/(1 + exp(500*(t - 0.6)))"),
    "inner": ("caputo(u, alpha) = u_xx", "sqrt(t)*mittag_leffler(alpha, 1, -t^alpha)*x"),
    "vanishing": ("riemann_liouville(u, alpha + 1.2) = u_xx", "sin(t)^2*cos(x)"),
    "nested": ("fractional_integral(caputo(u, alpha), 0.3) = right_caputo(u, 1.5, x)", "t*exp(x)"),
    "names": ("caputo(u, alpha) = lambda*u_xx + I*u", "gamma(gamma + 2)*(t/T)^gamma*e^x + 1/3"),
}


@languages
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_export_carries_the_routines_it_needs(name, language, need, tmp_path):
    need(*exported.TOOLS[language])
    parameters = {"alpha": 0.6, "lambda": 2, "I": 0.5, "T": 3, "gamma": 1.25}
    problem = mms.Problem(*AWKWARD[name], parameters=parameters)
    points = [(0.3, 0.0), (0.0, 1e-6), (0.4, 0.5), (0.9, 1.0)]
    found = evaluated(problem, language, tmp_path, [("forcing", point) for point in points])
    wanted = [problem.cases[0].for_users.forcing(*point) for point in points]
    assert not np.isnan(wanted).any()
    wanted = np.where(np.isinf(wanted), np.nan, wanted)
    found = np.where(np.isinf(found), np.nan, found)
    assert found == pytest.approx(wanted, rel=1e-10, abs=1e-10, nan_ok=True)


def test_parameters_stay_arguments(need, tmp_path):
    need("gcc")
    path, other = tmp_path / "data.c", loaded("travelling_front").with_parameters({"alpha": 0.25})
    path.write_text(export(loaded("travelling_front"), "c"))
    (found,) = exported.evaluate(path, [("forcing", (0.3, 0.7))], [0.25])
    assert found == pytest.approx(other.cases[0].for_users.forcing(0.3, 0.7), rel=1e-10)


def test_a_parameter_may_make_a_power_more_singular_than_it_was_at_export():
    given = "caputo(u, alpha) = u_xx", "t^alpha*exp(-t)*sin(pi*x)"
    problem = mms.Problem(*given, parameters={"alpha": [0.8, 0.1]})
    names = {}
    exec(export(problem, "python"), names)
    wanted = problem.cases[1].for_users.forcing(0.5, 0.5)
    assert names["forcing"](0.5, 0.5, alpha=0.1) == pytest.approx(wanted, rel=1e-10)


@pytest.mark.slow
def test_an_operator_that_starts_on_one_edge_and_ends_on_the_other(tmp_path):
    problem = mms.Problem("u_t = riesz(u, 1.5, x)", "t*(1 - x^2)^2.5", domain={"x": [-1, 1]})
    points = [(-1.0, 0.5), (0.3, 0.5), (1.0, 0.5)]
    found = evaluated(problem, "python", tmp_path, [("forcing", point) for point in points])
    wanted = [problem.cases[0].for_users.forcing(*point) for point in points]
    assert found == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("row", rows("mittag_leffler"), ids=lambda row: ",".join(row.values())[:20])
def test_the_carried_mittag_leffler_routine(row):
    a, b, z, value = map(float, row.values())
    with np.errstate(all="ignore"):
        assert routines.mms_mittag_leffler(a, b, z, 0, 0) == pytest.approx(
            value, rel=1e-11, abs=1e-14
        )


@pytest.mark.slow
def test_the_latex_compiles(cli, write, need, tmp_path):
    need("pdflatex")
    for name, (equation, exact) in AWKWARD.items():
        values = "alpha = 0.6\nlambda = 2\nI = 0.5\nT = 3\ngamma = 1.25"
        write(f'equation = "{equation}"\nexact = "{exact}"\n[parameters]\n{values}', f"{name}.toml")
    for source in (tmp_path, FIELD_PROBLEMS["robin"].parent):
        assert cli("export", source, "--to", "latex", "--out", tmp_path).status == 0
    documents = sorted(tmp_path.glob("*.tex"))
    assert len(documents) == len(FIELD_PROBLEMS) + len(AWKWARD)
    for path in documents:
        assert "Overfull" not in exported.typeset(path), path.name


@pytest.mark.parametrize("to", ["c", "latex"])
def test_the_stated_forcing_is_compared_in_every_case(cli, write, to):
    path = write(
        'equation = "caputo(y, alpha) = f"\nexact = "t^2"\n'
        'forcing = "2*t^1.5/gamma(2.5)"\nparameters = { alpha = [0.5, 0.8] }'
    )
    result = cli("export", path, "--to", to)
    assert (result.status, result.err.count("The export has the derived one")) == (0, 1)
    assert "(alpha=0.8)" in result.err


def test_an_export_never_replaces_the_problem(cli, write):
    assert cli("new", "mine.py").status == 0
    result = cli("export", "mine.py", "--to", "python", "--out", "mine.py")
    assert (result.status, "would replace the file that is read" in result.err) == (2, True)


def test_a_matlab_file_that_could_not_be_called_is_refused(cli):
    result = cli("export", "caputo_smooth", "--to", "matlab", "--out", "my-problem.m")
    assert (result.status, "name it my_problem.m" in result.err) == (2, True)
