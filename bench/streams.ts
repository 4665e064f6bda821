// `npm run bench:streams`: how much a worker's memory grows while 2 GiB pass to a slow reader.
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { backend } from "../test/support/backends.ts";
import { cleanUp } from "../test/support/cleanup.ts";
import { startLintel } from "../test/support/lintel.ts";
import { site } from "../test/support/objects.ts";
import { machine, printTable, residentMib } from "./measure.ts";

const BLOCK = Buffer.alloc(2 ** 20);
const BLOCKS = 2048;
const source = () => Readable.from(Array.from({ length: BLOCKS }, () => BLOCK));

/** Stops for a second at first, and for a moment after every 16 MiB, so that the sender is always ahead. */
async function readSlowly(stream) {
  let [total, nextPause] = [0, 0];
  for await (const chunk of stream) {
    if (total >= nextPause) await sleep(total === 0 ? 1000 : 15);
    if (total >= nextPause) nextPause += 16 * BLOCK.length;
    total += chunk.length;
  }
  return total;
}

async function growth(engine, protocol, direction) {
  const lintel = await startLintel([`--engine=${engine}`]);
  const endpoint = await backend(
    async (request, response) => {
      if (request.url === "/download") await pipeline(source(), response);
      else response.end(String(await readSlowly(request)));
    },
    { protocol },
  );
  await lintel.apply(site("app", endpoint, { upstream: { protocol } }));
  const [{ pid }] = await lintel.processes("lintel worker");
  const before = residentMib(pid);
  const call = lintel.open(`http://app.test/${direction}`, {
    h2: protocol === "H2C",
    method: "POST",
    hasBody: direction === "upload",
  });
  if (direction === "upload") source().pipe(call.stream);
  const { stream } = await call.head;
  const moved = direction === "upload" ? Number(await stream.toArray()) : await readSlowly(stream);
  if (moved !== BLOCKS * BLOCK.length) throw new Error(`${moved} bytes arrived`);
  const added = residentMib(pid, "VmHWM") - before;
  await cleanUp();
  return added.toFixed(0);
}

const rows = [];
for (const [label, engine, protocol] of [
  ["HTTP/1.1", "tuned", "HTTP"],
  ["HTTP/1.1, --engine node", "node", "HTTP"],
  ["HTTP/2", "tuned", "H2C"],
]) {
  rows.push([label, await growth(engine, protocol, "upload"), await growth(engine, protocol, "download")]);
}
console.log(machine());
printTable("MiB that 2 GiB add to a worker's peak resident memory", ["Both sides", "Upload", "Download"], rows);
