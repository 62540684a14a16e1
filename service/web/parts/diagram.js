// A model's boxes and arrows. With `state`, each station shows who is waiting and what its servers are doing.
import { graphlib, html, layout, useLayoutEffect, useMemo, useRef, useState } from "../vendor/libraries.js";
import { counted } from "../words.js";

const MOST_BOXES = 120;
const DOTS = 10;
const SMALLEST_SCALE = 0.72;
const STATES = ["waiting", "busy", "idle", "blocked", "down"];

function arrange({ boxes, arrows }, live, rankdir) {
  const graph = new graphlib.Graph({ multigraph: true }).setGraph({
    rankdir,
    nodesep: 22,
    ranksep: 36,
    marginx: 6,
    marginy: 6,
  });
  for (const box of boxes) {
    const text = 7.5 * Math.min(box.name.length, 20) + 24;
    graph.setNode(
      box.id,
      box.role === "station"
        ? { width: Math.max(text, 6.5 * `${serversText(box)}, busy 99%`.length + 12, 136), height: live ? 84 : 52 }
        : { width: Math.max(text, 52), height: 32 },
    );
  }
  arrows.forEach((arrow, index) => {
    if (arrow.start !== arrow.end)
      graph.setEdge(
        arrow.start,
        arrow.end,
        { width: 6.5 * arrow.label.length, height: 12, labelpos: "r", labeloffset: 4 },
        index,
      );
  });
  graph.graph().marginy = arrows.some((arrow) => arrow.start === arrow.end) ? 34 : 6;
  layout(graph);
  return graph;
}

function Arrow({ arrow, graph, index }) {
  if (arrow.start === arrow.end) {
    const { x, y, width, height } = graph.node(arrow.start);
    const [from, top] = [x + width / 4, y - height / 2];
    return html`<path class="arrow" marker-end="url(#head)" d="M${from - 9} ${top} c-10 -24 28 -24 18 0" />
      <text class="minor" x=${from} y=${top - 22}>${arrow.label}</text>`;
  }
  const { points, x, y } = graph.edge(arrow.start, arrow.end, index);
  const between = (one, other) => `${(one.x + other.x) / 2} ${(one.y + other.y) / 2}`;
  const curves = points.slice(1, -1).map((point, at) => `Q${point.x} ${point.y} ${between(point, points[at + 2])}`);
  const path = `M${points[0].x} ${points[0].y} L${between(points[0], points[1])} ${curves.join(" ")} L${points.at(-1).x} ${points.at(-1).y}`;
  return html`<path class="arrow" marker-end="url(#head)" d=${path} />${arrow.label && html`<text class="minor" x=${x} y=${y + 4}>${arrow.label}</text>`}`;
}

export function serversAt(box, time) {
  const into = box.repeat_every ? time % box.repeat_every : time;
  return box.servers.findLast(([start]) => start <= into)[1];
}

function serversText({ servers }) {
  const counts = servers.map(([, count]) => count);
  if (counts[0] === null) return "no limit";
  const [least, most] = [Math.min(...counts), Math.max(...counts)];
  return least === most ? counted(most, "server") : `${least} to ${most} servers`;
}

// Shaped as well as coloured, so that they differ without colour too.
function Mark({ state, x, y }) {
  if (state === "waiting") return html`<circle class="waiting" cx=${x} cy=${y} r="4" />`;
  if (state === "blocked") return html`<path class="blocked" d="M${x} ${y - 5.5} l5.5 5.5 l-5.5 5.5 l-5.5 -5.5z" />`;
  if (state === "down") return html`<path class="down" d="M${x - 5} ${y - 4.5} h10 l-5 9.5z" />`;
  return html`<rect class=${state} x=${x - 4.5} y=${y - 4.5} width="9" height="9" rx="2" />`;
}

export const Key = () => html`<p class="row quiet key">
  ${STATES.map((state) => html`<span><svg width="12" height="12" aria-hidden="true"><${Mark} state=${state} x=${6} y=${6} /></svg>${state === "idle" ? "idle or off duty" : state}</span>`)}
</p>`;

function Occupancy({ box, now, time }) {
  const taken = now.busy + now.blocked + now.down;
  const counts = {
    busy: now.busy,
    blocked: now.blocked,
    down: now.down,
    idle: Math.max((serversAt(box, time) ?? 0) - taken, 0),
  };
  const share = Math.min(DOTS / Math.max(taken + counts.idle, 1), 1);
  const marks = Object.entries(counts).flatMap(([state, count]) => Array(Math.ceil(count * share - 1e-9)).fill(state));
  // Rounding up keeps a mark for every state, and the commonest gives up the room for it.
  const commonest = Object.keys(counts).reduce((most, state) => (counts[state] > counts[most] ? state : most));
  marks.splice(marks.indexOf(commonest), Math.max(marks.length - DOTS, 0));
  return html`
    ${Array.from({ length: Math.min(now.waiting, DOTS) }, (_, at) => html`<${Mark} state="waiting" x=${54 - 12 * at} y=${-6} />`)}
    ${marks.map((state, at) => html`<${Mark} state=${state} x=${54 - 12 * at} y=${10} />`)}
    <text class="minor" y="33">${now.waiting} waiting, ${now.busy} busy</text>`;
}

function Box({ box, at: { x, y, width, height }, state, used }) {
  const name = box.name.length > 20 ? `${box.name.slice(0, 19)}…` : box.name;
  const [word, share] = used?.has(box.name) ? ["busy", used.get(box.name)] : ["load", box.load];
  const isStation = box.role === "station";
  const isActive = state && box.role !== "source" && box.role !== "exit" && state.active === box.name;
  return html`<g class="${box.role} ${isActive ? "active" : ""}" transform="translate(${x} ${y})">
    <title>${box.name}</title>
    <rect class="box" x=${-width / 2} y=${-height / 2} width=${width} height=${height} rx=${isStation || box.role === "activity" ? 6 : 16} />
    <text y=${isStation ? 20 - height / 2 : 4.5}>${name}</text>
    ${isStation && state && html`<${Occupancy} box=${box} now=${state.at(box)} time=${state.time} />`}
    ${
      isStation &&
      !state &&
      html`<text class="minor ${word === "load" && share >= 1 ? "over" : ""}" y="14">
      ${serversText(box)}${share != null && `, ${word} ${Math.round(100 * share)}%`}
    </text>`
    }
  </g>`;
}

// `used` gives stations' measured utilization, to show in place of their load.
export function Diagram({ diagram, state, used }) {
  const frame = useRef();
  const [room, setRoom] = useState(900);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => requestAnimationFrame(() => setRoom(entry.contentRect.width)));
    observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  const tooMany = diagram.boxes.length > MOST_BOXES || diagram.arrows.length > 4 * MOST_BOXES;
  const graphs = useMemo(
    () => (tooMany ? [] : ["LR", "TB"].map((way) => arrange(diagram, Boolean(state), way))),
    [JSON.stringify(diagram)],
  );
  const graph =
    graphs.find((one) => one.graph().width * SMALLEST_SCALE <= room) ??
    graphs.toSorted((a, b) => a.graph().width - b.graph().width)[0];
  const { width, height } = graph?.graph() ?? {};
  const scale = Math.min(Math.max(room / width, SMALLEST_SCALE), 1);
  return html`<div class="diagram" ref=${frame}>
    ${tooMany && html`<p class="quiet">This model has too many parts to draw.</p>`}
    ${
      graph &&
      html`<svg role="img" aria-label="Diagram of the model" viewBox="0 0 ${width} ${height}" width=${width * scale} height=${height * scale}>
      <marker id="head" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" orient="auto"><path d="M0 0 L8 4 L0 8z" /></marker>
      ${diagram.arrows.map((arrow, index) => html`<${Arrow} arrow=${arrow} graph=${graph} index=${index} />`)}
      ${diagram.boxes.map((box) => html`<${Box} box=${box} at=${graph.node(box.id)} state=${state} used=${used} />`)}
    </svg>`
    }
  </div>`;
}
