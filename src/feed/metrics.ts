import { Counter, Gauge, Registry } from "prom-client";
import type { Publication } from "./messages.js";

/** Only a bench that names its receivers has this label. */
const labelOf = (receiver?: string) => (receiver === undefined ? {} : { receiver });

/** The Prometheus view of what was published. */
export function createMetrics(clientCount: () => number) {
  const registry = new Registry();
  const described = (name: string, help: string, labelNames: string[]) => ({
    name: `rislab_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const counter = (name: string, help: string, ...labels: string[]) => new Counter(described(name, help, labels));
  const gauge = (name: string, help: string, ...labels: string[]) => new Gauge(described(name, help, labels));

  const bursts = counter("bursts_total", "Bursts estimated, by result: ok or the no-fix code.", "result", "receiver");
  const faults = counter("faults_total", "Faults of the bench.", "kind");
  const droppedBursts = counter("dropped_bursts_total", "Bursts dropped because the estimator was too slow.");
  const droppedClients = counter("feed_dropped_clients_total", "Clients that the feed disconnected.", "cause");
  const fixTime = gauge("last_fix_timestamp_seconds", "The time of the last burst that gave a position.", "receiver");
  const position = gauge("position_meters", "The last position, room frame.", "axis", "receiver");
  const accuracy = gauge("accuracy_meters", "The last position's sigma, true error and bound.", "kind", "receiver");
  const snr = gauge("snr_decibels", "The SNR of each path at the last position.", "path", "receiver");
  const partOk = gauge("part_ok", "1 while this part of the bench works.", "part");
  const running = gauge("running", "1 while bursts are being taken.");
  const clients = gauge("feed_clients", "Connected WebSocket clients.");
  const memory = gauge("resident_memory_bytes", "The daemon's resident memory.");

  const lastFixes = new Map<string | undefined, Extract<Publication<"fix">, { status: "ok" }>>();
  let health: Publication<"health"> | undefined;

  return {
    contentType: registry.contentType,
    droppedClient: (cause: string): void => droppedClients.labels(cause).inc(),

    observe(message: Publication): void {
      if (message.type === "health") health = message;
      if (message.type !== "fix") return;
      bursts.inc({ result: message.status === "ok" ? "ok" : message.code, ...labelOf(message.receiver) });
      if (message.status === "ok") lastFixes.set(message.receiver, message);
    },

    render(): Promise<string> {
      clients.set(clientCount());
      memory.set(process.memoryUsage.rss());
      for (const metric of [position, accuracy, snr]) metric.reset();
      for (const [receiver, fix] of lastFixes) {
        const setAll = (metric: Gauge, label: string, values: Record<string, number | undefined>): void => {
          for (const [name, value] of Object.entries(values)) {
            if (value !== undefined) metric.set({ [label]: name, ...labelOf(receiver) }, value);
          }
        };
        const [x, y, z] = fix.position;
        fixTime.set(labelOf(receiver), fix.timeS ?? 0);
        setAll(position, "axis", { x, y, z });
        setAll(accuracy, "kind", { sigma: fix.sigmaM, error: fix.errorM, bound: fix.pebM });
        setAll(snr, "path", { direct: fix.directSnrDb, reflected: fix.reflectedSnrDb });
      }
      if (health) {
        running.set(Number(health.running));
        for (const part of ["board", "radio", "sync"] as const) {
          partOk.labels(part).set(Number(health[part].state === "ok"));
        }
        // The bench keeps these totals itself.
        faults.reset();
        for (const [kind, total] of Object.entries(health.faults)) faults.labels(kind).inc(total);
        droppedBursts.reset();
        droppedBursts.inc(health.dropped);
      }
      return registry.metrics();
    },
  };
}
export type Metrics = ReturnType<typeof createMetrics>;
