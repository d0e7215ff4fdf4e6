"""A tape's compiled extension: fetched from the cache or built, and then loaded."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from ...errors import BuildError
from ...support.progress import announce
from .. import cache
from ..tape import Tape
from . import toolchain

_SUFFIX = ".pyd" if os.name == "nt" else ".so"


def load(tape: Tape) -> object:
    """A capsule around the C table of the tape's routines. Models with the same tape share one extension."""
    key = cache.key(json.dumps(tape.to_json()), cache.machine(), toolchain.identity())
    if entry := cache.fetch_verbatim(key, _SUFFIX):
        content = entry[1]
    else:
        from .build import build
        from .printer import print_tape

        announce("compiling")
        content = build(print_tape(tape))
        cache.store_verbatim(key, _SUFFIX, content)
        entry = cache.fetch_verbatim(key, _SUFFIX)
    if entry:
        with suppress(ImportError):  # cleared meanwhile, or on a disk that forbids running code
            return _import(entry[0])
    try:
        return _import(cache.private_copy(key + _SUFFIX, content))
    except (ImportError, OSError) as reason:
        raise BuildError(f"the compiled model cannot be loaded: {reason}. Try 'dsge cache --clear'") from None


def _import(path: Path) -> object:
    """Every model's module has the same name, and none is kept in sys.modules."""
    module = "dsge_model"
    loader = importlib.machinery.ExtensionFileLoader(module, str(path))
    spec = importlib.util.spec_from_loader(module, loader)
    assert spec
    loaded = importlib.util.module_from_spec(spec)
    loader.exec_module(loaded)
    sys.modules.pop(module, None)
    return loaded.table
