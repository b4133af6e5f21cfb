"""No hardware: what rislab sends comes back 20 dB weaker, in noise, on a clock like a USRP's."""
import time
from collections import deque

import numpy as np
import pmt
from gnuradio import gr

GAIN, NOISE = 0.1, 1e-4
# Without tags, a burst is over when nothing more has come for this long.
QUIET_S = 0.05


class cable(gr.basic_block):
    """Streams noise without pause, and adds each burst once all of it is here."""

    def __init__(self, samp_rate=1.0, tagged=True):
        gr.basic_block.__init__(self, "Cable", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.samp_rate, self.tagged = samp_rate, tagged
        self.noise = np.random.default_rng(1)
        self.parts, self.start_at, self.heard_at = [], 0, 0
        self.bursts = deque()

    def forecast(self, noutput_items, ninputs):
        return [0] * ninputs

    def take(self, samples):
        tags = self.get_tags_in_window(0, 0, len(samples))
        ends = [tag.offset + 1 for tag in tags if str(tag.key) == "tx_eob"]
        end = min(ends, default=self.nitems_read(0) + len(samples))
        for tag in tags:
            if str(tag.key) == "tx_time" and tag.offset < end:
                self.start_at = round(sum(pmt.to_python(tag.value)) * self.samp_rate)
        count = end - self.nitems_read(0)
        if count:
            self.parts.append(GAIN * samples[:count])
            self.heard_at = time.monotonic()
            self.consume(0, count)
        if ends or (self.parts and not self.tagged and time.monotonic() - self.heard_at > QUIET_S):
            self.bursts.append((self.start_at, np.concatenate(self.parts)))
            self.parts, self.start_at = [], 0

    def general_work(self, input_items, output_items):
        self.take(input_items[0])
        out, now = output_items[0], self.nitems_written(0)
        if now == 0:
            self.add_item_tag(0, 0, pmt.intern("rx_time"), pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0)))
        out[:] = NOISE * self.noise.standard_normal(2 * len(out), np.float32).view(np.complex64)
        if self.bursts and self.bursts[0][0] < now + len(out):
            start_at, burst = self.bursts.popleft()
            room = out[max(0, start_at - now) :]
            room[: len(burst)] += burst[: len(room)]
            if len(burst) > len(room):
                self.bursts.appendleft((0, burst[len(room) :]))
        return len(out)
