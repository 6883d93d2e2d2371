import { box, quietButton, saveFile } from "../dom.js";
import { priceTable } from "./csv.js";

export const saveProblem = (problem, name = "problem") =>
  saveFile(`${name}.json`, "application/json", `${JSON.stringify(problem, null, 2)}\n`);

export const savePrices = (policy) =>
  saveFile(`prices-${policy.id.slice(0, 8)}.csv`, "text/csv", priceTable(policy));

export const downloads = (policy, name) =>
  box(
    "row end",
    quietButton("Download CSV", () => savePrices(policy)),
    quietButton("Save problem", () => saveProblem(policy.problem, name)),
  );
