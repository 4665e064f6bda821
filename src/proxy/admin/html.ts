/** Markup that `html` has made. Everything else that is put into a page is text. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Fragment = Markup | string | number | false | undefined | Fragment[];

function sourceOf(fragment: Fragment): string {
  if (fragment instanceof Markup) return fragment.source;
  if (Array.isArray(fragment)) return fragment.map(sourceOf).join("");
  return fragment === false || fragment === undefined
    ? ""
    : String(fragment).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(literals: TemplateStringsArray, ...fragments: Fragment[]): Markup {
  return new Markup(String.raw({ raw: literals }, ...fragments.map(sourceOf)));
}
