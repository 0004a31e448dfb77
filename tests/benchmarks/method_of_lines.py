"""caputo(u, order) = u_xx + f from rest, by pycaputo, with compact differences in space."""

import numpy as np
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from scipy.linalg import lu_factor, lu_solve, toeplitz


def trapezoidal(problem, order, cells, steps):
    """(t, x, u) on the inner nodes."""
    x, identity = np.linspace(0, 1, cells + 1)[1:-1], np.eye(cells - 1)
    second = toeplitz(np.r_[-2, 1, np.zeros(cells - 3)])
    laplacian = np.linalg.solve(identity + second / 12, second * cells**2)
    factors = {}

    class Factored(Trapezoidal):
        def solve(self, t, y0, c, r):
            key = float(f"{c[0]:.9e}")
            if key not in factors:
                factors[key] = lu_factor(identity - c[0] * laplacian)
            return lu_solve(factors[key], r + c * problem.forcing(x, t), check_finite=False)

    method = Factored(
        ds=(CaputoDerivative(order),) * len(x),
        control=make_fixed_controller(1 / steps, tstart=0.0, tfinal=1.0),
        source=lambda t, y: laplacian @ y + problem.forcing(x, t),
        source_jac=None,
        y0=(0 * x, 0 * x),
    )
    levels = [e for e in evolve(method, dtinit=1 / steps) if isinstance(e, StepCompleted)]
    return np.array([e.t for e in levels]), x, np.array([e.y for e in levels])


def of_a_system(method, problem, steps):
    """The epidemic of tests/data/wider by one of pycaputo's methods."""
    b, g = problem.parameters["b"], problem.parameters["g"]

    def source(t, y):
        return np.array([-b * y[0] * y[1], (b * y[0] - g) * y[1]]) + problem.forcing(t)

    def slopes(t, y):
        return np.array([[-b * y[1], -b * y[0]], [b * y[1], b * y[0] - g]])

    more = {"corrector_iterations": 1} if method.__name__ == "PECE" else {"source_jac": slopes}
    stepper = method(
        ds=(CaputoDerivative(0.9), CaputoDerivative(0.8)),
        control=make_fixed_controller(1 / steps, tstart=0.0, nsteps=steps),
        source=source,
        y0=(problem.initial(),),
        **more,
    )
    done = [e for e in evolve(stepper, dtinit=1 / steps) if isinstance(e, StepCompleted)]
    return np.array([e.t for e in done]), np.array([e.y for e in done])
