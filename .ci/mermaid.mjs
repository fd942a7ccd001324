// Has Mermaid's own parser read each file that is named. It fails on the first that it cannot.
import { readFileSync } from "node:fs";
import { JSDOM } from "jsdom";

// Mermaid looks for a browser as it loads.
globalThis.window = new JSDOM("").window;
globalThis.document = window.document;
// It checks the colour of a box on an <option>.
globalThis.Option = window.Option;
const { default: mermaid } = await import("mermaid");

for (const file of process.argv.slice(2)) {
  const { diagramType } = await mermaid.parse(readFileSync(file, "utf8"));
  console.log(`Mermaid reads ${file} as a ${diagramType} diagram`);
}
