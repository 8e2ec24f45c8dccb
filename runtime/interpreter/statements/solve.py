"""The solve statement: generate, hand over to the method for the model's type, and load the results."""

import functools
import math
import time
from collections.abc import Callable
from typing import cast

import numpy as np

from ....lang.base.diagnostics import FatalError, FaultError, counted
from ....lang.base.values import INF, NA, Floats, plain, show
from ....lang.check.solves import DISCRETE_TYPES, PAIRED_TYPES
from ....lang.program.symbols import Symbol
from ....lang.program.tree import For, Reference, Solve
from ....lang.program.visiting import every_statement
from ....lang.source.variables import EMP_INFO
from ...algebra.equations.generation import generate
from ...algebra.equations.system import System
from ...algebra.store.store import SOLVED
from ...numerics import heap
from ...numerics.derivatives.tape import Point
from ...numerics.tolerances import VISIBLE_VIOLATION
from ...reports.console import VERBOSE
from ...reports.listing import equation_listing, solution_listing
from ...reports.summary import MANY_SOLVES, solve_summary
from ...solve.cautions import freedom, furthest_off, warn_of_doubts
from ...solve.record import SolveRecord
from ...solve.task import Outcome, Requests, Task
from ..state.grid import ASYNCHRONOUS_LINKS
from ..state.session import Session
from ..transfer.exchange import Exchange

_REPLACE, _CLEAR, _SILENT = 0, 2, 2


class _Surroundings:
    def __init__(self, session: Session, model: Symbol) -> None:
        options, self._session, self._model = session.options, session, model
        self.requests = Requests(options.structure, options.presteps, options.widen_bounds, options.slack)
        self.evaluator, self.memory = session.evaluator, session.solve_memory.setdefault(model, {})
        self.diagnose, self.error, self.show = session.diagnose, session.error, session.show

    def setting(self, name: str) -> float:
        return self._session.settings.for_solve(self._model, name)

    def attribute(self, name: str) -> float | None:
        own = self._session.settings.of_model(self._model, name)
        return self._session.settings.options.get(name) if math.isnan(plain(own)) else own

    def annotations(self) -> bytes:
        path, files = self._session.workspace.scratch / EMP_INFO, self._session.put_files
        for file in files.files.values():
            if file.is_open and file.name == str(path):
                files.close(file)
        return path.read_bytes() if path.is_file() else b""

    def symbol(self, name: str) -> Symbol | None:
        return self._session.symbols.find(name)

    def progress(self, text: str, is_new: bool) -> None:
        if is_new:
            self._session.console.detail(text)
        self._session.console.progress(text)


def _method(statement: Solve) -> Callable[[Task], Outcome]:
    """Each is imported when it is first needed, as its libraries take long to load."""
    kind = statement.kind
    if statement.model.mpsge:
        from ...solve.mpsge import solve_mpsge

        return solve_mpsge
    if kind == "cns":
        from ...solve.square import solve_square

        return solve_square
    if kind == "mcp":
        from ...solve.complementarity import solve_mcp

        return solve_mcp
    if kind in ("lp", "rmip", "mip"):
        from ...solve.linear import solve_lp, solve_mip

        return solve_mip if kind == "mip" else solve_lp
    if kind in ("minlp", "miqcp"):
        from ...solve.mixed import solve_minlp

        return solve_minlp
    if kind in ("mpec", "rmpec"):
        from ...solve.mpec import solve_mpec

        return solve_mpec
    if kind == "emp":
        from ...solve.emp.equilibrium import solve_emp

        return solve_emp
    from ...solve.nonlinear import solve_nlp

    return solve_nlp


def run_solve(statement: Solve, session: Session, exchange: Exchange) -> None:
    record = SolveRecord(statement.model.name, statement.kind, position=statement.position)
    record.labels, record.counters = session.loop_labels, _counters(statement, session)
    session.solves.append(record)
    reported, settings = len(session.diagnostics), session.settings
    load: Callable[[], None] = functools.partial(_load_attributes, statement, session, record, {})
    try:
        if session.pending_errors:
            hint = "mend them, or clear them with execError = 0;"
            session.warn(f"this solve is skipped after {counted(session.pending_errors, 'execution error')}", hint=hint)
        elif task := _generated(statement, session, record):
            load = _solved(task, session)
    except FatalError:
        raise
    except FaultError as fault:
        session.error(fault)
    finally:
        session.console.progress("")
        record.diagnostics = session.diagnostics[reported:]
    if not record.solved or settings.for_solve(statement.model, "solprint") != _SILENT:
        _show_summary(record, session)
    if session.explainer:
        session.explainer.explain()
    if settings.for_solve(statement.model, "solvelink") in ASYNCHRONOUS_LINKS:
        settings.of_models[statement.model, "handle"] = session.grid.submit(load)
    else:
        load()


def _counters(statement: Solve, session: Session) -> list[str]:
    memory = session.solve_memory.setdefault(statement.model, {})
    if statement not in memory:
        loops = (each for each in every_statement(session.evaluator.program) if isinstance(each, For))
        memory[statement] = [loop.counter for loop in loops if statement in every_statement(loop.body)]
    counters, elements = cast(list[Reference], memory[statement]), session.elements
    return [f"{session.evaluator.name(each, elements.frame)} = {show(elements.value(each))}" for each in counters]


def _show_summary(record: SolveRecord, session: Session) -> None:
    """On the terminal, hundreds of successes would bury a failure."""
    is_news = not record.solved and record.diagnostics  # which stop when one place has had many
    if is_news or len(session.solves) <= MANY_SOLVES or session.console.verbosity >= VERBOSE:
        session.show(lambda: solve_summary(record))
        return
    if len(session.solves) == MANY_SOLVES + 1:
        session.console.say(f"after {MANY_SOLVES} solves only those that fail are shown; -v shows all")
    if session.options.keep_listing:
        session.listing.append(solve_summary(record))


def _note_start(statement: Solve, system: System, session: Session, record: SolveRecord) -> None:
    """Only a model's first solve starts from a calibration; later ones start off by their shocks."""
    start = system.tape.at(system.levels)
    violations = system.violations(start.residuals)
    record.start_infeasibility = float(violations.sum())
    is_first = (statement.model, "modelstat") not in session.settings.of_models  # also before a restart
    if is_first and not statement.model.mpsge and freedom(statement, system) == 0:
        record.start_remark = furthest_off(statement, system, start, violations)


def _generated(statement: Solve, session: Session, record: SolveRecord) -> Task | None:
    began, model, settings = time.perf_counter(), statement.model, session.settings
    if settings.solver_names or settings.for_solve(model, "optfile"):
        session.note_once("solver", "runmodel uses its own solvers, so solver names and option files have no effect")
    hold_fixed = bool(settings.for_solve(model, "holdfixed")) and not _has_ordered_sets(statement)
    keep_empty_rows = statement.kind in (*PAIRED_TYPES, "emp")
    equations = list(statement.equations)
    if model.mpsge:
        from .mpsge import generated_economy

        system: System = generated_economy(model, session)
    else:
        system = generate(
            equations,
            session.evaluator,
            hold_fixed,
            keep_empty_rows,
            session.reuse,
            statement.limits,
            session.console.progress,
        )
    session.evaluator.subject = None
    (record.equations, record.variables), record.nonzeros = system.tape.shape, len(system.tape.indices)
    if session.pending_errors:
        return None
    heap.prepare_for(record.nonzeros)
    _note_start(statement, system, session, record)
    record.seconds["generate"] = time.perf_counter() - began
    if session.console.verbosity > 1:
        session.console.detail(equation_listing(system, int(min(settings.for_solve(model, "limrow"), 1e9))))
    return Task(statement, system, _Surroundings(session, statement.model), record)


def _has_ordered_sets(statement: Solve) -> bool:
    """A fixed member still keeps the others of its set at zero, so it cannot become a constant."""
    definitions = (equation.definition for equation in statement.equations if equation.definition)
    return any(variable.subtype in ("sos1", "sos2") for definition in definitions for variable in definition.variables)


def _solved(task: Task, session: Session) -> Callable[[], None]:
    """Solve now, and return what loads the results."""
    began, record, system = time.perf_counter(), task.record, task.system
    outcome = _method(task.statement)(task)
    record.solved, record.model_status, record.solve_status = outcome.solved, outcome.model_status, outcome.solve_status
    record.seconds["solve"] = time.perf_counter() - began
    if session.explainer:
        session.explainer.keep(task, outcome, _method(task.statement))
    attributes, solution, rows, columns = _statistics(system), None, system.rows, system.columns
    if outcome.levels is not None:
        reached = system.tape.at(outcome.levels)
        if outcome.solved:
            warn_of_doubts(task, reached)
        solution = _solution(system, outcome, reached)
        if task.statement.model.mpsge:
            from .mpsge import published

            rows, columns, solution = published(system, solution)
        violations = system.violations(reached.residuals) if outcome.violations is None else outcome.violations
        if record.max_residual is None:
            record.max_residual = float(violations.max(initial=0.0))
        if objective := task.statement.objective:
            column = task.objective_column
            record.objective = (
                plain(session.store.table(objective).get(())) if column is None else outcome.levels[column]
            )
        missed = violations[violations > VISIBLE_VIOLATION] if not outcome.solved else np.empty(0)
        attributes |= {"numinfes": len(missed), "suminfes": missed.sum(), "maxinfes": missed.max(initial=0.0)}
        attributes["meaninfes"] = missed.sum() / max(1, len(missed))
        session.last_columns = columns
        if session.reviewer:
            session.reviewer.keep(len(session.solves) - 1, system, outcome.solved)
            if outcome.solved:
                session.reviewer.levels.keep(len(session.solves), record, columns, solution[1]["l"])
        is_silenced = session.options.lists_as_gams and task.setting("solprint") != 1
        if session.options.keep_listing and not is_silenced:
            session.listing.append(functools.partial(solution_listing, record, rows, columns, *solution))
    statement, mode = task.statement, task.setting("solveopt")
    point, number = task.setting("savepoint"), len(session.solves)

    def load() -> None:
        if solution:
            if mode in (_REPLACE, _CLEAR):
                written = [v for e in statement.equations if e.definition for v in e.definition.variables]
                for symbol in (*statement.equations, *(written if mode == _CLEAR else columns.by_symbol)):
                    session.store.clear(symbol)
            for axis, values in zip((rows, columns), solution):
                for attribute, numbers in values.items():
                    if axis is rows or attribute in ("l", "m") or mode in (_REPLACE, _CLEAR) or record.relaxed:
                        axis.write(attribute, numbers)
                axis.write(SOLVED, np.ones(axis.size))
            if point:
                from ..transfer.unloading import save_point

                save_point(session, statement.model, point, number, (columns, rows))
        _load_attributes(statement, session, record, attributes | outcome.attributes)

    return load


def _statistics(system: System) -> dict[str, float]:
    discrete = sum(block.keys.size for block in system.columns.blocks if block.symbol.subtype in DISCRETE_TYPES)
    zeros = dict.fromkeys(("numnopt", "numredef", "numdepnd", "domusd", "nodusd", "numvarproj"), 0.0)
    return zeros | {"numdvar": discrete, "numnlnz": int(system.tape.is_nonlinear.sum()), "marginals": 1.0}


def _solution(system: System, outcome: Outcome, point: Point) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The attributes of the rows and of the columns."""
    assert outcome.levels is not None
    relations, right = system.relations, system.right_sides
    row_marginals, column_marginals = outcome.row_marginals, outcome.column_marginals
    rows = {
        "l": np.where((relations == "n") & np.isfinite(right), point.residuals, system.left_sides(point)),
        "m": np.zeros(len(right)) if row_marginals is None else row_marginals,
        "lo": np.where((relations == "e") | (relations == "g"), right, -INF),
        "up": np.where((relations == "e") | (relations == "l"), right, INF),
    }
    marginals = np.zeros(len(system.lower)) if column_marginals is None else column_marginals
    return rows, {"l": outcome.levels + 0.0, "m": marginals, "lo": system.lower, "up": system.upper}


def _load_attributes(statement: Solve, session: Session, record: SolveRecord, more: dict[str, float]) -> None:
    seconds = record.seconds
    value = record.objective if statement.objective else record.max_residual  # as programs test their benchmark
    attributes = {
        "modelstat": record.model_status,
        "solvestat": record.solve_status,
        "objval": NA if value is None else value,
        "objest": NA,
        "numequ": record.equations,
        "numvar": record.variables,
        "numnz": record.nonzeros,
        "iterusd": record.iterations,
        "resgen": seconds["generate"],
        "etsolve": seconds["generate"] + seconds["solve"],
        "line": statement.position.line.number,
        "number": len(session.solves),
        **dict.fromkeys(("resusd", "etsolver", "etalg"), seconds["solve"]),
    }
    session.settings.of_models.update({(statement.model, name): float(x) for name, x in (attributes | more).items()})
