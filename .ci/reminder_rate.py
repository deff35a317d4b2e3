"""Prints how many of the user's messages get a reminder, in the replays that `long_runs.py` scores.

Usage: reminder_rate.py PROGRAM TOOLS FILE...
"""

import importlib
import sys
from pathlib import Path
from typing import Any

program, tools, *files = sys.argv[1:]
sys.path.insert(0, tools)
judge: Any = importlib.import_module("long_runs")

requests: int = 0
reminders: int = 0
for file in files:
    run = judge.Run(Path(file), program)
    for budget in (it for it in judge.BUDGETS if it * 1.5 < run.sizes[-1]):
        over = [at for at in run.turns if run.sizes[at] > budget]
        turns = [at for at in over if judge.is_user(run.messages[at - 1])]
        views = judge.product(program)(run, turns, budget)
        requests += len(turns)
        reminders += sum(judge.shown(view[-2]).startswith("<history-reminder") for view in views)
print(f"{reminders} of {requests} messages got a reminder")
