import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { generatedFiles } from "./generated-files.ts";
import { plainInstall } from "./plain-install.ts";

for (const [path, text] of Object.entries(generatedFiles())) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
// Last, because Helm renders it from the files above.
writeFileSync("manifests/install.yaml", plainInstall());
