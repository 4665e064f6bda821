import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { deadEndpoint, echo } from "../support/backends.ts";
import { signed } from "../support/certificates.ts";
import { defer } from "../support/cleanup.ts";
import { exchangeBytes } from "../support/clients.ts";
import { CHART } from "../support/cluster.ts";
import { execute, outputOf, ROOT, scratchDirectory, startLintel } from "../support/lintel.ts";
import { site, tlsSecret } from "../support/objects.ts";
import { freePort, startServer } from "../support/servers.ts";
import { steadily, until } from "../support/waiting.ts";

const DASHBOARDS = join(CHART, "files/dashboards");
const ALERT_TESTS = join(ROOT, "test/e2e/alert-tests.yaml");

test("every alert passes its promtool test and has a runbook", async () => {
  expect(await outputOf("promtool", ["test", "rules", ALERT_TESTS])).toContain("SUCCESS");
  const { rules } = parse(readFileSync(join(CHART, "files/alerts.yaml"), "utf8")).groups[0];
  const [tests, runbook, metrics] = [
    ALERT_TESTS,
    join(ROOT, "docs/runbook.md"),
    join(ROOT, "docs/reference/metrics.md"),
  ].map((path) => readFileSync(path, "utf8"));
  const isCovered = ({ alert, expr }) =>
    tests.includes(`alertname: ${alert}`) &&
    runbook.includes(`## ${alert}\n`) &&
    expr.match(/lintel_\w+/g).every((name) => metrics.includes(`\`${name}\``));
  expect(rules.filter((rule) => !isCovered(rule))).toEqual([]);
});

test("every panel's query finds data in a Prometheus that scrapes Lintel under traffic", async () => {
  const lintel = await startLintel(["--workers=2", "--access-log=off"]);
  const retried = { upstream: { ejection: { duration: "100ms" } } };
  const rules = [
    {
      backendRefs: [
        { name: "app", port: 80, weight: 4 },
        { name: "missing", port: 80 },
      ],
      ...retried,
    },
  ];
  await lintel.apply(
    site("app", [await echo(), await deadEndpoint()], {}, { rules, tls: { secretName: "tls" } }),
    tlsSecret("tls", await signed("app.test")),
  );
  steadily(2, async (client) => {
    await sleep(20);
    await (client
      ? lintel.request("https://app.test/", { method: "POST", body: "x" })
      : exchangeBytes(lintel.ports.http, "\0\r\n\r\n"));
  });

  const [directory, port] = [scratchDirectory(), await freePort()];
  const scrape = {
    job_name: "lintel",
    scrape_interval: "500ms",
    honor_labels: true,
    static_configs: [{ targets: [`127.0.0.1:${lintel.ports.admin}`] }],
  };
  writeFileSync(join(directory, "config.yaml"), JSON.stringify({ scrape_configs: [scrape] }));
  const api = async (path, parameters) =>
    (await fetch(`http://127.0.0.1:${port}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
  const args = [
    `--config.file=${directory}/config.yaml`,
    `--storage.tsdb.path=${directory}/data`,
    `--web.listen-address=127.0.0.1:${port}`,
  ];
  defer(
    (await startServer("prometheus", args, async () => (await api("query", { query: "1" })).status === "success")).stop,
  );
  await until(
    "several scrapes",
    async () => (await api("query", { query: "count_over_time(lintel_ejections_total[1m]) > 4" })).data.result.length,
    60_000,
  );

  const filled = (query) =>
    query.replaceAll("$namespace", "default").replaceAll("$route", "app").replaceAll("$__rate_interval", "1m");
  const dashboards = readdirSync(DASHBOARDS).map((file) => JSON.parse(readFileSync(join(DASHBOARDS, file), "utf8")));
  expect(dashboards).toHaveLength(3);
  for (const { panels, templating } of dashboards) {
    expect(templating.list.map(({ name }) => name)).toEqual(["datasource", "namespace", "route"]);
    for (const { query } of templating.list.slice(1)) {
      const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(filled(query));
      expect((await api(`label/${label}/values`, { "match[]": series })).data, query).toContain(
        label === "route" ? "app" : "default",
      );
    }
    for (const { expr } of panels.flatMap(({ targets }) => targets)) {
      // Without its stand-in zero, which would hide a misspelt name.
      const { status, data } = await api("query", { query: filled(expr).replaceAll(" or on () vector(0)", "") });
      expect([status, data?.result.some(({ value }) => value[1] !== "NaN")], expr).toEqual(["success", true]);
    }
  }
  expect(
    await execute("promtool", ["check", "metrics"], { input: (await lintel.admin("/metrics")).text }),
  ).toMatchObject({ code: 0, stderr: "" });
});
