"""Sets a radio up from what it says of itself, refuses what it cannot do, and retunes it on command.

`tb` is the flowgraph. Its radio's blocks are named "transmitter" and "receiver", and either may be absent.
"""
import json
import math
import threading
import time

import zmq

# After tuning: with a sensor that shows the lock, and with none. Synthesisers lock within a millisecond or so.
SETTLE_AFTER_LOCK_S, SETTLE_UNSEEN_S = 0.001, 0.005
LOCK_S, REFERENCE_LOCK_S, PULSE_S = 1, 10, 2.5
# Shares of the value asked for. The first is also rislab's limit for the rate.
RATE_TOLERANCE, TUNING_TOLERANCE = 1e-5, 1e-6
# The ports to take, in order, if the radio has them. A LimeSDR has others below and above LIME_SPLIT_HZ.
ANTENNAS = {"tx": ["Auto", "TX/RX", "TX/RX0", "TX"], "rx": ["Auto", "RX2", "RX1", "RX"]}
LIME_ANTENNAS, LIME_SPLIT_HZ = {"tx": ["BAND1", "BAND2"], "rx": ["LNAW", "LNAH"]}, 1.95e9
USUAL_GAINS_DB = {"tx": 0, "rx": 20}
# A bladeRF's name for the input of its reference.
ALIASES = {"external": "ref_in"}
X410_PINS_PER_PORT = 12
NO_TRIGGER = 'To do without the trigger line, choose "free" or "stepped" as'


class Refusal(SystemExit):
    """Ends the flowgraph with its message, and no traceback."""


def mhz(hz):
    return f"{hz / 1e6:.9g} MHz"


def differs(value, wanted, tolerance):
    return not abs(value / wanted - 1) <= tolerance


def wait_for(holds, seconds):
    give_up_at = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > give_up_at:
            return False
        time.sleep(0.0002)
    return True


class Chain:
    """One direction of a radio. Soapy and Uhd give their blocks' calls one set of names. An unknown lock is None."""

    def __init__(self, tb, way, block):
        self.tb, self.way, self.block = tb, way, block

    def refuse(self, problem, key, remedy="Change"):
        key = key if "." in key else f"{self.tb.section}.{key}"
        raise Refusal(f"{self.tb.radio_name} {problem}. {remedy} {key}.")

    def choose(self, what, wanted, offered, key):
        spellings = {name.lower(): name for name in offered}
        chosen = spellings.get(wanted.lower()) or spellings.get(ALIASES.get(wanted))
        return chosen or self.refuse(f'has no {what} "{wanted}", only: {", ".join(offered) or "none"}', key)

    def antenna(self):
        wanted, offered = getattr(self.tb, self.way + "_antenna"), self.antennas()
        if wanted and offered:
            return self.choose(self.way + " antenna", wanted, offered, self.way + "Antenna")
        usual = ANTENNAS[self.way] + [LIME_ANTENNAS[self.way][self.tb.carrier_hz > LIME_SPLIT_HZ]] + offered
        return next((name for name in usual if name in offered and name != "NONE"), "")

    def gain_db(self):
        wanted, (low, high) = getattr(self.tb, self.way + "_gain_db"), self.gain_range()
        if wanted is None:
            return min(max(USUAL_GAINS_DB[self.way], low), high)
        if not low <= wanted <= high:
            self.refuse(f"has {self.way} gains from {low:g} to {high:g} dB, not {wanted:g}", self.way + "GainDb")
        return wanted

    def set_up(self):
        self.set_front_end(self.antenna(), self.gain_db())
        if 0 < self.bandwidth_hz() < self.tb.band_hz:
            problem = f"has a filter {mhz(self.bandwidth_hz())} wide, and the band is {mhz(self.tb.band_hz)}"
            self.refuse(problem, "ofdm.subcarriers", "Lower")
        # Only trying tells: a Pluto's driver lists carriers that its chip ignores.
        for hz in sorted({*self.tb.carrier_range_hz}):
            ranges = self.carrier_ranges()
            if ranges and not any(low <= hz <= high for low, high in ranges):
                reach = ", ".join(f"{mhz(low)} to {mhz(high)}" for low, high in ranges)
                self.refuse(f"tunes from {reach}, not to {mhz(hz)}", "ofdm.carrierHz", "Change the hops or")
            if differs(self.tune(hz), hz, TUNING_TOLERANCE):
                self.refuse(f"does not tune to {mhz(hz)}", "ofdm.carrierHz", "Change the hops or")

    def synchronise(self):
        """Each radio's clock takes the computer's second at the same pulse, so all tell one time."""
        tb = self.tb
        if tb.reference:
            self.set_reference(self.choose("reference", tb.reference, self.references(), "reference"))
            outside = tb.reference != "internal"
            if outside and not wait_for(lambda: self.reference_locked() is not False, REFERENCE_LOCK_S):
                self.refuse("does not lock to its reference", "reference", "Check the 10 MHz signal, or remove")
        if tb.pps:
            self.set_pps(self.choose("pulse input", tb.pps, self.pps_inputs(), "pps"))
            self.await_pulse()
            self.set_time_at_pulse(round(time.time()) + 1)
            self.await_pulse()

    def await_pulse(self):
        last = self.pulse_time()
        if not wait_for(lambda: self.pulse_time() != last, PULSE_S):
            self.refuse("sees no pulse per second", "pps", "Check its cable, or remove")


class Soapy(Chain):
    def __init__(self, tb, way, block):
        super().__init__(tb, way, block)
        self.antennas = lambda: block.list_antennas(0)
        self.rate_hz = lambda: block.get_sample_rate(0)
        self.bandwidth_hz = lambda: block.get_bandwidth(0)
        self.gain_range = lambda: self.ends(block.get_gain_range(0))
        self.carrier_ranges = lambda: [self.ends(each) for each in block.get_frequency_range(0)]
        self.references, self.set_reference = block.list_clock_sources, block.set_clock_source
        self.pps_inputs, self.set_pps = block.list_time_sources, block.set_time_source
        self.pulse_time = lambda: block.get_hardware_time("PPS")
        self.set_time_at_pulse = lambda seconds: block.set_hardware_time(seconds * 10**9, "PPS")
        # In Python, gr-soapy's read_sensor gives a sensor's default and never its reading (GNU Radio 3.10.5).
        self.locked = self.reference_locked = lambda: None

    @staticmethod
    def ends(limits):
        return limits.minimum(), limits.maximum()

    def set_front_end(self, antenna, gain_db):
        self.block.set_gain(0, gain_db)

    def tune(self, hz):
        self.block.set_frequency(0, hz)
        return self.block.get_frequency(0)

    def rate_to_ask(self):
        ranges, hz = [self.ends(each) for each in self.block.get_sample_rate_range(0)], self.tb.samp_rate
        if not any(low <= hz <= high for low, high in ranges):
            reach = ", ".join(mhz(low) if low == high else f"{mhz(low)} to {mhz(high)}" for low, high in ranges)
            self.refuse(f"samples at {reach}, not at {mhz(hz)}", "radio.sampleRateHz", "Change ofdm.spacingHz and")
        return hz


class Uhd(Chain):
    def __init__(self, tb, way, block):
        super().__init__(tb, way, block)
        self.antennas = lambda: block.get_antennas(0)
        self.rate_hz = block.get_samp_rate
        self.bandwidth_hz = lambda: block.get_bandwidth(0)
        self.gain_range = lambda: self.ends(block.get_gain_range(0))
        self.carrier_ranges = lambda: [self.ends(block.get_freq_range(0))]
        self.references = lambda: block.get_clock_sources(0)
        self.set_reference = lambda name: block.set_clock_source(name, 0)
        self.pps_inputs = lambda: block.get_time_sources(0)
        self.set_pps = lambda name: block.set_time_source(name, 0)
        self.pulse_time = lambda: block.get_time_last_pps(0).get_real_secs()
        self.locked = lambda: self.sensor("lo_locked", block.get_sensor_names, block.get_sensor)
        board_sensors = block.get_mboard_sensor_names, block.get_mboard_sensor
        self.reference_locked = lambda: self.sensor("ref_locked", *board_sensors)

    @staticmethod
    def ends(limits):
        return limits.start(), limits.stop()

    @staticmethod
    def sensor(name, names, read):
        return read(name, 0).to_bool() if name in names(0) else None

    def set_time_at_pulse(self, seconds):
        from gnuradio import uhd

        self.block.set_time_next_pps(uhd.time_spec(seconds))

    def set_front_end(self, antenna, gain_db):
        if antenna:
            self.block.set_antenna(antenna, 0)
        self.block.set_gain(gain_db, 0)
        if self.bandwidth_hz() < self.tb.samp_rate:
            self.block.set_bandwidth(self.tb.samp_rate, 0)
        if self.way == "tx" and self.tb.gpio_pin >= 0:
            self.drive_trigger(self.tb.gpio_bank, self.tb.gpio_pin)

    def tune(self, hz):
        self.block.set_center_freq(hz, 0)
        return self.block.get_center_freq(0)

    def drive_trigger(self, bank, pin):
        """Has the FPGA hold a pin high while it transmits. With two daughterboards, the first one's banks end in A."""
        banks = self.block.get_gpio_banks(0)
        usable = [name for name in [bank] + ["GPIO"] * (bank == "FP0") if name in banks or name + "A" in banks]
        if not usable:
            problem = f'has no GPIO bank "{bank}", only: {", ".join(banks) or "none"}'
            self.refuse(problem, "gpioBank", "Change radio.switching or")
        if usable[0].startswith("GPIO"):
            self.route_pin(pin)
        mask = 1 << pin
        # A receiver never stops, so there a burst is the duplex state, ATR_XX.
        levels = {"ATR_0X": 0, "ATR_RX": 0, "ATR_TX": mask, "ATR_XX": mask, "CTRL": mask, "DDR": mask}
        try:
            for register, value in levels.items():
                self.block.set_gpio_attr(usable[0], register, value, mask)
        except RuntimeError as error:
            self.refuse(f"cannot drive its trigger pin ({error})", "switching", NO_TRIGGER)

    def route_pin(self, pin):
        """An X410's pins must first be given to its radio, and gr-uhd has no call for that."""
        try:
            from uhd.usrp import MultiUSRP
        except ImportError:
            self.refuse("needs set_gpio_src for its trigger pin: install python3-uhd", "switching", NO_TRIGGER)
        port, place = divmod(pin, X410_PINS_PER_PORT)
        if port > 1:
            self.refuse(f"has no pin {pin}", "gpioPin")
        device = MultiUSRP(self.tb.device_args)
        sources = list(device.get_gpio_src(f"GPIO{port}"))
        sources[place] = "DB0_RF0"
        device.set_gpio_src(f"GPIO{port}", sources)


def early(scope, way, setting, stand_in):
    """A setting that the stock SoapySDR block takes while it is made. The compiler, with no radio, gets `stand_in`."""
    tb = scope.get("self")
    return getattr(Soapy(tb, way, tb.transmitter if way == "tx" else tb.receiver), setting)() if tb else stand_in


class Radio:
    """All that one flowgraph drives. Made before the flowgraph starts."""

    def __init__(self, tb, kind=None):
        """kind: Soapy or Uhd. The loopback has neither."""
        self.tb, self.kind, self.outlet = tb, kind, getattr(tb, "outlet", None)
        blocks = {"tx": getattr(tb, "transmitter", None), "rx": getattr(tb, "receiver", None)}
        self.chains = [kind(tb, way, block) for way, block in blocks.items() if block]
        for chain in self.chains[:1]:
            chain.synchronise()
        for chain in self.chains:
            chain.set_up()
        rate_hz, carrier_hz = self.checked_rate_hz(), self.tune(tb.carrier_hz)
        if self.outlet:
            self.outlet.rate_hz, self.outlet.carrier_hz = rate_hz, carrier_hz
        # A ZeroMQ source that has waited in vain would else sleep for 250 ms, and send the next frame late.
        if hasattr(tb, "from_rislab") and hasattr(tb.from_rislab, "set_blkd_input_timer_value"):
            tb.from_rislab.set_blkd_input_timer_value(1)
        self.socket = None
        if tb.control_address:
            self.socket = zmq.Context.instance().socket(zmq.REP)
            self.socket.linger, self.socket.maxmsgsize = 0, 1024
            try:
                self.socket.bind(tb.control_address)
            except zmq.ZMQError as error:
                raise Refusal(f"Cannot listen at {tb.control_address}: {error.strerror}. Change {tb.section}.control.")

    def checked_rate_hz(self):
        """A wrong rate is streamed as it is where a tag can tell rislab, which then sends nothing."""
        wanted = self.tb.samp_rate
        rate_hz = max((chain.rate_hz() for chain in self.chains), key=lambda hz: abs(hz - wanted), default=wanted)
        if differs(rate_hz, wanted, RATE_TOLERANCE):
            problem = f"{self.tb.radio_name} samples at {mhz(rate_hz)}, not at {mhz(wanted)}."
            problem += " Change ofdm.spacingHz and radio.sampleRateHz."
            if not (self.outlet and self.tb.tagged):
                raise Refusal(problem)
            print(problem, flush=True)
        return rate_hz

    def tune(self, hz):
        """Returns once every oscillator has settled, with the carrier that came out furthest from `hz`."""
        carriers_hz = [chain.tune(hz) for chain in self.chains]
        if not wait_for(lambda: all(chain.locked() is not False for chain in self.chains), LOCK_S):
            raise Refusal(f"{self.tb.radio_name} does not lock at {mhz(hz)}. Check its reference.")
        usual_s = SETTLE_AFTER_LOCK_S if all(chain.locked() for chain in self.chains) else SETTLE_UNSEEN_S
        time.sleep(usual_s if self.tb.settle_s is None else self.tb.settle_s)
        return max(carriers_hz, key=lambda each: abs(each - hz), default=hz)

    def obey(self, request):
        hz = json.loads(request)["tuneHz"]
        if type(hz) not in (int, float) or not 0 < hz < math.inf:
            raise ValueError("tuneHz must be a number of hertz")
        if self.kind and not self.chains:
            raise Refusal('The flowgraph has no block named "transmitter" or "receiver".')
        if not self.outlet:
            return self.tune(float(hz))
        self.outlet.tuned_at = math.inf
        try:
            self.outlet.carrier_hz = self.tune(float(hz))
        finally:
            self.outlet.tuned_at = getattr(self.tb, "receiver", self.outlet).nitems_written(0)
        return self.outlet.carrier_hz

    def serve(self):
        while True:
            request = self.socket.recv_multipart()[-1]
            try:
                reply = {"carrierHz": self.obey(request)}
            except (Refusal, Exception) as error:
                reply = {"error": str(error) if isinstance(error, Refusal) else f"The command failed: {error!r}."}
            self.socket.send_json(reply)

    def start(self):
        if self.socket:
            threading.Thread(target=self.serve, daemon=True).start()
        print("The flowgraph is running.", flush=True)
