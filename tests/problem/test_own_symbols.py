"""A problem that is given in the user's own SymPy symbols answers in them."""

import pickle
from math import cos, gamma, sin

import numpy as np
import pytest
import sympy

import mms
from mms.errors import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error")
HEAT = "caputo(u, alpha) = u_xx + f"
x, t = sympy.symbols("x t")


@pytest.mark.parametrize("assumptions", [{}, {"real": True}, {"positive": True}], ids=str)
def test_the_forcing_can_be_differentiated_and_substituted(assumptions):
    x, t, alpha = sympy.symbols("x t alpha", **assumptions)
    problem = mms.Problem(HEAT, t**2 * sympy.cos(x), parameters={alpha: 0.5})
    point, in_time = {x: 0.3, t: 1, alpha: 0.5}, 2 / gamma(2.5) + 1
    for p in (
        problem,
        problem.with_parameters({"alpha": 0.3}),
        problem.with_parameters({alpha: 0.3}).cases[0].alone(),
        pickle.loads(pickle.dumps(problem)),
    ):
        assert p.exact == t**2 * sympy.cos(x)
        assert float(p.forcing.subs(point)) == pytest.approx(in_time * cos(0.3))
        assert float(p.forcing.diff(x).subs(point)) == pytest.approx(-in_time * sin(0.3))


def test_the_equation_has_the_users_unknown_and_source():
    u, f = sympy.Function("u")(x, t), sympy.Function("f")(x, t)
    equation = sympy.Eq(u.diff(t), u.diff(x, 2) - u**2 + f)
    problem = mms.Problem(equation, t**2 * sympy.cos(x))
    assert problem.equation == equation
    residual = (problem.equation.lhs - problem.equation.rhs).subs(u, problem.exact)
    assert sympy.expand(residual.subs(f, problem.forcing).doit()) == 0


def test_a_system_with_other_coordinates():
    r = sympy.Symbol("r")
    exact = {"v": t * r**3, "w": t**2 * r}
    problem = mms.Problem(["v_t = v_rr + w", "w_t = w_rr"], exact, coordinates=["r", "t"])
    wanted = [r**3 - 6 * t * r - t**2 * r, 2 * t * r]
    assert list(map(sympy.expand, problem.forcing)) == wanted


def test_a_forcing_with_no_closed_form():
    own = mms.Problem("caputo(u, 0.5) = u_xx + f", sympy.atan(x + t))
    ours = mms.Problem("caputo(u, 0.5) = u_xx + f", "atan(x + t)")
    assert ours.forcing.free_symbols == {mms.x, mms.t}
    wanted = ours.cases[0].for_users.forcing(0.3, np.array([0, 0.7]))
    assert float(own.forcing.subs({x: 0.3, t: 0.7})) == pytest.approx(wanted[1])
    for symbols in ((x, t), (mms.x, mms.t)):
        assert mms.lambdify(symbols, own.forcing)(0.3, [0, 0.7]) == pytest.approx(wanted)


def test_two_symbols_of_one_name():
    problem = mms.Problem(mms.u.diff(mms.t) - mms.u.diff(mms.x, 2), t * x**3)
    with pytest.warns(ReadingWarning, match="several symbols named [xt]"):
        assert sympy.expand(problem.forcing) == mms.x**3 - 6 * mms.t * mms.x
    assert mms.lambdify(x, x + mms.x**2)(3) == 12
    with pytest.raises(mms.ProblemError, match="two symbols of one name"):
        mms.lambdify((x, mms.x), x + mms.x**2)
