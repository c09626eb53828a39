# Servers that Debian 12 lacks, from conda-forge.

# Not under $HOME, which the servers' accounts may be unable to enter.
cache=/var/tmp/atlas-cache-$EUID

conda_folder() {
  echo "$cache/${1/=/-}"
}

# conda_install NAME=VERSION
conda_install() {
  local prefix
  prefix=$(conda_folder "$1")
  [[ -d $cache ]] || mkdir -m 755 "$cache"
  [[ -O $cache ]] || fail "$cache belongs to another user"
  # An install cannot be moved into place when whole, as it holds its own path. So it is marked.
  [[ -f $prefix/installed ]] && return
  command -v micromamba >/dev/null || fail "micromamba is needed to install $1 from conda-forge"
  rm -rf "$prefix"
  (umask 022 && micromamba create --yes --quiet --prefix "$prefix" --override-channels \
    --channel conda-forge "$1") || fail "$1 could not be installed"
  touch "$prefix/installed"
}
