import { hash, randomBytes } from 'node:crypto';

const ROUNDS = 4;

/** The source of all that a mask makes up. Without the secret, a masked value says nothing of its original. */
export class Secret {
  private readonly key: string;

  constructor(secret: string = randomBytes(32).toString('hex')) {
    this.key = hash('sha256', secret, 'base64').slice(0, 24);
  }

  /** 64 hexadecimal digits. Each purpose has a series of its own. */
  digest(purpose: string, value: string): string {
    return hash('sha256', `${this.key}${purpose}\0${value}`, 'hex');
  }

  /** Gives an endless series of numbers, each below the limit that it is asked with, which is at most 2 ** 24. */
  numbers(purpose: string, value: string): (limit: number) => number {
    let digits = this.digest(purpose, value);
    let place = 0;
    return (limit) => {
      const width = limit <= 256 ? 4 : 7;
      if (place + width > digits.length) [digits, place] = [this.digest('more', digits), 0];
      return parseInt(digits.slice(place, (place += width)), 16) % limit;
    };
  }

  /**
   * Changes the digits of a number in which each place has a radix of its own. It is a Feistel network, and so a
   * permutation: under one `form`, no two inputs give the same output.
   */
  permute(digits: number[], radixes: readonly number[], form: string): void {
    const [sole] = radixes;
    if (radixes.length === 1 && sole !== undefined) {
      digits[0] = ((digits[0] as number) + 1 + this.numbers('one', form)(Math.max(sole - 1, 1))) % sole;
      return;
    }
    const middle = digits.length >> 1;
    for (let round = 0; round < ROUNDS; round++) {
      const [from, to] = round % 2 === 0 ? [0, middle] : [middle, digits.length];
      const other = round % 2 === 0 ? digits.slice(middle) : digits.slice(0, middle);
      const next = this.numbers(`${round}${form}`, other.join());
      for (let place = from; place < to; place++) {
        const radix = radixes[place] as number;
        digits[place] = ((digits[place] as number) + next(radix)) % radix;
      }
    }
  }
}
