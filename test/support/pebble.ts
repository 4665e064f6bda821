import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { tcpBackend } from "./backends.ts";
import { authority, signed } from "./certificates.ts";
import { defer } from "./cleanup.ts";
import { request } from "./clients.ts";
import { goTool } from "./go-tools.ts";
import { scratchDirectory } from "./lintel.ts";
import { freePort, startServer } from "./servers.ts";

const ZONE = "$TTL 1\n@ SOA ns admin 1 60 60 60 1\n@ NS ns\nns A 127.0.0.1\n* A 127.0.0.1\n";

/** BIND, in which every name under `acme.test` is loopback, and which takes signed updates. */
async function startDns(directory) {
  const [port, secret] = [await freePort(), randomBytes(32).toString("base64")];
  writeFileSync(join(directory, "zone"), ZONE);
  writeFileSync(
    join(directory, "named.conf"),
    `options { directory "${directory}"; pid-file none; session-keyfile none; listen-on port ${port} { 127.0.0.1; }; listen-on-v6 { none; }; recursion no; dnssec-validation no; notify no; };
     controls { };
     key "lintel" { algorithm hmac-sha256; secret "${secret}"; };
     zone "acme.test" { type primary; file "zone"; allow-update { key "lintel"; }; };`,
  );
  const server = await startServer("named", ["-g", "-n1", "-c", join(directory, "named.conf")], ({ output }) =>
    /running\n/.test(output),
  );
  defer(server.stop);
  return { port, secret };
}

/** Pebble, with real validation and nonce rejection. It reaches Lintel through `gate`, which stands in for the Service. */
export async function startPebble({ validity = 90 * 86_400, ...more } = {}) {
  const directory = scratchDirectory();
  const file = (name, content) => {
    writeFileSync(join(directory, name), content);
    return join(directory, name);
  };
  const gate = { target: undefined, validations: 0, hold: async () => {} };
  const relayTo = (listener) =>
    tcpBackend(
      async (socket) => {
        gate.validations++;
        await gate.hold();
        const onward = connect({ host: "127.0.0.1", port: gate.target?.ports[listener] ?? 1 }).on("error", () =>
          socket.destroy(),
        );
        socket.pipe(onward).pipe(socket);
      },
      { address: "127.0.0.1" },
    );

  const [dns, serving, port, management] = [
    await startDns(directory),
    await signed("localhost"),
    await freePort(),
    await freePort(),
  ];
  const pebble = {
    listenAddress: `127.0.0.1:${port}`,
    managementListenAddress: `127.0.0.1:${management}`,
    certificate: file("cert.pem", serving.cert),
    privateKey: file("key.pem", serving.key),
    httpPort: (await relayTo("http")).port,
    tlsPort: (await relayTo("https")).port,
    keyAlgorithm: "ecdsa",
    domainBlocklist: ["blocked.acme.test"],
    profiles: { default: { description: "default", validityPeriod: validity } },
    ...more,
  };
  const manage = (path, options = {}) =>
    request({ https: management }, `https://localhost${path}`, {
      ca: authority.cert,
      headers: { "user-agent": "test" },
      ...options,
    });
  const env = { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "10", PEBBLE_AUTHZREUSE: "0" };
  const args = ["-config", file("pebble.json", JSON.stringify({ pebble })), "-dnsserver", `127.0.0.1:${dns.port}`];
  const server = await startServer(goTool("pebble"), args, async () => (await manage("/roots/0")).status === 200, {
    env,
  });
  defer(server.stop);

  return {
    child: server.child,
    gate,
    dns,
    manage,
    root: (await manage("/roots/0")).text,
    orders: () => server.output.match(/Added order/g)?.length ?? 0,
    issued: () => server.output.match(/Issued certificate/g)?.length ?? 0,
    flags: [
      "--acme-email=ops@acme.test",
      "--acme-agree-tos",
      `--acme-directory=https://localhost:${port}/dir`,
      `--acme-ca-file=${file("ca.pem", authority.cert)}`,
    ],
  };
}
