import { StateDirectory } from "../certificates/state-directory.ts";
import { DirectorySource } from "../sources/directory/source.ts";
import type { Store } from "../sources/store.ts";
import type { Logger } from "../telemetry/log.ts";
import { directoryEditor } from "./directory-editor.ts";
import type { Environment } from "./environment.ts";
import type { ControllerSettings } from "./settings.ts";

/** With a directory there is one replica, and it leads. */
export function directoryEnvironment(
  directory: string,
  { stateDirectory, isEditable, translate }: ControllerSettings,
  store: Store,
  log: Logger,
): Environment {
  const source = new DirectorySource(directory, store, log);
  const placeOf: Environment["placeOf"] = (key) => source.files.entryOf(key);
  const vault =
    stateDirectory === undefined
      ? undefined
      : new StateDirectory(stateDirectory, store, (key) => placeOf(key) !== undefined);
  return {
    vault,
    placeOf,
    edit: isEditable ? directoryEditor(directory, source, store, translate) : undefined,
    load: () => source.start().then(() => vault?.load(log)),
    begin: (onLeadership) => onLeadership(true),
    follow() {},
  };
}
