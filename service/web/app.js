// The frame around every view: who is signed in, and which view the address names.
import { html, render, useEffect, useErrorBoundary, useRef, useState } from "./vendor/libraries.js";
import { currentAddress, link } from "./address.js";
import { get, storeKey } from "./api.js";
import { Empty, Failure, Loaded, useLoad } from "./parts/states.js";
import { Build } from "./views/build.js";
import { Experiment } from "./views/experiment.js";
import { Job } from "./views/job.js";
import { Library } from "./views/library.js";
import { SignIn } from "./views/sign-in.js";
import { Start } from "./views/start.js";
import { Watch } from "./views/watch.js";

const PLACES = [
  ["", "Start"],
  ["build", "Build"],
  ["library", "Library"],
];

function useEvent(name, handle) {
  useEffect(() => {
    addEventListener(name, handle);
    return () => removeEventListener(name, handle);
  }, []);
}

function Shared({ token }) {
  const shared = useLoad((signal) => get(`shared/${token}`, {}, signal), [token]);
  useEffect(() => {
    const { job, experiment } = shared.value ?? {};
    if (shared.value) location.replace(link(job ? `jobs/${job.id}` : `experiments/${experiment.id}`));
  }, [shared.value]);
  return html`<${Loaded} of=${shared}>${() => null}<//>`;
}

function View({
  address: {
    token,
    parts: [place = "", id, part],
    query,
  },
  me,
}) {
  const [crash] = useErrorBoundary((error) => console.error(error));
  const isId = /^[0-9a-f]{32}$/.test(id);
  if (crash) return html`<${Failure} error=${{ message: `This view failed: ${crash.message}` }} />`;
  if (place === "jobs" && isId) return html`<${part === "watch" ? Watch : Job} id=${id} query=${query} me=${me} />`;
  if (place === "experiments" && isId) return html`<${Experiment} id=${id} query=${query} me=${me} />`;
  if (token) return html`<${Shared} token=${token} />`;
  const Shown = new Map([
    ["", Start],
    ["build", Build],
    ["library", Library],
  ]).get(place);
  if (Shown) return html`<${Shown} query=${query} me=${me} />`;
  return html`<${Empty} title="There is no such page"><a href="#/">Go to the start</a><//>`;
}

function App() {
  const [address, setAddress] = useState(currentAddress);
  const main = useRef();
  const visitor = Boolean(address.token);
  const identity = useLoad((signal) => (visitor ? { role: "viewer" } : get("me", {}, signal)), [visitor]);
  const me = identity.value && {
    ...identity.value,
    visitor,
    mayWrite: ["member", "admin"].includes(identity.value.role),
  };
  const path = [address.token, ...address.parts].join("/");
  useEvent("hashchange", () => setAddress(currentAddress()));
  useEvent("unauthorised", identity.reload);
  useEffect(() => {
    scrollTo(0, 0);
    main.current.focus({ preventScroll: true });
  }, [path]);

  function signOut() {
    storeKey(null);
    identity.reload();
  }

  const view = () =>
    me.role ? html`<${View} key=${path} address=${address} me=${me} />` : html`<${SignIn} done=${identity.reload} />`;
  return html`
    <header class="top">
      <a class="brand" href="#/">Lindley</a>
      <nav aria-label="Main">
        ${
          !visitor &&
          me?.role &&
          PLACES.map(
            ([to, name]) => html`
          <a href="#/${to}" aria-current=${(address.parts[0] ?? "") === to ? "page" : undefined}>${name}</a>`,
          )
        }
        ${!visitor && html`<a href="docs">API</a>`}
      </nav>
      ${visitor && html`<span class="tag">Shared with you, read only</span>`}
      ${me?.name && html`<span class="quiet">${me.name}, ${me.team}</span><button class="link quiet" onClick=${signOut}>Sign out</button>`}
    </header>
    <main ref=${main} tabindex="-1"><${Loaded} of=${identity}>${view}<//></main>`;
}

render(html`<${App} />`, document.getElementById("app"));
