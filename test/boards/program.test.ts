import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { Program } from "../../drivers/program/index.js";
import { createBoard, readBoard } from "../../drivers/ris/index.js";
import { scratch } from "../support/cli.js";
import { until } from "../support/wait.js";
import { openSimulated, ownBoard, randomPatterns } from "./support.js";

/** Keeps every request in a file, and does what the request's text says. */
const DEVICE = `
while read -r line; do
  echo "$line" >> requests
  case "$line" in
    *die*) echo "out of paper" >&2; exit 3 ;;
    *deaf*) trap "" TERM; echo $$ > stuck; sleep 600 ;;
    *hang*) sleep 600 & echo $! > stuck; wait ;;
    *slow*) sleep 0.3 ;;
    *banner*) printf 'Vendor \\033[1mSDK\\n' ;;
    *twice*) printf '{"ok":true,"pid":0}\\n{"ok":true,"pid":0}\\n'; continue ;;
    *refuse*) echo '{"error":"not warm yet"}'; continue ;;
    *negate*) echo '{"ok":false}'; continue ;;
    *flood*) exec tr '\\0' x < /dev/zero ;;
    *windows*) printf '\\r\\n\\357\\273\\277{"ok":true,"pid":0,"error":null}\\r\\n'; continue ;;
  esac
  echo '{"ok":true,"pid":'$$'}'
done
echo parked > goodbye`;
const reply = z.object({ ok: z.literal(true), pid: z.number() });

function device(settings = {}) {
  const folder = scratch();
  writeFileSync(join(folder, "device.sh"), DEVICE);
  const log: string[] = [];
  const program = new Program("board", { run: ["sh", "device.sh"], folder, ...settings }, (line) => log.push(line));
  onTestFinished(() => program.close());
  const read = (name) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), "utf8").trim() : "");
  return { program, log, read, ask: (what, signal?) => program.ask({ what }, reply, signal) };
}

function runs(pid) {
  try {
    return process.kill(Number(pid), 0) && !readFileSync(`/proc/${pid}/stat`, "utf8").includes(") Z");
  } catch {
    return false;
  }
}

test("one process answers requests in turn, a slow one once, and is left to finish by itself", async () => {
  const { program, ask, read } = device();
  const replies = await Promise.all([ask("slow"), ask("a"), ask("windows"), ask("b")]);
  expect(replies[3].pid).toBe(replies[0].pid);
  expect(read("requests").match(/slow|"a"|windows|"b"/g)).toEqual(["slow", '"a"', "windows", '"b"']);
  await program.close();
  expect(read("goodbye")).toBe("parked");
});

test.each([
  ["die", "PROGRAM_DIED", /board program “sh device\.sh” exited with code 3\. .*“out of paper”/],
  ["banner", "PROGRAM_GARBLED", /printed “Vendor {2}\[1mSDK”, which is not JSON.*standard error/],
  ["negate", "PROGRAM_GARBLED", /which is not the reply \(ok: /],
  ["flood", "PROGRAM_GARBLED", /printed “x{200}…”/],
])("a program told to %s is named, and started afresh for the next request", async (what, code, message) => {
  const { ask, read, log } = device();
  const before = await ask("a");
  await expect(ask(what)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  expect((await ask("b")).pid).not.toBe(before.pid);
  expect(read("requests").split("\n")).toHaveLength(3);
  if (what === "die") expect(log).toEqual(["board program: out of paper"]);
});

test("a second reply never passes for the next request's", async () => {
  const { ask } = device();
  await ask("twice");
  await expect(ask("a")).rejects.toThrow(/answers no request/);
  expect((await ask("b")).pid).toBeGreaterThan(0);
});

test("a refusal gives the program's reason, and leaves it running", async () => {
  const { ask } = device();
  const { pid } = await ask("a");
  await expect(ask("refuse")).rejects.toMatchObject({
    code: "PROGRAM_REFUSED",
    message: expect.stringContaining("not warm yet"),
  });
  expect((await ask("b")).pid).toBe(pid);
});

test("a program that hangs is given up at the time-out, and the request is not repeated", async () => {
  const { program, ask, read } = device({ timeoutS: 0.2 });
  await expect(ask("hang")).rejects.toThrow(/no reply in 0\.2 s.*raise timeoutS/);
  await program.close();
  expect(read("requests")).not.toContain("\n");
});

test.each(["hang", "deaf"])("an abort ends a program told to %s, with its helpers", async (what) => {
  const { program, ask, read } = device();
  const abort = new AbortController();
  const outcome = expect(ask(what, abort.signal)).rejects.toMatchObject({ name: "AbortError" });
  await until(() => read("stuck"));
  expect(runs(read("stuck"))).toBe(true);
  abort.abort();
  await outcome;
  await program.close();
  await until(() => !runs(read("stuck")));
});

test("closing fails the requests that wait, and none of them starts the program again", async () => {
  const { program, ask, read } = device();
  const outcomes = Promise.allSettled([ask("slow"), ask("a")]);
  await until(() => read("requests"));
  await program.close();
  expect((await outcomes).at(-1).reason.message).toMatch(/was closed/);
  expect(read("requests")).toContain("slow");
});

test.each([
  [["sh device.sh"], /there is no such program\. No shell is used/],
  [["./device.sh"], /may not be executed.*interpreter first/],
])("%j cannot be started, and the message says how to write it", async (run, message) => {
  await expect(device({ run }).program.start()).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

function commandBoard() {
  const transport = { kind: "command", run: ["sh", "device.sh", "$(touch shell)"] };
  const testbed = ownBoard({ elements: [3, 2], bitsPerElement: 2, transport });
  const inFolder = (name) => join(dirname(testbed.ris.board), name);
  writeFileSync(inFolder("device.sh"), `touch started\n${DEVICE}`);
  return { testbed, inFolder };
}

test("a board's program runs beside its description, with no shell, and gets nx lists of nz", async () => {
  const { testbed, inFolder } = commandBoard();
  const board = createBoard(testbed, readBoard(testbed));
  onTestFinished(() => board.close());
  await board.open();
  await board.setPattern(Uint8Array.of(0, 1, 2, 3, 1, 0));
  expect(readFileSync(inFolder("requests"), "utf8")).toBe('{"states":[[0,1],[2,3],[1,0]]}\n');
  expect(["started", "shell"].map((name) => existsSync(inFolder(name)))).toEqual([true, false]);
});

test("the simulator stands in for a board's program, faults and all, and never starts it", async () => {
  const { testbed, inFolder } = commandBoard();
  const { board, sim, description } = await openSimulated(testbed);
  const faults = { reset: "PROGRAM_DIED", "lost-reply": "PROGRAM_HUNG", "garbled-reply": "PROGRAM_GARBLED" };
  for (const [i, [kind, code]] of Object.entries(faults).entries()) {
    const [spoiled, pattern] = randomPatterns(description, 2, i);
    sim.inject({ kind });
    await expect(board.setPattern(spoiled)).rejects.toMatchObject({ code });
    await board.close();
    await board.open();
    await board.setPattern(pattern);
    expect(sim.advance(0).at(-1).pattern).toEqual(pattern);
  }
  expect(existsSync(inFolder("started"))).toBe(false);
});
