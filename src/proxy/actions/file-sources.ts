import { hash } from "node:crypto";
import { createReadStream } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import { isWithin } from "../../table/path.ts";

export interface StaticFile {
  readonly size: number;
  readonly etag: string;
  readonly modified?: Date;
  /** Both ends are inclusive. */
  read(start: number, end: number): Readable;
}

/** Takes the segments of a path, none of which is hidden or has a separator in it. */
export type FileSource = (segments: string[]) => Promise<StaticFile | "directory" | undefined>;

/** `text` is a JSON object of base64 files. The tag comes from the content, so that every replica gives the same. */
export function memorySource(text: string): FileSource {
  const files = Object.entries(JSON.parse(text) as Record<string, string>).map(
    ([name, encoded]): [string, StaticFile] => {
      const bytes = Buffer.from(encoded, "base64");
      const etag = `"${hash("sha256", bytes, "base64url").slice(0, 22)}"`;
      return [
        name,
        { size: bytes.length, etag, read: (start, end) => Readable.from([bytes.subarray(start, end + 1)]) },
      ];
    },
  );
  const byName = new Map(files);
  return async (segments) => (segments.length === 0 ? "directory" : byName.get(segments.join("/")));
}

const ABSENT = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP", "EACCES"]);

export function directorySource(directory: string, within: string): FileSource {
  return async (segments) => {
    try {
      // Links are followed, as a ConfigMap volume needs, but only where they stay inside.
      const [allowed, root, path] = await Promise.all([
        realpath(within),
        realpath(directory),
        realpath(join(directory, ...segments)),
      ]);
      if (!isWithin(root, allowed) || !isWithin(path, root)) return undefined;
      const stats = await stat(path);
      if (!stats.isFile()) return stats.isDirectory() ? "directory" : undefined;
      const { size, mtime: modified } = stats;
      return {
        size,
        modified,
        etag: `"${size.toString(36)}-${(+modified).toString(36)}"`,
        read: (start, end) => createReadStream(path, { start, end }),
      };
    } catch (error) {
      if (ABSENT.has((error as NodeJS.ErrnoException).code ?? "")) return undefined;
      throw error;
    }
  };
}
