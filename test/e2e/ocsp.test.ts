import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { AuthorityInfoAccessExtension } from "@peculiar/x509";
import { expect } from "vitest";
import { backend, echo } from "../support/backends.ts";
import { authority, issue } from "../support/certificates.ts";
import { outputOf, scratchDirectory } from "../support/lintel.ts";
import { site, tlsSecret } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

const impostor = await issue(["Impostor"], { authority: true });

test.for([
  ["good", "V", authority, /Cert Status: good/],
  ["revoked", "R", authority, /OCSP response: no response sent/],
  ["signed by a stranger", "V", impostor, /OCSP response: no response sent/],
])("OpenSSL's response that is %s is stapled only if it helps", async ([, status, signer, expected], { lintel }) => {
  const cwd = scratchDirectory();
  let asked = 0;
  const responder = await backend(async (request, response) => {
    asked++;
    writeFileSync(join(cwd, "request"), await buffer(request));
    await outputOf(
      "openssl",
      "ocsp -index index -CA ca -rsigner signer -reqin request -respout response -ndays 1".split(" "),
      { cwd },
    );
    response.end(readFileSync(join(cwd, "response")));
  });
  const extensions = [new AuthorityInfoAccessExtension({ ocsp: `http://${responder.address}:${responder.port}/` })];
  const certificate = await issue(["app.test"], { issuer: authority, extensions });
  const index = [
    status,
    "400101000000Z",
    status === "R" ? "260101000000Z" : "",
    certificate.serial,
    "unknown",
    "/CN=app.test\n",
  ].join("\t");
  for (const [name, content] of Object.entries({ index, ca: authority.cert, signer: signer.cert + signer.key }))
    writeFileSync(join(cwd, name), content);
  await lintel.apply(site("app", await echo(), {}, { tls: { secretName: "tls" } }), tlsSecret("tls", certificate));

  const connect = () =>
    outputOf(
      "openssl",
      ["s_client", "-status", "-servername", "app.test", "-connect", `127.0.0.1:${lintel.ports.https}`],
      { input: "" },
    );
  await connect();
  if (!expected.test("Cert Status: good")) await lintel.logged("cannot fetch an OCSP staple");
  await expect
    .poll(async () => (await connect()).replace("responses: no responses", "response: no response"))
    .toMatch(expected);
  expect(asked).toBe(1);
});
