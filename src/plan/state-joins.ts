// From the joins in a mapper's state to those of its query.
import { joinedLink, joinedMapper, joinedOwner } from '../spec/joins';
import type { Join } from '../spec/state';
import { keepReached } from './boundary';
import { joinMapper } from './joins';
import { joinLink } from './linked-rows';
import { attachOwner } from './owners';
import type { Query } from './query';

export function addJoin(query: Query, join: Join): void {
  const { mapper } = query;
  switch (join.kind) {
    case 'mapper':
      joinMapper(query, joinedMapper(mapper, join.target), join.others, query.refs(join.own));
      return;
    case 'relation':
      joinLink(query, query.source, join.link ?? joinedLink(mapper, join.name), join.name);
      return;
    case 'owner':
      attachOwner(query, join.link, joinedOwner(mapper, join.owner));
      return;
    case 'reached':
      keepReached(query);
  }
}
