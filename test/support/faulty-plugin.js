const part = (made) => ({ schema: {}, create: () => made });
const fail = () => {
  throw new Error("on purpose");
};

export default {
  filters: {
    throws: part({ onRequest: fail }),
    rejects: part({ onRequest: async () => fail() }),
    late: part({ onResponse: fail }),
    unmade: { schema: {}, create: fail },
    nonsense: part({ onRequest: () => ({ status: "ok" }) }),
    injects: part({ onRequest: ({ headers }) => headers.set("X-A", "a\r\nX-B: b") }),
    reframes: part({ onResponse: ({ headers }) => headers.set("Content-Length", "1") }),
  },
  predicates: { throws: part(fail), rejects: part(async () => fail()) },
};
