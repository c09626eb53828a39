import { copyWith } from '../immutable-base';
import { toKeyNames } from '../spec/arguments';
import { isUnbounded } from '../spec/large';
import type { Link } from '../spec/link';
import { asStored } from '../spec/lists';
import type { Model } from '../spec/model';
import { withWindowFixed } from '../spec/windows';
import { quoted } from '../wording';
import type { Definition } from './relation';

function stepOf(mapper: Model, name: string): Link {
  const [link] = mapper.getRelation(name).links;
  if (!link.when) return link;
  throw new TypeError(`through() cannot follow ${quoted(name)}, whose target depends on a type.`);
}

/** A record may be reached by several pivot rows, so it has the attributes of none. */
function withoutPivotAttributes(link: Link): Link {
  const { pivot, Other } = link;
  if (!pivot || !Other.state.pivotAttributes || Other.state.joins) return link;
  return { ...link, Other: copyWith(Other, { pivotAttributes: undefined }) };
}

/** A link that starts where `before` ends. */
function extend(before: Link, link: Link): Link {
  return { ...link, via: link.via ? extend(before, link.via) : before };
}

export function through(path: unknown): Definition {
  const [first, ...rest] = toKeyNames(path);
  return (Self) => {
    let link = stepOf(Self, first);
    for (const name of rest) {
      link = asStored(link);
      const step = withoutPivotAttributes(asStored(stepOf(link.Other, name)));
      // Each step keeps its limit for its own parents; the path's is for refinements to set.
      const before = link.via ? link : withWindowFixed(link);
      const isLarge = isUnbounded(link) || isUnbounded(step);
      link = { ...extend(before, withWindowFixed(step)), many: link.many || step.many, isLarge };
    }
    return [link];
  };
}
