# shellcheck shell=bash
# The Debian packages that the project needs. Source this file, and call
#
#     need_packages GROUP_OR_PACKAGE...
#
# It installs those that are missing, as root or through sudo. No server is started, restarted or
# enabled at boot, and an Apache that the system already has keeps its modules.

packages_of() {
    case $1 in
    build)
        # apache2-bin is httpd without the system's service and configuration.
        echo gcc libc6-dev make autoconf automake libtool pkgconf apache2-bin apache2-dev \
            libjansson-dev libpcre2-dev libssl-dev libpq-dev libmariadb-dev libsqlite3-dev \
            libhiredis-dev php-dev unixodbc-dev
        ;;
    demo)
        echo curl perl php-fpm
        ;;
    java)
        command -v javac >/dev/null || echo default-jdk-headless
        command -v mvn >/dev/null || echo maven
        ;;
    deb)
        echo build-essential debhelper dpkg-dev fakeroot git
        ;;
    lint)
        echo clang-19 clang-format-19 clang-tidy-19 libperl-critic-perl shellcheck php-cli
        ;;
    test)
        echo libcmocka-dev clang-19 libclang-rt-19-dev
        echo postgresql pgbouncer mariadb-server redis-server sqlite3
        # Apache::Test comes with mod_perl.
        echo libapache2-mod-perl2 libwww-perl libjson-xs-perl libio-socket-ssl-perl \
            libmojolicious-perl libipc-run-perl libio-pty-perl \
            libdbi-perl libdbd-pg-perl libdbd-mariadb-perl libdbd-sqlite3-perl
        echo libapache2-mod-php php-fpm php-sqlite3 php-pgsql
        echo adminer phpmyadmin dbconfig-no-thanks php-mysql php-mbstring php-xml \
            php-symfony-http-foundation
        echo odbc-postgresql odbc-mariadb galera-4 nftables iproute2
        echo lintian slapd nutcracker
        echo apache2-suexec-custom libapache2-mpm-itk uwsgi-core
        echo chromium chromium-driver fonts-dejavu-core python3-prometheus-client
        echo apache2-utils curl openssl man-db procps util-linux
        ;;
    bench)
        echo wrk php-redis libaprutil1-dbd-pgsql libaprutil1-dbd-mysql libaprutil1-dbd-sqlite3
        ;;
    *)
        echo "$1"
        ;;
    esac
}

missing_packages() {
    local name package
    for name in "$@"; do
        for package in $(packages_of "$name"); do
            dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
                echo "$package"
        done
    done | sort -u
}

# Runs as root, in a shell of its own. A temporary policy keeps services from starting, unless the
# system has a policy of its own. Packages also enable services and Apache modules, by making links
# in a few directories, so those are put back as they were.
install_without_services() {
    policy=/usr/sbin/policy-rc.d
    link_dirs=(/etc/apache2/{mods,conf}-enabled /etc/systemd/system/{multi-user,timers}.target.wants)
    saved=$(mktemp -d) || exit
    for dir in "${link_dirs[@]}"; do
        [ -d "$dir" ] || continue
        mkdir -p "$saved$dir" && cp -a "$dir/." "$saved$dir" || exit
    done
    trap 'exit 1' HUP INT TERM
    trap restore_services EXIT

    if [ ! -e $policy ]; then
        policy_is_ours=yes
        printf '#!/bin/sh\nexit 101\n' >$policy && chmod 755 $policy || exit
    fi
    local apt=(apt-get -qq -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0)
    "${apt[@]}" update
    DEBIAN_FRONTEND=noninteractive "${apt[@]}" install --no-install-recommends --no-remove "$@"
}

restore_services() {
    [ -z "$policy_is_ours" ] || rm -f "$policy"
    for dir in "${link_dirs[@]}"; do
        [ -d "$saved$dir" ] || continue
        find "$dir" -maxdepth 1 -type l -delete
        cp -a "$saved$dir/." "$dir"
    done
    rm -rf "$saved"
}

need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so nothing is installed: see build/packages.sh for the list." >&2
        return 0
    fi

    local missing as_root=()
    mapfile -t missing < <(missing_packages "$@")
    [ ${#missing[@]} -gt 0 ] || return 0

    if [ "$(id -u)" != 0 ]; then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" bash -c "$(declare -f install_without_services restore_services)
        install_without_services \"\$@\"" bash "${missing[@]}" </dev/null >&2
}

# conda_prefix NAME PACKAGE...: for a server that Debian lacks. Installs it from conda-forge, and
# prints where. That is outside the checkout, which the server's own user may be unable to enter.
conda_prefix() {
    local dir=${SPS_CONDA_DIR:-/var/tmp/mod_spring_session-conda-$(id -u)}
    local prefix=$dir/$1
    shift

    (umask 022 && mkdir -p "$dir") || return
    if [[ -L $dir || ! -O $dir ]]; then
        echo "$dir is not yours; set SPS_CONDA_DIR." >&2
        return 1
    fi
    if [ ! -e "$prefix/.installed" ]; then
        if ! command -v micromamba >/dev/null; then
            echo "NOT tested, as micromamba is not installed: $*" >&2
            return 1
        fi
        (umask 022 && micromamba create -q -y -p "$prefix" --override-channels -c conda-forge "$@" >&2) &&
            touch "$prefix/.installed" || return
    fi
    echo "$prefix"
}
