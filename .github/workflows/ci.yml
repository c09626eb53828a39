name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: Node ${{ matrix.node }}, ${{ matrix.postgres }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { node: 20, postgres: 'postgres:15' }
          - { node: 22, postgres: 'postgres:17' }
    services:
      postgres:
        image: ${{ matrix.postgres }}
        env:
          POSTGRES_USER: root
          POSTGRES_DB: test
          POSTGRES_HOST_AUTH_METHOD: trust
        ports: ['5432:5432']
        options: >-
          --health-cmd "pg_isready --host 127.0.0.1 --username root --dbname test"
          --health-interval 5s --health-retries 20
      mysql:
        image: mariadb:10.11
        env:
          MYSQL_ALLOW_EMPTY_PASSWORD: 'yes'
          MYSQL_DATABASE: test
        ports: ['3306:3306']
        options: >-
          --health-cmd "mysqladmin ping --host 127.0.0.1"
          --health-interval 5s --health-retries 20
    env:
      ATLAS_PG_URL: postgres://root@127.0.0.1:5432/test
      ATLAS_MYSQL_URL: mysql://root@127.0.0.1:3306/test
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      # .ci/cluster installs MariaDB for Galera. It replaces the runner's MySQL, and its own
      # service must not start, because the container above has the port.
      - name: Make room for MariaDB
        run: |
          printf '#!/bin/sh\nexit 101\n' | sudo tee /usr/sbin/policy-rc.d
          sudo chmod +x /usr/sbin/policy-rc.d
          sudo env DEBIAN_FRONTEND=noninteractive apt-get purge -qq 'mysql-server*' 'mysql-client*'
          sudo rm -rf /var/lib/mysql
      # For PostgreSQL 18 and MySQL 8.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
