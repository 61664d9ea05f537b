"""All that we use of Numba's and llvmlite's private parts, which any release may change.

The one exception is the hook of `jit.StandIn`. docs/architecture.md says how to upgrade them.

Most of this module tells Numba how to compile `methods.shared.lanes` to LLVM's vector instructions:
first its types, then its tables, then its arithmetic. It is imported only to load or compile a
kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from sparsebeam.lane_count import LANES

NO_C_WRAPPER: dict[str, Any] = {"no_cfunc_wrapper": True}
NO_PYTHON_WRAPPER: dict[str, Any] = {"no_cpython_wrapper": True}
NO_REFERENCE_COUNTS: dict[str, Any] = {"_nrt": False}


def target_cpu() -> tuple[str, ...]:
    """Describe the CPU that Numba compiles for, as its own cache does."""
    return cpu_target.target_context.codegen().magic_tuple()


# Types

_FLOAT, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR, _VECTOR_BYTES = ir.VectorType(_FLOAT, LANES), 8 * LANES


class _Table(types.Type):
    """The type of `lanes.Table`, which lies in memory as (rows, groups, fields, LANES)."""

    def __init__(self, fields: int, ndim: int) -> None:
        super().__init__(f"{ndim}-d table of {fields} fields")
        self.fields, self.ndim = fields, ndim


class _Lanes(types.Type):
    """The type of a vector of LANES floats."""


class _Group(types.Type):
    """The type of the index that selects one group of lanes from a table."""


class _Groups(types.SimpleIteratorType):
    """The type of the iterator that `in_lanes` returns."""


_LANES, _GROUP = _Lanes("lanes"), _Group("group of lanes")
_GROUPS = _Groups("groups of lanes", _GROUP)
_GROUPS_MEMBERS = [("following", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Group)(lambda manager, kind: models.PrimitiveModel(manager, kind, _INDEX))
register_model(_Groups)(lambda manager, kind: models.StructModel(manager, kind, _GROUPS_MEMBERS))


@register_model(_Table)
class _TableModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Table) -> None:
        memory = types.MemInfoPointer(types.float64), types.CPointer(types.float64)
        members = zip(("meminfo", "data"), memory, strict=True)
        super().__init__(manager, kind, [*members, ("rows", types.int64), ("groups", types.int64)])

    def from_argument(self, builder: Any, value: Any) -> Any:
        _keep_loops_rolled(builder)
        return super().from_argument(builder, value)


def _keep_loops_rolled(builder: Any) -> None:
    """Stop LLVM from unrolling loops in the current function. A table's are too short to gain."""
    builder.function.attributes.add("optsize")


def type_of(name: str) -> Any:
    """Return Numba's type for the function of this name in this module."""
    cpu_target.typing_context.refresh()  # this module is imported in mid-compilation
    return cpu_target.typing_context.resolve_value_type(globals()[name])


def _register_typing(function: Any, signature_for: Callable[..., Any]) -> None:
    """Tell Numba the signature of `function` when any of its arguments is a table or lanes.

    `signature_for` is given the arguments' types, and returns a signature, or None to refuse them.
    """

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            ours = any(isinstance(kind, _Table | _Lanes) for kind in kinds)
            return signature_for(*kinds) if ours else None

    infer_global(function, types.Function(Typing))


# Tables


@intrinsic(prefer_literal=True)
def table(_: Any, shape: Any, fields: Any) -> Any:
    """Compile `lanes.table`, as an allocation of zeros that is aligned to a vector."""
    kind = _Table(fields.literal_value, len(shape) + 1)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        rows, width = [_INDEX(1), *cgutils.unpack_tuple(builder, arguments[0])][-2:]
        _keep_loops_rolled(builder)
        new = context.make_helper(builder, kind)
        new.rows, new.groups = rows, _groups_in(builder, width)
        size = builder.mul(builder.mul(rows, new.groups), _INDEX(kind.fields * _VECTOR_BYTES))
        new.meminfo = context.nrt.meminfo_alloc_aligned(builder, size, _VECTOR_BYTES)
        data = context.nrt.meminfo_data(builder, new.meminfo)
        cgutils.memset(builder, data, size, 0)
        new.data = builder.bitcast(data, _FLOAT.as_pointer())
        return new._getvalue()

    return kind(types.UniTuple(types.int64, len(shape)), fields), build


def _group_of(builder: Any, column: Any) -> Any:
    return builder.udiv(column, _INDEX(LANES))


def _groups_in(builder: Any, width: Any) -> Any:
    return _group_of(builder, builder.add(width, _INDEX(LANES - 1)))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the address of table[index]: that of a vector for a group of lanes, else of a float."""
    kind, whole_group = signature.args[0], signature.args[1][-1] == _GROUP
    held = context.make_helper(builder, kind, arguments[0])
    row, field, last = [_INDEX(0), *cgutils.unpack_tuple(builder, arguments[1])][-3:]
    group = last if whole_group else _group_of(builder, last)
    place = _INDEX(0)
    for index, count in ((row, held.rows), (group, held.groups), (field, _INDEX(kind.fields))):
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, index, count)
        place = builder.add(builder.mul(place, count), index)
    first = builder.gep(held.data, [builder.mul(place, _INDEX(LANES))], inbounds=True)
    if whole_group:
        return builder.bitcast(first, _VECTOR.as_pointer())
    return builder.gep(first, [builder.urem(last, _INDEX(LANES))], inbounds=True)


def _indexed_type(kind: Any, index: Any) -> Any:
    """Return the type of table[index]: lanes if the last index is a group, or else a float."""
    if len(index) != kind.ndim:
        raise TypeError(f"a {kind} takes {kind.ndim} indices")
    return _LANES if index[-1] == _GROUP else types.float64


_register_typing(len, lambda kind: types.int64(kind) if kind.ndim == 3 else None)
_register_typing(operator.getitem, lambda kind, index: _indexed_type(kind, index)(kind, index))
_register_typing(
    operator.setitem, lambda kind, index, _: types.none(kind, index, _indexed_type(kind, index))
)


@lower_builtin(len, _Table)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_helper(builder, signature.args[0], arguments[0]).rows


@lower_builtin(operator.getitem, _Table, types.BaseTuple)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments))


@lower_builtin(operator.setitem, _Table, types.BaseTuple, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[2], _address(context, builder, signature, arguments))


def in_lanes() -> None:
    """Stand for `lanes.in_lanes`. The functions below give it its type and its code."""


_register_typing(in_lanes, lambda kind, *ends: _GROUPS(kind, *[types.int64] * len(ends)))


@lower_builtin(in_lanes, _Table, types.VarArg(types.Integer))
def _first_group(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    held = context.make_helper(builder, signature.args[0], arguments[0])
    start = arguments[1] if len(arguments) > 1 else _INDEX(0)
    groups = context.make_helper(builder, _GROUPS)
    groups.following = cgutils.alloca_once_value(builder, _group_of(builder, start))
    groups.stop = _groups_in(builder, arguments[2]) if len(arguments) > 2 else held.groups
    return groups._getvalue()


@lower_builtin("iternext", _Groups)
@iternext_impl(RefType.UNTRACKED)
def _next_group(context: Any, builder: Any, _: Any, arguments: Any, result: Any) -> None:
    groups = context.make_helper(builder, _GROUPS, arguments[0])
    group = builder.load(groups.following)
    result.set_valid(builder.icmp_signed("<", group, groups.stop))
    result.yield_(group)
    builder.store(builder.add(group, _INDEX(1)), groups.following)


# Arithmetic


def _define(function: Any, arity: int, build: Callable[..., Any], result: Any = _LANES) -> Any:
    """Let `function` take lanes, alone or with floats, and return it.

    `build` emits its instructions, and is given any float as a vector of copies.
    """

    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return build(builder, *(_as_vector(builder, each) for each in arguments))

    _register_typing(
        function, lambda *kinds: result(*(k if k == _LANES else types.float64 for k in kinds))
    )
    mixed = [(_Lanes, types.Float), (types.Float, _Lanes)] if arity == 2 else []
    for kinds in [(_Lanes,) * arity, *mixed]:
        lower_builtin(function, *kinds)(lower)
    return function


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, LANES)(None))


def _llvm_intrinsic(name: str) -> Callable[..., Any]:
    def build(builder: Any, values: Any) -> Any:
        kind, symbol = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [values])

    return build


def _comparison(sign: str) -> Callable[..., Any]:
    ones, zeros = _VECTOR([1.0] * LANES), _VECTOR(None)
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), ones, zeros)


def _maximum(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    """Return a builder that reduces a vector to one float, by combining its halves in turn."""

    def build(builder: Any, values: Any) -> Any:
        while half := values.type.count // 2:
            places = (ir.VectorType(_LANE, half)(list(range(n, n + half))) for n in (0, half))
            values = combine(builder, *(builder.shuffle_vector(values, values, p) for p in places))
        return builder.extract_element(values, _LANE(0))

    return build


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda _, builder, __, values: _as_vector(builder, values[0])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, 2, getattr(ir.IRBuilder, _instruction))
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(operator.gt, 2, _comparison(">"))
_define(operator.le, 2, _comparison("<="))
_define(abs, 1, _llvm_intrinsic("fabs"))
sqrt = _define(lambda: None, 1, _llvm_intrinsic("sqrt"))
maximum = _define(lambda: None, 2, _maximum)
total = _define(lambda: None, 1, _reduction(ir.IRBuilder.fadd), types.float64)
largest = _define(lambda: None, 1, _reduction(_maximum), types.float64)
