"""Values are put in order, or refused, but never scrambled."""

import io
from functools import partial
from itertools import permutations

import numpy as np
import pytest

import mms
from mms.solvers.grid import Grid
from mms.solvers.named import Named
from mms.solvers.own import External
from mms.solvers.results import contents
from mms.solvers.results.arranging import as_written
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


def on_a_line(exact, **keys):
    return mms.Problem("u_t = u_xx", exact, **keys).cases[0]


def matrix(case, cells, steps, is_time_last, margins="top and side"):
    """The text, and the values in our order."""
    x, t = (np.linspace(*case.for_users.domain[k], n + 1) for k, n in (("x", cells), ("t", steps)))
    u = (case.exact(x, t[:, None]) if case.exact else np.outer(1 + t, x**2)) + 1e-3 * t[:, None]
    top, side, body = (t, x, u.T) if is_time_last else (x, t, u)
    whole = np.block([[0, top], [side[:, None], body]])
    return saved(whole[int("top" not in margins) :, int("side" not in margins) :], np.savetxt), u


WITHOUT_A_SOLUTION = mms.Problem(
    "u_t = u_xx", forcing="0", initial={"u": "x^2"}, boundary={"x_min": "u = 0", "x_max": "u = 1"}
).cases[0]


@pytest.mark.parametrize("is_time_last", [False, True])
@pytest.mark.parametrize(("cells", "steps"), [(8, 5), (8, 8)])
@pytest.mark.parametrize(
    "case",
    [on_a_line("t^2*sin(pi*x)"), on_a_line("exp(x + t)", domain={"t": [0, 2]}), WITHOUT_A_SOLUTION],
    ids=["zero on both margins", "other intervals", "initial values alone"],
)
def test_a_saved_matrix_with_x_and_t_in_its_margins(case, cells, steps, is_time_last):
    data, u = matrix(case, cells, steps, is_time_last)
    written = as_written(contents.read_contents(data), case.for_users, None, Layout.of(None, case))
    np.testing.assert_array_equal(written.named["u"], u)


@pytest.mark.parametrize("is_time_last", [False, True])
def test_a_solution_that_is_symmetric_in_x_and_t_needs_its_layout(is_time_last):
    case = on_a_line("exp(x + t)")
    data, u = matrix(case, 8, 5, is_time_last)
    read = partial(as_written, contents.read_contents(data), case.for_users, None)
    with pytest.raises(mms.ProblemError, match="could be x or t"):
        read(Layout.of(None, case))
    np.testing.assert_array_equal(
        read(Layout.of("xt" if is_time_last else "tx", case)).named["u"], u
    )


def without_its_last(name, is_time_last):
    """A matrix of t^2*sin(pi*x) that lacks the last value of one coordinate, and its values."""
    x, t = (np.linspace(0, 1, 11)[: -1 if k == name else None] for k in "xt")
    u = np.outer(t**2, np.sin(np.pi * x))
    top, side, body = (t, x, u.T) if is_time_last else (x, t, u)
    return contents.read_contents(saved(np.block([[0, top], [side[:, None], body]]), np.savetxt)), u


@pytest.mark.parametrize("is_stated", [False, True])
@pytest.mark.parametrize(("is_time_last", "margin"), [(False, "column"), (True, "row")])
def test_times_that_stop_early_are_not_taken_for_nodes(is_time_last, margin, is_stated):
    case = on_a_line("t^2*sin(pi*x)")
    layout = Layout.of(("xt" if is_time_last else "tx") if is_stated else None, case)
    with pytest.raises(mms.ProblemError, match=f"first {margin} seems to be t, but ends at 0.9 "):
        as_written(without_its_last("t", is_time_last)[0], case.for_users, None, layout)
    table, u = without_its_last("x", is_time_last)
    np.testing.assert_array_equal(as_written(table, case.for_users, None, layout).named["u"], u)


@pytest.mark.parametrize("is_time_last", [False, True])
@pytest.mark.parametrize("margins", ["top", "side", "top and side"])
def test_a_programs_square_matrix_lies_as_its_others_do(margins, is_time_last):
    case = on_a_line("exp(x + t)")
    layout = Layout.of(None, case)
    for steps in (5, 8):
        data, u = matrix(case, 8, steps, is_time_last, margins)
        np.testing.assert_array_equal(field_in(data, case, Grid(8, steps), layout).u[:, 0], u)


@pytest.mark.parametrize(("true", "stated"), list(permutations(permutations(range(3)), 2)))
def test_the_layout_that_a_refusal_suggests_is_the_right_one(true, stated):
    case = mms.Problem(["u_t = u_xx", "v_t = v_xx"], {"u": "t*x", "v": "t"}).cases[0]
    t, x = np.ix_(np.linspace(0, 1, 11), np.linspace(0, 1, 17))
    u = np.stack([t**2 * np.sin(2 * x + 1), t**3 * np.exp(x)], axis=1)
    right, wrong = (",".join(np.take(["t", "unknown", "x"], order)) for order in (true, stated))
    with pytest.raises(mms.ProblemError, match=f"pass --layout {right}, where"):
        field_in(saved(u.transpose(true).ravel(), np.savetxt), case, Grid(16, 10), wrong)


@pytest.mark.parametrize(("layout", "order"), [("t,y,x", (0, 2, 1)), ("x,y,t", (1, 2, 0))])
def test_a_python_function_may_state_its_layout(layout, order):
    solver = Named(
        lambda problem, cells, steps: plane(cells, steps).transpose(order), layout=layout
    )
    run = External.of(PLANE, solver.made(), "max")(Grid(4, 6))
    np.testing.assert_array_equal(run.solution.u[:, 0], plane(4, 6))


def test_a_saved_table_that_was_cut_off_names_the_line(cli, write):
    write("t,x,u\n0,0,0\n0,1,0\n1,0,1\n1,1", "runs/a.csv")
    result = cli("verify", write('equation = "u_t = u_xx"\nexact = "t"'), "--results", "runs")
    assert (result.status, "line 5 holds 2 values" in result.err) == (2, True)
