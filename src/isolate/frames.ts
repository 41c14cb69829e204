// A message on the channel is a mark, a length, and a structured clone.
import { DefaultDeserializer, DefaultSerializer } from "node:v8";
import type { Kind } from "./protocol.js";
import { Packer, Unpacker, type Packed } from "./values.js";

/** Tells a frame from whatever else a plugin may write to the channel. */
const MARK = 0x4c_53_68_31;
const HEAD = Buffer.alloc(8);

/** A message that is ready to be sent. Later changes to its value do not reach it. */
export interface Frame {
  readonly id: number;
  readonly bytes: Buffer;
  /** The signals in its value, which the sender must follow. */
  readonly signals: readonly AbortSignal[];
}

export interface Message {
  readonly kind: Kind;
  readonly id: number;
  readonly value: unknown;
  /** They abort the signals in its value. */
  readonly controllers: readonly AbortController[];
}

/** @throws `CannotCross` for a value that has no structured clone. */
export function toFrame(kind: Kind, id: number, value: unknown): Frame {
  const packer = new Packer(kind === "call");
  const serializer = new DefaultSerializer();
  serializer.writeRawBytes(HEAD);
  serializer.writeHeader();
  serializer.writeValue([kind, id, ...packer.pack(value)]);
  const bytes = serializer.releaseBuffer();
  bytes.writeUInt32BE(MARK, 0);
  bytes.writeUInt32BE(bytes.length, 4);
  return { id, bytes, signals: packer.signals };
}

/** Returns a function that takes the channel's bytes as they come. It throws for any that are no frame. */
export function frameReader(onMessage: (message: Message) => void): (chunk: Buffer) => void {
  let chunks: Buffer[] = [];
  let size = 0;
  let needed = HEAD.length;
  return (chunk) => {
    chunks.push(chunk);
    size += chunk.length;
    while (size >= needed) {
      const bytes = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks, size);
      const length = bytes.readUInt32BE(4);
      if (bytes.readUInt32BE(0) !== MARK) throw new RangeError("This is no frame.");
      const isWhole = size >= length;
      const rest = isWhole ? bytes.subarray(length) : bytes;
      [chunks, size, needed] = [
        rest.length > 0 ? [rest] : [],
        rest.length,
        isWhole ? HEAD.length : length,
      ];
      if (isWhole) onMessage(toMessage(bytes.subarray(HEAD.length, length)));
    }
  };
}

function toMessage(bytes: Buffer): Message {
  const deserializer = new CopyingDeserializer(bytes);
  deserializer.readHeader();
  const [kind, id, value, errors, signals] = deserializer.readValue() as [Kind, number, ...Packed];
  if (!errors || !signals) return { kind, id, value, controllers: [] };
  const unpacker = new Unpacker(errors, signals);
  return { kind, id, value: unpacker.copy(value), controllers: unpacker.controllers };
}

const Deserializer = DefaultDeserializer as new (bytes: Buffer) => DefaultDeserializer & {
  _readHostObject(): Uint8Array | DataView;
};

/** Node's own gives a view of the whole frame, whose `buffer` would be wrong. */
class CopyingDeserializer extends Deserializer {
  override _readHostObject(): Uint8Array | DataView {
    const view = super._readHostObject();
    const own = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    if (Buffer.isBuffer(view)) return Buffer.from(own);
    return new (view.constructor as new (buffer: ArrayBufferLike) => DataView)(own);
  }
}
