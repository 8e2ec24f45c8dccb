"""Writing GDX files of versions 5 to 7, plain or compressed."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....lang.base.diagnostics import FaultError
from ....lang.base.values import FIRST_ACRONYM_CODE, Floats, codes_of
from ..dataset import Dataset, SymbolData
from ..workspace import replacing
from . import layout
from .records import encode_records
from .sections import packed

_PRODUCER = "runmodel"


def write_gdx(path: Path, dataset: Dataset, version: int = layout.VERSION, compressed: bool = False) -> None:
    """An alias whose set is not in the dataset is written as a set."""
    for label in dataset.labels:
        if len(label) * 4 > layout.STRING_BYTES and len(label.encode(errors="replace")) > layout.STRING_BYTES:
            raise FaultError(f"cannot write {path}: the label '{label[:40]}...' is too long for a GDX file")
    with replacing(path) as draft, draft.open("wb") as file:
        _Writer(file, dataset, version, compressed).write()


class _Writer:
    def __init__(self, file: BinaryIO, dataset: Dataset, version: int, compressed: bool) -> None:
        self._file, self._dataset, self._version, self._compressed = file, dataset, version, compressed
        self._numbers: dict[str, int] = {}  # of the symbols written so far
        self._texts = {"": 0}
        self._domain_names: dict[str, int] = {}
        self._named_domains: list[int] = []

    def write(self) -> None:
        file, dataset = self._file, self._dataset
        file.write(
            layout.OPENING
            + _integers([self._version, self._compressed][: 1 + (self._version > 5)])
            + _string(_PRODUCER) * 2
        )
        offsets_at = file.tell()
        file.write(bytes(layout.OFFSETS_BYTES))
        entries = [self._write_symbol(symbol) for symbol in dataset.symbols.values()]
        symbols = self._write_table(layout.SYMBOLS, entries)
        texts = self._write_table(layout.TEXTS, map(_string, self._texts))
        labels = self._write_table(layout.LABELS, map(_string, dataset.labels))
        offsets = [symbols, labels, texts]
        if self._version > 6:
            numbered = enumerate(dataset.acronyms, start=1)
            acronyms = self._write_table(
                layout.ACRONYMS, (_string(name) + b"\0" + _integers([n]) for n, name in numbered)
            )
            uses = _integers([*self._named_domains, -1]) + _string(layout.DOMAINS)
            offsets += [acronyms, symbols, self._write_table(layout.DOMAINS, map(_string, self._domain_names), uses)]
        file.seek(offsets_at)
        file.write(struct.pack(f"<i{len(offsets)}{self._offset_type}", layout.OFFSETS_MARKER, *offsets))

    @property
    def _offset_type(self) -> str:
        return "q" if self._version > 5 else "i"

    def _write_table(self, marker: str, items: Iterable[bytes], ending: bytes = b"") -> int:
        listed = list(items)
        return self._write_section(_string(marker), _integers([len(listed)]), *listed, _string(marker), ending)

    def _write_section(self, *parts: bytes) -> int:
        offset = self._file.tell()
        self._file.writelines([packed(b"".join(parts))] if self._compressed else parts)
        return offset

    def _write_symbol(self, symbol: SymbolData) -> bytes:
        """Write the records, and return the entry for the table of symbols."""
        self._numbers[symbol.name.lower()] = len(self._numbers) + 1
        if symbol.kind == "alias" and (symbol.subtype == "*" or symbol.subtype.lower() in self._numbers):
            return self._entry(symbol, 0, "alias", self._numbers.get(symbol.subtype.lower(), 0), 0, [])
        kind = "set" if symbol.kind == "alias" else symbol.kind
        numbers = {name: number for number, name in layout.SUBTYPES[kind].items()}
        subtype = numbers.get(symbol.subtype, numbers[layout.USUAL_SUBTYPE[kind]]) if kind == symbol.kind else 0
        values = self._text_numbers(symbol) if kind == "set" else self._with_acronym_numbers(symbol.values)
        spans, records = encode_records(symbol.keys, values, self._version)
        count = values.shape[1]
        head = _string(layout.DATA) + struct.pack("<Bi", len(spans), count) + b"".join(map(_integers, spans))
        offset = self._write_section(head, records)
        return self._entry(symbol, offset, kind, subtype, count, self._domain_numbers(symbol))

    def _text_numbers(self, symbol: SymbolData) -> Floats:
        numbers = np.zeros((1, symbol.keys.shape[1]))
        for record, text in symbol.element_texts.items():
            numbers[0, record] = self._texts.setdefault(text, len(self._texts))
        return numbers

    def _with_acronym_numbers(self, values: Floats) -> Floats:
        if not self._dataset.acronyms or not np.isnan(values).any():
            return values
        numbers = codes_of(values) - FIRST_ACRONYM_CODE + 1
        known = (numbers > 0) & (numbers <= len(self._dataset.acronyms))
        return np.where(known, (numbers * known) * layout.ACRONYM_UNIT, values)

    def _domain_numbers(self, symbol: SymbolData) -> list[int]:
        """Readers trust a domain that is given by symbol numbers. Any other is noted by name only."""
        if all(name == "*" for name in symbol.domain):
            return []
        if all(self._holds(name, symbol, index) for index, name in enumerate(symbol.domain) if name != "*"):
            return [self._numbers.get(name.lower(), 0) for name in symbol.domain]
        names = self._domain_names
        self._named_domains.append(len(self._numbers))
        self._named_domains += [0 if name == "*" else names.setdefault(name, len(names) + 1) for name in symbol.domain]
        return []

    def _holds(self, name: str, symbol: SymbolData, index: int) -> bool:
        domain = self._dataset.symbols[name.lower()] if name.lower() in self._numbers else None
        if domain is None or domain is symbol or domain.kind not in ("set", "alias") or len(domain.keys) != 1:
            return False
        return bool(np.isin(symbol.keys[index], domain.keys[0]).all())

    def _entry(self, symbol: SymbolData, offset: int, kind: str, subtype: int, count: int, domain: list[int]) -> bytes:
        has_texts, errors, comments = kind == "set" and bool(symbol.element_texts), 0, 0
        facts = (offset, len(symbol.domain), layout.KINDS.index(kind), subtype, count, errors, has_texts)
        entry = _string(symbol.name) + struct.pack(f"<{self._offset_type}iBiiiB", *facts) + _string(symbol.text)
        if self._version > 5:
            entry += bytes([self._compressed and kind != "alias"])
        if self._version > 6:
            entry += bytes([bool(domain)]) + _integers([*domain, comments])
        return entry


def _string(text: str) -> bytes:
    raw = text.encode(errors="replace")
    if len(raw) > layout.STRING_BYTES:
        raw = raw[: layout.STRING_BYTES].decode(errors="ignore").encode()
    return bytes([len(raw)]) + raw


def _integers(numbers: Iterable[int]) -> bytes:
    return np.fromiter(numbers, "<i4").tobytes()
