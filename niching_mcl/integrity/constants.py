"""The posterior's main numbers. "Set" ones were chosen on the runs and maps of docs/benchmarks.md.

The fitted ones are in posterior/odds.py. scripts/fit_integrity.py compares the regimes and the chances here
with a fit. These regimes spread wider, so as to cover exact maps and worse ones than its data has.
"""

# Patches: the pieces of surface whose errors are taken to be independent.
PATCH = 0.45
"""Metres of surface. About a chair, or half a door (set)."""
MAIN_WALL_WEIGHT = 0.25
"""What a patch of the main walls counts for: they move, and look alike, several patches at a time (set)."""
LONGEST_THING = 3.0
"""Metres of any other straight surface that count in full: it is one wall, or the floor (set)."""
NEAR = 5.0
"""Metres beyond which a surface counts in part: there a bend of 2% is as large as a hit's tolerance."""
FORGETTING = 60.0
"""Metres of driving after which a place counts anew: the pose may have gone wrong since (set)."""
MISS_WEIGHT = 0.3
"""What a beam with no return counts for. Glass and black paint give none either (set)."""

# Regimes of the map: exact, good, stale, bare, blank.
MAPPED = 0.995, 0.9, 0.7, 0.5, 0.05
"""The share of the real surfaces that is on the map (set)."""
VANISHED = 0.005, 0.05, 0.2, 0.04, 0.15
"""The share of beams that pass through a mapped obstacle (set)."""
REGIME_SHARES = 0.4, 0.3, 0.1, 0.1, 0.1
"""Their prior probabilities (set)."""
ROOM = 25.0
"""Patches that a robot sees of a room."""
REGIME_LENGTH = 2 * ROOM
"""Patches for which a regime lasts, on average (set)."""

# A wrong pose.
CHANCE_HITS = 0.2, 0.15
"""The share of returns that lie on the map all the same, on the main walls and off them (set)."""
CHANCE_THROUGH = 0.36
"""The share of its beams that pass through an obstacle (set)."""
POSES_PER_SQUARE_METRE = 500.0
"""That scans tell apart: one every 0.3 m and 8°."""

# Priors, as probabilities.
GIVEN_WRONG = 0.005
"""Of a pose that the user gives: low enough to be `localized` at once."""
NO_IDEA = 0.5
"""Of a pose being wrong that was found, but has not been `localized`."""
HAZARD_PER_METRE, HAZARD_PER_UNMATCHED_VIEW = 1e-4, 1e-4
"""Of a kidnap that the front end misses, for each metre; and for each view that it cannot check (set)."""
DISSOLVING_RATE, DISSOLVING_VARIANCE = 0.02, 25.0
"""For each metre, of being beyond a Gaussian's reach once its variance is so many m² (set)."""
COMPLETE_SEARCH_MISSES, CROWDED_SEARCH_MISSES = 0.002, 0.5
"""Of a search passing over a place as good as its best: when it is complete, and when it ran out of room."""
OVERLOOKED = 0.002
"""For each patch seen since, of a place that the last search rejected being the right one after all (set)."""
SLIP_RATE = 3e-4
"""At each update, of a slip (see below), on a map whose walls are off by BENT or more (set)."""

# The map's geometry. "Shared error" is the part of a residual that neighbouring returns have in common.
SLIP_DISTANCE, SLIP_ANGLE = 0.5, 0.08
"""Metres and radians: what a wall or a doorway that is drawn out of place leads to."""
BENT = 0.02
"""Metres of shared error on a bent map. Also the first guess of it."""
DISTORTION_DISTANCE, DISTORTION_ANGLE = 3.0, 0.75
"""Metres and radians of deviation that a metre of driving adds, for each metre of shared error (set)."""
STRETCH = 0.02
"""The error of scale that neither the wheels' nor the map's calibration removes."""
MAP_ERROR = 5.0
"""Times the shared error by which the pose is off however many scans agree (set for 95% coverage)."""

# Decisions.
MEMORY = 4 * ROOM
"""Patches over which a hypothesis's record fades (set)."""
HIT_GAIN = 2.3
"""The most nats that a patch gives, by MAPPED, CHANCE_HITS and CHANCE_THROUGH."""
USUAL_SLACK = 0.8
"""The share of the usual gain below which a fit counts as poor. At 1, chance starts searches (set)."""
NO_FIT, NO_FIT_SCANS = 0.1, 8
"""The quality below which so many scans in a row are not `localized`: half of what chance gives, and under
the two seconds to alert at 5 Hz."""
ENTER, LEAVE = 0.99, 0.9
"""The confidence at which the state becomes `localized`, and below which it no longer is."""
CARRIED = 0.1
"""The probability of a jump from which the robot is taken to have been carried off (set)."""
BREAK = 0.5
"""The probability of a jump after a scan that does not follow on from the last at all."""
UNBROKEN = 0.01
"""The probability of a jump below which two views are taken to follow on (set)."""
LOYALTY = 20.0
"""The odds with which a distant hypothesis takes the lead from a trusted one that the map explains."""
GOOD_FIT = 0.85
"""The share of surfels on the map below which other poses nearby are tried."""
SURPRISING_FIT = 0.15
"""The change in a scan's quality that is worth an update without motion (set)."""
FIRST_WAIT, LONGEST_WAIT = 6.0, 200.0
"""New patches before the second search, and at most before any later one."""
PROVING = 2.2
"""Metres of good fit that divide a population's odds of a missed place by e: 1% is left after 10 m."""
