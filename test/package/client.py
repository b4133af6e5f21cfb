"""Uses each call of the Python module, and prints a sum of each array in the last burst of the captures that it is given."""

import dataclasses
import json
import sys

import numpy as np
import rislab


def refused(words, call):
    try:
        call()
    except rislab.RislabError as error:
        assert words in str(error), error
    else:
        raise AssertionError(f"not refused: {words}")


refused("no testbed file", lambda: rislab.Bench.start(sim="smal"))
states = np.random.default_rng(1).integers(0, 4, (30, 16, 16))
with rislab.Bench.start(sim="small", token="a-long-token") as bench:
    refused("token", lambda: rislab.Bench(bench.url))
    refused("driving", lambda: rislab.Bench(bench.url, "a-long-token"))
    refused("complex", lambda: bench.measure(states * 0.5))
    assert list(bench.show(states[0])) == ["ue"]
    bench.move(np.array([-1, 2, 0]))
    with bench.recording("day"):
        burst = bench.measure(np.asfortranarray(states))
    assert np.allclose(burst.profiles, bench.reflections[0][states])
    assert np.allclose(burst.track["position"], [-1, 2, 0], atol=0.1)
    (saved,) = rislab.Capture("captures/day")
    assert np.array_equal(saved.y, burst.y) and saved.truth == [-1, 2, 0]
    assert bench.locate(saved)["position"] == burst.fix["position"]
    assert [path["path"] for path in bench.paths(saved)][:2] == ["direct", "ris"]
    silence = dataclasses.replace(saved, segments=[dataclasses.replace(saved.segments[0], y=0 * saved.y)])
    assert bench.locate(silence)["status"] == "no-fix" and bench.paths(silence) == []
refused("did not take", bench.measure)

with open("damaged/matrices.sigmf-data", "r+b") as file:
    file.write(b"wrong")
refused("damaged", lambda: rislab.Capture("damaged")[0])
refused("folder of a capture", lambda: rislab.Capture("captures"))


def weighed(array):
    values = array.ravel().view(np.float32)
    return float(values @ np.sin(np.arange(values.size)))


bursts = [rislab.Capture(folder)[-1] for folder in sys.argv[1:]]
print(json.dumps([[weighed(array) for each in burst.segments for array in [each.y, *each.profiles]] for burst in bursts]))
