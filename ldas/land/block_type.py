"""The type by which compiled code reads and writes a block: `c.snow_mass`, `c.water[k]` and `c[row]`."""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from .arithmetic import REAL
from .block import BLOCK, COLUMN_RECORD, COUNTS, LAYER_RECORD, OFFSETS, ROW_BYTES
from .lanes import LANES, broadcast, lanes_type, read_lanes, write_lanes

Block: TypeAlias = Any


class _Address(types.Type):
    """That of a block, or of a field's top layer. An index counts rows in a block, and layers in a field."""

    def __init__(self, name: str, stride: int, element: np.dtype) -> None:
        super().__init__(name)
        self.stride = stride
        self.element = element


class _BlockAddress(_Address):
    pass


register_model(_Address)(models.OpaqueModel)
register_model(_BlockAddress)(models.OpaqueModel)
_ROW = np.dtype((REAL, (LANES,)))
_block_type = _BlockAddress("Block", ROW_BYTES, _ROW)
_by_layer_types = {
    _ROW: _Address("LanesByLayer", LAYER_RECORD.itemsize, _ROW),
    np.dtype(REAL): _Address("NumberByLayer", LAYER_RECORD.itemsize, np.dtype(REAL)),
}


@intrinsic
def block_at(_: Any, blocks: Any, number: Any) -> Any:
    """One of `new_blocks`."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        first = context.make_array(blocks)(context, builder, values[0]).data
        return builder.gep(first, [builder.mul(values[1], cgutils.intp_t(BLOCK.itemsize))])

    return _block_type(blocks, types.intp), emit


def _read(builder: ir.IRBuilder, address: ir.Value, element: np.dtype) -> ir.Value:
    if element == np.int64:
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()))
    if element == _ROW:
        return read_lanes(builder, address)
    return broadcast(builder, builder.load(builder.bitcast(address, ir.FloatType().as_pointer())))


def _write(builder: ir.IRBuilder, address: ir.Value, element: np.dtype, value: ir.Value) -> None:
    if element == np.int64:
        builder.store(value, builder.bitcast(address, value.type.as_pointer()))
    elif element == _ROW:
        write_lanes(builder, address, value)
    else:
        raise TypeError("what all columns of a block share cannot be set")


def _field(builder: ir.IRBuilder, block: ir.Value, name: str) -> ir.Value:
    return builder.gep(block, [cgutils.intp_t(OFFSETS[name])], inbounds=True)


def _item(builder: ir.IRBuilder, kind: _Address, address: ir.Value, index: ir.Value) -> ir.Value:
    return builder.gep(address, [builder.mul(index, cgutils.intp_t(kind.stride))], inbounds=True)


@infer_getattr
class _BlockFields(AttributeTemplate):
    key = _block_type

    def generic_resolve(self, _: Any, name: str) -> Any:
        if name in LAYER_RECORD.names:
            return _by_layer_types[LAYER_RECORD[name]]
        if name in COLUMN_RECORD.names:
            return types.int64 if name in COUNTS else lanes_type
        return None


@lower_getattr_generic(_BlockAddress)
def _get_field(_: Any, builder: ir.IRBuilder, __: Any, block: ir.Value, name: str) -> ir.Value:
    address = _field(builder, block, name)
    return address if name in LAYER_RECORD.names else _read(builder, address, COLUMN_RECORD[name])


@lower_setattr_generic(_BlockAddress)
def _set_field(context: Any, builder: ir.IRBuilder, signature: Any, values: Any, name: str) -> None:
    value = context.cast(builder, values[1], signature.args[1], types.int64 if name in COUNTS else lanes_type)
    _write(builder, _field(builder, values[0], name), COLUMN_RECORD[name], value)


@type_callable(operator.getitem)
def _type_of_get(_: Any) -> Any:
    return lambda kind, index: lanes_type(kind, types.intp) if isinstance(kind, _Address) else None


@type_callable(operator.setitem)
def _type_of_set(_: Any) -> Any:
    return lambda kind, k, value: (
        types.none(kind, types.intp, lanes_type) if isinstance(kind, _Address) else None
    )


@lower_builtin(operator.getitem, _Address, types.Integer)
def _get_item(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    kind = signature.args[0]
    return _read(builder, _item(builder, kind, *values), kind.element)


@lower_builtin(operator.setitem, _Address, types.Integer, lanes_type)
def _set_item(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
    kind = signature.args[0]
    _write(builder, _item(builder, kind, *values[:2]), kind.element, values[2])
