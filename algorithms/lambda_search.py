"""The search for a lambda whose proximal step nearly reaches the edge of its ball."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import norm
from algorithms.schedule import Schedule
from pram import Tensor


class Search(NamedTuple):
    """The last lambda tried, its step and that step's length, and the lambda to try next."""

    lam: Tensor
    step: Tensor
    length: Tensor
    guess: Tensor
    done: Tensor
    too_small: Tensor
    too_large: Tensor
    """The bracket so far; an end is 0 until it is found."""


@pram.scope("lambda search")
def search_lambda(
    probe: Callable[[Tensor], Tensor], guess: Tensor, dim: int, schedule: Schedule
) -> Search:
    """Move from `guess` by constant factors, then bisect, until |probe(lam)| is in the window.

    The least lambda is accepted with any shorter step, and the largest with any longer one.
    """
    c, r = schedule.constants, schedule.radius

    def attempt(search: Search) -> Search:
        lam = search.guess
        step = probe(lam)
        length = norm(step)
        long = (length > c.longest_step * r) & (lam < schedule.largest_lam)
        short = (length < c.shortest_step * r) & (lam > schedule.least_lam)
        low: Tensor = np.where(long, lam, search.too_small)
        high: Tensor = np.where(short, lam, search.too_large)
        guess = np.where(long, c.grow * lam, np.where(short, lam / c.shrink, lam))
        if schedule.search_tries > 1:
            bracketed = (long | short) & (low > 0) & (high > 0)
            guess = np.where(bracketed, np.sqrt(low) * np.sqrt(high), guess)
        guess = np.clip(guess, schedule.least_lam, schedule.largest_lam)
        return Search(lam, step, length, guess, ~(long | short), low, high)

    zero = xp.asarray(0.0)
    start = Search(guess, xp.zeros(dim), zero, guess, xp.asarray(False), zero, zero)
    return pram.loop(attempt, start, times=schedule.search_tries, until=lambda search: search.done)
