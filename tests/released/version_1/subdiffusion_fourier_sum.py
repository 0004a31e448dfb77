"""A problem built with SymPy: three modes that grow at different rates."""

import sympy

import mms
from mms import t, x

problem = mms.Problem(
    title="Sub-diffusion of a sum of Fourier modes",
    equation="u_t = riemann_liouville(u_xx, alpha) + f",
    exact=sum(t ** (k + 1) * sympy.sin(k * x) / k**2 for k in (1, 2, 3)),
    parameters={"alpha": 0.45},
    domain={"x": [0, sympy.pi]},
)
