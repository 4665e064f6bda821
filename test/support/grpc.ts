import grpc from "@grpc/grpc-js";
import { defer } from "./cleanup.ts";

const asText = { serialize: (text) => Buffer.from(text), deserialize: (bytes) => bytes.toString() };

const method = (path, requestStream, responseStream) => ({
  path,
  requestStream,
  responseStream,
  requestSerialize: asText.serialize,
  responseSerialize: asText.serialize,
  requestDeserialize: asText.deserialize,
  responseDeserialize: asText.deserialize,
});

/** Messages are plain text, so no .proto file is needed. */
const SERVICE = {
  unary: method("/test.Echo/Unary", false, false),
  download: method("/test.Echo/Download", false, true),
  upload: method("/test.Echo/Upload", true, false),
  chat: method("/test.Echo/Chat", true, true),
  check: method("/grpc.health.v1.Health/Check", false, false),
};

export async function grpcBackend(
  handlers,
  { address = process.env.TEST_POD_ADDRESS ?? "127.0.0.1", port: wanted = 0 } = {},
) {
  const server = new grpc.Server();
  server.addService(SERVICE, handlers);
  const port = await new Promise((resolve, reject) =>
    server.bindAsync(`${address}:${wanted}`, grpc.ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  defer(() => server.forceShutdown());
  return { address, port, server };
}

export function grpcClient(port, host, ca = undefined) {
  const credentials = ca ? grpc.credentials.createSsl(Buffer.from(ca)) : grpc.credentials.createInsecure();
  const options = {
    "grpc.default_authority": host,
    "grpc.ssl_target_name_override": host,
    "grpc.enable_http_proxy": 0,
    "grpc.use_local_subchannel_pool": 1,
  };
  const client = new (grpc.makeGenericClientConstructor(SERVICE, "Echo"))(`127.0.0.1:${port}`, credentials, options);
  defer(() => client.close());
  const call = (message) =>
    new Promise((resolve, reject) => client.unary(message, (error, reply) => (error ? reject(error) : resolve(reply))));
  return Object.assign(client, { call });
}
