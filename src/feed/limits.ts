export const LIMITS = {
  clients: 512,
  /** The history holds the newest messages that fit both of these. */
  historyMessages: 4096,
  historyBytes: 8 << 20,
  /** Sending to a client pauses while this much waits in its socket. */
  unsentBytes: 64 << 10,
  /** The largest request body, and the largest message from a client. */
  inputBytes: 4096,
  /** The same for the routes that take arrays, and how many such requests may be under way. */
  arrayBytes: 32 << 20,
  arrayRequests: 4,
  /** Brackets and commas in a body. Each would cost many times its size in memory. */
  punctuation: 2 ** 17,
  /** A script that has claimed the bench gives way after so long without a request. */
  idleDriverMs: 60_000,
  /** For each address. The allowance lets every client reconnect at once. */
  requests: { perSecond: 100, allowance: 1024 },
  /** For each client. */
  messages: { perSecond: 20, allowance: 40 },
  diagnosticsEveryMs: 100,
  heartbeatEveryMs: 2000,
  /** A client that leaves this many pings unanswered, one for each heartbeat interval, is taken for dead. */
  unansweredPings: 30,
  /** How long clients get to take their last messages when the feed closes. */
  closingMs: 2000,
};
export type Limits = typeof LIMITS;

/** A token bucket. The function that it returns says whether one more event fits the rate. */
export function rateLimit({ perSecond, allowance }: Limits["requests"]): () => boolean {
  let left = allowance;
  let lastMs = performance.now();
  return () => {
    const nowMs = performance.now();
    left = Math.min(allowance, left + ((nowMs - lastMs) / 1000) * perSecond);
    lastMs = nowMs;
    if (left < 1) return false;
    left -= 1;
    return true;
  };
}
