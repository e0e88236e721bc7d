"""Make PyMC stop at Ctrl-C, and its workers end with this process."""

import copy
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from lightsim.processes import ctrl_c_held_back, end_with_parent


class _CtrlC(BaseException):
    """Stands in for KeyboardInterrupt, which PyMC catches before it goes on with the next chain."""


@contextmanager
def ctrl_c_not_swallowed() -> Iterator[None]:
    """Ctrl-C passes through the code in this block under another name, and leaves it as KeyboardInterrupt."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield  # no KeyboardInterrupt can arrive here
        return

    def disguised(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except KeyboardInterrupt:
            raise _CtrlC from None

    try:
        signal.signal(signal.SIGINT, disguised)
        yield
    except _CtrlC:
        raise KeyboardInterrupt from None
    finally:
        if signal.getsignal(signal.SIGINT) is disguised:
            signal.signal(signal.SIGINT, handler)


def worker_context() -> Any:
    """A multiprocessing context for PyMC, whose processes leave Ctrl-C to this one and never outlive it."""
    context: Any = copy.copy(multiprocessing.get_context(multiprocessing.get_start_method()))
    context.Process = _Worker
    return context


class _Worker:
    """A `multiprocessing.Process` that calls `end_with_parent` before its target."""

    def __init__(self, target: Callable[..., None], args: tuple[Any, ...], **options: Any) -> None:
        self._process = multiprocessing.Process(target=_work, args=(os.getpid(), target, args), **options)

    def start(self) -> None:
        with ctrl_c_held_back():
            self._process.start()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._process, name)


def _work(parent_id: int, target: Callable[..., None], args: tuple[Any, ...]) -> None:
    end_with_parent(parent_id)
    target(*args)
