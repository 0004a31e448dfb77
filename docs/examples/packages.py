"""Two ODE packages as solvers of epidemic.toml.

mms verify epidemic.toml --solver packages.py:with_pycaputo --time-order "1 + alpha"
mms verify epidemic.toml --solver packages.py:with_fodeint --time-order 1
"""

import numpy as np


def right_side(problem):
    b, g = problem.parameters["b"], problem.parameters["g"]
    return lambda t, y: np.array([-b * y[0] * y[1], (b * y[0] - g) * y[1]]) + problem.forcing(t)


def with_pycaputo(problem, steps):
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import PECE
    from pycaputo.stepping import evolve

    start, end = problem.domain["t"]
    tau = (end - start) / steps
    method = PECE(
        ds=(CaputoDerivative(problem.parameters["alpha"]),) * 2,
        control=make_fixed_controller(tau, tstart=start, nsteps=steps),
        source=right_side(problem),
        y0=(problem.initial(),),
        corrector_iterations=1,
    )
    return np.array([e.y for e in evolve(method, dtinit=tau) if isinstance(e, StepCompleted)])


def with_fodeint(problem, steps):
    from fodeint import caputoEuler

    f, times = right_side(problem), np.linspace(*problem.domain["t"], steps + 1)
    return caputoEuler(problem.parameters["alpha"], lambda y, t: f(t, y), problem.initial(), times)
