// Has the TextMate engine of VS Code read .pi files by our grammar: node textmate.mjs GRAMMAR FILE...
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const [grammarPath, ...files] = process.argv.slice(2);
const wasm = createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm");
await oniguruma.loadWASM(readFileSync(wasm));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => textmate.parseRawGrammar(readFileSync(grammarPath, "utf8"), grammarPath),
});
const grammar = await registry.loadGrammar("source.pi");

/** The tokens of a line but for its blanks, each with its innermost scope. */
function tokens(line) {
  const read = grammar.tokenizeLine(line, textmate.INITIAL);
  assert.equal(read.ruleStack.depth, 1, `a rule is left open by: ${line}`);
  const withText = (it) => ({ text: line.slice(it.startIndex, it.endIndex), scope: it.scopes.at(-1) });
  return read.tokens.map(withText).filter((it) => it.text.trim());
}

// The tokens between « and » have the scope, and no others do.
const marked = {
  comment: ["c#1<> «# c<>»", "a<6 / 2> «// b»", "c«# one»"],
  "keyword.control": [
    "in(x).«if» x > 0 «then» data<x> «else» in<x>",
    "if(x).then<x> | else(in).case(or)",
    "«if» (x) «then» (A) «else» «let» y = 1 «in» «assert» [y] iffy<>",
    "«case» case { _ -> assert(ok) }",
    "never A(x) «where» x != 1",
    "free assert, else",
    "  «else»",
  ],
  "keyword.operator.word": ["[«not» x «and» (y «or» order)]and<not, or>"],
  "keyword.other": ["(«new» x)«tau».news<taut>", "(«ν»x)«τ»decay.«tau»[e]@0.5"],
  "storage.type": ["«free» a; «rate» a = 1", "«data» T = A", "«const» n = 1", "«never» A", "data<never> | const(x)"],
  "storage.modifier": ["(new x : g «?1» «!w» [])!w<>"],
  "entity.name.function.definition": ["«Cell»[g](x : T) := Cell(x)", "A | B"],
  "entity.name.type": ["type «Box» = g[]", "a(x : «Box»).Box"],
  "entity.name.namespace": ["(new x : «g»[«h» !1 []])x<>"],
  "entity.name.tag": ["tau[«begin»(x)].τ_«decay».taunt<>"],
  "constant.numeric": ["a1<«2»> | tau@«1.5e-3».«0»"],
  "variable.other.channel": ["«n′»(x).«x̄»⟨y⟩.[x < y]0"],
};
for (const [scope, lines] of Object.entries(marked)) {
  for (const line of lines) {
    const expected = Array.from(line.matchAll(/«(.*?)»/g), (match) => match[1]);
    const found = tokens(line.replace(/[«»]/g, "")).filter((it) => it.scope.startsWith(scope));
    assert.deepEqual(found.map((it) => it.text), expected, `${scope} in: ${line}`);
  }
}

assert.ok(files.length > 0);
for (const file of files) {
  const all = readFileSync(file, "utf8").split("\n").flatMap(tokens);
  assert.deepEqual(all.filter((it) => it.scope === "source.pi"), [], `${file} has text without a scope`);
  console.log(`TextMate gives a scope to each of the ${all.length} tokens of ${file}`);
}
