// The entry point of a worker process.
import type { Socket } from "node:net";
import { decodeDelta } from "../../table/delta.ts";
import { Worker } from "../worker.ts";
import type { Notice, Order } from "./messages.ts";

let worker: Worker;

function notify(notice: Notice): void {
  if (process.connected) process.send?.(notice);
}

function obey(order: Order, socket: Socket | undefined): void {
  switch (order.type) {
    case "start":
      worker = new Worker(order.settings, Buffer.from(order.ticketKeys, "base64"));
      break;
    case "table":
      worker.table.apply(decodeDelta(order.delta));
      break;
    case "health":
      worker.table.setHealth(order.change);
      break;
    case "connection":
      if (socket) worker.accept(socket, order.listener);
      break;
    case "report":
      notify({ type: "report", id: order.id, report: worker.report() });
      break;
    case "drain":
      drainAndExit();
  }
}

function drainAndExit(): void {
  void Promise.resolve(worker?.drain()).then(() => setImmediate(() => process.exit()));
}

process.title = "lintel worker";
process.on("message", (order, socket) => obey(order as Order, socket as Socket | undefined));
process.on("disconnect", drainAndExit);
// A terminal or an init system signals the whole group, and the primary decides when workers stop.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
notify({ type: "booted" });
