"""Every threshold on which trust rests, with its reason. The surveys of random maps test them.

Settings of numerical methods, such as Newton's steps, stay with their methods.
"""

from typing import NamedTuple

TOLERANCE = 1e-4  # of a trusted tune, unless the user gives another

# Error bars from one turn
SAFETY = 2.0  # estimates are of first order; doubled, they cover the errors in the surveys
WANDER = 0.05  # they are linear in the share by which the amplitude wanders, so it must be small
LONGEST_SUM = 1e5  # turns over which a harmonic adds up, so that rounding stays rounding
TUNE_ROUNDING = 1e-13  # no mean over a level set is more exact
DRIFT_PER_TUNE = 100  # a torus's tunes are about this much better than its drift
# Within this share of the map's length, the tune shift is below the rounding of doubles. About a
# closed orbit that is itself rounded, that radius is at most this many times its rounding.
LINEAR, LINEAR_IN_ROUNDINGS = 1e-7, 1e11

ALIASING = 30  # the mean over a bent torus has been off by ten times its own estimate of that
TABLE_MISS = 0.02  # of the tolerance: by so much a table of tunes may miss its own tori
LEAST_SHIFT = 1e-3  # tori whose actions differ by a smaller share tell no slope of the tunes

# The outward search for the trusted core
FIRST_LOAD = 0.5  # nothing is checked inside the first shell, so it passes only with room to spare
EASY_LOAD = 0.5  # a shell this good shows that a failed step was only too long
EXACT_DRIFT = 1e-11  # a drift this small is rounding, as in an integrable map
# The map's degree is named as what ends the trust if its missing terms make this share of the
# drift; in the plane, if they alone would end it within this factor of the region's amplitude.
CUT_OF_DRIFT, CUT_NEARBY = 0.25, 1.2
# A resonance is named only if j nu1 + k nu2 is this near to a whole number at the core's edge; or
# this near at the fixed point, which is as well as a lattice is matched to a working point.
NEAR_LINE, ON_LINE = 0.03, 1e-6


class CoreRules(NamedTuple):
    """Steps are in the logarithm of the amplitude, and distances in units of the map's length."""

    fine_step: float  # the last one, which sets the accuracy of the trusted amplitude
    coarse_step: float  # enough to compare candidates
    clear_of_rounding: float  # at the first shell, rounding is this far below the tolerance
    everywhere: float  # a K that is still exact here is taken to hold at every amplitude
    furthest: float  # the search ends here, before the powers overflow
    tracked_shells: int  # with their probes, they fill one row of the tracking kernels
    # Tried in turn, as multiples of `trial_turns`. Next to a coupling resonance two lines of an
    # orbit's spectrum beat, and only longer tracking parts them.
    trial_lengths: tuple[int, ...]


CURVE_CORE = CoreRules(0.005, 0.02, 10, 30, 1e9, 8, (1,))
TORUS_CORE = CoreRules(0.01, 0.03, 100, 100, 1e6, 4, (1, 16))

# Tracking as the judge
LEAST_TURNS = 1024  # fewer do not resolve a tune, however many cells a turn has
LONGER_TRIAL = 4  # times the usual turns, for error bars, and for an orbit that beats slowly
ORBIT_LENGTHS = 0.1, 0.25, 1, LONGER_TRIAL  # tried in turn, until a particle's tunes are steady
# That takes a doubt under this share of the tolerance, after this many turns. A tune that creeps
# on at that rate, as in a tracking code that is not quite symplectic, then holds for 10,000.
STEADY, STEADY_TURNS = 0.1, 4096
# Fewer turns show only part of a slow beat, and may catch it where it turns. They are allowed this
# share of that doubt, times their share of those turns.
EARLY = 0.04
# An angle winds at a tune if this many steps show it this closely, and its radius never falls to
# this share of the usual one. There the count of its turns would depend on the choice of centre.
WINDING_STEPS, WINDING, GRAZING = 2048, 1e-3, 0.05
# Further than this from the linear tune, a harmonic of the other tune up to this one may be driven.
PLAIN_SHIFT, FOLLOWED = 0.01, 8
# If the radius falls below this share, or the second on such a harmonic, strong lines beat. Then
# the tune's own must be this many times the sum of those within this distance.
PLAIN_RADIUS, PLAIN_IF_LOCKED = 0.3, 0.6
OUTWEIGHS, BESIDE = 1.5, 0.05
NEARER = 0.25  # a driven mode's tune is this much nearer to the linear one than to its angle's rate
AT_REST = 1e-8  # of the other mode's size
TRACKED_ROUNDING = 1e-12  # no tracked tune is more exact
# A tracked tune's doubt is the change between the two halves of its turns. An error bar is the
# distance from that tune with a margin, plus a multiple of the doubt.
MISS_MARGIN, DOUBT_MARGIN = 1.1, 2
BAR_MARGIN = 2  # on the bars that users get: without it they miss a few in a hundred, by a little
# Tracking overrules a shell only by this multiple of its doubt, plus what so few turns resolve.
OVERRULING_DOUBTS, RESOLVED = 10, 1e-7
REGULAR_DOUBT = 1e-8  # this little is steady at any tolerance, which then bounds only the error bar
# The neighbour that tests for chaos starts this share of the amplitude away, where it moves
# linearly, but at least this many times the rounding of the coordinates.
NEIGHBOUR, NEIGHBOUR_IN_ROUNDINGS = 1e-11, 1e3
SHEAR = 2.0  # radians a turn for a doubled amplitude: more than any regular orbit shows

# Critical points of K against cycles of the map
# How far K may misplace a cycle's points, as shares of their spacing and of their amplitude.
OF_SPACING, OF_AMPLITUDE = 0.3, 0.2
# By what factor K may mistake the islands' width. A fold that happens to lie on a thin true
# chain has the right places, and only this tells it from that chain.
ISLAND_WIDTH = 2.0
ISLAND_LOCKED = 1e-6  # a tracked tune this close to the rational belongs to an island
ISLAND_PROBES = 0.9, 1.1  # of an island's half-width: a particle locks at one, and not at the other
ON_CENTRE = 1e-5  # of its amplitude: so close to an island's centre, no curve can be traced
BOTH_SIGNS = 1e-6  # of its range: a resonant form that dips less below zero may only touch it
REGION_COVERED = 0.8  # of the area; the tune is never trusted right up to a separatrix

# Footprints and stability maps
STABLE_DRIFT = 1e-3  # under this drift, the benchmarks find no particle that is lost
ROUGH_DRIFT = 1e-2  # a torus that drifts more tells nothing of a resonance's strength
LINE_LOCKED = 2e-7  # in tune, from a resonance line; 4096 turns resolve no narrower island
# A slow crossing leaves particles that close to a line too. So islands need this many locked
# particles, among tunes that are on average this many times LINE_LOCKED apart.
LOCKED_PARTICLES, LOCKED_SPACING = 2, 10
LINE_JUMP = 0.2  # tunes that stay further from a line, as a share of their range, jump over it
