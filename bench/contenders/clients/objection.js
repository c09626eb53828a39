const { Model } = require('objection');

const relate = (relation) => (modelClass, from, to) => ({
  relation,
  modelClass,
  join: { from, to },
});
const belongsTo = relate(Model.BelongsToOneRelation);
const hasMany = relate(Model.HasManyRelation);

class Track extends Model {
  static tableName = 'tracks';
  static relationMappings = () => ({ album: belongsTo(Album, 'tracks.album_id', 'albums.id') });
}

class Album extends Model {
  static tableName = 'albums';
  static relationMappings = () => ({
    artist: belongsTo(Artist, 'albums.artist_id', 'artists.id'),
    tracks: hasMany(Track, 'albums.id', 'tracks.album_id'),
    reviews: hasMany(Review, 'albums.id', 'reviews.album_id'),
  });
}

class Artist extends Model {
  static tableName = 'artists';
  static relationMappings = { albums: hasMany(Album, 'artists.id', 'albums.artist_id') };
}

class Playlist extends Model {
  static tableName = 'playlists';
  static relationMappings = {
    tracks: {
      relation: Model.ManyToManyRelation,
      modelClass: Track,
      join: {
        from: 'playlists.id',
        through: { from: 'playlists_tracks.playlist_id', to: 'playlists_tracks.track_id' },
        to: 'tracks.id',
      },
    },
  };
}

class Customer extends Model {
  static tableName = 'customers';
}

class Review extends Model {
  static tableName = 'reviews';
  static relationMappings = {
    album: belongsTo(Album, 'reviews.album_id', 'albums.id'),
    customer: belongsTo(Customer, 'reviews.customer_id', 'customers.id'),
  };
}

class Invoice extends Model {
  static tableName = 'invoices';
}

class Line extends Model {
  static tableName = 'invoice_lines';
}

const connectModels = (database) => Model.knex(database.connect());

module.exports = { Album, Artist, Customer, Invoice, Line, Playlist, Review, Track, connectModels };
