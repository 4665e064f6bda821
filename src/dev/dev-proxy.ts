import { statSync } from "node:fs";
import { styleText } from "node:util";
import { UsageError } from "../flags/flag.ts";
import { EmbeddedProxy } from "../library/embedded-proxy.ts";
import { freePort } from "../network/free-port.ts";
import type { ProxyRequest } from "../proxy/request.ts";
import { withoutControls } from "../telemetry/terminal.ts";
import { LazyCommand } from "./lazy-command.ts";
import { manifestsFor, nameOf } from "./manifests.ts";
import type { Target } from "./target.ts";

/** What `lintel dev` runs. */
export class DevProxy {
  readonly #address: string;
  readonly #targets: Target[];
  readonly #commands = new Map<string, LazyCommand>();
  #proxy: EmbeddedProxy | undefined;

  constructor(address: string, targets: Target[]) {
    this.#address = address;
    this.#targets = targets;
  }

  async start(): Promise<void> {
    const objects = (): ReturnType<typeof manifestsFor> => manifestsFor(this.#targets, this.#commands);
    for (const [index, { label, destination }] of this.#targets.entries()) {
      if (destination instanceof URL) continue;
      if (!statSync(destination.directory, { throwIfNoEntry: false })?.isDirectory())
        throw new UsageError(`${destination.directory}: no such directory`);
      const say = (text: string): void => console.log(`${clock()} ${label} ${text}`);
      const port = destination.port ?? (await freePort());
      this.#commands.set(
        nameOf(index),
        new LazyCommand(destination, port, say, async () => this.#proxy?.update(objects())),
      );
    }
    this.#proxy = await EmbeddedProxy.start(
      { http: this.#address, objects: objects() },
      {
        accessLog: { request: (request) => console.log(this.#describe(request)), connection() {} },
        onUse: (targets) => targets.map((target) => this.#commands.get(target.split("/")[1] ?? "")?.start()),
      },
    );
    console.log(`Listening on http://${this.#proxy.addresses.http}`);
    const catchAll = this.#targets.findIndex(({ pattern }) => pattern === undefined);
    for (const [index, { label, pattern, destination }] of this.#targets.entries()) {
      const place = destination instanceof URL ? destination.href : `${destination.line}, on its first request`;
      const note = catchAll !== -1 && catchAll < index ? " (never: an earlier target takes everything)" : "";
      console.log(`  ${pattern ?? "anything"} -> ${place.includes(label) ? "" : `${label} at `}${place}${note}`);
    }
    for (const { message } of this.#proxy.objects.problems())
      if (!message.startsWith("has no effect")) console.log(`  ${message}`);
  }

  async stop(): Promise<void> {
    // Open WebSockets would hold a drain up, and nobody wants to wait after Ctrl-C.
    await Promise.all([...this.#commands.values()].map((command) => command.stop()));
  }

  #describe({ status, exchange, rule, startedAt, reason, detail }: ProxyRequest): string {
    const label = this.#targets.find((_, index) => nameOf(index) === rule?.name)?.label;
    const outcome = styleText(status >= 500 ? "red" : status >= 400 ? "yellow" : "green", String(status));
    const words = [
      exchange.method,
      exchange.target,
      label && `-> ${label}`,
      `${Math.round(performance.now() - startedAt)} ms`,
      reason && `(${detail ?? reason})`,
    ];
    return `${clock()} ${outcome} ${withoutControls(words.filter(Boolean).join(" "))}`;
  }
}

const clock = (): string => styleText("dim", new Date().toTimeString().slice(0, 8));
