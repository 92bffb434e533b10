"""The two C functions that nutpie calls, so that sampling never takes Python's lock.

Each is given one pointer, to a table of addresses: first that of a list of sizes, and then those of
a `Chain`'s arrays. `numba.carray` makes arrays of them again.
"""

import ctypes
import math
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic, register_jitable

from geosource.engines.bayes.kernel import Problem, Work, log_density
from geosource.system.compiling import IS_INTERPRETED, c_function

NOT_FINITE = 3  # any positive status makes nutpie count a divergence, and go on


class Draws(NamedTuple):
    """Room for what is kept of each draw."""

    head: np.ndarray
    scalars: np.ndarray
    sites: np.ndarray
    effects: np.ndarray


class Chain(NamedTuple):
    """All that one chain reads and writes."""

    problem: Problem
    work: Work
    draws: Draws
    made: np.ndarray  # one number: the draws so far, which is negative during tuning
    spare: np.ndarray  # (2, parameter): a position and its gradient
    density: int  # the address of `_density`


_in_python_or_compiled = register_jitable(forceinline=True)
_PARTS = len(Problem._fields) + len(Work._fields) + len(Draws._fields) + 3
_SPARE = _PARTS - 1  # its place in the table


def _parts(chain: Chain) -> list[Any]:
    """A chain's arrays and numbers, in the order of the table, whose first place is not theirs."""
    return [*chain.problem, *chain.work, *chain.draws, chain.made, chain.spare, chain.density]


@_in_python_or_compiled
def _sizes(table: Any) -> np.ndarray:
    """By place in the table, an array's shape or a number's value."""
    return carray(table[0], (1 + _PARTS, 3), np.int64)


@_in_python_or_compiled
def _vector(table: Any, place: int, kind: Any) -> np.ndarray:
    return carray(table[place], (_sizes(table)[place, 0],), kind)


@_in_python_or_compiled
def _matrix(table: Any, place: int, kind: Any) -> np.ndarray:
    sizes = _sizes(table)
    return carray(table[place], (sizes[place, 0], sizes[place, 1]), kind)


@_in_python_or_compiled
def _block(table: Any, place: int, kind: Any) -> np.ndarray:
    sizes = _sizes(table)
    return carray(table[place], (sizes[place, 0], sizes[place, 1], sizes[place, 2]), kind)


@_in_python_or_compiled
def _chain_at(table: Any) -> Chain:
    """The chain that a table describes. `Packed` checks that this gives back what was put in."""
    problem = Problem(
        priors=_matrix(table, 1, np.float64),
        slot=_vector(table, 2, np.int64),
        quantiles=_vector(table, 3, np.float64),
        outcome=_vector(table, 4, np.float64),
        log_offset=_vector(table, 5, np.float64),
        binary=_sizes(table)[6, 0] != 0,
        distance=_vector(table, 7, np.float64),
        site=_vector(table, 8, np.int64),
        members=_vector(table, 9, np.uint64),
        starts=_vector(table, 10, np.int64),
        covariates=_matrix(table, 11, np.float64),
        traits=_matrix(table, 12, np.float64),
        layout=_vector(table, 13, np.int64),
        roots=_block(table, 14, np.float32),
        knots=_vector(table, 15, np.float64),
        links=_matrix(table, 16, np.int64),
        component=_vector(table, 17, np.int64),
        components=_matrix(table, 18, np.float64),
        errors=_vector(table, 19, np.float64),
    )
    work = Work(
        scalars=_matrix(table, 20, np.float64),
        sites=_block(table, 21, np.float64),
        rows=_matrix(table, 22, np.float64),
    )
    draws = Draws(
        head=_matrix(table, 23, np.float64),
        scalars=_matrix(table, 24, np.float64),
        sites=_block(table, 25, np.float64),
        effects=_block(table, 26, np.float32),
    )
    made = _vector(table, 27, np.int64)
    spare = _matrix(table, 28, np.float64)
    return Chain(problem, work, draws, made, spare, _sizes(table)[29, 0])


class _Address(ctypes.c_void_p):
    """ctypes would turn a plain `c_void_p` in a table into a number."""


_C_TABLE = ctypes.POINTER(_Address)
_C_DOUBLES = ctypes.POINTER(ctypes.c_double)
_TABLE = types.CPointer(types.voidptr)
_DOUBLES = types.CPointer(types.float64)


@intrinsic
def _call(typing: Any, address: Any, size: Any, position: Any, room: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, size, position, room, table = arguments
        values = [size, position, room, room, table]
        shape = ir.FunctionType(ir.IntType(64), [each.type for each in values])
        return builder.call(builder.inttoptr(address, shape.as_pointer()), values)

    return types.int64(address, size, position, room, table), generate


def _call_interpreted(address: int, size: int, position: Any, room: Any, table: Any) -> int:
    doubles = ctypes.cast(room, _C_DOUBLES)
    return _density(size, position, doubles, doubles, table)


# Call `_density` by its address. By its name, it would be compiled a second time.
_evaluate = _call_interpreted if IS_INTERPRETED else _call


def _density(size: int, position: Any, gradient: Any, height: Any, table: Any) -> int:
    """The kernel works on copies, since its rounding could depend on where nutpie's arrays lie."""
    chain = _chain_at(table)
    at = chain.spare[0]
    slopes = chain.spare[1]
    total = 0.0
    for i in range(len(at)):
        at[i] = position[i]
    value = log_density(at, slopes, chain.problem, chain.work)
    for i in range(len(at)):
        gradient[i] = slopes[i]
        total += slopes[i]
    height[0] = value
    return 0 if abs(total + value) < math.inf else NOT_FINITE  # `isfinite` would be optimised away


def _record(size: int, wanted: int, position: Any, output: Any, table: Any) -> int:
    """Keep a draw in our own arrays, where the effects take half the room that nutpie's would."""
    chain = _chain_at(table)
    work = chain.work
    draws = chain.draws
    row = chain.made[0]
    if 0 <= row < len(draws.head):
        _evaluate(chain.density, size, position, table[_SPARE], table)
        for i in range(draws.head.shape[1]):
            draws.head[row, i] = position[i]
        for i in range(draws.scalars.shape[1]):
            draws.scalars[row, i] = work.scalars[0, i]
        for k in range(draws.sites.shape[1]):
            for j in range(draws.sites.shape[2]):
                draws.sites[row, k, j] = work.sites[0, k, j]
        for i in range(draws.effects.shape[2]):
            draws.effects[row, 0, i] = work.rows[0, i]
            draws.effects[row, 1, i] = work.rows[1, i]
    output[0] = row
    chain.made[0] = row + 1
    return 0


def _interpreted(function: Callable[..., int], counts: int, arrays: int) -> Any:
    """A C function that calls back into Python."""

    def call(*arguments: Any) -> int:
        try:
            with np.errstate(all="ignore"):
                return function(*arguments)
        except (ValueError, OverflowError):  # Python will not make an integer of NaN or infinity
            return NOT_FINITE

    kinds = [ctypes.c_uint64] * counts + [_C_DOUBLES] * arrays
    callback = ctypes.CFUNCTYPE(ctypes.c_int64, *kinds, _C_TABLE)(call)
    return SimpleNamespace(address=ctypes.cast(callback, ctypes.c_void_p).value, callback=callback)


@cache
def compiled() -> tuple[Any, Any]:
    """The log density, and the function that records a draw."""
    if IS_INTERPRETED:
        return _interpreted(_density, counts=1, arrays=3), _interpreted(_record, counts=2, arrays=2)
    density = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _TABLE)
    record = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _TABLE)
    return c_function(_density, density), c_function(_record, record)


def _is_same(given: Any, found: Any) -> bool:
    """Whether two arrays are the same numbers in the same memory, or two numbers are equal."""
    if not isinstance(given, np.ndarray):
        return bool(given == found)
    is_alike = given.shape == found.shape and given.dtype == found.dtype
    is_in_place = given.size == 0 or given.ctypes.data == found.ctypes.data
    return bool(is_alike and is_in_place and given.flags.c_contiguous)


class Packed:
    """A chain, and the pointer to it that the C functions take. It is valid while this lives."""

    def __init__(self, problem: Problem, work: Work, draws: Draws, spare: np.ndarray) -> None:
        self.density, self.record = compiled()
        self.chain = Chain(problem, work, draws, np.zeros(1, np.int64), spare, self.density.address)
        self.size = spare.shape[1]
        self._sizes = np.zeros((1 + _PARTS, 3), np.int64)
        self._table = np.zeros(1 + _PARTS, np.uintp)
        self._table[0] = self._sizes.ctypes.data
        for place, part in enumerate(_parts(self.chain), 1):
            if isinstance(part, np.ndarray):
                self._table[place] = part.ctypes.data
                self._sizes[place, : part.ndim] = part.shape
            else:
                self._sizes[place, 0] = part
        self.pointer = self._table.ctypes.data
        found = _parts(_chain_at(ctypes.cast(self.pointer, _C_TABLE)))
        for place, part in enumerate(_parts(self.chain)):
            if not _is_same(part, found[place]):
                raise TypeError(f"Part {place + 1} of the chain is not what `_chain_at` reads.")

    def evaluator(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """The log density and its gradient, for Python to call."""
        at, gradient = np.zeros((2, self.size))
        height = np.zeros(1)
        call = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 5)
        function = call(self.density.address)
        addresses = [each.ctypes.data for each in (at, gradient, height)]

        def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
            at[:] = position
            function(self.size, *addresses, self.pointer)
            return float(height[0]), gradient.copy()

        return evaluate
