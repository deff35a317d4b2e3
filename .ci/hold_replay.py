"""Reads the replay judge's line, and fails if a share has fallen from what has been reached."""

import json
import sys

LEAST: dict[str, float] = {"sound": 1, "task": 1, "recall": 0.987, "cached": 0.781, "fill": 0.65}

scores: dict[str, float] = json.load(sys.stdin)
print(json.dumps(scores))
fallen: list[str] = [
    f"{name} is {scores[name]}, and must be at least {least}"
    for name, least in LEAST.items()
    if scores[name] < least
]
# A share is rounded, so a single broken view may not show in it.
if fallen or scores["broken"]:
    sys.exit("\n".join(fallen) or f"broken views: {scores['broken']}")
