import { echo } from "../../support/backends.ts";
import { startLintel } from "../../support/lintel.ts";
import { nginxIngress } from "../../support/nginx-objects.ts";
import { backedBy } from "../../support/objects.ts";

/** What a behaviour works with: `serve` puts up one Ingress before `app`, or before `endpoints`, and `get` asks its host. */
export async function stageOn(lintel, applied = new Set()) {
  const app = await echo("app");
  return {
    lintel,
    app,
    applied,
    /** A stage on a Lintel of its own. */
    withFlags: async (...flags) => stageOn(await startLintel(["--nginx-class=nginx", ...flags]), applied),
    serve(annotations, { endpoints = app, beside = [], ...options } = {}) {
      const objects = [nginxIngress("web", annotations, options), ...backedBy("app", endpoints), ...beside.flat()];
      for (const { metadata } of objects)
        for (const key of Object.keys(metadata.annotations ?? {})) applied.add(key.split("/")[1]);
      return lintel.replace(objects);
    },
    get: (path = "/", { scheme = "http", host = "app.test", ...options } = {}) =>
      lintel.request(`${scheme}://${host}${path}`, options),
  };
}

export const redirect = (status, location) => ({ status, headers: { location } });
export const basic = (credentials) => ({ headers: { Authorization: `Basic ${btoa(credentials)}` } });
export const from = (localAddress, more = {}) => ({ localAddress, ...more });
