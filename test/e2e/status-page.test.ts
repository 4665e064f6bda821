import { expect, test } from "vitest";
import { deadEndpoint, echo } from "../support/backends.ts";
import { openBrowser } from "../support/browser.ts";
import { signed } from "../support/certificates.ts";
import { startLintel } from "../support/lintel.ts";
import {
  backedBy,
  exact,
  ingress,
  ingressPath,
  ingressRule,
  prefix,
  route,
  tlsSecret,
  to,
} from "../support/objects.ts";

async function openStatus(...objects) {
  const lintel = await startLintel();
  await lintel.apply(objects);
  const page = await openBrowser();
  const fetched = [];
  page.on("request", (request) => fetched.push(request.resourceType()));
  const visit = () => page.goto(`http://localhost:${lintel.ports.admin}/`);
  await visit();
  return { lintel, page, fetched, visit };
}

const submit = async (page, label, text) => {
  await page.getByLabel(label).fill(text);
  await Promise.all([page.waitForEvent("load"), page.getByLabel(label).press("Enter")]);
};

test("it shows rules, health, certificates and diagnostics, and explains a URL", async () => {
  const checked = {
    filters: [{ rateLimit: { requests: 100, period: "1m" } }],
    upstream: { healthCheck: { interval: "100ms" } },
  };
  const { lintel, page, fetched, visit } = await openStatus(
    route("shop/shop", {
      hostnames: ["shop.example.com"],
      tls: { secretName: "shop-tls" },
      rules: [to("web", { name: "web" }), to("api", { name: "api", ...prefix("/api"), ...checked })],
    }),
    ingress("blog/blog", { rules: [ingressRule("blog.example.com", ingressPath("/", "wordpress"))] }),
    [backedBy("shop/web", await echo()), backedBy("shop/api", [await echo(), await deadEndpoint()])].flat(),
    tlsSecret("shop/shop-tls", await signed("shop.example.com")),
  );
  await lintel.logged("is unhealthy");
  await visit();
  await submit(page, "URL to explain", "https://shop.example.com/api/orders");
  expect(await page.locator("#explanation").innerText()).toMatch(
    /forwarded to a backend.*Route shop\/shop api.*rateLimit.*unhealthy.*less specific/s,
  );
  expect(await page.locator("body").innerText()).toMatch(
    /Service "wordpress" is not found.*shop\/shop-tls\s+CN=Lintel test authority/s,
  );
  expect(new Set(fetched)).toEqual(new Set(["document"]));
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
});

test("users' text stays text", async () => {
  const hostile = `"><img src=x onerror=alert(1)>`;
  const { page } = await openStatus(
    route("odd", {
      hostnames: ["odd.test"],
      rules: [
        { ...exact(`/${hostile}`), respond: {} },
        { respond: {}, [hostile]: 1 },
      ],
    }),
  );
  await submit(page, "URL to explain", hostile);
  await submit(page, "Host, object, path or backend", hostile.slice(1, 6));
  expect([await page.locator("img").count(), await page.getByText("<img src=x").count()]).toEqual([0, 2]);
});

test("at 5,000 routes it shows a page at a time, and search finds any", async () => {
  const { page } = await openStatus(
    Array.from({ length: 5000 }, (_, index) =>
      route(`r${index}`, { hostnames: [`r${index}.test`], rules: [{ respond: {} }] }),
    ),
  );
  const rows = () => page.locator("section").first().locator("tr").count();
  expect([await rows(), await page.getByText("Next 100").count()]).toEqual([101, 1]);
  await submit(page, "Host, object, path or backend", "r4999");
  expect(await rows()).toBe(2);
});
