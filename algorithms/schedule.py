"""The parameters of BallAccel (Proposition 1), in units where L = R = 1."""

import math

import attrs

from algorithms.profiles.records import AccelConstants


@attrs.frozen
class Schedule:
    """What BallAccel does for one d and kappa. Accuracies are multiples of lam r^2."""

    constants: AccelConstants
    rho: float
    radius: float
    least_lam: float
    largest_lam: float
    final_weight: float
    steps: int
    search_tries: int
    search_copies: int
    debias_accuracy: float
    debias_levels: int
    noisy_lam: float
    """Proposition 1's least lambda. It is `least_lam` unless the constants have a `quiet_lam`."""

    @property
    def one_call(self) -> bool:
        """Whether a pass is a single ball call, with no search and no debiasing."""
        return self.search_tries == self.search_copies == 1 and not self.debias_levels

    def phi(self, accuracy: float, lam: float) -> float:
        """The phi to ask for. A call draws about 1 / (lam phi) samples.

        Below `noisy_lam` they grow only like the weight a, as lam^(-1/2). A run then draws as many
        in all, and v gathers as little noise, however far lambda falls.
        """
        return accuracy * lam * self.radius**2 * max(self.noisy_lam / lam, 1) ** 1.5


def plan_schedule(dim: int, kappa: float, constants: AccelConstants) -> Schedule:
    c = constants
    rho = c.smoothing / (kappa * math.sqrt(dim))
    radius = min(c.radius * rho, 1)
    for _ in range(30):  # r and the least lambda each depend on the other; this finds the pair
        k = radius ** (-2 / 3)
        least = min(c.least_lam * k**2 / kappa * _log(k) ** c.lam_log_power, 2 / radius)
        radius = min(c.radius * rho / _log(2 / (least * rho)) ** c.radius_log_power, 1)
    largest, log = 2 / radius, _log(kappa / radius)
    noisy = least
    if c.quiet_lam is not None:
        least = min(least, c.quiet_lam / (kappa * radius))
    descent = math.log(largest / least) / math.log(c.shrink)
    steps = math.ceil(k * (c.steps + c.steps_per_log * _log(kappa)) + descent) + c.extra_steps
    tries = c.search_tries or math.ceil(descent + math.log2(8 * (1 + 1 / least) / radius))
    copies = max(c.search_copies, math.ceil(c.copies_per_log * math.log(steps * tries * kappa)))
    accuracy = c.accuracy / log**c.debias_log_power
    levels = 0
    if c.bias is not None:  # at level j the bias is at most lam r sqrt(2 accuracy / ratio^j)
        needed = math.log(8 * accuracy * (kappa / c.bias) ** 2, c.debias_ratio)
        levels = max(1, math.ceil(min(needed, c.most_levels)))
    weight = c.weight * kappa
    return Schedule(
        c, rho, radius, least, largest, weight, steps, tries, copies, accuracy, levels, noisy
    )


def _log(x: float) -> float:
    """The logarithm, kept from below at 1: the printed formulas vanish or fail at small sizes."""
    return max(1.0, math.log(x))
