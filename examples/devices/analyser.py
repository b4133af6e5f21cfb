"""A network analyser that speaks SCPI over TCP, as rislab's radio. rislab starts this program: see docs/own-devices.md.

Name it in a testbed as
    "radio": { "driver": "command", "run": ["python3", "analyser.py", "HOST", "5025"] }
Set power and IF bandwidth on the instrument, and leave one trace of S21 selected on channel 1. The commands are those of a
Keysight PNA; another make may need other words for the sweep and its data. It needs only Python 3.
"""
import json
import socket
import sys

link = socket.create_connection((sys.argv[1], int(sys.argv[2])), timeout=10)
link.settimeout(None)  # rislab's timeoutS limits a sweep
stream = link.makefile("rw", newline="\n")


def ask(query):
    print(query, file=stream, flush=True)
    return (stream.readline() or sys.exit("The analyser hung up.")).strip()


def set_up(hz):
    sweep = f":SENS1:SWE:TYPE LIN;:SENS1:FREQ:STAR {hz[0]};:SENS1:FREQ:STOP {hz[-1]};:SENS1:SWE:POIN {len(hz)}"
    error = ask(f"*CLS;:INIT1:CONT OFF;:FORM:DATA ASC;{sweep};:SYST:ERR?")
    if int(error.split(",")[0]) != 0:
        raise ValueError(f"The analyser reports {error}")
    # An analyser may move a frequency that it cannot reach, and report no error.
    start, stop = (float(ask(f":SENS1:FREQ:{end}?")) for end in ("STAR", "STOP"))
    step = (stop - start) / max(1, len(hz) - 1)
    if any(abs(start + i * step - wanted) > 10 for i, wanted in enumerate(hz)):
        raise ValueError(f"The analyser sweeps evenly from {start:g} to {stop:g} Hz, which is not what was asked")


print(ask("*IDN?"), file=sys.stderr)
swept = None
for line in sys.stdin:
    hz = json.loads(line)["frequenciesHz"]
    try:
        if hz != swept:
            swept = None
            set_up(hz)
            swept = hz
        ask(":INIT1:IMM;*OPC?")  # a new sweep, so that all of it sees the new pattern
        values = [float(value) for value in ask(":CALC1:DATA? SDATA").split(",")]
        reply = {"re": values[0::2], "im": values[1::2]}
    except ValueError as error:
        reply = {"error": str(error)}
    print(json.dumps(reply), flush=True)
