"""A whole run: compile, then execute."""

import contextlib
import gc
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....lang.base import limits
from ....lang.base.diagnostics import Diagnostic, FaultError, Position, nearest
from ....lang.compiler import Compiler, SourceFile
from ....lang.program.tree import Statement
from ...files.tools.outcome import Outcome
from ...files.workspace import Workspace
from ...reports.console import Console
from ..state.options import Options
from ..state.session import Session
from ..statements.interpreter import Interpreter
from ..transfer.exchange import Exchange
from .host import CompileHost, read_source
from .stray_labels import warn_of_stray_labels

if TYPE_CHECKING:
    from .save_file import SavedState

_FRAMES_PER_BRACKET = 40


def load_file(name: str, where: Path | Workspace) -> SourceFile:
    workspace = Workspace(where) if isinstance(where, Path) else where
    path = workspace.find(name, ".gms") or workspace.find(name, ".mdl")
    if path is None:
        others = [*workspace.matching("*.mdl"), *workspace.matching("*.gms")]
        raise FaultError(f"cannot find the file {name}", hint=nearest(name, others))
    return SourceFile(name if name.lower().endswith(path.name.lower()) else name + path.suffix, path, read_source(path))


class Caller(NamedTuple):
    """What a nested run takes over from the one that started it."""

    workspace: Workspace
    environment: dict[str, str]
    depth: int


def _run_nested(session: Session, words: list[str], workspace: Workspace, position: Position, capture: bool) -> Outcome:
    from .as_gams import run_nested

    return run_nested(session, words, workspace, position, capture)


class Run:
    """Use it in a `with` block, which ends by removing the scratch folder."""

    def __init__(
        self, files: list[SourceFile], options: Options, console: Console, caller: Caller | None = None
    ) -> None:
        folders = list(dict.fromkeys(file.path.parent for file in files if file.path))
        self.files, self.session = files, Session(options, console, [file.name for file in files], folders)
        self.session.workspace.may_write_code = options.allow_shell
        self.session.shell.run_nested = _run_nested
        if caller:
            self.session.workspace, self.session.shell.depth = caller.workspace, caller.depth
            self.session.shell.environment.update(caller.environment)
        self.exchange = Exchange(self.session)
        self.statements: list[Statement] = []
        self._state: SavedState | None = None  # if it will be saved

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *exception: object) -> None:
        self.session.workspace.close()

    def compile(self) -> bool:
        session = self.session
        host = CompileHost(session, self.exchange)
        with _running():
            compiler = Compiler(session.symbols, session.labels, host, session.findings, session.options.defines)
            try:
                self._prepare(compiler)
                self.statements, session.declarations_to_paste, session.title = compiler.compile(self.files)
            except FaultError as fault:
                session.findings.diagnostics.append(fault.diagnostic())
            except MemoryError:
                session.findings.diagnostics.append(_out_of_memory(compiler.scanner.position()))
        for diagnostic in session.findings.diagnostics:
            session.report(diagnostic)
        session.store.refresh()
        session.compiling = bool(session.findings.errors)
        return not session.compiling

    def _prepare(self, compiler: Compiler) -> None:
        if keys := self.session.options.parameters:
            from .key_settings import apply_keys

            if keys.get("restart") or keys.get("save"):
                from .save_file import SavedState

                state = SavedState(self.session, compiler)
                if keys.get("restart"):
                    state.restart(keys["restart"])
                self._state = state if keys.get("save") else None
            apply_keys(keys, self.session, compiler.stream)

    def save(self, path: Path) -> None:
        assert self._state
        try:
            self._state.save(path)
        except FaultError as fault:
            self.session.error(fault)

    def execute(self) -> None:
        session = self.session
        with _running():
            try:
                session.evaluator.program, session.evaluator.loop_labels = self.statements, session.elements.bound
                warn_of_stray_labels(self.statements, session)
                self.exchange.check_outputs(self.statements)
                Interpreter(session, self.exchange).run(self.statements)
            except MemoryError:
                session.aborted = True
                session.report(_out_of_memory(session.position))
            except RecursionError:
                session.aborted = True
                session.report(
                    Diagnostic("error", "this statement is nested too deeply", session.position, "split it up")
                )


def _out_of_memory(position: Position | None) -> Diagnostic:
    hint = "restrict the statement with $ conditions, or run it on a machine with more memory"
    return Diagnostic("error", "out of memory", position, hint)


@contextlib.contextmanager
def _running() -> Iterator[None]:
    """The deepest brackets need a deep stack, and a big tree would keep the cycle collector searching in vain."""
    depth, thresholds = sys.getrecursionlimit(), gc.get_threshold()
    sys.setrecursionlimit(max(depth, _FRAMES_PER_BRACKET * limits.BRACKET_DEPTH))
    gc.set_threshold(100_000, 50, 100)
    try:
        with np.errstate(all="ignore"):  # undefined arithmetic is found by looking at results
            yield
    finally:
        sys.setrecursionlimit(depth)
        gc.set_threshold(*thresholds)
