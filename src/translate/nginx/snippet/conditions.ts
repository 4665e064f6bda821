import type { Test } from "../../../table/extensions.ts";
import { search } from "../expressions.ts";
import { type Variables, value } from "../variables.ts";

/** The words between an `if`'s brackets as a test. Throws if they ask about files or are malformed. */
export function translateCondition(args: string[], variables: Variables): Test {
  if (!args[0]?.startsWith("(") || !args.at(-1)?.endsWith(")")) throw new Error("the condition needs its brackets");
  const words = args.map((word, index) => word.slice(Number(index === 0), index === args.length - 1 ? -1 : undefined));
  if (args[0] === "(") words.shift();
  if (args.at(-1) === ")") words.pop();

  const [variable = "", operator, operand, ...rest] = words;
  if (!/^\$\w+$/.test(variable) || rest.length > 0) throw new Error("a condition must test one variable");
  // Decoded, so that no spelling of a path gets round the test.
  const subject = /^\$(?:document_)?uri$/i.test(variable) ? [value("decoded_path")] : variables.parts(variable);
  if (operator === undefined) return { subject };
  const negate = operator.startsWith("!");
  if (operand !== undefined && /^!?~\*?$/.test(operator))
    return { subject, negate, regex: search(operand, operator.endsWith("*")) };
  if (operand === undefined || !/^!?=$/.test(operator)) throw new Error(`the operator ${operator} is not supported`);
  const expected = variables.parts(operand);
  return {
    subject,
    negate,
    ...(expected.every((part) => typeof part === "string") ? { equals: expected.join("") } : { sameAs: expected }),
  };
}
