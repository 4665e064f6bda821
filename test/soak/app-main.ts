// A backend pod, at the address that it is given. Like a well-made application, it finishes its work on SIGTERM.
import { buffer } from "node:stream/consumers";
import { WebSocketServer } from "ws";
import { backend } from "../support/backends.ts";
import { grpcBackend } from "../support/grpc.ts";

const [address, port, grpcPort] = process.argv.slice(2);
const SERVING = "\x08\x01";
const calls = new Set();

const web = await backend(
  async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body) setTimeout(() => response.end(`${request.url} ${body}`), 5);
  },
  { address, port },
);
const sockets = new WebSocketServer({ server: web.server }).on("connection", (socket) =>
  socket.on("error", () => {}).on("message", (message) => socket.send(message)),
);
const rpc = await grpcBackend(
  {
    check: (_, reply) => reply(null, SERVING),
    unary: ({ request }, reply) => setTimeout(reply, 5, null, request),
    chat(call) {
      calls.add(call);
      call
        .on("data", (message) => call.writable && call.write(message))
        .on("end", () => call.end())
        .on("close", () => calls.delete(call));
    },
  },
  { address, port: grpcPort },
);

process.on("SIGTERM", async () => {
  for (const socket of sockets.clients) socket.close(1001);
  for (const call of calls) call.end();
  // A connection that was busy at first, such as a health check's, is otherwise kept for as long as it is used.
  setInterval(() => web.server.closeIdleConnections(), 100);
  await Promise.all([
    new Promise((done) => web.server.close(done)),
    new Promise((done) => rpc.server.tryShutdown(done)),
  ]);
  process.exit();
});
console.log("ready");
