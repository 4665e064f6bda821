// `npm start`: a demo backend, and Lintel in front of it, serving the manifests in this directory.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const BACKEND_PORT = 18080; // as in hello.yaml
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

createServer(({ method, url, headers }, response) =>
  response.end(`Hello from behind Lintel: ${method} ${headers.host}${url}\n`),
)
  .listen(BACKEND_PORT, "127.0.0.1")
  .on("error", ({ message }) => {
    console.error(`The demo backend cannot start: ${message}`);
    process.exit(1);
  });

async function portOrAnyFree(port) {
  const probe = createServer().listen(port, "127.0.0.1");
  const free = await once(probe, "listening").then(Boolean, () => false);
  await once(probe.close(), "close");
  return `:${free ? port : 0}`;
}

const [LINTEL_HTTP, LINTEL_HTTPS, LINTEL_ADMIN] = await Promise.all([8080, 8443, 9901].map(portOrAnyFree));
const lintel = spawn(
  process.execPath,
  [pathOf("../../bin/lintel.js"), "run", "--dir", pathOf("."), ...process.argv.slice(2)],
  {
    env: { LINTEL_HTTP, LINTEL_HTTPS, LINTEL_ADMIN, LINTEL_WORKERS: "1", ...process.env },
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  },
);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => lintel.kill(signal));
lintel.on("exit", (code) => process.exit(code ?? 1));

async function announce({ listeners, admin }) {
  while (!(await fetch(`http://${admin}/readyz`)).ok) await sleep(50);
  console.log(
    `\nLintel is serving examples/quickstart. Try:\n\n  curl -H 'Host: hello.localhost' http://${listeners.http}/\n`,
  );
}

for await (const line of createInterface(lintel.stdout)) {
  console.log(line);
  if (line.includes('"msg":"listening"')) void announce(JSON.parse(line));
}
