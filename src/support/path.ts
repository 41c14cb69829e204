import { posix, win32, type PlatformPath } from "node:path";

/** The default export of `node:path`. Importing that would cost a copy of it at each start-up. */
export const path: PlatformPath = process.platform === "win32" ? win32 : posix;
