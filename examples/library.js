// node examples/library.js
import { startProxy, whichRule } from "lintel-ingress";

const greeting = (text) => ({
  apiVersion: "lintel.dev/v1",
  kind: "Route",
  metadata: { name: "hello" },
  spec: { rules: [{ name: "greet", matches: [{ path: { value: "/hello" } }], respond: { text } }] },
});

console.log(whichRule([greeting("")], { url: "http://localhost/hello" }).rule);

const proxy = await startProxy({ objects: [greeting("Hello")] });
const ask = async () => (await fetch(`http://${proxy.addresses.http}/hello`)).text();
console.log(await ask());
await proxy.update([greeting("Hello again")]);
console.log(await ask());
await proxy.stop();
