"""Seeded problems that draw on the whole vocabulary, with masks and awkward names."""

import random
import re

from mms.calculus.expressions.kernels import OPERATORS
from mms.problem.text.vocabulary import FUNCTIONS

# Each is real and finite where w lies between 0.1 and 0.9.
CALLS = [
    *(f"{name}(w)" for name in "sin cos tan cot sec csc sinh cosh tanh coth sech csch".split()),
    *(f"{name}(w)" for name in "asin acos atan acot atanh exp log sqrt gamma loggamma".split()),
    *(f"{name}(w)" for name in "factorial erf erfc erfi erfcx Ei Si Ci LambertW digamma".split()),
    *(f"{name}(w)" for name in "airyai airybi airyaiprime airybiprime log10 log2 log1p".split()),
    *("expm1(w)", "square(w)", "asinh(-900*w)", "acosh(1 + w)", "np.sinc(w)", "sinc(w - 0.5)"),
    *("Abs(w - 0.43)", "sign(w - 0.43)", "Heaviside(w - 0.43)", "UnitStep(w - 0.43)"),
    *("atan2(w - 0.43, w)", "ArcTan(w, w - 0.43)", "Log(3, w)", "pow(w, 1.7)", "w^w", "2^-w"),
    *("beta(w, 1.5)", "binomial(w + 2, 1.3)", "binomial(2.5, w)", "polygamma(1, w)"),
    *("lowergamma(0.7, w)", "lowergamma(1 + w, 2)", "uppergamma(0.7, w)"),
    *("uppergamma(-0.3, 1 + w)", "uppergamma(0, w)", "uppergamma(-2, w)", "uppergamma(w - 1, 2)"),
    *("legendre(3, w)", "legendre(1.5, w)", "chebyshevt(4, w)", "chebyshevt(0.5, w)"),
    *("besselj(0, 3*w)", "besselj(-1, w)", "besselj(1/3, 3*w + 1)", "besselj(w, 2)"),
    *("hermite(3, w)", "bessely(0.3, w)", "besseli(0, w)", "besseli(1/3, w)", "besselk(1, w)"),
    *("mittag_leffler(0.6, 1, -4*w)", "mittag_leffler(1, 2 + w, -0.7)", "ml(-w, 0.5 + w)"),
    *("MittagLefflerE(1.5, w)", "fox_wright(0.5, 1, 1.5, 2, -w)"),
    *("hyp1f1_re(1, 2.5, -1, 2, w)", "hyp1f1_im(1, 2.5, -1, 2, w)"),
    *("hyper([0.5], [1.5, 2], -w)", "hyp1f1(w, 1.5, -2)", "hyp2f1(0.5, 1, 2.5, -3*w)"),
    *("max(w, 0.43)", "min(w, 0.43)", "re(exp(I*w))", "im(1/(w + I))", "re(conj(w + I)^3)"),
    *("exp(-1000*(w - 0.9)^2)", "Sum(sin(n*w)/n^2, (n, 1, 7))", "diff(w^2.5, t)"),
]  # fmt: skip
# Each is real only under its mask, and holds a call.
MASKED = [
    "where(w > 1/2, max(sqrt(w - 1/2), 0.3), 1)",
    "where(w > 1/2, min(sqrt(w - 1/2), 0.3), 1)",
    "where(w >= 0.43, erf(sqrt(w - 0.43)), gamma(1 + (0.43 - w)^0.3))",
    "where(w < 0.43, log(0.44 - w), asin(1.4 - w))",
    "where(And(w > 0.3, w < 0.6), sqrt((w - 0.3)*(0.6 - w)), 2)",
    "where(Or(w < 0.3, w > 0.6), sqrt((w - 0.3)*(w - 0.6)), 0)",
    "Piecewise((sqrt(0.3 - w), w < 0.3), (abs(sqrt(w - 0.3) - 0.2), w <= 0.6), (w, True))",
    "where(w > 0.3, where(sqrt(w - 0.3) > 0.4, erfc(sqrt(sqrt(w - 0.3) - 0.4)), 3), w)",
    "(w > 0.43)*besselj(0.5, w - 0.43)",
]
NOT_DRAWN = {*OPERATORS, "laplacian", "grad", "div", "dot"}
"""Those that act on a function in space or in time. The equations have some of them."""

AWKWARD = """entry lambda end value given size int double real y0 j1 signgam NULL bool endfor
varargin ieee_value np ufl math special dp T X Pi sum sign N n_x s mms_where default_a forcing
exact problem zeros nargin None inf NaN HUGE_VAL a_very_long_name_of_a_parameter_that_goes_on_and_on
""".split()


def functions_drawn():
    text = " ".join([*CALLS, *MASKED])
    return {FUNCTIONS[name] for name in FUNCTIONS if f"{name}(" in text or name in NOT_DRAWN}


def draw(seed):
    """The keys of a problem. Consecutive seeds go through all the formulas."""
    rng = random.Random(seed)
    every = [*CALLS, *MASKED]
    first, second = rng.sample(AWKWARD, 2)
    kind = rng.choice(["pde", "pde", "ode", "steady", "system", "complex"])
    places = {"ode": ["t"], "system": ["t"], "steady": ["x"]}.get(kind, ["x", "t", "(x + t)/2"])

    def called(template):
        w = f"(0.1 + {rng.choice(['0.8', second])}*{rng.choice(places)})"
        words = re.sub(r"\bw\b", w, template)
        return words if "t" in places else words.replace(", t)", ", x)")

    chosen = called(every[seed % len(every)])
    other = called(rng.choice(MASKED if rng.random() < 0.3 else CALLS[:4]))
    keys = {
        "parameters": {"alpha": rng.choice([0.3, 0.75]), first: 1.5, second: 0.7},
        "functions": {"k": chosen, "K": other},
    }
    operator = rng.choice(["caputo", "caputo", "riemann_liouville", "fractional_integral"])
    return (
        keys
        | {
            "pde": {
                "equation": f"{operator}(v, alpha) + v_t = k*v_xx + {first}*K*v + f",
                "exact": "t^2*(1 + x^3)",
            },
            "ode": {
                "equation": f"v_t + {operator}(v, alpha) = k*v + {first}*K + f",
                "exact": "t^2.5",
            },
            "steady": {"equation": f"k*v_xx + {first}*K*v = f", "exact": "cos(x)"},
            "system": {
                "equation": ["caputo(p, alpha) = k*q + f", f"q_t = {first}*K*p + f"],
                "exact": {"p": "t^2", "q": "1 + t"},
            },
            "complex": {
                "equation": f"I*caputo(v, alpha) = k*v_xx + {first}*K*v + f",
                "exact": "t^2*exp(I*x)",
            },
        }[kind]
    )
