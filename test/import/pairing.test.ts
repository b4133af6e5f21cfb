import { expect, test } from "vitest";
import { lab } from "./support.js";

/** Burst k belongs at x = k. Rows are "name:k", or only k. */
async function paired(files: string[], rows: string, options = {}, typed = files) {
  const { at, put, putBursts, run } = lab();
  for (const [k, file] of files.entries()) putBursts(file, k);
  const lines = rows.split(" ").map((row) => `${row.replace(":", ",")},1,0`);
  const survey = put("S.csv", `${rows.includes(":") ? "name," : ""}x,y,z\n${lines.join("\n")}`);
  const { bursts, pairing } = await run(typed.map(at), { survey, ...options });
  expect(bursts).toHaveLength(files.length);
  for (const { segments, truth } of bursts) expect(segments[0].y[0]).toBe(1000 * truth.position[0]);
  return pairing.by;
}

test.each([
  [["window.npy", "desk.npy"], "window:0 spare:9 Desk.npy:1"],
  [["P01.npy", "P02.npy", "P10.npy"], "p10:2 P_1:0 P2:1"],
  [["rx_1.npy", "rx_2.npy"], "2:1 1:0"],
  [["b/Y.npy", "a/Y.npy"], "a:1 b:0"],
  [["az-1.npy", "az1.npy"], "az1:1 az-1:0"],
  [["Tu\u0308r.npy", "Tor.npy"], "Tor:1 Tür:0"],
])("%j go by the names in %j", async (files, rows) => {
  expect(await paired(files, rows)).toBe("name");
});

test.each([
  [["in/x_-1.0.npy", "in/x_-0.5.npy", "in/x_0.25.npy"], "0 1 2", {}, ["in"]],
  [["2.npy", "10.npy"], "0 1", {}, ["10.npy", "2.npy"]],
  [["A.npy", "B.npy"], "0 1", {}, undefined],
  [["window.npy", "desk.npy"], "0 1", { asGiven: true }, undefined],
  [["desk.npy", "window.npy"], "Q7:0 Q3:1", { byOrder: true }, undefined],
])("%j go by the order of %j with %j", async (files, rows, options, typed) => {
  expect(await paired(files, rows, options, typed)).toBe("order");
});

test.each([
  [["window.npy", "desk.npy"], "0 1", "typed in another order"],
  [["p2.npy", "p1.npy"], "0 1", "typed in another order"],
  [["desk.npy", "window.npy"], "0 1", "no order of their own"],
  [["x1_y1.npy", "x1_y2.npy", "x2_y1.npy"], "0 1 2", "no order of their own"],
  [["P1.npy", "P2.npy"], "A1:0 A2:1", 'no row for "P1.npy", "P2.npy": its names are "A1", "A2"'],
  [["P0.npy", "P1.npy"], "1:0 2:1", 'no row for "P0.npy"'],
  [["rx_3.npy", "rx_2.npy"], "1:0 2:0 3:0", "no row for"],
  [["a.npy", "b.npy"], "a:0 b:1 b:2", "2 rows for"],
  [["1.npy", "2.npy"], "0 1 2", "3 rows of points, but the import has 2 bursts"],
])("%j with %j is refused", async (files, rows, message) => {
  await expect(paired(files, rows)).rejects.toThrow(message);
});

test("--by-order does not choose between the order typed and that of the names", async () => {
  await expect(paired(["b.npy", "a.npy"], "0 1", { byOrder: true })).rejects.toThrow("--as-given");
});

test("a file's row holds for all its bursts, unless other rows are left over", async () => {
  const { put, putBursts, run } = lab();
  const files = [putBursts("1.npy", 0, 1), putBursts("2.npy", 2, 3)];
  const truths = async (text: string, options = {}) =>
    (await run(files, { survey: put("S.csv", text), ...options })).bursts.map(({ truth }) => truth.position[0]);
  expect(await truths("name,x,y,z\n2,7,1,0\n1,5,1,0")).toEqual([5, 5, 7, 7]);
  const numbered = "name,x,y,z\n1,1,1,0\n2,2,1,0\n3,3,1,0\n4,4,1,0";
  await expect(truths(numbered)).rejects.toThrow(/1 row for .*1\.npy, which holds 2 bursts/);
  expect(await truths(numbered, { byOrder: true })).toEqual([1, 2, 3, 4]);
});

test("a truth too far to be metres is refused, and one behind the panel is named", async () => {
  const { put, putBursts, run } = lab();
  const files = [putBursts("Y.npy", 0)];
  await expect(run(files, { survey: put("S.csv", "x,y,z\n1500,2000,0") })).rejects.toThrow(/row 2 .* millimetres/);
  expect((await run(files, { survey: put("S.csv", "x,y,z\n1,-2,0") })).notes).toEqual([
    expect.stringContaining("behind the panel"),
  ]);
});
