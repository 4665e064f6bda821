// What a worker's Node is started with.

export const V8_FLAGS = [
  // With V8's defaults, HTTP/2 traffic takes a worker to 200 MiB, and no faster.
  "--max-semi-space-size=4",
  "--heap-growing-percent=50",
  // V8 sizes a class by its first six instances. If a collection has taken them all by the seventh, every later one with
  // more fields than this limit becomes a hash table, and a worker that began slowly stays slow.
  "--fast-properties-soft-limit=64",
  // In a lull V8 would collect the shapes of sockets, and with them the compiled code that the next burst needs.
  "--no-memory-reducer",
  "--retain-maps-for-n-gc=1000",
  // For spent-buffers.ts.
  "--expose-gc",
];

/** glibc would give each of V8's threads an arena of its own, which holds on to some 5 MiB more. */
export const ALLOCATOR_DEFAULTS = { MALLOC_ARENA_MAX: "2" };
