"""The numbers that verdicts are decided by, each with its reason. docs/judge.md uses them."""

# Orders

ORDER_TOLERANCE = 0.1
"""How far below the claim an order may end and pass. Papers print a rate of 1.9 as second order."""
SAME_ORDER = 0.04
"""Orders that differ by no more than this count as equal."""
SETTLED_CHANGE = 0.1
"""The most that a settled order, or a fit to it, moves from one grid to the next."""
STALLED_ORDER = 0.03
"""Below this order, the error is not falling."""
ORDER_JITTER = 5e-4
"""A smaller move of the order means nothing: a maximum that shifts by a node causes as much."""
MIN_FITTED_SHARE = 0.002
"""A fitted term with a smaller share of the last change cannot be told from jitter."""
GRIDS_AHEAD = 4
"""With no fit to go by, the order's last move is taken to go on for this many grids."""
SPECTRAL_ORDER = 10
"""An order above this, on the way to round-off, is taken for faster than any power."""
MIN_SHARE_OF_TREND = 0.6
"""With no claim, an erratic order that ends below this share of its trend may be about to stall."""
FEW_GRIDS_MARGIN = 0.15
"""How far an erratic order may yet rise, for each grid that its trend has fewer than six."""

# Stiffness: lambda tau^alpha, by which a step divides the error

UNRESOLVED_STIFFNESS = 0.5
"""A stiffer first step can hold a right order below the claim for good, and hide a wrong value."""
NEGLIGIBLE_STIFFNESS = 0.02
"""A first step that is no stiffer takes less from the order than the judge can see."""
RESOLVED_STIFFNESS = 0.1
"""Of the whole time of a resolved version. Well under 1, the order settles on the first grids."""
LAYER_SHARE = 0.1
"""Of the solution: one that moves further in the first step of the finest grid has a layer."""
OWN_LAYER_SHARE = 0.1
"""Of the stiffness: a solution that changes by this share of its range has the equation's layer."""
DISTINCT_ORDERS = 0.25
"""Derivatives in time whose orders are nearer act as one: their ratio hardly changes with tau."""
STEEP_START = 10
"""A first term that alone would end this many times beyond the solution's range makes a layer."""

# The jump from the initial value to the first ones, on tiny steps

NEGLIGIBLE_JUMP = 1e-3
"""Of the initial value: a smaller jump is left to the studies."""
STEADY_JUMP = 0.02
"""Of a jump: if a much shorter step moves it by less, it is not going away."""
MAX_SPATIAL_JUMP_SHARE = 0.75
"""Of a jump: the most that twice the cells leave of it, if it is an error in space."""

# The difference from a textbook scheme's values

SAME_VALUES = 1e-10
"""Relative to the solution. Plain weights on graded steps lose this much in cancellation."""
DIFFERENT_VALUES = 1e-7
"""Relative to the solution: more than round-off can add up to on a long run."""
DISTINCT_SCHEME_RATIO = 100
"""A scheme that is this many times further from the values than another is not theirs."""

# Sizes, relative to their noise

MIN_SIGNAL_TO_NOISE = 10
"""A size counts once it is this many times its noise."""
NEAR_ROUND_OFF = 100
"""Within this factor of its noise, a size that moves with the other grid is round-off too."""
WORTH_REFINING = 2000
"""With less than this between a size and its noise, a finer grid would show only round-off."""
MAX_ORDER_UNCERTAINTY = 0.004
"""An order that round-off can move by more shows no trend."""
MIN_GROWTH = 4
"""Two terms that cancel cannot make two changes in a row this much smaller than later ones."""

# Sizes, relative to the solution

SPECTRAL_ROUND_OFF = 1e-11
"""The round-off of dense differentiation matrices."""
EXACT_ERROR = 1e-9
"""A study whose error is known to be no larger is exact."""
SOLVER_TOLERANCE = 1e-7
"""What an iteration or a compressed history may rightly leave."""
RESOLVED_ERROR = 0.01
"""A grid with a smaller error resolves the solution."""
ILL_CONDITIONED_ERROR = 0.05
"""If the default scheme is this far off too, the problem amplifies errors."""
BLOWN_UP_ERROR = 100
"""No stable scheme is this far off."""

# The share of a size that is due to the other direction's grid

NEGLIGIBLE_OTHER_SHARE = 0.03
"""More can keep an order from settling."""
MAX_OTHER_SHARE_TO_FAIL = 0.25
"""More can fake a low order."""
MAX_TEMPORAL_SHARE = 0.1
"""Of a spatial error that is judged as it is, with nothing cancelled. More can hide a low order."""
UNCANCELLED_SPATIAL_SHARE = 0.003
"""Of the spatial error: what does not cancel between two degrees of a spectral method in time."""

# The limit

NEGLIGIBLE_REMAINDER = 0.02
"""Of the error that the orders explain: what extrapolation leaves on a right solver."""
STEADY_REMAINDER = 0.1
"""A remainder that refinement moves by a smaller share is not going away."""
EXPLAINED_RATIO = 1.3
"""An error over the sum of its temporal and spatial parts: what extrapolation can be off by."""
UNEXPLAINED_RATIO = 5
"""The same ratio: what extrapolation cannot be off by."""
