# SpringSessionMetrics, read by Prometheus's own parser, and the section of mod_status.
use v5.36;

use JSON::XS   qw(decode_json);
use List::Util qw(sum0 uniq);
use SpringTest::Gate;
use SpringTest::Node;
use SpringTest::Process qw(wait_until free_port missing run run_or_die);
use SpringTest::Store;
use Test::More;

# The parser of OpenMetrics is the strict one: it also checks each histogram's bounds and counts.
# That format differs in its last line, and in naming a counter's family without _total.
my @PARSER = ('/usr/bin/python3', '-c', <<~'PYTHON');
    import json, re, sys
    from prometheus_client import parser
    from prometheus_client.openmetrics import parser as strict
    text = sys.stdin.read()
    open_metrics = re.sub(r"(?m)^(# \w+ \w+)_total ", r"\1 ", text) + "# EOF\n"
    list(strict.text_string_to_metric_families(open_metrics))
    json.dump([dict(s.labels, name=s.name, value=s.value, type=family.type)
               for family in parser.text_string_to_metric_families(text)
               for s in family.samples], sys.stdout)
    PYTHON
run(command => \@PARSER)->{status} == 0 or missing('python3-prometheus-client');

my $CHILDREN = 4;
my $store    = SpringTest::Store->start('sqlite');
my $closed   = free_port();
my $node     = SpringTest::Node->start(
    store    => $store,
    mpm      => 'prefork',
    via      => 'direct',    # so that each child counts for itself
    children => $CHILDREN,
    apps     => ['proxy'],
    modules  => ['status'],
    expect   => [qr/session store/],
    config   => <<~"CONF",
        SpringSessionCleanupInterval off
        <Location /proxy>
            SpringSession On
        </Location>
        <Location /metrics>
            SpringSessionMetrics On
        </Location>
        <Location /server-status>
            SetHandler server-status
        </Location>
        <VirtualHost *>
            ServerName main.example
        </VirtualHost>
        <VirtualHost *>
            ServerName down.example
            SpringSessionStore redis://:hunter2\@127.0.0.1:$closed
            SpringSessionNamespace '<b>"shop\\'s"'
        </VirtualHost>
        CONF
);

sub scrape () { return decode_json(run_or_die(command => \@PARSER, input => $node->get('/metrics')->content)) }

sub total ($samples, $name, %labels) {
    my @found = grep { $_->{name} eq "spring_session_$name" } @$samples;
    for my $label (keys %labels) {
        @found = grep { $_->{$label} =~ /^\Q$labels{$label}\E/ } @found;
    }
    return @found ? sum0 map { $_->{value} } @found : undef;
}

wait_until('a trial load on each store', sub { total(scrape(), 'operations_total') == 2 });
is total(scrape(), 'events_total'), 0, 'the counters are there from the start';

# A prefork child serves one request at a time, so each of these is in another process.
my $gate = SpringTest::Gate->new;
my @held = map { $node->begin(GET => '/proxy/', set => { n => $_ }, hold => $gate) } 1 .. $CHILDREN;
$gate->wait_for($CHILDREN);
$gate->release;
my @cookies = map { $_->finish->cookie } @held;
$node->get('/proxy/', cookie => $_) for @cookies;
$node->get('/proxy/', cookie => $cookies[0], control => 'invalidate');
$node->get('/proxy/', cookie => $cookies[1], headers => [ Host => 'down.example' ]);

subtest 'Prometheus text' => sub {
    my $response = $node->get('/metrics');
    is $response->header('Content-Type'), 'text/plain; version=0.0.4; charset=utf-8', 'has its type';
    unlike $response->content, qr/hunter2/, 'and no password';

    my $samples = scrape();
    my %sqlite  = (store => 'sqlite:');
    is_deeply [ sort(uniq(map { $_->{type} } @$samples)) ], [qw(counter histogram)], 'all is typed';
    is total($samples, 'operations_total', %sqlite, operation => 'save'), 4, 'saves, of all children';
    is total($samples, 'operations_total', %sqlite, operation => 'load'), 1 + 5, 'loads';
    is total($samples, 'events_total', event => 'created'), 4, 'created sessions';
    is total($samples, 'events_total', event => 'deleted'), 1, 'deleted sessions';
    is total($samples, 'errors_total', %sqlite),            0, 'no errors on the one store';
    is total($samples, 'errors_total', store => 'redis:'),  1 + 1, 'and one on the other';
    is total($samples, 'retries_total', %sqlite),           0, 'retries';
    cmp_ok total($samples, 'connects_total', %sqlite), '>=', $CHILDREN, 'connections';
    is total($samples, 'batch_size_sum', %sqlite, operation => 'load'), 5, 'the items of all batches';
    is total($samples, 'store_duration_seconds_count', %sqlite, operation => 'save'), 4, 'timed calls';
    cmp_ok total($samples, 'store_duration_seconds_sum', %sqlite), '>', 0, 'and their time';

    my @bounds = uniq map { $_->{name} =~ /duration/ && $_->{le} || () } @$samples;
    is "@bounds[0, 3, -2, -1]", '0.000125 0.001 2.048 +Inf', 'in seconds';
    ok + (grep { $_->{store} =~ /<b>"shop's"/ } @$samples), 'a label may hold quotes';
    is $node->post('/metrics')->code, 405, 'it is only for reading';
};

subtest 'mod_status' => sub {
    my $html = $node->get('/server-status')->content;
    like $html, qr{<h2>Spring Session</h2>.*<h3>sqlite:.*4 created, 1 deleted, 0 expired}s, 'has a section';
    like $html, qr{>load</td><td>6</td><td>0</td><td>1[.]0</td>}, 'with a row for each operation';
    like $html,   qr/&lt;b&gt;&quot;shop/, 'names are text';
    unlike $html, qr/hunter2/,             'and have no password';

    my $plain = $node->get('/server-status?auto')->content;
    my ($n) = $plain =~ /^SpringSession\[(\d)\]Store: sqlite:/m;
    like $plain, qr/^SpringSession\[$n\]$_$/m, "?auto has $_" for 'SaveOperations: 4', 'Created: 4';
    unlike $plain, qr/<h2>|<table/, 'and no HTML';
};

$node->graceful;
$node->get('/proxy/', set => { n => 1 });
is total(scrape(), 'events_total', event => 'created'), 1, 'after a restart, counting starts again';

$node->stop;
done_testing;
