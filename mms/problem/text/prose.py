"""The words between pasted formulas, and whether they can change the problem."""

import re

from mms.latex_syntax import CONTROL_WORD, argument

LINKS = frozenset(
    "a all along an and any are as at boundary by condition conditions data defined domain each "
    "every exact following for function given here in initial is of on solution solutions source "
    "subject term the to together under value values where with".split()
)
"""Words that only join clauses. Prose is known by them."""
_FILLERS = frozenset(
    """above accordingly also analytic analytical assume be becomes below can caputo case check
    choose chosen coefficient coefficients computation computations computed consider constant
    correspond corresponding corresponds delay denote denotes derivative derivatives diffusion
    dimensional easily easy equation equations example experiment experiments figure first force
    forcing fractional from get gives hand has have hence history it its let liouville model namely
    next now numerical obtain one operator order orders our parameter parameters problem read reads
    respectively results rhs riemann right satisfies satisfy second see set show shown side so solve
    such suppose system table take taken test that then therefore these this thus time true two use
    used verified verify we when whose which""".split()
)
"""Those that say nothing which the formulas do not. Any other may, as "periodic" does."""
_KINDS_OF_CONDITION = frozenset(
    "dirichlet homogeneous inhomogeneous mixed neumann non nonhomogeneous periodic robin".split()
)


def words_in(text: str) -> list[str]:
    return re.findall("[a-z]+", re.sub(CONTROL_WORD, " ", text).lower())


def says_nothing(text: str) -> bool:
    plain = re.sub(rf"\\(?:eq|[cC])?(?:ref|cite){argument()}", "", text)
    words = words_in(plain)
    return bool(words) and set(words) <= LINKS | _FILLERS and not re.search(r"[\d=]", plain)


def only_names_the_boundary_conditions(text: str) -> bool:
    """As "with homogeneous Dirichlet conditions" does."""
    words = words_in(text)
    rest = " ".join(word for word in words if word not in _KINDS_OF_CONDITION)
    return "initial" not in words and " ".join(words) == text and says_nothing(rest)
