import { readFile, stat } from "node:fs/promises";
import { Unreadable } from "./unreadable.ts";

const MAX_FILE_MIB = 8;

export async function readText(file: string): Promise<string> {
  const refuseIfOver = (size: number): void => {
    if (size > MAX_FILE_MIB * 2 ** 20)
      throw new Unreadable(`the file is over the limit of ${MAX_FILE_MIB} MiB; split it`);
  };
  refuseIfOver((await stat(file)).size);
  const bytes = await readFile(file);
  refuseIfOver(bytes.length);
  return decodeText(bytes);
}

/** By the byte-order mark, or else by the zero byte in the first character, which is ASCII (YAML 1.2 §5.2). */
function encodingOf([first, second, third, fourth]: Buffer): string {
  const wide = (first === 0 && second === 0) || (third === 0 && fourth === 0);
  if (wide) throw new Unreadable("the file is UTF-32 or not text; save it as UTF-8");
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** Gives text with plain line feeds and no byte-order marks, of which joined files have several. */
export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true })
      .decode(bytes)
      .replace(/\r+\n?/g, newlines)
      .replace(/^\uFEFF+/gm, "");
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split("\uFFFD", 1)[0]?.split("\n").length;
    throw new Unreadable(`this line is not valid ${encoding.toUpperCase()}; save the file as UTF-8`, line);
  }
}

/** CRLF converted twice is CR CR LF, and still one line end. */
const newlines = (run: string): string => (run.endsWith("\n") ? "\n" : "\n".repeat(run.length));
