import { bandwidthHz, wavelengthM } from "./band.js";
import { distance, type Vec3 } from "./geometry.js";
import type { Testbed } from "./testbed/index.js";

const THERMAL_NOISE_DBM_PER_HZ = -174;

export interface Link {
  readonly directM: number;
  /** Transmitter to the panel's centre to receiver. */
  readonly reflectedM: number;
  /** Amplitudes on one subcarrier, in units of the noise amplitude. The reflected one is that of a single element. */
  readonly directGain: number;
  readonly reflectedGain: number;
}

/** Friis amplitudes with unit directivities: λ/(4πd) direct, and (λ/4π)²/(d₁d₂) for each element. */
export function linkTo(testbed: Testbed, receiver: Vec3): Link {
  const { bs, ris, link } = testbed;
  const snr = 10 ** ((link.txPowerDbm - THERMAL_NOISE_DBM_PER_HZ - link.noiseFigureDb) / 10) / bandwidthHz(testbed);
  const friisM = wavelengthM(testbed) / (4 * Math.PI);
  const directM = distance(bs.position, receiver);
  const [feedM, rangeM] = [distance(bs.position, ris.position), distance(ris.position, receiver)];
  return {
    directM,
    reflectedM: feedM + rangeM,
    directGain: (Math.sqrt(snr) * friisM) / directM,
    reflectedGain: (Math.sqrt(snr) * friisM ** 2) / (feedM * rangeM),
  };
}

/** The testbed with the power that gives, in one symbol a profile, the SNR of `symbols` pilots sent at `gainDb`. */
export function withPilots(testbed: Testbed, symbols: number, gainDb = 0): Testbed {
  const txPowerDbm = testbed.link.txPowerDbm + gainDb + 10 * Math.log10(symbols);
  return { ...testbed, link: { ...testbed.link, txPowerDbm } };
}
