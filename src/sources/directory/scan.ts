import { readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";

export interface Scan {
  /** Each manifest's path, with a text that changes whenever its content does. */
  files: Map<string, string>;
  /** Their real paths. */
  directories: Set<string>;
}

/** Editors' swap and backup files fail this test, and so do a ConfigMap volume's `..data` and its target. */
const isManifest = (name: string): boolean => /\.(?:ya?ml|json)$/i.test(name);
const isHidden = (name: string): boolean => name.startsWith(".") || name.startsWith("#") || name === "node_modules";

/** Finds the manifests under `root`, following symbolic links. */
export async function scan(root: string, found: Scan = { files: new Map(), directories: new Set() }): Promise<Scan> {
  const real = await realpath(root);
  if (found.directories.has(real)) return found;
  found.directories.add(real);
  const paths = (await readdir(root))
    .filter((name) => !isHidden(name))
    .sort()
    .map((name) => join(root, name));
  const entries = await Promise.all(
    paths.map(async (path) => ({ path, stats: await stat(path, { bigint: true }).catch(ifGone) })),
  );
  for (const { path, stats } of entries) {
    if (stats?.isDirectory() && !path.endsWith("/lost+found")) await scan(path, found).catch(ifGone);
    else if (stats?.isFile() && isManifest(path)) found.files.set(path, `${stats.ino} ${stats.size} ${stats.ctimeNs}`);
  }
  return found;
}

/** A link may dangle, and an entry may be renamed away while the scan runs. */
function ifGone(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT" && error.code !== "ELOOP") throw error;
}
