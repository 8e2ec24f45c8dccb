"""The records of one GDX symbol, between bytes and arrays.

A record opens with one byte. A small one is the number of the first index that differs from the record before; that
index and the later ones follow, each as its distance from the least label in its column. A larger byte is a step
forward in the last index alone. Each value is then a code for a common number, or a code and a double.
"""

import array
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....lang.base import values as special
from ....lang.base.values import Floats, Ints
from .layout import OLD_DIMENSIONS
from .sections import Cursor, DamagedError

_CODED = np.array([special.UNDF, special.NA, special.INF, -special.INF, special.EPS, 0, 1, -1, 0.5, 2, 0])
_DOUBLE_FOLLOWS = len(_CODED) - 1
_CODE_OF = {value: code for code, value in enumerate(_CODED[:-1].tolist()) if value == value}
_CODE_OF_NAN = {special.code_of(value): code for code, value in enumerate(_CODED.tolist()) if value != value}
_VALUE_BYTES = [9 if code == _DOUBLE_FOLLOWS else 1 for code in range(256)]
_END = 255

Limits = list[tuple[int, int]]  # the least and the greatest label of each index


def decode_records(content: bytes, limits: Limits, fields: int, version: int) -> tuple[Ints, Floats]:
    """The keys, counted from 0, and the values."""
    if not limits:
        return _decode_scalar(content, fields)
    step_base = _step_base(len(limits), version)
    widths = _index_widths(limits)
    key_bytes = _key_bytes(widths)
    starts = _record_starts(content, key_bytes, fields)
    heads = _at_any_byte(content, "u1")[starts]
    if ((heads == 0) | ((heads > len(limits)) & (heads <= step_base))).any():
        raise DamagedError("a record has no valid index")
    ends = starts + np.array(key_bytes)[heads]
    keys = np.empty((len(limits), len(starts)), np.int64)
    for index, (least, _) in enumerate(limits):
        given = heads <= index + 1
        if not given[:1].all():
            raise DamagedError("the first record lacks an index")
        column = _at_any_byte(content, f"<u{widths[index]}")[ends[given] - sum(widths[index:])].astype(np.int64)
        if index == len(limits) - 1:
            steps = np.cumsum(np.where(given, 0, heads.astype(np.int64) - step_base))
            keys[index] = (column - steps[given])[np.cumsum(given) - 1] + steps
        else:
            keys[index] = column[np.cumsum(given) - 1]
        keys[index] += least - 1
    if not (_first_change(keys)[1][1:] > 0).all():
        raise DamagedError("the records are out of order")
    return keys, _decode_values(content, ends, fields)


def _decode_scalar(content: bytes, fields: int) -> tuple[Ints, Floats]:
    """Saved solutions have scalars by the ten thousand, and arrays would only slow those down."""
    cursor, values = Cursor(content), []
    if cursor.take(1)[0] != _END:
        for _ in range(fields):
            code = cursor.take(1)[0]
            if code > _DOUBLE_FOLLOWS:
                raise DamagedError("a value has an unknown code")
            value = _CODED[code] if code < _DOUBLE_FOLLOWS else cursor.number("d")
            values.append(special.UNDF if code == _DOUBLE_FOLLOWS and value != value else value)
        if cursor.take(1)[0] != _END:
            raise DamagedError("a scalar has several records")
    return np.empty((0, len(values) // fields), np.int64), np.array(values, float).reshape(fields, -1)


def _record_starts(content: bytes, key_bytes: list[int], fields: int) -> NDArray[np.int64]:
    """Each record's length depends on its content, so this one walk cannot be done on arrays."""
    starts = array.array("q")
    note, value_bytes, each_field, at = starts.append, _VALUE_BYTES, (None,) * fields, 0
    try:
        while (head := content[at]) != _END:
            note(at)
            at += key_bytes[head]
            for _ in each_field:
                at += value_bytes[content[at]]
    except IndexError:
        raise DamagedError("the records end too early") from None
    return np.array(starts, np.int64)


def _decode_values(content: bytes, at: NDArray[np.int64], fields: int) -> Floats:
    values = np.empty((fields, len(at)))
    for row in values:
        codes = _at_any_byte(content, "u1")[at]
        if (codes > _DOUBLE_FOLLOWS).any():
            raise DamagedError("a value has an unknown code")
        spelt = codes == _DOUBLE_FOLLOWS
        doubles = _at_any_byte(content, "<f8")[at[spelt] + 1]
        row[:] = _CODED[codes]
        # A stray NaN must not pass for one of our special values.
        row[spelt] = np.where(np.isnan(doubles), special.UNDF, doubles)
        at = at + 1 + 8 * spelt
    return values


def encode_records(keys: Ints, values: Floats, version: int) -> tuple[Limits, bytes]:
    """The inverse of decode_records."""
    dimension, count = keys.shape
    if not dimension:
        return [], b"".join(_encode_scalar(record) for record in values.T.tolist()) + bytes([_END])
    limits = [(int(column.min()) + 1, int(column.max()) + 1) if count else (0, 0) for column in keys]
    widths = _index_widths(limits)
    first, step = _first_change(keys)
    if (step[1:] <= 0).any():
        raise ValueError("the keys of a symbol must be unique and sorted")
    base = _step_base(dimension, version)
    heads = np.where((first == dimension - 1) & (step > 0) & (step < _END - base), base + step, first + 1)
    key_bytes = np.array(_key_bytes(widths))[heads]
    codes = _value_codes(values)
    lengths = key_bytes + len(values) + 8 * (codes == _DOUBLE_FOLLOWS).sum(axis=0)
    starts = np.cumsum(lengths) - lengths
    content = bytearray(int(lengths.sum()) + 1)
    content[-1] = _END
    _at_any_byte(content, "u1")[starts] = heads
    at = starts + key_bytes
    for index, (least, _) in enumerate(limits):
        given = (heads <= index + 1).nonzero()[0]
        _at_any_byte(content, f"<u{widths[index]}")[at[given] - sum(widths[index:])] = keys[index, given] - (least - 1)
    for row, row_codes in zip(values, codes):
        spelt = (row_codes == _DOUBLE_FOLLOWS).nonzero()[0]
        _at_any_byte(content, "u1")[at] = row_codes
        at += 1
        _at_any_byte(content, "<f8")[at[spelt]] = row[spelt]
        at[spelt] += 8
    return limits, bytes(content)


def _encode_scalar(record: list[float]) -> bytes:
    content = b"\x01"
    for value in record:
        code = _CODE_OF.get(value, _DOUBLE_FOLLOWS) if value == value else _CODE_OF_NAN.get(special.code_of(value), 0)
        content += bytes([code]) + (struct.pack("<d", value) if code == _DOUBLE_FOLLOWS else b"")
    return content


def _value_codes(values: Floats) -> NDArray[np.uint8]:
    codes = np.full(values.shape, _DOUBLE_FOLLOWS, np.uint8)
    for value, code in _CODE_OF.items():
        codes -= (values == value) * np.uint8(_DOUBLE_FOLLOWS - code)
    if (is_special := np.isnan(values)).any():
        payloads = special.codes_of(values[is_special])
        codes[is_special] = np.select([payloads == payload for payload in _CODE_OF_NAN], [*_CODE_OF_NAN.values()], 0)
    return codes


def _first_change(keys: Ints) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each record, the first index that differs from the record before, and by how much."""
    first, step = np.zeros((2, keys.shape[1]), np.int64)
    for index in reversed(range(len(keys))):
        column = keys[index]
        changed = (column[1:] != column[:-1]).nonzero()[0]
        first[1:][changed], step[1:][changed] = index, column[1:][changed] - column[changed]
    return first, step


def _step_base(dimension: int, version: int) -> int:
    return dimension if version >= 7 else OLD_DIMENSIONS


def _index_widths(limits: Limits) -> list[int]:
    spans = [greatest - least + 1 for least, greatest in limits]
    return [1 if 0 < span <= 0xFF else 2 if 0 < span <= 0xFFFF else 4 for span in spans]


def _key_bytes(widths: list[int]) -> list[int]:
    """The length of a record up to its values, by its first byte."""
    return [1 + sum(widths[head - 1 :]) if head else 1 for head in range(256)]


def _at_any_byte(content: bytes | bytearray, kind: str) -> NDArray[Any]:
    """A view whose element n is the number that starts at byte n."""
    count = max(0, len(content) - np.dtype(kind).itemsize + 1)
    return np.ndarray((count,), kind, content, strides=(1,))
