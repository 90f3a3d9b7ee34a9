"""The constants of the other methods of Table 1.

The defaults of each record are those of `paper`: the cited method's own as recalled, or "chosen".

The values of `practical` give the fewest rounds at a worst mean error near 0.75 eps, with about
10 kappa^2 queries or fewer. Beside the built-in problems, they have to hold on the harder ones of
the tests: a gentle slope in pure noise, a slope seen only in rare spikes, and a funnel that
smoothing flattens. Without the funnel, `smoothed-agd` seems to need far fewer rounds.
"""

import attrs
from attrs.validators import ge

from algorithms.profiles.records import AccelConstants


@attrs.frozen
class SmoothedConstants:
    """Duchi, Bartlett and Wainwright. The error is at most 10 d^(1/4) / T + 5 / sqrt(T m)."""

    rounds: float = 20
    """T is this many times d^(1/4) kappa, which makes the first term eps/2."""
    extra_dim: int = 0
    """Added to d throughout. Steps tuned on a large d are too long across a kink in a small one."""
    queries: float = 100
    """T m is this many times kappa^2, which makes the second term eps/2."""
    width: float = 1
    """The smoothing starts at this many times d^(-1/4). Wider means longer steps, and bias."""
    curvature: float = 1
    """The share of the worst-case smoothness 1 / width that a step allows for."""
    damping: float = 1
    """The weight of the term that shortens steps against noise."""


@attrs.frozen
class ReweightingConstants:
    """A ball oracle that runs AC-SA on reweighted answers, and the BallAccel around it."""

    accel: AccelConstants
    samples: float = 48
    """A call draws this many times 1 / (lam phi) samples, or d kappa^2 for a uniform field ..."""
    extra_samples: int = 0
    """... plus this many, so that one heavy weight cannot decide a step ..."""
    reuse_samples: float = 0
    """... plus, where they are reused, this many times sqrt(d): steps overfit a smaller batch."""
    steps: float = 4
    """A run of AC-SA takes this many times sqrt(condition number) steps, and halves the error."""
    curvature: float = 1
    """The share of the worst-case smoothness 1 / rho that a step allows for. A smoothed kink has
    0.8 of it, and momentum is stable up to 4/3 of a full step: below 0.6, a long run swings from
    side to side of the kink."""


@attrs.frozen
class VaidyaConstants:
    """The volumetric method. Its proof drops rows of leverage below tau = 0.006."""

    rows: int = attrs.field(default=167, validator=ge(2))
    """The polytope has this many rows for each dimension, so the least leverage is below tau."""
    slack: float = 8.04
    """A cut lies this far behind the point, in the barrier's norm: (sqrt(tau) / 5)^(-1/2)."""
    retreat: float = 0
    """The point then backs away from the cut by this much. A cut without slack needs that."""
    cuts: float = 250
    """At most this many times d log(2 sqrt(d) kappa) cuts (chosen: each gains 0.004) ..."""
    extra_cuts: int = 10
    """... plus this many, for the smallest d and the rounds that only detect noise."""
    coarse_kappa: float = 0
    coarse_cuts: float = 6
    """Up to that kappa, this many times kappa^2 cuts will do at any d. The hardest problem tried
    takes three quarters. From kappa = 6 on, a certificate can take 3d cuts."""
    newton_steps: int = 8
    decrement: float = 0.01
    """Centring ends after that many steps, or once Newton's decrement is below this (chosen)."""
    newton_step: float = 0.5
    """The Hessian is between one and three times the matrix that stands in for it."""
    condition: float = 200
    """The condition number that the limit on Newton-Schulz passes allows for: about 1 / tau."""
    leverage_error: float = 0.001
    """Leverages only steer the centre, so they need not be exact."""
    multiplier_error: float = 0.1
    """The multipliers' error enters the certificate, so it is held to this share of eps."""
    gap: float = 0.5
    """The run ends at a certificate of this share of eps. The rest is left for noise."""
    batch: float = 64
    """A noisy gradient is a mean of batch kappa^2 answers. 0 declares the oracle deterministic."""
    first_look: int | None = None
    """Ask the first point this often, and batch once two answers differ. None: always batch."""
    look: int = 16
    """Until then each later point is asked this often, for noise that the first one lacks ..."""
    zero_look: int = 2**16
    """... and this often if its answers are all zero. No look is larger than a batch."""
    rounding: float = 1e-3
    """Answers within this share of eps of each other count as equal."""


@attrs.frozen
class TypicalShares:
    """A run's rounds over those of its estimate. 1 where the estimate is exact, or never runs."""

    ball_newton: float = 1
    resque: float = 1
    bubeck: float = 1
    vaidya: float = 1


@attrs.frozen
class RivalConstants:
    minibatch: int = attrs.field(default=1, validator=[attrs.validators.instance_of(int), ge(1)])
    """Queries in a round of SGD. More lessen the noise, but save no rounds: f is not smooth."""
    smoothed_agd: SmoothedConstants = SmoothedConstants()
    resque: ReweightingConstants = ReweightingConstants(
        # As for the paper's method, but r = rho: reweighting needs no stable Hessian.
        AccelConstants(radius=1, radius_log_power=0)
    )
    bubeck: ReweightingConstants = ReweightingConstants(
        # An accurate field needs neither debiasing nor repeated tries; r = rho / sqrt(log).
        AccelConstants(radius=1, momentum=1, copies_per_log=0, bias=None),
        samples=1,
    )
    uniform_field: bool = True
    """Whether `bubeck` draws enough to be right on the whole ball, or only for one step."""
    vaidya: VaidyaConstants = VaidyaConstants()
    shares: TypicalShares = TypicalShares()
    """For `auto`, which has to compare upper bounds that are loose to different degrees. It
    multiplies each estimate of the rounds by its share, and takes the least."""
    sgd_step: float = 1
    """SGD's step size, over the 1 / sqrt(T) of its proof."""


PAPER_RIVALS = RivalConstants()

_ACCEL = AccelConstants(
    # A wider smoothing means larger balls. Much beyond this its bias alone comes near eps.
    smoothing=0.7,
    # A weight's second moment is exp((r / rho)^2) at the edge, but most steps stop well short.
    radius=1.5,
    radius_log_power=0,
    # A lower floor saves few rounds and costs many queries.
    least_lam=0.6,
    lam_log_power=0,
    # AC-SA's one short run stops before the proximal point, which a longer step of v makes up for.
    # This is the longest that is stable across a kink. At 1.5 a gentle slope ends near eps.
    momentum=2,
    weight=1,
    first_weight=0.25,
    # The limit only ends runs on which f keeps falling outside the ball.
    steps=2.5,
    steps_per_log=0.55,
    # One try a pass, whose step is the step taken unless the ball cut it short.
    search_tries=1,
    search_accuracy=1,
    accuracy=1,
    shortest_step=0.75,
    longest_step=0.99,
    grow=1.4,
    shrink=1.3,
    copies_per_log=0,
    bias=None,
)

PRACTICAL_RIVALS = RivalConstants(
    smoothed_agd=SmoothedConstants(
        rounds=0.6, extra_dim=64, queries=3, width=0.16, curvature=0.04, damping=0.5
    ),
    resque=ReweightingConstants(_ACCEL, samples=2.5, extra_samples=8, steps=1.5, curvature=0.6),
    bubeck=ReweightingConstants(
        _ACCEL, samples=2.5, extra_samples=8, reuse_samples=2, steps=1.5, curvature=0.6
    ),
    uniform_field=False,
    vaidya=VaidyaConstants(
        # Cuts through the point itself, which no proof covers; the certificate holds regardless.
        rows=3,
        slack=0,
        retreat=0.8,
        cuts=1.6,
        extra_cuts=5,
        coarse_kappa=4,
        newton_steps=2,
        decrement=0.3,
        condition=50,
        leverage_error=0.1,
        gap=0.7,
        batch=3,
        first_look=512,
    ),
    shares=TypicalShares(ball_newton=0.45, resque=0.4, bubeck=0.4, vaidya=0.35),
)

_SEARCHING = attrs.evolve(
    _ACCEL,
    smoothing=0.5,
    radius=1,
    least_lam=1,
    steps=4,
    extra_steps=8,
    search_tries=3,
    shortest_step=0.5,
    longest_step=15 / 16,
    grow=2,
    shrink=2,
)

# Every stage at work: the search, debiasing, a uniform field, and batches whatever the oracle.
FULL_RIVALS = attrs.evolve(
    PRACTICAL_RIVALS,
    resque=attrs.evolve(
        PRACTICAL_RIVALS.resque,
        accel=attrs.evolve(
            _SEARCHING,
            momentum=0.5,
            weight=3,
            search_copies=3,
            search_accuracy=3,
            accuracy=3,
            bias=1,
            debias_ratio=2,
            most_levels=3,
            debias_log_power=1,
            uncut=True,
        ),
        steps=3,
    ),
    bubeck=attrs.evolve(
        PRACTICAL_RIVALS.bubeck,
        accel=attrs.evolve(_SEARCHING, momentum=1, weight=1.25),
        samples=1,
        steps=3,
    ),
    uniform_field=True,
    vaidya=attrs.evolve(PRACTICAL_RIVALS.vaidya, first_look=None),
    shares=TypicalShares(ball_newton=0.3, resque=0.26, bubeck=0.13, vaidya=0.35),
)
