"""Seeded damaged formulas and tables: python -m tests.support.fuzz [COUNT]

Each must give an expression, a problem, a report or a message, within the caps on time and memory.
"""

import random
import re
import signal
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import mms
from mms.output.text import as_json
from mms.printed.checking import check
from mms.printed.claims import Claims
from mms.printed.formats.text import sheets_of
from tests.support import printed

SECONDS, BYTES = 10, 2**32
SEEDS = [
    r"{}^C_0 D_t^{\alpha} u(x,t) = \frac{\partial}{\partial x}\left(k \frac{\partial u}{\partial "
    r"x}\right) + f",
    r"\frac{t^{2+\alpha}}{\Gamma(3+\alpha)} \sin^2(2\pi x) E_{\alpha,1}(-t^\alpha) \sqrt[3]{x}",
    r"u_t = \nabla\cdot(\mathrm{e}^{x}\nabla u) + \int_0^t (t-s)^2 u(x,s)\,ds, \quad 0<x<1",
    r"\sum_{n=1}^{3} x^n \begin{cases} 1 & t < 0.5 \\ 2 & \text{otherwise} \end{cases}",
    r"\partial_t^2 u = \frac{\partial^{1.5} u}{\partial |x|^{1.5}} + I_t^\alpha u_{xx} "
    r"\left|u\right|",
    "caputo(u, alpha) = (k*u_x)_x + u(x, t - 1)*(t <= 1) + div(grad(u)) + f",
    "Piecewise((t, t <= 1), (Sum(x[0]^n, (n, 1, 4)), True)) + ml(-t, 0.5, 1)*1j",
    "integrate(s*caputo(u, s), (s, 0, 1)) + hilfer(u, 0.5, 1) = u'' + conj(u)",
    "Sin[Pi x] MittagLefflerE[1, 2, t] + np.square(x[:, 0:1]) .^ 2d0 - |t|² √x",
]
SEEDS += [
    r"\begin{cases} {^C D}_{[0,t]}^{\alpha} u(x,t) = u_{xx} + g(u) + q(x,t),"
    r"& (x,t)\in\Omega\times(0,T],"
    r"\\ u(x,0) = \phi(x), \quad u_x(0,t) = u|_{x=1} = 0 & \forall t>0 \end{cases}"
    r"\text{ where } \Omega := (0,1),\ g(w) = w - w^3,\ T = 2",
    r"\left\{\begin{array}{l} \prescript{C}{0}{D}_{0+}^{\nicefrac12} u^{(2)}(x,t) = {u \over k} + f"
    r"\\ u = te^t \text{ on } \partial\Omega,\ 0 < x, t \leq 1,"
    r"\ \int_0^1 u\,dx = 1 \end{array}\right.",
    "T(T(u, alpha), 1) = V(g(u_x)) + f, 0 < alpha < 1, u(0, t) = u(1, t), f(x, t) = x",
]
FUNCTIONS = {"T(e, a)": "t^(1 - a)*diff(e, t)", "V(e)": "integrate(e(x, s), (s, 0, t))"}
PIECES = sorted({piece for seed in SEEDS for piece in re.findall(r"\\?[A-Za-z]+|.", seed)})
PIECES += ["1e300", "999", "0", "-1", "^9^9", "!", "\\\\", "\n", "\t", "\x08", "$", "\\end{cases}"]
TABLE_PIECES = [
    *"0 1 - . , ; & | { } ( ) = / ^ e x NaN 1e999 1e-999 \\\\ α N rate".split(),
    "\n",
    " ",
]
TABLE_PIECES += [r"\multicolumn{2}{c}", r"\end{tabular}", r"\def\a{\a\a}\a", '"', "\t"]


def text(seed):
    chance = random.Random(seed)
    if seed % 4 == 0:
        return "".join(chance.choices(PIECES, k=chance.randint(1, 12)))
    return _damaged(re.findall(r"\\?[A-Za-z]+|.", chance.choice(SEEDS)), PIECES, chance)


def table(seed):
    chance = random.Random(seed)
    choices = (printed.LAYOUTS, printed.FORMATS, printed.STEPS, printed.NUMBERS)
    whole = printed.printed(*(chance.choice(list(own)) for own in choices))
    return _damaged(re.findall(r"\\?[A-Za-z]+|\d+| +|.|\n", whole), TABLE_PIECES, chance)


def _damaged(pieces, others, chance):
    for _ in range(chance.randint(1, 4)):
        start, count = chance.randrange(len(pieces) + 1), chance.choice([0, 1, 1, 2, 9])
        repeated = pieces[start : start + count] * chance.choice([2, 40])
        pieces[start : start + count] = chance.choice([[], [chance.choice(others)], repeated])
    return "".join(pieces)


def _read(seed):
    if seed % 10 == 9:
        as_json(check(sheets_of(table(seed)), Claims.read(["2 - alpha", None][seed % 3 > 0], {})))
    elif "=" in text(seed) and seed % 2:
        functions = FUNCTIONS | {"g(w)": "w^2"} if text(seed).startswith("T") else None
        mms.Problem(text(seed), "t*x", parameters={"alpha": 0.5, "k": 2}, functions=functions)
    else:
        mms.parse(text(seed))


def _too_slow(*_):
    raise TimeoutError


def faults(seeds):
    for seed in seeds:
        try:
            if hasattr(signal, "alarm") and signal.getsignal(signal.SIGALRM) is _too_slow:
                signal.alarm(SECONDS)
            with warnings.catch_warnings(action="ignore"):
                _read(seed)
        except mms.ProblemError:
            pass
        except Exception as error:
            given = table(seed) if seed % 10 == 9 else text(seed)
            yield f"{seed}: {type(error).__name__}: {str(error)[:80]}: {given[:200]!r}"


def _capped(seeds):
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    signal.signal(signal.SIGALRM, _too_slow)
    found = list(faults(seeds))
    signal.alarm(0)
    return found


def main(count=200_000):
    with ProcessPoolExecutor() as pool:
        batches = pool.map(_capped, (range(k, min(k + 1000, count)) for k in range(0, count, 1000)))
        found = [fault for batch in batches for fault in batch]
    print(*found, f"{len(found)} faults in {count} inputs", sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
