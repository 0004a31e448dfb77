"""Solvers on their own points, in their own norms. Each right one has a twin with one bug."""

import runpy
from functools import partial
from math import gamma

import numpy as np
import pytest
import skfem
from scipy.linalg import lu_factor, lu_solve

import mms
from mms.output import plots
from tests.support import solvers
from tests.support.data import ROOT

EXAMPLES = ROOT / "docs" / "examples"
TRIANGLES = runpy.run_path(str(EXAMPLES / "triangles.py"))
LINE = mms.Problem("caputo(u, alpha) = u_xx", "(1 + t^3)*sin(3*x + 1)", parameters={"alpha": 0.3})
SQUARE = LINE.with_keys(
    equation="caputo(u, alpha) = laplacian(u)", exact="(1 + t^3)*sin(3*x + 2*y)"
)
twins = pytest.mark.parametrize(("bug", "verdict"), [(False, "pass"), (True, "fail")])


def checked(problem, solver, verdict, **claim):
    report = mms.verify(problem, solver=solver, **({"time_order": "2 - alpha"} | claim))
    assert report.verdict == verdict, report
    return report.cases[0]


def perturbed(cells):
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += np.random.default_rng(cells).uniform(-0.2, 0.2, (2, len(inner))) / cells
    return skfem.MeshTri(points, mesh.t)


def in_elements(problem, cells, steps, degree, bug):
    """At the quadrature points, with weights and slopes. The bug loses the midpoints' values."""
    mesh = perturbed(cells // degree)
    basis = skfem.Basis(mesh, (skfem.ElementTriP1, skfem.ElementTriP2)[degree - 1]())
    nodal = TRIANGLES["on_mesh"](problem, basis, steps)
    if bug:
        nodal["u"][:, basis.facet_dofs[0]] = nodal["u"][:, mesh.facets].mean(axis=1)
    last = basis.interpolate(nodal["u"][-1])
    x, y = basis.global_coordinates()
    return {
        "x": x,
        "y": y,
        "weights": basis.dx,
        "u": last,
        "u_x": last.grad[0],
        "u_y": last.grad[1],
    }


@pytest.mark.slow
@twins
def test_p1_on_a_perturbed_mesh(bug, verdict):
    def solver(problem, cells, steps):
        basis = skfem.Basis(perturbed(cells), skfem.ElementTriP1())
        if bug:  # the data are taken at the centres of cells
            basis.doflocs = basis.doflocs + 0.5 / cells
        return TRIANGLES["on_mesh"](problem, basis, steps) | dict(
            zip("xy", basis.mesh.p, strict=True)
        )

    checked(SQUARE, solver, verdict, space_order=2, norm="l2")


@twins
@pytest.mark.parametrize(("norm", "order"), [("final_l2", 3), ("final_h1", 2)])
def test_p2(norm, order, bug, verdict):
    solver = partial(in_elements, degree=2, bug=bug)
    case = checked(SQUARE, solver, verdict, space_order=order, norm=norm)
    assert bug or case.studies[1].observed_order == pytest.approx(order, abs=0.15)


@pytest.mark.slow
@twins
def test_a_disc(bug, verdict):
    def solver(problem, cells, steps):
        result = TRIANGLES["solve"](problem, cells, steps)
        return result | {"x": result["y"], "y": result["x"]} if bug else result

    case = checked(EXAMPLES / "disc.toml", solver, verdict, space_order=2, norm="l2")
    assert case.error_map.values.shape == case.error_map.x.shape
    assert plots.convergence_figure([case], ".png").startswith(b"\x89PNG")


def by_matrix(problem, x, second, steps, rows=None):
    """L1, with a matrix for u_xx. `rows` are the first and the last, for the boundary."""
    alpha, (t, tau) = problem.parameters["alpha"], np.linspace(0, 1, steps + 1, retstep=True)
    b = np.diff(np.arange(steps + 1) ** (1 - alpha)) / (gamma(2 - alpha) * tau**alpha)
    matrix = b[0] * np.eye(len(x)) - second
    matrix[[0, -1]] = np.eye(len(x))[[0, -1]] if rows is None else rows
    u, f, factors = np.empty((steps + 1, len(x))), problem.forcing(x, t[:, None]), lu_factor(matrix)
    ends = np.transpose([problem.boundary[face](t) for face in ("x_min", "x_max")])
    u[0], rises = problem.initial(x), np.empty((steps, len(x)))
    for n in range(1, steps + 1):
        known = f[n] + b[0] * u[n - 1] - b[n - 1 : 0 : -1].copy() @ rises[: n - 1]
        known[[0, -1]] = ends[n]
        u[n] = lu_solve(factors, known)
        rises[n - 1] = u[n] - u[n - 1]
    return u


def three_point(x, bug=False):
    h = np.diff(x)
    slopes = np.diff(np.eye(len(x)), axis=0) / h[:, None]
    return np.pad(
        np.diff(slopes, axis=0) / (h[1:] if bug else (h[1:] + h[:-1]) / 2)[:, None],
        [(1, 1), (0, 0)],
    )


def stretched(problem, cells, steps, bug=False):
    x = np.expm1(2 * np.linspace(0, 1, cells + 1)) / np.expm1(2)
    return {"x": x, "u": by_matrix(problem, x, three_point(x, bug), steps)}


@twins
def test_a_stretched_mesh(bug, verdict):
    checked(LINE, partial(stretched, bug=bug), verdict, space_order=2)


def test_a_bare_array_on_a_stretched_mesh_is_told_why_it_fails():
    case = checked(LINE, lambda *given: stretched(*given)["u"], "fail", space_order=2)
    assert "taken as equally spaced" in case.reason


@twins
def test_cell_centres(bug, verdict):
    def solver(problem, cells, steps):
        x, rows = (np.arange(-1, cells + 1) + 0.5) / cells, np.zeros((2, cells + 2))
        rows[0, :2] = rows[1, -2:] = (1, 0) if bug else (0.5, 0.5)
        return {"x": x[1:-1], "u": by_matrix(problem, x, three_point(x), steps, rows)[:, 1:-1]}

    checked(LINE, solver, verdict, space_order=2)


def chebyshev(problem, cells, steps, bug=False):
    x = (1 - np.cos(np.pi * np.arange(cells + 1) / cells)) / 2
    c = (-1.0) ** np.arange(cells + 1) * np.r_[2, np.ones(cells - 1), 1 if bug else 2]
    first = np.outer(c, 1 / c) / (x[:, None] - x + np.eye(cells + 1))
    first -= np.diag(first.sum(axis=1))
    return {"x": x[::-1], "u": by_matrix(problem, x, first @ first, steps)[:, ::-1]}


@twins
def test_chebyshev_collocation(bug, verdict):
    checked(LINE, partial(chebyshev, bug=bug), verdict, space_order="spectral")


@pytest.mark.slow
@pytest.mark.parametrize("compact", [False, True])
def test_a_fixed_order_is_not_spectral(compact):
    case = checked(LINE, partial(solvers.l1, compact=compact), "fail", space_order="spectral")
    assert "a power and not spectral" in case.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("norm", "order", "bug", "verdict"),
    [
        ("max", "alpha", None, "pass"),
        ("final_max", 1, None, "pass"),
        ("max", 1, None, "fail"),
        ("final_max", 1, "oldest weight dropped", "fail"),
    ],
)
def test_l1_on_a_singular_solution(norm, order, bug, verdict):
    problem = LINE.with_keys(exact="t^alpha*sin(2*x)", parameters={"alpha": 0.6})
    checked(
        problem, partial(solvers.l1, bug=bug), verdict, time_order=order, space_order=2, norm=norm
    )


@pytest.mark.slow
def test_a_wrong_limit_is_caught_on_any_points():
    def shifted(*given):
        result = stretched(*given)
        return result | {"u": result["u"] + 2e-4 * np.sin(np.pi * result["x"])}

    assert "stalls" in checked(LINE, shifted, "fail", space_order=2, max_steps=640).reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r | {"x": r["x"] + 0.01}, "x = 1.01, outside the domain"),
        (lambda r: r | {"x": r["x"] / 2}, "cover only part of the domain: none is near x = 0.98"),
        (lambda r: r | {"weights": r["x"] - 0.5}, "weight 0 is -0.5"),
        (lambda r: r | {"weights": [1, 2]}, "2 weights for 17 points"),
        (lambda r: r | {"x": r["x"][1:]}, r"shape \(11, 17\), not \(11, 16\)"),
        (lambda r: {"x": r["x"], "values": r["u"]}, "holds x, values, but not u"),
    ],
)
def test_points_that_cannot_be_used(change, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.verify(LINE, solver=lambda *given: change(stretched(*given)))


def test_boundary_data_at_any_point():
    problem = mms.load(EXAMPLES / "disc.toml").with_keys(boundary={"all": "u_n + 2*u"})
    data, x, y = problem.cases[0].numeric.boundary["all"], 0.6, -0.8
    wanted = 2 * ((2 * x + y) * np.cos(2 * x + y) + 2 * np.sin(2 * x + y))
    assert data(x, y, 1.0, normal=(x, y)) == pytest.approx(wanted)


def test_unequal_steps_that_were_not_given_are_suggested():
    def solve(problem, steps, off=1):
        t = np.linspace(0, 1, steps + 1) ** (2 if off == 1 else 1)
        return off * t**2 + t / steps

    def reason(**options):
        solver = partial(solve, **options)
        return mms.verify(mms.Problem("y' = f", "t^2"), solver=solver).cases[0].reason

    assert ("gave no times" in reason(), "gave no times" in reason(off=1.5)) == (True, False)


def test_swapped_axes_are_suggested():
    def solve(problem, cells):
        x, y = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2)
        return np.sin(x + 3 * y) + x * y / cells**2

    report = mms.verify(mms.Problem("-laplacian(u) = f", "sin(x + 3*y)"), solver=solve)
    assert "first two axes swapped" in report.cases[0].reason
