# PgBouncer in transaction mode, for the parts that run PostgreSQL.

# start_pooler PORT SERVER_PORT [SETTING...]
start_pooler() {
  is_alive "$folder/pooler.pid" pgbouncer && return
  command -v pgbouncer >/dev/null || install_packages pgbouncer
  rm -f "$folder/pooler.pid"
  echo '"atlas" ""' | as_owner tee "$folder/pooler.users" >/dev/null
  # Apart from the mode and those settings, this only says where to listen and who may connect.
  as_owner tee "$folder/pooler.ini" >/dev/null <<CONFIG
[databases]
* = host=127.0.0.1 port=$2

[pgbouncer]
pool_mode = transaction
listen_addr = 127.0.0.1
listen_port = $1
unix_socket_dir =
auth_type = trust
auth_file = $folder/pooler.users
logfile = $folder/pooler.log
pidfile = $folder/pooler.pid
$(printf '%s\n' "${@:3}")
CONFIG
  as_owner pgbouncer --daemon --quiet "$folder/pooler.ini" &&
    wait_until listens "$1" ||
    fail "PgBouncer did not start on port $1" "$folder/pooler.log"
}

listens() {
  (: <"/dev/tcp/127.0.0.1/$1")
}

stop_pooler() {
  # Newer versions answer SIGTERM by waiting for their clients.
  kill_process "$folder/pooler.pid" pgbouncer
}
