"""The constants of the schedule, each with its reason. None bears on the truth of a bound.

These do not pay: momentum in every step, Halpern's anchoring, setting β by the ratio of the last moves of Y2 and X,
going back to the iterate from before β was reduced where there are no cuts, and scaling the columns by their norms.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Steps are the splitting's. A penalty is given as a share of the balanced one, ‖Y2‖/‖X‖."""

    # Cycles
    first_cycle: int = 60  # steps in which a well scaled problem's estimate comes within about 0.1%
    growth: float = 1.7  # of the cycles, so that what ends each one stays a small part of the work
    idle_gain: float = 0.01  # of the bracket's length: a cycle that raises the bound by less is idle
    idle_cycles: int = 4  # in a row, to give up; the first may be the fault of single precision
    first_uncertainty: float = 1e-3  # relative; one cycle alone cannot show how the estimate moves

    # Advancing the multipliers
    stride: int = 20  # steps between readings, each of which costs one to three
    least_penalty: float = 0.02  # below it the multipliers all but stand still
    penalty_fall: float = 3.0  # after a cycle in which the estimate fell: it waits for X, which a small β frees
    penalty_rise: float = 1.5  # after any other cycle
    trend: int = 4  # readings that must move the same way for β to be halved or doubled within a cycle

    # A drift, in which the iterate moves slowly along a line
    slow_lag: float = 0.6  # a lag that keeps more than this share in a stride is slow
    drift_lag: float = 5e-4  # relative; above it a drift is better followed than broken off to reduce the lag
    drift_penalty: float = 0.25  # the least: an estimate that falls under momentum has overshot, and will turn
    longest_drift: int = 50  # strides

    # Reducing the lag
    halving_stride: int = 12  # steps in which the lag follows a halving of β
    deepest_reduction: float = 1e-3  # of β; beyond it the lag is the multipliers' own error
    least_progress: float = 0.85  # the factor by which the lag must shrink within `patience` readings
    patience: int = 3  # readings, since the lag shrinks in waves
    lag_of_drift: float = 1 / 3  # a lag below this share of the estimate's drift adds little to the uncertainty
    handover: float = 30.0  # times the accuracy: the lag that the bracketing removes faster than the splitting
    decay: float = 0.87  # β's factor in each step, where a rough bound is wanted in half the steps
    decay_stride: int = 10
    decay_steps: int = 50  # after which β is down by `deepest_reduction`

    # Bracketing
    worth_bracketing: float = 1e-3  # the relative uncertainty from which the APG method's few steps can tell y from y*
    apg_steps: int = 40  # at one y; it starts from a good Y2, and the next y carries on from its last
    least_bracketing: int = 60  # APG steps in a cycle: enough for a second point, and so a secant

    # Precision
    rough_lag: float = 1e-5  # times ρ: a lag beside which the errors of a reading in single precision are small
    rough_distance: float = 1e-6  # times ρ: a distance from the cut-off that is some ten times those errors
    single_limit: float = 1e-5  # the relative accuracy beyond which the splitting needs double precision
    finest_tolerance: float = 1e-11  # relative; about what the verifier can confirm in double precision
    finest_loss: float = 2e-9  # of the bound, relative, to storing Y2 in integers
    coarse_loss: float = 8e-3  # the same in a tree, as a share of the gap: each factor of 2 is a bit in every entry
    closing_losses: tuple[float, ...] = (4, 2, 0.5)  # times a closed node's surplus; a quarter of each is really lost

    # The cut-off
    farthest_gap: float = 0.2  # relative; a poor solution must not make every error look small
    overtime: float = 4.0  # times the steps that met the tolerance, for which the cut-off is still pursued

    # A time limit
    closing_steps: int = 250  # kept for reducing the lag and bracketing
    closing_share: float = 0.5  # of the last cycle's time, the most that those get
    last_steps: int = 100  # with fewer left, β shrinks in every step
    last_reduction: float = 3e-3  # of β, over those steps
    steepest_decay: float = 0.7  # β's least factor in one of them

    # Nodes, and a root before its cuts
    rough_cycles: int = 5  # after which a node had better be split than solved
    fixing_drift: float = 0.25  # the share of a child's first rise that is drift; the rest is its fixing's gain

    # Rounds of cuts
    cut_penalty: float = 0.3  # new cuts move X more than they move the multipliers
    surplus: float = 0.4  # of the lag, by which the estimate must pass the cut-off before the bound is made to follow
    surplus_rounds: float = 3  # unless that is more than so many rounds gain
    hopeless: float = 0.05  # a share of the gap so small that two rounds are enough to judge the pace by
    least_pace: float = 1e-7  # relative gain in a round, below which single precision decides
    pace_rounds: int = 5  # over which the pace is measured; two do in a node, which can be split instead
    most_rounds: int = 20  # times the patience, in case the estimate swings for ever
