import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)];
export const median = (values) => percentile(values, 0.5);

const proc = (pid, file) => readFileSync(`/proc/${pid}/${file}`, "utf8");

export function family(pid) {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    proc(pid, `task/${task}/children`).split(" ").filter(Boolean),
  );
  return [pid, ...children.map(Number).flatMap(family)];
}

/** Seconds on a CPU, of every thread, in the kernel too. */
export function cpuSeconds(pids) {
  const threads = pids.flatMap((pid) =>
    readdirSync(`/proc/${pid}/task`).map((task) => Number.parseInt(proc(pid, `task/${task}/schedstat`), 10)),
  );
  return threads.reduce((sum, nanoseconds) => sum + nanoseconds, 0) / 1e9;
}

export const residentMib = (pid, field = "VmRSS") =>
  Number(new RegExp(`${field}:\\s+(\\d+)`).exec(proc(pid, "status"))[1]) / 1024;

export const machine = () =>
  `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`;

/** Gives a function that tells which share of the busy time since this call a virtual machine's host has taken away. */
export function watchSteal() {
  const read = () => {
    const [user, nice, system, , , irq, softirq, stolen] = readFileSync("/proc/stat", "utf8").match(/\d+/g).map(Number);
    return { stolen, busy: user + nice + system + irq + softirq + stolen };
  };
  const before = read();
  return () => (read().stolen - before.stolen) / (read().busy - before.busy);
}

export function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  console.log([`\n${title}\n`, line(header), line(header.map(() => "---")), ...rows.map(line)].join("\n"));
}
