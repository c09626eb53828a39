const MOST_VALUES = 100;
const LONGEST_SHAPE = 4000;

/** A shape as it is written down, with the values that it leaves out. */
export class ShapeText {
  readonly values: object[] = [];
  isSimple = true;
  /** Something in it is code that only Knex can read, or may act in another way next time. */
  isOpaque = false;
  /** The names that the present mapper has used so far, if it has more to them than columns. */
  protected named: string[] | undefined;
  #text = '';

  get shape(): string | undefined {
    return this.isOpaque || this.#text.length > LONGEST_SHAPE ? undefined : this.#text;
  }

  /** The shape, as far as it can be told. */
  get outline(): string {
    return this.#text;
  }

  mark(text: string): void {
    this.#text += text;
  }

  /** Each name comes after its length, so that no name can pass for more of the shape. */
  names(tag: string, names: readonly string[]): void {
    let text = tag;
    for (const name of names) {
      text += `${name.length}:${name}`;
      this.named?.push(name);
    }
    this.#text += `${text};`;
  }

  value(value: object): void {
    // A plan finds a value by its object, so one that stands in two places has one index.
    this.isOpaque ||= this.values.length >= MOST_VALUES;
    const index = this.isOpaque ? -1 : this.values.indexOf(value);
    if (index < 0) this.values.push(value);
    else this.#text += `=${index};`;
  }
}
