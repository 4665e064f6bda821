import type { FilterName, SpecOf } from "../../table/filters.ts";
import { bandwidthLimit } from "./bandwidth-limit.ts";
import { basicAuth } from "./basic-auth.ts";
import { bodyLimit } from "./body-limit.ts";
import { compress } from "./compress.ts";
import { concurrencyLimit } from "./concurrency-limit.ts";
import { corsHeaders, corsPreflight } from "./cors.ts";
import { errorBackend } from "./error-backend.ts";
import { errorPage } from "./error-page.ts";
import type { FilterContext, RequestFilter, ResponseFilter } from "./filter.ts";
import { anyOf, drop, reroute, respondNow } from "./flow.ts";
import { forwardAuth } from "./forward-auth.ts";
import { requestHeaders, responseHeaders } from "./headers.ts";
import { ipFilter } from "./ip-filter.ts";
import { jwt } from "./jwt.ts";
import { mirror } from "./mirror.ts";
import { plugin } from "./plugin.ts";
import { rateLimit } from "./rate-limit.ts";
import { replaceInHeader } from "./replace-in-header.ts";
import { requestBody } from "./request-body.ts";
import { responseBody } from "./response-body.ts";
import { rewrite } from "./rewrite.ts";
import { session } from "./session.ts";
import { sseKeepAlive } from "./sse-keep-alive.ts";
import { userAgentFilter } from "./user-agent-filter.ts";
import { assign, capture } from "./values.ts";
import { webSocketLimit } from "./websocket-limit.ts";

export interface Factories<Name extends FilterName> {
  request?: (spec: SpecOf<Name>, context: FilterContext) => RequestFilter;
  /** Headers that the backend takes as this filter's word. A client's own are removed even where `when` skips the filter. */
  vouchesFor?: (spec: SpecOf<Name>) => string[];
  response?: (spec: SpecOf<Name>, context: FilterContext) => ResponseFilter;
}

/** The compiler holds this list to the schema's. */
export const FILTERS: { [Name in FilterName]: Factories<Name> } = {
  anyOf: { request: anyOf },
  assign: { request: assign },
  bandwidthLimit: { response: bandwidthLimit },
  basicAuth: { request: basicAuth, vouchesFor: ({ userHeader }) => (userHeader ? [userHeader] : []) },
  bodyLimit: { request: bodyLimit },
  capture: { request: capture },
  compress: { response: compress },
  concurrencyLimit: { request: concurrencyLimit },
  cors: { request: corsPreflight, response: corsHeaders },
  drop: { request: drop },
  errorBackend: { response: errorBackend },
  errorPage: { response: errorPage },
  forwardAuth: { request: forwardAuth, vouchesFor: ({ responseHeaders = [] }) => responseHeaders },
  ipFilter: { request: ipFilter },
  jwt: { request: jwt, vouchesFor: ({ claimsToHeaders = {} }) => Object.values(claimsToHeaders) },
  mirror: { request: mirror },
  plugin: { request: plugin },
  rateLimit: { request: rateLimit },
  replaceInHeader: { response: replaceInHeader },
  requestBody: { request: requestBody },
  requestHeaders: { request: requestHeaders },
  reroute: { request: reroute },
  respond: { request: respondNow },
  responseBody: { response: responseBody },
  responseHeaders: { response: responseHeaders },
  rewrite: { request: rewrite },
  session: { request: session },
  sseKeepAlive: { response: sseKeepAlive },
  userAgentFilter: { request: userAgentFilter },
  webSocketLimit: { request: webSocketLimit },
};
