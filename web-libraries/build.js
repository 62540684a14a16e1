// Bundles the locked libraries into one module, and gathers the licence of each that went into it.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const folder = "../service/web/vendor";
const options = { bundle: true, minify: true, format: "esm", legalComments: "none", lineLimit: 500 };
await build({ entryPoints: ["entry.js"], outfile: `${folder}/libraries.js`, ...options });

const locked = Object.entries(JSON.parse(readFileSync("package-lock.json")).packages);
const licences = locked
  .filter(([path, { dev }]) => path && !dev)
  .map(([path, { version, license }]) => {
    const file = readdirSync(path).find((name) => /^licen[cs]e/i.test(name));
    const title = `${path.replace("node_modules/", "")} ${version} (${license})`;
    return `${title}\n${"=".repeat(title.length)}\n\n${readFileSync(`${path}/${file}`, "utf8").trim()}\n`;
  });
writeFileSync(`${folder}/LICENSES.txt`, licences.join("\n\n"));
