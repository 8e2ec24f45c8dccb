"""Parsed expressions to checked ones."""

from ..base import values
from ..base.diagnostics import FaultError, Findings, Position, counted, nearest, unsupported
from ..base.labels import Labels
from ..program.host import Host
from ..program.symbols import DERIVED_ATTRIBUTES, STORED_ATTRIBUTES, Symbol, Symbols, UnknownSymbolError, a
from ..program.tree import (
    Add,
    Aggregate,
    Call,
    Dollar,
    Domain,
    Expression,
    Number,
    Probe,
    Product,
    Reference,
    Setting,
    walk,
)
from ..syntax import nodes as syntax
from . import settings
from .indexing import Indexing, Slot
from .label_forms import label_property, ord_or_card, same_labels
from .membership import as_truth, is_set_valued

AGGREGATES = ("sum", "prod", "smin", "smax", "sand", "sor")
CONSTANTS = {"yes": 1.0, "no": 0.0, **{name: value for name, value in values.BY_NAME.items() if name.isalpha()}}
SPECIAL_FORMS = ("ord", "card", "sameas", "diag", "readycollect")
_LACKING = "jobhandle jobkill jobstatus jobterminate platformcode".split()
# For each, the order of its derivative, and whether it takes one point or the two ends of a range.
FUNCTION_SUFFIXES = {"value": (0, 1), "grad": (1, 1), "gradn": (1, 1), "hess": (2, 1), "hessn": (2, 1)}
FUNCTION_SUFFIXES |= {"low": (0, 2), "high": (0, 2), "gradl": (1, 2), "gradh": (1, 2)}
_POWERS = ("rpower", "vcpower", "cvpower")  # they differ in their derivatives only
_LOGIC = ("and", "or", "not", "xor", "imp", "eqv")
_SAME_MEANING = {
    "div": "/",
    **dict.fromkeys(_POWERS, "**"),
    **{f"bool_{word}": word for word in _LOGIC},
}
_SAME_MEANING |= dict(zip(("rel_lt", "rel_le", "rel_eq", "rel_ne", "rel_ge", "rel_gt"), "< <= = <> >= >".split()))


class Expressions:
    def __init__(self, symbols: Symbols, labels: Labels, host: Host, findings: Findings) -> None:
        self.symbols, self.labels, self.findings = symbols, labels, findings
        self.signatures = host.signatures()
        self.indexing = Indexing(symbols, labels, host, self.constant, self.reads)
        self.deferred_reads: dict[Symbol, Position] | None = None  # set inside an equation
        self.met_unknown = False
        self.reported_empty: set[Symbol] = set()

    def is_built_in(self, name: str) -> bool:
        tables = (
            self.signatures,
            AGGREGATES,
            CONSTANTS,
            SPECIAL_FORMS,
            _LACKING,
            _SAME_MEANING,
            settings.RUN_VALUES,
            ("system",),
        )
        return any(name.lower() in table for table in tables)

    def report(self, fault: FaultError, fallback: Position) -> None:
        """Unknown names are left to the pass that lists each once and infers its declaration."""
        if isinstance(fault, UnknownSymbolError):
            self.met_unknown = True
        else:
            self.findings.error(fault, fallback)

    def reads(self, symbol: Symbol, position: Position) -> None:
        symbol = symbol.root
        if symbol.has_values or symbol.given or "implicitassign" in position.line.switches:
            return
        if self.deferred_reads is not None:
            self.deferred_reads.setdefault(symbol, position)
        elif symbol not in self.reported_empty and not self.met_unknown:
            self.reported_empty.add(symbol)
            how = "solve a model that holds it" if symbol.kind in ("variable", "equation") else "give it data"
            hint = f"{how} or assign to it before this line; with $onImplicitAssign it reads as zero"
            self.findings.error(FaultError(f"{symbol.name} is used before it has any values", position, hint))

    def check(self, raw: Expression) -> Expression:
        if type(raw) is Number:
            return raw
        try:
            checked = self._checked(raw)
        except FaultError as fault:
            self.report(fault, raw.position)
            return Number(raw.position, 1.0)
        for part in checked.parts() if self.deferred_reads is not None else ():
            if part.endogenous:
                checked.endogenous = True
                break
        return checked

    def constant(self, raw: Expression, role: str = "a lag or a lead") -> Expression:
        checked = self.check(raw)
        if checked.endogenous:
            raise FaultError(f"{role} cannot hold a variable", raw.position, "use its level, as in x.l")
        return checked

    def condition(self, raw: Expression) -> Expression:
        return as_truth(self.constant(raw, "a condition"))

    def domain(self, raw: Expression) -> Domain:
        """The list of a sum or a loop. Its sets stay under control until the caller's `with` block ends."""
        domain = Domain()
        domain.conditions = [self.condition(condition) for condition in self._bind(raw, domain)]
        return domain

    def _bind(self, item: Expression, domain: Domain) -> list[Expression]:
        """Put the item's sets under control, and return its conditions, which may use them all."""
        if isinstance(item, Dollar):
            return self._bind(item.value, domain) + item.conditions
        if isinstance(item, syntax.Group):
            return [condition for member in item.items for condition in self._bind(member, domain)]
        if isinstance(item, syntax.Name) and item.name.lower() in ("sameas", "diag"):
            self.indexing.slots(item.arguments or [], domain, domain.sets)
            return [item]
        self.indexing.bind(item, domain)
        return []

    def _checked(self, raw: Expression) -> Expression:
        if isinstance(raw, syntax.Name):
            symbol = self.symbols.find_owner(raw.name)
            is_undf = raw.name.lower() == "undf" and "undf" in raw.position.line.switches  # and not a name
            if symbol is None or is_undf or self._shadowed_call(symbol, raw):
                return self._built_in(raw)
            return self._of_symbol(symbol, raw)
        if isinstance(raw, Add):
            if "++" in raw.signs or "--" in raw.signs:
                raise FaultError("two operators in a row", raw.position, "++ and -- belong in an index, as in x(t++1)")
            if raw.signs == ["+"]:
                return self.check(raw.terms[0])
            terms = [self.check(term) for term in raw.terms]
            if len(terms) == 1 and isinstance(terms[0], Number) and terms[0].value == terms[0].value:
                return Number(raw.position, 0.0 - terms[0].value)
            total = Add(raw.position, terms, raw.signs)
            is_union = (
                not terms[0].endogenous
                and is_set_valued(total)
                and not any(isinstance(part, Aggregate) for part in walk(total))
            )
            return as_truth(total) if is_union else total
        if isinstance(raw, Product):
            return Product(raw.position, [self.check(factor) for factor in raw.factors], raw.operators)
        if isinstance(raw, Dollar):
            return Dollar(raw.position, self.check(raw.value), [self.condition(part) for part in raw.conditions])
        if isinstance(raw, Call):
            arguments = [self.check(argument) for argument in raw.arguments]
            return Call(
                raw.position, raw.function, [*map(as_truth, arguments)] if raw.function in _LOGIC else arguments
            )
        if isinstance(raw, syntax.Colon):
            raise FaultError("unexpected ':': expected a comma", raw.position)
        if isinstance(raw, syntax.Text):
            raise FaultError("text cannot be used as a number", raw.position, "compare labels with sameAs(i,'label')")
        raise FaultError("a list in brackets cannot be used as a number", raw.position, "is this a decimal comma?")

    def _shadowed_call(self, symbol: Symbol, raw: syntax.Name) -> bool:
        """A model or a file takes no indices, so with arguments its name still means the function."""
        return symbol.kind in ("model", "file") and raw.arguments is not None and raw.name.lower() in self.signatures

    def _of_symbol(self, symbol: Symbol, raw: syntax.Name) -> Expression:
        position, attribute = raw.position, raw.attribute
        if symbol.kind == "acronym":
            return Number(position, symbol.value)
        if symbol.kind == "function" and not symbol.file_name:  # its declaration has had its error
            return Number(position, 1.0)
        if symbol.kind == "function":
            return self._call(symbol.file_name, raw)
        if symbol.kind in ("model", "file"):
            return self.setting(symbol, raw)
        if symbol.kind == "set" and attribute:
            self.require_attribute(symbol, raw, settings.LABEL_PROPERTIES)
            return label_property(self, raw, attribute)
        if symbol.kind == "set" and raw.arguments is None and self._stands_for_indices(symbol):
            raw = syntax.Name(position, raw.name, "", [raw])
        is_unknown = symbol.kind == "variable" and not attribute and self.deferred_reads is not None
        if symbol.kind == "variable" and not attribute and not is_unknown and "dotl" in position.line.switches:
            attribute = "l"
        elif symbol.kind in ("variable", "equation") and not is_unknown:
            self.require_attribute(symbol, raw, (*STORED_ATTRIBUTES, *DERIVED_ATTRIBUTES))
        elif attribute:
            self.require_attribute(symbol, raw, ())
        filters: list[Reference] = []
        slots = self.indexing.reference(symbol, raw, None, filters)
        reference = Reference(position, symbol.root, attribute, [slot.term for slot in slots])
        if is_unknown:
            reference.endogenous = True
        elif not attribute or self.deferred_reads is None:
            self.reads(symbol, position)
        return Dollar(position, reference, list(filters)) if filters else reference

    def _stands_for_indices(self, symbol: Symbol) -> bool:
        return symbol in self.indexing.controlled or symbol.root.subtype == "singleton"

    def require_attribute(self, symbol: Symbol, raw: syntax.Name, known: tuple[str, ...] | frozenset[str]) -> None:
        if raw.attribute in known:
            return
        if not raw.attribute:
            example = {"model": "modelStat", "file": "nd"}.get(symbol.kind, "l")
            message = f"{symbol.name} is {a(symbol.kind)}, so it needs an attribute here"
            raise FaultError(message, raw.position, f"write, for example, {symbol.name}.{example}")
        if raw.attribute == "fx" and symbol.kind == "variable":
            raise FaultError(".fx can be assigned but not read", raw.position, "read .lo, .up or .l")
        message = f"the {symbol.kind} {symbol.name} has no attribute .{raw.attribute} that can be used here"
        raise FaultError(message, raw.position, nearest(raw.attribute, sorted(known)))

    def setting(self, owner: Symbol, raw: syntax.Name) -> Setting:
        is_model = owner.kind == "model"
        self.require_attribute(
            owner, raw, settings.MODEL_RESULTS | settings.SOLVE_OPTIONS if is_model else settings.FILE_ATTRIBUTES
        )
        if raw.arguments:
            raise FaultError(f"{raw.name}.{raw.attribute} takes no indices", raw.position)
        return Setting(raw.position, owner, raw.attribute)

    def _built_in(self, raw: syntax.Name) -> Expression:
        name, arguments, position = raw.name.lower(), raw.arguments or [], raw.position
        name = _SAME_MEANING.get(name, name)
        if name == "system" and raw.attribute in self.signatures:  # for a function whose name a symbol has taken
            return self._built_in(syntax.Name(position, raw.attribute, "", raw.arguments))
        if raw.attribute and name in self.signatures:
            return self._call(raw.name.lower() if raw.name.lower() in _POWERS else name, raw)
        if name in _LACKING:
            raise unsupported(f"the function {raw.name}", position)
        if raw.attribute or not self.is_built_in(raw.name) or name == "system":
            if self.is_built_in(raw.name):
                raise FaultError(f"{raw.name}.{raw.attribute} cannot be used as a number", position)
            raise UnknownSymbolError(raw.name)
        if name in AGGREGATES:
            self._count(raw, 2, 2)
            with self.indexing:
                return Aggregate(position, name, self.domain(arguments[0]), self.check(arguments[1]))
        if name in CONSTANTS or name in settings.RUN_VALUES:
            self._count(raw, 0, 0)
            if name in CONSTANTS:
                return Number(position, CONSTANTS[name], yes_no=name in ("yes", "no"))
            return Setting(position, None, name)
        if name in SPECIAL_FORMS:
            return self._special_form(name, raw)
        return self._call(name, raw)

    def _call(self, name: str, raw: syntax.Name) -> Expression:
        if raw.attribute:
            return self._probe(name, raw)
        signature, arguments, position = self.signatures[name], raw.arguments or [], raw.position
        self._count(raw, signature.least, signature.most)
        if signature.volatile and self.deferred_reads is not None:
            raise FaultError(f"{raw.name} cannot be used in an equation", position, "store its value in a parameter")
        role = f"this argument of {raw.name}"
        checked = [
            self.constant(x, role) if at in signature.constant else self.check(x) for at, x in enumerate(arguments)
        ]
        return Call(position, name, checked)

    def _probe(self, name: str, raw: syntax.Name) -> Expression:
        signature = self.signatures[_SAME_MEANING.get(name, name)]
        if raw.attribute not in FUNCTION_SUFFIXES or signature.volatile:
            hint = nearest(raw.attribute, FUNCTION_SUFFIXES)
            raise FaultError(f"{raw.name}.{raw.attribute} cannot be used as a number", raw.position, hint)
        order, ends = FUNCTION_SUFFIXES[raw.attribute]
        groups = syntax.between_colons(raw.arguments or [])
        choices, points = groups[:-ends], groups[-ends:]
        if len(choices) > order or [*map(len, groups)] != [1] * len(choices) + [len(groups[-1])] * ends:
            form = "i:" * order + ("x, y" if ends == 1 else "lowX, lowY : highX, highY")
            raise FaultError(f"the arguments of .{raw.attribute} have the form ({form})", raw.position)
        self._count(syntax.Name(raw.position, raw.name, "", points[0]), signature.least, signature.most)
        numbers = [group[0] for group in choices] + [Number(raw.position, 1.0)] * (order - len(choices))
        role = f"{raw.name}.{raw.attribute}"
        checked = [self.constant(argument, role) for point in points for argument in point]
        return Probe(raw.position, name, raw.attribute, [self.constant(number, role) for number in numbers], checked)

    def _count(self, raw: syntax.Name, least: int, most: int) -> None:
        given = len(raw.arguments or [])
        if not least <= given <= most:
            wanted = counted(least, "argument") if least == most else f"{least} to {most} arguments"
            wanted = f"at least {counted(least, 'argument')}" if most > 100 else wanted
            hint = "put several sets in brackets, as in sum((i,j), ...)" if raw.name.lower() in AGGREGATES else ""
            raise FaultError(f"{raw.name} takes {wanted}, not {given}", raw.position, hint)

    def _special_form(self, name: str, raw: syntax.Name) -> Expression:
        self._count(raw, 2 if name in ("sameas", "diag") else 1, 1 if name == "card" else 2)
        arguments, position = raw.arguments or [], raw.position
        if name == "readycollect":  # solves run in sequence, so every result is ready
            return Number(position, 0.0)
        return same_labels(self, arguments, position) if name in ("sameas", "diag") else ord_or_card(self, name, raw)

    def label_slots(self, raw: syntax.Name) -> list[Slot]:
        return self.indexing.slots([syntax.Name(raw.position, raw.name, "", raw.arguments)], None, [])
