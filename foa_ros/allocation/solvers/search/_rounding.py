"""Turn prices into answers."""

import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from foa_ros.allocation.solvers.relaxation._duals import Prices, cool
from foa_ros.allocation.solvers.relaxation._market import Market
from foa_ros.core.geometry import Floats, Ints

_PLAUSIBLE = 8.0  # regret, in temperatures
_CANDIDATES = 12  # for each buyer, in one rounding
_SURE = 0.2  # minus the logarithm of a probability
_DIVE_SHARE = 0.2  # of the buyers that are fixed in one step, at least
_REHEAT = 5.0


def roundings(market: Market, prices: Prices, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield answers that take free choices greedily: the likeliest first, and then in random draws.

    A buyer whose candidates are all sold is left without a pair.
    """
    choices, surprise = _plausible(prices)
    keys = surprise
    while True:
        yield market.pairs(choices[_sell(choices, keys, market.supply)])
        keys = surprise - rng.gumbel(size=len(surprise))


def dive(market: Market, prices: Prices, rng: np.random.Generator, deadline: float) -> Ints:
    """Fix the likeliest choices, price what is left, and repeat. It is slower than rounding, and foresees."""
    table, supply, temperature = market.table, market.supply, prices.temperature
    buyers, goods, fixed = np.arange(len(table)), np.arange(len(supply)), []
    while True:
        choices, surprise = _plausible(prices)
        sure = surprise < _SURE
        sold = _sell(choices, np.where(sure, -np.inf, surprise - rng.gumbel(size=len(sure)) / 2), supply)
        k, a, b = choices[sold[: sure.sum() + math.ceil(_DIVE_SHARE * (len(buyers) - sure.sum()))]].T
        fixed.append(np.column_stack([buyers[k], goods[a], goods[b]]))
        supply = supply - np.bincount(np.concatenate([a, b]), minlength=len(supply))
        rows, left = np.delete(np.arange(len(buyers)), k), np.flatnonzero(supply > 0)
        table = table[rows][:, left][:, :, left]
        able = table.min(axis=(1, 2), initial=np.inf) < np.inf
        if not able.any() or time.perf_counter() > deadline:
            return market.pairs(np.concatenate(fixed))
        table, supply, buyers, goods = table[able], supply[left], buyers[rows[able]], goods[left]
        *_, prices = islice(cool(table, supply, _REHEAT * temperature, prices.goods[left]), 2)


def _plausible(prices: Prices) -> tuple[Ints, Floats]:
    """Return the (n, 3) choices that buyers may well make, and minus the logarithms of their chances."""
    choices, regrets = prices.choices(_PLAUSIBLE * prices.temperature)
    buyer, regrets = choices[:, 0], regrets / prices.temperature
    return choices, regrets + np.log(np.bincount(buyer, np.exp(-regrets))[buyer])


def _sell(choices: Ints, keys: Floats, supply: Ints) -> list[int]:
    """Return the rows of `choices` that get their goods when they queue by rising key."""
    count = min(_CANDIDATES * (choices[-1, 0] + 1), len(choices))
    queue = np.argpartition(keys, count - 1)[:count]
    queue = queue[np.argsort(keys[queue], kind="stable")]
    stock, sold = supply.tolist(), {}
    for row, (k, a, b) in zip(queue.tolist(), choices[queue].tolist(), strict=True):
        if stock[a] and stock[b] and k not in sold:
            sold[k] = row
            stock[a] -= 1
            stock[b] -= 1
    return list(sold.values())
