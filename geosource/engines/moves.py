"""Residential histories drawn from a population, whose moves are as long as real people's.

Someone who moves within one neighbourhood says little more than someone who stays put. So a person
is redrawn whole: their first address as the population lies, and each other one a step of its real
length away. A step is taken by Metropolis's rule, or else they stay where they were, so that every
address on its own still lies as the population does.
"""

import numpy as np

_MOST_SQUARES = 64  # across the population
_LONG_MOVE = 0.6  # of the population's standard distance. Two such addresses are not alike


class HistoryResampler:
    """Draws one of the weighted `places` for each address, given who owns it."""

    def __init__(
        self, addresses: np.ndarray, owner: np.ndarray, places: np.ndarray, weight: np.ndarray
    ) -> None:
        self._running = np.cumsum(weight)
        self._size = len(addresses)
        origin, length, turn = _nearest_earlier(addresses, owner)
        spread = np.sqrt(weight @ np.sum((places - weight @ places) ** 2, axis=1))
        moves = np.flatnonzero(length < _LONG_MOVE * spread)
        self._moves = moves[np.argsort(turn[moves], kind="stable")]
        self._origin = origin[self._moves]
        self._ends = np.cumsum(np.bincount(turn[moves]))
        # Steps go between squares that hold a few places each. A rim of empty ones ends the map.
        across = np.clip(len(places) ** (1 / places.shape[1]) / 2, 2, _MOST_SQUARES)
        side = max(np.ptp(places, axis=0).max(), 1e-9) / across
        self._square = ((places - places.min(axis=0)) / side).astype(np.int64) + 1
        self._shape = tuple(self._square.max(axis=0) + 2)
        self._label = np.ravel_multi_index(tuple(self._square.T), self._shape)
        self._mass = np.bincount(self._label, weight, int(np.prod(self._shape)))
        self._before = np.cumsum(self._mass) - self._mass
        self._by_square = np.argsort(self._label, kind="stable")
        self._by_square_running = np.cumsum(weight[self._by_square])[:-1]
        self._length = length[self._moves, None] / side

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Redraw every history, and give each address's position among the places."""
        picks = np.searchsorted(self._running[:-1], rng.random(self._size), "right")
        if len(self._moves) == 0:
            return picks
        way = rng.standard_normal((len(self._moves), len(self._shape)))
        way *= self._length / np.linalg.norm(way, axis=1, keepdims=True)
        steps = np.rint(way).astype(np.int64)  # less than half a square counts as staying put
        hurdles, spots = rng.random((2, len(steps)))
        for turn in map(slice, self._ends, self._ends[1:]):
            start = picks[self._origin[turn]]
            here = self._label[start]
            there = np.ravel_multi_index(
                tuple((self._square[start] + steps[turn]).T), self._shape, "clip"
            )
            mass = self._mass[there]
            end = np.searchsorted(self._by_square_running, self._before[there] + spots[turn] * mass)
            is_taken = (there != here) & (mass > hurdles[turn] * self._mass[here])
            picks[self._moves[turn]] = np.where(is_taken, self._by_square[end], start)
        return picks


def _nearest_earlier(
    addresses: np.ndarray, owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each address: the nearest of its owner's earlier ones, how far that is, and their number."""
    order = np.argsort(owner, kind="stable")
    place = np.argsort(order)
    turn = place - np.searchsorted(owner[order], owner)
    origin = np.arange(len(owner))
    length = np.full(len(owner), np.inf)
    for back in range(1, turn.max(initial=0) + 1):
        later = np.flatnonzero(turn >= back)
        earlier = order[place[later] - back]
        apart = np.linalg.norm(addresses[later] - addresses[earlier], axis=1)
        closer = apart < length[later]
        origin[later[closer]] = earlier[closer]
        length[later[closer]] = apart[closer]
    return origin, length, turn
