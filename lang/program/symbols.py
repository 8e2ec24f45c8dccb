"""What the declarations say about each name. The values live in the runtime's store."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..base import limits
from ..base.diagnostics import FaultError, Position, nearest

if TYPE_CHECKING:
    from .mpsge import MpsgeModel
    from .tree import Definition


class Symbol:
    """A set, parameter, variable, equation, model, acronym, file or function. An alias is a set with another root."""

    def __init__(self, name: str, kind: str, position: Position | None = None) -> None:
        self.name, self.kind, self.position = name, kind, position
        self.root = self
        self.number = 0  # its place in the order of declaration
        self.text = ""
        self.subtype = ""  # a variable's type, or "singleton"
        self.declared_domain: tuple[Symbol, ...] | None = None  # None until a declaration or a use settles it
        self.has_data = False  # from a data statement or $load
        self.assigned = False  # by a statement
        self.given = False  # gets data from outside the program, once that is compiled
        self.is_domain = False
        self.implied: list[int] = []  # the indices, as in p(i<), whose labels define their domain
        self.ordered = True
        self.early_label: int | None = None  # the first member that was known before the one in front of it
        self.definition: Definition | None = None  # of an equation
        self.members: dict[Symbol, Symbol | None] = {}  # of a model: each equation, and its partner in an MCP
        self.limits: dict[Symbol, Symbol] = {}  # of a model: the set outside which a variable is left out
        self.mpsge: MpsgeModel | None = None  # of a model that a $model block describes
        self.value = 0.0  # of an acronym
        self.file_name = ""  # of a file; of a function, its name in the table of functions

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    @property
    def domain(self) -> tuple[Symbol, ...]:
        declared = self.root.declared_domain
        return declared if declared is not None else (UNIVERSE,) * (self.kind == "set")

    @property
    def dimension(self) -> int:
        return len(self.domain)

    @property
    def has_values(self) -> bool:
        return self.root.has_data or self.root.assigned

    @property
    def signature(self) -> str:
        return f"{self.name}({','.join(part.name for part in self.domain)})" if self.domain else self.name

    def settle_dimension(self, dimension: int) -> None:
        """A symbol that was declared bare takes its dimension from its first use."""
        if dimension > limits.DIMENSIONS:
            raise FaultError(f"{self.name} has {dimension} indices; the limit is {limits.DIMENSIONS}")
        if self.root.declared_domain is None and (dimension or self.kind != "set"):
            self.root.declared_domain = (UNIVERSE,) * dimension

    def lies_within(self, other: Symbol) -> bool:
        """Whether this set is the other one, an alias of it, or declared as its subset."""
        current = self.root
        while current is not other.root:
            if current is UNIVERSE or current.dimension != 1 or current.domain[0].root is current:
                return other.root is UNIVERSE
            current = current.domain[0].root
        return True


class PerPass(Symbol):
    """Stands for a scalar, with an element for each pass of the loops that set it. No program can name it."""

    def __init__(self, scalar: Symbol, domain: tuple[Symbol, ...]) -> None:
        super().__init__(scalar.name, scalar.kind, scalar.position)
        self.scalar, self.declared_domain = scalar, domain


UNIVERSE = Symbol("*", "set")
UNIVERSE.declared_domain, UNIVERSE.has_data = (UNIVERSE,), True

DIAGONAL = Symbol("sameAs", "set")  # each label paired with itself
DIAGONAL.declared_domain, DIAGONAL.has_data = (UNIVERSE, UNIVERSE), True

STOCHASTIC_LIBRARY = "stodclib"  # its functions are known as stodclib.NAME

CURRENT_FILE = Symbol("file", "file")

DATA_KINDS = ("set", "parameter", "variable", "equation")
VARIABLE_TYPES = ("free", "positive", "negative", "binary", "integer", "sos1", "sos2", "semicont", "semiint")
STORED_ATTRIBUTES = ("l", "m", "lo", "up", "scale", "prior", "stage")
DERIVED_ATTRIBUTES = ("range", "slacklo", "slackup", "slack", "infeas")


class UnknownSymbolError(FaultError):
    pass


class Symbols:
    def __init__(self) -> None:
        self._by_name: dict[str, Symbol] = {}
        self.acronyms: list[str] = []
        self.given: set[str] = set()  # the lower-case names of those that will get data from outside

    def __iter__(self) -> Iterator[Symbol]:
        return iter(self._by_name.values())

    def find(self, name: str) -> Symbol | None:
        return self._by_name.get(name.lower())

    def find_owner(self, name: str) -> Symbol | None:
        """The same for a name with an attribute, where `file` and `put` stand for the current put file."""
        return self.find(name) or (CURRENT_FILE if name.lower() in ("file", "put") else None)

    def add(self, symbol: Symbol) -> Symbol:
        symbol.number, symbol.given = len(self._by_name), symbol.name.lower() in self.given
        self._by_name[symbol.name.lower()] = symbol
        return symbol

    def get(self, name: str, position: Position | None = None, *kinds: str) -> Symbol:
        symbol = self.find(name)
        if symbol is None:
            raise UnknownSymbolError(f"{name} is not declared", position, self.nearest(name, *kinds))
        if kinds and symbol.kind not in kinds:
            raise FaultError(f"{name} is {a(symbol.kind)}, but {a(' or '.join(kinds))} is needed here", position)
        return symbol

    def nearest(self, name: str, *kinds: str) -> str:
        return nearest(name, (symbol.name for symbol in self if not kinds or symbol.kind in kinds))


def a(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
