import Database from "libsql";
import { describe, expect, test } from "vitest";
import { tree } from "../support/tree.js";
import { openStore, sample, storageSuite } from "./storage-suite.js";

describe.for(["sqlite", "jsonl"])("%s", (name) => {
  storageSuite(name, () => ({ dataDir: tree() }));
});

// Stores in these first formats must open in every later release. Add formats; do not edit these.
const LINE = '{"meter":"a","value":1,"unit":"%","time":1800000000000,"host":"here"}\n';
const TABLE = `CREATE TABLE samples (id INTEGER PRIMARY KEY, meter TEXT NOT NULL, value REAL NOT NULL, unit TEXT NOT NULL, time INTEGER NOT NULL, host TEXT NOT NULL) STRICT;
  INSERT INTO samples VALUES (1, 'a', 1, '%', 1800000000000, 'here');`;

test("a SQLite store of format 1 opens", async () => {
  const dataDir = tree();
  const database = new Database(`${dataDir}/samples.db`);
  database.exec(TABLE);
  database.close();
  await using store = await openStore("sqlite", { dataDir });
  expect(await store.driver.query("a")).toEqual([sample("a", 1)]);
});

test("a last line of JSON Lines, torn anywhere, loses nothing before or after it", async () => {
  for (let length = 0; length < LINE.length - 1; length += 3) {
    const warnings: string[] = [];
    await using store = await openStore(
      "jsonl",
      { dataDir: tree({ "samples.jsonl": LINE + LINE.slice(0, length) }) },
      (text) => void warnings.push(text),
    );
    await store.driver.record([sample("a", 2)]);
    expect(await store.driver.query("a")).toEqual([sample("a", 1), sample("a", 2)]);
    expect(warnings).toEqual(length === 0 ? [] : [expect.stringContaining("Line 2")]);
  }
});
