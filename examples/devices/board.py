"""A board behind its vendor's Python SDK. rislab starts this program: see docs/own-devices.md.

Name it in a board description as
    "transport": { "kind": "command", "run": ["python3", "board.py", "ADDRESS"] }
and put your SDK's calls in the three marked lines. It needs only Python 3 and that SDK.
"""
import json
import os
import sys

# An SDK may print, also from C. Standard output is for replies alone, so all else goes to rislab's log.
replies = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)

from vendor_sdk import Panel  # yours

panel = Panel(sys.argv[1])  # yours
for line in sys.stdin:
    # states[i][k]: seen from the front, i counts from the right and k from the bottom.
    states = json.loads(line)["states"]
    rows = [[column[k] for column in reversed(states)] for k in reversed(range(len(states[0])))]
    try:
        panel.show(rows)  # yours: it gets rows in reading order, and must return only once the panel shows them
        reply = {"ok": True}
    except Exception as error:
        reply = {"error": str(error)}
    print(json.dumps(reply), file=replies, flush=True)
