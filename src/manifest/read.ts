import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { messageOf } from "../support/text.js";
import { codeOf } from "../support/values.js";
import { manifestError, WHOLE_FILE } from "./fault.js";
import { MAX_BYTES } from "./limits.js";

/** Codes that mean "no package here": nothing, a stray file, a dangling or looping link. */
const ABSENT = ["ENOENT", "ENOTDIR", "ELOOP", "EISDIR", "ENAMETOOLONG"];

// Without O_NONBLOCK a named pipe called package.json would hang the process. Windows has neither.
const FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);

/** Every spelling of the field ends so. */
const MENTION = 'oints"';

let scratch: Buffer | undefined;

/** The text of a manifest, or `undefined` if there is no such file. */
export function readManifest(file: string): string | undefined {
  return read(file, false) ?? undefined;
}

/** The same, but `null` for a file that never mentions the field: most, and not worth decoding. */
export function readManifestIfMentioned(file: string): string | null | undefined {
  return read(file, true);
}

function read(file: string, onlyIfMentioned: boolean): string | null | undefined {
  let bytes: Buffer | undefined;
  try {
    bytes = readBytes(file);
  } catch (cause) {
    if (ABSENT.includes(codeOf(cause) ?? "")) return undefined;
    const reason = `it cannot be read (${messageOf(cause)}). Check its permissions, or reinstall the package`;
    throw manifestError({ file, place: WHOLE_FILE }, reason, { cause });
  }
  if (bytes === undefined) {
    throw manifestError(
      { file, place: WHOLE_FILE },
      "it is larger than 16 MiB. Move large data to another file",
    );
  }
  if (bytes[0] === 0xff || bytes[0] === 0xfe || bytes[0] === 0 || bytes[1] === 0) {
    throw manifestError(
      { file, place: WHOLE_FILE },
      "it is saved as UTF-16 or UTF-32. Save it as UTF-8",
    );
  }
  if (onlyIfMentioned && bytes.indexOf(MENTION, 0, "latin1") === -1) return null;
  const hasBom = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  return bytes.toString("utf8", hasBom ? 3 : 0);
}

/** The bytes, valid until the next call, or `undefined` if there are too many. */
function readBytes(file: string): Buffer | undefined {
  const fd = openSync(file, FLAGS);
  try {
    // One read into a shared buffer serves nearly every manifest, with no `stat` and no allocation.
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    let length = readSync(fd, scratch, 0, scratch.length, null);
    if (length < scratch.length) return scratch.subarray(0, length);
    const { size } = fstatSync(fd);
    if (size > MAX_BYTES || size < length) return undefined;
    const whole = Buffer.allocUnsafeSlow(size);
    scratch.copy(whole);
    for (let count = 1; count > 0 && length < size; length += count) {
      count = readSync(fd, whole, length, size - length, null);
    }
    return whole.subarray(0, length);
  } finally {
    closeSync(fd);
  }
}
