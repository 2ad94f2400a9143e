// Writes api.d.ts: a global type for each schema in the API's OpenAPI document.

import { readFileSync, writeFileSync } from "node:fs";
import openapiTS, { astToString } from "openapi-typescript";

const TAKEN_BY_BROWSERS = ["Option", "Parameters", "Selection", "Window"]; // these get the prefix Api

const document = JSON.parse(readFileSync("../../docs/openapi.json", "utf-8"));
const { schemas } = document.components;
// An answer always carries every field, also one that a request may leave out.
for (const [name, schema] of Object.entries(schemas))
  if (name !== "RunContext") schema.required = Object.keys(schema.properties ?? {});

const aliases = Object.keys(schemas).map((name) => {
  const alias = TAKEN_BY_BROWSERS.includes(name) ? `Api${name}` : name;
  return `  type ${alias} = components["schemas"]["${name}"];\n`;
});
const types = astToString(await openapiTS({ ...document, paths: {} }));
writeFileSync("api.d.ts", `${types}\ndeclare global {\n${aliases.join("")}}\n`);
