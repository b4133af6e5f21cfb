import { expect, test } from "vitest";
import { inNaturalOrder, seriesIn } from "../../src/files/names.js";

test.each(
  [
    "2.csv 9.csv 10.csv",
    "-10.s2p -2.s2p 0.s2p +3.s2p 10.s2p",
    "x_-1.0 x_-0.5 x_0.25 x_0.5 x_1",
    "x=-1,5 x=-0,25 x=0,5",
    "az-10 az-5 az0 az5",
    "beam--60 beam--3 beam-0 beam-12",
    "run-1 run-2 run-10",
    "m1 m2 m10",
    "p1 p2 p10",
    "az_m10 az_m2p5 az_0 az_p2p25 az_p2p5",
    "neg20deg neg5deg 5deg",
    "x_−2 x_−1 x_1",
    "1.1.csv 1.2.csv 1.10.csv 2.1.csv",
    "2024-01-09_9.5.30 2024-01-09_10.5.1 2024-02-01_8.0.0",
    "x-1_y2 x1_y-2 x1_y1",
  ].map((line) => [line.split(" ")]),
)("%j is one series, in this order", (names) => {
  expect(inNaturalOrder(names.toReversed())).toEqual(names);
  expect(seriesIn(names)).toHaveLength(1);
});

test("series stay together", () => {
  expect(inNaturalOrder(["b2", "a10", "desk", "a9", "b1"])).toEqual(["a9", "a10", "b1", "b2", "desk"]);
});
