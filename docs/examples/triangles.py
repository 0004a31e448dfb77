"""P1 or P2 elements from scikit-fem, and L1 in time, for caputo(u, alpha) = laplacian(u) + f.

mms verify disc.toml --solver triangles.py:solve --norm l2 --time-order "2 - alpha" --space-order 2
"""

from math import gamma, log2

import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.models import laplace, mass


def solve(problem, cells, steps):
    mesh = skfem.MeshTri.init_circle(round(log2(cells)) - 1)
    return on_mesh(problem, skfem.Basis(mesh, skfem.ElementTriP1()), steps)


def on_mesh(problem, basis, steps):
    alpha, nodes, edge = problem.parameters["alpha"], basis.doflocs, basis.get_dofs().all()
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    b = np.diff(np.arange(steps + 1) ** (1 - alpha)) / (gamma(2 - alpha) * tau**alpha)
    masses = mass.assemble(basis)
    matrix = splu(skfem.enforce(b[0] * masses + laplace.assemble(basis), D=edge).tocsc())

    u, rises = np.empty((steps + 1, basis.N)), np.empty((steps, basis.N))
    u[0] = problem.initial(*nodes)
    forcing = problem.forcing(*nodes, t[:, None])
    data = problem.boundary["all"](*nodes[:, edge], t[:, None])
    for n in range(1, steps + 1):
        known = masses @ (forcing[n] + b[0] * u[n - 1] - b[n - 1 : 0 : -1].copy() @ rises[: n - 1])
        known[edge] = data[n]
        u[n] = matrix.solve(known)
        rises[n - 1] = u[n] - u[n - 1]
    return {"x": nodes[0], "y": nodes[1], "t": t, "u": u}
