import { identityOf, keyOf, type ObjectReader, type StoredObject } from "../api/objects.ts";
import type { TranslateOptions } from "./options.ts";
import { type Translation, Translator } from "./translator.ts";

/** What would be said of an object that is not among `others`, if it had its hosts to itself. */
export function translateAlone(
  object: StoredObject,
  others: ObjectReader,
  options: TranslateOptions,
): Translation["reports"] {
  const key = keyOf(identityOf(object));
  const reader: ObjectReader = {
    get: (identity) => (keyOf(identity) === key ? (object as never) : others.get(identity)),
    group: (group) => others.group(group),
    isPending: () => false,
  };
  return new Translator(reader, options).update([key]).reports;
}
