// From the joins in a mapper's state to those of its query.
import type { Planner } from '../database/planner';
import { and, type Fragment } from '../database/sql';
import { joinedLink, joinedMapper, joinedOwner } from '../spec/joins';
import type { Join, Owner } from '../spec/state';
import { keepReached, ownersInside } from './boundary';
import { joinMapper } from './joins';
import { attachLink, joinLink, ownedBy } from './linked-rows';
import type { Query } from './query';
import type { Ref } from './source';
import { late } from './template';

function ownerCondition(planner: Planner, owner: Owner, keys: readonly Ref[]): Fragment {
  const { refs, condition } = ownedBy(planner, owner.link, keys, owner.keys);
  return and([condition, ...ownersInside(planner, owner, refs)]);
}

export function addJoin(query: Query, join: Join): void {
  const { mapper, planner } = query;
  switch (join.kind) {
    case 'mapper':
      joinMapper(query, joinedMapper(mapper, join.target), join.others, query.refs(join.own));
      return;
    case 'relation':
      joinLink(query, query.source, join.link ?? joinedLink(mapper, join.name), join.name);
      return;
    case 'owner': {
      const owner = joinedOwner(mapper, join.owner);
      attachLink(query, join.link, (keys) => late(planner, owner, keys, ownerCondition));
      return;
    }
    case 'reached':
      keepReached(query);
  }
}
