"""Showing a sweep's progress: as a live bar on a terminal, or as an occasional line in a log."""

import datetime
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from sparsebeam.wording import counted

_REDRAW_SECONDS = 0.2
_LOG_EVERY_SECONDS = 30.0


class Display:
    def __init__(self, console: Console) -> None:
        self.console = console
        self._bar = Progress(
            BarColumn(20),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            auto_refresh=False,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("", visible=False)
        self._shown_at, self._waiting_for = time.monotonic(), ""

    def __enter__(self) -> Self:
        if self.console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.console.is_terminal:
            self._bar.stop()

    def say(self, text: str) -> None:
        self.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def update(
        self,
        *,
        done: int,
        left: int,
        noun: str,
        seconds_left: float | None,
        workers: int,
        waiting_for: str,
    ) -> None:
        """Show how far the sweep is, unless that was shown too recently."""
        parts = [f"{done:,} of {done + left:,} {noun}", counted(workers, "worker")]
        if seconds_left is not None:
            parts.append(f"{datetime.timedelta(seconds=round(seconds_left))} remaining")
        text = ", ".join(parts) + (f"; {waiting_for}" if waiting_for else "")
        since = time.monotonic() - self._shown_at
        is_terminal = self.console.is_terminal
        if is_terminal and since > _REDRAW_SECONDS:
            self._bar.update(self._task, description=text, completed=done, total=done + left)
            self._bar.update(self._task, visible=True, refresh=True)
        elif not is_terminal and (since > _LOG_EVERY_SECONDS or waiting_for != self._waiting_for):
            self.say(text)
        else:
            return
        self._shown_at, self._waiting_for = time.monotonic(), waiting_for
