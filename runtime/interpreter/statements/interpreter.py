"""Runs statements. Each is prepared once, as a closure, so that a loop repeats no set-up."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any

from ....lang.base.diagnostics import Diagnostic, FatalError, FaultError
from ....lang.base.values import plain, show
from ....lang.program import tree
from ....lang.program.mpsge import Tabulate
from ....lang.program.tree import Statement
from ....lang.program.visiting import every_statement
from ...algebra.expressions.assignment import compile_assignment
from ..state.session import Session
from ..transfer.exchange import Exchange
from .display import display_text
from .independence import with_independent_passes
from .progress import Progress
from .reshaping import project, rearrange
from .side_by_side import SideBySide

# A step returns None to go on, 0 for `continue`, or the number of loops that `break` leaves.
Step = Callable[[], int | None]


def _go_on() -> None:
    pass


class AbortError(Exception):
    """The program asked to stop."""


class Interpreter:
    def __init__(self, session: Session, exchange: Exchange) -> None:
        self.session, self.exchange, self.elements = session, exchange, session.elements
        self._progress = Progress(session)
        self._preparers: dict[type, Callable[[Any], Step]] = {
            tree.Assignment: self._assignment,
            tree.Loop: self._loop,
            tree.If: self._if,
            tree.While: self._while,
            tree.For: self._for,
            tree.Put: self._put,
            tree.Jump: lambda jump: lambda: jump.leaves,
        }
        self._actions: dict[type, Callable[[Any], None]] = {
            tree.Display: self._display,
            tree.Option: self._option,
            tree.DisplayFormat: lambda option: session.settings.display_formats.update({option.symbol: option.numbers}),
            tree.Clear: lambda clear: session.store.clear(clear.symbol),
            tree.Projection: lambda projection: project(projection, session.store),
            tree.Rearrangement: lambda option: rearrange(option, session.store, session.evaluator.random),
            tree.Embedded: self._embedded,
            tree.Solve: self._solve,
            tree.ScenarioSolve: self._scenario_solve,
            Tabulate: self._tabulate,
            tree.Execute: self._execute,
            tree.Transfer: self._transfer,
        }

    def run(self, statements: list[Statement]) -> None:
        try:
            for statement in statements:
                self._block([statement])()
        except AbortError:
            pass
        except FatalError as fault:
            self.session.aborted = True
            self.session.report(fault.diagnostic(self.session.position))
        self.session.put_files.close_all()
        self.session.console.progress("")

    def _prepared(self, statement: Statement) -> Step:
        if preparer := self._preparers.get(type(statement)):
            return preparer(statement)
        action = self._actions[type(statement)]
        return lambda: action(statement)

    def _block(self, statements: list[Statement]) -> Step:
        session, evaluator, progress = self.session, self.session.evaluator, self._progress
        steps = [(each.position, session.overwrites.guarded(each, self._prepared(each))) for each in statements]

        def block() -> int | None:
            for position, step in steps:
                session.position, evaluator.subject = position, None
                if monotonic() >= progress.due:
                    progress.show()
                try:
                    if (jump := step()) is not None:
                        return jump
                except FatalError:
                    raise
                except FaultError as fault:
                    session.error(fault)
            return None

        return block

    def _assignment(self, assignment: tree.Assignment) -> Step:
        target, value = assignment.target, self.elements.value
        if isinstance(target, tree.Reference):
            return compile_assignment(assignment, target, self.elements)

        def change_setting() -> None:
            if all(map(value, assignment.domain.conditions)):
                number = value(assignment.value)
                if number or not assignment.only_nonzero:
                    self.session.change_setting(target.owner, target.name, number)

        return change_setting

    def _repeated(self, passes: Callable[[], Iterable[object]], statements: list[Statement]) -> Step:
        body = self._block(statements)

        def repeated() -> int | None:
            for _ in passes():
                if leaves := body():
                    return leaves - 1 or None
            return None

        return repeated

    def _loop(self, loop: tree.Loop) -> Step:
        elements, indices = self.elements, loop.domain.indices
        tests = [elements.compile(condition) for condition in loop.changing_conditions]
        body = functools.cache(lambda: self._block(loop.body))
        side_by_side = functools.cache(lambda: self._side_by_side(loop))

        def repeated() -> int | None:
            columns = elements.tuples(loop.domain)
            if columns.shape[1] > 1 and (at_once := side_by_side()) and at_once.suits(columns.shape[1]):
                at_once.run(columns)
                return None
            step = body()
            for _ in elements.each(indices, columns):
                if (not tests or all(test() for test in tests)) and (leaves := step()):
                    return leaves - 1 or None
            return None

        return repeated

    def _side_by_side(self, loop: tree.Loop) -> SideBySide | None:
        if not (independent := with_independent_passes(loop)):
            return None
        # A statement that may overwrite what the user set is watched pass by pass.
        is_watched = any(
            self.session.overwrites.guarded(each, _go_on) is not _go_on for each in every_statement(loop.body)
        )
        return None if is_watched else SideBySide(independent, self.session, self._progress)

    def _if(self, statement: tree.If) -> Step:
        branches = [(self.elements.compile(test), self._block(body)) for test, body in statement.branches]
        otherwise = self._block(statement.otherwise)

        def choose() -> int | None:
            for test, body in branches:
                if test():
                    return body()
            return otherwise()

        return choose

    def _counted(self, statement: Statement) -> Iterable[int]:
        limit = self.session.settings.option("forlim")
        for count in itertools.count():
            if count > limit:
                raise FaultError(f"this loop has passed the limit of option forLim, {limit:.0f}", statement.position)
            yield count

    def _while(self, statement: tree.While) -> Step:
        test, is_repeat = self.elements.compile(statement.condition), statement.is_repeat

        def goes_on(count: int) -> bool:
            return (count == 0 or not test()) if is_repeat else bool(test())

        return self._repeated(lambda: itertools.takewhile(goes_on, self._counted(statement)), statement.body)

    def _for(self, statement: tree.For) -> Step:
        table, key = self.session.store.table(statement.counter.symbol), self.elements.key(statement.counter.terms)

        def passes() -> Iterable[None]:
            start, stop, step = (
                plain(self.elements.value(x)) for x in (statement.start, statement.stop, statement.step)
            )
            if not (math.isfinite(start) and stop == stop and 0 < step < math.inf):
                numbers = f"from {show(start)} to {show(stop)} by {show(step)}"
                raise FaultError(f"a for loop cannot run {numbers}", statement.position, "the step must be positive")
            step *= -1 if statement.falling else 1
            for count in self._counted(statement):
                if count > (stop - start) / step + 1e-9:  # the allowance keeps the end of 0 to 0.3 by 0.1
                    return
                table.set(key(), start + count * step)
                yield

        return self._repeated(passes, statement.body)

    def _display(self, statement: tree.Display) -> None:
        session, texts = self.session, [item for item in statement.items if isinstance(item, str)]
        session.displayed = True
        if len(texts) < len(statement.items) or (texts and statement.abort != "error"):
            session.show(lambda: display_text(statement, session))
        if statement.abort == "error":
            session.aborted = True
            session.report(Diagnostic("error", ": ".join(["the program aborted", *texts]), statement.position))
        if statement.abort:
            raise AbortError

    def _option(self, option: tree.Option) -> None:
        if isinstance(option.value, str):
            self.session.settings.solver_names[option.name] = option.value
        else:
            self.session.change_setting(None, option.name, option.value)

    def _solve(self, statement: tree.Solve) -> None:
        from .solve import run_solve

        run_solve(statement, self.session, self.exchange)

    def _tabulate(self, statement: Tabulate) -> None:
        from .mpsge import run_tabulate

        run_tabulate(statement, self.session)

    def _scenario_solve(self, statement: tree.ScenarioSolve) -> None:
        from .scenario_solve import solve_scenarios

        solve_scenarios(statement, self.session, lambda: self._solve(statement.solve))

    def _put(self, statement: tree.Put) -> Step:
        from .put import Putter

        return Putter(statement, self.session, self.exchange).run

    def _execute(self, statement: tree.Execute) -> None:
        self.session.console.progress("")  # the command may write to the terminal
        level = self.session.shell.run(statement.command, statement.position)
        if level and statement.checked:
            raise FatalError(f"the command failed with error level {level}: {statement.command}")

    def _embedded(self, statement: tree.Embedded) -> None:
        from ..transfer.embedded import run_embedded

        level = run_embedded(self.session, statement.engine, statement.text, statement.position)
        if level and statement.checked:
            raise FatalError(f"the command failed with error level {level}: {statement.text}")

    def _transfer(self, statement: tree.Transfer) -> None:
        if statement.keyword != "execute_loadhandle":
            self.exchange.transfer(statement)
        elif not self.session.call("handlecollect", self.session.setting(statement.items[0].symbol, "handle")):
            raise FaultError(f"{statement.items[0].symbol.name}.handle is not the handle of a solve")
