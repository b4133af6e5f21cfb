"""Stands between rislab and the radio's sink, so that a frame never runs dry."""
import time

import numpy as np
import pmt
from gnuradio import gr

LENGTH, TIME = pmt.intern("packet_len"), pmt.intern("tx_time")


class inlet(gr.basic_block):
    """Holds each frame back until all of it is here, or `lead` samples of a longer one. Drops parts of frames."""

    def __init__(self, lead=1):
        gr.basic_block.__init__(self, "Inlet", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.lead, self.needed, self.left = lead, 1, 0
        # gr-soapy's sink starts with its count of a burst unset, and drops what it is given first. Where this names
        # that sink, it is first given a burst of one silent sample.
        self.unprimed = None
        # Told the time and the length of each timed frame.
        self.announce = lambda stamp, length: None

    def forecast(self, noutput_items, ninputs):
        return [0 if self.unprimed else self.needed] * ninputs

    def prime(self, out):
        if self.nitems_written(0) == 0:
            out[0] = 0
            self.add_item_tag(0, 0, LENGTH, pmt.from_long(1))
            return 1
        time.sleep(0.001)
        if self.unprimed.nitems_read(0):
            self.unprimed = None
        return 0

    def general_work(self, input_items, output_items):
        samples, out, first = input_items[0], output_items[0], self.nitems_read(0)
        if self.unprimed:
            return self.prime(out)
        tags = self.get_tags_in_window(0, 0, len(samples))
        lengths = {tag.offset - first: pmt.to_long(tag.value) for tag in tags if pmt.eq(tag.key, LENGTH)}
        # Up to the start of the next frame.
        count = min((at for at in lengths if at > 0), default=len(samples))
        self.needed = 1
        if 0 in lengths:
            whole = count >= min(lengths[0], self.lead)
            self.left = lengths[0] if whole else 0
            if not whole and count == len(samples):
                self.needed = count + 1
                return 0
        if self.left == 0:
            self.consume(0, count)
            return 0
        count = min(count, self.left, len(out))
        out[:count] = samples[:count]
        for tag in tags:
            if tag.offset < first + count:
                self.add_item_tag(0, self.nitems_written(0) + tag.offset - first, tag.key, tag.value)
                if pmt.eq(tag.key, TIME):
                    self.announce(pmt.to_python(tag.value), self.left)
        self.left -= count
        self.consume(0, count)
        return count
