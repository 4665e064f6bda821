import type { TlsPolicy } from "../../table/extensions.ts";
import type { Filter } from "../../table/filters.ts";
import type { ClientAuth } from "../../table/table.ts";
import { addBlockLists } from "./features/access.ts";
import { certificateHeaders, clientAuthOf } from "./features/client-certificates.ts";
import { classResponseFilters } from "./features/headers.ts";
import { addAppRoot } from "./features/redirects.ts";
import type { Scope } from "./scope.ts";
import { Script } from "./script.ts";
import { Block, type SnippetLocation } from "./snippet/block.ts";
import type { Stages } from "./stages.ts";

export interface ServerSnippet {
  stages: Stages;
  locations: SnippetLocation[];
}

/** What one Ingress says of a whole host. For each part, the oldest Ingress that has it wins. */
export interface ServerParts {
  /** What the class and its ConfigMap give every host. */
  common: ServerSnippet;
  snippet?: ServerSnippet | undefined;
  clientCertificates?: { auth: ClientAuth | undefined; script: Filter[]; headers: Filter } | undefined;
  appRoot?: Filter[] | undefined;
  tlsPolicy?: TlsPolicy | undefined;
}

function snippetOf(scope: Scope, text: string | undefined, isGlobal: boolean): ServerSnippet {
  const block = new Block(scope.fork(), "server", `server ${isGlobal}`);
  if (isGlobal) addBlockLists(scope, block.script);
  block.include("server-snippet", text, isGlobal);
  return { stages: block.finish(), locations: block.locations };
}

export function translateServer(scope: Scope): ServerParts {
  const { values, settings } = scope;
  const {
    "server-snippet": text,
    "ssl-ciphers": ciphers,
    "ssl-prefer-server-ciphers": honorCipherOrder,
  } = settings.annotated;
  const common = snippetOf(scope, settings.global["server-snippet"], true);
  common.stages.response.unshift(...classResponseFilters(scope));

  const [forCertificates, forRoot] = [new Script(scope, "certificates"), new Script(scope, "root")];
  const auth = clientAuthOf(scope, forCertificates);
  addAppRoot(scope, forRoot);
  const headers = settings.filter("auth-tls-secret", "requestHeaders", {
    set: certificateHeaders(scope),
    omitEmpty: true,
  });
  const tlsPolicy = { ...(ciphers && { ciphers }), ...(honorCipherOrder !== undefined && { honorCipherOrder }) };
  return {
    common,
    snippet: text === undefined ? undefined : snippetOf(scope, text, false),
    clientCertificates:
      values["auth-tls-secret"] === undefined ? undefined : { auth, script: forCertificates.finish("server"), headers },
    appRoot: values["app-root"] === undefined ? undefined : forRoot.finish("server"),
    tlsPolicy: Object.keys(tlsPolicy).length > 0 ? tlsPolicy : undefined,
  };
}
