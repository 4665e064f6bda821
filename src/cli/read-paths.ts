import { stat } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { UsageError } from "../flags/flag.ts";
import { FileSet } from "../sources/directory/file-set.ts";
import { type Entry, readManifest } from "../sources/directory/manifest.ts";
import { scan } from "../sources/directory/scan.ts";
import { decodeText } from "../sources/directory/text.ts";
import { Store } from "../sources/store.ts";

export interface Manifests {
  entries: Entry[];
  files: FileSet;
  store: Store;
}

/** Reads files, directories and `-` once, as an offline command does. */
export async function readPaths(paths: string[]): Promise<Manifests> {
  const store = new Store();
  const files = new FileSet(store);
  const entries: Entry[][] = [];
  for (const file of new Set((await Promise.all(paths.map(filesAt))).flat())) {
    const read = await (file === "-"
      ? readManifest("stdin", buffer(process.stdin).then(decodeText))
      : readManifest(file));
    files.setFile(read[0]?.file ?? file, read);
    entries.push(read);
  }
  files.commit();
  return { entries: entries.flat(), files, store };
}

async function filesAt(path: string): Promise<string[]> {
  if (path === "-") return [path];
  const stats = await stat(path).catch(({ code, message }: NodeJS.ErrnoException) => {
    throw new UsageError(code === "ENOENT" ? `${path}: no such file or directory` : message);
  });
  if (!stats.isDirectory()) return [path];
  const { files } = await scan(path);
  if (files.size === 0) throw new UsageError(`${path}: no .yaml, .yml or .json file is in this directory`);
  return [...files.keys()];
}
