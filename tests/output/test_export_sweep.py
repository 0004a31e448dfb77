"""A target gives the certified values, or refuses by name."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import mms
from mms.calculus.evaluation.reference import as_written, reference_value
from mms.export.targets import export
from mms.problem.text.vocabulary import FUNCTIONS
from tests.support import random_formulas, targets

pytestmark = pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
TOOLS = {"matlab": ["octave"], "c": ["gcc"], "fortran": ["gfortran"], "ufl": ["gcc"]}
TARGETS = ["python", "matlab", "c", "fortran", "ufl", "muparser"]
FRACTIONS = np.array([0.103, 0.911, 0.372, 0.627, 0.214, 0.779])
"""On both sides of every mask, in one array."""

# What may be refused: the name in the refusal, and the calls that bring it in.
NO_TARGET_HAS = {
    **{
        name: rf"{name}\("
        for name in """loggamma Ei Ci LambertW airyai airybi airyaiprime airybiprime bessely besselk
        uppergamma fox_wright hyp1f1_re hyp1f1_im""".split()
    },
    "polygamma": "polygamma|digamma",
    "expint": r"uppergamma\((0|-2),",
    "legendre": r"legendre\(1\.5",
    "chebyshevt": r"chebyshevt\(0\.5",
}
NEED_A_ROUTINE = {
    **{name: rf"{name}\(" for name in ("erfi", "Si", "lowergamma", "besseli")},
    "gamma": r"(gamma|factorial|beta|binomial)\(",
    "mittag_leffler": r"(mittag_leffler|ml|MittagLefflerE|erfcx)\(",
    "hyper": r"(hyper|hyp1f1|hyp2f1)\(",
}
MAY_REFUSE = {
    **dict.fromkeys(["python", "matlab", "c", "fortran"], NO_TARGET_HAS),
    "ufl": NO_TARGET_HAS | NEED_A_ROUTINE | {"besselj": r"besselj\((?!-?\d,)"},
    "muparser": NO_TARGET_HAS | NEED_A_ROUTINE | {k: rf"{k}\(" for k in ("besselj", "erf", "erfc")},
}


def may_refuse(target, formulas, refusal):
    named = re.match(r"(\w+) has no counterpart|(?:UFL|muParser) has no (\w+)", refusal)
    calls = named and MAY_REFUSE[target].get(named[1] or named[2])
    return bool(calls and re.search(rf"\b(?:{calls})", formulas))


class Call(NamedTuple):
    name: str
    coordinates: list
    arguments: list
    points: np.ndarray
    wanted: np.ndarray
    is_complex: bool

    @property
    def entries(self):
        return len(self.wanted)


def calls_of(case):
    numeric, statement = case.for_users, case.statement
    functions = {"forcing": (numeric.forcing, ""), "exact": (case.exact, "")}
    functions |= {f"function_{name}": (k, "") for name, k in numeric.functions.items()}
    if "t" in numeric.domain and numeric.axes:
        functions["initial"] = numeric.initial, "t"
        functions |= {f"boundary_{face}": (g, face[:-4]) for face, g in numeric.boundary.items()}
    calls = []
    for name, (function, without) in functions.items():
        arguments = [v for v in numeric.domain if v != without]
        columns = [
            np.interp(np.roll(FRACTIONS, k), (0, 1), numeric.domain[v])
            for k, v in enumerate(arguments)
        ]
        wanted = np.reshape(function(*columns), (-1, len(FRACTIONS)))
        assert np.isfinite(wanted).all()
        points = np.transpose(columns)
        calls.append(
            Call(name, list(numeric.domain), arguments, points, wanted, statement.is_complex)
        )
    return calls


@pytest.fixture(scope="session")
def muparser(tmp_path_factory):
    if Path("/usr/include/muParser.h").exists():
        return targets.build_muparser(tmp_path_factory.mktemp("muparser"))
    return None


@pytest.fixture
def check(need, tmp_path, request):
    """Gives the refusal, if there is one."""

    def check(problem, target):
        need(*TOOLS.get(target, ()))
        runner = {
            "python": targets.in_python,
            "matlab": targets.in_octave,
            "c": targets.in_c,
            "fortran": targets.in_fortran,
            "ufl": targets.through_ffcx,
        }.get(target)
        if runner is None:
            program = request.getfixturevalue("muparser")
            need(*[] if program else ["libmuparser-dev"])
            runner = partial(targets.in_muparser, program)
        case = problem.cases[0]
        try:
            source = export(problem, target, "data")
        except mms.ProblemError as refusal:
            return str(refusal)
        calls, folder = calls_of(case), tmp_path / target
        folder.mkdir(exist_ok=True)
        parameters = [] if "hold only for" in source else list(case.parameters.values())
        for way, found in runner(source, calls, parameters, folder).items():
            for call, values in zip(calls, found, strict=True):
                close = pytest.approx(call.wanted, rel=1e-10, abs=1e-10 * abs(call.wanted).max())
                assert values == close, f"{call.name} in {target}, on {way}"
        return None

    return check


def test_the_sweep_draws_on_the_whole_vocabulary():
    drawn = random_formulas.functions_drawn()
    assert [name for name, function in FUNCTIONS.items() if function not in drawn] == []


@pytest.mark.parametrize("template", [*random_formulas.CALLS, *random_formulas.MASKED])
def test_every_function_has_its_value_in_high_precision(template):
    formula = re.sub(r"\bw\b", "t", template)
    (case,) = mms.Problem("v_t = k*v", "t", functions={"k": formula}).cases
    written = as_written(dict(case.statement.functions)["k"], case.in_numbers.setting, {})
    wanted = [complex(reference_value(written, {mms.t: mms.parse(str(w))})) for w in FRACTIONS]
    assert case.for_users.functions["k"](FRACTIONS) == pytest.approx(wanted, rel=1e-12, abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(random_formulas.CALLS) + len(random_formulas.MASKED)))
def test_a_random_problem(check, seed):
    keys = random_formulas.draw(seed)
    problem, formulas = mms.Problem(**keys), " ".join(keys["functions"].values())
    problem.cases[0].certify()
    for target in TARGETS:
        refusal = check(problem, target)
        assert refusal is None or may_refuse(target, formulas, refusal), (target, refusal)


def test_the_sweep_takes_no_other_refusal():
    assert may_refuse("muparser", "erf(x)", "muParser has no erf, which")
    assert not may_refuse("muparser", "sin(x)", "muParser has no erf, which")
    assert not may_refuse("python", "erf(x)", "erf has no counterpart in this language")
    assert not may_refuse("ufl", "besselj(0, x)", "UFL has no besselj(0, x), which")


def heat(exact="t^2*(1 + x^3)", k="1", **keys):
    keys["functions"] = {"k": k, **keys.get("functions", {})}
    return mms.Problem("caputo(v, 0.5) = k*v_xx + f", exact, **keys)


MASK = "where({0} > 1/2, {1}(sqrt({0} - 1/2), 0.3), 1)"
MANY_TERMS = "t^2*Sum(sin(n*pi*x + 0.1)*exp(-x/n)*exp(-n/30), (n, 1, 200))"
REPORTED = {
    **{f"{g} in {v}": partial(heat, k=MASK.format(v, g)) for g in ("max", "min") for v in "xt"},
    "a whole Bessel function": partial(heat, "t^2*besselj(2, 3*x + 1)"),
    "a narrow peak": partial(heat, "t^2*exp(-1000*(x - 1)^2)"),
    "a constant between arrays": partial(heat, "t^2*2^x*exp(-2)*sin(x)"),
    "k and K": partial(heat, functions={"K": "2 + x"}),
    "entry": partial(heat, k="entry", parameters={"entry": 2}),
    "a factorial": partial(heat, k="factorial(x)"),
    "a varying parameter": partial(heat, k="mittag_leffler(1, 2 + x, -t)"),
    "a complex comparison": lambda: mms.Problem("I*v_t = (x > 0.5)*v_xx", "t^2*exp(I*x)"),
    "r and R": lambda: mms.Problem("v_t = v_rr + v_RR", "t*r*R^3", coordinates=["r", "R", "t"]),
}
LACKS = {
    ("a whole Bessel function", "muparser"): "besselj",
    ("a factorial", "muparser"): "gamma",
    ("a factorial", "ufl"): "gamma",
    ("a varying parameter", "muparser"): "mittag_leffler",
    ("a varying parameter", "ufl"): "mittag_leffler",
}


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", REPORTED)
def test_a_formula_that_was_once_wrong(check, name, target):
    refusal, lacking = check(REPORTED[name](), target), LACKS.get((name, target))
    assert refusal is None if lacking is None else f"has no {lacking}" in refusal


@pytest.mark.parametrize("function", ["besselj(1/3, 3*x + 1)", "besseli(0, x)"])
def test_ufl_refuses_the_bessel_functions_that_ffcx_lacks(function):
    with pytest.raises(mms.ProblemError, match=f"UFL has no .*{function[:7]}"):
        export(heat(f"t^2*{function}"), "ufl")


@pytest.mark.slow
def test_a_long_sum(check):
    problem = heat(MANY_TERMS)
    assert check(problem, "fortran") is None
    assert "muParser takes fewer than 20,000" in check(problem, "muparser")


def test_deal_ii_gets_data_on_the_normal_in_parts(muparser, need, tmp_path):
    need(*[] if muparser else ["libmuparser-dev"])
    disc = {"x": [-1, 1], "y": [-1, 1], "inside": "x^2 + y^2 < 1"}
    problem = mms.Problem("u_t = laplacian(u)", "t*x^2*y", domain=disc, boundary={"all": "u_n + u"})
    source, point = export(problem, "muparser"), np.array([[0.6, 0.8, 0.5]])
    assert set(re.findall("Variable names = (.*)", source)) == {"x,y,t"}
    calls = [
        Call(f"boundary_all_{part}", list("xyt"), list("xyt"), point, [0], False)
        for part in ("rest", "times_n_x", "times_n_y")
    ]
    parts = np.ravel(targets.in_muparser(muparser, source, calls, [], tmp_path)["scalars"])
    wanted = problem.cases[0].for_users.boundary["all"](*point[0], normal=(0.6, 0.8))
    assert parts @ [1, 0.6, 0.8] == pytest.approx(wanted)
