import { connect, constants } from "node:http2";

/** Does what RFC 9113 §8.7 asks of a client, and no more: after GOAWAY it connects again, and resends a refused stream. */
export function http2Client({ port, ...tls }, patience) {
  let session;
  return function send(method, path, body) {
    if (!session || session.closed || session.destroyed)
      session = connect(`https://127.0.0.1:${port}`, tls).on("error", () => {});
    const stream = session.request({ ":method": method, ":path": path, ":authority": tls.servername });
    let [text, failure] = ["", undefined];
    stream.setTimeout(patience, () => stream.destroy(new Error("timed out")));
    if (body) stream.end(body);
    return new Promise((resolve, reject) => {
      stream
        .on("data", (chunk) => {
          text += chunk;
        })
        .on("error", (error) => {
          failure = error;
        })
        .on("close", () => {
          if (stream.rstCode === constants.NGHTTP2_REFUSED_STREAM) resolve(send(method, path, body));
          else if (failure) reject(failure);
          else resolve(text);
        });
    });
  };
}
