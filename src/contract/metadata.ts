import { installReflectMetadata } from "../lazy/reflect.js";

// There is one `Reflect` in a process, and a polyfill that is loaded later may replace its metadata
// functions with a set that knows nothing of what the earlier ones hold.

type Read = (key: string, target: object) => unknown;

interface MetadataApi {
  defineMetadata?: (key: string, value: unknown, target: object) => void;
  getOwnMetadata?: Read;
}

const reflect = Reflect as MetadataApi;

/** Each `getOwnMetadata` that has been in place, the latest first. */
const readers: Read[] = [];

/** Notes the polyfill that is in place, before a plugin can replace it. */
export function rememberPolyfill(): void {
  const read = reflect.getOwnMetadata;
  if (read && !readers.includes(read)) readers.unshift(read);
}

export function defineMetadata(key: string, value: unknown, target: object): void {
  // Loaded on top of another polyfill, reflect-metadata fails.
  if (!reflect.defineMetadata || !reflect.getOwnMetadata) installReflectMetadata();
  rememberPolyfill();
  reflect.defineMetadata!(key, value, target);
}

/** Reads metadata without loading a polyfill: whoever wrote any has loaded one already. */
export function ownMetadata(key: string, target: object): unknown {
  rememberPolyfill();
  for (const read of readers) {
    try {
      const value = read(key, target);
      if (value !== undefined) return value;
    } catch {
      // Two polyfills that were loaded on top of each other may break one of them.
    }
  }
  return undefined;
}
