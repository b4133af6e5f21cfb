"""Stands between the radio's source and rislab: batches the samples, repeats their tags, and may gate them."""
import time
from collections import deque

import numpy as np
import pmt
from gnuradio import gr

# A source gives one packet a call. Messages that small would cost more than their samples do.
BATCH_S = 0.001
# While the gate is shut, so many samples go out this often, to show that the radio is alive and to tell its time.
HEARTBEAT_SAMPLES, HEARTBEAT_S = 64, 0.1
# The gate looks at windows of so many steps. Noise alone opens it with a chance of about exp(-THRESHOLD) in each.
STEPS, THRESHOLD = 4, 14
# A timed frame is heard within this of its time, or rislab refuses it.
CHAIN_S = 100e-6
TIME, RATE, FREQ, SKIPPED, OVERFLOW = (pmt.intern("rx_" + key) for key in "time rate freq skipped overflow".split())


def repeats(samples, lag, step):
    """For each window of W = STEPS * step samples after the first `lag`, whether it holds the pilot.

    The pilot repeats after one symbol, whatever the channel and the carrier offset. With each step's mean taken out,

        W |sum r[i] conj(r[i - lag])|^2 > THRESHOLD * sum |r[i]|^2 * sum |r[i - lag]|^2
    """
    now, then = samples[lag:].reshape(-1, step), samples[:-lag].reshape(-1, step)
    now_sum, then_sum = np.einsum("ij->i", now), np.einsum("ij->i", then)

    def over_windows(a, b, mean_part):
        return np.convolve((a[:, None, :] @ b[:, :, None]).ravel() - mean_part / step, np.ones(STEPS), "valid")

    cross = over_windows(now, then.conj(), now_sum * then_sum.conj())
    now_power = over_windows(now.view(np.float32), now.view(np.float32), abs(now_sum) ** 2)
    then_power = over_windows(then.view(np.float32), then.view(np.float32), abs(then_sum) ** 2)
    return STEPS * step * abs(cross) ** 2 > THRESHOLD * abs(now_power * then_power)


class outlet(gr.basic_block):
    """Every batch carries the rate, the carrier and any time, so a subscriber may join at any moment.

    gate: None to pass all. Else, in samples: a symbol, a window, and what to pass before and after a window with pilot.
    """

    def __init__(self, gate=None):
        gr.basic_block.__init__(self, "Outlet", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.lag, window, self.before, self.after = gate or (0, 0, 0, 0)
        self.step = -(-window // STEPS) or 1
        # So many samples stay in the input after they have been looked at.
        self.kept = self.lag + STEPS * self.step + self.before if gate else 0
        self.rate_hz = self.carrier_hz = 1.0
        # The source tags its start and each retuning as it does an overflow. Up to this index, a tag is no overflow.
        self.tuned_at = 0
        # Indices of the input: looked at, passed on, and to be passed on up to here.
        self.seen = self.sent = self.open_until = 0
        self.marks, self.anchor, self.expected = deque(), None, deque()
        self.worked_at = self.sent_at = 0

    def expect(self, stamp, length):
        """Opens the gate for a frame that is sent at this time, however faint it comes back."""
        if self.lag and self.anchor:
            anchor_at, whole_s, fraction_s = self.anchor
            at = anchor_at + round((stamp[0] - whole_s + (stamp[1] - fraction_s)) * self.rate_hz)
            slack = round(CHAIN_S * self.rate_hz)
            self.expected.append((at - slack - self.before, at + length + slack + self.after))

    def forecast(self, noutput_items, ninputs):
        return [self.seen - self.nitems_read(0) + self.step] * ninputs

    def general_work(self, input_items, output_items):
        rest_s = self.worked_at + BATCH_S - time.monotonic()
        if rest_s > 0:
            time.sleep(rest_s)
            return 0
        self.worked_at = time.monotonic()
        samples, out, first = input_items[0], output_items[0], self.nitems_read(0)
        end = (first + min(len(samples), len(out))) // self.step * self.step
        if end <= self.seen:
            return 0
        self.read_tags(end)
        count = 0
        for start, stop in self.spans(samples, first, end) if self.lag else [(first, end)]:
            out[count : count + stop - start] = samples[start - first : stop - first]
            self.write_tags(start, stop, self.nitems_written(0) + count)
            count += stop - start
            self.sent, self.sent_at = stop, self.worked_at
        self.seen = end
        self.consume(0, max(0, end - self.kept - first))
        if end < first + len(samples) - self.step:
            self.worked_at = 0  # There is a backlog.
        return count

    def spans(self, samples, first, end):
        """The stretches up to `end` that go out."""
        lag, step = self.lag, self.step
        start = max(self.seen - (STEPS - 1) * step, -(-lag // step) * step)
        wanted = []
        if end - start >= STEPS * step:
            hits = np.flatnonzero(repeats(samples[start - lag - first : end - first], lag, step))
            wanted = [(at - self.before, at + STEPS * step + self.after) for at in (start + step * hits).tolist()]
        # Each in its turn, so that one sent for the far future keeps no other waiting.
        for _ in range(len(self.expected)):
            span = self.expected.popleft()
            (wanted if span[0] < end else self.expected).append(span)
        spans = [[self.sent, self.open_until]]
        for start, stop in sorted(wanted):
            self.open_until = max(self.open_until, stop)
            if max(start, first) <= max(spans[-1]):
                spans[-1][1] = self.open_until
            else:
                spans.append([max(start, first), self.open_until])
        spans = [(start, min(stop, end)) for start, stop in spans if start < stop]
        # From the oldest samples, so that a frame's silence cannot lie before them.
        if not spans and self.worked_at - self.sent_at > HEARTBEAT_S:
            stop = end - self.kept
            start = max(self.sent, first, stop - HEARTBEAT_SAMPLES)
            return [(start, stop)] if start < stop else []
        return spans

    def read_tags(self, end):
        tags = self.get_tags_in_range(0, self.seen, end)
        times = {tag.offset: pmt.to_python(tag.value) for tag in tags if pmt.eq(tag.key, TIME)}
        places = {tag.offset for tag in tags if pmt.eq(tag.key, RATE)} | times.keys()
        self.marks.extend((at, times.get(at)) for at in sorted(places))

    def write_tags(self, start, stop, out_at):
        if start > self.sent:
            self.add_item_tag(0, out_at, SKIPPED, pmt.from_uint64(start - self.sent))
        for at in sorted({start} | {at for at, _ in self.marks if start < at < stop}):
            tags = {RATE: pmt.from_double(self.rate_hz), FREQ: pmt.from_double(self.carrier_hz)}
            while self.marks and self.marks[0][0] <= at:
                marked_at, stamp = self.marks.popleft()
                if stamp:
                    self.anchor = marked_at, *stamp
                elif marked_at > self.tuned_at:
                    tags[OVERFLOW] = pmt.PMT_T
            if self.anchor:
                tags[TIME] = self.time_at(at)
            for key, value in tags.items():
                self.add_item_tag(0, out_at + at - start, key, value)

    def time_at(self, index):
        anchor_at, whole_s, fraction_s = self.anchor
        seconds, rest = divmod(index - anchor_at, self.rate_hz)
        carry, fraction_s = divmod(fraction_s + rest / self.rate_hz, 1)
        return pmt.make_tuple(pmt.from_uint64(whole_s + int(seconds + carry)), pmt.from_double(fraction_s))
