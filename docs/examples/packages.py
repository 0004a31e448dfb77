"""Two ODE packages as solvers of any problem that has a right side.

mms verify epidemic.toml --solver packages.py:with_pycaputo --time-order "1 + alpha"
mms verify epidemic.toml --solver packages.py:with_fodeint --time-order 1
"""

import numpy as np
from fodeint import caputoEuler
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import PECE
from pycaputo.stepping import evolve


def with_pycaputo(problem, steps):
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    method = PECE(
        ds=tuple(map(CaputoDerivative, problem.orders)),
        control=make_fixed_controller(tau, tstart=t[0], nsteps=steps),
        source=problem.rhs,
        y0=tuple(problem.y0),
        corrector_iterations=1,
    )
    return np.array([e.y for e in evolve(method, dtinit=tau) if isinstance(e, StepCompleted)])


def with_fodeint(problem, steps):
    """It takes one order, below 1, for all the unknowns."""
    t = np.linspace(*problem.domain["t"], steps + 1)
    return caputoEuler(problem.orders[0], lambda y, t: problem.rhs(t, y), problem.y0[0], t)
