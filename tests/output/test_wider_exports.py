"""Exports of every kind of problem, and for the finite element frameworks."""

import re
from pathlib import Path

import numpy as np
import pytest
import ufl
from ufl.finiteelement import AbstractFiniteElement

import mms
from mms.export.targets import export
from tests.support import exported, targets
from tests.support.data import DATA

WIDER = {path.stem: path for path in sorted((DATA / "wider").glob("*.toml"))}
MORE = {
    "free particle": ("I*caputo(psi, 0.7) = -psi_xx", "ml(-9*I*t^0.7, 0.7)*sin(3*x) + exp(I*t)*x"),
    "complex system": (["I*a_t = b", "b_t = I*a"], {"a": "exp(I*t)", "b": "sqrt(1 + I*t)"}),
    "Fredholm": ("w_xx = integrate(exp(x*s)*w(s), (s, 0, 1))", "1/(1 + x^2)"),
}
POINT = {"x": 0.31, "y": 0.62, "r": 0.31, "t": 0.83}


def with_point(name):
    problem = mms.load(WIDER[name]) if name in WIDER else mms.Problem(*MORE[name])
    numeric = problem.cases[0].for_users
    point = [low + POINT[v] * (high - low) for v, (low, high) in numeric.domain.items()]
    return (
        problem.with_keys(coordinates=list(numeric.domain)),
        point,
        np.ravel(numeric.forcing(*point)),
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in [*WIDER, *MORE] if not n.startswith("typed")])
def test_python(name):
    problem, point, wanted = with_point(name)
    names = {}
    exec(export(problem, "python"), names)
    assert np.ravel(names["forcing"](*point)) == pytest.approx(wanted, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("language", ["matlab", "c", "fortran"])
@pytest.mark.parametrize("name", ["epidemic", "kernel_atangana_baleanu", "space_disc", *MORE])
@pytest.mark.slow
def test_other_languages(name, language, need, tmp_path):
    need(*exported.TOOLS[language])
    problem, point, wanted = with_point(name)
    source = export(problem, language, "data")
    (tmp_path / f"data{exported.SUFFIXES[language]}").write_text(source, encoding="utf-8")
    given = [f"{v:.17e}" for v in (*point, *problem.cases[0].parameters.values())]
    call, count = f"forcing({', '.join(given)})", len(wanted)
    if language == "matlab":
        code = f"p = data(); v = p.forcing({', '.join(given[: len(point)])});"
        printed = exported.run(
            tmp_path, "octave", "-qf", "--eval", code + r"printf('%.17g ', [real(v), imag(v)]')"
        )
    elif language == "c":
        kind = "double" + " complex" * np.iscomplexobj(wanted)
        statement = f"v[0] = {call}" if count == 1 else f"{call[:-1]}, v)"
        shown = "".join(
            f'printf("%.17g %.17g ", creal(v[{k}]), cimag(v[{k}]));' for k in range(count)
        )
        head = '#include <complex.h>\n#include <stdio.h>\n#include "data.c"\n'
        (tmp_path / "main.c").write_text(
            f"{head}int main(void) {{ {kind} v[2]; {statement}; {shown} }}\n"
        )
        exported.run(tmp_path, "gcc", "-std=c99", *exported.STRICT, "main.c", "-lm", "-o", "main")
    else:
        value = f"forcing({', '.join(given).replace('e', 'd')})"
        (tmp_path / "main.f90").write_text(
            f"use data\nprint '(2es30.17e3)', (1d0, 0d0) * &\n{value}\nend\n"
        )
        exported.run(
            tmp_path,
            "gfortran",
            "-std=f2008",
            *exported.STRICT,
            "data.f90",
            "main.f90",
            "-o",
            "main",
        )
    printed = printed if language == "matlab" else exported.run(tmp_path, "./main")
    found = np.array(printed.split(), float).view(complex)
    assert found == pytest.approx(wanted, rel=1e-10, abs=1e-10)


MORE["awkward"] = (
    "caputo(u, 0.3) = div((2 + tanh(x))*grad(u)) - u^3",
    "t^2.5*asinh(-x)/sqrt(1 + y) - abs(x - 0.2)^3*t^2 + log(2 + y)^-2",
)


class Coordinates(AbstractFiniteElement):
    """The least that UFL needs of a mesh, which FEniCS or Firedrake would give it."""

    def __init__(self, dimensions):
        self.size = dimensions

    cell = property(lambda self: ufl.Cell(("interval", "triangle", "tetrahedron")[self.size - 1]))
    reference_value_shape = property(lambda self: (self.size,))
    sobolev_space, pullback, sub_elements = ufl.H1, ufl.identity_pullback, ()
    embedded_superdegree = embedded_subdegree = 1
    __repr__ = __str__ = lambda self: f"Coordinates({self.size})"
    __hash__, __eq__ = object.__hash__, object.__eq__


PLAIN = ["awkward", "brusselator", "axisymmetric", "piecewise_ode", "schroedinger", "three_orders"]


@pytest.mark.parametrize("name", PLAIN)
def test_ufl(name):
    problem, point, wanted = with_point(name)
    names, size = {}, len(point)
    exec(export(problem, "ufl"), names)
    mesh = ufl.Mesh(Coordinates(size))
    value = names["forcing"](*ufl.SpatialCoordinate(mesh))
    found = [part(tuple(point)) for part in (value if value.ufl_shape else [value])]
    assert found == pytest.approx(wanted, rel=1e-10, abs=1e-10)


def test_muparser(need, tmp_path):
    need("g++")
    if not Path("/usr/include/muParser.h").exists():
        need("libmuparser-dev")
    targets.build_muparser(tmp_path)
    for problem, point, wanted in map(with_point, PLAIN):
        section = r"subsection forcing\n.* = (.*)\n.*? = (.*)"
        names, lines = re.search(section, export(problem, "muparser")).groups()
        values = [0.0, *point][-len(names.split(",")) :]  # an ODE is given an idle x
        given = [str(word) for pair in zip(names.split(","), values, strict=True) for word in pair]
        found = [float(exported.run(tmp_path, "./main", line, *given)) for line in lines.split(";")]
        assert found == pytest.approx(wanted.view(float), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("target", ["ufl", "muparser"])
@pytest.mark.parametrize(
    ("exact", "name"), [("exp(t)", "mittag_leffler"), ("tanh(t)", "quadrature for caputo")]
)
def test_a_function_that_the_target_lacks_is_named(target, exact, name):
    with pytest.raises(mms.ProblemError, match=f"has no {name}"):
        export(mms.Problem("caputo(y, 0.5) = f", exact), target)
