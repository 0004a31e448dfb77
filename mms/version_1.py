"""The rules that exist only so that what was written for version 1 (d1d092f) keeps working.

Version 1 knew one unknown u, and always gave it both x and t. So an ODE was a PDE that did not
depend on x, and a steady problem one that did not depend on t. A call or a file that speaks of the
missing direction still gets that *twin* of its problem, `Problem.on_x_and_t`.
"""

from collections.abc import Collection, Sequence

DIRECTIONS = ("time", "space")
"""A report had a study in each, in this order. It still has, where the problem has a twin."""

EXPORT_TARGETS = ("python", "matlab", "c", "fortran")
"""Their functions took both x and t, so `mms export` writes the twin."""

RESERVED_FUNCTIONS = frozenset(
    """Abs abs acos acosh acot airyai airyaiprime airybi airybiprime arccos arccosh arcsin arcsinh
    arctan arctan2 arctanh asin asinh atan atan2 atanh besseli besselj besselk bessely beta
    binomial caputo chebyshevt Ci cos cosh cot coth csc csch Derivative diff digamma Ei erf erfc
    erfcx erfi exp expm1 fabs factorial fmax fmin fox_wright fractional_integral Gamma gamma
    gammaln Heaviside heaviside hermite hyp1f1 hyp1f1_im hyp1f1_re hyp2f1 hyper hypergeom iv jv
    LambertW laplacian legendre lgamma ln log log10 log1p log2 loggamma lowergamma Max max
    maximum Min min minimum mittag_leffler mlf polygamma pow power riemann_liouville riesz
    right_caputo right_riemann_liouville sec sech Si sign sin sinc sinh sqrt tan tanh tgamma
    uppergamma""".split()
)
"""A file may have a parameter with the name of any later function, and means a product by it."""

_SIGNS_OF = {
    "space": {"cells in the file", "space order"},
    "time": {"steps in the file", "time order", "time scheme", "grading"},
}


def coordinates_of_the_twin(coordinates: Sequence[str]) -> list[str] | None:
    """None if none is missing, or if version 1 did not know one of them."""
    if not set(coordinates) <= {"x", "y", "z", "t"} or {"x", "t"} <= set(coordinates):
        return None
    return [*sorted({*coordinates, "x"} - {"t"}), "t"]


def asks_for_the_twin(missing: str, said: Collection[str]) -> bool:
    """Whether what a call and its file have `said` speaks of the `missing` direction."""
    return {"cells", "steps"} <= set(said) or not _SIGNS_OF[missing].isdisjoint(said)
