import type { Part } from "../../table/filters.ts";
import { messageOf } from "../../telemetry/log.ts";
import type { SettingName, Settings, SettingValues } from "./settings.ts";
import { type Place, Variables } from "./variables.ts";

/** The settings at one place of an Ingress: a path, or a host as a whole. */
export class Scope {
  readonly settings: Settings;
  /** A snippet may change these for its own place. */
  readonly values: SettingValues;
  readonly place: Place;
  readonly variables: Variables;

  constructor(settings: Settings, place: Pick<Place, "server_name"> & Partial<Place>) {
    const { values, global, ingress } = settings;
    const { namespace, name } = ingress.metadata;
    const { service_name = "", service_port = "", location_path = "", server_name } = place;
    const upstream = `${namespace}-${service_name}-${service_port}`;
    this.settings = settings;
    this.values = { ...values };
    this.place = {
      namespace,
      ingress_name: name,
      service_name,
      service_port,
      location_path,
      server_name,
      proxy_upstream_name: upstream,
      proxy_host: upstream,
    };
    const snippets = [
      values["configuration-snippet"],
      values["server-snippet"],
      values["auth-snippet"],
      values["location-snippet"],
      global["server-snippet"],
    ];
    this.variables = new Variables(this.place, [location_path, ...snippets.map((snippet) => snippet ?? "")]);
  }

  /** For a block whose directives change nothing outside it. */
  fork(): Scope {
    return new Scope(this.settings, this.place);
  }

  /** Runs the translation of one setting. If that throws, the setting is refused with the error's words. */
  attempt<Result>(name: SettingName, translate: () => Result): Result | undefined {
    try {
      return translate();
    } catch (problem) {
      return this.settings.refuse(name, `cannot be applied: ${messageOf(problem)}.`);
    }
  }

  /** A setting's text with its variables; undefined if it is not set or cannot be applied. */
  parts(name: SettingName): Part[] | undefined {
    const text = this.values[name];
    return typeof text === "string" ? this.attempt(name, () => this.variables.parts(text)) : undefined;
  }
}
