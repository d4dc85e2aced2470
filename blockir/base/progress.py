"""Progress reports of long steps. Nothing is reported until a caller installs a listener."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(task: str, fraction: float) -> None:
    """Tell the listener, if there is one, which fraction of `task` is done."""
    listener = _listener.get()
    if listener:
        listener(task, fraction)


def silenced() -> AbstractContextManager[None]:
    """Hide the progress of a step that is one of many."""
    return listening(lambda task, fraction: None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
