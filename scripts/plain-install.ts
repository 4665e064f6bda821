import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { goTool } from "../test/support/go-tools.ts";
import { NOTICE } from "./markdown.ts";

const CHART = fileURLToPath(new URL("../charts/lintel", import.meta.url));

const NAMESPACE = `apiVersion: v1
kind: Namespace
metadata:
  name: lintel
  labels:
    pod-security.kubernetes.io/enforce: restricted
`;

/** The chart with its defaults, for `kubectl apply`. The CRD has a file of its own, so that deleting this one keeps the Routes. */
export function plainInstall(): string {
  const args = ["template", "lintel", CHART, "--namespace=lintel", "--kube-version=1.30.0", "--set=crd.install=false"];
  return `# ${NOTICE}\n${NAMESPACE}${execFileSync(goTool("helm"), args)
    .toString()
    .replace(/^# Source: .*\n/gm, "")}`;
}
