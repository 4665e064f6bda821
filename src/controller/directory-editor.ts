import { mkdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, isError } from "../api/diagnostic.ts";
import { identity as identitySchema } from "../api/metadata.ts";
import { KINDS, keyOf } from "../api/objects.ts";
import { writeAtomically } from "../sources/directory/atomic-file.ts";
import { type Entry, readManifest } from "../sources/directory/manifest.ts";
import type { DirectorySource } from "../sources/directory/source.ts";
import { decodeText } from "../sources/directory/text.ts";
import type { Store } from "../sources/store.ts";
import type { Edit, EditOutcome } from "../table/protocol.ts";
import { translateAlone } from "../translate/alone.ts";
import type { TranslateOptions } from "../translate/options.ts";

/** The admin API's objects lie under this, one to a file. It never rewrites a file that somebody else wrote. */
const SUBDIRECTORY = "api";
const EDITABLE = Object.keys(KINDS).filter((kind) => kind !== "IngressClass");

const outcome = (status: number, ...messages: string[]): EditOutcome => ({ status, messages });

export function directoryEditor(
  root: string,
  source: DirectorySource,
  store: Store,
  options: TranslateOptions,
): (edit: Edit) => Promise<EditOutcome> {
  function check(entries: Entry[], key: string): EditOutcome {
    const [entry] = entries;
    const faults = entries.flatMap(({ faults, lineOf }) =>
      faults.filter(isError).map((fault) => `line ${lineOf(fault.path)}: ${describe(fault)}`),
    );
    if (faults.length > 0) return outcome(422, ...faults);
    if (entries.length !== 1 || !entry?.identity || !entry.object || keyOf(entry.identity) !== key)
      return outcome(422, `the body must be the one object ${key}`);
    const diagnostics = translateAlone(entry.object, store, options).get(key)?.diagnostics ?? entry.faults;
    return outcome(diagnostics.some(isError) ? 422 : 200, ...diagnostics.map(describe));
  }

  async function apply({ kind, namespace, name, content }: Edit): Promise<EditOutcome> {
    if (!EDITABLE.includes(kind)) return outcome(404, `the kinds are ${EDITABLE.join(", ")}`);
    if (!identitySchema.safeParse({ namespace, name }).success)
      return outcome(404, "that is no valid namespace and name");
    const [key, file] = [keyOf({ kind, namespace, name }), join(root, SUBDIRECTORY, namespace, kind, `${name}.yaml`)];
    const home = source.files.entryOf(key)?.file;
    if (home !== undefined && home !== file) return outcome(409, `${key} is defined in ${home}; edit that file`);

    if (content === undefined) {
      if (home === undefined) return outcome(404, `${key} is not found`);
      await rm(file, { force: true });
      source.adopt(file, []);
      return outcome(200);
    }
    const bytes = Buffer.from(content, "base64");
    const entries = await readManifest(file, Promise.try(decodeText, bytes));
    const verdict = check(entries, key);
    if (verdict.status !== 200) return verdict;
    await mkdir(dirname(file), { recursive: true });
    await writeAtomically(file, bytes);
    source.adopt(file, entries);
    return { ...verdict, status: home === undefined ? 201 : 200 };
  }

  // The change is translated in the next turn, and so reaches the data plane ahead of the answer.
  return (edit) => source.exclusively(() => apply(edit)).then((result) => nextTurn(result));
}
