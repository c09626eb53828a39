# One MySQL 8.4 server.

source "$parts/conda.sh"

owner=mysql
package=mysql-server=8.4
port=$((first_port + 17))

mysqld() {
  as_owner "$(conda_folder "$package")/bin/mysqld" --defaults-file="$folder/server.cnf" "$@"
}

# This build defaults to utf8mb3, unlike Oracle's. The packet is MariaDB's, so that the tests which
# exceed one are as quick. The rest only spares the disk.
configure() {
  as_owner tee "$folder/server.cnf" >/dev/null <<CONFIG
[mysqld]
datadir = $folder/server
socket = $folder/server.sock
pid_file = $folder/server.pid
log_error = $folder/server.log
bind_address = 127.0.0.1
port = $port
character_set_server = utf8mb4
collation_server = utf8mb4_0900_ai_ci
max_allowed_packet = 16M
mysqlx = off
performance_schema = off
skip_log_bin
innodb_flush_log_at_trx_commit = 0
innodb_doublewrite = off
innodb_flush_method = nosync
CONFIG
}

start() {
  is_alive "$folder/server.pid" mysqld && return
  conda_install "$package"
  ((EUID != 0)) || id mysql &>/dev/null || install_packages mariadb-server
  make_folder
  configure
  [[ -d $folder/server ]] || mysqld --initialize-insecure ||
    fail 'MySQL could not be created' "$folder/server.log"
  mysqld --daemonize &>/dev/null || fail "MySQL did not start on port $port" "$folder/server.log"
}

addresses() {
  echo "export ATLAS_MYSQL8_URL=mysql://root@127.0.0.1:$port/mysql"
}

stop() {
  kill_process "$folder/server.pid" mysqld
}
