"""A document as one HTML file that needs no network: MathML, inline figures and a table of contents."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Iterable
from functools import lru_cache

import jinja2
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from ..mathematics import Piece
from .document import Document, Heading, Inline, Math, Picture

_DISPLAY = ' displaystyle="true"'
_OPERATORS = {"+": "+", "-": "\u2212", "=": "=", r"\leq": "\u2264", r"\geq": "\u2265"}


def render_html(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dsge.output.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "inline": _inline,
        "pieces": pieces_html,
        "svg": _svg,
        "kind": lambda e: type(e).__name__,
        "cell": _cell,
    }
    contents = [element for element in document.elements if isinstance(element, Heading) and element.level == 1]
    return environment.get_template("report.html").render(document=document, contents=contents)


@lru_cache(maxsize=20_000)
def _mathml(latex: str, display: bool = False) -> Markup:
    body = convert(re.sub(r"\\mathrm(\{[A-Za-z]\})", r"\\text\1", latex)).partition(">")[2]
    # Browsers stretch an index's brackets unless told not to.
    body = re.sub(r"<mo>(&#x0?27E[89];|[\u27e8\u27e9])</mo>", r'<mo stretchy="false">\1</mo>', body)
    # And they give a tall bracket its size only if it is not itself the base of a power.
    body = re.sub(r"<msup>(<mo [^>]*minsize[^>]*>[^<]*</mo>)", r"<msup><mrow>\1<mi></mi></mrow>", body)
    return Markup(f"<math{_DISPLAY * display}>{body}")


def pieces_html(pieces: Iterable[Piece]) -> Markup:
    """Each piece is a box of its own, so the browser breaks a long equation to the reader's width."""
    box = Markup('<span class="piece">{}{}</span>')
    sign = Markup('<math class="operator"><mo lspace="0.25em" rspace="0.25em">{}</mo></math>')
    return Markup("<wbr>").join(
        box.format(sign.format(_OPERATORS[p.operator]) if p.operator else "", _mathml(p.latex, True)) for p in pieces
    )


def _inline(content: Inline | tuple[Inline, ...]) -> Markup:
    parts = content if isinstance(content, tuple) else (content,)
    return Markup("").join(_mathml(part.latex) if isinstance(part, Math) else escape(part) for part in parts)


def _cell(text: str) -> str:
    return "\u2212" + text[1:] if text.startswith("-") else text


def _svg(picture: Picture) -> str:
    buffer = io.BytesIO()
    picture.figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
