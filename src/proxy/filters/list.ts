import type { FilterName, SpecOf } from "../../table/filters.ts";
import { basicAuth } from "./basic-auth.ts";
import { bodyLimit } from "./body-limit.ts";
import { compress } from "./compress.ts";
import { concurrencyLimit } from "./concurrency-limit.ts";
import { corsHeaders, corsPreflight } from "./cors.ts";
import { errorPage } from "./error-page.ts";
import type { FilterContext, RequestFilter, ResponseFilter } from "./filter.ts";
import { forwardAuth } from "./forward-auth.ts";
import { requestHeaders, responseHeaders } from "./headers.ts";
import { ipFilter } from "./ip-filter.ts";
import { jwt } from "./jwt.ts";
import { mirror } from "./mirror.ts";
import { rateLimit } from "./rate-limit.ts";
import { requestBody } from "./request-body.ts";
import { responseBody } from "./response-body.ts";
import { rewrite } from "./rewrite.ts";
import { sseKeepAlive } from "./sse-keep-alive.ts";
import { userAgentFilter } from "./user-agent-filter.ts";
import { webSocketLimit } from "./websocket-limit.ts";

export interface Factories<Name extends FilterName> {
  request?: (spec: SpecOf<Name>, context: FilterContext) => RequestFilter;
  /** Headers that the backend takes as this filter's word. A client's own are removed even where `when` skips the filter. */
  vouchesFor?: (spec: SpecOf<Name>) => string[];
  response?: (spec: SpecOf<Name>, context: FilterContext) => ResponseFilter;
}

/** The compiler holds this list to the schema's. */
export const FILTERS: { [Name in FilterName]: Factories<Name> } = {
  basicAuth: { request: basicAuth, vouchesFor: ({ userHeader }) => (userHeader ? [userHeader] : []) },
  bodyLimit: { request: bodyLimit },
  compress: { response: compress },
  concurrencyLimit: { request: concurrencyLimit },
  cors: { request: corsPreflight, response: corsHeaders },
  errorPage: { response: errorPage },
  forwardAuth: { request: forwardAuth, vouchesFor: ({ responseHeaders = [] }) => responseHeaders },
  ipFilter: { request: ipFilter },
  jwt: { request: jwt, vouchesFor: ({ claimsToHeaders = {} }) => Object.values(claimsToHeaders) },
  mirror: { request: mirror },
  rateLimit: { request: rateLimit },
  requestBody: { request: requestBody },
  requestHeaders: { request: requestHeaders },
  responseBody: { response: responseBody },
  responseHeaders: { response: responseHeaders },
  rewrite: { request: rewrite },
  sseKeepAlive: { response: sseKeepAlive },
  userAgentFilter: { request: userAgentFilter },
  webSocketLimit: { request: webSocketLimit },
};
