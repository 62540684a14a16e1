// Posting a document from the page.
import { go } from "./address.js";
import { send } from "./api.js";
import { withField } from "./draft.js";

const SERIES_STEPS = 100;
const MOST_WITH_SERIES = 1000;

export const isExperiment = (spec) => spec != null && "base" in spec;
export const check = (source, signal) => send("POST", "validate", source, { query: { report: true }, signal });

// A series changes no other result beyond rounding, so the page asks for one wherever it comes cheaply.
const usualStep = ({ stop, replications }) =>
  stop.time && (replications.max ?? replications) <= MOST_WITH_SERIES ? stop.time / SERIES_STEPS : undefined;

async function withSeries(source, spec) {
  if (spec.series || !usualStep(spec)) return source;
  const longer = withField(source, "series", { step: usualStep(spec) });
  return (await check(longer)).errors ? source : longer;
}

// The spec of a job or an experiment, as one that gives the same results when it is posted from here.
export function documentOf({ spec, order }) {
  // JavaScript puts names such as "2" first, and the first scenario is the baseline.
  if (spec.scenarios) return { ...spec, scenarios: new Map(order.map((name) => [name, spec.scenarios[name]])) };
  if (!spec.grid) return spec;
  // It also writes 1.0 as 1, and a grid's scenarios are named after their values.
  const renamed = (name) => name?.replace(/(?<=[=,:[]-?\d+)\.0(?=$|[,\]}])/g, "");
  const compare = spec.compare.map((one) => ({ ...one, baseline: renamed(one.baseline), among: one.among.map(renamed) }));
  return { ...spec, compare: JSON.parse(JSON.stringify(compare)) };
}

// The same with its present labels, and without what was worked out from fields that may now be changed.
export function documentToChange(work) {
  const document = structuredClone(documentOf(work));
  for (const [field, label] of Object.entries({ name: work.name, description: work.notes, tags: work.tags }))
    if (label?.length) document[field] = label;
    else delete document[field];
  if (isExperiment(document)) return document;
  for (const group of Object.values(document.model.machines ?? {}))
    if (group.required === group.operating) delete group.required;
  const { step, ...chosen } = document.series ?? {};
  if (step === usualStep(document) && !Object.keys(chosen).length) delete document.series;
  return document;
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
