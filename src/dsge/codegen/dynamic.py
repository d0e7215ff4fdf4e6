"""The dynamic equations at any point, as a tape."""

from __future__ import annotations

from collections.abc import Callable

from ..symbolic.atoms import Name
from ..symbolic.system import System
from .graph import Graph, Node
from .layout import Point
from .lowering import Lowering
from .tape import Tape


def residuals(system: System, slots: int, added: tuple[str, ...] = ()) -> Tape:
    """One routine, which gives each equation's residual from the layout's `slots` and then a `Point`.

    The variables that are `added` have columns in the point, after the system's, and no slots.
    """
    graph, point = Graph(), Point(len(system.variables) + len(added), len(system.shocks))
    lower = Lowering(graph, *placement(system, slots, graph, added))
    return Tape(slots + point.width, [graph.routine([lower(equation.residual) for equation in system.equations])])


def placement(
    system: System, slots: int, graph: Graph, added: tuple[str, ...] = ()
) -> tuple[Callable[[Name], Node], frozenset[Name]]:
    """What a `Lowering` needs: each name's input, and the parameters that are solved for."""
    point = Point(len(system.variables) + len(added), len(system.shocks))
    variable = {name: k for k, name in enumerate((*system.variables, *added))}
    shock = {name: k for k, name in enumerate(system.shocks)}
    parameters = system.parameters
    solved, given = [*parameters.calibrated, *parameters.dependent], [*parameters.free, *parameters.formulas]
    numbered = *enumerate(solved, len(system.variables)), *enumerate(given, slots - len(given))
    parameter = {name: k for k, name in numbered}

    def place(name: Name) -> Node:
        if name.time is None:
            return graph.input(parameter[name.base])
        if name.base in shock:
            return graph.input(slots + point.shock(shock[name.base], name.period)) if name.dated else graph.zero
        column = variable[name.base]
        return graph.input(slots + point.variable(column, name.period) if name.dated else column)

    return place, frozenset(map(Name, solved))
