import { chromium } from "playwright-core";
import { defer } from "./cleanup.ts";
import { outputOf } from "./lintel.ts";

/** Opens a page in the Chromium on PATH. */
export async function openBrowser(...args) {
  const executablePath = (await outputOf("sh", ["-c", "command -v chromium"])).trim();
  const browser = await chromium.launch({ executablePath, args: ["--no-proxy-server", "--disable-quic", ...args] });
  defer(() => browser.close());
  return browser.newPage({ ignoreHTTPSErrors: true, viewport: { width: 1200, height: 800 } });
}
