import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE } from "../../src/proxy/http3/quic.ts";
import { CACHE } from "./go-tools.ts";
import { ROOT } from "./lintel.ts";

/** Links the optional peer into this checkout. It is no dev dependency: it is large, and `npm ci` cannot lock its missing binaries. */
export function installQuicPackage() {
  const version = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).peerDependencies[PACKAGE];
  const [prefix, scope] = [join(CACHE, `quic-${version}`), join("node_modules", PACKAGE.split("/")[0])];
  // An `npm install` in the checkout follows the link and prunes the package, so the scope alone proves nothing.
  if (!existsSync(join(prefix, "node_modules", PACKAGE)))
    execFileSync(
      "npm",
      ["install", "--prefix", prefix, "--omit=optional", "--ignore-scripts", `${PACKAGE}@${version}`],
      { stdio: "inherit" },
    );
  rmSync(join(ROOT, scope), { recursive: true, force: true });
  symlinkSync(join(prefix, scope), join(ROOT, scope));
}
