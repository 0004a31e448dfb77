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
PAPERS = ("sub-diffusion", "two-term", "diffusion-wave")


def draw(seed):
    """(family, problem, options for `mms.verify`). Every third has a fractional power of t."""
    rng = random.Random(seed)

    def between(low, high):
        return round(rng.uniform(low, high), 2)

    family = rng.choice([*FAMILIES, *PAPERS])
    equation, whole = FAMILIES[family]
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
    problem = mms.Problem(
        equation, f"A*({history})*{shape}", parameters=parameters, domain=domain, boundary=boundary
    )
    # Any scheme that applies, at times on equal steps, so that reduced orders are tested too.
    names = [choice.scheme for choice in applicable(problem.cases[0], None)]
    scheme = "wsgd" if "wsgd" in names and rng.random() < 0.7 else rng.choice(names)
    grading = 1 if SCHEMES[scheme].graded and rng.random() < 0.4 else None
    return family, problem, {"scheme": scheme, "grading": grading}


def outcome(seed):
    """(seed, family, whether the scheme has its full order, the case's report)."""
    family, problem, options = draw(seed)
    (case,) = mms.verify(problem, **options).cases
    full = SCHEMES[case.scheme].full_order(problem.cases[0].numeric)
    return seed, family, case.studies[0].expected_order >= full - 1e-9, case
