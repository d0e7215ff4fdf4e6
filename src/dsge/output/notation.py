"""Names as an economist writes them, in the LaTeX that pdflatex, MathML and matplotlib all understand."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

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
_SYMBOLS = {
    *_GREEK.values(),
    *(f"\\{name}" for name in ["ast", "star", "prime", "ell", "infty", "cdot", "times", "dagger", "partial"]),
}
_COMMANDS = dict.fromkeys(
    ["bar", "hat", "tilde", "dot", "widehat", "widetilde", "overline", "sqrt", "mathrm", "mathit", "mathbf", "mathcal"],
    1,
)
_COMMANDS |= {"text": 1, "frac": 2}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_LONGEST_TEX = 200


def settable(tex: str) -> str | None:
    """A user's LaTeX with every argument in braces; None unless it keeps to what all our renderers safely set."""
    tokens = _TOKEN.findall(tex)[::-1]

    def row() -> str:
        parts, scripts = list[str](), set[str]()
        while tokens and tokens[-1] != "}":
            if tokens[-1] not in ("^", "_"):
                parts, scripts = [*parts, atom()], set()
            elif parts and tokens[-1] not in scripts:
                scripts.add(tokens[-1])
                parts.append(tokens.pop() + argument())
            else:
                raise ValueError
        return "".join(parts)

    def argument() -> str:
        text = atom()
        return text if text.startswith("{") else f"{{{text}}}"

    def atom() -> str:
        token: str = tokens.pop()
        if token == "{" and (inside := row()) and tokens.pop():
            return f"{{{inside}}}"
        if token[1:] in _COMMANDS:
            return token.replace("text", "mathrm") + "".join(argument() for _ in range(_COMMANDS[token[1:]]))
        if token in _SYMBOLS or token in (r"\log", r"\ln"):
            return token + " "
        if re.fullmatch(r"[A-Za-z0-9+\-*/(),.|]", token):
            return token
        raise ValueError

    try:
        text = row() if len(tex) <= _LONGEST_TEX else ""
    except (ValueError, IndexError):
        return None
    return text if text and not tokens else None


def upright(word: str) -> str:
    """A word of letters, digits and underscores."""
    return word if word.isdigit() else r"\mathrm{" + word.replace("_", r"\_") + "}"


class Notation:
    """K_d is K with a superscript d, C_ast has a star, and x__PL is x with the index PL in angle brackets.

    `elements` tells an index from the other uses of a double underscore. Of `names`, those that would look
    alike, such as Pi and PI, are printed as they are spelt. `tex` holds the forms that the model's file gives.
    """

    def __init__(
        self, names: Iterable[str] = (), elements: Iterable[str] | None = None, tex: Mapping[str, str] | None = None
    ) -> None:
        self._tex = {name: f"{{{form}}}" for name, given in (tex or {}).items() if (form := settable(given or ""))}
        self._elements = None if elements is None else frozenset(elements)
        heads = {name.partition("__")[0] for name in names}
        looks = Counter(repr(_head(head)) for head in heads)
        self._spelt = {head for head in heads if looks[repr(_head(head))] > 1}

    def symbol(self, name: str, indices: Sequence[str] = (), subscript: str = "") -> str:
        letter, above = self.parts(name, indices)
        return letter + (f"^{{{above}}}" if above else "") + (f"_{{{subscript}}}" if subscript else "")

    def parts(self, name: str, indices: Sequence[str] = ()) -> tuple[str, str]:
        """The letter and its superscript. `indices` are already typeset."""
        head, *rest = [name] if name in self._tex else name.split("__")
        letter, above = (r"\mathit{" + head.replace("_", r"\_") + "}", []) if head in self._spelt else _head(head)
        if head in self._tex:
            letter, above = self._tex[head], []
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
