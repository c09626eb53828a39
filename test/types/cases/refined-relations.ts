import { Atlas } from 'atlas-mapper';
import { resultOf, type Plus } from './expect.js';
import {
  knex,
  Mapper,
  mappers,
  type Comment,
  type Post,
  type PostRow,
  type User,
  type UserRow,
} from './schema.js';

// A named target is refined as a mapper with no row type, and the record follows
export const atlas = Atlas(knex).register({
  ...mappers,
  Users: mappers.Users.relations({
    titles: (m) => m.hasMany('Posts').mapper((posts) => posts.attributes('title')),
    latest: (m) =>
      m
        .hasMany('Posts')
        .mapper((posts) => posts.orderBy('id', 'desc').one())
        .mapper((posts) => posts.attributes('id')),
    discussed: (m) => m.hasMany('Posts').mapper((posts) => posts.with('comments')),
    chief: (m) => m.belongsTo('Users').mapper((users) => users.hide('secret')),
    drafts: (m) => m.hasMany('Posts').mapper({ where: { status: 'draft' } }),
    bodies: (m) => m.through('posts', 'comments').mapper((all) => all.attributes('body')),
    titled: (m) =>
      m.hasMany('Posts', { otherRef: 'author_id' }).mapper((posts) => posts.where('title', 'x')),
    misspelt: (m) => m.hasMany('Posts').mapper((posts) => posts.attributes('titel')),
    lost: (m) => m.hasMany('Posts').mapper((posts) => posts.with('coments')),
    nowhere: (m) => m.hasMany('Psots').mapper((posts) => posts.one()),
    history: (m) => m.hasMany('Posts', { large: true }),
  }),
});
const Users = atlas('Users').attributes('id').require();

resultOf(Users.with('titles').find(1)).is<{ id: number; titles: { title: string }[] }>();
resultOf(Users.with('latest').find(1)).is<{ id: number; latest: { id: number } | null }>();
resultOf(Users.with('discussed').find(1)).is<{
  id: number;
  discussed: Plus<Post, { comments: Comment[] }>[];
}>();
resultOf(Users.with('drafts').find(1)).is<{ id: number; drafts: Post[] }>();
resultOf(Users.with('bodies').find(1)).is<{ id: number; bodies: { body: string }[] }>();
resultOf(Users.related(1, 'titles').fetch()).is<{ title: string }[]>();
resultOf(Users.related(1, 'latest').fetch()).is<{ id: number } | null>();
resultOf(Users.with('titles', (posts) => posts.where('views', 1).one()).find(1)).is<{
  id: number;
  titles: { title: string } | null;
}>();
// @ts-expect-error: hidden by the refinement
Users.with('chief').find(1).then(({ chief }) => chief?.secret); // prettier-ignore
Users.related(1, 'titled').insert({});
Users.with('latest').saveGraph({ id: 1, latest: { title: 'x' } });
// @ts-expect-error: unknown attribute in the refinement
Users.with('misspelt');
// @ts-expect-error: unknown relation in the refinement
Users.with('lost');
// @ts-expect-error: unknown mapper
Users.with('nowhere');
// @ts-expect-error: only a to-many relation is large
Users.hasOne('Posts', { large: true });

// Mappers that are given are typed, and may load each other
export const Writers = Mapper.table<UserRow>('users').relations({
  posts: (m) => m.hasMany(Articles).mapper((posts) => posts.where('views', '>', 1).with('author')),
});
export const Articles = Mapper.table<PostRow>('posts').relations({
  author: (m) => m.belongsTo(() => Writers).mapper((users) => users.hide('secret').with('posts')),
  plain: (m) => m.belongsTo(Writers).mapper((users) => users.whereHas('posts')),
});
resultOf(Writers.with('posts').require().find(1).then(({ posts }) => posts[0].author?.posts[0].title)).is<string | undefined>(); // prettier-ignore
resultOf(Articles.with('plain').require().find(1).then(({ plain }) => plain)).is<User | null>(); // prettier-ignore
// @ts-expect-error: unknown attribute
Writers.hasMany(Articles).mapper((posts) => posts.where('veiws', 1));
// @ts-expect-error: unknown relation
Writers.hasMany(Articles).mapper((posts) => posts.with('auhtor'));
resultOf(
  Users.getRelation('posts')
    .mapper((posts) => posts.attributes('views'))
    .of(1)
    .fetch(),
).is<{ views: number }[]>();

// A path gives no attribute of its last step's pivot
const Members = Mapper.table<{ user_id: number; post_id: number; role: string }>('members');
const Titles = Mapper.table<PostRow>('posts').attributes('title');
const Editors = Mapper.table<UserRow>('users').relations({
  edited: (m) =>
    m
      .belongsToMany(Titles, { Pivot: Members, pivotSelfRef: 'user_id' })
      .mapper((posts) => posts.pivotAttributes('role')),
});
const Edited = Mapper.table<PostRow>('posts').relations({
  editor: (m) => m.belongsTo(Editors),
  others: (m) => m.through('editor', 'edited'),
});
resultOf(Editors.related(1, 'edited').fetch()).is<{ title: string; _pivot_user_id: number; _pivot_role: string }[]>(); // prettier-ignore
resultOf(Edited.related(1, 'others').fetch()).is<{ title: string }[]>();
