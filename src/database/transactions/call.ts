import { ignore } from '../../values';

/** A write or a locking read in a transaction, with the calls that it makes in turn. */
export class Call {
  /** If it fails from now on, it has failed part-way. */
  hasWritten = false;
  hasRunUserCode = false;
  readonly #inUserCode: Set<Call>;
  readonly #parent: Call | undefined;
  readonly #isCompound: boolean;
  readonly #pass: () => void;

  /** For one that is compound, any write statement counts, so the order of its parts does not decide. */
  constructor(
    line: { readonly callsInUserCode: Set<Call> },
    parent?: Call,
    isCompound = false,
    pass = ignore,
  ) {
    this.#inUserCode = line.callsInUserCode;
    this.#parent = parent;
    this.#isCompound = isCompound;
    this.#pass = pass;
  }

  /** That code may ask for a savepoint, or for another call, which so must not wait for this one. */
  noteUserCode(): void {
    if (this.hasRunUserCode) return;
    this.hasRunUserCode = true;
    if (!this.hasWritten) this.#inUserCode.add(this);
    this.#pass();
    this.#parent?.noteUserCode();
  }

  noteWrite(hasStored: boolean): void {
    if (hasStored || this.#isCompound) {
      this.hasWritten = true;
      this.end();
    }
    this.#parent?.noteWrite(hasStored);
  }

  /** It need not be told of more writes. */
  end(): void {
    if (this.hasRunUserCode) this.#inUserCode.delete(this);
  }
}
