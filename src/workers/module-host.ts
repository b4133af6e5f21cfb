// Makes a program of the JavaScript module that it is given: the module's default export answers each burst.
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { messageOf } from "../model/errors.js";
import { decodeBurst } from "./wire.js";

const reply = process.stdout.write.bind(process.stdout);
// What the module prints goes to the log.
process.stdout.write = process.stderr.write.bind(process.stderr);

async function answer(line: string): Promise<string> {
  try {
    const { default: estimate } = await import(pathToFileURL(process.argv[2]).href);
    if (typeof estimate !== "function") throw new Error("its default export is not a function");
    const { burst, testbed } = JSON.parse(line);
    return JSON.stringify((await estimate(decodeBurst(burst), testbed)) ?? {}, (_, value) =>
      value instanceof Float32Array || value instanceof Float64Array ? [...value] : value,
    );
  } catch (error) {
    console.error(error);
    return JSON.stringify({ error: messageOf(error) });
  }
}

for await (const line of createInterface({ input: process.stdin })) reply(`${await answer(line)}\n`);
process.exit();
