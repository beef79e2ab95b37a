"""Eight float32 lanes as a numba type, for the trellises and short sums that LLVM does not vectorise by itself.

These are LLVM's portable vectors: one AVX register, or two of SSE or NEON. Loads and stores check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x8")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _define_operator(python_operator: Callable[..., Any], instruction: str) -> None:
    @infer_global(python_operator)
    class _Template(ConcreteTemplate):
        cases = (signature(_lanes, _lanes, _lanes),)

    @lower_builtin(python_operator, _LanesType, _LanesType)
    def _lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("fast",))


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _instruction(result: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic whose code is `emit(context, builder, argument types, *arguments)`."""

    def typed(*argument_types: Any) -> Any:
        def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
            return emit(context, builder, call.args, *arguments)

        return result(*argument_types), generate

    by_count = {
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        3: lambda _, a, b, c: typed(a, b, c),
    }
    return intrinsic(by_count[emit.__code__.co_argcount - 3])


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    if array_type.dtype != types.float32 or array_type.layout != "C":
        raise TypeError("lanes are loaded from and stored to C-contiguous float32 arrays")
    first = builder.gep(cgutils.create_struct_proxy(array_type)(context, builder, array).data, [index])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _pick(builder: Any, first: Any, second: Any, lanes: tuple[int, ...]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), list(lanes)))


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for distance in (4, 2, 1):
        vector = combine(vector, _pick(builder, vector, vector, tuple(lane ^ distance for lane in range(LANES))))
    return builder.extract_element(vector, _INDEX(0))


def _load(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    return builder.load(_address(context, builder, kinds[0], array, index), align=4)


def _store(context: Any, builder: Any, kinds: Any, array: Any, index: Any, vector: Any) -> Any:
    builder.store(vector, _address(context, builder, kinds[0], array, index), align=4)
    return context.get_dummy_value()


def _splat(context: Any, builder: Any, kinds: Any, number: Any) -> Any:
    value = context.cast(builder, number, kinds[0], types.float32)
    vector = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return _pick(builder, vector, vector, (0,) * LANES)


# load(array, i) and store(array, i, lanes) count i through the flattened array.
load = _instruction(_lanes, _load)
store = _instruction(types.none, _store)
splat = _instruction(_lanes, _splat)
maximum = _instruction(_lanes, lambda _, builder, __, a, b: _larger(builder, a, b))
lane_max = _instruction(types.float32, lambda _, builder, __, a: _fold(builder, a, lambda x, y: _larger(builder, x, y)))
lane_sum = _instruction(types.float32, lambda _, builder, __, a: _fold(builder, a, builder.fadd))


def shuffle(*lanes: int) -> Any:
    """A function of two vectors that picks these of their sixteen lanes."""
    return _instruction(_lanes, lambda _, builder, __, a, b: _pick(builder, a, b, lanes))
