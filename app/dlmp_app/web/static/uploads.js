// Sends a table as it is, with what its user says of how to read it.

import { call, withQuery } from "./api.js";
import { field, foldedAway, numberField, refusal, sideBySide } from "./form.js";

export const zoneField = (label, value, more) =>
  field(label, "time_zone", { value, suggestions: Intl.supportedValuesOf("timeZone"), ...more });

const READING = ["time_zone", "column", "node", "unit", "day_first", "times", "interval_minutes"];

/** The flags of `dlmp import`, for a table of values over time. */
export function readingFields(zone, { column, node, unit }) {
  const byTheFile = ["", "As the file suggests"];
  return [
    zoneField("Time zone", zone.iana, { help: "Of times that have no offset." }),
    foldedAway(
      "How to read the file",
      sideBySide(
        column && field("Column", "column", { help: column }),
        node && field("Node", "node", { help: node }),
        field("Unit", "unit", { help: unit }),
        numberField("Minutes in each row", "interval_minutes", { min: 1, step: 1 }),
        field("A time marks", "times", { options: [byTheFile, ["start", "Its row's start"], ["end", "Its row's end"]] }),
        field("03/04/2026 is", "day_first", { options: [byTheFile, ["true", "3 April"], ["false", "4 March"]] }),
      ),
    ),
  ];
}

/** `values` are a form's, with the table as `file`. */
export function putTable(path, values, more = {}) {
  if (!values.file.size) throw refusal("file", `${values.file.name} is empty.`);
  const query = { ...Object.fromEntries(READING.map((name) => [name, values[name]?.trim()])), ...more };
  return call(withQuery(path, query), { method: "PUT", body: values.file });
}

/** What a file holds, if it is JSON. */
export const jsonIn = (file) => new Response(file).json().catch(() => null);
