"""Times the Python package for `trimmers.py`, conversion included.

Each job gets messages that it has never seen, since the package remembers recent histories.
"""

import itertools
import json
import time
from collections.abc import Callable
from typing import Any

import bdts

Messages = list[dict[str, Any]]

# A budget of its own makes a call the first with its options.
_less = itertools.count(1)


def first_call(history: Messages, _turns: list[Messages], budget: int) -> Callable[[], object]:
    own = budget - next(_less)
    return lambda: bdts.compact(history, own)


def later_calls(history: Messages, turns: list[Messages], budget: int) -> Callable[[], object]:
    own = budget - next(_less)
    bdts.compact(history, own)

    def run() -> None:
        for turn in turns:
            history.extend(turn)
            bdts.compact(history, own)

    return run


def conversation(history: Messages, turns: list[Messages], budget: int) -> Callable[[], object]:
    talk = bdts.Conversation(budget, history)
    talk.view()

    def run() -> None:
        for turn in turns:
            talk.extend(turn)
            len(talk.view().messages)

    return run


JOBS = {job.__name__: job for job in (first_call, later_calls, conversation)}


def seconds(job: str, history: Messages, turns: list[list[str]], budget: int) -> float:
    parsed = [[json.loads(message) for message in turn] for turn in turns]
    run = JOBS[job](json.loads(json.dumps(history)), parsed, budget)
    start = time.perf_counter()
    run()
    return time.perf_counter() - start
