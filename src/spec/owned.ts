// The spec of `related(owner, name)`, taken apart into its owner and the rest.
import { copyWith } from '../immutable-base';
import { NOTHING } from '../values';
import type { LinkSpec, Spec } from './spec';
import type { Join, Owner } from './state';

type OwnerJoin = Extract<Join, { kind: 'owner' }>;

/** The one owner whose rows a spec reads, unless something has been joined to them since. */
export function loneOwnerOf({ resolved }: Spec): Owner | undefined {
  const { owner, joins } = resolved.state;
  const last = joins?.at(-1);
  const isLast = last?.kind === 'owner' && last.owner.link === owner?.link;
  return isLast && owner.keys.length === 1 ? owner : undefined;
}

/** The spec for another owner of the same link. */
export function withOwner(spec: Spec, owner: Owner): Spec {
  const { resolved, values } = spec;
  return {
    ...spec,
    resolved: copyWith(resolved, { owner }),
    values: values.map((value) => (value === resolved.state.owner ? owner : value)),
  };
}

/** The same rows for any owner, as a level of an eager load has them. */
export function withoutOwner(spec: Spec): LinkSpec {
  const { joins = NOTHING, isSingle } = spec.resolved.state;
  const Other = copyWith(spec.resolved, { joins: joins.slice(0, -1) });
  const link = { ...(joins.at(-1) as OwnerJoin).link, Other, many: !isSingle };
  return { ...spec, resolved: Other, shape: undefined, link };
}

/** Owners of one link and one boundary, as one. */
export function allOwners(owners: readonly Owner[]): Owner {
  return {
    ...owners[0],
    keys: owners.map(({ keys }) => keys[0]),
    ids: owners.map(({ ids }) => ids[0]),
    records: owners.map(({ records }) => records?.[0]),
  };
}
