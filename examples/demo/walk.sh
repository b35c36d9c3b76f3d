# shellcheck shell=bash
# Part of build/demo: what --once does, which is what a visitor would do in a browser.

# Usage: visit STATUS URL [CURL_OPTION]...
# Leaves the body in `page`.
visit() {
    page=$(curl -q -sS --noproxy '*' -m 60 -b "$cookies" -c "$cookies" -H 'Accept: text/html' \
        -w '\n%{http_code}' "${@:2}") ||
        step_failed "$2 did not answer"
    [[ ${page##*$'\n'} == "$1" ]] || step_failed "$2 answered with ${page##*$'\n'}, not $1"
}

shows() {
    [[ $page == *"$1"* ]] || step_failed "the page does not show: $1"
}

step() {
    current_step=$1
    "${@:2}"
    echo "ok    $1"
}

step_failed() {
    echo "FAIL  $current_step"
    tail -n 10 "$log_dir"/*/log >&2
    die "$1"
}

cookie() {
    sed -n 's/.*\tSESSION\t//p' "$cookies"
}

session_id() {
    cookie | base64 -d
}

finds_empty_cart() {
    visit 200 "$1/"
    shows 'The cart is empty'
    [[ ! $(cookie) ]] || step_failed "there is a session cookie"
}

# Usage: read_token URL
# Leaves the CSRF token of the shop's page in `token`.
read_token() {
    visit 200 "$1"
    [[ $page =~ name=\"_csrf\"[^\>]*value=\"([^\"]+) ]] || step_failed "$1 has no CSRF token"
    token=${BASH_REMATCH[1]}
}

adds_item_in_shop() {
    read_token "$1/"
    visit 302 "$1/cart" -d "_csrf=$token" -d "item=$2"
}

counts_visit() {
    visit 200 "$1/visits.php"
    shows "Visit $2<"
    shows 'Items in your cart: 2<'
}

adds_item() {
    visit 303 "$1" --data-urlencode "item=$2"
}

finds_item() {
    visit 200 "$1/"
    shows "<li>$2</li>"
}

finds_rows() {
    visit 200 "$1/"
    shows "<td>$(session_id)</td>"
}

is_kept_out() {
    visit 302 "$1/admin/"
    visit 302 "$1/members/"
}

is_refused() {
    visit 303 "$1/cgi/login" -d username=alice -d password=looking-glass
    is_kept_out "$1"
}

# Usage: logs_in URL [CURL_OPTION]...
# The members' page was the last to ask for a login, so that is where it leads.
logs_in() {
    local before
    before=$(cookie)
    visit 200 "$@" --location -d username=alice -d password=wonderland
    shows 'Welcome, alice'
    [[ $(cookie) != "$before" ]] || step_failed "the session id did not change"
}

logs_in_to_shop() {
    read_token "$1/login"
    logs_in "$1/login" -d "_csrf=$token"
}

is_welcome() {
    visit 200 "$1/members/"
    shows 'Welcome, alice'
}

is_listed() {
    visit 200 "$1/admin/sessions?username=alice"
    shows "\"id\":\"$(session_id)\""
}

is_known_to_java() {
    finds_item "$1" Teapot
    shows '<span id="user">alice</span>'
}

# The cookie is kept, to show that it is the store that has forgotten the session.
logs_out() {
    cp "$cookies" "$cookies.kept"
    visit 303 "$1/logout" -d ''
    cp "$cookies.kept" "$cookies"
}

# Usage: walk DIRECTORY NODE_A NODE_B [JAVA_NODE]
walk() {
    local log_dir=$1 cookies=$1/data/cookies a=$2 b=$3 java=${4-} page token current_step
    : >"$cookies"
    step "a first visit to node A stores nothing" finds_empty_cart "$a"
    step "node A puts a teapot in the cart" adds_item "$a/cgi/cart" Teapot
    step "node B finds it" finds_item "$b" Teapot
    step "node B adds a crème brûlée" adds_item "$b/cgi/cart" 'Crème brûlée'
    step "node A finds it" finds_item "$a" 'Crème brûlée'
    if [[ ${SPRING_SESSION_STORE,,} != memory:* ]]; then
        step "the page shows the stored rows" finds_rows "$a"
    fi
    step "PHP counts a visit on node A, and sees the cart" counts_visit "$a" 1
    step "and a second one on node B" counts_visit "$b" 2
    step "the members' and admin pages ask for a login" is_kept_out "$b"
    step "a wrong password is refused" is_refused "$a"
    step "alice logs in on node A, gets a new id, and is back at her page" logs_in "$a/cgi/login"
    step "node B lets her into the members' page" is_welcome "$b"
    step "she still has her cart" finds_item "$b" Teapot
    step "the admin API lists her session" is_listed "$b"
    if [[ $java ]]; then
        step "Spring Boot knows alice and her cart" is_known_to_java "$java"
        step "Spring Boot adds jam" adds_item_in_shop "$java" Jam
        step "node A finds it" finds_item "$a" Jam
    fi
    step "she logs out on node B" logs_out "$b"
    step "node A no longer accepts her cookie" is_kept_out "$a"
    if [[ $java ]]; then
        step "she logs in to Spring Boot" logs_in_to_shop "$java"
        step "node A lets her into the members' page" is_welcome "$a"
        step "she logs out on node A" logs_out "$a"
    fi
    echo "Every step passed."
}
