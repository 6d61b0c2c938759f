"""Arithmetic for kernels, in forms that run several numbers at a time in vector lanes."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing.context import Context
from numba.core.typing.templates import Signature
from numba.extending import intrinsic

from .arrays import Word
from .compiled import inlined

# The builder's methods are made by decorators that hide their results from type checkers.
Builder = Any
Values = tuple[ir.Value, ...]
Definition = tuple[object, Callable[..., object]]

LANES = 8
# What lets a kernel's sums run in lanes. Their last digits then depend on the processor.
ANY_ORDER = {"contract", "reassoc"}
_LOG_TWO, _WHOLE = math.log(2), 2.0**52
_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(11, -1, -1)])
_LOG_SERIES = np.array([2 / power for power in range(19, 0, -2)])
_ROOT_HALF, _WHOLE_BITS = np.array([0.5**0.5, _WHOLE]).view(np.int64).tolist()


def operation(definition: Callable[..., Definition]) -> Callable[..., Word]:
    return cast(Callable[..., Word], intrinsic(definition))


@inlined
def lane_exp(x: float) -> float:
    """exp(x) to 1e-13, for |x| < 700. A call to the C library would keep a loop out of lanes."""
    twos = np.floor(x * (1 / _LOG_TWO) + 0.5)
    rest = x - twos * _LOG_TWO
    # Two short chains of products end sooner than one long one.
    square, odd, even = rest * rest, _EXP_SERIES[0], _EXP_SERIES[1]
    for at in range(2, len(_EXP_SERIES), 2):
        odd, even = odd * square + _EXP_SERIES[at], even * square + _EXP_SERIES[at + 1]
    total = odd * rest + even
    scale = np.int64(np.float64(twos + (_WHOLE + 1023)).view(np.int64) << 52)
    return float(total * scale.view(np.float64))


@inlined
def lane_log(x: float) -> float:
    """log(x) for a positive x that is not subnormal."""
    bits = np.float64(x).view(np.int64)
    biased = np.int64(np.uint64(bits - _ROOT_HALF + (1023 << 52)) >> np.uint64(52))
    fraction = np.int64(bits - ((biased - 1023) << 52)).view(np.float64)
    ratio, total = (fraction - 1) / (fraction + 1), 0.0
    for at in range(len(_LOG_SERIES)):
        total = total * (ratio * ratio) + _LOG_SERIES[at] if at else _LOG_SERIES[0]
    twos = np.floor(np.int64(biased | _WHOLE_BITS).view(np.float64) - (_WHOLE + 1023))
    return float(total * ratio + twos * _LOG_TWO)


@operation
def add_product(typing_context: Context, *arguments: types.Type) -> Definition:
    """(out, at, matrix, first, vector, start, count), for flat arrays and int64.

    Add to the 8 numbers from out[at] the product of `count` columns of 8 from matrix[first], which
    may be float32, with as many numbers from vector[start].
    """

    def generate(
        context: BaseContext, builder: Builder, signature: Signature, packed: Values
    ) -> object:
        kinds, values = signature.args[0], cgutils.unpack_tuple(builder, packed[0])
        out, columns, factors = (
            builder.gep(
                context.make_array(kinds[at])(context, builder, values[at]).data, [values[at + 1]]
            )
            for at in (0, 2, 4)
        )
        wide = ir.VectorType(ir.DoubleType(), LANES)
        stored = ir.VectorType(context.get_value_type(kinds[2].dtype), LANES)
        out, columns = (
            builder.bitcast(out, wide.as_pointer()),
            builder.bitcast(columns, stored.as_pointer()),
        )
        total = cgutils.alloca_once_value(builder, builder.load(out, align=8))
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [0] * LANES)
        with cgutils.for_range(builder, values[6]) as loop:
            column = builder.load(builder.gep(columns, [loop.index]), align=4)
            column = column if stored == wide else builder.fpext(column, wide)
            factor = builder.load(builder.gep(factors, [loop.index]))
            factor = builder.insert_element(column, factor, ir.IntType(32)(0))
            factor = builder.shuffle_vector(factor, factor, first_lane)
            product = builder.fmul(column, factor, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), out, align=8)
        return context.get_dummy_value()

    return cast(Any, types.none)(types.StarArgTuple.from_types(arguments)), generate
