"""Numba types for lane data, and the decorator that gives a Python operation its vector form."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from hsgen.runtime.vector import lanes
from hsgen.runtime.vector.control import call_outlined
from hsgen.runtime.vector.format import current, current_group
from hsgen.runtime.vector.lanes import DOUBLE, Complex, Integer, Real, Value, as_complex, as_real
from hsgen.runtime.vector.memory import Matrices, Matrix, Scalars, on_stack


class NumberType(types.Type):
    """A real or a complex double in each lane."""

    def __init__(self, is_complex: bool, width: int = 0) -> None:
        self.is_complex = is_complex
        vector = ir.VectorType(DOUBLE, width)
        self.llvm_type = ir.LiteralStructType([vector, vector]) if is_complex else vector
        super().__init__(f"{'Complex' if is_complex else 'Real'}Lanes{width}")


class ScalarsType(types.Type):
    pass


class MatrixType(types.Type):
    """The size is part of the type, so loops over it have constant bounds."""

    def __init__(self, n: int, quaternion: bool, daggered: bool = False) -> None:
        self.n, self.quaternion, self.daggered = n, quaternion, daggered
        super().__init__(f"{'Quaternion' if quaternion else f'Matrix{n}'}{'Dag' if daggered else ''}")

    def dag(self) -> "MatrixType":
        return MatrixType(self.n, self.quaternion, not self.daggered)


class RowsType(MatrixType):
    """The leading rows of a matrix, as a value."""

    def __init__(self, like: MatrixType) -> None:
        super().__init__(like.n, like.quaternion)
        kind = current().kind
        one_entry = 4 if like.quaternion else kind.parts * (kind.order(like.n) == 1)
        self.count = 12 if current_group().last_row_follows else one_entry
        self.llvm_type = ir.ArrayType(lanes.vector_of(lanes.entry_type()), self.count)
        self.name = f"Rows{self.name}{current()}"


class MatricesType(types.Type):
    def __init__(self, n: int, quaternion: bool = False) -> None:
        self.n, self.quaternion, self.item = n, quaternion, MatrixType(n, quaternion)
        super().__init__(f"Many{self.item}")


# An operation that returns one of these gets the width of the current format.
REAL, COMPLEX = NumberType(False), NumberType(True)
SCALARS = ScalarsType("Scalars")


@register_model(NumberType)
@register_model(RowsType)
@register_model(ScalarsType)
@register_model(MatrixType)
@register_model(MatricesType)
class _Model(models.PrimitiveModel):
    """A type that names no `llvm_type` is held as a pointer."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, getattr(kind, "llvm_type", cgutils.voidptr_t))


def _wrap(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> Any:
    if hasattr(kind, "types"):
        values = cgutils.unpack_tuple(builder, value, len(kind))
        items = [_wrap(context, builder, *item) for item in zip(kind.types, values, strict=True)]
        return kind.instance_class(*items) if hasattr(kind, "instance_class") else tuple(items)
    if isinstance(kind, types.Integer | types.Boolean):
        return Integer(builder, context.cast(builder, value, kind, types.int64))
    if isinstance(kind, types.Float):
        return lanes.spread(builder, value)
    if isinstance(kind, types.Complex):
        return Complex(*(lanes.spread(builder, builder.extract_value(value, i)) for i in (0, 1)))
    if isinstance(kind, NumberType) and kind.is_complex:
        return Complex(*(Real(builder, builder.extract_value(value, i)) for i in (0, 1)))
    if isinstance(kind, NumberType):
        return Real(builder, value)
    n = current().kind.order(getattr(kind, "n", 0))
    if isinstance(kind, RowsType):
        space = on_stack(builder, kind.count).value
        builder.store(value, builder.bitcast(space, value.type.as_pointer()))
        return Matrix(builder, space, n, kind.quaternion)
    if isinstance(kind, MatrixType):
        return Matrix(builder, value, n, kind.quaternion, kind.daggered)
    if isinstance(kind, MatricesType):
        return Matrices(builder, value, n, kind.quaternion)
    return Scalars(builder, value, DOUBLE) if kind == SCALARS else Value(builder, value)


def _unwrap(context: Any, builder: ir.IRBuilder, kind: types.Type, result: Any) -> ir.Value:
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, RowsType):
        return builder.load(builder.bitcast(result.value, context.get_value_type(kind).as_pointer()))
    if not isinstance(kind, NumberType):
        return result.value
    if not kind.is_complex:
        return as_real(builder, result, DOUBLE).converted(DOUBLE).value
    number = as_complex(builder, result).converted(DOUBLE)
    return cgutils.make_anonymous_struct(builder, [number.re.value, number.im.value])


def declare(operation: Callable[..., Any], returns: Callable[..., types.Type | None]) -> None:
    """Tells Numba what a call returns, given the types of its arguments."""

    class Template(AbstractTemplate):
        key = operation

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in arguments]
            result = returns(*kinds)
            if isinstance(result, NumberType):
                result = NumberType(result.is_complex, current().width)
            return None if result is None else signature(result, *kinds)

    infer_global(operation, types.Function(Template))


def _lowering(emit: Callable[..., Any], outlined: Any = False) -> Callable[..., ir.Value]:
    def inline(context: Any, builder: ir.IRBuilder, sig: Any, values: Any) -> ir.Value:
        arguments = [_wrap(context, builder, *pair) for pair in zip(sig.args, values, strict=True)]
        return _unwrap(context, builder, sig.return_type, emit(*arguments))

    def lower(context: Any, builder: ir.IRBuilder, sig: Any, values: Any) -> ir.Value:
        if not (outlined(*sig.args) if callable(outlined) else outlined):
            return inline(context, builder, sig, values)
        name = context.mangler(f"hsgen.{emit.__name__}", sig.args)
        returns = context.get_value_type(sig.return_type)
        return call_outlined(
            builder, name, returns, lambda inner, *given: inline(context, inner, sig, given), *values
        )

    return lower


def vector_form(
    emit: Callable[..., Any], returns: Any = types.none, *, outlined: bool | Callable[..., bool] = False
) -> Callable[[Any], Any]:
    """Makes compiled code run `emit` where it calls the decorated function.

    `returns` and `outlined` may be functions of the arguments' types. An outlined operation is
    emitted once for each signature, which keeps the compile short and the code in the cache.
    """

    def decorate(operation: Any) -> Any:
        declare(operation, (lambda *_: returns) if isinstance(returns, types.Type) else returns)
        lower_builtin(operation, types.VarArg(types.Any))(_lowering(emit, outlined))
        return operation

    return decorate


def compiled_only(returns: Any = types.none) -> Callable[[Callable[..., Any]], Any]:
    """An operation that has no Python form."""
    return lambda emit: vector_form(emit, returns)(emit)


def trait(holds: Callable[[Matrix], bool]) -> Callable[[Any], Any]:
    """Makes a question about a matrix a constant of compiled code, so that a branch on it costs nothing."""
    return vector_form(lambda matrix: Value(matrix.builder, ir.IntType(1)(holds(matrix))), types.boolean)


def widest(*kinds: types.Type) -> types.Type:
    return NumberType(any(isinstance(x, types.Complex) or getattr(x, "is_complex", False) for x in kinds))


def _arithmetic_type(*kinds: types.Type) -> types.Type | None:
    numbers = all(isinstance(kind, NumberType | types.Number) for kind in kinds)
    return widest(*kinds) if numbers and any(isinstance(kind, NumberType) for kind in kinds) else None


def _arithmetic(operation: Callable[..., Any], *numbers: Any) -> Any:
    return operation(*(as_real(x.builder, x, DOUBLE) if isinstance(x, Integer) else x for x in numbers))


def _element_type(container: types.Type, *_: types.Type) -> types.Type | None:
    if isinstance(container, MatricesType):
        return container.item
    return COMPLEX if container == SCALARS else None


def _store(scalars: Scalars, index: Integer, number: Any) -> None:
    scalars[index] = as_complex(scalars.builder, number)


def _bind_operators() -> None:
    in_place_of = {operator.add: operator.iadd, operator.sub: operator.isub, operator.mul: operator.imul}
    for plain, in_place in in_place_of.items():
        for operation in (plain, in_place):
            declare(operation, _arithmetic_type)
            for pattern in ((NumberType, NumberType), (NumberType, types.Number), (types.Number, NumberType)):
                lower_builtin(operation, *pattern)(_lowering(partial(_arithmetic, plain)))
    declare(operator.neg, _arithmetic_type)
    lower_builtin(operator.neg, NumberType)(_lowering(operator.neg))
    declare(operator.getitem, _element_type)
    for container in (MatricesType, ScalarsType):
        lower_builtin(operator.getitem, container, types.Integer)(_lowering(operator.getitem))
    declare(operator.setitem, lambda container, *_: types.none if container == SCALARS else None)
    lower_builtin(operator.setitem, ScalarsType, types.Integer, types.Any)(_lowering(_store))


_bind_operators()
