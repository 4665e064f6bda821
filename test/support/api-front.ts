import { request } from "node:https";
import { backend } from "./backends.ts";
import { authority } from "./certificates.ts";

/** Stands in front of the real API server to inject faults. `intercept` returns true for a call that it has dealt with. */
export async function apiFront(cluster) {
  const front = { intercept: () => false, calls: [], watches: new Set() };
  const { port } = await backend(
    async (incoming, response) => {
      const { method, url: path, headers } = incoming;
      const url = new URL(path, "https://localhost");
      const call = {
        resource: url.pathname.split("/").at(-1),
        query: url.searchParams,
        isWatch: url.searchParams.has("watch"),
        response,
        at: performance.now(),
      };
      front.calls.push(call);
      if (await front.intercept(call)) return;
      const outgoing = request(
        { host: "localhost", port: cluster.port, ca: authority.cert, agent: false, method, path, headers },
        (reply) => {
          response.writeHead(reply.statusCode, reply.headers).flushHeaders();
          reply.on("error", () => response.destroy()).pipe(response);
          // From then on the client hears nothing, not even that the watch has ended.
          if (call.isWatch) front.watches.add(Object.assign(call, { silence: () => reply.unpipe(response) }));
        },
      );
      response.on("close", () => front.watches.delete(call) && outgoing.destroy());
      incoming.pipe(outgoing.on("error", () => response.destroy()));
    },
    { protocol: "HTTPS", tls: cluster.serving, address: "127.0.0.1" },
  );
  return Object.assign(front, { server: `https://localhost:${port}` });
}
