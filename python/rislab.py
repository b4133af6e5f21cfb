"""Drive a rislab bench, open its captures as arrays, and serve your own estimator. It needs only NumPy.

    with rislab.Bench.start(sim="small") as bench:
        burst = bench.measure()
        print(burst.y.shape, burst.fix["position"])

docs/library.md explains each call.
"""

from __future__ import annotations

import atexit
import base64
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import threading
import traceback
import urllib.error
import urllib.request
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, Sequence, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Bench", "Burst", "Capture", "RislabError", "Segment", "serve"]

Json = Dict[str, Any]
Item = TypeVar("Item")
_DTYPES = {"complex64": "<c8", "uint8": "u1"}


class RislabError(Exception):
    """A refusal, in words that name the cause and the remedy."""


@dataclass(frozen=True)
class Segment:
    """What was measured on one carrier."""

    carrier_hz: float
    y: NDArray[np.complex64]  # (N, T), with the pilots divided out
    profiles: Sequence[NDArray[np.complex64]]  # for each panel, (T, nx, nz) reflections at the testbed's carrier
    states: Sequence[NDArray[np.uint8] | None]  # for each panel, the same as state numbers, where they are known
    column_times_s: Sequence[float] | None = None


@dataclass(frozen=True)
class Burst:
    """One receiver's measurement: a segment for each hop."""

    segments: Sequence[Segment]
    sync: str | None = None
    receiver: str | None = None
    time_s: float | None = None
    truth: Sequence[float] | None = None  # where the receiver really was
    peb_m: float | None = None  # the position error bound there
    labels: Json = field(default_factory=dict)
    fix: Json = field(default_factory=dict)  # from `measure`: the feed's fix and track
    track: Json = field(default_factory=dict)

    @property
    def y(self) -> NDArray[np.complex64]:
        """(N, T), on a bench that does not hop."""
        return _only(self.segments, "hops: use burst.segments").y

    @property
    def profiles(self) -> NDArray[np.complex64]:
        """(T, nx, nz), on a bench of one panel that does not hop."""
        return _only(_only(self.segments, "hops: use burst.segments").profiles, "panels: use burst.segments")


def _only(items: Sequence[Item], remedy: str) -> Item:
    if len(items) != 1:
        raise RislabError(f"There are {len(items)} {remedy}.")
    return items[0]


def _encode(array: NDArray[Any], dtype: str) -> Json:
    data = base64.b64encode(np.ascontiguousarray(array, _DTYPES[dtype]).tobytes()).decode()
    return {"dtype": dtype, "shape": array.shape, "data": data}


def _decode(array: Json) -> NDArray[Any]:
    return np.frombuffer(bytearray(base64.b64decode(array["data"])), _DTYPES[array["dtype"]]).reshape(array["shape"])


def _encode_codebook(codebook: ArrayLike) -> Json:
    array = np.asarray(codebook)
    if array.dtype.kind == "c":
        return {"profiles": _encode(array, "complex64")}
    if array.dtype.kind in "biu" and 0 <= array.min() and array.max() < 256:
        return {"states": _encode(array, "uint8")}
    raise RislabError("Give state numbers as integers from 0, or reflections as complex numbers, such as exp(1j * phase).")


def _decode_burst(burst: Json, **more: Any) -> Burst:
    profiles = [_decode(each["profiles"]) for each in burst["codebooks"]]
    states = [_decode(each["states"]) if "states" in each else None for each in burst["codebooks"]]
    segments = [
        Segment(
            each["carrierHz"],
            _decode(each["y"]),
            [profiles[at] for at in each["codebooks"]],
            [states[at] for at in each["codebooks"]],
            each.get("columnTimesS"),
        )
        for each in burst["segments"]
    ]
    return Burst(segments, burst.get("sync"), burst.get("receiver"), burst.get("timeS"), **more)


def _encode_burst(burst: Burst) -> Json:
    shown = [[p if s is None else s for p, s in zip(each.profiles, each.states)] for each in burst.segments]
    distinct = {id(codebook): codebook for panels in shown for codebook in panels}
    segments = [
        _given(
            carrierHz=each.carrier_hz,
            y=_encode(each.y, "complex64"),
            codebooks=[list(distinct).index(id(codebook)) for codebook in panels],
            columnTimesS=each.column_times_s,
        )
        for each, panels in zip(burst.segments, shown)
    ]
    return _given(sync=burst.sync, codebooks=[_encode_codebook(each) for each in distinct.values()], segments=segments)


def _given(**fields: Any) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def _to_json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


def _command() -> list[str]:
    beside = Path(__file__).resolve().parent.parent / "dist" / "src" / "cli" / "main.js"
    program = shutil.which("node" if beside.exists() else "rislab")
    if program is None:
        raise RislabError("Cannot find rislab. Put it on the PATH, or start it yourself and use Bench(url).")
    return [program, str(beside)] if beside.exists() else [program]


class Bench:
    """The bench of a running `rislab run`. Nobody else drives it until `close`."""

    def __init__(self, url: str = "http://127.0.0.1:8750", token: str | None = None) -> None:
        token = token or os.environ.get("RISLAB_TOKEN")
        self.url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._daemon: subprocess.Popen[str] | None = None
        self._most_bytes = sys.maxsize
        claim = self._post("claim")
        self._most_bytes = claim["mostBytes"]
        self._headers["Rislab-Driver"] = claim["driver"]
        self.testbed: Json = claim["testbed"]
        #: For each panel, what each of its states reflects at the carrier.
        self.reflections: list[NDArray[np.complex64]] = [_decode(each) for each in claim["reflections"]]
        #: For each panel, the gain that the last `measure` lost by rounding its profiles to states.
        self.loss_db: list[float] = []

    @classmethod
    def start(cls, **flags: str | int | os.PathLike[str]) -> Bench:
        """Starts `rislab run` with these flags, such as sim="lab", testbed="bench.json" or record="day1"."""
        words = [f"--{name.replace('_', '-')}={value}" for name, value in {"port": 0, **flags}.items()]
        daemon = subprocess.Popen(
            [*_command(), "run", "--paused", *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8"
        )
        atexit.register(daemon.terminate)
        assert daemon.stderr
        said = ""
        try:
            for line in daemon.stderr:
                said += line
                if line.startswith("Bench:"):
                    threading.Thread(target=sys.stderr.writelines, args=[daemon.stderr], daemon=True).start()
                    sys.stderr.writelines(re.findall(r"(?m)^(?!Feed:|Bench:).+\n", said))
                    bench = cls(re.findall(r"Console: (\S+)", said)[0], str(flags.get("token", "")))
                    bench._daemon = daemon
                    return bench
            raise RislabError(said.strip())
        except BaseException:
            daemon.terminate()
            daemon.wait()
            raise

    def show(self, *patterns: ArrayLike) -> dict[str, float]:
        """Holds (nx, nz) state numbers on each panel. Returns each receiver's power in decibels."""
        answer = self._post("show", patterns=[_encode_codebook(each) for each in patterns])
        return {each["receiver"]: each["powerDb"] for each in answer["readings"]}

    def measure_all(self, *codebooks: ArrayLike) -> list[Burst]:
        """One burst for each receiver, under the testbed's codebook or one of (T, nx, nz) for each panel.

        Integers are state numbers. Complex numbers are rounded to the board's states.
        """
        answer = self._post("measure", codebooks=[_encode_codebook(each) for each in codebooks] or None)
        self.loss_db = answer["lossDb"]
        return [
            _decode_burst(each["burst"], fix=fix, track=each["track"], truth=fix.get("truth"), peb_m=fix.get("pebM"))
            for each in answer["results"]
            for fix in [each["fix"]]
        ]

    def measure(self, *codebooks: ArrayLike) -> Burst:
        """The same on a bench of one receiver."""
        _only(self.testbed.get("receivers", [None]), "receivers: use measure_all")
        return self.measure_all(*codebooks)[0]

    def paths(self, burst: Burst) -> list[Json]:
        """The paths that rislab finds in a burst. It need not have been measured now."""
        paths: list[Json] = self._post("locate", burst=_encode_burst(burst), paths=True)["paths"]
        return paths

    def locate(self, burst: Burst) -> Json:
        """The fix of the daemon's estimator."""
        fix: Json = self._post("locate", burst=_encode_burst(burst))["fix"]
        return fix

    def move(self, position: ArrayLike, receiver: str | None = None) -> None:
        """Moves a simulated receiver."""
        self._post("move", position=position, receiver=receiver)

    @contextlib.contextmanager
    def recording(self, name: str) -> Iterator[None]:
        """Saves each burst that is measured meanwhile, in captures/NAME under the daemon's working folder."""
        self._post("record", name=name)
        try:
            yield
        finally:
            self._post("record", on=False)

    def close(self) -> None:
        """Hands the bench back, or ends the daemon that `start` began."""
        if self._daemon:
            self._daemon.terminate()
            self._daemon.wait()
        else:
            with contextlib.suppress(RislabError):
                self._post("release")

    def __enter__(self) -> Bench:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _post(self, control: str, **body: Any) -> Json:
        data = _to_json(_given(**body)).encode()
        if len(data) > self._most_bytes:
            raise RislabError(f"The request has {len(data)} bytes, over the limit of {self._most_bytes}. Use files.")
        request = urllib.request.Request(f"{self.url}/api/{control}", data, self._headers)
        try:
            # A campus proxy cannot reach the bench, and must not see its token.
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                answer: Json = json.load(response)
                return answer
        except urllib.error.HTTPError as refusal:
            is_ours = refusal.headers.get_content_type() == "application/json"
            raise RislabError(json.load(refusal)["error"] if is_ours else f"{self.url}: {refusal}") from None
        except OSError as error:
            raise RislabError(f'{self.url} did not take the request ({error}). Check that "rislab run" serves it.') from None


class Capture(Sequence[Burst]):
    """A capture's bursts, each read and checked when it is asked for. No daemon is needed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        meta = self._meta("matrices")
        versions = [each["version"] for each in meta.get("core:extensions", []) if each["name"] == "rislab"]
        if not versions or int(versions[0].split(".")[0]) > 2:
            raise RislabError(f"{folder} is not a capture that this module knows. Import it, or update rislab.py.")
        self.testbed: Json = meta["rislab:testbed"]
        # What follows the last new line is a torn tail.
        self._lines = (self.folder / "bursts.jsonl").read_bytes().split(b"\n")[:-1]

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        checked, _, check = self._lines[index].rpartition(b',"check":')
        if check.strip() != b"%d}" % zlib.crc32(checked):
            raise RislabError(f"The line of burst {index} in {self.folder} is damaged. The others can still be read.")
        record, ofdm = json.loads(self._lines[index]), self.testbed["ofdm"]
        matrices = self._read("matrices", record["matrices"], index)
        columns = matrices.size // ofdm["subcarriers"]
        whole = {**record, "carrierHz": ofdm["carrierHz"], "columns": columns, "panels": [record]}
        segments, start = [], 0
        for each in record.get("segments", [whole]):
            y = matrices[start : start + ofdm["subcarriers"] * each["columns"]].reshape(-1, each["columns"])
            start += y.size
            panels = zip(each["panels"], self.testbed.get("panels", [self.testbed["ris"]]))
            profiles, states = zip(*(self._codebook(shown, panel["elements"], index) for shown, panel in panels))
            segments.append(Segment(each["carrierHz"], y, profiles, states, each.get("columnTimesS")))
        notes = record.get("truth", {}).get("position"), record.get("pebM"), record.get("labels", {})
        return Burst(segments, record.get("sync"), record.get("receiver"), record["timeS"], *notes)

    def _meta(self, name: str) -> Json:
        path = self.folder / f"{name}.sigmf-meta"
        try:
            meta: Json = json.loads(path.read_bytes())["global"]
            return meta
        except (OSError, ValueError, KeyError) as error:
            raise RislabError(f"Cannot read {path} ({error}). Name the folder of a capture.") from None

    def _read(self, name: str, span: Json, index: int) -> NDArray[Any]:
        dtype = np.dtype("u1" if name == "states" else "<c8")
        array = np.fromfile(self.folder / f"{name}.sigmf-data", dtype, span["count"], offset=dtype.itemsize * span["start"])
        if zlib.crc32(array.tobytes()) != span["crc32"]:
            raise RislabError(f"The {name} of burst {index} in {self.folder} are damaged. Restore them from a copy.")
        return array

    def _codebook(self, shown: Json, elements: Sequence[int], index: int) -> tuple[NDArray[Any], NDArray[Any] | None]:
        states = self._read("states", shown["states"], index).reshape(-1, *elements) if "states" in shown else None
        if "profiles" in shown:
            return self._read("profiles", shown["profiles"], index).reshape(-1, *elements), states
        rows = self._meta("states")["rislab:reflections"][shown["states"]["reflections"]]
        return _reflections_at(rows, self.testbed["ofdm"]["carrierHz"])[states], states


def _reflections_at(rows: Sequence[Json], hz: float) -> NDArray[np.complex64]:
    """Magnitude and phase are linear between a board's measurements, and constant beyond them."""
    rows = sorted(rows, key=lambda row: row.get("frequencyHz", 0))
    measured_hz = [row.get("frequencyHz", 0) for row in rows]

    def reflection(state: Sequence[Json]) -> complex:
        phase = np.interp(hz, measured_hz, np.unwrap(np.radians([each["phaseDeg"] for each in state])))
        return complex(np.interp(hz, measured_hz, [each["magnitude"] for each in state]) * np.exp(1j * phase))

    return np.array([reflection(state) for state in zip(*(row["states"] for row in rows))], np.complex64)


def serve(estimate: Callable[[Burst, Json], Json]) -> None:
    """Makes this script an estimator for `--estimator`, until rislab ends it.

    `estimate(burst, testbed)` returns a "position" with its "sigmaM" or "covariance", or else a "reason".
    """
    for line in sys.stdin.buffer:
        try:
            request = json.loads(line)
            with contextlib.redirect_stdout(sys.stderr):
                answer = _to_json(estimate(_decode_burst(request["burst"]), request["testbed"]))
        except Exception as error:
            traceback.print_exc()
            answer = _to_json({"error": repr(error)})
        print(answer, flush=True)
