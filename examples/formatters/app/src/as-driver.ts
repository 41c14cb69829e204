// Usage: as-driver.js [name] [width]
import { Formatter } from "formatters-core";
import { DriverManager, LongshoreError } from "longshore";
import { data } from "./data.js";

const [name = "simple", width = "60"] = process.argv.slice(2);
try {
  const { driver } = await DriverManager.load({
    contract: Formatter,
    name,
    invokeOnLoad: true,
    invokeArgs: [Number(width) || 60],
  });
  process.stdout.write(driver.format(data));
} catch (error) {
  if (!(error instanceof LongshoreError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
