"""Keeping the workers busy with a dispatcher's blocks, and showing how far they are."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from sparsebeam.cluster.pool import Pool
from sparsebeam.sweep.block import Block, BlockContext, DoneBlock, Outcome
from sparsebeam.sweep.dispatch import Dispatcher
from sparsebeam.sweep.progress import Display

_TICK_SECONDS = 0.25

Task = Callable[[BlockContext, Block], list[Outcome]]
"""A function that a worker runs on a block: `run_block` or `measure_block`."""
Receive = Callable[[list[DoneBlock]], None]
"""A function that the driver calls with finished blocks, usually to save them."""


@dataclass(frozen=True)
class BlockRunner:
    """The driver's loop: hand out blocks, collect their results, and update the display."""

    pool: Pool
    context: BlockContext
    display: Display
    check_interrupt: Callable[[], None]

    def run(
        self,
        dispatcher: Dispatcher,
        task: Task,
        receive: Receive,
        *,
        prepare: Callable[[Block], Block] = lambda block: block,
        noun: str = "designs",
    ) -> None:
        """Run `task` on the workers for every block, and pass the results to `receive`.

        Results that arrive during one call of `receive` all go to the next, so slow disks get
        larger writes. `prepare` adds whatever else a block needs before it is sent, and `noun` says
        what the progress bar counts.
        """
        pool, finished = self.pool, list[DoneBlock]()
        try:
            while pool.uncollected or finished or not dispatcher.finished:
                pool.start()
                self._hand_out(dispatcher, task, prepare)
                if finished:
                    receive(finished)
                self._show(dispatcher, noun)
                self.check_interrupt()
                finished = pool.collect(_TICK_SECONDS) if pool.uncollected else []
                for block, outcomes in finished:
                    dispatcher.record(block, outcomes)
        finally:
            pool.abandon()

    def _hand_out(
        self, dispatcher: Dispatcher, task: Task, prepare: Callable[[Block], Block]
    ) -> None:
        """Keep two blocks out for each worker: one to run, and one to start while that is saved."""
        workers = max(self.pool.task_slots, 1)
        ready = iter(lambda: dispatcher.next_block(workers), None)
        if blocks := list(itertools.islice(ready, max(2 * workers - self.pool.uncollected, 0))):
            self.pool.submit(task, self.context, list(map(prepare, blocks)))

    def _show(self, dispatcher: Dispatcher, noun: str) -> None:
        for remark in self.pool.new_remarks():
            self.display.say(remark)
        methods, workers = dispatcher.methods.values(), self.pool.task_slots
        timed = workers and all(progress.done or not progress.left for progress in methods)
        self.display.update(
            done=sum(progress.done for progress in methods),
            left=sum(progress.left for progress in methods),
            seconds_left=dispatcher.seconds_left / workers if timed else None,
            noun=noun,
            workers=workers,
            waiting_for=self.pool.waiting_for,
        )
