"""A model's text and all that is made from it, each part fetched from the cache or made when first needed."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import json
import os
import re
import sys
import threading
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import BuildError, ModelError
from ..support.progress import announce
from ..symbolic.description import Description
from . import cache
from .layout import Layout
from .native import toolchain

if TYPE_CHECKING:
    from ..symbolic.system import Derivation

_SUFFIX = ".pyd" if os.name == "nt" else ".so"
_programs: weakref.WeakValueDictionary[str, Program] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Extension:
    table: object  # a capsule around the C table of functions
    layout: Layout


def open_program(text: str) -> Program:
    """The program for a text. Models with the same text share it, and so does one that has been pickled."""
    return _programs.get(text) or _programs.setdefault(text, Program(text))


class Program:
    def __init__(self, text: str, derivation: Derivation | None = None) -> None:
        self.text = text
        self._derivation = derivation
        self._extension: Extension | None = None
        self._lock = threading.RLock()
        self.description = self._describe()

    def __reduce__(self) -> tuple[Any, ...]:
        return open_program, (self.text,)

    @property
    def derivation(self) -> Derivation:
        with self._lock:
            if self._derivation is None:
                announce("reading the model")
                from ..readers.gcn.derive import derive
                from ..readers.gcn.parser import parse

                try:
                    self._derivation = derive(parse(self.text), re.findall(r"\w+", self.text))
                except RecursionError:
                    raise ModelError("the model's expressions are nested deeper than the limit") from None
            return self._derivation

    @property
    def extension(self) -> Extension:
        with self._lock:
            if self._extension is None:
                self._extension = self._load()
            return self._extension

    def _describe(self) -> Description:
        name = f"{cache.key(self.text)}.json"
        given = self._derivation is not None  # a faulty model under diagnosis, which must not be cached as sound
        if not given and (entry := cache.fetch(name)):
            return Description.from_json(json.loads(entry[1]))
        derivation = self.derivation
        from ..readers.gcn.describe import describe

        description = describe(derivation)
        if not given:
            cache.store(name, json.dumps(vars(description)).encode())
        return description

    def _load(self) -> Extension:
        key = cache.key(self.text, cache.machine(), toolchain.identity())
        binary, layout = cache.fetch(key + _SUFFIX), cache.fetch(f"{key}.layout")
        if binary and layout:
            content, fields = binary[1], json.loads(layout[1])
        else:
            content, fields = self._compile()
            cache.store(key + _SUFFIX, content)
            cache.store(f"{key}.layout", json.dumps(fields).encode())
            binary = cache.fetch(key + _SUFFIX)
        try:
            table = _import(binary[0]) if binary else None
        except ImportError:  # cleared meanwhile, or on a disk that forbids running code
            table = None
        try:
            return Extension(table or _import(cache.private_copy(key + _SUFFIX, content)), Layout(**fields))
        except ImportError as reason:
            raise BuildError(f"cannot load the compiled model: {reason}. Try 'dsge cache --clear'") from None

    def _compile(self) -> tuple[bytes, dict[str, Any]]:
        from .emit import emit
        from .native.build import build

        derivation = self.derivation
        announce("writing C")
        source = emit(derivation.system)
        announce("compiling")
        return build(source), json.loads(json.dumps(vars(source.layout)))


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
