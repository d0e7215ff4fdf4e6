"""Names as an economist writes them, in the LaTeX that pdflatex, MathML and matplotlib all understand."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

_LOWER = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi rho varrho"
)
_LOWER += " sigma varsigma tau upsilon phi varphi chi psi omega"
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = {name: f"\\{name}" for name in (*_LOWER.split(), *_UPPER.split())} | {
    name.upper(): f"\\{name}" for name in _UPPER.split()
}
_MARKS = {"ast": r"\ast", "star": r"\star"}
_ACCENTS = ("bar", "hat", "tilde")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_MOMENT = re.compile(r"(sd|var|cor|cov|measurement_sd)\(\s*([A-Za-z]\w*)\s*(?:,\s*([A-Za-z]\w*)\s*)?\)", re.ASCII)


def upright(word: str) -> str:
    """A word of letters, digits and underscores."""
    return word if word.isdigit() else r"\mathrm{" + word.replace("_", r"\_") + "}"


class Notation:
    """K_d is K with a superscript d, C_ast has a star, and x__PL is x with the index PL in angle brackets.

    `elements` tells an index from the other uses of a double underscore. Of `names`, those that would look
    alike, such as Pi and PI, are printed as they are spelt.
    """

    def __init__(self, names: Iterable[str] = (), elements: Iterable[str] | None = None) -> None:
        self._elements = None if elements is None else frozenset(elements)
        heads = {name.partition("__")[0] for name in names}
        looks = Counter(repr(_head(head)) for head in heads)
        self._spelt = {head for head in heads if looks[repr(_head(head))] > 1}

    def symbol(self, name: str, indices: Sequence[str] = (), subscript: str = "") -> str:
        letter, above = self.parts(name, indices)
        return letter + (f"^{{{above}}}" if above else "") + (f"_{{{subscript}}}" if subscript else "")

    def parts(self, name: str, indices: Sequence[str] = ()) -> tuple[str, str]:
        """The letter and its superscript. `indices` are already typeset."""
        head, *rest = name.split("__")
        letter, above = (r"\mathit{" + head.replace("_", r"\_") + "}", []) if head in self._spelt else _head(head)
        elements = []
        for part in filter(None, rest):
            ours = (
                re.fullmatch(r"(lag|lead)_\d+|ss", part)
                or head == "E"
                or (head == "lambda" and part is rest[0] and "_" in part)
            )
            if not ours if self._elements is None else part in self._elements:
                elements.append(upright(part))
            else:
                above += [upright(word) for word in part.split("_") if word]
        inside = ",".join([*elements, *indices])
        return letter, ",".join(above) + (rf"\langle {inside}\rangle" if inside else "")

    def label(self, name: object) -> str | None:
        """A variable, a parameter or a moment such as sd(e). None for any other text, which is no mathematics."""
        if isinstance(name, str) and _NAME.fullmatch(name):
            return self.symbol(name)
        if isinstance(name, str) and (match := _MOMENT.fullmatch(name)):
            return f"{upright(match[1])}({','.join(self.symbol(part) for part in match.groups()[1:] if part)})"
        return None


def _head(head: str) -> tuple[str, list[str]]:
    first, *words = [word for word in head.split("_") if word] or [head]
    if (numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", first)) and numbered[1] in _GREEK:
        first, words = numbered[1], [numbered[2], *words]
    letter = _GREEK.get(first) or (first if len(first) == 1 else rf"\mathit{{{first}}}")
    if len(words) == 1 and words[0] in _ACCENTS and (len(first) == 1 or first in _GREEK):
        return rf"\{words[0]}{{{letter}}}", []
    return letter, [_MARKS.get(word) or _GREEK.get(word) or upright(word) for word in words]
