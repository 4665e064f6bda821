import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { defer } from "../support/cleanup.ts";
import { scratchDirectory } from "../support/lintel.ts";
import { startServer } from "../support/servers.ts";
import { until } from "../support/waiting.ts";
import { PORTS } from "./replica.ts";

/** Where replicas may be: two, and one more for a rollout's surge. */
export const SLOTS = ["10.244.0.11", "10.244.0.12", "10.244.0.13"];
export const FRONT = { http: 80, https: 443 };
const STATS = "127.0.0.1:8404";

const listener = (name) => `
listen ${name}
  bind 127.0.0.1:${FRONT[name]}
  option httpchk GET /readyz
${SLOTS.map((address) => `  server ${address} ${address}:${PORTS[name]} check port ${PORTS.admin}`).join("\n")}`;

/** It works on connections, as a cloud's balancer does: it tries a refused connection elsewhere, and never a request. */
const CONFIG = `
global
  nbthread 1
  maxconn 1000
defaults
  mode tcp
  balance roundrobin
  option redispatch 1
  timeout connect 5s
  timeout check 10s
  timeout client 1h
  timeout server 1h
  default-server inter 500ms fall 1 rise 1
listen stats
  mode http
  bind ${STATS}
  stats uri /
${listener("http")}
${listener("https")}
`;

export async function startBalancer() {
  const file = join(scratchDirectory(), "haproxy.cfg");
  writeFileSync(file, CONFIG);
  const stats = async () => (await fetch(`http://${STATS}/;csv`)).text();
  defer((await startServer("haproxy", ["-db", "-f", file], stats)).stop);
  const isUp = async (address) =>
    (await stats()).split("\n").filter((row) => row.includes(`,${address},`) && row.includes(",UP,")).length === 2;
  return { sendsTo: ({ address }) => until(`HAProxy to send to ${address}`, () => isUp(address)) };
}
