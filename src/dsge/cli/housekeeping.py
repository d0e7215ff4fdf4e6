"""The commands that need no model: examples and cache."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..errors import DsgeError, counted
from ..examples import example_names, example_path
from ..support.files import write_atomically


def examples(
    copy: Annotated[str | None, typer.Option(metavar="NAME", help="Copy an example's files into this folder.")] = None,
) -> None:
    """List the example models, or copy one to edit."""
    if copy is None:
        for name in example_names():
            print(f"{name:24}{example_path(name).read_text(encoding='utf-8').splitlines()[0].lstrip('#/ ')}")
        return
    sources = sorted(example_path(copy).parent.glob(f"{copy}.*"))
    for source in sources:
        if Path(source.name).exists() and Path(source.name).read_bytes() != source.read_bytes():
            raise DsgeError(f"{source.name} is already here, with other content. Move it first")
    for source in sources:
        print(f"Wrote {write_atomically(source.name, source.read_bytes())}")


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Delete the entries. Models are then built anew.")] = False,
) -> None:
    """Show or clear the cache of derived and compiled models."""
    from ..codegen import cache as store

    entries = store.entries()
    models, size = sum(path.suffix == ".json" for path in entries), sum(path.stat().st_size for path in entries)
    for path in entries if clear else ():
        path.unlink(missing_ok=True)
    print(
        f"{store.location()}: {'removed ' * clear}{counted(models, 'model')} in {counted(len(entries), 'file')},"
        f" {size / 1e6:.1f} MB"
    )
