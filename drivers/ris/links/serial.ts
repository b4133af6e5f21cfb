import { readFileSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import type { SerialPort } from "serialport";
import { messageOf, RislabError } from "../../../src/model/errors.js";
import type { StreamTransport } from "./link.js";
import { ifPresent, type ListPorts, lastingName, PortFinder, portsInDev, usbPorts } from "./ports.js";

const FTDI = "0403:";
const GROUP_MAY_READ_AND_WRITE = 0o060;

interface SerialSettings {
  readonly baudRate: number;
  /** Nothing is sent for this long after opening. */
  readonly bootS?: number;
  readonly log?: (line: string) => void;
  readonly list?: ListPorts;
}

/** The group differs among systems: dialout on Debian, uucp on Arch. */
export function permissionRemedy(path: string, groupFile = "/etc/group"): string {
  const stats = ifPresent(() => statSync(path));
  if (!stats?.gid || (stats.mode & GROUP_MAY_READ_AND_WRITE) !== GROUP_MAY_READ_AND_WRITE) {
    return 'No group that you could join may use it. Add the udev rule SUBSYSTEM=="tty", SUBSYSTEMS=="usb", GROUP="dialout", MODE="0660", join dialout, and plug the board in again.';
  }
  const groups = (ifPresent(() => readFileSync(groupFile, "utf8")) ?? "").split("\n").map((line) => line.split(":"));
  const group = groups.find(([, , id]) => id === String(stats.gid))?.[0] ?? stats.gid;
  return `Join its group with "sudo usermod -aG ${group} $USER", then log out and in again.`;
}

function explain(path: string, message: string): readonly [cause: string, remedy: string] {
  if (/no such (file|device)|not found/i.test(message)) {
    const ports = portsInDev().map(lastingName);
    const seen = ports.length > 0 ? `This computer has ${ports.join(", ")}.` : "No USB serial port shows in /dev.";
    return ["there is no such port", `${seen} Plug the board in and set ris.port, or try the simulator with --sim.`];
  }
  if (/permission denied/i.test(message)) return ["permission is denied", permissionRemedy(path)];
  if (/lock|busy|temporarily unavailable|access denied/i.test(message)) {
    return ["another program has it open", "Close the other rislab, serial monitor or ModemManager."];
  }
  return [message.replace(/^Error:? /, ""), "Check that ris.port names the board's serial port."];
}

/** Whether Linux hands replies over at once. Undefined on other systems, and on a port with no such setting. */
async function isLowLatency({ port }: SerialPort): Promise<boolean | undefined> {
  const status = process.platform === "linux" ? await port?.get().catch(() => undefined) : undefined;
  return status && "lowLatency" in status && status.lowLatency === true;
}

/** An FTDI bridge otherwise holds each reply for up to 16 ms. serialport reports no failure, so the setting is read back. */
async function setLowLatency(serial: SerialPort, lowLatency: boolean): Promise<boolean> {
  // The call sets the modem lines too, and the Open Source RIS speaks only while RTS is asserted.
  const flags = { dtr: true, rts: true, lowLatency };
  if (process.platform === "linux") await serial.port?.set(flags).catch(() => undefined);
  return (await isLowLatency(serial)) === lowLatency;
}

/** 8N1 with RTS left asserted. A board on USB is found again under any name, and no other is taken for it. */
export function serialTransport(name: string, settings: SerialSettings): StreamTransport {
  const { baudRate, bootS = 0, log, list = usbPorts } = settings;
  const finder = new PortFinder(name, list);
  return {
    kind: "stream",
    name,
    async connect(events) {
      const { SerialPort } = await import("serialport");
      const usb = await finder.find();
      const path = usb?.path ?? name;
      const port = new SerialPort({ path, baudRate, autoOpen: false });
      try {
        // serialport would open a plain file too, and commands would be written over it.
        if (process.platform !== "win32" && !statSync(path).isCharacterDevice()) throw new Error("it is not a device");
        await promisify(port.open).call(port);
      } catch (error) {
        const [cause, remedy] = explain(path, messageOf(error));
        throw new RislabError("BOARD_PORT", `Cannot open ${path}: ${cause}.`, remedy, { cause: error });
      }
      port.on("data", events.data);
      port.on("error", (error) => events.lost(error.message));
      port.on("close", () => events.lost("the port disappeared"));
      const wasSlow = !(await isLowLatency(port));
      const hastened = wasSlow && (await setLowLatency(port, true));
      if (wasSlow && !hastened && usb?.model.startsWith(FTDI)) {
        log?.(`${path} may hold each reply for 16 ms. Set its latency timer to 1 ms (docs/boards.md).`);
      }
      if (bootS > 0) await sleep(1000 * bootS);
      return {
        write: (bytes) => void port.write(bytes),
        async close() {
          if (hastened && port.isOpen) await setLowLatency(port, false);
          if (port.isOpen) await new Promise((resolve) => port.close(resolve));
        },
      };
    },
  };
}
