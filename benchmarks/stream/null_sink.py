"""null_sink.py uhd|soapy ARGS SECONDS: a radio at 100 MS/s into a null sink. Prints samples, seconds and CPU time."""
import json
import sys
import time

from gnuradio import blocks, gr, soapy, uhd

device, args, seconds = sys.argv[1:]
if device == "uhd":
    source = uhd.usrp_source(args, uhd.stream_args("fc32", channels=[0]))
    source.set_samp_rate(100e6)
else:
    source = soapy.source(args, "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(0, 100e6)
source.set_min_output_buffer(2**22)
sink = blocks.null_sink(gr.sizeof_gr_complex)
flowgraph = gr.top_block()
flowgraph.connect(source, sink)
flowgraph.start()


def reading():
    return {"samples": sink.nitems_read(0), "wallS": time.monotonic(), "cpuS": time.process_time()}


time.sleep(1)
before = reading()
time.sleep(float(seconds))
print(json.dumps({key: value - before[key] for key, value in reading().items()}))
flowgraph.stop()
flowgraph.wait()
