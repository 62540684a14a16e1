// Posting a document from the page.
import { parseDocument } from "./vendor/libraries.js";
import { go } from "./address.js";
import { send } from "./api.js";

const SERIES_STEPS = 100;
const MOST_WITH_SERIES = 1000;

export const isExperiment = (spec) => spec != null && "base" in spec;
export const check = (source, signal) => send("POST", "validate", source, { query: { report: true }, signal });

// A series changes no other result, so the page asks for one wherever it comes cheaply.
async function withSeries(source, spec) {
  const count = spec.replications?.max ?? spec.replications;
  if (spec.series || !spec.stop.time || count > MOST_WITH_SERIES) return source;
  const document = parseDocument(source);
  if (document.errors.length) return source;
  document.set("series", { step: spec.stop.time / SERIES_STEPS });
  return (await check(String(document))).errors ? source : String(document);
}

export async function run(source) {
  const { spec } = await send("POST", "validate", source);
  const kind = isExperiment(spec) ? "experiments" : "jobs";
  const body = kind === "jobs" ? await withSeries(source, spec) : source;
  const made = await send("POST", kind, body, { headers: { Prefer: "wait=0.3" } });
  go(`${kind}/${made.id}`);
}

export async function storeDatasets(example) {
  for (const [name, text] of Object.entries(example.datasets))
    await send("POST", "datasets", text, { query: { name } });
}
