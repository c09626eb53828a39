const { once } = require('node:events');
const express = require('express');
const { buildSchema, graphql } = require('graphql');
const { describeEngines } = require('../support/database');
const { AUTHORS, POSTS, ROWS, openPress, tenant, usePress } = require('./press');

const SCHEMA = `
  type Query { authors: [Author!]! }
  type Author { id: Int!, posts(limit: Int!): [Post!]! }
  type Post { id: Int!, topic: Topic, comments: [Comment!]!, tags: [Tag!]! }
  type Comment { id: Int!, post: Post }
  type Topic { name: String! }
  type Tag { name: String! }`;

const QUERY = `{
  authors { id posts(limit: 3) { id topic { name } tags { name } comments { id post { id } } } }
}`;
/** The root, and five relations. */
const LEVELS = 6;

const STYLES = {
  load: async (Mapper, record, name, refine) =>
    (await Mapper.load(name, refine).into(record))[name],
  related: (Mapper, record, name, refine) => refine(Mapper.related(record, name)).fetch(),
};

function schemaOf(atlas, read) {
  const schema = buildSchema(SCHEMA);
  schema.getQueryType().getFields().authors.resolve = () => atlas('Authors').orderBy('id').fetch();
  const RELATIONS = { Author: ['posts'], Post: ['topic', 'comments', 'tags'], Comment: ['post'] };
  for (const [type, names] of Object.entries(RELATIONS)) {
    for (const name of names) {
      schema.getType(type).getFields()[name].resolve = async (record, { limit = 100 }) => {
        // As a check of rights would, some resolvers wait longer than others.
        for (let turn = 0; turn <= record.id % 3; turn++) await Promise.resolve();
        return read(atlas(`${type}s`), record, name, (m) => m.orderBy('id').limit(limit));
      };
    }
  }
  return schema;
}

/** The answer, from the rows themselves. */
function expectedFor(authors) {
  const postOf = ({ id, topic_id }) => ({
    id,
    topic: topic_id && { name: ROWS.topics[topic_id - 1].name },
    tags: ROWS.tags.slice(0, id % 4).map(({ name }) => ({ name })),
    comments: ROWS.comments
      .filter((row) => row.post_id === id)
      .map((row) => ({ id: row.id, post: { id } })),
  });
  const postsOf = (id) => POSTS.filter((post) => post.author_id === id && !post.is_deleted);
  const own = authors.map(({ id }) => ({ id, posts: postsOf(id).slice(0, 3).map(postOf) }));
  return { data: { authors: own } };
}

describeEngines('a GraphQL server with no DataLoader', (db) => {
  usePress(db);

  /** Serves until `use` is done. It starts on requests once `together` of them have come. */
  async function serving(schema, together, use) {
    const waiting = [];
    const app = express().post('/', express.json(), async (request, response) => {
      await new Promise((resolve) => {
        if (waiting.push(resolve) === together) for (const start of waiting.splice(0)) start();
      });
      const answer = () => graphql({ schema, source: request.body.query });
      response.json(await tenant.run(Number(request.get('tenant')), answer));
    });
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    const ask = async (id) => {
      const response = await fetch(`http://127.0.0.1:${server.address().port}/`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', tenant: String(id) },
        body: JSON.stringify({ query: QUERY }),
      });
      return JSON.parse(await response.text());
    };
    try {
      return await db.statements(() => use(ask));
    } finally {
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    }
  }

  describe.each(Object.entries(STYLES))('whose resolvers use %s', (style, read) => {
    test('sends one statement for each relation of each level', async () => {
      const statements = await serving(schemaOf(await openPress(db), read), 1, async (ask) => {
        expect(await ask(0)).toEqual(expectedFor(AUTHORS));
      });
      expect(statements).toHaveLength(LEVELS);
    });

    test("keeps two tenants' concurrent requests apart", async () => {
      const schema = schemaOf(await openPress(db, { tenants: true }), read);
      const statements = await serving(schema, 2, async (ask) => {
        expect(await Promise.all([1, 2].map(ask))).toEqual(
          [1, 2].map((id) => expectedFor(AUTHORS.filter((author) => author.tenant_id === id))),
        );
      });
      // For each tenant, load() asks once whose the authors are, and once whose the posts are.
      expect(statements.length).toBeLessThanOrEqual(2 * (style === 'load' ? LEVELS + 2 : LEVELS));
    });
  });
});
