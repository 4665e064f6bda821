import { createServer, type Server } from "node:http";
import { messageOf } from "../../telemetry/log.ts";

export interface Page {
  status?: number;
  type?: string;
  body: string;
}

export interface AdminContext {
  whyNotReady(): string | undefined;
  metrics(): Promise<Page>;
}

export function createAdminServer(context: AdminContext): Server {
  const pages = new Map<string, () => Page | Promise<Page>>([
    ["/healthz", () => ({ body: "ok\n" })],
    ["/readyz", () => readiness(context.whyNotReady())],
    ["/metrics", () => context.metrics()],
  ]);
  return createServer(async (request, response) => {
    const render = pages.get(request.url?.split("?")[0] ?? "") ?? ((): Page => ({ status: 404, body: "not found\n" }));
    const page = await Promise.try(render).catch((error): Page => ({ status: 500, body: `${messageOf(error)}\n` }));
    response.writeHead(page.status ?? 200, { "Content-Type": page.type ?? "text/plain; charset=utf-8" }).end(page.body);
  });
}

function readiness(problem: string | undefined): Page {
  return problem === undefined ? { body: "ok\n" } : { status: 503, body: `${problem}\n` };
}
