const { Atlas } = require('../../..');

module.exports = (database, plugin) => {
  const atlas = Atlas(database.connect());
  const Mapper = plugin ? atlas('Mapper').extend(plugin) : atlas('Mapper');
  atlas.register({
    Artists: Mapper.table('artists').relations({ albums: (m) => m.hasMany('Albums') }),
    Albums: Mapper.table('albums').relations({
      artist: (m) => m.belongsTo('Artists'),
      tracks: (m) => m.hasMany('Tracks'),
      reviews: (m) => m.hasMany('Reviews'),
    }),
    Tracks: Mapper.table('tracks').relations({ album: (m) => m.belongsTo('Albums') }),
    Playlists: Mapper.table('playlists').relations({ tracks: (m) => m.belongsToMany('Tracks') }),
    Customers: Mapper.table('customers'),
    Reviews: Mapper.table('reviews').relations({
      album: (m) => m.belongsTo('Albums'),
      customer: (m) => m.belongsTo('Customers'),
    }),
    Invoices: Mapper.table('invoices'),
    Lines: Mapper.table('invoice_lines'),
  });
  return atlas;
};
