// The places in a JSON column's type, for `setJson`.
import type { Attribute, ValueOf } from './attributes';
import type { MapperTypes } from './state';

/** Keys of objects and indexes of arrays. */
export type JsonSteps = readonly (string | number)[];

/** The attributes that may hold JSON. */
export type JsonAttribute<M extends MapperTypes, Name = Attribute<M>> = Name extends string
  ? unknown extends ValueOf<M, Name>
    ? Name
    : [Exclude<Extract<ValueOf<M, Name>, object>, Date | Uint8Array>] extends [never]
      ? never
      : Name
  : never;

/** The steps that lead into a value. */
type StepInto<Json> = unknown extends Json
  ? string | number
  : Json extends readonly unknown[]
    ? number
    : Json extends object
      ? [keyof Json] extends [never]
        ? string
        : `${keyof Json & (string | number)}`
      : never;

type Inside<Json, Step> = unknown extends Json
  ? unknown
  : Json extends readonly unknown[]
    ? Step extends number
      ? `${Step}` extends keyof Json
        ? Json[`${Step}`]
        : Json[number]
      : never
    : Json extends object
      ? [keyof Json] extends [never]
        ? unknown
        : Step extends keyof Json
          ? Json[Step]
          : Step extends `${infer Digits extends number}`
            ? Json[Digits & keyof Json]
            : never
      : never;

/** What a path leads to. One that is known only at run time may lead to anything. */
export type JsonAt<Json, Path> = Path extends readonly [infer Step, ...infer Rest]
  ? JsonAt<Inside<Json, Step>, Rest>
  : Path extends readonly []
    ? Json
    : unknown;

/** The path, with the steps that could stand in place of a wrong one. */
export type CheckedSteps<Json, Path> = Path extends readonly [infer Step, ...infer Rest]
  ? [Step] extends [StepInto<Json>]
    ? readonly [Step, ...CheckedSteps<Inside<Json, Step>, Rest>]
    : readonly [StepInto<Json>, ...JsonSteps]
  : Path extends readonly []
    ? readonly []
    : JsonSteps;
