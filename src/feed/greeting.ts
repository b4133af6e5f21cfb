import { VERSION } from "../files/package.js";
import { benchOf } from "../model/bench.js";
import { isTimed } from "../model/clock.js";
import { roomOf } from "../model/room/layout.js";
import type { Testbed } from "../model/testbed/index.js";
import type { Message } from "./messages.js";

export type Source = Message<"hello">["source"];

const UNITS = { M: "metres", S: "seconds", Hz: "hertz", Deg: "degrees", Db: "decibels" };

const FRAMES = {
  room: "Right-handed and in metres, as in the testbed file. Positions, velocities and covariances are in this frame.",
  panel:
    "A point p is at s = rotation · (p − position). The panel lies in its x–z plane and faces +y. " +
    "Seen from the front, +x points left and +z up.",
  azimuth: "atan2(s.y, s.x) of the receiver: 0° along the panel's +x, 90° straight ahead, 180° along its −x.",
  elevation: "acos(s.z / |s|) of the receiver: 0° along the panel's +z, 90° level with the panel, 180° along its −z.",
};

const poseOf = ({ position, rotation, elements, pitchM }: Testbed["ris"]) => ({ position, rotation, elements, pitchM });

/** The part of the greeting that is the same for every client. Of the simulator's truth it holds only the room. */
export function greeting(testbed: Testbed, source: Source, timed = isTimed(testbed)) {
  const { name, bs, ris, ue } = testbed;
  const { carrierHz, subcarriers, spacingHz, hopsHz } = testbed.ofdm;
  const panels = testbed.panels && benchOf(testbed).panels.map((panel) => ({ name: panel.name, ...poseOf(panel) }));
  const room = source === "sim" ? roomOf(testbed) : undefined;
  return {
    type: "hello",
    software: VERSION,
    source,
    name,
    timed,
    geometry: {
      bs: { position: bs.position },
      ris: poseOf(ris),
      panels,
      region: ue.region,
      room: room && {
        min: room.min,
        max: room.max,
        obstacles: room.obstacles.map(({ min, max }) => ({ min, max })),
        scatterers: room.scatterers.map(({ position }) => ({ position })),
      },
    },
    receivers: testbed.receivers?.map((receiver) => receiver.name),
    ofdm: { carrierHz, subcarriers, spacingHz, hopsHz },
    units: UNITS,
    frames: FRAMES,
  } satisfies Partial<Message<"hello">>;
}
export type Greeting = ReturnType<typeof greeting>;
