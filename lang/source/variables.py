"""Compile-time variables, and the %name% marks that stand for them and for GAMS's constants."""

import os
import re
import time
from collections.abc import Callable

from ..program.host import Host

MODEL_STATUSES = (
    "Optimal", "Locally Optimal", "Unbounded", "Infeasible", "Locally Infeasible", "Intermediate Infeasible",
    "Feasible Solution", "Integer Solution", "Intermediate Non-Integer", "Integer Infeasible", "Licensing Problem",
    "Error Unknown", "Error No Solution", "No Solution Returned", "Solved Unique", "Solved", "Solved Singular",
    "Unbounded - No Solution", "Infeasible - No Solution",
)  # fmt: skip
SOLVE_STATUSES = (
    "Normal Completion", "Iteration Interrupt", "Resource Interrupt", "Terminated By Solver", "Evaluation Interrupt",
    "Capability Problems", "Licensing Problems", "User Interrupt", "Setup Failure", "Solver Failure",
    "Internal Solver Failure", "Solve Processing Skipped", "System Failure",
)  # fmt: skip
MODEL_TYPES = (
    "lp", "mip", "rmip", "nlp", "dnlp", "qcp", "rminlp", "rmiqcp", "cns", "mcp",
    "minlp", "miqcp", "mpec", "rmpec", "emp",
)  # fmt: skip
EMP_INFO = "empinfo.dat"  # in the scratch folder
# The release whose language we follow, for programs that test for a feature by version.
GAMS_VERSION = 460


def _squeezed(name: str) -> str:
    return re.sub(r"[ -]", "", name).lower()


def _numbered(family: str, names: tuple[str, ...], first: int) -> dict[str, str]:
    return {f"{family}.{_squeezed(name)}": str(number) for number, name in enumerate(names, first)}


_CONSTANTS = {
    **_numbered("modelstat", MODEL_STATUSES, 1),
    **_numbered("solvestat", SOLVE_STATUSES, 1),
    **_numbered("solveopt", ("replace", "merge", "clear"), 0),
    **_numbered("solprint", ("off", "on", "silent"), 0),
    **_numbered("solprint", ("summary", "report", "quiet"), 0),
    **_numbered("handlestatus", ("unknown", "running", "ready", "failure"), 0),
    **_numbered("solvelink", ("chainScript", "callScript", "callModule", "asyncGrid", "asyncSimulate"), 0),
    **_numbered("solvelink", ("loadLibrary", "asyncThreads", "threadsSimulate"), 5),
    **{f"system.{kind}": "RUNMODEL" for kind in MODEL_TYPES},
    **{f"gams.{name}": "" for name in (*MODEL_TYPES, "jt", "r", "restart", "s", "save", "gdx", "solver", "license")},
    **{f"gams.{name}{number}": "" for name in ("u", "user", "idir") for number in range(1, 6)},
    **{f"gams.{name}": "0" for name in ("ide", "errmsg", "errorlog", "optfile", "optca", "ll")},
    **{f"gams.{name}": "3" for name in ("lo", "logoption")},
    "modelstat.intermediatenonoptimal": "7",
    "modelstat.nonoptimal": "7",
    "solvestat.evaluationerrorlimit": "5",
    "gams.optcr": "0.0001",
    "gams.reslim": "10000000000",
    "gams.iterlim": "2147483647",
    "gams.seed": "3141",
    "gams.threads": "0",
    "gams.pw": "255",
    "gams.ps": "0",
    "gams.scrext": "dat",
    "gams.idir": "",
    "gams.sysdir": "",
    "system.gamsversion": str(GAMS_VERSION),
    "system.gamsrelease": f"{GAMS_VERSION / 10}.0",
    "system.version": "runmodel",
    "system.dirsep": os.sep,
    "system.filesys": "MSNT" if os.name == "nt" else "UNIX",
    "system.platform": "WEX" if os.name == "nt" else "LEX",
    "system.nullfile": "nul" if os.name == "nt" else "/dev/null",
    "system.redirlog": "",
    "system.buildcode": "WEI" if os.name == "nt" else "LEG",
    "system.tab": "\t",
}
_MARK = re.compile(r"%(?:(\d+)|(\w+(?:\.[\w -]+)?)%)")


def system_text(name: str, main_file: str) -> str | None:
    """The values that both %system.name% and `put system.name` know."""
    folder, base = os.path.split(main_file)
    stem, extension = os.path.splitext(base)
    return {
        "system.date": time.strftime("%m/%d/%y"),
        "system.time": time.strftime("%H:%M:%S"),
        "system.fn": stem,
        "system.fe": extension,
        "system.fp": os.path.join(os.path.abspath(folder), ""),
        "system.ifile": main_file,
        "system.ofile": stem + ".lst",
        "gams.input": main_file,
        "gams.i": main_file,
    }.get(name, _CONSTANTS.get(name))


class Variables:
    """$setLocal lasts for one file, $set also for the files it includes, and $setGlobal for the run.

    What the command line gives counts as a $set before the first line, so it hides a $setGlobal of the same name.
    """

    def __init__(self, host: Host, given: dict[str, str]) -> None:
        self.host = host
        self.globals: dict[str, str] = {}
        self.scopes = [{name.lower(): value for name, value in given.items()}]
        self.locals: list[dict[str, str]] = []
        self.read: set[str] = set()
        self.escape = ""  # after $escape, the character that makes a % before it plain

    def enter_file(self) -> None:
        self.scopes.append({})
        self.locals.append({})

    def leave_file(self) -> None:
        self.scopes.pop()
        self.locals.pop()

    def tables(self, scope: str) -> list[dict[str, str]]:
        """Where a variable of this scope may be, innermost first. A new one goes in the first."""
        if scope == "env":
            return [self.host.environment()]
        if scope == "any":
            return [*self.locals[-1:], *reversed(self.scopes), self.globals]
        return {"local": self.locals[-1:], "global": [self.globals], "": self.scopes[::-1]}[scope]

    def get(self, name: str, scope: str = "any") -> str | None:
        if scope == "env":
            return self.host.environment().get(name)
        name = name.lower()
        self.read.add(name)
        return next((table[name] for table in self.tables(scope) if name in table), None)

    def put(self, name: str, value: str, scope: str) -> None:
        self.tables(scope)[0][name if scope == "env" else name.lower()] = value

    def drop(self, name: str, scope: str) -> None:
        for table in self.tables(scope):
            table.pop(name if scope == "env" else name.lower(), None)

    def substitute(
        self, text: str, arguments: list[str] | None, of_place: Callable[[str], str | None]
    ) -> tuple[str, list[int]]:
        """The text with its marks replaced, and the original column of each character."""
        pieces, origin, done, at = [], list[int](), 0, 0
        marks = re.compile(f"%{re.escape(self.escape)}|{_MARK.pattern}") if self.escape else _MARK
        while mark := marks.search(text, at):
            if mark.lastindex is None:
                value: str | None = "%"
            elif mark[1] is None:
                value = self._value(mark[2], of_place)
            elif arguments is not None and len(mark[1]) < 4:
                value = arguments[int(mark[1])] if int(mark[1]) < len(arguments) else ""
            else:
                value = None
            if value is None:
                at = mark.start() + 1
                continue
            pieces += [text[done : mark.start()], value]
            origin += [*range(done, mark.start()), *[mark.start()] * len(value)]
            done = at = mark.end()
        return "".join(pieces) + text[done:], origin + list(range(done, len(text) + 1))

    def _value(self, name: str, of_place: Callable[[str], str | None]) -> str | None:
        family, dot, member = name.partition(".")
        if not dot:
            return self.get(name)
        if family.lower() == "sysenv":
            return self.get(member, "env")
        name = _squeezed(name)
        if name.startswith("gams.") and (given := self.host.parameter(name.removeprefix("gams."))) is not None:
            return given
        if name in ("gams.scrdir", "gams.workdir", "gams.wdir", "gams.curdir", "gams.cdir"):
            return os.path.join(self.host.folder(scratch=name == "gams.scrdir"), "")
        if name == "emp.info":
            return os.path.join(self.host.folder(scratch=True), EMP_INFO)
        return of_place(name)
