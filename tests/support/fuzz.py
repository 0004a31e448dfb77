"""Seeded damaged formulas: python -m tests.support.fuzz [COUNT]

Each must give an expression, a problem or a message, within the caps on time and memory.
"""

import random
import re
import signal
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import mms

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
PIECES = sorted({piece for seed in SEEDS for piece in re.findall(r"\\?[A-Za-z]+|.", seed)})
PIECES += ["1e300", "999", "0", "-1", "^9^9", "!", "\\\\", "\n", "\t", "\x08", "$", "\\end{cases}"]


def text(seed):
    chance = random.Random(seed)
    if seed % 4 == 0:
        return "".join(chance.choices(PIECES, k=chance.randint(1, 12)))
    pieces = re.findall(r"\\?[A-Za-z]+|.", chance.choice(SEEDS))
    for _ in range(chance.randint(1, 4)):
        start, count = chance.randrange(len(pieces) + 1), chance.choice([0, 1, 1, 2, 9])
        repeated = pieces[start : start + count] * chance.choice([2, 40])
        pieces[start : start + count] = chance.choice([[], [chance.choice(PIECES)], repeated])
    return "".join(pieces)


def _too_slow(*_):
    raise TimeoutError


def faults(seeds):
    for seed in seeds:
        try:
            if hasattr(signal, "alarm") and signal.getsignal(signal.SIGALRM) is _too_slow:
                signal.alarm(SECONDS)
            with warnings.catch_warnings(action="ignore"):
                if "=" in text(seed) and seed % 2:
                    mms.Problem(text(seed), "t*x", parameters={"alpha": 0.5, "k": 2})
                else:
                    mms.parse(text(seed))
        except mms.ProblemError:
            pass
        except Exception as error:
            yield f"{seed}: {type(error).__name__}: {str(error)[:80]}: {text(seed)[:200]!r}"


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
