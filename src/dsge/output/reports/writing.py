"""A document to a file, in the format that the file's suffix names."""

from __future__ import annotations

from pathlib import Path

from ...errors import ParameterError
from ...support.files import PathLike, as_path, write_atomically
from ...support.progress import announce
from . import latex
from .document import Document
from .html import render_html


def report_path(path: PathLike) -> Path:
    """Checked before the work, so that a long run does not end in a mistake that was plain at its start."""
    target = as_path(path)
    if target.suffix.lower() not in (".html", ".htm", ".tex", ".pdf"):
        raise ParameterError(f"a report's name must end in .html, .tex or .pdf, and '{target.name}' does not")
    if target.suffix.lower() == ".pdf":
        latex.require_pdflatex()
    return target


def write(document: Document, path: Path) -> Path:
    announce(f"writing {path.name}")
    if path.suffix.lower() == ".tex":
        latex.write_latex(document, path)
    elif path.suffix.lower() == ".pdf":
        latex.write_pdf(document, path)
    else:
        write_atomically(path, render_html(document).encode("utf-8", errors="replace"))
    return path
