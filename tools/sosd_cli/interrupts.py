"""Ctrl-C. This module is imported before anything slow, so it imports nothing of ours."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_RETRY_SECONDS = 0.01


@contextmanager
def _handling(handler: Callable[..., None]) -> Iterator[None]:
    """Handle SIGINT so within the block, unless it is ignored or belongs to another thread."""
    usual = signal.getsignal(signal.SIGINT)
    ours = callable(usual) and threading.current_thread() is threading.main_thread()
    try:
        if ours:
            signal.signal(signal.SIGINT, handler)
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, usual)


@contextmanager
def reliable_interrupt() -> Iterator[None]:
    """Make Ctrl-C leave the block as KeyboardInterrupt, wherever it arrives.

    A compiled module that is being imported turns it into another error. A finaliser or a callback
    prints it as a traceback and carries on.
    """
    pressed, usual_hook = False, sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def retry(unraisable: Any) -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        elif not pressed:
            usual_hook(unraisable)

    sys.unraisablehook = retry
    try:
        with _handling(interrupt):
            yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = usual_hook


class EndOfInput:
    """Makes the first Ctrl-C end an input, so that what has been read is still processed."""

    def __init__(self) -> None:
        self.pressed = self._reading = False

    def __call__[T](self, pieces: Iterable[T]) -> Iterator[T]:
        with _handling(self._interrupt):
            remaining = iter(pieces)
            while True:
                try:
                    self._reading = True
                    if self.pressed:
                        return
                    piece = next(remaining)
                    self._reading = False
                except StopIteration, KeyboardInterrupt:
                    return
                yield piece

    def _interrupt(self, *_: object) -> None:
        at_once, self.pressed = self._reading or self.pressed, True
        if at_once:
            raise KeyboardInterrupt
