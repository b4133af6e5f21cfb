import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { Program } from "../../drivers/program/index.js";
import { createBoard, readBoard } from "../../drivers/ris/index.js";
import { packagePath } from "../../src/files/package.js";
import { until } from "../support/wait.js";
import { ownBoard } from "./support.js";

const CHATTY_SDK = `
import os
class Panel:
    def __init__(self, address):
        os.write(1, f"Connected to {address}\\n".encode())
    def show(self, rows):
        if not any(map(any, rows)):
            raise OSError("bias supply is off")
        open("shown", "w").write(str(rows))
`;

test("the SDK wrapper hands over rows in reading order, logs the SDK's chatter and passes on its errors", async () => {
  const testbed = ownBoard({ elements: [3, 2], transport: { kind: "command", run: ["python3", "board.py", "COM7"] } });
  const inFolder = (name) => join(dirname(testbed.ris.board), name);
  copyFileSync(packagePath("examples/devices/board.py"), inFolder("board.py"));
  writeFileSync(inFolder("vendor_sdk.py"), CHATTY_SDK);
  const log = [];
  const board = createBoard(testbed, readBoard(testbed), { log: (line) => log.push(line) });
  onTestFinished(() => board.close());
  await board.open();
  await expect(board.setPattern(new Uint8Array(6))).rejects.toThrow(/refused: “bias supply is off”/);
  // Elements (2, 1) and (1, 0): the top left and the bottom middle.
  await board.setPattern(Uint8Array.of(0, 0, 1, 0, 0, 1));
  expect(readFileSync(inFolder("shown"), "utf8")).toBe("[[1, 0, 0], [0, 1, 0]]");
  await until(() => log.includes("board program: Connected to COM7"));
});

/** An analyser that stops at 6 GHz and 1601 points. Its trace holds each frequency in GHz, and the count of sweeps. */
function scpiAnalyser() {
  const [settings, errors] = [{ STAR: 1e9, STOP: 2e9, POIN: 201 }, []];
  let [trace, sweeps] = [[], 0];
  return (command) => {
    const [header, value] = command.split(" ");
    const [, key, query] = /^:SENS1:(?:FREQ|SWE):(STAR|STOP|POIN)(\?)?$/.exec(header) ?? [];
    const { STAR, STOP, POIN } = settings;
    if (query) return settings[key].toExponential(11);
    if (key === "POIN" && Number(value) > 1601) errors.push('-222,"Data out of range"');
    else if (key) settings[key] = Math.min(Number(value), 6e9);
    else if (header === ":INIT1:IMM") {
      sweeps++;
      trace = Array.from({ length: POIN }, (_, i) => [(STAR + (i * (STOP - STAR)) / (POIN - 1)) / 1e9, sweeps]);
    } else if (command === ":CALC1:DATA? SDATA") return trace.flat().join();
    else if (header === ":SYST:ERR?") return errors.shift() ?? '+0,"No error"';
    else if (header === "*IDN?") return "Stand-in,VNA,0,1";
    else if (header === "*OPC?") return "+1";
    else if (!["*CLS", ":INIT1:CONT OFF", ":FORM:DATA ASC", ":SENS1:SWE:TYPE LIN"].includes(command)) {
      errors.push('-113,"Undefined header"');
    }
  };
}

test("the SCPI example sweeps anew for each request, and refuses what the analyser cannot do", async () => {
  const obey = scpiAnalyser();
  const server = createServer((socket) =>
    createInterface(socket).on("line", (line) =>
      socket.write(`${line.split(";").map(obey).filter(Boolean).join(";")}\n`),
    ),
  ).listen(0, "127.0.0.1");
  await once(server, "listening");
  const run = ["python3", packagePath("examples/devices/analyser.py"), "127.0.0.1", String(server.address().port)];
  const program = new Program("instrument", { run });
  onTestFinished(() => program.close().then(() => void server.close()));
  const sweep = (frequenciesHz) => program.ask({ frequenciesHz }, z.unknown());

  expect(await sweep([5e9, 5.25e9, 5.5e9])).toEqual({ re: [5, 5.25, 5.5], im: [1, 1, 1] });
  await expect(sweep([5e9, 7e9])).rejects.toThrow(/from 5e\+09 to 6e\+09 Hz/);
  await expect(sweep(Array.from({ length: 2000 }, (_, i) => 5e9 + i))).rejects.toThrow(/Data out of range/);
  expect(await sweep([5e9, 5.25e9, 5.5e9])).toEqual({ re: [5, 5.25, 5.5], im: [2, 2, 2] });
});
