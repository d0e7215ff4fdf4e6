"""A document as LaTeX for pdflatex, and as a PDF."""

from __future__ import annotations

import hashlib
import io
import re
import shutil
import subprocess
import tempfile
import unicodedata
from importlib import resources
from pathlib import Path

from ...errors import DsgeError
from ...support.files import write_atomically
from .document import Document, Element, Equation, Heading, Inline, Math, Paragraph, Picture, Table

_ROWS = 30  # of one piece of a table, which stays on one page
_LINE = 122  # digits across the page, at the tables' size
_LONGEST_LABEL = 30
_SPECIAL = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "[": "{[}", "]": "{]}"}
_SPECIAL |= {c: "\\" + c for c in "#$%&_{}"} | {"\u2013": "--", "\u2014": "---", "\u2018": "`", "\u2019": "'"}
_LATIN = "\u00df\u00e6\u00c6\u00f8\u00d8\u0142\u0141\u0153\u0152"
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": "."}
_ACCENTS |= {"\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c", "\u0328": "k"}
_FIGURE = re.compile(r"figure-[0-9a-f]{12}\.pdf")


def escape(text: str) -> str:
    """Text that LaTeX prints as it is. A character that pdflatex has no glyph for is shown by its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(c: str) -> str:
    if c in _SPECIAL or c.isspace():
        return _SPECIAL.get(c, " ")
    if (c.isascii() and c.isprintable()) or c in _LATIN:
        return c
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}"


def write_latex(document: Document, path: Path) -> None:
    """The figures go in a folder beside the file. They are named by hash, so an older report stays whole meanwhile."""
    stem = re.sub(r"[^A-Za-z0-9-]", "-", path.stem)
    folder = (
        f"{stem}-figures" if stem == path.stem else f"{stem}-{_hash(path.stem.encode(errors='replace'))[:4]}-figures"
    )
    text, figures = _render(document, folder)
    for name, content in figures.items():
        write_atomically(path.parent / name, content)
    write_atomically(path, text)
    for old in (path.parent / folder).glob("*.pdf"):
        if _FIGURE.fullmatch(old.name) and f"{folder}/{old.name}" not in figures:
            old.unlink(missing_ok=True)


def require_pdflatex() -> str:
    if program := shutil.which("pdflatex"):
        return program
    raise DsgeError(
        "a PDF needs pdflatex (on Debian or Ubuntu: sudo apt install texlive-latex-base lmodern). Or write .html or"
        " .tex"
    )


def write_pdf(document: Document, path: Path) -> None:
    command = [require_pdflatex(), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    with tempfile.TemporaryDirectory(prefix="dsge-report-") as folder:
        write_latex(document, Path(folder, "report.tex"))
        for _ in range(3):  # the contents, and then the page numbers that the contents shift
            done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False)
            if done.returncode:
                errors = [line for line in done.stdout.decode(errors="replace").splitlines() if line.startswith("!")]
                raise DsgeError(f"pdflatex failed: {' '.join(errors[:2])} Write the report as .tex to look into it")
        write_atomically(path, Path(folder, "report.pdf").read_bytes())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _render(document: Document, folder: str) -> tuple[str, dict[str, bytes]]:
    figures: dict[str, bytes] = {}
    preamble = resources.files(__package__).joinpath("templates", "preamble.tex").read_text(encoding="utf-8")
    title = (
        rf"{{\raggedright\LARGE\bfseries {_breakable(document.title)}\par}}\medskip"
        rf" {escape(document.subtitle)}\contents"
    )
    body = [_element(element, folder, figures) for element in document.elements]
    return "\n\n".join([preamble, r"\begin{document}", title, *body, "\\end{document}\n"]), figures


def _breakable(text: str) -> str:
    """Escaped, with a very long word allowed to break."""
    return r"\allowbreak{}".join(escape(part) for part in re.findall(r"(?s)(?:\S{1,25}(?:\s+|\Z)|\s+)+|\S{1,25}", text))


def _inline(*content: Inline) -> str:
    return "".join(f"${part.latex}$" if isinstance(part, Math) else _breakable(part) for part in content)


def _element(element: Element, folder: str, figures: dict[str, bytes]) -> str:
    match element:
        case Heading():
            return rf"\{'sub' * (element.level - 1)}section{{\raggedright {_inline(*element.title)}}}"
        case Paragraph():
            return rf"{{\raggedright {_inline(*element.content)}\par}}\nopagebreak"
        case Equation():
            pieces = "%\n".join(
                rf"\piece{{{min(60 * p.depth + 60, 900)}}}{{{'{}' * bool(p.operator)}{p.operator} {p.latex}}}"
                for p in element.pieces
            )
            caption = rf"{{\small\itshape {_breakable(element.caption)}\par}}\nopagebreak" if element.caption else ""
            mark = f"$({element.mark.latex})$" if element.mark else ""
            return rf"{caption}\relation{{{pieces}}}{{{mark}}}{{{element.number}}}"
        case Table():
            parts = [
                _tabular(fold, rows, columns)
                for fold in element.folded()
                for columns in _column_groups(fold)
                for rows in _row_groups(fold)
            ]
            joint = "\\hspace{2.5em}%\n" if len(element.columns) == 1 else "\\par\\medskip\n"
            return rf"{{\footnotesize\raggedright\lineskip=2ex {joint.join(parts)}\par}}"
        case Picture():
            buffer = io.BytesIO()
            element.figure.savefig(buffer, format="pdf", metadata={"CreationDate": None})
            figures[name := f"{folder}/figure-{_hash(buffer.getvalue())}.pdf"] = buffer.getvalue()
            graphic = rf"\includegraphics[scale=0.72]{{{name}}}"
            return (
                rf"\begin{{minipage}}{{\linewidth}}\fit{{\linewidth}}{{{graphic}}}\par{{\small"
                rf" {_inline(*element.caption)}}}\end{{minipage}}\bigskip"
            )


def _length(label: Inline) -> float:
    """Roughly, in digits. Capitals are wide, and scripts are small."""
    if isinstance(label, str):
        return len(label)
    plain = re.sub(r"[{}\s]", "", re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\math[a-z]+", "", label.latex)))
    letter, _, scripts = plain.partition("^")
    return 1.45 * len(letter) + 1.15 * len(scripts)


def _column_groups(table: Table) -> list[range]:
    """A wide table is cut into pieces of about equal width, each with the row labels."""
    room = _LINE - min(max(map(_length, table.labels), default=0), _LONGEST_LABEL) - 2
    widths = [
        2 + max(min(_length(c), _LONGEST_LABEL), *(len(row[j]) + 0.4 for row in table.cells), 0)
        for j, c in enumerate(table.columns)
    ]
    target = min(room, sum(widths) / -(-sum(widths) // room) + max(widths)) if widths else room
    starts, used = [0], 0.0
    for j, width in enumerate(widths):
        if used and used + width > target:
            starts.append(j)
            used = 0
        used += width
    return [range(a, b) for a, b in zip(starts, [*starts[1:], len(widths)], strict=True)]


def _row_groups(table: Table) -> list[range]:
    count = len(table.labels)
    step = -(-count // -(-count // _ROWS)) if count else 1
    return [range(first, min(first + step, count)) for first in range(0, count, step)]


def _tabular(table: Table, rows: range, columns: range) -> str:
    def cell(text: str) -> str:
        return "$-$" + escape(text[1:]) if text.startswith("-") else escape(text)

    header = " & ".join(["", *(_inline(table.columns[j]) for j in columns)])
    body = "".join(
        " & ".join([_inline(table.labels[i]), *(cell(table.cells[i][j]) for j in columns)]) + "\\\\\n" for i in rows
    )
    layout = "l" + "r" * len(columns)
    return f"\\fit{{\\linewidth}}{{\\begin{{tabular}}[t]{{{layout}}}\n{header}\\\\\\hline\n{body}\\end{{tabular}}}}"
