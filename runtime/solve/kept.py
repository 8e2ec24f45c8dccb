"""What one solve of a model works out from its structure alone, kept for the next."""

from typing import cast

from ..numerics.matrices.sparse_solver import LinearSolver, Planned
from ..numerics.patterns import WhileSame
from .task import Task


class Kept(WhileSame):
    def __init__(self) -> None:
        super().__init__()
        self._solvers: dict[str, LinearSolver] = {}

    def linear(self, name: str, fresh: LinearSolver) -> LinearSolver:
        """The fresh solver, with the plan and the last factors of the one that had this name before."""
        if before := self._solvers.get(name):
            fresh.take_over(before)
        self._solvers[name] = fresh
        return fresh

    def plan_of(self, name: str) -> Planned | None:
        """A copy of the last plan of the solver with this name."""
        solver = self._solvers.get(name)
        return solver.planned.copy() if solver and solver.planned else None

    def rest(self) -> None:
        for solver in self._solvers.values():
            solver.rest()


def kept_for(task: Task) -> Kept:
    return cast(Kept, task.run.memory.setdefault(Kept, Kept()))
