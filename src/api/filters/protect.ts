import { z } from "zod";
import { parseHtpasswd } from "../../table/htpasswd.ts";
import { parseVerificationKey } from "../../table/verification-key.ts";
import { headerName } from "../content.ts";
import {
  cidrs,
  constrained,
  duration,
  exactlyOneOf,
  longDuration,
  patternCheckedBy,
  problemWith,
  searchProblem,
  token,
} from "../fields.ts";
import { methods } from "../match.ts";
import { dataRef } from "../references.ts";

const url = z
  .string()
  .max(2048)
  .regex(/^https?:\/\/[!-~]+$/, "must be an http or https URL")
  .refine((text) => URL.parse(text)?.username === "", "must be a valid URL without credentials");

const ipFilter = constrained(
  z.strictObject({
    allow: cidrs.optional().describe("Only these ranges get in."),
    deny: cidrs.optional().describe("These never do, even if allowed."),
  }),
  {
    cel: "has(self.allow) || has(self.deny)",
    holds: ({ allow, deny }) => Boolean(allow ?? deny),
    message: "needs allow or deny",
  },
);

const origin = z
  .string()
  .max(300)
  .regex(
    /^(\*|[a-z][-+.a-z0-9]*:\/\/(\*\.)?[-.a-z0-9]+(:[0-9]+)?)$/,
    "must be *, or an origin without a path such as https://*.example.com",
  );

const cors = constrained(
  z.strictObject({
    allowOrigins: z
      .array(origin)
      .min(1)
      .max(64)
      .describe("Origins, in which a leading *. stands for any subdomain; or * for all."),
    allowMethods: methods.optional().describe("Default: GET, HEAD, POST, PUT, PATCH and DELETE."),
    allowHeaders: z.array(token).max(64).optional().describe("Default: those that the browser asks for."),
    exposeHeaders: z.array(token).max(64).optional().describe("Response headers that scripts may read."),
    allowCredentials: z.boolean().optional().describe("Let browsers send cookies."),
    maxAge: longDuration.optional().describe("How long a preflight's answer may be kept."),
  }),
  {
    // Looking through the list would exceed the API server's budget for CEL.
    cel: "!(has(self.allowCredentials) && self.allowCredentials && self.allowOrigins[0] == '*')",
    holds: ({ allowCredentials, allowOrigins }) => !(allowCredentials && allowOrigins.includes("*")),
    message: "allowCredentials with the origin * would let every site act as the user",
  },
);

const basicAuth = z.strictObject({
  secretRef: dataRef("Secret", "auth", problemWith(parseHtpasswd)).describe(
    "An htpasswd file with bcrypt, apr1 or SHA hashes.",
  ),
  realm: z
    .string()
    .max(256)
    .regex(/^[ !#-[\]-~]*$/, "must be ASCII without quotes or backslashes")
    .default("Restricted")
    .describe("Shown by browsers."),
  userHeader: headerName.optional().describe("Tells the backend the user's name."),
  keepAuthorization: z.boolean().optional().describe("Pass the password on to the backend."),
});

/** How a JSON Web Token is found and verified. */
export const tokenFields = {
  jwksUrl: url.optional().describe("Where the issuer publishes its keys."),
  secretRef: dataRef("Secret", "key", problemWith(parseVerificationKey))
    .optional()
    .describe("A JWKS, a PEM public key, or a shared key of 32 bytes or more."),
  issuer: z.string().min(1).max(2048).optional().describe("The iss that a token must have."),
  audiences: z.array(z.string().max(2048)).min(1).max(16).optional().describe("A token's aud must have one of these."),
  cookie: token.optional().describe("Where to look when there is no Authorization: Bearer."),
};

const jwt = constrained(
  z.strictObject({
    ...tokenFields,
    claimsToHeaders: z
      .record(z.string(), headerName)
      .optional()
      .describe("The header for each claim. A client's own copy is always removed."),
  }),
  exactlyOneOf("jwksUrl", "secretRef"),
);

const forwardAuth = z.strictObject({
  url: url.describe(
    "Gets a GET with the request's headers. 2xx lets the request in; 3xx and 4xx go to the client; all else is 503.",
  ),
  responseHeaders: z
    .array(headerName)
    .max(64)
    .optional()
    .describe("Headers of its answer for the backend. A client's own copies are always removed."),
  signInUrl: url.optional().describe("Where a 401 sends the client, with the request's URL in the parameter rd."),
  timeout: duration.prefault("5s").describe("How long it may take."),
});

export const PROTECTING_FILTERS = {
  ipFilter: ipFilter.describe("Refuses clients by address, with 403."),
  userAgentFilter: z
    .strictObject({
      deny: z
        .array(patternCheckedBy((source) => searchProblem(source, true)))
        .min(1)
        .max(64)
        .describe("Regular expressions, found anywhere in it and in any case."),
    })
    .describe("Refuses clients by User-Agent, with 403."),
  cors: cors.describe("Answers preflights and sets the CORS headers. Put it before any authentication."),
  basicAuth: basicAuth.describe("Asks for a user and password."),
  jwt: jwt.describe("Requires a valid JSON Web Token."),
  forwardAuth: forwardAuth.describe("Asks another service, such as oauth2-proxy or Authelia, about each request."),
};
