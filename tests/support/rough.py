"""Solvers for audits of rough starts: right ones, and ones with a bug that nothing else shows."""

from functools import partial
from math import ceil

import numpy as np

import mms
from tests.support import methods

RELAXATION = "caputo(y, alpha) = -lam*y + f"
HEAT = "caputo(u, alpha) = u_xx + f"

FIRST_VALUE = "g[0] = A @ y[0] + f(t[0])"
HATS = "np.r_[half - tilt, 0] + np.r_[0, half + tilt]"
L1_WEIGHTS = "w = _kernel(1 - a, t[n], t[: n + 1]) / np.diff(t[: n + 1])"
NEW_RISE = "np.outer(gain, y[n] - y[n - 1])"
# (function, method, grading, alpha, old, new)
BUGS = {
    "Adams never sets f(0, y0)": ("adams", "adams", 1, 0.6, FIRST_VALUE, "pass"),
    "the same above order 1": ("adams", "adams", 1, 1.4, FIRST_VALUE, "pass"),
    "Adams gives f(0, y0) a whole hat": (
        "adams", "adams", 1, 0.6, HATS, f"{HATS} + np.r_[half[0], 0 * half]",
    ),
    "Adams has the first weight's sign wrong": (
        "adams", "adams", 1, 0.3, "w[:-1] @ g[:n]", "w[1:-1] @ g[1:n] - w[0] * g[0]",
    ),
    "the trapezoid rule starts with Euler's step": (
        "trapezoid", "trapezoid", 1, 0.6,
        "g[n] = A @ y[n] + source",
        "y[n] = y[n] if n > 1 else y[0] + t[1] * g[0]; g[n] = A @ y[n] + source",
    ),
    "the trapezoid rule's first weight lacks its gamma function": (
        "trapezoid", "trapezoid", 1, 0.6,
        "known = y[n] + w", "w[0] *= gamma(a + 2); known = y[n] + w",
    ),
    "the rectangle rule's first weight is no difference": (
        "explicit_rectangle", "rectangle", 1, 0.6,
        "known = y[n] + w", "w[0] = t[n] ** a / gamma(a + 1); known = y[n] + w",
    ),
    "the graded trapezoid rule skips the first value": (
        "trapezoid", "trapezoid", 1.5, 0.6, "w[:-1] @ g[:n]", "w[1:-1] @ g[1:n]",
    ),
    "graded L1 divides the first rise by the second step": (
        "l1", "l1", 2, 0.6,
        L1_WEIGHTS, f"{L1_WEIGHTS}; w[0] *= 1 if n == 1 else t[1] / (t[2] - t[1])",
    ),
    "graded L2-1sigma drops the first rise": (
        "l2_1sigma", "l2-1sigma", 2, 0.6,
        "past = w[:-1] @ np.diff(y[:n], axis=0)", "past = w[1:-1] @ np.diff(y[1:n], axis=0)",
    ),
    "a fast history starts a step late": (
        "fast_l1", "l1", 2, 0.6, NEW_RISE, f"(n > 1) * {NEW_RISE}",
    ),
    "a fast history starts from the first rise, and adds it again": (
        "fast_l1", "l1", 2, 0.6, NEW_RISE, f"(1 + (n == 1)) * {NEW_RISE}",
    ),
}  # fmt: skip
# Its error jumps about as exponentials come and go, so no order settles, and none can fail.
ERRATIC = ("fast_l1", "l1", 2, 0.6, "tau.min()", "tau.max()")


def relaxation(alpha):
    return mms.Problem(RELAXATION, parameters={"alpha": alpha, "lam": 1})


def with_bug(bug, **options):
    function, method, grading, alpha, old, new = bug
    source, names = methods.__loader__.get_source(methods.__name__), {}
    assert source.count(old) == 1
    exec(source.replace(old, new), names)
    solver = names["ode"](names[function], grading)
    return mms.audit(relaxation(alpha), solver=solver, **{"method": method, **options})


def _pycaputo(name, problem, steps):
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode import caputo
    from pycaputo.stepping import evolve

    alpha, lam = problem.parameters["alpha"], problem.parameters["lam"]
    tau = problem.domain["t"][1] / steps
    more = {"corrector_iterations": 1} if name in ("PECE", "ModifiedPECE") else {}
    if name in ("Trapezoidal", "BackwardEuler", "L1"):
        more = {"source_jac": lambda t, y: np.array(-lam)}
    method = getattr(caputo, name)(
        ds=(CaputoDerivative(alpha),),
        control=make_fixed_controller(tau, tstart=0, nsteps=steps),
        source=lambda t, y: problem.forcing(t) - lam * y,
        y0=tuple(np.array([value()]) for value in problem.initial_derivatives[: ceil(alpha)]),
        **more,
    )
    return np.array([e.y[0] for e in evolve(method, dtinit=tau) if isinstance(e, StepCompleted)])


# (solver, method, the highest order that it takes)
# Of pycaputo's, only PECE accepts two initial values.
RIGHT = {
    "grunwald": (methods.ode(methods.grunwald), "grunwald", 2),
    "l1": (methods.ode(methods.l1), "l1", 2),
    "l1, graded": (methods.ode(methods.l1, 2), "l1", 1),
    "l1, graded to its full order": (methods.ode(methods.l1, lambda a: (2 - a) / a), "l1", 1),
    "l1, fast and graded": (methods.ode(methods.fast_l1, 2), "l1", 1),
    "l1-2": (methods.ode(methods.l1_2), "l1-2", 1),
    "l2-1sigma": (methods.ode(methods.l2_1sigma), "l2-1sigma", 1),
    "l2-1sigma, graded": (methods.ode(methods.l2_1sigma, 2), "l2-1sigma", 1),
    "wsgd": (methods.ode(methods.wsgd), "wsgd", 2),
    "cq": (methods.ode(methods.cq), "cq", 2),
    "rectangle": (methods.ode(methods.rectangle), "rectangle", 2),
    "rectangle, explicit": (methods.ode(methods.explicit_rectangle), "rectangle", 2),
    "trapezoid": (methods.ode(methods.trapezoid), "trapezoid", 2),
    "trapezoid, graded": (methods.ode(methods.trapezoid, 1.5), "trapezoid", 2),
    "adams": (methods.ode(methods.adams), "adams", 2),
    "adams, graded": (methods.ode(methods.adams, 2), "adams", 2),
    "pycaputo's PECE": (partial(_pycaputo, "PECE"), "adams", 2),
    "pycaputo's ForwardEuler": (partial(_pycaputo, "ForwardEuler"), "rectangle", 1),
    "pycaputo's BackwardEuler": (partial(_pycaputo, "BackwardEuler"), "rectangle", 1),
    "pycaputo's Trapezoidal": (partial(_pycaputo, "Trapezoidal"), "trapezoid", 1),
    "pycaputo's L1": (partial(_pycaputo, "L1"), "l1", 1),
}
