// The page's only way to the server: its public API.
import { currentAddress, queryText } from "./address.js";

const KEY = "lindley.key";

export class ApiError extends Error {
  constructor(status, problem) {
    super(problem.detail);
    this.status = status;
    this.errors = problem.errors ?? [];
  }
}

export const storedKey = () => localStorage.getItem(KEY);
export const storeKey = (key) => (key ? localStorage.setItem(KEY, key) : localStorage.removeItem(KEY));
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export async function request(path, { query, key, headers, ...options } = {}) {
  const secret = key ?? currentAddress().token ?? storedKey();
  const sent = { ...headers, ...(secret && { Authorization: `Bearer ${encodeURIComponent(secret)}` }) };
  let reply;
  try {
    reply = await fetch(`v1/${path}${queryText(query)}`, { ...options, headers: sent });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new ApiError(0, { detail: "The server cannot be reached." });
  }
  if (reply.ok) return reply;
  if (reply.status === 401) dispatchEvent(new Event("unauthorised"));
  throw new ApiError(
    reply.status,
    await reply.json().catch(() => ({ detail: `The server answered ${reply.status}.` })),
  );
}

export const get = async (path, query, signal) => (await request(path, { query, signal })).json();

export async function send(method, path, body, options) {
  const reply = await request(path, { method, body, ...options });
  return reply.status === 204 ? null : reply.json();
}

// A log that is not stored is replayed, and the answer is 202 until then.
export async function whenReady(path, query, signal) {
  for (;;) {
    const reply = await request(path, { query, signal, headers: { Prefer: "wait=20" } });
    if (reply.status !== 202) return reply;
    await pause(1000);
  }
}

// Whole lines, in batches as they arrive.
export async function* linesOf(reply) {
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield lines;
  }
}

// EventSource cannot send a key, so the stream is read by hand. It connects again until the work has ended.
export async function* progressOf(path, signal) {
  for (;;) {
    try {
      for await (const lines of linesOf(await request(`${path}/progress`, { signal }))) {
        const update = lines.findLast((line) => line.startsWith("data:"));
        if (!update) continue;
        const state = JSON.parse(update.slice(5));
        yield state;
        if (!isActive(state)) return;
      }
    } catch (error) {
      if (signal.aborted || (error.status >= 400 && error.status < 500 && error.status !== 429)) throw error;
    }
    await pause(2000);
  }
}

export const isActive = ({ status }) => status === "queued" || status === "running";

export async function download(path, query) {
  const reply = await whenReady(path, query);
  const anchor = document.createElement("a");
  anchor.download = /filename="(.+)"/.exec(reply.headers.get("Content-Disposition"))[1];
  anchor.href = URL.createObjectURL(await reply.blob());
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}
