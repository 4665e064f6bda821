// lintel run --dir examples/plugins --plugin examples/plugins/plugin.js

/** @type {import("lintel-ingress").Plugin} */
export default {
  filters: {
    "api-key": {
      schema: {
        type: "object",
        properties: {
          header: { type: "string", default: "X-Api-Key" },
          keys: { type: "array", items: { type: "string" } },
        },
        required: ["keys"],
      },
      create: ({ header, keys }) => ({
        onRequest({ headers }) {
          if (!keys.includes(headers.get(header))) return { status: 401, body: "a key is needed\n" };
          headers.delete(header);
          return undefined;
        },
        onResponse: ({ headers }) => headers.set("Cache-Control", "private"),
      }),
    },
  },
  predicates: {
    "min-version": {
      schema: { type: "object", properties: { version: { type: "integer" } }, required: ["version"] },
      create:
        ({ version }) =>
        ({ query }) =>
          Number(query.get("v")) >= version,
    },
  },
};
