"""With no flags, experiments find a script's sizes and its result, and never a wrong one's twin."""

import json
import shlex

import pytest

import mms
from mms.solvers.scripts.matlab.source import MatlabSource
from mms.solvers.scripts.python.source import PythonSource
from mms.verification.connection.flow import Flow
from tests.support.as_written import CLASSICAL, DECAY, HEAT, NUMPY, WRITTEN, python_reference

TOOLS = {"m": ["octave"], "c": ["gcc"], "f90": ["gfortran"]}
QUICK = ("a function with its own parameters", "MATLAB, with a loop that halves the step")
EVERY = [pytest.param(k, marks=() if k in QUICK else pytest.mark.slow) for k in WRITTEN]


@pytest.fixture
def verify(write, need):
    def verify(label, *edits, reference="", **flags):
        written = WRITTEN[label]
        need(*TOOLS.get(written.file.partition(".")[2], ()))
        text = written.text.replace("{ref}", reference)
        for old, new in edits:
            assert text.count(old) == 1
            text = text.replace(old, new)
        for name, content in written.beside.items():
            write(content, name)
        solver = f"{write(text, written.file)}{written.function}"
        return mms.verify(write(written.problem), solver=solver, **written.claims | flags).cases[0]

    return verify


@pytest.mark.parametrize("label", EVERY)
def test_a_right_script_passes(verify, label):
    case = verify(label)
    assert (case.verdict, case.connection) == ("pass", WRITTEN[label].flags)


@pytest.mark.slow
@pytest.mark.parametrize("label", WRITTEN)
def test_its_twin_with_a_wrong_number_fails(verify, label):
    assert verify(label, WRITTEN[label].wrong).verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("label", WRITTEN)
def test_that_twin_does_not_pass_on_a_right_reference(verify, label):
    written = WRITTEN[label]
    try:
        case = verify(label, written.wrong, reference=written.reference)
    except mms.ProblemError as refusal:
        assert "more than one array" in str(refusal)
        assert str(refusal).count("--take") > 1
    else:
        assert (case.verdict, "other" in case.connection) == ("fail", False)


RELAXATION = (
    NUMPY
    + """alpha, K, N = 0.6, 2, 40
{before}
b = np.diff(np.arange(N + 1) ** (1 - alpha)) * N**alpha / gamma(2 - alpha)
U = {start}
for n in range(1, N + 1):
    U[n] = {step}
{after}
"""
)
STEP = "(b[0] * U[n - 1] - b[1:n] @ np.diff(U[:n])[::-1]) / (b[0] + K)"
EXACT = "sum((-K * (np.arange(N + 1) / N) ** alpha) ** j / gamma(alpha * j + 1) for j in range(99))"
REFERENCE = python_reference("N")


@pytest.fixture
def relaxation(write):
    def relaxation(before="", start="np.ones(N + 1)", step=STEP, after="", **flags):
        script = write(
            RELAXATION.format(before=before, start=start, step=step, after=after), "s.py"
        )
        return mms.verify(write(DECAY), solver=script, **flags).cases[0]

    return relaxation


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param({"before": REFERENCE, "step": "-3 * U[n - 1]"}, id="blows up"),
        pytest.param({"before": REFERENCE, "step": "U[n - 1]"}, id="never moves"),
        pytest.param({"before": REFERENCE, "step": "U[n - 1] * np.nan"}, id="is not finite"),
        pytest.param(
            {"before": REFERENCE, "start": "other.copy()", "step": "4 / N + U[n - 1]"},
            id="starts as a copy of the reference",
        ),
        pytest.param({"after": "V = 1.05 * U"}, id="spoils a right solution afterwards"),
        pytest.param({"after": "V = 2 * U + 1"}, id="scales it back wrongly"),
        pytest.param({"after": "V = np.roll(U, 1)"}, id="moves it by one"),
        pytest.param(
            {"before": f"R = 300\n{python_reference('R')}", "step": f"1.01 * {STEP}"},
            id="has a reference on a grid of its own",
        ),
    ],
)
@pytest.mark.slow
def test_both_readings_are_shown(relaxation, parts):
    with pytest.raises(mms.ProblemError, match="more than one array") as refusal:
        relaxation(**parts)
    assert len([k for k in str(refusal.value).splitlines() if "--take" in k]) == 2


@pytest.mark.parametrize(
    "after",
    [
        pytest.param("V = np.ones(41)\nfor n in range(40): V[n + 1] = V[n] / 2", id="fixed size"),
        pytest.param("1 / 0\nV = [1]\nfor n in range(N): V.append(V[-1] / 2)", id="never made"),
    ],
)
@pytest.mark.slow
def test_a_scheme_that_the_experiments_cannot_see_is_named(relaxation, after):
    with pytest.raises(mms.ProblemError, match="V is computed step by step too"):
        relaxation(after=after)


@pytest.mark.slow
def test_a_wrong_result_that_a_right_one_overwrites_is_named(relaxation):
    with pytest.raises(mms.ProblemError, match="it computes U twice"):
        relaxation(step=f"1.1 * {STEP}", after=REFERENCE.replace("other", "U"))


@pytest.mark.parametrize(
    ("name", "text", "is_twice"),
    [
        ("s.py", "if a:\n {0}\n {1}\nelif b:\n {0}\n {1}", False),
        ("s.py", "if a:\n {0}\n {1}\nif b:\n {0}\n {1}", True),
        ("s.py", "for a in b:\n if a:\n  {0}\n  {1}\n else:\n  {0}\n  {1}", True),
        ("s.m", "switch a\ncase 1\n{0}\n{1}\notherwise\n{0}\n{1}\nend", False),
        ("s.m", "if a\n{0}\n{1}\nelse\nb = 1;\nend\n{0}\n{1}", True),
        ("s.m", "for a = b\nif a\n{0}\n{1}\nelse\n{0}\n{1}\nend\nend", True),
    ],
)
def test_of_two_branches_only_one_computes_the_result(write, name, text, is_twice):
    in_python = name.endswith(".py")
    loop = "for n in N: U[n + 1] = U[n]" if in_python else "for n = 1:N, U(n+1) = U(n); end"
    path = write(text.format("U = ones(N);", loop), name)
    source = (PythonSource if in_python else MatlabSource)(name, path)
    assert Flow(source.writes).is_stepped_twice(("U", "")) == is_twice


@pytest.mark.slow
def test_a_complex_constant_is_no_size(relaxation):
    assert relaxation(before="unit = 1j; root = (-4) ** 0.5").verdict == "pass"


@pytest.mark.slow
def test_a_parameter_with_the_other_sign_is_not_mended(write):
    text = RELAXATION.format(before="", start="np.ones(N + 1)", step=STEP, after="")
    script = write(text.replace("0.6, 2,", "0.6, -2,"), "s.py")
    (case,) = mms.verify(write(DECAY), solver=script, method="l1").cases
    assert (case.verdict, "K=K" in case.connection) == ("fail", False)


@pytest.mark.slow
def test_another_convention_of_sign_is_named(relaxation):
    case = relaxation(step=STEP.replace("+ K", "- K"), steps=[10, 20, 40, 80])
    assert case.verdict != "pass"
    assert any('--assign "K=-K"' in warning for warning in case.warnings)


@pytest.mark.slow
def test_what_a_function_returns_is_judged_and_not_its_right_local(verify):
    ending = "worst = max(E(:));", "worst = U(:, round(0.9*N));"
    case = verify("a MATLAB function that returns its error alone", ending)
    assert (case.verdict != "pass", "u=worst" in case.connection) == (True, True)


def test_the_error_of_a_solver_that_gives_next_to_nothing_is_not_its_result(relaxation):
    case = relaxation(start="np.ones(N + 1) / N", after=f"error = {EXACT} - U")
    assert (case.verdict, case.connection.endswith('"u=U"')) == ("fail", True)


@pytest.mark.slow
def test_a_mistyped_number_is_not_mended_for_having_a_parameters_value(relaxation):
    step = STEP.replace("+ K", "+ K * two / 2")
    case = relaxation(before="two = 3", step=step)
    assert (case.verdict, "two" in case.connection) == ("fail", False)


@pytest.mark.slow
def test_a_namesake_of_a_parameter_is_left_alone(write):
    text = RELAXATION.format(before="", start="np.ones(N + 1)", step=STEP, after="")
    text = text.replace("alpha", "nu").replace("K", "alpha")
    case = mms.verify(write(DECAY), solver=write(text, "s.py"), method="l1").cases[0]
    assert case.verdict == "pass"
    assert {"nu=alpha", "alpha=K"} < set(shlex.split(case.connection)[1].split(", "))


@pytest.mark.slow
def test_a_wrong_forcing_is_named_and_not_replaced(verify):
    label = "settings in a module, and a class with a loop over grids"
    case = verify(label, WRITTEN[label].wrong)
    assert any("source, at line 8, is not the problem's forcing" in k for k in case.warnings)


def test_the_solve_command_finds_the_flags_too(cli, write):
    write(RELAXATION.format(before="", start="np.ones(N + 1)", step=STEP, after=""), "s.py")
    command = "solve", write(DECAY), "--steps", "8", "--json"
    ours, theirs = (
        cli(*command, "--scheme", "l1", "--grading", "1"),
        cli(*command, "--solver", "s.py"),
    )
    errors = [json.loads(k.out)["cases"][0]["errors"]["max"] for k in (ours, theirs)]
    assert errors[1] == pytest.approx(errors[0])


def test_the_flags_that_are_printed_can_be_typed(cli, write):
    written = WRITTEN["a count of points and a step that are both typed in"]
    write(written.text.replace("{ref}", ""), "s.py")
    command = "verify", write(DECAY), "--solver", "s.py", "--steps", "10,20,40,80"
    first = cli(*command).out
    (line,) = (k for k in first.splitlines() if k.startswith("Found by experiment: "))
    again = cli(*command, *shlex.split(line.partition(": ")[2])).out
    assert again == first.replace(f"\n{line}\n", "")


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        ({"take": "u=U[1:], t=nodes[1:]"}, "N=steps"),
        ({"assign": "N=2*steps/2"}, '"u=U"'),
        ({"assign": "K=2.0"}, "K=2.0, alpha=alpha, N=steps"),
    ],
)
@pytest.mark.slow
def test_what_the_user_gives_stays_and_the_rest_is_found(relaxation, flags, found):
    case = relaxation(**flags)
    assert (case.verdict, found in case.connection) == ("pass", True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "U = [0.5**k for k in range(101)]",
            r"(?s)give it a name on a line of its own.*U  \(101\)",
        ),
        ("def a(N): return [1] * N\ndef b(N): return [2] * N", r"s\.py:a or .*s\.py:b"),
        ("def a(p, q, r, s): return p", r'--assign "p=\?, q=alpha, r=\?, s=\?"|no call of a'),
        ("import absent", "does not run here"),
        (
            RELAXATION.format(before="", start="np.ones(41)", step=STEP, after="U = U[: N + 1]"),
            "runs as it stands, but not with",
        ),
    ],
)
@pytest.mark.slow
def test_a_refusal_says_what_to_change(write, text, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.verify(write(DECAY), solver=write(text, "s.py"))


TIED = (
    NUMPY
    + """dx = 0.1
dt = 0.4 * dx**2
x, t = np.arange(0, np.pi + dx / 2, dx), np.arange(0, 0.5, dt)
W = np.zeros((len(t), len(x)))
W[0] = np.sin(x)
for n in range(len(t) - 1):
    W[n + 1, 1:-1] = W[n, 1:-1] + dt / dx**2 * np.diff(W[n], 2)
    W[n + 1, 0] = {left}
"""
)


@pytest.mark.parametrize(
    ("left", "claims", "verdict", "expected"),
    [
        ("0", {"time_order": 1, "space_order": 2}, "pass", 2),
        ("dx", {"time_order": 1, "space_order": 2}, "fail", 2),
        pytest.param("dx", {"space_order": 2}, "inconclusive", 2, marks=pytest.mark.slow),
        pytest.param("0", {"time_order": 0.5, "space_order": 2}, "pass", 1, marks=pytest.mark.slow),
        pytest.param("0.01", {}, "fail", None, marks=pytest.mark.slow),
    ],
)
def test_a_tied_step_gets_one_study(write, left, claims, verdict, expected):
    script = write(TIED.format(left=left), "s.py")
    (case,) = mms.verify(write(CLASSICAL), solver=script, **claims).cases
    (study,) = case.studies
    assert (case.verdict, study.expected_order) == (verdict, expected)
    last = study.levels[-1]
    assert last.steps == int(0.5 / (0.4 * (3.141592653589793 / last.cells) ** 2))
    assert any("an order in space above 1" in k for k in case.warnings) == (expected == 1)


@pytest.mark.slow
def test_whoever_gives_the_steps_gets_them(write):
    script = write(TIED.format(left=0), "s.py")
    with pytest.warns(UserWarning, match="dx=dx, dt=dt"):
        solution = mms.solve(write(CLASSICAL), cells=4, steps=50, solver=script)
    assert solution.t[1] == pytest.approx(0.01)


@pytest.mark.slow
def test_an_explicit_scheme_starts_from_steps_on_which_it_is_stable(write):
    text = "import numpy as np\nh = 0.001\nt = np.arange(0, 9 + h / 2, h)\ny = np.ones(len(t))\n"
    text += "for n, s in enumerate(t[:-1]):\n"
    text += "    y[n + 1] = y[n] + h * (-9 * (y[n] - np.cos(s)) - np.sin(s))"
    problem = mms.Problem("y_t = -9*y + f", "cos(t)", domain={"t": [0, 9]})
    (case,) = mms.verify(problem, solver=write(text, "s.py"), time_order=1).cases
    assert (case.verdict, case.studies[0].levels[0].steps) == ("pass", 160)


@pytest.mark.slow
def test_an_audit_finds_the_flags_too(write):
    script = RELAXATION.format(before="", start="np.ones(N + 1)", step=STEP[:-2] + "2)", after="")
    audit = mms.audit(write(DECAY), solver=write(script, "s.py"), method="l1")
    assert (audit.suspects[0].name, "K=K" in audit.connection) == ("K", True)


def test_a_function_that_only_passes_the_problem_on_is_still_given_it(write):
    write("from tests.support.solvers import l1 as run", "other.py")
    path = write("from other import run\ndef solve(a, b, c): return run(a, b, c)", "s.py")
    ours = mms.solve(write(HEAT), 8, 8, scheme="l1", stencil="central", grading=1)
    assert mms.solve(write(HEAT), 8, 8, solver=f"{path}:solve").u == pytest.approx(ours.u)
