"""Solvers that are explicit, source-free, adaptive, spectral in time or dense, or fix a constant.

Each takes `off`, a factor on one term. With 1 it is right.
"""

from functools import partial
from math import gamma

import numpy as np
from scipy.linalg import solve_banded, toeplitz
from scipy.sparse import bmat
from scipy.special import roots_jacobi

import mms

HEAT = mms.Problem("caputo(u, alpha) = u_xx + f", "1 + t^3*sin(2*x + 1)", parameters={"alpha": 0.8})
DECAY = mms.Problem(
    "caputo(y, alpha) = -lam*y + f", "1 + t^2*exp(-t)", parameters={"alpha": 0.6, "lam": 2}
)
FREE = mms.Problem(
    "caputo(u, alpha) = K*u_xx",
    "mittag_leffler(alpha, 1, -K*t^alpha)*sin(x)",
    parameters={"alpha": 0.75, "K": 0.7},
    domain={"x": [0, "pi"], "t": [0, 2.5]},
)
INSULATED = mms.Problem(
    "-u_xx = f", "exp(x)*sin(3*x)", boundary={"x_min": "neumann", "x_max": "neumann"}
)
STOKES = mms.Problem(
    ["-laplacian(u) + p_x = f", "-laplacian(v) + p_y = f", "u_x + v_y = 0"],
    {"u": "sin(x)*cos(y)", "v": "-cos(x)*sin(y)", "p": "exp(x)*cos(2*y)"},
    boundary={"all": ["u", "v"]},
    up_to_constant=["p"],
)
STABLE = "dt^alpha <= 0.3*dx^2"


def _grid(problem, cells, steps):
    x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    u = np.zeros((steps + 1, cells + 1))
    u[0] = problem.initial(x)
    u[1:, 0], u[1:, -1] = (problem.boundary[face](t[1:]) for face in ("x_min", "x_max"))
    a = problem.parameters["alpha"]
    return x, h, t, u, np.diff(np.arange(steps + 1) ** (1 - a)) / (gamma(2 - a) * tau**a)


def explicit(problem, cells, steps, off=1):
    """L1, with u_xx at the old level."""
    x, h, t, u, b = _grid(problem, cells, steps)
    f, rises = problem.forcing(x[1:-1], t[:, None]), np.zeros((steps, cells - 1))
    backwards = b[::-1].copy()
    for n in range(steps):
        history = backwards[steps - 1 - n : -1] @ rises[:n]
        rises[n] = (off * np.diff(u[n], 2) / h**2 + f[n] - history) / b[0]
        u[n + 1, 1:-1] = u[n, 1:-1] + rises[n]
    return u


def sourceless(problem, cells, steps, off=1, K=None):
    _, h, _, u, b = _grid(problem, cells, steps)
    k = off * (K or problem.parameters.get("K", 1)) / h**2
    bands, rises = np.outer([-k, b[0] + 2 * k, -k], np.ones(cells - 1)), np.zeros_like(u)
    for n in range(steps):
        known = b[0] * u[n] - b[n:0:-1].copy() @ rises[:n]
        known[1] += k * u[n + 1, 0]
        known[-2] += k * u[n + 1, -1]
        u[n + 1, 1:-1] = solve_banded((1, 1), bands, known[1:-1])
        rises[n] = u[n + 1] - u[n]
    return u


def dense(problem, cells, steps, off=1):
    """Podlubny's matrix approach: all levels in one dense system."""
    x, h, t, u, _ = _grid(problem, cells, steps)
    a, k = problem.parameters["alpha"], np.arange(1, steps)
    weights = np.cumprod(np.r_[1, (k - 1 - a) / k]) / (t[1] - t[0]) ** a
    second = off * np.diff(np.eye(cells + 1), 2, axis=0) / h**2
    u[1:, 1:-1] = u[0, 1:-1]
    known = problem.forcing(x[1:-1], t[1:, None]) + u[1:] @ second.T
    matrix = np.kron(np.tril(toeplitz(weights)), np.eye(cells - 1))
    matrix -= np.kron(np.eye(steps), second[:, 1:-1])
    u[1:, 1:-1] += np.linalg.solve(matrix, known.ravel()).reshape(steps, -1)
    return u


def _march(a, A, f, start, span, tolerance, overshoots):
    """L1, on steps that are chosen so that none moves the solution by much."""
    t, y, h = np.array(span[:1]), np.array([start]), tolerance
    while t[-1] < span[1] - 1e-13:
        mesh = np.append(t, t[-1] + h if overshoots else min(t[-1] + h, span[1]))
        w = -np.diff((mesh[-1] - mesh) ** (1 - a)) / np.diff(mesh) / gamma(2 - a)
        known = f(mesh[-1]) + w[-1] * y[-1] - w[:-1] @ np.diff(y, axis=0)
        new = np.linalg.solve(w[-1] * np.eye(len(A)) - A, known)
        move = np.abs(new - y[-1]).max() / tolerance
        if move < 1:
            t, y = mesh, np.vstack([y, new])
        h = min(h * np.clip(0.8 / max(move, 1e-9), 0.5, 1.2), 2 * tolerance)
    return t, y


def adaptive(problem, tolerance, off=1, overshoots=False):
    A, start = -off * np.array([[problem.parameters["lam"]]]), [problem.initial()]
    a, span = problem.parameters["alpha"], problem.domain["t"]
    t, y = _march(a, A, problem.forcing, start, span, tolerance, overshoots)
    return t, y[:, 0]


def adaptive_heat(problem, cells, tolerance, off=1):
    x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
    second = off * np.diff(np.eye(cells + 1), 2, axis=0) / h**2
    ends = [problem.boundary[face] for face in ("x_min", "x_max")]

    def f(time):
        return problem.forcing(x[1:-1], time) + second[:, [0, -1]] @ [g(time) for g in ends]

    a, span, start = problem.parameters["alpha"], problem.domain["t"], problem.initial(x[1:-1])
    t, inner = _march(a, second[:, 1:-1], f, start, span, tolerance, False)
    return t, np.column_stack([ends[0](t), inner, ends[1](t)])


def controlled(problem, tolerance, off=1):
    """PECE of pycaputo, under its controller of Jannelli's."""
    from pycaputo.controller import make_jannelli_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepAccepted
    from pycaputo.fode import caputo
    from pycaputo.stepping import evolve

    start, end = problem.domain["t"]
    control = make_jannelli_controller(
        start, end, dtmin=1e-12, chimin=tolerance / 4, chimax=tolerance
    )
    method = caputo.PECE(
        ds=(CaputoDerivative(problem.parameters["alpha"]),),
        control=control,
        source=lambda t, y: problem.forcing(t) - off * problem.parameters["lam"] * y,
        y0=(np.array([problem.initial()]),),
        corrector_iterations=1,
    )
    events = [k for k in evolve(method, dtinit=tolerance / 10) if isinstance(k, StepAccepted)]
    return np.array([k.t for k in events]), np.array([k.y[0] for k in events])


def _collocated(problem, degree):
    """Chebyshev's points, and the Caputo derivative of the polynomial through them."""
    a, (start, end) = problem.parameters["alpha"], problem.domain["t"]
    s, chebyshev = -np.cos(np.pi * np.arange(degree + 1) / degree), np.polynomial.chebyshev
    slopes = chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(s, degree)))
    nodes, weights = roots_jacobi(degree, -a, 0)
    inside = chebyshev.chebvander(np.outer(s + 1, nodes + 1) / 2 - 1, degree - 1)
    matrix = ((s + 1) / 2)[:, None] ** (1 - a) * (weights @ inside @ slopes) / gamma(1 - a)
    return start + (end - start) * (s + 1) / 2, matrix * (2 / (end - start)) ** a


def spectral(problem, steps, off=1):
    t, D = _collocated(problem, steps)
    matrix = D[1:, 1:] + off * problem.parameters["lam"] * np.eye(steps)
    start = problem.initial()
    return t, np.r_[start, np.linalg.solve(matrix, problem.forcing(t[1:]) - D[1:, 0] * start)]


def spectral_heat(problem, cells, steps, off=1):
    x, h, _, u, _ = _grid(problem, cells, steps)
    t, D = _collocated(problem, steps)
    u[1:, 0], u[1:, -1] = (problem.boundary[face](t[1:]) for face in ("x_min", "x_max"))
    second = off * np.diff(np.eye(cells + 1), 2, axis=0) / h**2
    known = problem.forcing(x[1:-1], t[1:, None]) + u[1:] @ second.T - (D @ u)[1:, 1:-1]
    rates, modes = np.linalg.eigh(second[:, 1:-1])
    matrices = D[1:, 1:] - rates[:, None, None] * np.eye(steps)
    u[1:, 1:-1] = (modes @ np.linalg.solve(matrices, (known @ modes).T[..., None])[..., 0]).T
    return t, u


def insulated(problem, cells, off=1):
    """With ghost nodes. The first value is pinned at 0."""
    x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
    f = problem.forcing(x)
    slopes = off * problem.boundary["x_min"]() - h * (np.cumsum(f[:-1]) - f[0] / 2)
    return np.r_[0, h * np.cumsum(slopes)]


def stokes(problem, cells, off=1):
    """Taylor and Hood's elements, with the pressure pinned at a corner."""
    import skfem
    from skfem.helpers import dot, grad

    mesh = skfem.MeshTri.init_tensor(*(np.linspace(*problem.domain[v], cells + 1) for v in "xy"))
    fast = skfem.Basis(mesh, skfem.ElementTriP2(), intorder=5)
    slow = fast.with_element(skfem.ElementTriP1())
    A = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(fast)
    B = [
        skfem.BilinearForm(lambda u, q, _, k=k: -u.grad[k] * q).assemble(fast, slow) for k in (0, 1)
    ]
    loads = [
        skfem.LinearForm(lambda v, w, k=k: problem.forcing(*w.x)[k] * v).assemble(fast)
        for k in (0, 1)
    ]
    matrix = bmat([[A, None, off * B[0].T], [None, A, off * B[1].T], [*B, None]], "csr")
    edge, n = fast.get_dofs().all(), fast.N
    values = np.zeros(matrix.shape[0])
    values[edge], values[n + edge] = problem.boundary["all"](*fast.doflocs[:, edge])
    known, fixed = np.r_[*loads, np.zeros(slow.N)], np.r_[edge, n + edge, 2 * n]
    values = skfem.solve(*skfem.condense(matrix, known, values, D=fixed))
    x, y = np.asarray(fast.global_coordinates()).reshape(2, -1)
    pairs = zip("uvp", (fast, fast, slow), np.split(values, [n, 2 * n]), strict=True)
    found = {name: np.asarray(basis.interpolate(own)).ravel() for name, basis, own in pairs}
    return {"x": x, "y": y, "weights": fast.dx.ravel(), **found}


FIRST, SPECTRAL = {"time_order": 1, "space_order": 2}, {"time_order": "spectral"}
FADING = HEAT.with_keys(exact="exp(-t)*sin(2*x + 1)")
MILD = DECAY.with_keys(ranges={"alpha": [0.5, 0.9]})  # below that, PECE needs very many steps
# (problem, solver, claims)
KINDS = {
    "explicit": (HEAT, explicit, FIRST | {"stable": STABLE}),
    "without a source": (FREE, sourceless, {"method": "l1", "space_order": 2}),
    "dense": (HEAT, dense, FIRST),
    "adaptive": (DECAY, adaptive, {"time_order": 1}),
    "adaptive, past the end": (DECAY, partial(adaptive, overshoots=True), {}),
    "adaptive, of a PDE": (HEAT, adaptive_heat, FIRST),
    "pycaputo's controller": (MILD, controlled, {}),
    "spectral": (DECAY, spectral, SPECTRAL),
    "spectral, with no claim": (DECAY, spectral, {}),
    "spectral, of a PDE": (FADING, spectral_heat, SPECTRAL | {"space_order": 2}),
    "two Neumann ends": (INSULATED, insulated, {"space_order": 2}),
    "Stokes": (STOKES, stokes, {"space_order": "u=3, v=3, p=2", "norm": "l2"}),
}
