// An event log in typed arrays, from which the state at any row can be read without going through the rows before it.
import { linesOf, pause } from "./api.js";

const MOST_CELLS = 40_000_000;
const SLICE_MILLISECONDS = 12;
const WORDS = ["event", "class", "station"];
const DERIVED = ["blocked", "down"];

function cellsOf(line) {
  if (!line.includes('"')) return line.split(",");
  return [...`${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^,]*)),/g)].map(
    ([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare,
  );
}

// In a CSV file, a name that a spreadsheet would run has an apostrophe before it.
const unguarded = (cell) => cell.replace(/^'(?=\s*[=+\-@])/, "");

// The last position whose value is at most `wanted`, or -1.
function lastAtMost(length, valueAt, wanted) {
  let [low, high] = [-1, length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (valueAt(middle) <= wanted) low = middle;
    else high = middle - 1;
  }
  return low;
}

export class EventLog {
  length = 0;
  words = [];
  #codes = new Map();
  #stations = new Map();

  constructor(header, expected) {
    this.names = cellsOf(header).map(unguarded);
    const all = [...this.names, ...DERIVED];
    this.room = Math.min(expected, Math.floor(MOST_CELLS / all.length));
    this.columns = new Map(
      all.map((name) => [
        name,
        new (WORDS.includes(name) || DERIVED.includes(name) ? Int32Array : Float64Array)(this.room),
      ]),
    );
    this.readers = this.names.map((name) => [this.columns.get(name), WORDS.includes(name)]);
  }

  // The page stays responsive, because reading gives way every few milliseconds.
  static async read(reply, onProgress) {
    const expected = Number(reply.headers.get("Lindley-Events"));
    let [log, since] = [null, performance.now()];
    for await (const lines of linesOf(reply)) {
      for (const line of lines) {
        if (log) log.add(line);
        else log = new EventLog(line, expected);
        if (log.length === log.room) return log.finished(reply, expected);
        if (log.length % 512 === 0 && performance.now() - since > SLICE_MILLISECONDS) {
          onProgress(log.length / log.room);
          await pause(0);
          since = performance.now();
        }
      }
    }
    throw new Error("The log was cut short on its way here.");
  }

  finished(reply, expected) {
    this.isCutByTheJob = reply.headers.get("Lindley-Truncated") === "true";
    this.isCutHere = this.length < expected;
    return this;
  }

  add(line) {
    const cells = cellsOf(line);
    const row = this.length++;
    this.readers.forEach(([column, isWord], index) => {
      column[row] = isWord ? this.#code(cells[index]) : cells[index] === "" ? NaN : Number(cells[index]);
    });
    if (this.value("station", row)) this.#follow(row);
  }

  #code(cell) {
    if (!this.#codes.has(cell)) this.#codes.set(cell, this.words.push(unguarded(cell)) - 1);
    return this.#codes.get(cell);
  }

  // The log has no columns for blocked and broken servers, so they are counted from its events.
  #follow(row) {
    const [name, event, entity] = ["station", "event", "entity"].map((column) => this.value(column, row));
    if (!this.#stations.has(name)) this.#stations.set(name, { rows: [], blocked: new Set(), down: 0 });
    const station = this.#stations.get(name);
    if (event === "blocked") station.blocked.add(entity);
    else if (event === "departure") station.blocked.delete(entity);
    station.down += (event === "breakdown") - (event === "repair");
    station.rows.push(row);
    this.columns.get("blocked")[row] = station.blocked.size;
    this.columns.get("down")[row] = station.down;
  }

  value(name, row) {
    const value = this.columns.get(name)[row];
    return WORDS.includes(name) ? this.words[value] : value;
  }

  rowAt(time) {
    return lastAtMost(this.length, (row) => this.columns.get("time")[row], time);
  }

  stationAt(name, row) {
    const rows = this.#stations.get(name)?.rows ?? [];
    const latest = rows[lastAtMost(rows.length, (index) => rows[index], row)];
    const of = (column) => (latest === undefined ? 0 : this.value(column, latest) || 0);
    return { waiting: of("queue_length"), busy: of("busy"), blocked: of("blocked"), down: of("down") };
  }
}
