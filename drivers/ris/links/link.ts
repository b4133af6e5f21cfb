import type { Program } from "../../program/index.js";

export interface StreamEvents {
  data(bytes: Uint8Array): void;
  /** The other end went away. */
  lost(cause: string): void;
}

export interface StreamLink {
  /** Queues bytes. A failure arrives as `lost`. */
  write(bytes: Uint8Array): void;
  close(): Promise<void>;
}

/** A serial port, a TCP connection, or the simulator in their place. */
export interface StreamTransport {
  readonly kind: "stream";
  /** For messages, such as "/dev/ttyUSB0". */
  readonly name: string;
  connect(events: StreamEvents): Promise<StreamLink>;
}

/** Channel A of an FTDI chip. */
export interface UsbLink {
  /** The size of a bulk IN packet. */
  readonly packetBytes: number;
  /** A vendor request with no data. */
  control(request: number, value: number): Promise<void>;
  /** Resolves once the chip has taken every byte, which may wait on its trigger pin, or once it is cancelled. */
  write(bytes: Uint8Array): Promise<void>;
  cancelWrites(): Promise<void>;
  /** Whole packets, status bytes and all. The chip answers within its latency time, even with no data. */
  read(): Promise<Uint8Array>;
  close(): Promise<void>;
}

export interface UsbTransport {
  readonly kind: "usb";
  readonly name: string;
  connect(): Promise<UsbLink>;
}

/** A lab's own program, or the simulator in its place. */
export interface ProgramTransport {
  readonly kind: "program";
  readonly name: string;
  readonly program: Pick<Program, "start" | "ask" | "close">;
}

export type Transport = StreamTransport | UsbTransport | ProgramTransport;
