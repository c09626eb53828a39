const range = (count) => Array.from({ length: count }, (_, i) => i + 1);

/** Authors and their books, with null and dangling references, ties, and authors who have nothing. */
async function createLibrary({ knex }) {
  const create = (name, define) => knex.schema.createTable(name, define);
  await create('authors', (t) => {
    t.integer('id').primary();
    t.string('name');
    t.integer('mentor_id').index();
    t.boolean('active');
  });
  await create('bios', (t) => {
    t.integer('id').primary();
    t.integer('author_id').unique({ indexName: 'one_bio' });
    t.string('text');
  });
  await create('books', (t) => {
    t.integer('id').primary();
    t.integer('author_id').index();
    t.integer('shelf_id');
    t.integer('pages').index();
    t.decimal('price', 8, 2);
  });
  await create('shelves', (t) => t.integer('id').primary());
  await create('tags', (t) => {
    t.string('code', 8).primary();
    t.string('name');
  });
  await create('books_tags', (t) => {
    t.integer('book_id');
    t.string('tag_code', 8).index();
    t.primary(['book_id', 'tag_code']);
  });

  const rows = {
    authors: range(9).map((id) => ({
      id,
      name: `a"${id}`,
      mentor_id: id % 4 || null,
      active: id % 3 > 0,
    })),
    bios: range(4).map((id) => ({ id, author_id: id * 2, text: `b\\${id}` })),
    books: range(30).map((id) => ({
      id,
      author_id: [1, 2, 2, 3, 5, null, 99][id % 7],
      shelf_id: (id % 3) + 1,
      pages: id % 5 ? (id % 4) * 100 : null,
      price: `${id}.50`,
    })),
    shelves: range(3).map((id) => ({ id })),
    tags: range(4).map((id) => ({ code: `t${id}`, name: `é${id % 2}` })),
    books_tags: range(20).flatMap((id) =>
      range(id % 4).map((tag) => ({ book_id: id, tag_code: `t${tag}` })),
    ),
  };
  for (const [table, own] of Object.entries(rows)) await knex(table).insert(own);
}

function registerLibrary(atlas) {
  const Mapper = atlas('Mapper');
  return atlas.register({
    Authors: Mapper.table('authors').relations({
      mentor: (m) => m.belongsTo('Authors', { selfRef: 'mentor_id' }),
      pupils: (m) => m.hasMany('Authors', { otherRef: 'mentor_id' }),
      bio: (m) => m.hasOne('Bios'),
      books: (m) => m.hasMany('Books'),
      book: (m) => m.hasOne('Books'),
    }),
    Bios: Mapper.table('bios').relations({ author: (m) => m.belongsTo('Authors') }),
    Books: Mapper.table('books').relations({
      author: (m) => m.belongsTo('Authors'),
      tags: (m) => m.belongsToMany('Tags'),
    }),
    Shelves: Mapper.table('shelves').relations({ books: (m) => m.hasMany('Books') }),
    Tags: Mapper.table('tags')
      .idAttribute('code')
      .relations({ books: (m) => m.belongsToMany('Books') }),
  });
}

module.exports = { createLibrary, range, registerLibrary };
