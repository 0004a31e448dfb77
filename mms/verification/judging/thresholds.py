"""Every number that a verdict depends on, with its reason."""

# Orders

TOLERANCE = 0.1
"""How far short an order may end and pass. Papers print a rate of 1.9 as second order."""
CLOSE = 0.04
"""Within this of the claim, finer grids have nothing to add."""
STEP = 0.1
"""The most that a settled order moves from one grid to the next; above 2, a twentieth of it."""
STALLED = 0.03
"""Below this order, the error is not falling."""
RUNAWAY = -0.5
"""Below this one, it grows too fast for any fit to promise a recovery."""
FLAT = 5e-4
"""A smaller move of the order is jitter, as from a maximum that shifts by a node."""
UNSEEN_SHARE = 0.002
"""A term with a smaller share of the last change cannot be told from jitter."""
AGREEMENT = 0.1
"""Fits to successive grids that differ by more are describing some further term."""
WAKE = 0.2
"""How far a stiff, singular start can hold the order back at later times too."""
LOOK_AHEAD = 4
"""With no fit to go by, the order's last move is taken to go on for this many grids."""
SPECTRAL = 10
"""An order above this, on the way to round-off, is taken for faster than any power."""
SINKING = 0.6
"""Of an erratic order's trend: if its end has no less, the error is not about to stall."""
UNRIPE = 0.15
"""For each size that a trend has fewer than six: how far its order may yet rise."""

# Noise

SPECTRAL_FLOOR = 1e-11
"""Of the solution: the round-off of dense differentiation matrices."""
EXACT = 1e-9
"""Of the solution: a study whose error is known to be no larger is exact."""
FINE = 0.01
"""Of the solution: on a grid with less error, changes in the other direction are its own."""
AUDIBLE = 10
"""A size counts once it is this many times its noise."""
NEAR_ROUND_OFF = 100
"""Within this factor of it, a size that moves with the other grid is round-off too."""
ROOM = 2000
"""With less than this between a size and its noise, a finer grid would show only round-off."""
BLUR = 0.004
"""An order that noise can move by more shows no trend."""
POLLUTED, TOO_POLLUTED_TO_FAIL = 0.03, 0.25
"""The other direction's share that can keep an order from settling, and that can fake a low one."""
TOO_MIXED = 0.1
"""The share in time of an error that is judged as it is. More could hide a low order in space."""
LEFT_OF_SPACE = 0.003
"""Of the error in space: what does not cancel between two degrees of a spectral method in time."""
GROWN = 4
"""Two terms that cancel cannot make two changes in a row this much smaller than later ones."""
BLOWN_UP = 100
"""No stable scheme is this many times the solution's size off."""

# The limit

NEGLIGIBLE = 0.02
"""Of the explained error: what extrapolation leaves on a right solver."""
STAYS = 0.1
"""A remainder that refinement moves by less is not going away."""
SWING = 0.2
"""An order that moves by more from one grid to the next is no basis for extrapolating."""
ACCOUNTED, UNACCOUNTED = 1.3, 5
"""An error over the sum of its two parts: what extrapolation can be off by, and what it cannot."""
SOLVER_TOLERANCE = 1e-7
"""Of the solution: what an iteration or a compressed history may rightly leave."""
FAR = 0.05
"""Of the solution: if the default scheme is this far off too, the problem amplifies errors."""
