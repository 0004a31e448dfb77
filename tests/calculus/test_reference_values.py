"""Against 40-digit values computed elsewhere."""

import numpy as np
import pytest
import sympy

import mms
from mms import t, x
from mms.calculus.closed_forms.rules import RULES
from mms.calculus.expressions.nodes import Operator
from tests.support.data import ROOT, rows

CASES = {}
for row in rows("operators"):
    CASES.setdefault((row["operator"], row["expression"], row["order"]), []).append(row)


@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_operator(case):
    operator, expression, order = case
    result = getattr(mms, operator)(mms.parse(expression), float(order))
    assert not result.has(sympy.I)
    for row in CASES[case]:
        if row["closed_form"] == "yes":
            assert not result.has(Operator)
        value = mms.lambdify((x, t), result)(float(row["x"]), float(row["t"]))
        assert value == pytest.approx(float(row["value"]), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("case", [case for case in CASES if float(case[2]) % 1], ids=" ".join)
def test_operator_with_a_symbolic_order(case):
    operator, expression, order = case
    alpha, row = sympy.Symbol("alpha"), CASES[case][1]
    result = getattr(mms, operator)(mms.parse(expression), alpha, n=int(np.ceil(float(order))))
    value = mms.lambdify((x, t, alpha), result)(float(row["x"]), float(row["t"]), float(order))
    assert value == pytest.approx(float(row["value"]), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("row", rows("mittag_leffler"), ids=lambda row: ",".join(row.values())[:20])
def test_mittag_leffler(row):
    a, b, z = (sympy.Rational(row[key]) for key in ("alpha", "beta", "z"))
    wanted = pytest.approx(float(row["value"]), rel=1e-13, abs=0)
    assert mms.lambdify(x, mms.mittag_leffler(a, b, x))(float(z)) == wanted
    assert float(mms.mittag_leffler(a, b, z).evalf(20)) == wanted


def test_every_rule_is_in_the_manual():
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    assert [rule.__name__ for rule in RULES if f"`{rule.__name__}`" not in page] == []
