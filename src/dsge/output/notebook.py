"""A model's equations for a notebook."""

from __future__ import annotations

from ..solve.instance import Instance
from ..symbolic.reading import ZERO
from ..symbolic.unparse import unparse
from .mathematics import Latex
from .reports.html import pieces_html
from .reports.model_sections import notation_of

_MOST = 100


def equations_html(instance: Instance) -> str:
    reading = instance.program.reading
    latex, equations = Latex(notation_of(reading)), reading.system.equations
    rows = [
        f'<div style="margin: .4em 0">{pieces_html(latex.equation(unparse(e.residual), ZERO))}</div>'
        for e in equations[:_MOST]
    ]
    more = f"<p>and {len(equations) - _MOST} more</p>" if len(equations) > _MOST else ""
    return f"<details {'open' * (len(equations) <= 20)}><summary>Equations</summary>{''.join(rows)}{more}</details>"
