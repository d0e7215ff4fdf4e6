"""MkDocs hooks for the pages that are made when the manual is built: home, the reference and the gallery."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import dsge
from dsge.examples import example_names, example_path
from dsge.readers.settings import read_settings

ROOT = Path(__file__).parents[2]
PANELS = 6
Page = tuple[str, str | bytes]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, content in (*_from_the_root(), _reference(), *_gallery()):
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """The tests' mark on a block that they do not run is no part of its language."""
    return re.sub(r"(?m)^(```\w+) .*", r"\1", markdown).replace("](../", "](")


def _from_the_root() -> Iterator[Page]:
    for name, source in (("index.md", "README.md"), ("CONTRIBUTING.md",) * 2, ("LICENSE",) * 2, ("CITATION.cff",) * 2):
        yield name, (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")


def _reference() -> Page:
    names = [name for name in dsge.__all__ if name != "__version__"]
    return "reference.md", "\n\n".join(["# Reference", *(f"::: dsge.{name}" for name in [*names, "plot"])])


def _gallery() -> Iterator[Page]:
    parts = ["# Gallery", "`dsge examples --copy NAME` copies an example, and `dsge run NAME` solves it."]
    for name in example_names():
        yield f"gallery/{name}.png", _responses(name)
        lines = example_path(name).read_text(encoding="utf-8").splitlines()
        header = itertools.takewhile(lambda line: line.startswith(("#", "//")), lines)
        parts += [f"## {name}", "\n".join(line.lstrip("#/ ") for line in header)]
        parts.append(f"![Impulse responses of {name}](gallery/{name}.png)")
    yield "gallery.md", "\n\n".join(parts)


def _responses(name: str) -> bytes:
    """To the first shock, of the variables that the example's report shows."""
    model, settings = dsge.example(name), example_path(name).with_suffix(".toml")
    report = read_settings(settings).report if settings.exists() else {}
    variables, picture = report.get("variables", model.variables)[:PANELS], io.BytesIO()
    figure = dsge.plot.irf(model.solve(report.get("loglin")), variables, model.shocks[0])
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
