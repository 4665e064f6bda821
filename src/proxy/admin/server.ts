import { createServer, type IncomingMessage, type Server } from "node:http";
import { LOOPBACK, unmapped } from "../../network/addresses.ts";
import { messageOf } from "../../telemetry/log.ts";
import { parseAuthority } from "../router/authority.ts";
import { explainRequest, listCertificates, listDiagnostics, listHosts, type StatusSource } from "./api.ts";
import { editObject, OBJECTS_PATH, type ObjectsApi } from "./objects.ts";
import { BadQuery, type Page } from "./page.ts";
import { statusPage } from "./status-page.ts";

export interface AdminContext extends StatusSource {
  whyNotReady(): string | undefined;
  metrics(): Promise<Page>;
  readonly objects: ObjectsApi | undefined;
}

type Render = (query: URLSearchParams) => Page | Promise<Page>;

const json = async (value: unknown): Promise<Page> => ({
  type: "application/json",
  body: `${JSON.stringify(await value, null, 1)}\n`,
});

export function createAdminServer(context: AdminContext): Server {
  const open = new Map<string, Render>([
    ["/healthz", () => ({ body: "ok\n" })],
    ["/readyz", () => readiness(context.whyNotReady())],
    ["/metrics", () => context.metrics()],
  ]);
  const local = new Map<string, Render>([
    ["/", (query) => statusPage(context, query)],
    ["/api/hosts", (query) => json(listHosts(context, query))],
    ["/api/certificates", (query) => json(context.overview().then((overview) => listCertificates(overview, query)))],
    ["/api/diagnostics", (query) => json(context.overview().then((overview) => listDiagnostics(overview, query)))],
    ["/api/explain", (query) => json(explainRequest(context, query))],
  ]);

  function answer(request: IncomingMessage): Page | Promise<Page> {
    const { pathname, searchParams } = URL.parse(request.url ?? "", "http://admin") ?? new URL("http://admin/invalid");
    if (!open.has(pathname) && !isLocal(request))
      return { status: 403, body: "only for loopback; use kubectl port-forward\n" };
    if (context.objects && OBJECTS_PATH.test(pathname)) return editObject(request, pathname, context.objects);
    if (request.method !== "GET" && request.method !== "HEAD")
      return { status: 405, body: "the admin port is read-only\n" };
    return (open.get(pathname) ?? local.get(pathname))?.(searchParams) ?? { status: 404, body: "not found\n" };
  }

  return createServer(async (request, response) => {
    const page = await Promise.try(answer, request).catch(
      (error): Page => ({ status: error instanceof BadQuery ? 400 : 500, body: `${messageOf(error)}\n` }),
    );
    response.writeHead(page.status ?? 200, {
      "Content-Type": page.type ?? "text/plain; charset=utf-8",
      "Content-Security-Policy":
        "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'",
      "X-Content-Type-Options": "nosniff",
    });
    response.end(page.body);
  });
}

/** The Host matters too: a web page can point its own name at 127.0.0.1. And a rule must not lead here. */
function isLocal({ socket, headers }: IncomingMessage): boolean {
  const host = parseAuthority(headers.host ?? "")?.host.replace(/^\[|\]$/g, "") ?? "";
  return (
    LOOPBACK.has(unmapped(socket.remoteAddress ?? "")) &&
    (host === "localhost" || LOOPBACK.has(host)) &&
    headers["x-forwarded-for"] === undefined
  );
}

function readiness(problem: string | undefined): Page {
  return problem === undefined ? { body: "ok\n" } : { status: 503, body: `${problem}\n` };
}
