# A PostgreSQL primary, a streaming standby and PgBouncer in transaction mode.

source "$parts/pg-ctl.sh"
source "$parts/pgbouncer.sh"

primary_port=$first_port
standby_port=$((first_port + 1))
pooler_port=$((first_port + 2))

# Debian keeps the server's programs off the PATH, in a folder for each version.
postgres_folder() {
  local initdb
  initdb=$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1) && dirname "$initdb"
}

start_primary() {
  if [[ ! -d $folder/primary ]]; then
    pg initdb -D "$folder/primary" --username=atlas --auth=trust --encoding=UTF8 --locale=C \
      --no-sync >/dev/null
    # The standby copies these. The kept WAL lets it catch up after a stop, and the short delay
    # spares a test the default 30 s before a read that blocks recovery is cancelled.
    cat >>"$folder/primary/postgresql.conf" <<CONFIG
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
wal_keep_size = 256MB
max_standby_streaming_delay = 2s
CONFIG
  fi
  start_server primary "$primary_port"
}

is_streaming() {
  [[ $(pg psql -XAt "$(url "$standby_port")" -c 'select status from pg_stat_wal_receiver') == streaming ]]
}

start_standby() {
  if [[ ! -d $folder/standby ]]; then
    pg pg_basebackup -d "$(url "$primary_port")" -D "$folder/standby" --write-recovery-conf \
      --checkpoint=fast --no-sync
  fi
  start_server standby "$standby_port"
  wait_until is_streaming || fail 'the standby is not streaming' "$folder/standby.log"
}

start() {
  postgres_folder >/dev/null || install_packages postgresql
  make_folder
  start_primary
  start_standby
  start_pooler "$pooler_port" "$primary_port"
}

addresses() {
  echo "export ATLAS_PRIMARY_URL=$(url "$primary_port")"
  echo "export ATLAS_STANDBY_URL=$(url "$standby_port")"
  echo "export ATLAS_PGBOUNCER_URL=$(url "$pooler_port")"
}

stop() {
  stop_pooler
  stop_server standby
  stop_server primary
}
