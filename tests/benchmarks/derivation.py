"""Derivation and evaluation on tests/data/operators.csv: python -m tests.benchmarks.derivation

Each case runs in a forked process, so that none gains from another's caches.
"""

import multiprocessing
import time
from contextlib import suppress
from statistics import median

import numpy as np
import sympy

import mms
from mms import t, x
from mms.calculus.expressions.nodes import Operator
from tests.support.data import rows

CAP = 10.0


def seconds(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def ours(operator, body, order):
    """Seconds to derive, whether that gave a closed form, and seconds to evaluate it."""
    deriving, result = seconds(lambda: getattr(mms, operator)(body, order))
    closed = not result.has(Operator)
    xs = 0.3 if closed else np.linspace(0, 1, 65)[:, None]
    ts = np.linspace(0, 2, 10**5 if closed else 1025)
    return deriving, closed, seconds(lambda: mms.lambdify((x, t), result)(xs, ts))[0]


def by_integrate(operator, body, order):
    s, n = sympy.Symbol("s", positive=True), sympy.ceiling(order)

    def integral(e, mu):
        return sympy.integrate((t - s) ** (mu - 1) * e.subs(t, s), (s, 0, t)) / sympy.gamma(mu)

    definitions = {
        "fractional_integral": lambda: integral(body, order),
        "caputo": lambda: integral(body.diff(t, n), n - order),
        "riemann_liouville": lambda: integral(body, n - order).diff(t, n),
    }
    started = time.perf_counter()
    with suppress(Exception):  # giving up takes time too
        definitions[operator]()
    return time.perf_counter() - started


def forked(work, case, timeout):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(work, case).get(timeout)
        except multiprocessing.TimeoutError:
            return timeout


def main():
    keys = dict.fromkeys((r["operator"], r["expression"], r["order"]) for r in rows("operators"))
    for work in (ours, by_integrate):  # both sides load their modules beforehand
        work("caputo", t**5 * sympy.cos(x), sympy.Rational(1, 7))
    ratios, derived, evaluated = [], {}, {True: {}, False: {}}
    for operator, text, order in keys:
        case, name = (
            (operator, mms.parse(text), sympy.Rational(order)),
            f"{operator}({text}, {order})",
        )
        derived[name], closed, evaluating = forked(ours, case, None)
        evaluated[closed][name] = evaluating
        ratios.append(forked(by_integrate, case, CAP) / derived[name])
    print(f"median over {len(keys)} cases: {median(ratios):.0f}× faster than sympy.integrate")
    for what, times in (
        ("derivation", derived),
        ("closed form at 100,000 times", evaluated[True]),
        ("quadrature on 65 × 1025", evaluated[False]),
    ):
        name = max(times, key=times.get)
        print(f"slowest {what}: {times[name]:.2f} s, {name}")


if __name__ == "__main__":
    main()
