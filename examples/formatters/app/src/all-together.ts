import { Formatter } from "formatters-core";
import { ExtensionManager } from "longshore";
import { data } from "./data.js";

const formatters = await ExtensionManager.load({
  contract: Formatter,
  invokeOnLoad: true,
  invokeArgs: [40],
});
console.log(
  formatters.map(({ name, obj }) => `Formatter: ${name}\n${obj.format(data)}`).join("\n"),
);
