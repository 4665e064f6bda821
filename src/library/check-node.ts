// The command hands over to a newer Node. A library cannot, so it says why before anything else fails.
const OLDEST_NODE = 24;

if (Number.parseInt(process.versions.node, 10) < OLDEST_NODE)
  throw new Error(`lintel-ingress as a library needs Node ${OLDEST_NODE} or newer, and this is ${process.version}`);
