import { createReadStream } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { CONFIG, LOGGER, Storage, type Config, type Logger, type Sample } from "./index.js";

/** One JSON object a line, only ever appended to. */
export class JsonLinesStorage extends Storage {
  static inject = [CONFIG, LOGGER];
  readonly #path: string;
  #file: FileHandle | undefined;
  #writes: Promise<unknown> = Promise.resolve();
  #warned = false;

  constructor(
    config: Config,
    private readonly logger: Logger,
  ) {
    super();
    this.#path = join(config.dataDir, "samples.jsonl");
  }

  async init(): Promise<void> {
    this.#file = await open(this.#path, "a+");
  }

  record(samples: readonly Sample[]): Promise<void> {
    const text = samples.map(
      ({ meter, value, unit, time, host }) =>
        `${JSON.stringify({ meter, value, unit, time, host })}\n`,
    );
    const written = this.#writes.then(() => this.#append(text.join("")));
    this.#writes = written.catch(() => {});
    return written;
  }

  async query(meter: string, since = -Infinity): Promise<Sample[]> {
    const found: Sample[] = [];
    for await (const sample of this.#read())
      if (sample.meter === meter && sample.time >= since) found.push(sample);
    return found;
  }

  async meters(): Promise<string[]> {
    const names = new Set<string>();
    for await (const { meter } of this.#read()) names.add(meter);
    return [...names];
  }

  async dispose(): Promise<void> {
    await this.#writes;
    await this.#file?.close();
  }

  async #append(text: string): Promise<void> {
    const file = this.#file!;
    // A crash or a full disk may have torn the last line. New lines must not be glued to it.
    const { size } = await file.stat();
    const torn = size > 0 && (await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer[0] !== 0x0a;
    await file.appendFile(torn ? `\n${text}` : text);
    await file.datasync();
  }

  async *#read(): AsyncGenerator<Sample> {
    await this.#writes;
    let number = 0;
    for await (const line of linesOf(this.#path)) {
      number++;
      const sample = parse(line.trim());
      if (sample) yield sample;
      else if (line.trim() !== "" && !this.#warned) {
        this.#warned = true;
        this.logger.warn(`Line ${number} of ${this.#path} is torn, and is passed over.`);
      }
    }
  }
}

/** Not `node:readline`, which in Node 24 also ends a line at U+2028. JSON leaves that unescaped. */
async function* linesOf(path: string): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of createReadStream(path, "utf8")) {
    const lines = (rest + (chunk as string)).split("\n");
    rest = lines.pop()!;
    yield* lines;
  }
  yield rest;
}

function parse(line: string): Sample | undefined {
  try {
    const sample = JSON.parse(line) as Sample;
    return typeof sample.meter === "string" ? sample : undefined;
  } catch {
    return undefined;
  }
}
