"""Prints each position from a rislab feed, and resumes after a lost connection without missing one.

    pip install websockets
    python3 follow.py [URL] [how many fixes]

If the daemon has a token, put it in RISLAB_TOKEN.
"""

import asyncio
import json
import os
import sys
from urllib.parse import urlencode

import websockets
from websockets.exceptions import ConnectionClosed, InvalidHandshake, InvalidMessage


async def messages(url):
    """Yields the messages of the stream as dictionaries, in order and each once."""
    query = {"token": os.environ["RISLAB_TOKEN"]} if os.environ.get("RISLAB_TOKEN") else {}
    while True:
        try:
            async with websockets.connect(f"{url}?{urlencode(query)}", close_timeout=1) as socket:
                async for text in socket:
                    message = json.loads(text)
                    if message["version"] != 1:
                        raise ValueError(f"This client reads version 1 of the feed, not {message['version']}.")
                    if message["type"] == "hello":
                        if not message["resumed"]:
                            query.pop("since", None)
                        query["session"] = message["session"]
                        if message["missed"]:
                            print(f"{message['missed']} messages were lost.", file=sys.stderr)
                    elif message["type"] != "heartbeat":
                        query["since"] = message["seq"]
                        yield message
        except (OSError, asyncio.TimeoutError, ConnectionClosed, InvalidMessage) as error:
            print(f"{error}. Trying again.", file=sys.stderr)
        await asyncio.sleep(1)


async def main(url="ws://127.0.0.1:8750/feed", count="inf"):
    left = float(count)
    stream = messages(url)
    async for message in stream:
        if message["type"] != "fix":
            continue
        burst = f"burst {message['burst']}" + (f" of {message['receiver']}" if "receiver" in message else "")
        if message["status"] == "ok":
            place = " ".join(f"{metres:.3f}" for metres in message["position"])
            print(f"{burst}: {place} m, sigma {message['sigmaM']:.3f} m", flush=True)
        else:
            print(f"{burst}: no fix: {message['reason']}", flush=True)
        left -= 1
        if left <= 0:
            break
    await stream.aclose()


if __name__ == "__main__":
    try:
        asyncio.run(main(*sys.argv[1:]))
    except InvalidHandshake as error:
        sys.exit(f"rislab refused the connection: {error}.")
    except KeyboardInterrupt:
        pass
