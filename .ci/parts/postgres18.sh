# PostgreSQL 18, and PgBouncer before it.

source "$parts/conda.sh"
source "$parts/pg-ctl.sh"
source "$parts/pgbouncer.sh"

package=postgresql=18
port=$((first_port + 3))
pooler_port=$((first_port + 16))

postgres_folder() {
  echo "$(conda_folder "$package")/bin"
}

start() {
  conda_install "$package"
  ((EUID != 0)) || id postgres &>/dev/null || install_packages postgresql-common
  make_folder
  if [[ ! -d $folder/server ]]; then
    pg initdb -D "$folder/server" --username=atlas --auth=trust --encoding=UTF8 --locale=C.UTF-8 \
      --no-sync >/dev/null
    cat >>"$folder/server/postgresql.conf" <<CONFIG
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
CONFIG
  fi
  start_server server "$port"
  # Each transaction gets a clean session, so no test passes by meeting the same one again.
  # The roles that tests make are looked up on the server.
  start_pooler "$pooler_port" "$port" 'server_reset_query_always = 1' 'auth_user = atlas'
}

addresses() {
  echo "export ATLAS_PG18_URL=$(url "$port")"
  echo "export ATLAS_PG18_POOLED_URL=$(url "$pooler_port")"
}

stop() {
  stop_pooler
  stop_server server
}
