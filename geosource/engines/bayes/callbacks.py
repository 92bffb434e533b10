"""The two C functions that nutpie calls, so that sampling never takes Python's lock.

Each is given one pointer, to a `Chain` laid out as numba lays out its tuples and arrays.
"""

import ctypes
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.extending import intrinsic

from geosource.engines.bayes.kernel import Problem, Work, log_density
from geosource.system.compiling import c_function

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


def _array(dimensions: int, kind: Any = types.float64) -> Any:
    return types.Array(kind, dimensions, "C")


_REALS = _array(1)
_WHOLES = _array(1, types.int64)
_DOUBLES = types.CPointer(types.float64)
_PROBLEM = {
    "priors": _array(2),
    "slot": _WHOLES,
    "binary": types.boolean,
    "site": _WHOLES,
    "members": _array(1, types.uint64),
    "starts": _WHOLES,
    "covariates": _array(2),
    "traits": _array(2),
    "layout": _WHOLES,
    "roots": _array(3, types.float32),
    "links": _array(2, types.int64),
    "component": _WHOLES,
    "components": _array(2),
}
_CHAIN = types.NamedTuple(
    [
        types.NamedTuple([_PROBLEM.get(name, _REALS) for name in Problem._fields], Problem),
        types.NamedTuple([_array(2), _array(3), _array(2)], Work),
        types.NamedTuple([_array(2), _array(2), _array(3), _array(3, types.float32)], Draws),
        _WHOLES,
        _array(2),
        types.int64,
    ],
    Chain,
)
_DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
_RECORD = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)


@intrinsic
def _chain_at(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed = builder.bitcast(arguments[0], context.get_data_type(_CHAIN).as_pointer())
        return context.unpack_value(builder, _CHAIN, typed)

    return _CHAIN(types.voidptr), generate


@intrinsic
def _evaluate(typing: Any, address: Any, size: Any, position: Any, spare: Any, pointer: Any) -> Any:
    """Call `_density` by its address. By its name, it would be compiled a second time."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, size, position, spare, pointer = arguments
        room = context.make_array(_array(2))(context, builder, spare).data
        values = [size, position, room, room, pointer]
        shape = ir.FunctionType(ir.IntType(64), [each.type for each in values])
        return builder.call(builder.inttoptr(address, shape.as_pointer()), values)

    return types.int64(address, size, position, spare, pointer), generate


def _density(size: int, position: Any, gradient: Any, height: Any, pointer: Any) -> int:
    """The kernel works on copies, since its rounding could depend on where nutpie's arrays lie."""
    chain = _chain_at(pointer)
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


def _record(size: int, wanted: int, position: Any, output: Any, pointer: Any) -> int:
    """Keep a draw in our own arrays, where the effects take half the room that nutpie's would."""
    chain = _chain_at(pointer)
    work = chain.work
    draws = chain.draws
    row = chain.made[0]
    if 0 <= row < len(draws.head):
        _evaluate(chain.density, size, position, chain.spare, pointer)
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


@cache
def compiled() -> tuple[Any, Any]:
    """The log density, and the function that records a draw."""
    return c_function(_density, _DENSITY), c_function(_record, _RECORD)


def _words(value: Any) -> list[int]:
    """A value as 64-bit words. An array is two owners, its size, item size, data, shape and strides."""
    if isinstance(value, tuple):
        return [word for part in value for word in _words(part)]
    if isinstance(value, np.ndarray):
        return [0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
    return [int(value)]


class Packed:
    """A chain, and the pointer to it that the C functions take. It is valid while this lives."""

    def __init__(self, problem: Problem, work: Work, draws: Draws, spare: np.ndarray) -> None:
        self.density, self.record = compiled()
        self.chain = Chain(problem, work, draws, np.zeros(1, np.int64), spare, self.density.address)
        if typeof(self.chain) != _CHAIN:
            raise TypeError(f"The sampler takes {_CHAIN}, not {typeof(self.chain)}.")
        self._memory = np.array(_words(self.chain), np.int64)
        self.pointer = self._memory.ctypes.data
        self.size = spare.shape[1]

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
