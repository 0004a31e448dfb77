"""Seeded random problems for the built-in schemes, none of which may fail."""

import random

import mms
from mms.verification.planning.prediction import applicable
from schemes import SCHEMES

# name: (equation, the range of the leading order); a, b are orders and k, c, v coefficients
FAMILIES = {
    "sub-diffusion": ("u_t = k*riemann_liouville(laplacian(u), a) + f", 0),
    "two-term": ("u_t = k*riemann_liouville(u_xx, a) + c*riemann_liouville(u_xx, b) + f", 0),
    "diffusion-wave": ("caputo(u, a) = k*laplacian(u) + f", 1),
    "caputo": ("caputo(u, a) = k*laplacian(u) + f", 0),
    "multi-term": ("caputo(u, a) + c*caputo(u, b) = k*u_xx + f", 0),
    "mobile-immobile": ("u_t + c*caputo(u, a) + v*u_x = k*u_xx + f", 0),
    "cable": ("u_t = k*riemann_liouville(u_xx, a) - c*riemann_liouville(u, b) + f", 0),
    "telegraph": ("caputo(u, a) + c*caputo(u, b) + u = k*u_xx + f", 1),
    "variable-coefficient": ("caputo(u, a) = diff(k*(2 + sin(x))*u_x, x) - c*(1 + t)*u + f", 0),
    "variable-order": ("caputo(u, a + (b - a)*t/T) = k*u_xx + f", 0),
    "burgers": ("caputo(u, a) + u*u_x/A = k*u_xx + f", 0),
    "reaction": ("caputo(u, a) = k*laplacian(u) - c*u^3/A^2 + f", 0),
}
# name: (equation, the range of the leading order, its faces or None for any)
CLAMPED, FREE = ["u", "u_x"], ["u_x", "u_xxx"]
ON_AN_INTERVAL = {
    "fourth-order": ("caputo(u, a) + k*u_xxxx = f", 0, [CLAMPED, ["u", "u_xx"]]),
    "beam": ("caputo(u, a) + k*u_xxxx = f", 1, [CLAMPED, ["u", "u_xx"]]),
    "dispersive": ("caputo(u, a) + c*u*u_x/(4*A) + k*u_xxx = f", 0, None),
    "kuramoto-sivashinsky": ("caputo(u, a) + u*u_x/(4*A) + k*(u_xx/9 + u_xxxx) = f", 0, [CLAMPED]),
    "cahn-hilliard": ("caputo(u, a) = k*(u^3/(50*A^2) - u/9 - u_xx)_xx + f", 0, [FREE]),
    "advection": ("caputo(u, a) + (v + 2.1*sign(v + 1e-9))*u_x/2 + c*u = f", 0, ["u"]),
    "order-in-x": ("caputo(u, a + (b - a)*sin(x + t)^2/2) = k*u_xx + f", 0, None),
    "kirchhoff": ("caputo(u, a) = k*(1 + integrate(u^2, (x, L, R))/(9*A^2))*u_xx + f", 0, None),
    "fredholm-in-x": (
        "caputo(u, a) = k*u_xx - c*integrate(cos(x - s)*u(s, t), (s, L, R)) + f",
        0,
        None,
    ),
    "delayed-diffusion": ("caputo(u, a) = k*u_xx - c*u(x, b*t)/2 + f", 0, None),
    "integral-condition": ("caputo(u, a) = k*u_xx + f", 0, ["u", "integrate(u, (x, L, R))"]),
    "joined-ends": ("caputo(u, a) = k*u_xx + f", 0, ["u", "u - u((L + R)/2, t)/2"]),
    "dynamic-condition": ("caputo(u, a) = k*u_xx + f", 0, ["N*u_x + c*caputo(u, b)"]),
    "two-point": ("-caputo(u, a, x) + c*u = f", 1, ["u + N*u_x/(a - 1)"]),
}
ODES = {
    "relaxation": ("caputo(y, a) = -k*y + f", 0),
    "oscillation": ("caputo(y, a) = -k*y - c*y^3/(9*A^2) + f", 1),
    "pantograph": ("caputo(y, a) = -k*y + c*y(b*t)/2 + f", 0),
    "fredholm": ("caputo(y, a) = -k*y - c*integrate((1 + t*s/T^2)*y(s), (s, 0, T))/T + f", 0),
    "volterra": ("caputo(y, a) = -k*y - c*integrate(cos(t*s/T^2)*y(s), (s, 0, t)) + f", 0),
    "abel": ("fractional_integral(y, a) = f", 0),
}
PAPERS = ("sub-diffusion", "two-term", "diffusion-wave")


def draw(seed):
    """(family, problem, options for `mms.verify`). Every third has a fractional power of t."""
    rng = random.Random(seed)

    def between(low, high):
        return round(rng.uniform(low, high), 2)

    every = FAMILIES | ON_AN_INTERVAL | ODES
    family = rng.choice([*every, *PAPERS])
    equation, whole, *conditions = every[family]
    left, length, end = between(-2, 2), between(0.5, 4), between(0.3, 3)
    parameters = {
        "a": round(whole + between(0.05, 0.95), 2),
        "b": between(0.05, 0.95),
        "k": between(0.1, 2),
        "c": between(0.2, 2),
        "v": between(-2, 2),
        "T": end,
        "A": 10.0 ** rng.randint(-8, 8),
    }
    s, r = f"((x - ({left}))/{length})", "(t/T)"
    shape = rng.choice(
        [
            f"sin({rng.randint(1, 4)}*pi*{s})",
            f"cos({between(1, 12)}*{s} + {between(0, 3)})",
            f"exp({between(0.5, 2)}*{s})",
            f"1/(1 + {between(1, 4)}*{s}^2)",
        ]
    )
    if seed % 3 == 0:
        power = round(whole + rng.choice([between(0.1, 0.95), between(1.05, 1.95)]), 2)
        history = f"{rng.choice([0, 1])} + {r}^{power}" + rng.choice(["", f" + {r}^3"])
    else:
        history = rng.choice(
            [
                f"{r}^2 + {r}^3",
                f"1 + {r}^4",
                f"cos({between(2, 20)}*{r})",
                f"sin({between(2, 20)}*{r})",
                f"{r}^2*exp(-{between(1, 4)}*{r})",
                f"exp({between(-3, -0.5)}*{r})",
            ]
        )
    domain = {"x": [left, round(left + length, 2)], "t": [0, end]}
    faces = ["u", "u", "u", "u_x"]
    boundary = {
        "x_min": rng.choice([*faces, "u_x - u"]),
        "x_max": rng.choice([*faces, "u_x + 2*u"]),
    }
    if "laplacian" in equation and rng.random() < 0.15:
        domain["y"] = [0, "2*pi"]
        shape, boundary = f"{shape}*cos(y)", {"x_min": rng.choice(faces), "y": "periodic"}
    if family in ON_AN_INTERVAL:
        parameters |= dict(zip("LR", domain["x"], strict=True))
        boundary = _faces(family, conditions[0], rng) or boundary
    if family == "two-point":
        history, domain = "1", {"x": domain["x"]}
    if family in ODES:
        shape, domain, boundary = "1", {"t": domain["t"]}, None
    problem = mms.Problem(
        equation, f"A*({history})*{shape}", parameters=parameters, domain=domain, boundary=boundary
    )
    # Any scheme that applies, at times on equal steps, so that reduced orders are tested too.
    names = [choice.scheme for choice in applicable(problem.cases[0], None)]
    scheme = "wsgd" if "wsgd" in names and rng.random() < 0.7 else rng.choice(names)
    grading = 1 if SCHEMES[scheme].graded and rng.random() < 0.4 else None
    stencil = "central" if "x" in domain and rng.random() < 0.15 else None
    return family, problem, {"scheme": scheme, "grading": grading, "stencil": stencil}


def _faces(family, options, rng):
    """N stands for the outward normal. A nonlocal condition has a local one opposite it."""
    if family == "dispersive":
        return {"x_min": "u", "x_max": CLAMPED}
    if options is None:
        return None
    lower = options[0] if family in ("integral-condition", "joined-ends") else rng.choice(options)
    upper = options[-1] if family in ("integral-condition", "joined-ends") else rng.choice(options)
    if isinstance(lower, str):
        lower, upper = lower.replace("N", "(-1)"), upper.replace("N", "1")
    return {"x_min": lower, "x_max": upper}


def outcome(seed):
    """(seed, family, whether the scheme has its full order, the case's report)."""
    family, problem, options = draw(seed)
    (case,) = mms.verify(problem, **options).cases
    full = SCHEMES[case.scheme].full_order(problem.cases[0].for_schemes)
    return (
        seed,
        family,
        (case.studies[0].expected_order or full) >= full - 1e-9 or case.scheme == "steady",
        case,
    )
