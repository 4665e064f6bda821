// Translation and the whole request path in one process. The client and the backend are stand-ins, so whatever a
// mutated object names, nothing is sent anywhere.
import assert from "node:assert/strict";
import { setImmediate as nextTurn } from "node:timers/promises";
import { decode } from "../../src/api/decode.ts";
import { Roster } from "../../src/network/roster.ts";
import { NO_PLUGINS } from "../../src/plugins/load.ts";
import { BatchedCounters } from "../../src/proxy/counters/batched-counters.ts";
import { PodCounters } from "../../src/proxy/counters/pod-counters.ts";
import { LiveTable } from "../../src/proxy/live-table.ts";
import { handleExchange, routeAgain } from "../../src/proxy/request-path.ts";
import { Endpoint } from "../../src/proxy/upstream/endpoint.ts";
import { decodeDelta, encodeDelta } from "../../src/table/delta.ts";
import { Offline } from "../support/offline.ts";

const TOKEN = /^[-!#$%&'*+.^`|~\w]+$/;
const FIELD_VALUE = /^[\t -~\x80-\xff]*$/;
const TARGET = /^\/[!-~\x80-\xff]*$/;

/** What a client's or a backend's text is by the time that a parser has let it through. */
export const asField = (text) => text.replace(/[^\t -~\x80-\xff]/g, "").trim();
export const asTarget = (text) => text.replace(/[^!-~\x80-\xff]/g, "");

function checkFields(headers) {
  for (const [index, text] of headers.entries()) assert.match(text, index % 2 === 0 ? TOKEN : FIELD_VALUE);
}

/** Serves one request from these objects. Throws on a bug, or on a head that could break its framing. Gives the status. */
export async function serveOnce(manifests, { host, target, headers, secure }, replyHeaders = []) {
  const bugs = [];
  const checked = (check) => (value) => {
    try {
      check(value);
    } catch (error) {
      bugs.push(error);
    }
  };
  const offline = new Offline({ nginx: { classes: ["nginx"] } });
  for (const { object } of manifests.map((manifest) => decode(manifest.kind, manifest, "file")))
    if (object) offline.store.put(object);

  const checkRequest = checked((head) => {
    checkFields([...head.headers, "host", head.authority]);
    assert.match(head.target, TARGET);
  });
  Endpoint.prototype.transport = () => ({
    send(head, observer) {
      checkRequest(head);
      queueMicrotask(() => {
        observer.onResponse({ status: 302, headers: [...replyHeaders], bodiless: true });
        observer.onEnd();
      });
      return { write: () => true, end() {}, resume() {}, cancel() {} };
    },
  });
  const away = () => Promise.reject(new Error("it is away"));
  const counters = new PodCounters();
  const context = {
    listenerAuth: new Map(),
    openRequests: new Roster(),
    onFinish() {},
    onBug: (error) => bugs.push(error),
  };
  context.table = new LiveTable(() => {}, {
    plugins: NO_PLUGINS,
    counters: new BatchedCounters((calls) => counters.run(calls, 0)),
    outbound: { call: away, resolve: away },
    onBug: context.onBug,
    route: (request) => routeAgain(request, context),
  });
  context.table.apply(decodeDelta(JSON.parse(JSON.stringify(encodeDelta(offline.settle().last.delta)))));

  for (const key of offline.reports.keys())
    assert.doesNotMatch(offline.said(key).join(), /Lintel failed on this object/);

  let [status, observer] = [];
  const exchange = {
    connection: {
      listener: secure ? "https" : "http",
      address: "192.0.2.1",
      localPort: 80,
      tls: secure ? { serverName: host } : undefined,
    },
    httpVersion: "1.1",
    method: "GET",
    authority: host,
    target,
    headers,
    observe(given) {
      observer = given;
    },
    start: checked((head) => {
      ({ status } = head);
      checkFields(head.headers);
    }),
    write: () => true,
    end() {},
    abort() {},
  };
  handleExchange(exchange, context);
  await nextTurn();
  observer.onClose();
  if (bugs.length > 0) throw bugs[0];
  return status;
}
