// Searching the team's jobs, experiments and saved models.
import { html, useEffect, useState } from "../vendor/libraries.js";
import { amend, link } from "../address.js";
import { get, pause } from "../api.js";
import { Action, Empty, Loaded, Table, useLoad, useTitle } from "../parts/states.js";
import { KINDS, plain, titleOf, when } from "../words.js";

const SHELVES = new Map([
  ["jobs", "Jobs"],
  ["experiments", "Experiments"],
  ["models", "Saved models"],
]);

function rowOf(of, item) {
  const kind = KINDS[item.kind] ?? plain(item.kind);
  const to = of === "models" ? link("build", { model: item.name }) : link(`${of}/${item.id}`);
  const tags = (item.tags ?? []).map((tag) => html` <span class="tag">${tag}</span>`);
  const state =
    of === "models" ? `version ${item.version}` : html`<span class="tag ${item.status}">${item.status}</span>`;
  return [html`<a class="title" href=${to}>${titleOf(item)}</a>${tags}`, state, kind, item.author ?? "", when(item.created_at)];
}

export function Library({ query }) {
  const of = SHELVES.has(query.of) ? query.of : "jobs";
  const q = query.q ?? "";
  const [later, setLater] = useState([]);
  const found = useLoad(
    async (signal) => {
      if (q) await pause(200);
      return { of, q, ...(await get(of, { q }, signal)) };
    },
    [of, q],
  );
  useEffect(() => setLater([]), [found.value]);
  useTitle("Library");

  function listing(first) {
    const items = [first, ...later].flatMap((page) => page.items);
    const cursor = (later.at(-1) ?? first).next_cursor;
    const noun = SHELVES.get(first.of).toLowerCase();
    if (!items.length && first.q)
      return html`<${Empty} title="No ${noun} match"><p>Every word must be in a name, a note, a tag or an author.</p><//>`;
    if (!items.length)
      return html`<${Empty} title="No ${noun} yet"><p><a href=${link("")}>Run an example</a> or <a href=${link("build")}>build a model</a>.</p><//>`;
    const more = async () => setLater([...later, await get(first.of, { q: first.q, cursor })]);
    return html`<${Table} head=${["Name", "State", "Kind", "Author", "Made"]} rows=${items.map((item) => rowOf(first.of, item))} />
      ${cursor && html`<div class="row"><${Action} does=${more}>Show more<//></div>`}`;
  }

  return html`<section>
    <h1>Library</h1>
    <div class="row">
      ${[...SHELVES].map(([shelf, text]) => html`<button aria-pressed=${shelf === of} onClick=${() => amend({ of: shelf })}>${text}</button>`)}
      <input class="grow" type="search" maxlength="200" aria-label="Search" placeholder="Search names, notes, tags and authors"
        value=${q} onInput=${(event) => amend({ q: event.target.value })} />
    </div>
    <${Loaded} of=${found}>${listing}<//>
  </section>`;
}
