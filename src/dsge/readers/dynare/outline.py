"""What the report shows of a .mod file: its equations as their author wrote them."""

from __future__ import annotations

from ...symbolic import tree as shown
from ...symbolic.functions import SPELLINGS
from ...symbolic.reading import Formula, Outline, Passage, Section
from . import tree
from .model_file import DISCOUNT, ModelFile
from .scanner import whole_number


def outline_of(file: ModelFile) -> Outline:
    show = _Shown(file)
    definitions = tuple(Formula(show(tree.Symbol(name, 0)), show(value)) for name, value in file.locals.items())
    equations = tuple(Formula(show(e.left), show(e.right), _label(e)) for e in file.equations)
    passages = [Passage("Definitions", definitions), Passage("Equations" if definitions else "", equations)]
    if file.policy and file.planner_objective is not None:
        how = "under discretion" if file.discretion else "with commitment"
        words = f"A planner optimises the discounted sum of this objective, {how}, subject to the equations above."
        objective = Formula(shown.Symbol("objective", time=0), show(file.planner_objective))
        passages.append(Passage("Optimal policy", (words, objective)))
    section = Section("The model", tuple(passage for passage in passages if passage.entries))
    return Outline(sections=(section,), names=frozenset(file.declarations) - {DISCOUNT})


def _label(equation: tree.Equation) -> str:
    notes = [
        f"{tag} {equation.tags[tag]}".strip()
        for tag in ("static", "dynamic", "bind", "relax", "mcp")
        if tag in equation.tags
    ]
    return ", ".join(filter(None, [equation.tags.get("name"), *notes]))


class _Shown:
    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self.constant = set(file.parameters)
        for name, value in file.locals.items():
            if all(symbol.name in self.constant for symbol in tree.symbols(value)):
                self.constant.add(name)

    def __call__(self, node: tree.Expr, shift: int | None = 0) -> shown.Expression:
        """`shift` is None inside STEADY_STATE."""
        match node:
            case tree.Number():
                return shown.Number(f"{node.value:.15g}")
            case tree.Symbol():
                time: shown.Time = shown.STEADY if shift is None else node.shift + shift
                return shown.Symbol(node.name, time=None if node.name in self.constant else time)
            case tree.Unary():
                return shown.Sum((("-", self(node.operand, shift)),))
            case tree.Chain():
                return self._chain(node, shift)
            case tree.Call():
                return self._call(node, shift)
        raise AssertionError(node)

    def _chain(self, node: tree.Chain, shift: int | None) -> shown.Expression:
        result, rest = self(node.first, shift), [(op, self(operand, shift)) for op, operand in node.rest]
        if rest[0][0] in ("+", "-"):
            return shown.Sum((*(result.terms if isinstance(result, shown.Sum) else [("+", result)]), *rest))
        if rest[0][0] in ("*", "/"):
            return shown.Product((("*", result), *rest))
        for op, operand in rest:
            result = shown.Power(result, operand) if op == "^" else shown.Call(SPELLINGS[op].name, (result, operand))
        return result

    def _call(self, node: tree.Call, shift: int | None) -> shown.Expression:
        first, *others = node.arguments

        def lagged(lag: int) -> shown.Expression:
            return self(first, None if shift is None else shift - lag)

        if node.name == "steady_state":
            return self(first, None)
        if node.name == "diff":
            return shown.Sum((("+", lagged(0)), ("-", lagged(1))))
        if node.name == "expectation":
            return shown.Expectation((whole_number(first) or 0) + (shift or 0), self(others[0], shift))
        if node.name == "adl" and isinstance(others[0], tree.Matrix):
            terms = ((self(weight), lagged(whole_number(lag) or 0)) for lag, weight in others[0].rows)
            return shown.Sum(tuple(("+", shown.Product((("*", weight), ("*", value)))) for weight, value in terms))
        function, arguments = SPELLINGS[node.name], tuple(self(argument, shift) for argument in node.arguments)
        if len(arguments) == function.arity:
            return shown.Call(function.name, arguments)
        value, mean, sd = arguments
        standard = shown.Call(
            function.name, (shown.Product((("*", shown.Sum((("+", value), ("-", mean)))), ("/", sd))),)
        )
        return standard if function.name == "pnorm" else shown.Product((("*", standard), ("/", sd)))
