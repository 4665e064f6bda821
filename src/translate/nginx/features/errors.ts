import { quote } from "../../../api/diagnostic.ts";
import type { Filter, Part, SpecOf } from "../../../table/filters.ts";
import type { Action } from "../../../table/table.ts";
import type { Backend } from "../../../table/upstream.ts";
import { translateBackend } from "../../backends.ts";
import type { Scope } from "../scope.ts";
import { value } from "../variables.ts";

function firstPortOf({ settings }: Scope, namespace: string, name: string): Backend | undefined {
  const [{ draft }, path] = [settings, settings.pathOf("default-backend")];
  const port = draft.read("Service", namespace, name)?.spec.ports[0]?.port;
  if (port === undefined)
    return draft.warn(
      path,
      "BackendNotFound",
      `the default backend, Service ${quote(name)}, is not found in namespace ${namespace}`,
    );
  return translateBackend({ namespace, name, port, weight: 1 }, { protocol: "HTTP", byOperator: true }, path, draft);
}

function ownDefault(scope: Scope): Backend | undefined {
  const name = scope.values["default-backend"];
  return name === undefined ? undefined : firstPortOf(scope, scope.place.namespace, name);
}

function operatorsDefault(scope: Scope): Backend | undefined {
  const service = scope.settings.compatible ? scope.settings.draft.options.nginx.defaultBackend : undefined;
  return service && firstPortOf(scope, service.namespace, service.name);
}

function errorHeaders({ place }: Scope, code: Part): SpecOf<"requestHeaders"> {
  const set = {
    "X-Code": [code],
    "X-Format": [value("received.accept")],
    "X-Original-URI": [value("target")],
    "X-Namespace": [place.namespace],
    "X-Ingress-Name": [place.ingress_name],
    "X-Service-Name": [place.service_name],
    "X-Service-Port": [place.service_port],
  };
  return { set, omitEmpty: true };
}

/** For the paths of a host that no Ingress names. */
export function notFound(scope: Scope): Action {
  const backend = ownDefault(scope) ?? operatorsDefault(scope);
  return backend ? { type: "forward", backends: [backend], upstream: {} } : { type: "notFound" };
}

/** Lets `default-backend` serve while the path's own backend has no endpoint. */
export function withStandIn(scope: Scope, action: Action): Action {
  const standIn = action.type === "forward" && ownDefault(scope);
  if (!standIn) return action;
  const filters = [scope.settings.filter("default-backend", "requestHeaders", errorHeaders(scope, "503"))];
  const backends = action.backends.map((backend) => ({ ...backend, standIn: action.backends.length }));
  return { ...action, backends: [...backends, { ...standIn, weight: 0, filters }] };
}

export function customErrors(scope: Scope): Filter[] {
  const { values, settings } = scope;
  const statuses = values["custom-http-errors"];
  if (!statuses?.length) return [];
  const backend = ownDefault(scope) ?? operatorsDefault(scope);
  const ownOnly = values["disable-proxy-intercept-errors"] === true;
  if (backend)
    return [
      settings.filter("custom-http-errors", "errorBackend", {
        statuses,
        ownOnly,
        backend,
        headers: errorHeaders(scope, value("status")),
      }),
    ];
  if (values["default-backend"] === undefined && !settings.draft.options.nginx.defaultBackend)
    settings.warn(
      "custom-http-errors",
      "Differs",
      "has no backend to ask, so these responses get a plain body; set default-backend or --nginx-default-backend",
    );
  // The backend's own words were not meant for clients.
  return ownOnly
    ? []
    : [settings.filter("custom-http-errors", "errorPage", { statuses, text: [value("status"), "\n"] })];
}
