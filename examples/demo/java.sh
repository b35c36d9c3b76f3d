# shellcheck shell=bash
# Part of build/demo: turns a store's URL into the shop's settings. They travel in the
# environment, where other users cannot read a password.

percent_decode() {
    printf '%b' "${1//%/\\x}"
}

# Usage: describe_database DRIVER USER_AND_PASSWORD HOSTS REST
describe_database() {
    export SPRING_DATASOURCE_URL=jdbc:$1://$3$4
    [[ $2 ]] || return 0
    SPRING_DATASOURCE_USERNAME=$(percent_decode "${2%%:*}")
    export SPRING_DATASOURCE_USERNAME
    [[ $2 == *:* ]] || return 0
    SPRING_DATASOURCE_PASSWORD=$(percent_decode "${2#*:}")
    export SPRING_DATASOURCE_PASSWORD
}

# Usage: describe_cluster MEMBERS NAME FILE
describe_cluster() {
    cat >"$3" <<YAML
hazelcast-client:
  cluster-name: "$2"
  network:
    cluster-members: ["${1//,/\", \"}"]
    auto-detection: {enabled: false}
YAML
    export SPRING_HAZELCAST_CONFIG=file:$3
}

# Usage: describe_store_to_java URL DIRECTORY
# Also sets `shop` to the generation of Spring Boot and the kind of store.
# shellcheck disable=SC2034 # build/demo reads shop
describe_store_to_java() {
    local url=${1#jdbc:}
    [[ $url =~ ^([^:]+):(//(([^/?]*)@)?([^/?]*))?(.*)$ ]] || die "the store is not a URL"
    local scheme=${BASH_REMATCH[1],,} login=${BASH_REMATCH[4]} hosts=${BASH_REMATCH[5]}
    local rest=${BASH_REMATCH[6]}
    local path=${rest%%\?*}
    shop=(4 jdbc)
    case $scheme in
    postgres | postgresql) describe_database postgresql "$login" "$hosts" "$rest" ;;
    mariadb | mysql) describe_database mariadb "$login" "$hosts" "$rest" ;;
    sqlite)
        SPRING_DATASOURCE_URL=jdbc:sqlite:$(percent_decode "$path")
        export SPRING_DATASOURCE_URL SPRING_PROFILES_INCLUDE=sqlite
        ;;
    redis | rediss)
        shop=(4 redis)
        export SPRING_DATA_REDIS_URL=$url
        export SPRING_SESSION_DATA_REDIS_REPOSITORYTYPE=indexed
        ;;
    hazelcast)
        shop=(3 hazelcast)
        path=${path#/}
        describe_cluster "$hosts" "${path:-dev}" "$2/hazelcast.yaml"
        ;;
    *) die "the Spring app of this demo is not set up for $scheme: stores" 2 ;;
    esac
}
