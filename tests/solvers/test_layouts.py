"""Values are put in order, or refused, but never scrambled."""

import io
from itertools import permutations

import numpy as np
import pytest

import mms
from mms.solvers.grid import Grid
from mms.solvers.results import contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.text_table import read_text
from tests.support.results import field_in

PLANE = mms.Problem("u_t = laplacian(u)", "t*x*y").cases[0]
LINE = mms.Problem("u_t = u_xx", "(1 + t)*sin(3*x)").cases[0]


def plane(cells, steps):
    t, x, y = np.ix_(*(np.linspace(0, 1, n + 1) for n in (steps, cells, cells)))
    return (1 + t) * np.sin(3 * x + 1) * np.exp(y)


def saved(values, save=np.save):
    buffer = io.BytesIO()
    save(buffer, values)
    return buffer.getvalue()


def read(data, layout, cells=4, steps=6):
    return field_in(data, PLANE, Grid(cells, steps), layout).u[:, 0]


def columns(u):
    """As MATLAB's U(:, n) = u(:), with u(x, y)."""
    return np.column_stack([level.ravel("F") for level in u])


@pytest.mark.parametrize("layout", ["t,y,x", "y,x,t"])
def test_a_flattened_level_in_each_column(layout):
    np.testing.assert_array_equal(read(saved(columns(plane(4, 6))), layout), plane(4, 6))


def test_where_its_shape_fits_either_way_an_earlier_result_decides():
    square, layout = saved(columns(plane(2, 8))), Layout("t,y,x")
    with pytest.raises(mms.ProblemError, match="either way round"):
        read(square, layout, 2, 8)
    read(saved(columns(plane(4, 6))), layout)
    np.testing.assert_array_equal(read(square, layout, 2, 8), plane(2, 8))


def test_a_shape_that_fits_neither_way_is_refused():
    with pytest.raises(mms.ProblemError, match="does not fit --layout x,t,y"):
        read(saved(columns(plane(4, 6))), "x,t,y")


@pytest.mark.parametrize("save", [np.save, np.savetxt])
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_flat_list_in_any_order(order, save):
    data, names = saved(plane(4, 6).transpose(order).ravel(), save), ["txy"[k] for k in order]
    np.testing.assert_array_equal(read(data, ",".join(names)), plane(4, 6))
    if names[1] != "t":
        with pytest.raises(mms.ProblemError, match="garbled"):
            read(data, ",".join(reversed(names)))


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_the_initial_values_show_which_way_round_a_square_is(turn):
    line = np.linspace(0, 1, 5)
    u = np.outer(1 + line, np.sin(3 * line))
    np.testing.assert_array_equal(field_in(saved(turn(u)), LINE, Grid(4, 4)).u[:, 0], u)


VALUES = np.random.default_rng(0).normal(size=(600, 3))
ROWS = [[f"{value:.11e}" for value in row] for row in VALUES]


def table(gap, end="\n", head="", rows=ROWS):
    return head + "".join(gap.join(row) + end for row in rows)


LARGE = {
    "commas": table(",", head="t,x,u\n"),
    "CRLF and a mark": "\ufeff" + table(", ", "\r\n"),
    "decimal commas": table(";", head="Zeit;Ort;u\n").replace(".", ","),
    "Fortran": table("  ", head="# t x u\n").replace("e", "D"),
    "open ends": table("\t", ";\n"),
    "remarks": table(",", ",ok\n", "t,x,u,note\n"),
    "wide": table(" ", rows=np.tile(np.ravel(ROWS), (4, 1))),
    "not finite": table(",", rows=[*ROWS, ["1.0", "nan", "2.0"]]),
}
ODD = {
    "a comment": table(",") + "# end\n",
    "a longer line": table(",") + "1.0,2.0,3.0,4.0\n",
    "complex": table(" ") + "1.0 (2.0,1.0) 3.0\n",
}


@pytest.mark.parametrize("name", LARGE | ODD)
def test_a_large_table_is_read_as_a_small_one_is(name, monkeypatch):
    text = (LARGE | ODD)[name]
    slow = read_text(text.lstrip("\ufeff").replace("\r", ""), 10**6)
    if name in LARGE:
        monkeypatch.setattr(contents, "read_text", lambda *_: pytest.fail("it was read slowly"))
    found = contents.read_contents(text.encode())
    np.testing.assert_array_equal(found.text, slow.values)
    assert (list(found.named), found.not_finite) == (list(slow.names), slow.not_finite)
    assert found.precision == slow.precision
