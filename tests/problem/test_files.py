"""Problem files as people save them, and the mistakes they make."""

import subprocess
import sys

import pytest
import sympy

import mms

TEXT = """title = "Café – test"
equation = "caputo(u, alpha) = u_xx + f"
exact = "t² · sin(2*pi*x)"

[parameters]
alpha = [0.3, 0.6]
"""
HEAD = 'equation = "caputo(u, alpha) = u_xx + f"\nexact = "t^3*sin(x)"\n'
ALPHA = "[parameters]\nalpha = 0.5\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_endings(write, encoding, ending):
    problem = mms.load(write(TEXT.replace("\n", ending).encode(encoding)))
    assert problem.title == "Café – test"
    assert problem.exact == mms.t**2 * sympy.sin(2 * sympy.pi * mms.x)
    assert [case.parameters for case in problem.cases] == [{"alpha": 0.3}, {"alpha": 0.6}]


def test_a_greek_key_is_the_same_parameter(write):
    assert mms.load(write(HEAD + "[parameters]\nα\u00a0= 0.5")).cases[0].parameters == {
        "alpha": 0.5
    }


def test_lists_give_every_combination_and_tables_one_case_each(write):
    def cases(text):
        return [tuple(case.parameters.values()) for case in mms.load(write(HEAD + text)).cases]

    assert cases("[parameters]\nalpha = [0.1, 0.2]\nb = [1, 2]") == [
        (0.1, 1),
        (0.1, 2),
        (0.2, 1),
        (0.2, 2),
    ]
    listed = '[[parameters]]\nalpha = 0.1\nb = 1\n[[parameters]]\nalpha = "1/4"\nb = "2*alpha"'
    assert cases(listed) == [(0.1, 1), (0.25, 0.5)]


@pytest.mark.parametrize(
    "equation",
    [
        "caputo(u, 0.5) = 2*u_xx",
        "2*u_xx + f = caputo(u, 1/2)",
        "caputo(u, 0.5) - 2*laplacian(u) - f",
        "3*(caputo(u(x, t), 0.5, t) - diff(2*diff(u, x), x)) = 3*f",
        "fractional_integral(u_t, 0.5) = diff(2*u, x, 2) + f(x, t)",
    ],
)
def test_an_equation_is_recognised_however_it_is_arranged(equation):
    def error(text):
        return mms.solve(mms.Problem(text, "(1 + t^3)*sin(x)"), 8, 20).errors["max"]

    assert error(equation) == pytest.approx(error("caputo(u, 0.5) = 2*u_xx + f"), rel=1e-9)


def test_sympy_expressions_with_the_users_own_symbols():
    x, t, alpha = sympy.symbols("x t alpha", positive=True)
    equation = sympy.Eq(mms.caputo(mms.u, alpha), mms.u.diff(mms.x, 2) + mms.f)
    problem = mms.Problem(equation, t**3 * sympy.sin(x), parameters={alpha: 0.5})
    typed = mms.Problem("caputo(u, alpha) = u_xx", "t^3*sin(x)", parameters={"alpha": 0.5})
    with pytest.warns(mms.errors.ReadingWarning, match="several symbols named [xt]"):
        assert problem.forcing == typed.forcing


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        (HEAD.replace("exact", "exatc") + ALPHA, "exatc", "did you mean 'exact'"),
        (HEAD + ALPHA.replace("parameters", "paramters"), "paramters", "did you mean 'parameters'"),
        (HEAD + ALPHA + '[boundary]\nxmin = "u"', "boundary", "did you mean 'x_min'"),
        (HEAD + 'scheme = "wsdg"\n' + ALPHA, "scheme", "did you mean 'wsgd'"),
        (HEAD + ALPHA.replace("alpha", "alfa"), "equation", "'alpha' has no value"),
        (HEAD, "equation", "give it one under [parameters]"),
        (HEAD + "[parameters]\nalpha = []", "parameters", "alpha has no value"),
        (HEAD + "[parameters]\nalpha =\n", "line 4", "not valid TOML"),
        (HEAD + "[parameters]\nalpha = 0,5", "line 4", "decimals take a point"),
        (HEAD + "[parameters]\nalpha = nan", "alpha", "finite"),
        (ALPHA + HEAD, "equation", "move it above the tables"),
        (HEAD + ALPHA + "[domain]\nx = [1, 0]", "domain: x", "reversed"),
        (HEAD + ALPHA + "[domain]\nt = [0, 0]", "domain: t", "empty"),
        (HEAD + ALPHA.replace("0.5", "2.5"), "equation", "order above 2"),
        (HEAD + ALPHA.replace("0.5", "-0.5"), "equation", "from 0 up"),
        (HEAD + 'scheme = "l1"\n' + ALPHA.replace("0.5", "1.5"), "equation", "outside 0 to 1"),
        (HEAD.replace("= u_xx", "= -u_xx") + ALPHA, "equation", "negative diffusion"),
        (HEAD.replace("sin(x)", "log(x)") + ALPHA, "exact", "infinite at x = 0"),
        (HEAD.replace("sin(x)", "1/(x - 0.37)") + ALPHA, "exact", "infinite at x = 0.37"),
        (HEAD.replace("sin(x)", "sqrt(x - 0.5)") + ALPHA, "exact", "complex"),
        (HEAD + ALPHA + '[boundary]\nx = "periodic"', "exact", "differs between its two ends"),
    ],
)
def test_a_mistake_gets_its_file_key_and_a_caret(cli, write, text, key, message):
    result = cli("verify", write(text, "mine.toml").name)
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith("error: mine.toml: ")
    assert key in result.err
    assert message in result.err
    assert "^" in [line.strip() for line in result.err.splitlines()]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it has no equation"),
        (b"\x00\x01\x81\xff" * 9, "not text"),
        ('equation = "u_t = u_xx"', "give an `exact` solution, or else the data"),
    ],
)
def test_a_file_that_is_no_problem(write, content, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.load(write(content))


def test_a_misspelt_library_name(cli):
    assert "did you mean 'wang_vong_5_1'" in cli("verify", "wang_vong_51").err


def test_a_python_file_shows_its_own_error(cli, write):
    result = cli("verify", write("import mms\nproblem = 1/0", "mine.py"))
    assert result.status == 2
    assert 'mine.py", line 2' in result.err
    assert "usercode" not in result.err


def test_a_toml_file_runs_nothing(cli, write, tmp_path):
    for key in ("exact", "forcing"):
        code = f"{key} = \"__import__('pathlib').Path('ran').touch()\""
        assert cli("derive", write(f'equation = "u_t = u_xx"\n{code}')).status == 2
    assert not (tmp_path / "ran").exists()


def with_exact(exact, rest=""):
    return f'equation = "caputo(u, 0.5) = u_xx"\nexact = "{exact}"\n{rest}'


PAST_THE_LIMITS = {
    "tower": (with_exact("9^9^9*t"), "exponents are limited"),
    "power": (with_exact("(x + t)^100000"), "exponents are limited"),
    "stacked": (with_exact("((9^999)^999)^999"), "more than 2000 digits"),
    "parameter": (with_exact("a^a^a", "[parameters]\na = 9"), "exponents are limited"),
    "gamma": (with_exact("gamma(10^9)*t"), "constants up to"),
    "exponential": (with_exact("sin(exp(exp(exp(9))))"), "more than 2000 digits"),
    "number": (with_exact("1e999999999"), "lies within"),
    "nesting": (with_exact("(" * 5000 + "t" + ")" * 5000), "nesting is limited"),
    "length": (with_exact("t+" * 20000 + "t"), "limited to 20,000 characters"),
    "lists": (with_exact("t", "title = " + "[" * 9000 + "]" * 9000), "nested too deeply"),
    "size": (with_exact("t", "#" * 2**21), "limit of 1 MiB"),
    "cases": (
        with_exact("t", "[parameters]\n" + "".join(f"p{i} = [1, 2, 3]\n" for i in range(30))),
        "the limit is 1,000",
    ),
    "grid": (
        with_exact("t*x^7", "[study]\ncells = 100000\nsteps = [100000, 200000, 400000]"),
        "limit",
    ),
}


def test_limits_are_refused_under_a_cap_on_memory_and_time(write, tmp_path):
    resource = pytest.importorskip("resource")

    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    for name, (text, _) in PAST_THE_LIMITS.items():
        write(text, f"{name}.toml")
    result = subprocess.run(
        [sys.executable, "-m", "mms", "verify", "."],
        cwd=tmp_path,
        preexec_fn=capped,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "Traceback" in result.stderr) == (2, False)
    said = {part.split(".toml")[0]: part for part in result.stderr.split("error: ")}
    for name, (_, message) in PAST_THE_LIMITS.items():
        assert message in said[name]


def test_a_grid_past_the_limit_is_refused(cli):
    result = cli("solve", "caputo_3d", "--cells", 10**4, "--steps", 10**6)
    assert (result.status, "the limit is" in result.err) == (2, True)
