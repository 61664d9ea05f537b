"""Stopping at a safe point on SIGINT, SIGTERM or SIGHUP, so that jobs are cancelled."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Put off signals, and yield a function that raises KeyboardInterrupt if one has come.

    A third signal acts at once.
    """
    received: list[int] = []

    def remember(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 2:
            raise KeyboardInterrupt

    def check() -> None:
        if received:
            raise KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                under_nohup = number == signal.SIGHUP and signal.getsignal(number) is signal.SIG_IGN
                if not under_nohup:
                    stack.callback(signal.signal, number, signal.signal(number, remember))
        yield check
