import { SerializationError } from '../errors';
import type { Channel } from './channel';
import { faultOf } from './faults';

const REST_MS = 5000;

/** Hands out replicas in turn, leaving one that could not be reached alone for a while. */
export class Replicas {
  readonly #channels: readonly Channel[];
  readonly #restingUntil = new Map<Channel, number>();
  #turn = 0;

  constructor(channels: readonly Channel[]) {
    this.#channels = channels;
  }

  next(): Channel | undefined {
    for (let tries = this.#channels.length; tries > 0; tries--) {
      const channel = this.#channels[this.#turn];
      this.#turn = (this.#turn + 1) % this.#channels.length;
      if ((this.#restingUntil.get(channel) ?? 0) <= performance.now()) return channel;
    }
    return undefined;
  }

  /** Notes a read's failure, and tells whether the primary may still answer it. */
  givesWay(channel: Channel, error: unknown): boolean {
    const { isUnreachable = false, suspects } = faultOf(error);
    if (isUnreachable) this.#restingUntil.set(channel, performance.now() + REST_MS);
    // A standby may cancel a read that holds up its recovery, or lag behind a migration.
    return isUnreachable || error instanceof SerializationError || suspects !== undefined;
  }
}
