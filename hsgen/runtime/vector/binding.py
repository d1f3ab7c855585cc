"""Numba types for lane data, and the decorator that gives a Python operation its vector form."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from hsgen.runtime.vector.lanes import (
    DOUBLES,
    Complex,
    Integer,
    Real,
    Value,
    as_complex,
    as_real,
    call_outlined,
    splat,
)
from hsgen.runtime.vector.memory import POINTER, Matrices, Matrix, Scalars

PAIR = ir.LiteralStructType([DOUBLES, DOUBLES])


class NumberType(types.Type):
    """A real or a complex number in each lane."""


class ScalarsType(types.Type):
    pass


class MatrixType(types.Type):
    """The size is part of the type, so loops over it have constant bounds."""

    def __init__(self, n: int, daggered: bool = False) -> None:
        self.n, self.daggered = n, daggered
        super().__init__(f"Matrix{n}{'Dag' if daggered else ''}")


class MatricesType(types.Type):
    def __init__(self, n: int) -> None:
        self.n = n
        super().__init__(f"Matrices{n}")


REAL, COMPLEX, SCALARS = NumberType("RealLanes"), NumberType("ComplexLanes"), ScalarsType("Scalars")


@register_model(NumberType)
@register_model(ScalarsType)
@register_model(MatrixType)
@register_model(MatricesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, {REAL: DOUBLES, COMPLEX: PAIR}.get(kind, POINTER))


def _wrap(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> Any:
    if hasattr(kind, "types"):
        values = cgutils.unpack_tuple(builder, value, len(kind))
        items = [_wrap(context, builder, *item) for item in zip(kind.types, values, strict=True)]
        return kind.instance_class(*items) if hasattr(kind, "instance_class") else tuple(items)
    if isinstance(kind, types.Integer | types.Boolean):
        return Integer(builder, context.cast(builder, value, kind, types.int64))
    if isinstance(kind, types.Float):
        return Real(builder, splat(builder, value))
    if isinstance(kind, types.Complex):
        return Complex(*(Real(builder, splat(builder, builder.extract_value(value, i))) for i in (0, 1)))
    if kind == COMPLEX:
        return Complex(*(Real(builder, builder.extract_value(value, i)) for i in (0, 1)))
    if isinstance(kind, MatrixType):
        return Matrix(builder, value, kind.n, kind.daggered)
    if isinstance(kind, MatricesType):
        return Matrices(builder, value, kind.n)
    return {REAL: Real, SCALARS: Scalars}.get(kind, Value)(builder, value)


def _unwrap(context: Any, builder: ir.IRBuilder, kind: types.Type, result: Any) -> ir.Value:
    if kind == types.none:
        return context.get_dummy_value()
    if kind == COMPLEX:
        number = as_complex(builder, result)
        return cgutils.make_anonymous_struct(builder, [number.re.value, number.im.value])
    return (as_real(builder, result) if kind == REAL else result).value


def _declare(operation: Callable[..., Any], returns: Callable[..., types.Type | None]) -> None:
    class Template(AbstractTemplate):
        key = operation

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in arguments]
            result = returns(*kinds)
            return None if result is None else signature(result, *kinds)

    infer_global(operation, types.Function(Template))


def _lowering(emit: Callable[..., Any], outlined: bool = False) -> Callable[..., ir.Value]:
    def inline(context: Any, builder: ir.IRBuilder, sig: Any, values: Any) -> ir.Value:
        arguments = [_wrap(context, builder, *pair) for pair in zip(sig.args, values, strict=True)]
        return _unwrap(context, builder, sig.return_type, emit(*arguments))

    def out_of_line(context: Any, builder: ir.IRBuilder, sig: Any, values: Any) -> ir.Value:
        name = context.mangler(f"hsgen.{emit.__name__}", sig.args)
        returns = context.get_value_type(sig.return_type)
        return call_outlined(
            builder, name, returns, lambda inner, *given: inline(context, inner, sig, given), *values
        )

    return out_of_line if outlined else inline


def vector_form(
    emit: Callable[..., Any], returns: Any = types.none, *, outlined: bool = False
) -> Callable[[Any], Any]:
    """Makes compiled code run `emit` where it calls the decorated function.

    `returns` is a Numba type, or a function of the arguments' types. An outlined operation is
    emitted once for each signature, which keeps the compile short and the code in the cache.
    """

    def decorate(operation: Any) -> Any:
        _declare(operation, (lambda *_: returns) if isinstance(returns, types.Type) else returns)
        lower_builtin(operation, types.VarArg(types.Any))(_lowering(emit, outlined))
        return operation

    return decorate


def widest(*kinds: types.Type) -> types.Type:
    return COMPLEX if any(kind == COMPLEX or isinstance(kind, types.Complex) for kind in kinds) else REAL


def _arithmetic_type(*kinds: types.Type) -> types.Type | None:
    numbers = all(isinstance(kind, NumberType | types.Number) for kind in kinds)
    return widest(*kinds) if numbers and any(isinstance(kind, NumberType) for kind in kinds) else None


def _arithmetic(operation: Callable[..., Any]) -> Callable[..., Any]:
    def emit(*numbers: Any) -> Any:
        return operation(*(as_real(x.builder, x) if isinstance(x, Integer) else x for x in numbers))

    return emit


def _element_type(container: types.Type, *_: types.Type) -> types.Type | None:
    if isinstance(container, MatricesType):
        return MatrixType(container.n)
    return COMPLEX if container == SCALARS else None


def _store(scalars: Scalars, index: Integer, number: Any) -> None:
    scalars[index] = as_complex(scalars.builder, number)


def _bind_operators() -> None:
    for plain, in_place in (
        (operator.add, operator.iadd),
        (operator.sub, operator.isub),
        (operator.mul, operator.imul),
    ):
        for operation in (plain, in_place):
            _declare(operation, _arithmetic_type)
            for pattern in ((NumberType, NumberType), (NumberType, types.Number), (types.Number, NumberType)):
                lower_builtin(operation, *pattern)(_lowering(_arithmetic(plain)))
    _declare(operator.neg, _arithmetic_type)
    lower_builtin(operator.neg, NumberType)(_lowering(operator.neg))
    _declare(operator.getitem, _element_type)
    for container in (MatricesType, ScalarsType):
        lower_builtin(operator.getitem, container, types.Integer)(_lowering(operator.getitem))
    _declare(operator.setitem, lambda container, *_: types.none if container == SCALARS else None)
    lower_builtin(operator.setitem, ScalarsType, types.Integer, types.Any)(_lowering(_store))


_bind_operators()
