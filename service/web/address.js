// Every view has an address after the #, so the server never sees a share link's token in it.

export function currentAddress() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const parts = path.split("/").filter(Boolean);
  const token = parts[0] === "shared" ? parts.splice(0, 2)[1] : undefined;
  return { token, parts, query: Object.fromEntries(new URLSearchParams(query)) };
}

export function queryText(query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

// A visitor by link stays under it.
export function link(path, query) {
  const { token } = currentAddress();
  return `#/${token ? `shared/${token}/` : ""}${path}${queryText(query)}`;
}

export function go(path, query) {
  location.hash = link(path, query);
}

// Changes the address of the view in hand, and adds nothing to the history.
export function amend(changes, { silently = false } = {}) {
  const { parts, query } = currentAddress();
  history.replaceState(null, "", link(parts.join("/"), { ...query, ...changes }));
  if (!silently) dispatchEvent(new HashChangeEvent("hashchange"));
}
