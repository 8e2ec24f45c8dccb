"""Put files: pages of text with a cursor."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ....lang.base.diagnostics import FaultError
from ....lang.program.symbols import CURRENT_FILE, Symbol
from ...files.workspace import write_text

if TYPE_CHECKING:
    from .session import Session

_DEFAULTS = {"nw": 12, "nd": 2, "nj": 1, "nr": 1, "nz": 1e-5, "lw": 12, "lj": 2, "sw": 12, "sj": 1, "tj": 2, "tf": 2}
_DEFAULTS |= {"pc": 2, "ps": 60, "pw": 255}
_SEPARATORS = {4: " ", 5: ",", 6: "\t"}
_SCREENS = ("", "con", "/dev/tty", "/dev/stdout", "screen")
_NOWHERE = ("nul", "/dev/null")
_LARGEST_PAGE = 32767


class Area:
    """The title, the header or the window of a page."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.row = self.column = 0

    def write(self, text: str) -> None:
        if self.row >= len(self.lines):
            self.lines += [""] * (self.row + 1 - len(self.lines))
        line, start = self.lines[self.row], self.column
        self.column += len(text)
        self.lines[self.row] = (
            line + text if len(line) == start else line[:start].ljust(start) + text + line[self.column :]
        )

    def move(self, row: float | None = None, column: float | None = None) -> None:
        if not all(place is None or 1 <= place <= _LARGEST_PAGE for place in (row, column)):
            raise FaultError(f"a line or a column of a put file must lie between 1 and {_LARGEST_PAGE}")
        self.row = self.row if row is None else int(row) - 1
        self.column = self.column if column is None else int(column) - 1

    def text_lines(self) -> list[str]:
        return self.lines + [""] * (self.row - len(self.lines))


class PutFile:
    def __init__(self, symbol: Symbol) -> None:
        self.name = symbol.file_name if symbol.has_data else symbol.name + ".put"
        self.attributes: dict[str, float] = dict(_DEFAULTS)
        self._numbers: dict[str, int] = {}
        self.areas = {"": Area(), "tl": Area(), "hd": Area()}
        self.pages: list[str] = []
        self.is_open = False
        self.left_open = ""  # its text at the end of a run that did not close it, which a restart goes on from

    def number(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = int(max(0, min(self.attributes.get(name, 0), _LARGEST_PAGE)))
        return self._numbers[name]

    def set(self, name: str, value: float) -> None:
        self.attributes = self.attributes | {name: value}  # a new object, by which items see that formats changed
        self._numbers.clear()

    @property
    def separator(self) -> str:
        return _SEPARATORS.get(self.number("pc"), "")

    @property
    def window_size(self) -> int:
        title, header = self.areas["tl"], self.areas["hd"]
        used = max(len(title.lines), title.row) + max(len(header.lines), header.row)
        return max(1, self.number("ps") - self.number("tm") - self.number("bm") - used)

    def new_line(self, name: str) -> None:
        area = self.areas[name]
        area.write("")
        area.row, area.column = area.row + 1, 0
        if not name and area.row >= self.window_size:
            self.end_page()

    def write_lines(self, text: str) -> None:
        """As if written piece by piece, with a slash for each line end."""
        *lines, rest = text.split("\n")
        done = 0
        while done < len(lines):
            area = self.areas[""]
            if area.row == len(area.lines) and not area.column:  # all but the last that fits on the page
                fitting = lines[done : min(done + max(0, self.window_size - area.row - 1), len(lines) - 1)]
                area.lines += fitting
                area.row, done = area.row + len(fitting), done + len(fitting)
            area.write(lines[done])
            self.new_line("")
            done += 1
        if rest:
            self.areas[""].write(rest)

    def end_page(self) -> None:
        window, control = self.areas[""].text_lines(), self.number("pc")
        if window:
            is_paged = control < 4
            heads = self.areas["tl"].text_lines() + self.areas["hd"].text_lines() if is_paged or not self.pages else []
            lines = [""] * self.number("tm") * is_paged + heads + window
            lines += [""] * (self.number("ps") - len(lines) if control in (0, 1) else self.number("bm") * is_paged)
            margin = " " * self.number("lm")
            text = "".join([(margin + line).rstrip(" ") + "\n" for line in lines])
            self.pages.append({1: "1", 3: "\f" * bool(self.pages)}.get(control, "") + text)
        self.areas[""] = Area()


class PutFiles:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.current: PutFile | None = None
        self.files: dict[Symbol, PutFile] = {}

    def file(self, symbol: Symbol) -> PutFile:
        if symbol is CURRENT_FILE:
            return self.chosen()
        return self.files.get(symbol) or self.files.setdefault(symbol, PutFile(symbol))

    def chosen(self) -> PutFile:
        if self.current is None:
            raise FaultError("no put file has been chosen", hint="declare one and name it first: file f; put f;")
        return self.current

    def opened(self) -> PutFile:
        file = self.current or self.chosen()
        if not file.is_open:
            self.open(file)
        return file

    def get(self, symbol: Symbol, name: str) -> float:
        file = self.file(symbol)
        if (area := file.areas.get(name[:-2])) and name[-2:] in ("cc", "cr", "ll"):
            return float({"cc": area.column + 1, "cr": area.row + 1, "ll": len(area.lines)}[name[-2:]])
        return float({"lp": len(file.pages), "ws": file.window_size}.get(name, file.attributes.get(name, 0)))

    def change(self, symbol: Symbol, name: str, value: float) -> None:
        file = self.file(symbol)
        area = file.areas.get(name[:-2])
        if area and name.endswith("ll"):
            del area.lines[max(0, int(value)) :]
            area.row = min(area.row, len(area.lines))
        elif area and name[-2:] in ("cc", "cr"):
            area.move(**{"column" if name.endswith("cc") else "row": value})
        else:
            file.set(name, value)

    def open(self, file: PutFile) -> None:
        """A path that may not be written is reported at the first put, not when the file is closed."""
        if not file.is_open and file.name.lower() not in (*_SCREENS, *_NOWHERE):
            try:
                self._target(file)
            except FaultError:
                file.name = _NOWHERE[0]  # one error is enough
                raise
        file.is_open = True

    def _target(self, file: PutFile) -> Path:
        folder = self.session.options.parameters.get("putdir", "")
        return self.session.workspace.target(os.path.join(folder, file.name.replace("\\", "/")))

    def close(self, file: PutFile) -> list[str]:
        """Write the file, and return its pages."""
        if not file.is_open:
            return []
        file.end_page()
        pages, file.pages, file.is_open = file.pages, [], False
        if file.name.lower() in _SCREENS:
            self.session.show(lambda: "".join(pages).removesuffix("\n"))
        elif file.name.lower() not in _NOWHERE:
            pages, file.left_open = ["" if file.number("ap") else file.left_open, *pages], ""
            write_text(self._target(file), pages, append=bool(file.number("ap")))
        return pages

    def close_all(self) -> None:
        for file in self.files.values():
            try:
                pages = self.close(file)
                if self.session.options.parameters.get("save"):
                    file.left_open = "".join(pages) or file.left_open
            except FaultError as fault:
                self.session.error(fault)
