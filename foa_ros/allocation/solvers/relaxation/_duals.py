"""Put a price on each good of a market, such that buyers who choose for themselves hardly compete.

This is the dual of the linear relaxation. Each buyer picks two goods with a probability that falls as
exp(-(cost + two prices) / temperature), and Newton's method moves the prices until demand meets supply.
Cooling step by step comes near the relaxation's optimum in some twenty small linear solves.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from foa_ros.allocation.solvers.relaxation._market import Market
from foa_ros.core.geometry import Floats, Ints

_COOLING = 5.0
_COLD = 3.5e-3  # the last temperature, in mean weights
_STEPS = 30  # at one temperature, at most
_BALANCED = 0.1  # demand is this near to supply
_DAMPING = 0.3
_NEGLIGIBLE = 60.0  # temperatures; exp() of much less is denormal, and slow


@dataclass(frozen=True, eq=False)
class Prices:
    """Any answer costs `bound`, plus the regrets of its choices, plus the prices of what it leaves unsold."""

    goods: Floats  # (G,) never negative
    regrets: Floats  # (B, G, G) cost and prices of a choice, over those of the buyer's best
    bound: float
    temperature: float

    def choices(self, limit: float) -> tuple[Ints, Floats]:
        """Return the choices whose regret is under `limit` as (n, 3) buyer, good, good; and their regrets."""
        places = np.flatnonzero(self.regrets < limit)
        buyer, first, second = np.unravel_index(places, self.regrets.shape)
        once = first <= second
        return np.column_stack([buyer, first, second])[once], self.regrets.ravel()[places[once]]


def cool(table: Floats, supply: Ints, temperature: float, prices: Floats | None = None) -> Iterator[Prices]:
    """Yield ever sharper prices for a market's table and supply.

    Without `prices` to start from, `temperature` has to be one at which costs hardly matter. The regrets
    share one buffer, so only those of the latest prices are valid.
    """
    if prices is None:
        # When everything is sold only differences matter, and high prices keep idling out of the way.
        prices = np.full(len(supply), 10 * temperature if supply.sum() == 2 * len(table) else 0.0)
    regrets = table + (prices[:, None] + prices)
    regrets -= regrets.min(axis=(1, 2), keepdims=True)
    while True:
        regrets *= -1 / temperature
        odds = np.exp(np.maximum(regrets, -_NEGLIGIBLE, out=regrets), out=regrets)
        factors = _balance(odds, supply * np.exp(-prices / temperature), supply)
        prices = np.maximum(prices - temperature * np.log(factors), 0)
        np.add(table, prices[:, None] + prices, out=regrets)
        best = regrets.min(axis=(1, 2))
        regrets -= best[:, None, None]
        yield Prices(prices, regrets, float(best.sum() - prices @ supply), temperature)
        temperature /= _COOLING


def error_prices(market: Market, weights: Floats, deadline: float) -> Prices:
    """Price an `error_market`. `weights` are the finite ones of some answer, and not all zero."""
    total = float(weights.sum())
    for prices in cool(market.table, market.supply, float(weights.max()) / 2):
        # The answer may be far from the optimum, so the bound sets the scale.
        mean = min(max(prices.bound, 1e-4 * total), total) / len(weights)
        if prices.temperature < _COLD * mean or time.perf_counter() > deadline:
            break
    return prices


def _balance(odds: Floats, idle: Floats, supply: Ints) -> Floats:
    """Return the factor on each good's odds that brings its demand, with its idling, near to its supply."""
    buyers, goods, _ = odds.shape
    by_good, by_buyer = odds.reshape(-1, goods), odds.reshape(buyers, -1)
    factors = np.ones(goods)
    for _ in range(_STEPS):
        wishes = (by_good @ factors).reshape(buyers, goods) * factors
        scale = 2 / wishes.sum(axis=1)
        wishes *= scale[:, None]  # how much of a good a buyer is expected to take
        demand = wishes.sum(axis=0) + idle * factors
        shortfall = supply - demand
        imbalance = np.abs(shortfall)
        hessian = (scale @ by_buyer).reshape(goods, goods) * factors * factors[:, None]
        hessian -= wishes.T @ wishes
        hessian.flat[:: goods + 1] += demand + _DAMPING * imbalance + 1e-3
        factors *= np.exp(np.minimum(np.maximum(dposv(hessian, shortfall)[1], -3), 3))
        if imbalance.max() < _BALANCED:
            break
    return factors
