import { packagePath } from "../../../src/files/package.js";
import { readText } from "../../../src/files/text.js";
import type { RadioEnd } from "../../../src/model/testbed/radio.js";
import { type Block, python } from "./grc.js";

/** The throttle of the loopback. */
export const LOOPBACK_HZ = 2e6;
/** A message of the sink holds at most 1 MiB, and so many wait for a slow reader. */
const [MESSAGE_SAMPLES, QUEUED_MESSAGES] = [2 ** 17, 256];

const sourceOf = (name: string): string => readText(packagePath("drivers", "radio", "flowgraphs", `${name}.py`));

const own = (name: string, parameters: Block["parameters"]): Block => ({
  name,
  id: "epy_block",
  parameters: { ...parameters, _source_code: sourceOf(name) },
});

/** GNU Radio's usual buffer, of 8191 samples, is shorter than a frame and lasts 80 µs at 100 MS/s. */
const buffered = (block: Block): Block => ({
  ...block,
  parameters: { minoutbuf: "buffer_samples", ...block.parameters },
});

/** Pass Tags is a choice from a list: given a variable, the compiler silently takes False. */
const socket = (name: string, id: string, address: string, { tags }: RadioEnd, more = {}): Block => ({
  name,
  id: `zeromq_${id}`,
  parameters: { type: "complex", address, pass_tags: python(tags), timeout: 500, ...more },
});

function radioBlock({ device }: RadioEnd, way: "tx" | "rx"): Block {
  const [name, kind] = way === "tx" ? ["transmitter", "sink"] : ["receiver", "source"];
  const shared = { type: "fc32", center_freq0: "carrier_hz", gain0: `${way}_gain_db or 0` };
  if (device === "uhd") {
    const parameters = { dev_addr: "device_args", sync: "none", samp_rate: "samp_rate", ant0: '""' };
    return { name, id: `uhd_usrp_${kind}`, parameters: { ...shared, ...parameters } };
  }
  const parameters = {
    driver: "soapy_driver",
    dev_args: "device_args",
    samp_rate: `radio.early(locals(), "${way}", "rate_to_ask", samp_rate)`,
    antenna0: `radio.early(locals(), "${way}", "antenna", "")`,
    bandwidth0: "samp_rate",
    ...(way === "rx" && { agc0: "False", dc_removal0: "False" }),
  };
  return { name, id: `soapy_custom_${kind}`, parameters: { ...shared, ...parameters } };
}

/** The blocks through which the samples stream. */
export function rowsOf(end: RadioEnd): Block[][] {
  const source = buffered(socket("from_rislab", "pull_source", "tx_address", end));
  const outward = [
    buffered(own("outlet", { gate: "gate" })),
    socket("to_rislab", end.rxSocket === "sub" ? "pub_sink" : "push_sink", "rx_address", end, { hwm: QUEUED_MESSAGES }),
  ];
  if (end.device === "loopback") {
    const pace = { type: "complex", samples_per_second: `min(samp_rate, ${LOOPBACK_HZ})`, ignoretag: "True" };
    const cable = own("cable", { samp_rate: "samp_rate", tagged: "tagged" });
    return [[source, cable, buffered({ name: "pace", id: "blocks_throttle", parameters: pace }), ...outward]];
  }
  const inlet = end.tags ? [buffered(own("inlet", { lead: "buffer_samples // 2" }))] : [];
  return [
    ...(end.transmits ? [[source, ...inlet, radioBlock(end, "tx")]] : []),
    ...(end.receives ? [[buffered(radioBlock(end, "rx")), ...outward]] : []),
  ];
}

/** The code that sets the radio up before the flowgraph starts, and then takes commands. */
export function codeOf({ device, tags, transmits, receives }: RadioEnd): Block[] {
  const kind = { uhd: ", radio.Uhd", soapy: ", radio.Soapy", loopback: "" }[device];
  const bursts = ['self.transmitter.set_length_tag_name("packet_len")', "self.inlet.unprimed = self.transmitter"];
  const setUp = [
    `self.control = radio.Radio(self${kind})`,
    ...(device === "soapy" && tags && transmits ? bursts : []),
    ...(device === "uhd" && tags && transmits && receives ? ["self.inlet.announce = self.outlet.expect"] : []),
    ...(receives ? [`self.to_rislab.set_max_noutput_items(${MESSAGE_SAMPLES})`] : []),
  ];
  const snippet = (name: string, section: string, code: string): Block => ({
    name,
    id: "snippet",
    parameters: { section, priority: 0, code },
  });
  return [
    { name: "radio", id: "epy_module", parameters: { source_code: sourceOf("radio") } },
    snippet("set_up", "main_after_init", setUp.join("\n")),
    snippet("announce", "main_after_start", "self.control.start()"),
  ];
}
