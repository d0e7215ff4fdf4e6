"""Long stages say what they are doing. Nothing is printed unless a caller asks to listen."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def announce(stage: str) -> None:
    if listener := _listener.get():
        listener(stage)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def on_terminal(quiet_seconds: float = 1.0) -> Iterator[None]:
    """Show the current stage on standard error, once the work has taken a while: a spinner, or plain lines in a log."""
    from rich.console import Console
    from rich.text import Text

    console, finished, latest = Console(stderr=True), threading.Event(), ["working"]

    def show() -> None:
        if finished.wait(quiet_seconds):
            return
        if console.is_terminal or console.is_jupyter:
            with console.status(Text(latest[0])) as status:
                while not finished.wait(0.1):
                    status.update(Text(latest[0]))
            return
        shown = ""
        while not finished.is_set():
            if latest[0] != shown:
                console.print(Text(f"{(shown := latest[0])}..."), soft_wrap=True)
            finished.wait(2)

    watcher = threading.Thread(target=show, daemon=True)
    watcher.start()
    try:
        with listening(lambda stage: latest.__setitem__(0, stage)):
            yield
    finally:
        finished.set()
        watcher.join()
