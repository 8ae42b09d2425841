SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.accounts (
    name text NOT NULL,
    role text NOT NULL,
    created_at timestamp with time zone NOT NULL
);
CREATE TABLE public.agents (
    market_id text NOT NULL,
    account text NOT NULL,
    buses json NOT NULL,
    joined_in integer NOT NULL,
    joined_at timestamp with time zone NOT NULL
);
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.approvals (
    id bigint NOT NULL,
    account text NOT NULL,
    resource_id text NOT NULL,
    network_id text NOT NULL,
    bus text NOT NULL,
    approved_at timestamp with time zone NOT NULL,
    phases text,
    meter text,
    lapsed_at timestamp with time zone,
    replaced_at timestamp with time zone
);
CREATE SEQUENCE public.approvals_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.approvals_id_seq OWNED BY public.approvals.id;
CREATE TABLE public.auctions (
    id text NOT NULL,
    account text NOT NULL,
    network_id text NOT NULL,
    rules json NOT NULL,
    terms json NOT NULL,
    paused boolean NOT NULL,
    next_number bigint NOT NULL,
    created_at timestamp with time zone NOT NULL,
    due_at timestamp with time zone
);
CREATE TABLE public.audit (
    id bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    account text,
    key_id text,
    action text NOT NULL,
    subject text NOT NULL,
    details json NOT NULL
);
CREATE SEQUENCE public.audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.audit_id_seq OWNED BY public.audit.id;
CREATE TABLE public.bids (
    id bigint NOT NULL,
    market_id text NOT NULL,
    account text NOT NULL,
    bid_id text NOT NULL,
    bus text NOT NULL,
    size_kva double precision NOT NULL,
    must_run_kva double precision NOT NULL,
    document text NOT NULL,
    added_in integer NOT NULL,
    removed_in integer,
    phases text,
    is_standing boolean DEFAULT false NOT NULL,
    as_sent text,
    site text
);
CREATE SEQUENCE public.bids_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.bids_id_seq OWNED BY public.bids.id;
CREATE TABLE public.billings (
    id integer NOT NULL,
    issued_at timestamp with time zone NOT NULL,
    starts_at timestamp with time zone,
    ends_at timestamp with time zone,
    rests_from timestamp with time zone,
    rests_until timestamp with time zone
);
CREATE TABLE public.books (
    id bigint NOT NULL,
    result_id bigint NOT NULL,
    stretches json,
    totals json NOT NULL
);
CREATE SEQUENCE public.books_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.books_id_seq OWNED BY public.books.id;
CREATE TABLE public.buses (
    network_id text NOT NULL,
    "position" integer NOT NULL,
    id text NOT NULL,
    conductors text,
    three_wire boolean DEFAULT false NOT NULL
);
CREATE TABLE public.events (
    serial bigint NOT NULL,
    id text NOT NULL,
    type text NOT NULL,
    at timestamp with time zone NOT NULL,
    is_public boolean NOT NULL,
    data json NOT NULL,
    operators_data json NOT NULL,
    "position" bigint,
    account text
);
CREATE SEQUENCE public.events_serial_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.events_serial_seq OWNED BY public.events.serial;
CREATE TABLE public.idempotency (
    account text NOT NULL,
    key text NOT NULL,
    fingerprint text NOT NULL,
    answer text,
    created_at timestamp with time zone NOT NULL
);
CREATE TABLE public.keys (
    id text NOT NULL,
    account text NOT NULL,
    digest text NOT NULL,
    ending text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    revoked_at timestamp with time zone
);
CREATE TABLE public.markets (
    id text NOT NULL,
    name text NOT NULL,
    network_id text NOT NULL,
    currency text NOT NULL,
    method text NOT NULL,
    horizon json NOT NULL,
    starts_at timestamp with time zone NOT NULL,
    minutes integer NOT NULL,
    period_minutes integer NOT NULL,
    profiles json NOT NULL,
    terms json NOT NULL,
    bid_limits json NOT NULL,
    settles_against text,
    gate_closure timestamp with time zone,
    due_at timestamp with time zone,
    revision integer NOT NULL,
    snapshot_revision integer NOT NULL,
    bid_count integer NOT NULL,
    created_at timestamp with time zone NOT NULL,
    published_at timestamp with time zone,
    published_run_id text,
    result_id bigint,
    scarcity_price double precision,
    publish_when_short boolean DEFAULT false NOT NULL,
    unbid text DEFAULT 'sell_back'::text NOT NULL,
    settles_against_latest boolean DEFAULT false NOT NULL,
    sequence integer,
    chain text,
    predecessors json,
    version integer,
    cancelled_at timestamp with time zone,
    registered_only boolean DEFAULT false NOT NULL,
    deviation_fee double precision DEFAULT '0'::double precision NOT NULL,
    ends_at timestamp with time zone,
    filled_at timestamp with time zone,
    pruned_at timestamp with time zone,
    auction_id text,
    waits_for text,
    notes json
);
CREATE TABLE public.networks (
    id text NOT NULL,
    name text NOT NULL,
    bus_count integer NOT NULL,
    branch_count integer NOT NULL,
    created_at timestamp with time zone NOT NULL,
    document json NOT NULL,
    has_phases boolean DEFAULT false NOT NULL,
    replaces text,
    replaced_by text,
    first_id text
);
CREATE TABLE public.overviews (
    result_id bigint NOT NULL,
    account text NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.payments (
    books_id bigint NOT NULL,
    "position" integer NOT NULL,
    account text NOT NULL,
    bid_id text NOT NULL,
    bus text NOT NULL,
    is_agent boolean NOT NULL,
    kwh double precision NOT NULL,
    kvarh double precision NOT NULL,
    real_payment text NOT NULL,
    reactive_payment text NOT NULL,
    payment text NOT NULL,
    phases text
);
CREATE TABLE public.prices (
    result_id bigint NOT NULL,
    "position" integer NOT NULL,
    period integer NOT NULL,
    bus text NOT NULL,
    starts_at timestamp with time zone NOT NULL,
    price double precision NOT NULL,
    reactive_price double precision NOT NULL,
    price_energy double precision NOT NULL,
    price_loss double precision NOT NULL,
    price_reactive_loss double precision NOT NULL,
    price_voltage double precision NOT NULL,
    price_congestion double precision NOT NULL,
    reactive_price_energy double precision NOT NULL,
    reactive_price_loss double precision NOT NULL,
    reactive_price_reactive_loss double precision NOT NULL,
    reactive_price_voltage double precision NOT NULL,
    reactive_price_congestion double precision NOT NULL,
    capped boolean DEFAULT false NOT NULL,
    phases text
);
CREATE TABLE public.readings (
    id bigint NOT NULL,
    account text NOT NULL,
    resource_id text NOT NULL,
    starts_at timestamp with time zone NOT NULL,
    ends_at timestamp with time zone NOT NULL,
    period_minutes integer NOT NULL,
    kwh text NOT NULL,
    received_at timestamp with time zone NOT NULL,
    kvarh text
);
CREATE SEQUENCE public.readings_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.readings_id_seq OWNED BY public.readings.id;
CREATE TABLE public.resources (
    account text NOT NULL,
    id text NOT NULL,
    network_id text NOT NULL,
    bus text NOT NULL,
    state text NOT NULL,
    max_import_kw double precision NOT NULL,
    max_export_kw double precision NOT NULL,
    created_at timestamp with time zone NOT NULL,
    changed_at timestamp with time zone NOT NULL,
    phases text,
    meter text,
    removed_at timestamp with time zone
);
CREATE TABLE public.result_parts (
    result_id bigint NOT NULL,
    "position" integer NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.results (
    id bigint NOT NULL,
    curves text NOT NULL
);
CREATE SEQUENCE public.results_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.results_id_seq OWNED BY public.results.id;
CREATE TABLE public.runs (
    id text NOT NULL,
    market_id text NOT NULL,
    revision integer NOT NULL,
    terms json NOT NULL,
    options json NOT NULL,
    warm_start text,
    shards integer NOT NULL,
    round_seconds double precision,
    at_gate_closure boolean NOT NULL,
    status text NOT NULL,
    message text NOT NULL,
    progress json,
    summary json,
    rounds integer,
    seconds double precision,
    result_id bigint,
    tries integer NOT NULL,
    lease text,
    lease_ends_at timestamp with time zone,
    created_at timestamp with time zone NOT NULL,
    started_at timestamp with time zone,
    finished_at timestamp with time zone,
    published_at timestamp with time zone,
    correction json,
    held json,
    connections json
);
CREATE TABLE public.schedules (
    result_id bigint NOT NULL,
    "position" integer NOT NULL,
    account text NOT NULL,
    bid_id text NOT NULL,
    bus text NOT NULL,
    is_agent boolean NOT NULL,
    document text NOT NULL,
    capped_payment double precision,
    phases text
);
CREATE TABLE public.seats (
    run_id text NOT NULL,
    account text NOT NULL,
    joined_in integer NOT NULL,
    lease text,
    round integer NOT NULL,
    deadline timestamp with time zone,
    is_held boolean NOT NULL,
    buses json NOT NULL,
    posting bytea,
    answer bytea
);
CREATE TABLE public.series (
    id bigint NOT NULL,
    account text NOT NULL,
    name text NOT NULL,
    shared boolean NOT NULL,
    starts_at timestamp with time zone,
    ends_at timestamp with time zone,
    updated_at timestamp with time zone,
    stale_since timestamp with time zone
);
CREATE SEQUENCE public.series_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.series_id_seq OWNED BY public.series.id;
CREATE TABLE public.series_values (
    series_id bigint NOT NULL,
    starts_at bigint NOT NULL,
    ends_at bigint NOT NULL,
    value double precision NOT NULL
);
CREATE TABLE public.sign_ins (
    digest text NOT NULL,
    key_id text NOT NULL,
    is_link boolean NOT NULL,
    ends_at timestamp with time zone NOT NULL
);
CREATE TABLE public.standing_bids (
    auction_id text NOT NULL,
    account text NOT NULL,
    bid_id text NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.statement_lines (
    statement_id text NOT NULL,
    "position" integer NOT NULL,
    billing_id integer NOT NULL,
    item_id text NOT NULL,
    is_agent boolean NOT NULL,
    scheduled_kwh double precision NOT NULL,
    metered_kwh double precision NOT NULL,
    unmetered_periods integer NOT NULL,
    market_payment text NOT NULL,
    deviation_payment text NOT NULL
);
CREATE TABLE public.statements (
    id text NOT NULL,
    number integer NOT NULL,
    billing_id integer NOT NULL,
    account text NOT NULL,
    currency text NOT NULL,
    total text NOT NULL
);
CREATE TABLE public.tokens (
    digest text NOT NULL,
    key_id text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.unbilled (
    id bigint NOT NULL,
    starts_at timestamp with time zone NOT NULL,
    ends_at timestamp with time zone NOT NULL
);
CREATE SEQUENCE public.unbilled_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.unbilled_id_seq OWNED BY public.unbilled.id;
CREATE TABLE public.versions (
    market_id text NOT NULL,
    version integer NOT NULL,
    kind text NOT NULL,
    reason text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    run_id text,
    books_id bigint
);
CREATE TABLE public.webhooks (
    id text NOT NULL,
    account text NOT NULL,
    url text NOT NULL,
    secret text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    "position" bigint NOT NULL,
    failures integer NOT NULL,
    types json,
    due_at timestamp with time zone,
    lease text,
    failing_since timestamp with time zone,
    last_error text,
    delivered_at timestamp with time zone
);
ALTER TABLE ONLY public.approvals ALTER COLUMN id SET DEFAULT nextval('public.approvals_id_seq'::regclass);
ALTER TABLE ONLY public.audit ALTER COLUMN id SET DEFAULT nextval('public.audit_id_seq'::regclass);
ALTER TABLE ONLY public.bids ALTER COLUMN id SET DEFAULT nextval('public.bids_id_seq'::regclass);
ALTER TABLE ONLY public.books ALTER COLUMN id SET DEFAULT nextval('public.books_id_seq'::regclass);
ALTER TABLE ONLY public.events ALTER COLUMN serial SET DEFAULT nextval('public.events_serial_seq'::regclass);
ALTER TABLE ONLY public.readings ALTER COLUMN id SET DEFAULT nextval('public.readings_id_seq'::regclass);
ALTER TABLE ONLY public.results ALTER COLUMN id SET DEFAULT nextval('public.results_id_seq'::regclass);
ALTER TABLE ONLY public.series ALTER COLUMN id SET DEFAULT nextval('public.series_id_seq'::regclass);
ALTER TABLE ONLY public.unbilled ALTER COLUMN id SET DEFAULT nextval('public.unbilled_id_seq'::regclass);
INSERT INTO public.accounts VALUES ('dso', 'operator', '2026-12-24 22:02:55.483619+00');
INSERT INTO public.accounts VALUES ('acme', 'aggregator', '2026-12-24 22:02:55.515559+00');
INSERT INTO public.accounts VALUES ('zenith', 'aggregator', '2026-12-24 22:02:56.178938+00');
INSERT INTO public.agents VALUES ('mkt_663685ea8cb33121959583a', 'acme', '[{"min_kvar":-10.0,"max_kvar":10.0,"bus":"b","min_kw":0.0,"max_kw":10.0}]', 3, '2026-12-24 22:02:56.168019+00');
INSERT INTO public.alembic_version VALUES ('0006');
INSERT INTO public.approvals VALUES (1, 'zenith', 'shed', 'net_663685ea9ab50aca6748d64', 'c', '2026-03-01 00:00:00.071174+00', NULL, NULL, NULL, NULL);
INSERT INTO public.auctions VALUES ('auc_663685eab33ec1113281d5d', 'dso', 'net_663685ea9ab50aca6748d64', '{"name":"","currency":"USD","time_zone":"Europe/Berlin","first_start":"2026-03-02T00:00:00+01:00","every":"P1D","length":"P1D","period_minutes":60,"opens_before":"P1D","gate_before":"PT12H","method":"pda-svc","bid_limits":{},"scarcity_price":null,"publish_when_short":false,"registered_only":true,"deviation_fee":0.0,"unbid":"hold","settles_against":"latest"}', '{"wholesale":{"price":{"profile":"spot"}},"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"switching":[]}', true, 1, '2026-03-01 00:00:00.094539+00', NULL);
INSERT INTO public.audit VALUES (1, '2026-12-24 22:02:55.487221+00', NULL, NULL, 'account.created', 'dso', '{"role":"operator"}');
INSERT INTO public.audit VALUES (2, '2026-12-24 22:02:55.492319+00', NULL, NULL, 'key.created', 'dso', '{"key":"key_663685e9f01893be29a7498"}');
INSERT INTO public.audit VALUES (3, '2026-12-24 22:02:55.517298+00', NULL, NULL, 'account.created', 'acme', '{"role":"aggregator"}');
INSERT INTO public.audit VALUES (4, '2026-12-24 22:02:55.519178+00', NULL, NULL, 'key.created', 'acme', '{"key":"key_663685e9f6bfc9155979651"}');
INSERT INTO public.audit VALUES (5, '2026-12-24 22:02:55.543232+00', 'dso', 'key_663685e9f01893be29a7498', 'network.created', 'net_663685e9fb484276731fd96', '{"name":""}');
INSERT INTO public.audit VALUES (6, '2026-12-24 22:02:55.597867+00', 'dso', 'key_663685e9f01893be29a7498', 'market.created', 'mkt_663685ea09e185e9c51ecc8', '{"name":"Small","gate_closure":null}');
INSERT INTO public.audit VALUES (7, '2026-12-24 22:02:55.669463+00', 'acme', 'key_663685e9f6bfc9155979651', 'bids.submitted', 'mkt_663685ea09e185e9c51ecc8', '{"added":2,"replaced":0,"revision":2,"first_ids":["pump","roof"]}');
INSERT INTO public.audit VALUES (8, '2026-12-24 22:02:55.712914+00', 'dso', 'key_663685e9f01893be29a7498', 'run.created', 'mkt_663685ea09e185e9c51ecc8', '{"run":"run_663685ea2499bac495114ef","revision":2,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (9, '2026-12-24 22:02:55.803034+00', 'acme', 'key_663685e9f6bfc9155979651', 'bids.submitted', 'mkt_663685ea09e185e9c51ecc8', '{"added":0,"replaced":1,"revision":3,"first_ids":["pump"]}');
INSERT INTO public.audit VALUES (10, '2026-12-24 22:02:55.820517+00', 'dso', 'key_663685e9f01893be29a7498', 'run.created', 'mkt_663685ea09e185e9c51ecc8', '{"run":"run_663685ea3f8bba3f989364a","revision":3,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (11, '2026-12-24 22:02:55.919385+00', 'dso', 'key_663685e9f01893be29a7498', 'run.published', 'mkt_663685ea09e185e9c51ecc8', '{"run":"run_663685ea3f8bba3f989364a","accept_violations":false,"accept_absent_agents":false}');
INSERT INTO public.audit VALUES (12, '2026-12-24 22:02:55.956434+00', 'dso', 'key_663685e9f01893be29a7498', 'market.created', 'mkt_663685ea617815ccc352230', '{"name":"Small","gate_closure":null}');
INSERT INTO public.audit VALUES (13, '2026-12-24 22:02:55.976159+00', 'acme', 'key_663685e9f6bfc9155979651', 'bids.submitted', 'mkt_663685ea617815ccc352230', '{"added":2,"replaced":0,"revision":2,"first_ids":["pump","roof"]}');
INSERT INTO public.audit VALUES (14, '2026-12-24 22:02:55.995081+00', 'dso', 'key_663685e9f01893be29a7498', 'run.created', 'mkt_663685ea617815ccc352230', '{"run":"run_663685ea69fa911cc362149","revision":2,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (15, '2026-12-24 22:02:56.102269+00', 'dso', 'key_663685e9f01893be29a7498', 'run.published', 'mkt_663685ea617815ccc352230', '{"run":"run_663685ea69fa911cc362149","accept_violations":false,"accept_absent_agents":false}');
INSERT INTO public.audit VALUES (16, '2026-12-24 22:02:56.133573+00', 'dso', 'key_663685e9f01893be29a7498', 'market.created', 'mkt_663685ea8cb33121959583a', '{"name":"Small","gate_closure":null}');
INSERT INTO public.audit VALUES (17, '2026-12-24 22:02:56.154124+00', 'acme', 'key_663685e9f6bfc9155979651', 'bids.submitted', 'mkt_663685ea8cb33121959583a', '{"added":2,"replaced":0,"revision":2,"first_ids":["pump","roof"]}');
INSERT INTO public.audit VALUES (18, '2026-12-24 22:02:56.173152+00', 'acme', 'key_663685e9f6bfc9155979651', 'agent.joined', 'mkt_663685ea8cb33121959583a', '{"revision":3,"bus_count":1}');
INSERT INTO public.audit VALUES (19, '2026-12-24 22:02:56.1806+00', NULL, NULL, 'account.created', 'zenith', '{"role":"aggregator"}');
INSERT INTO public.audit VALUES (20, '2026-12-24 22:02:56.182679+00', NULL, NULL, 'key.created', 'zenith', '{"key":"key_663685ea98b025d23dd61d7"}');
INSERT INTO public.audit VALUES (21, '2026-12-24 22:02:56.192818+00', 'dso', 'key_663685e9f01893be29a7498', 'network.created', 'net_663685ea9ab50aca6748d64', '{"name":""}');
INSERT INTO public.audit VALUES (22, '2026-03-01 00:00:00.016539+00', 'dso', 'key_663685e9f01893be29a7498', 'series.changed', 'dso/spot', '{"start":"2026-03-01T23:00:00+00:00","end":"2026-03-02T23:00:00+00:00","shared":null}');
INSERT INTO public.audit VALUES (23, '2026-03-01 00:00:00.056154+00', 'zenith', 'key_663685ea98b025d23dd61d7', 'resources.registered', 'zenith', '{"count":1,"first_ids":["shed"]}');
INSERT INTO public.audit VALUES (24, '2026-03-01 00:00:00.073841+00', 'dso', 'key_663685e9f01893be29a7498', 'resources.approved', 'zenith', '{"count":1,"first_ids":["shed"]}');
INSERT INTO public.audit VALUES (25, '2026-03-01 00:00:00.097776+00', 'dso', 'key_663685e9f01893be29a7498', 'auction.created', 'auc_663685eab33ec1113281d5d', '{"name":""}');
INSERT INTO public.audit VALUES (26, '2026-03-01 00:00:00.100277+00', NULL, NULL, 'market.created', 'mkt_663685eab48bc9dab8ecbb3', '{"name":"2026-03-02 00:00","gate_closure":"2026-03-01T12:00:00+01:00"}');
INSERT INTO public.audit VALUES (27, '2026-03-01 00:00:00.134466+00', 'zenith', 'key_663685ea98b025d23dd61d7', 'standing_bids.submitted', 'auc_663685eab33ec1113281d5d', '{"added":1,"replaced":0,"first_ids":["shed"]}');
INSERT INTO public.audit VALUES (28, '2026-03-01 11:00:01.057543+00', NULL, NULL, 'run.created', 'mkt_663685eab48bc9dab8ecbb3', '{"run":"run_663685eacb803404cca501d","revision":2,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (29, '2026-03-01 11:00:01.188982+00', NULL, NULL, 'run.published', 'mkt_663685eab48bc9dab8ecbb3', '{"run":"run_663685eacb803404cca501d","accept_violations":false,"accept_absent_agents":false}');
INSERT INTO public.audit VALUES (30, '2026-03-01 11:00:01.224454+00', 'dso', 'key_663685e9f01893be29a7498', 'auction.changed', 'auc_663685eab33ec1113281d5d', '{"fields":["paused"]}');
INSERT INTO public.audit VALUES (31, '2026-03-03 00:00:00.020303+00', 'dso', 'key_663685e9f01893be29a7498', 'readings.stored', 'zenith', '{"resources":1}');
INSERT INTO public.audit VALUES (32, '2026-03-03 00:00:00.0758+00', 'dso', 'key_663685e9f01893be29a7498', 'statement.issued', 'zenith', '{"number":1,"currency":"USD","total":"1.5558","from":"2026-03-01T23:00:00+00:00","to":"2026-03-02T23:00:00+00:00","statement_id":"stm_663685eb0a6203a00ce7c01"}');
INSERT INTO public.bids VALUES (2, 'mkt_663685ea09e185e9c51ecc8', 'acme', 'roof', 'c', 60, 0, '{"type":"pv","bus":"c","available_kw":{"profile":"sun","scale":50},"kva":60}', 1, NULL, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (1, 'mkt_663685ea09e185e9c51ecc8', 'acme', 'pump', 'b', 80, 0, '{"type":"flexible_load","bus":"b","max_kw":80,"value":300,"value_at_max":20}', 1, 3, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (3, 'mkt_663685ea09e185e9c51ecc8', 'acme', 'pump', 'b', 60, 0, '{"type":"flexible_load","bus":"b","max_kw":60,"value":300,"value_at_max":20}', 3, NULL, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (4, 'mkt_663685ea617815ccc352230', 'acme', 'pump', 'b', 80, 0, '{"type":"flexible_load","bus":"b","max_kw":80,"value":300,"value_at_max":20}', 1, NULL, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (5, 'mkt_663685ea617815ccc352230', 'acme', 'roof', 'c', 60, 0, '{"type":"pv","bus":"c","available_kw":{"profile":"sun","scale":50},"kva":60}', 1, NULL, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (6, 'mkt_663685ea8cb33121959583a', 'acme', 'pump', 'b', 80, 0, '{"type":"flexible_load","bus":"b","max_kw":80,"value":300,"value_at_max":20}', 1, NULL, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (7, 'mkt_663685ea8cb33121959583a', 'acme', 'roof', 'c', 60, 0, '{"type":"pv","bus":"c","available_kw":{"profile":"sun","scale":50},"kva":60}', 1, NULL, NULL, false, NULL, NULL);
INSERT INTO public.bids VALUES (8, 'mkt_663685eab48bc9dab8ecbb3', 'zenith', 'shed', 'c', 22, 0, '{"type":"battery","bus":"c","capacity_kwh":80,"initial_kwh":20,"kva":22,"charge_kw":20,"discharge_kw":20,"site":"farm","site_max_import_kw":15}', 1, NULL, NULL, true, NULL, 'farm');
INSERT INTO public.billings VALUES (1, '2026-03-03 00:00:00.066412+00', '2026-03-01 23:00:00+00', '2026-03-02 23:00:00+00', '2026-03-01 23:00:00+00', '2026-03-02 23:00:00+00');
INSERT INTO public.books VALUES (1, 1, '[]', '{"total":"4.4575","accounts":[{"account":"acme","real_payment":"4.8470","reactive_payment":"-0.3895","total":"4.4575"}],"loads":{"real_payment":"60.1881","reactive_payment":"0.8865","total":"61.0746"},"wholesale":{"real_payment":"64.8981","reactive_payment":"0.5681","total":"65.4662"},"surplus":"0.0659"}');
INSERT INTO public.books VALUES (2, 2, '[]', '{"total":"1.8926","accounts":[{"account":"acme","real_payment":"2.2821","reactive_payment":"-0.3895","total":"1.8926"}],"loads":{"real_payment":"60.1769","reactive_payment":"0.8865","total":"61.0634"},"wholesale":{"real_payment":"62.3358","reactive_payment":"0.5665","total":"62.9023"},"surplus":"0.0537"}');
INSERT INTO public.books VALUES (3, 3, '[{"start":"2026-07-15T17:00:00+00:00","end":"2026-07-15T21:00:00+00:00","market_id":"mkt_663685ea09e185e9c51ecc8","run_ids":["run_663685ea3f8bba3f989364a"]}]', '{"total":"-0.5132","accounts":[{"account":"acme","real_payment":"-0.5115","reactive_payment":"-0.0017","total":"-0.5132"}],"loads":{"real_payment":"-0.1365","reactive_payment":"0.0000","total":"-0.1365"},"wholesale":{"real_payment":"-0.5592","reactive_payment":"0.0000","total":"-0.5592"},"surplus":"-0.0905"}');
INSERT INTO public.books VALUES (4, 4, '[]', '{"total":"-3.3201","accounts":[{"account":"zenith","real_payment":"-3.3099","reactive_payment":"-0.0102","total":"-3.3201"}],"loads":{"real_payment":"620.0772","reactive_payment":"-0.0724","total":"620.0048"},"wholesale":{"real_payment":"616.2779","reactive_payment":"0.0000","total":"616.2779"},"surplus":"0.4068"}');
INSERT INTO public.buses VALUES ('net_663685e9fb484276731fd96', 0, 'a', NULL, false);
INSERT INTO public.buses VALUES ('net_663685e9fb484276731fd96', 1, 'b', NULL, false);
INSERT INTO public.buses VALUES ('net_663685e9fb484276731fd96', 2, 'c', NULL, false);
INSERT INTO public.buses VALUES ('net_663685ea9ab50aca6748d64', 0, 'a', NULL, false);
INSERT INTO public.buses VALUES ('net_663685ea9ab50aca6748d64', 1, 'b', NULL, false);
INSERT INTO public.buses VALUES ('net_663685ea9ab50aca6748d64', 2, 'c', NULL, false);
INSERT INTO public.events VALUES (1, 'evt_663685ea5bf634acd1b22bc', 'market.published', '2026-12-24 22:02:55.933523+00', true, '{"market_id":"mkt_663685ea09e185e9c51ecc8","auction_id":null,"network_id":"net_663685e9fb484276731fd96","start":"2026-07-15T17:00:00+00:00","end":"2026-07-15T21:00:00+00:00","version":1,"kind":"published"}', '{}', 1, NULL);
INSERT INTO public.events VALUES (2, 'evt_663685ea88ceaf7de8511a1', 'market.published', '2026-12-24 22:02:56.117156+00', true, '{"market_id":"mkt_663685ea617815ccc352230","auction_id":null,"network_id":"net_663685e9fb484276731fd96","start":"2026-07-15T17:00:00+00:00","end":"2026-07-15T21:00:00+00:00","version":1,"kind":"published"}', '{}', 2, NULL);
INSERT INTO public.events VALUES (3, 'evt_663685eaae1ec2ae419ff87', 'resource.approved', '2026-03-01 00:00:00.073438+00', false, '{"account":"zenith","resource_id":"shed"}', '{"resource_id":"zenith/shed"}', 3, 'zenith');
INSERT INTO public.events VALUES (4, 'evt_663685eab538979cef75266', 'market.opened', '2026-03-01 00:00:00.10252+00', true, '{"market_id":"mkt_663685eab48bc9dab8ecbb3","auction_id":"auc_663685eab33ec1113281d5d","network_id":"net_663685ea9ab50aca6748d64","start":"2026-03-01T23:00:00+00:00","end":"2026-03-02T23:00:00+00:00","gate_closure":"2026-03-01T12:00:00+01:00"}', '{}', 4, NULL);
INSERT INTO public.events VALUES (5, 'evt_663685eaf1416b2642b66fc', 'market.published', '2026-03-01 11:00:01.203697+00', true, '{"market_id":"mkt_663685eab48bc9dab8ecbb3","auction_id":"auc_663685eab33ec1113281d5d","network_id":"net_663685ea9ab50aca6748d64","start":"2026-03-01T23:00:00+00:00","end":"2026-03-02T23:00:00+00:00","version":1,"kind":"published"}', '{}', 5, NULL);
INSERT INTO public.events VALUES (6, 'evt_663685eb0b2b0d7322cc897', 'statement.issued', '2026-03-03 00:00:00.076781+00', false, '{"account":"zenith","number":1,"currency":"USD","total":"1.5558","from":"2026-03-01T23:00:00+00:00","to":"2026-03-02T23:00:00+00:00","statement_id":"stm_663685eb0a6203a00ce7c01"}', '{}', 6, 'zenith');
INSERT INTO public.idempotency VALUES ('dso', 'ahead', 'b25ce921d1defeba17b5c2746b29f99f699836f96d3ca76022e5a875cc5f662d', '{"id":"run_663685ea3f8bba3f989364a","market_id":"mkt_663685ea09e185e9c51ecc8","revision":3,"method":"pda-svc","options":{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false},"warm_start":null,"shards":1,"round_seconds":null,"at_gate_closure":false,"status":"cleared","message":"Cleared in 11 rounds.","progress":{"stage":"storing","round":11,"price_residual":0.000283916567205722,"balance_kw":0.002623568165958934},"summary":{"cost":25.38149012056244,"penalty":2.21423444277878e-87,"violation_count":0,"is_short":false,"absent_agents":[],"certificate":{"balance_kw":0.002623568165958934,"regret":7.105427357601002e-15}},"causes":[],"correction":null,"rounds":11,"seconds":0.010669834000509582,"tries":1,"created_at":"2026-12-24T22:02:55.817975Z","started_at":"2026-12-24T22:02:55.829574Z","finished_at":"2026-12-24T22:02:55.878594Z","published_at":"2026-12-24T22:02:55.918986Z"}', '2026-12-24 22:02:55.904035+00');
INSERT INTO public.keys VALUES ('key_663685e9f01893be29a7498', 'dso', '3e5562f70d90a1d7c4b05d8e1751035b410375d70f7d5628f5bb43261fc91b95', '1026', '2026-12-24 22:02:55.491784+00', NULL);
INSERT INTO public.keys VALUES ('key_663685e9f6bfc9155979651', 'acme', '908c3690c10eada266c419203c54c069515fb6fdddd1287409038f9d79456d86', 'e85a', '2026-12-24 22:02:55.518878+00', NULL);
INSERT INTO public.keys VALUES ('key_663685ea98b025d23dd61d7', 'zenith', 'bd277cc44c64387dcf31c8a79a5bf2d670fbe9b3ee25cb7a48e3896e030250a9', '89db', '2026-12-24 22:02:56.182219+00', NULL);
INSERT INTO public.markets VALUES ('mkt_663685ea8cb33121959583a', 'Small', 'net_663685e9fb484276731fd96', 'USD', 'pda-svc', '{"start":"2026-07-15T10:00:00-07:00","period_minutes":60,"periods":4}', '2026-07-15 17:00:00+00', 240, 60, '{"sun":[0.5,0.8,1.0,0.7]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"price_cap":100000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', NULL, NULL, NULL, 3, 0, 2, '2026-12-24 22:02:56.132765+00', NULL, NULL, NULL, 5000, false, 'sell_back', false, NULL, NULL, NULL, NULL, NULL, false, 0, '2026-07-15 21:00:00+00', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.markets VALUES ('mkt_663685ea09e185e9c51ecc8', 'Small', 'net_663685e9fb484276731fd96', 'USD', 'pda-svc', '{"start":"2026-07-15T10:00:00-07:00","period_minutes":60,"periods":4}', '2026-07-15 17:00:00+00', 240, 60, '{"sun":[0.5,0.8,1.0,0.7]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"price_cap":100000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', NULL, NULL, NULL, 3, 3, 2, '2026-12-24 22:02:55.596869+00', '2026-12-24 22:02:55.918986+00', 'run_663685ea3f8bba3f989364a', 2, 5000, false, 'sell_back', false, 1, 'mkt_663685ea09e185e9c51ecc8', '[]', 1, NULL, false, 0, '2026-07-15 21:00:00+00', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.markets VALUES ('mkt_663685ea617815ccc352230', 'Small', 'net_663685e9fb484276731fd96', 'USD', 'pda-svc', '{"start":"2026-07-15T10:00:00-07:00","period_minutes":60,"periods":4}', '2026-07-15 17:00:00+00', 240, 60, '{"sun":[0.5,0.8,1.0,0.7]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":70.0}}', '{"price_cap":100000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', 'mkt_663685ea09e185e9c51ecc8', NULL, NULL, 2, 2, 2, '2026-12-24 22:02:55.955729+00', '2026-12-24 22:02:56.101924+00', 'run_663685ea69fa911cc362149', 3, 5000, false, 'sell_back', false, 2, 'mkt_663685ea09e185e9c51ecc8', '["mkt_663685ea09e185e9c51ecc8"]', 1, NULL, false, 0, '2026-07-15 21:00:00+00', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.markets VALUES ('mkt_663685eab48bc9dab8ecbb3', '2026-03-02 00:00', 'net_663685ea9ab50aca6748d64', 'USD', 'pda-svc', '{"start":"2026-03-02T00:00:00+01:00","period_minutes":60,"periods":24,"time_zone":"Europe/Berlin"}', '2026-03-01 23:00:00+00', 1440, 60, '{"spot":[30.0,33.0,36.0,39.0,42.0,45.0,48.0,51.0,54.0,57.0,60.0,63.0,66.0,69.0,72.0,75.0,78.0,81.0,84.0,87.0,90.0,93.0,96.0,99.0]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":{"profile":"spot"}},"switching":[]}', '{"price_cap":5000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', NULL, '2026-03-01 11:00:00+00', NULL, 2, 2, 1, '2026-03-01 00:00:00.09942+00', '2026-03-01 11:00:01.188513+00', 'run_663685eacb803404cca501d', 4, 5000, false, 'hold', true, 1, 'mkt_663685eab48bc9dab8ecbb3', '[]', 1, NULL, true, 0, '2026-03-02 23:00:00+00', '2026-03-01 11:00:01.046191+00', NULL, 'auc_663685eab33ec1113281d5d', NULL, '[]');
INSERT INTO public.networks VALUES ('net_663685e9fb484276731fd96', '', 3, 2, '2026-12-24 22:02:55.538519+00', '{"substation":{"bus":"a"},"buses":[{"id":"a","kv":12.47},{"id":"b","kv":12.47},{"id":"c","kv":12.47}],"branches":[{"id":"ab","from_bus":"a","to_bus":"b","r_ohm":1.2,"x_ohm":2.0},{"id":"bc","from_bus":"b","to_bus":"c","r_ohm":2.5,"x_ohm":1.5}]}', false, NULL, NULL, NULL);
INSERT INTO public.networks VALUES ('net_663685ea9ab50aca6748d64', '', 3, 2, '2026-12-24 22:02:56.190822+00', '{"substation":{"bus":"a"},"buses":[{"id":"a","kv":12.47},{"id":"b","kv":12.47},{"id":"c","kv":12.47}],"branches":[{"id":"ab","from_bus":"a","to_bus":"b","r_ohm":1.2,"x_ohm":2.0},{"id":"bc","from_bus":"b","to_bus":"c","r_ohm":2.5,"x_ohm":1.5}]}', false, NULL, NULL, NULL);
INSERT INTO public.overviews VALUES (1, '', '\x1f8b08008f962d6b04ffcd574b8fdb3610fe2b0b9e6583c3377d4dd1738124bd2c1686d6e6ae85c89221c94e5263ff7bbfa112477e25c8a93dc81439a36fde33f45134e536898578bf2deb5a1462b5efbad4acbee2e8e3fb3f70f0bcef97ab76df0c62a10bb14b5dd5ae97dbaad90fa9170b270b3154dbb4fca76d18e6e3877733e91752e2cbb47e659647a1a472389d91fd4012b413c79440f708ea1e41df23981f84a76c00ab7114d59a9529d926365480b6ebaa15d47e7cd4722e0b63f133e39f80ed53c1a76483638222a5324d9263b2b6c68e1c3aa8c01c96a2cb1c2a18e688d2da27c8e852b91aaa435a9e842948983c802170c758d03c78b24c23a7b1f3ceaa4c0d8132d5e8c854a50c53a5f12c60d56e77f07e33642b5393ba5784ef2736ddb6f4ea14d075db73041fd93b93073ac133da791c52245dcc4054163bad75c8546d22616f82b799ea8cc336787dee939f09900a4633b01c176dc69dcf02a4d62c5e6ac572a4766adcb1470e6d3d94af39b020f1f9f767fcf4fb8ed71b27d9a70d9277a8dae69ef927c87b206f93d0df0bd1240b38aed0e5d7273f0d0b072212b1cb11166cc866ff2bed08e87c4c3164b20dd97f486cdeaae87f233232fb1ce02c42ca9017d2a32f25656014fd789c03839cfdff4406a17949699d3a6e0b5f10e1665fd7c5e9071ee6023aed330587ed66cbd50093112cad950e54a033181f2c72521cb82d2e777bb050ceb8c8ee8968134c2abffc20816c51c07224e52ff227fcd9b727bb3246eb38e979659f62355c0b58bd1b3942889912620e460c21175ac43e4e1cbeec8772180ba240e61639edafdea0e9a74309fd1f8df5735f18c3b69ac02dd168333790799fa27d9cbb423b875f23f5dc16daa3e4598bba2dd755f37acba95d3980f21bfa8905a9b9f168de252615c6d2231b84ec16cf5dd9ac36df858892dbfc73eef343358e801307b85fba760b5ebc0dedb88eb69fa98bcd85824f6f488443ead8a4848972c47e28779c184cfabc69ebd49735fbfae65011fd6a93d67b3081e32886af3bb08a973a7da99eebb46458a85d97cfa9c6f99fdfce1ff8bce7b1358e6242a43e03c07bd47b28bc9a7be4018fadc2e1dd3ae87202df1d26887ffd7d8d325379f2e56833c44c63fff4c6c6efd1008f629b864d0b63c56e5dcefac30a1070419fdba340f398f3bce714dbc32ab1aa1342c3666c53dfe7462cde8d670f55f340f4d0c18a753f07c7f88698c2a23ead5a1c8b057420e9958ec6c488942683d18abb4753d6032a53611a1ba58d31cafbe0439aa19521dc3dd26109717912726057e5becf7ee6f7d40dd54bb5ca657014cf658d64494bf622c4a159296dbdf54a39548e85365d7aed12d20b54c47553f543db715b388e3a43e56ff7876597fa6abd2f112f2ede3368b2f3a8882c86a489da38721c976c34ecb80690889d564e930cc169d41a78a6aaba39da7640ef21d6582a6327787c3fe30bcd44214c6409f14186e8d0f97d38874325e1c6e1d02da48f12d3594fe0cc2d3852521b65086a06fe0e4c53fd181060c678e531fb61ca04d0de0294569a68a30e5012cebf341880513aedac83380bb7a8092027c595c112927d0ca481a62ca6d3a58af049508a1c49a3c87a3f7521b7956b4422091d7c4458808a8bdab9cdf308e5a3f3da48880e34d110febe8107ff20299074314247e2ec9d3a110a221a4a21be0a909833532f42fa2d48f21ef1b5ca44430131b884040ef2ca4351522618338d34216b6f614a2fa3714102d543a50b4772956aefa5c7cc81b20e77d438319d2bfa26a80a3ae27e6bacd67c8943d69e1b7f5d8c6fb9b3b6dd80e68e6654769fb8308f68863d56d418eec524ad8f0e0f8c87e07db7da94b9f81dc8ce11dc48d629c7e9c0b74e543ed0f0ad87e298aa682fe5a7dc0e0cdaa80f0ec30fa94ef0177ff019b7c1e5218f70cc5f9eb2204b43cea208b93dbc6e7e70e43670a8da1ab3ad6db8a171e3ae6b8c091e19dc9a72f73656cdad21cc56cd37354cda2cb9302aa025d1c53cb9b017ae83925679c5ca9fdbeb8321b49b080bfcb5bdf916f19fd9cbffa7d85e8f75622f4aebe90d8db6df20ce62912f5f62dff4a93bb0cf8478fb173fcceea3ac0e0000');
INSERT INTO public.overviews VALUES (1, 'acme', '\x1f8b08008f962d6b04ff658ed10a824010457f25eef32866e99a1fd0734fbd8488ab13458b4aeb6a21fe7bb31111f4303073867bb8336c7de1c619b6c84f338667cfc87136fcb86ac3a5e9aa0604536936c2f71fbef2dccaa3ee5c3b205f136e9308940aa35d462a0ed54e51168511a5b22769b1d057de8f3fc6c3f1df12c4890483ad8ffb093672174b41e8a6b6d4cebecb42fb2484bad6f27de4460a62790118a6b22ed2000000');
INSERT INTO public.overviews VALUES (2, '', '\x1f8b08008f962d6b04ffcd564b8fdb3610fe2b0b9e6d811cbe7d4dd1738124bd2c168656e6ae85c89221c94e5263ff7bbfa11247deb5b7e8a9856151e48c86f3fc664ea22d7749acc4c75dd9346221aa43dfa7b6fa8ea3cf1f7fc3c1e3615857dda11dc54a2fc43ef575b759efeaf630a641ac9c5c88b1dea5f55f5dcb623e7ffab0947e2525be4c9b6766b91724c9e174a9ec2725413b73cc09ea16816e11f42d82f94578c806b01a27516f5899926d62430568fbbeaea0f6fdbd96855c188bc7921f01db87059f2a132c1354c4ca34a998aab5511383f6e498c14aeb3303f9c81c2198f0802bfa5456637d4cebf35d840b667f88514594312e5411bc324c534e63e79de54b701c5460aad181a94486a9d238bea0ea767b38bf1db391a94dfd33a2f78e49d70d7d730ad14d377000efd939b33f748263c83b1c2acf7e0191b4c1562b4399ac350c9285f1c665320c824facf6173e79ef0249922548ca0f988c7744214b979a3cefb55279b1d3a288a51fbb662c9f7358c1c2f49fffe9db9f3b5eaf9c6497b648ddb1eeda5bd69f45de12f2328bfcad08cd9280c30a5dfef9e4dda8701c225c825569242ab6ca66ff93761c1726280486571b02339022de52f4399bcee9fa6e6826d910ce12a4cc82a4d29337a5cab141d1672ae43313fd8f6283e03ca5b4493dc3c237c4b83d34cde2fc808fb982cefb4cc161b7dd7139c01a844b6bd2412d6c410625e0413e322caef707b0a89c7391dd13ed442abffd22816c51c17222e52ff227fcd98f7f76658c16600219d1e2aabcba2c13fba9106288d9bf58297386e0d8dfd8ebb9c3d7c3588e53492c90bb8b9cf86fdea0e9976309fdef813405708f38218d6348342a147ce76d8af6b1700bed1c9e466a7ef7a8792ec9a62b3775fb7ccda97d3982f22ff4132b45c0158077894e85b674cf060128c5635fb6d5f6e725a264987fcc383fd6530b387380fba9ef76e0c5dbd84deb64fb85bad8bc52f0e10589704c3d9b94d0514ed88fe59e1383495fb75d9386b2615f5f6d2a62a8b669730013384e62fcbe07abd81fa16b533ea6069b3ffee4fe34f55c85907c05e7927273329c7cfc5f6aec71e159c25393bed58f4d5ab3623361bfff38bfe3f3e1ad60eb8b4076610de2e558b2f185f4eae1854d3f00004f6297c66d0753c57e532e8763052170c090e151003a0aeef69c6007d824aa262130acc22e0d430662f1613abbabdb3ba5ee7a98b6190a704c6f8828cc1c52d5e158aca08492cec5a00db0c54a243bf1e4d196cd88baa482d064b43186bc0f3ea4654032948f0392618deb7223e4b056e561c85ee6f7d48ff5535de5223889c7b241aaa435bb16d701aa485b1794b3b82ca293a16d3ff709c9e50b252d6ed2d63ba82529618c419cb7f530763dc3c469b20246fc9827d67d1aeacda14428b9982f2e53b688ca5170ce0474f7a01d8730bb0196bd15200b6fb57696ac05b06b8901e0429e2b80045e2b0c0328390c0c33713caef17c33d3070d5a7203c07ce128022ba0f3dc17a82c8c200e9822351cafe24c1c9cf2565c6684063e00e07d8cafd46379214a34173216c1547a26d05e1388789be824fcad039a16e0eeb582513a6d3464461d9d996be8ae0a246fa098519a48c7a014b82e4c864f0211a15192310e6d70a622a3cc1b17c283523a43463bb89228c033171281bec822a38c45a29a28e746c3415724227aa420564b8fd86018bc9408153dbca8f0349c3b91e64a82f99a48e5bd8adec3f32a9043c3b9501259ef891cd25a452438d699d90a597b4da4f4321a17e0502b9d240cbcaf6542452f4195d66194356a2ef44a7d70ed490a1a46e303c2084d2882b933af55e74b06daae1f81f540a7b2ffc2957a02640e58019468cc703b7233c714b61cfa6a5b66307084599b309d22da3e0689d8f1a4032480305427c1bb86533d955f323c1880a20bd169580ce3b8f134dd574c87eb636ee8dc6bd1736174fe390ca60087e7ed2f8e0c02c7ba6bd0e9ba96018ed1bd69d034b88130546588375a170ac984c4293c74c837476c817856bf6a2e97d65a89ac082818c3f97569ad92a8be605052ce23095e59eb3140fc67d6128a315b0b049f59abc93ebc0063872d622c56790e13877648fd911d26c4cbdff89febd8b70e0000');
INSERT INTO public.overviews VALUES (2, 'acme', '\x1f8b08008f962d6b04ff658ec10ac2300c865f4572ceca36db4df6009e3d799132d62da258ba61d74d197b775311113c24f0fd241fff02bebd50172c79a84e0b8ccf81a082610204db18b20c872343db0737429521dc66be4c7225524c64ca3b4eb265d62b7e0d674b8fabb154dbbee97e64fb4fbe89b9ff17ab52ec72854a8a028b6896a548cb4caf1aa19f5d6d827f5705137f81d3e03cdd27eab829ac2f2dc3aecad0000000');
INSERT INTO public.overviews VALUES (3, '', '\x1f8b080090962d6b04ffdd56db6edb4610fd15639f2962ef17bda6e87381247d310c81a2d616118a14484a4e2ae8df7b66a928d4c54e5af4a906ac257786b373e672760eac293691cdd9c74d51d72c63e5aeeb62537ec3d6e78fbf6163b9eb1765bb6b06365719dbc6ae6a578b4dd5ec86d8b3b9e5191baa4d5cfcd53664e6f3a70f33eee69ce3cbb87a21954726b9b4d89d09f34970c8ce1a5381784b20df12a8b704fa87e0290120370eac5a9133056122a00cb26d579570fbf1d1f19c67973f4f19ed2aee240964e036ad2e98f1dd8a51c37393769c51e32a7c200de7b87fc2195d2ccaa1dac7c5f9303a6bf20f33339e0ba96d36aefeb486d3ea460dce8da69dc96abebfd34165bbd9220bcd90d0c626762f48e33bd8ee23bed985e9baed29938f13af0901fc3a45e814202c141f7a4be1e1798a0e8241c1c142b1b9139af7ec5fc7eada07b8b76feba1784989bc969287bf60a16c1b14eb50b5cd5b307f6ae43849f55ba9f8b92fb7febe1bfeffa470ce15fabf4803f2f01ce32a76d4f35f91ce6657d7d9f907e1a4ae38bf270936dbf5864a9c322473a5a4f22233b9d4ce1bf41fdb13e72db63ba8885450a9cc831945c5d71f22884d463f4994be489fd067a7ffd437216827d00c58bd1c57ea0ddaf6a38277d2d28e77362978e74fef86fafd54f58b7e2886b1f633146996baf2e609fa5ff605bc7fd4d6c0136d786e33ad452ef06c728d23df91707472a6bca55fe77293a920f00dacd66db1aa9a977b21ed8a01927fe01f9b0b996b075e2e7009e1c6792440e059b6ec8aa65c7f3f8415c4e0cb44e14335b2fb5903dacf5dbb812e9e86765c47ec17eee2e5cac1a723ca601f3b821471591cf03e145b2a0b12bdaedb3af6454db1bebc2a88ee1176d697ebb8da41091a07367cdb42953dd7f16bb5ace382ccc2edba58c61afbbf9ff61f68bfa71b69bc650532f50a03489345fe6951625cf4b8c099b3f5ed7e62f28f3f6fcdcc24a57ba6a9b067483a7e15769e8ef0b7db81ee0e6c1387750bbc6cbb2a66fdbe841144a14f64c8c0e539dde654653b0063651d911d42b2897d9f68977d18f71eaae641f0870e40567d0e8df10969c598d047902c80cee18310de72a503c79fb0de7a9a2c9aa21ed09a3297424ba5b596cea1e4e3cca3228a658f8a58e0b874bf516ecb62d7a750d373ec86eab92a53271cd8b2a8512f71418144853ba38513d2492e9c761863baf8d245d4175ce15c6b1ea417ca71edb4b2dc1c33b6aefaa1ed88280e2308d8398d0b8b2ef6d56a572087d4ce9767b9dc3a6195b6d60224978a5295a20060b70670be918e4bef8d949e07b8796910ddcf9557425a1fa4e1c6da89419ac768809978048352481502f7920765f091beb608369186b4a475da0a37b108dd3b16b9d75e8720300229c1056ef24bd0e02c634d305c2bc5913b39b108dd7b16958267c192550e17ae50ab1cce63ac521a210cc2eaa98ff6be45b80527b806694a10aabe82ad90188e79138c8748728465e22431ce6d2039775618a413652834b818553a2d2c952bebac9741071b50d153d854d0f72c1a1c8c498f6b8b5021e5971665ee2c8e84398ecc6811263e86372c2a40f2863b24075755b8b228f2e0a443a769eaa9cb7aa4a6bceba4702820b88959ce717abcf4f2b6a18e891edb6e0043834e8aee0b35d7018cd6637582c64160423603a053b4775db92e52f70a1150e338528ae083f2540b3487a077614dd81c8145dfe29b587c490d8d7ecdbdd1da4aa302820859ddbe627a5becd32d9c6e4c692557d4da5a2854ccba7a59ffd0487dbbafda1a1754db102511fbd635b89e789fc82551f0e9a44c83436d909916263721d30a23ac365777c2042eba008c12406c2e75cb355c381642504e82e2e0dc042eec6be91551c5146eb09c22e8890a6c0ad0355e2f712f7b61a456a8947f0f17737b82eb9075820bde497841004f471063bf469ad93c8d4f6cd7f4b1db53c8183bfe0d323161e34b0e0000');
INSERT INTO public.overviews VALUES (3, 'acme', '\x1f8b080090962d6b04ff658ecb0a833014447fa5cc3a8acf2cf2015d77d54d0962f49696061563b445f2ef4db494423733702ef7302b4c73a3d66a32109715d36b20085c353def4a53a5fbba0583ae1569cf8f1f7e08dcf843d3db6e8248191e8b17f032e61967a1f274af622fe9d8d73ecc3fcad3f95f1365659cb0a84842965be69e482719faa5ab9435db5ea8f00b4f6d67689ca9f51be1de7f07f0d3d5000000');
INSERT INTO public.overviews VALUES (4, '', '\x1f8b080090962d6b04ffed9adb6e1bc911865fc598db504c9f0fbadc244f90cd95200863722c11a648613894d711f4eef9aa9b96791866371b488201afd75d9ce9d35f87aeaea9f253b36aefbbe6b231ca840b652f94f9a0d4a552cda4996dfbbe5bcdbed2fbaf7ffe9d171fb79b9bd97abb1a9a4b3b691eba7eb19edfdc2f56dba1db3497414d9a6171dfddfc7bbd9215ffb1edd70fdd5f7fe9fae562c5ec6e7e2bc3aef6b6fab56cf517a5eb86df31fc5a5e8d7618c68e76d8731dee5c873fd711ce75c4731de95c473ed3a145c8637c6811c668c739cef539cef539cef539cef539cef539cef539cef539cecd39cecd39cecd39cecd38e7f6c0aeae8be18ae93d358bb918602bb62c06ded0f7d02f6698ebd595555335b1569a204da671461a2f4da2f15a1a274da4093223c88c203382cc883223ca8c283392cc483223c98c2c33b2ccc8322333e37a223b6b9db36caead8686a976360904ed7d12143a080c1db216243a29276074d651f07070b24032da1941658cf702ccd890049b71903c353e5b0168a20a82d1243603a6c9560b52ab9c13b056fb2878ad8982d8da6404b435ce0a6e6b9516e8d62957d1db68ada0779a8541ef5c848b3c75c95b41ef7202b79f7a13e0234d7d10dc7aea33f8c01f846bf08710057e54460bfc6823ec84698cc60afea4a213fcc9192ff8538cf091a6590314fcd9c524f873421c09f16bb6cd68c05b1840090afe337a30d14eb442173ebb6b6ca0efdad9b078ec6e5e8c41f4f48a7f11db856c0f5ea1c1fa4ac127cfd1eb4ac129cfc9d47129d5e78c71c8fb5cc76b857e79d65a957ead7d2ecfd843a5a13ea3c1f26c518f8c77b63ebbfae85d8181ad4967c08684a6dda08c7278c6d6d20ebe0e46de28bd6343e7ca86d115beaedb2b8cbb8e336565a5eb8a4aacb5ccafd334a65e1e3192ba6c41871677c376abe43acca86fbb55a1188c46a619945fa82d785530757aaa42502907d1f96c7dffc045b51a8a63e8565d7fcb4df7ce6ee0fd1cd0bbec8c1a96eb8d04055728ee950f9c9c0f9c2c44bc0d445c2c443c2c249406ffca6f71af10f1aec5e06578f1ad3bd70a11cf0ae1e0d18a5f85885b858857858853c5798a4f85884b85e0a8760e551ef0a7f2843b85546fca0f71a6aafa5288b85288785288385255fd2844dc2844bca8aa4e14c231ddb95088785088385055fd2744dc2744bca7aace1322be1322ae138f299e73e73821e23721c56d9e3acdb754e1eb1bc9ebee80c53fae97437b5b428eb730fad7e567f2ea07b7b8ea159f0ec362bd7a2b4ff1c30bed792fa83977d3fdb4bedf55b3040a6fe7de246af91912d6d8ef3d42c297cf80b753f98f7f067fde68ffa30eebc7c7cf1bed779d2fe1e8cb98ebeb67aeb44f5d37ef7a49e4fc4624b0da2e979397063b94efb797e7d2c3cbf5ddbd7c60c85a8658db58225b521f84bb3e8aed4a02f3e661cb10225c89802536cebe76b5bf7def9270b8c4c4a5abcc285364da2bfde53b1b2cd9970f84ff4625ba97fe12d0bf1fddc128df55c0b192280058922f92d1b67c75d1533e4fde9192571184a90a5aa89cd25da47eb319daa1c6eb132ce48fff11eefff86819f9276680f3f3638bf95ef13d3b25cd76da9a3425ed66fc34be66ab48d44d9c22bd585b7819c152d1bd23223fcdc8e8a43561ea918e2d927ab556b929e95c328fa445a5adf1653b5fac6ec77c57df0ef4fc00f6d75c6ab2bc916c7a4bc988fa50317c8d6d7eecdbd5ecee1b734d2b79f78f25f13e2c6a4efe6504a33ff5eb7bc6f26b58575a6d9b17cbf53731f1702498eb67fcfc238526c674a4f89f781eda07f1fbd2f5e56ebdec36ed52cef0bb65f99bcdecae9b6f01028aa766f8fa009ce6633b0c5dff15a12cdb8fdd9237bf9437221bc95196629be6887f619696b2c25143c9a0e4af701ee5fafa73f4424b75e2c2c81aa5bd7e16296ff9e07e6aeebbe16e8d549b87797bb1799c010c596fcae77843a26b2ac542f1915b586b66cb0e1b98f3eabedb6c4aa2a3f95b7df761b1faa0e3871eaee69b2923ea2f8c07cbd974b335af9b4b3068ab12177450fc673de95f8a8dab763970c153a530c93b158227d3654232dd450a130c6b83e1ddb05fc9e88a09cddaeda6485b7e77fdb0f8b4981547fe84d8979865772362653f65bc36141174b62aeaa848ff5113b8ed3b2cd9915fb3ca927a4fda1b95637791b1a9bbc56658a338d165610368bb62d24ddf6d16f36d8b362563e793d6c61377244b928d95f737a766c29684252947d2f6ca3f4f5ed613b6a53875b09ed52ebb40f0920c023a5e2ce4a870ba3e925a4f5ed9bdd5a4627bb29aace102fcf9ac4a36f1009c99c6a02839391f8c8eecbcb71c7c9c2ea71123e94f1da30dd9a5940ff151c0d2ec62a400e0c888ee33eb47d7d336c68cb25df4946aa86a1ce0a3d263a809e5988d8fceb87d7c88e6149ff23a51f34023d67a0a01fe48809caf64037640621526228a7ed18638b713f95178d19804bc62a909ce0f011270a22e4d60a363b6defb7d85a4f1059d41e0fcef808a308f17cc119569435e378694f6f0219b117ca8cd83908086acb794830e0468c824db80755b823515c3be4234e5fcd10583e580a0bca893c478872bda690e9e5436b59dc4deca9a3d88229eb12531d4480eddc39063f1232d5328550936720c582370f7571c3d236c4ec63a19fc07470b7d1fb1ada55249918a73e2934bd9eceb598f1e14a53ce78eda92d4dcb231e144d33a709215a5380639b7af1991fa08db14393dc7d853afc249b8700492e8201915c44c4d841fec7f9ff1d1f32246c801c3bab19dc0d9a09c71a0707c1dc5559383b1de24e3d3a17ec60f0d3e98c22e0e472934142c358fe345312ecfc18111ec8911075a1f3f39c8ca061d14a711d78b0088c18f973df5cbcfe53e5ff70321053753db7f161ffdc44db981b21e5518f16914f93c0a46f0db7e76d7967be0b8175c92e8e11260314aa7d4714ab193cba6fd5cae06c7658bbf88787ea4c99103e272fd855cf4cd63f9302c9f35a2f52056640275666e86dbbbef23e4cbb0795cac978472eb955c6f72ad2f97442712a9c83d55eef6ba152168d9728482cf39c278c24670be1bb5897fbd10a8f6276c89b2f58e1e8559fb0ac1095039729cdca04e1572d4bbaf10180d1c35716c070aa108c6f1d6685921901185b053e410726d88c7f93ff4b153c309115d705e8b2ea82abf172dba88b1ea80da7dd185f32555b2b9e3903497251dd26c579bae7f147b6b9ae7ff0045544567f3250000');
INSERT INTO public.overviews VALUES (4, 'zenith', '\x1f8b080090962d6b04ffa58ec10a83301044ff65ceab9816b1e4e86f1429262e580cb198a422e2bf77cdb1570f3387b73bc3ec0876e421390ed0cf1d71fb30344c1f232f1b08ae37ec84b499bce58d60e7e423b4224caba4545d56f467f752d50faae47045856aa4a1b89d1dd9bba323ccab7f9914f2625808493ef0f2e54176e2f8011ec50224d3000000');
INSERT INTO public.payments VALUES (1, 0, 'acme', 'pump', 'b', false, 292.64990228264395, 0, '10.2590', '0.0000', '10.2590', NULL);
INSERT INTO public.payments VALUES (1, 1, 'acme', 'roof', 'c', false, -100, -207.99889184721917, '-5.4120', '-0.3895', '-5.8015', NULL);
INSERT INTO public.payments VALUES (2, 0, 'acme', 'roof', 'c', false, -100, -207.99889184721917, '-5.4105', '-0.3895', '-5.8000', NULL);
INSERT INTO public.payments VALUES (2, 1, 'acme', 'pump', 'b', false, 219.49690060430297, 0, '7.6926', '0.0000', '7.6926', NULL);
INSERT INTO public.payments VALUES (3, 0, 'acme', 'pump', 'b', false, 43.0248085713455, 0, '3.0244', '0.0000', '3.0244', NULL);
INSERT INTO public.payments VALUES (3, 1, 'acme', 'roof', 'c', false, -50, 307.7014821340672, '-3.5359', '-0.0017', '-3.5376', NULL);
INSERT INTO public.payments VALUES (4, 0, 'zenith', 'shed', 'c', false, 6.157894737964476, 470.44062781230764, '-3.3099', '-0.0102', '-3.3201', NULL);
INSERT INTO public.prices VALUES (1, 0, 0, 'a', '2026-07-15 17:00:00+00', 30, 2, 30, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 0, 1, 'a', '2026-07-15 18:00:00+00', 45, 2, 45, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 0, 2, 'a', '2026-07-15 19:00:00+00', -5, 2, -5, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 0, 3, 'a', '2026-07-15 20:00:00+00', 80, 2, 80, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 1, 0, 'b', '2026-07-15 17:00:00+00', 30.158597249372637, 1.9099465537070657, 30, 0.13665145506529086, 0.021945794307345674, 0, 0, 2, -0.09107042086629918, 0.0010169745733645819, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 1, 1, 'b', '2026-07-15 18:00:00+00', 45.2122360644923, 1.8714911772558012, 45, 0.19130375345500106, 0.02093231103729561, 0, 0, 2, -0.13002071446133545, 0.0015118917171368373, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 1, 2, 'b', '2026-07-15 19:00:00+00', -5.001566752404245, 2.0163072151244, -5, -0.02498514331515822, 0.0234183909109129, 0, 0, 2, 0.015547657816076118, 0.0007595573083234441, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 1, 3, 'b', '2026-07-15 20:00:00+00', 80.35450900513162, 1.7652229464575233, 80, 0.333839360969872, 0.020669644161747616, 0, 0, 2, -0.23608097113147203, 0.0013039175889955068, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 2, 0, 'c', '2026-07-15 17:00:00+00', 30.382796275516785, 1.8819116035581867, 30, 0.34911483230846363, 0.03368144320831812, 0, 0, 2, -0.1197879561325271, 0.001699559690713226, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 2, 1, 'c', '2026-07-15 18:00:00+00', 45.51958003606432, 1.8439217282228424, 45, 0.4875245218287938, 0.032055514235534405, 0, 0, 2, -0.1586650162905034, 0.002586744513346062, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 2, 2, 'c', '2026-07-15 19:00:00+00', -5.028403812161703, 2.0224386181303995, -5, -0.06458825572501325, 0.036184443563308376, 0, 0, 2, 0.02121206865312976, 0.0012265494772703, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (1, 2, 3, 'c', '2026-07-15 20:00:00+00', 80.90553397451382, 1.7047198523748446, 80, 0.8735432430116497, 0.0319907315021808, 0, 0, 2, -0.297498827018196, 0.00221867939304099, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 0, 0, 'a', '2026-07-15 17:00:00+00', 30, 2, 30, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 0, 1, 'a', '2026-07-15 18:00:00+00', 45, 2, 45, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 0, 2, 'a', '2026-07-15 19:00:00+00', -5, 2, -5, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 0, 3, 'a', '2026-07-15 20:00:00+00', 80, 2, 80, 0, 0, 0, 0, 2, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 1, 0, 'b', '2026-07-15 17:00:00+00', 30.14854974229302, 1.909869734630372, 30, 0.12761211888455248, 0.02093762340846886, 0, 0, 2, -0.09113955501262162, 0.001009289642993405, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 1, 1, 'b', '2026-07-15 18:00:00+00', 45.19849118301931, 1.8713907477246075, 45, 0.17851013657105286, 0.019981046448256747, 0, 0, 2, -0.13011421315883337, 0.0015049608834405426, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 1, 2, 'b', '2026-07-15 19:00:00+00', -5.001048919452692, 2.0163115435513568, -5, -0.023419822130310575, 0.022370902677617432, 0, 0, 2, 0.01556064150130161, 0.0007509020500551244, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 1, 3, 'b', '2026-07-15 20:00:00+00', 80.33408988931343, 1.7650769519721854, 80, 0.3142399781264338, 0.019849911186988638, 0, 0, 2, -0.2362211229562267, 0.0012980749284117188, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 2, 0, 'c', '2026-07-15 17:00:00+00', 30.37260959906038, 1.8818385762085954, 30, 0.3399461439687945, 0.03266345509158138, 0, 0, 2, -0.11985403085741132, 0.0016926070660061576, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 2, 1, 'c', '2026-07-15 18:00:00+00', 45.50565640944904, 1.8438176788539038, 45, 0.4745607683923292, 0.031095641056694094, 0, 0, 2, -0.1587624089579408, 0.002580087811844489, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 2, 2, 'c', '2026-07-15 19:00:00+00', -5.02787232866154, 2.022442881996357, -5, -0.06299787224935627, 0.035125543587816235, 0, 0, 2, 0.021223977288087365, 0.0012189047082693527, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (2, 2, 3, 'c', '2026-07-15 20:00:00+00', 80.88484011401215, 1.7045734436285591, 80, 0.8536767179765725, 0.031163396035585704, 0, 0, 2, -0.2976397766844239, 0.0022132203129827666, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 0, 0, 'a', '2026-07-15 17:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 0, 1, 'a', '2026-07-15 18:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 0, 2, 'a', '2026-07-15 19:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 0, 3, 'a', '2026-07-15 20:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 1, 0, 'b', '2026-07-15 17:00:00+00', 70.3072303126905, -0.12456681981231155, 70, 0.30723031269050294, 0, 0, 0, 0, -0.12456681981231144, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 1, 1, 'b', '2026-07-15 18:00:00+00', 70.29056654316223, -0.12476062371796441, 70, 0.29056654316223174, 0, 0, 0, 0, -0.1247606237179644, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 1, 2, 'b', '2026-07-15 19:00:00+00', 70.2794732708018, -0.1248815960964136, 70, 0.27947327080181106, 0, 0, 0, 0, -0.12488159609641361, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 1, 3, 'b', '2026-07-15 20:00:00+00', 70.29611794764044, -0.12469767115984767, 70, 0.2961179476404463, 0, 0, 0, 0, -0.12469767115984762, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 2, 0, 'c', '2026-07-15 17:00:00+00', 70.8055114869574, -0.0053872797958719335, 70, 0.8055114869573732, 0, 0, 0, 0, -0.005387279795871726, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 2, 1, 'c', '2026-07-15 18:00:00+00', 70.75352692709843, -0.005429433928647973, 70, 0.7535269270984335, 0, 0, 0, 0, -0.005429433928647999, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 2, 2, 'c', '2026-07-15 19:00:00+00', 70.71893415999942, -0.005456375567312106, 70, 0.7189341599994226, 0, 0, 0, 0, -0.005456375567312148, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (3, 2, 3, 'c', '2026-07-15 20:00:00+00', 70.77084237675649, -0.005415615022697561, 70, 0.7708423767564887, 0, 0, 0, 0, -0.005415615022697495, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 0, 'a', '2026-03-01 23:00:00+00', 30, 0, 30, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 1, 'a', '2026-03-02 00:00:00+00', 33, 0, 33, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 2, 'a', '2026-03-02 01:00:00+00', 36, 0, 36, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 3, 'a', '2026-03-02 02:00:00+00', 39, 0, 39, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 4, 'a', '2026-03-02 03:00:00+00', 42, 0, 42, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 5, 'a', '2026-03-02 04:00:00+00', 45, 0, 45, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 6, 'a', '2026-03-02 05:00:00+00', 48, 0, 48, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 7, 'a', '2026-03-02 06:00:00+00', 51, 0, 51, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 8, 'a', '2026-03-02 07:00:00+00', 54, 0, 54, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 9, 'a', '2026-03-02 08:00:00+00', 57, 0, 57, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 10, 'a', '2026-03-02 09:00:00+00', 60, 0, 60, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 11, 'a', '2026-03-02 10:00:00+00', 63, 0, 63, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 12, 'a', '2026-03-02 11:00:00+00', 66, 0, 66, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 13, 'a', '2026-03-02 12:00:00+00', 69, 0, 69, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 14, 'a', '2026-03-02 13:00:00+00', 72, 0, 72, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 15, 'a', '2026-03-02 14:00:00+00', 75, 0, 75, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 16, 'a', '2026-03-02 15:00:00+00', 78, 0, 78, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 17, 'a', '2026-03-02 16:00:00+00', 81, 0, 81, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 18, 'a', '2026-03-02 17:00:00+00', 84, 0, 84, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 19, 'a', '2026-03-02 18:00:00+00', 87, 0, 87, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 20, 'a', '2026-03-02 19:00:00+00', 90, 0, 90, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 21, 'a', '2026-03-02 20:00:00+00', 93, 0, 93, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 22, 'a', '2026-03-02 21:00:00+00', 96, 0, 96, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 0, 23, 'a', '2026-03-02 22:00:00+00', 99, 0, 99, 0, 0, 0, 0, 0, 0, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 0, 'b', '2026-03-01 23:00:00+00', 30.119869320874326, -0.057755545757659656, 30, 0.11986932087432622, 0, 0, 0, 0, -0.0577555457576597, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 1, 'b', '2026-03-02 00:00:00+00', 33.131856514741315, -0.0635314259102208, 33, 0.13185651474131488, 0, 0, 0, 0, -0.06353142591022076, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 2, 'b', '2026-03-02 01:00:00+00', 36.143843352429975, -0.06930687301385513, 36, 0.1438433524299887, 0, 0, 0, 0, -0.06930687301385512, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 3, 'b', '2026-03-02 02:00:00+00', 39.15583067932155, -0.07508268585831258, 39, 0.1558306793215407, 0, 0, 0, 0, -0.07508268585831254, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 4, 'b', '2026-03-02 03:00:00+00', 42.159955001677055, -0.07733423504521793, 42, 0.15995500167704924, 0, 0, 0, 0, -0.07733423504521789, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 5, 'b', '2026-03-02 04:00:00+00', 45.16912444316795, -0.082758389683094, 45, 0.1691244431679484, 0, 0, 0, 0, -0.08275838968309407, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 6, 'b', '2026-03-02 05:00:00+00', 48.18039940841845, -0.08827540946412664, 48, 0.18039940841846303, 0, 0, 0, 0, -0.0882754094641266, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 7, 'b', '2026-03-02 06:00:00+00', 51.19167437080836, -0.09379268241258644, 51, 0.19167437080836258, 0, 0, 0, 0, -0.09379268241258644, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 8, 'b', '2026-03-02 07:00:00+00', 54.202949333317996, -0.09930992846836584, 54, 0.20294933331800102, 0, 0, 0, 0, -0.09930992846836584, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 9, 'b', '2026-03-02 08:00:00+00', 57.21422429589163, -0.10482717858069747, 57, 0.21422429589161962, 0, 0, 0, 0, -0.10482717858069746, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 10, 'b', '2026-03-02 09:00:00+00', 60.22549925860312, -0.11034441927208218, 60, 0.22549925860312126, 0, 0, 0, 0, -0.11034441927208212, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 11, 'b', '2026-03-02 10:00:00+00', 63.23677422143186, -0.1158616475803736, 63, 0.23677422143187243, 0, 0, 0, 0, -0.11586164758037362, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 12, 'b', '2026-03-02 11:00:00+00', 66.2480491844106, -0.1213788646074442, 66, 0.24804918441058765, 0, 0, 0, 0, -0.1213788646074442, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 13, 'b', '2026-03-02 12:00:00+00', 69.25932414738227, -0.1268960820937498, 69, 0.25932414738225185, 0, 0, 0, 0, -0.12689608209374975, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 14, 'b', '2026-03-02 13:00:00+00', 72.27059911035595, -0.13241329966962573, 72, 0.27059911035594375, 0, 0, 0, 0, -0.13241329966962578, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 15, 'b', '2026-03-02 14:00:00+00', 75.28187407338159, -0.13793051721518912, 75, 0.28187407338158277, 0, 0, 0, 0, -0.1379305172151891, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 16, 'b', '2026-03-02 15:00:00+00', 78.29314903626734, -0.14344773467190408, 78, 0.293149036267347, 0, 0, 0, 0, -0.1434477346719042, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 17, 'b', '2026-03-02 16:00:00+00', 81.30442399924488, -0.1489649518304899, 81, 0.3044239992448792, 0, 0, 0, 0, -0.14896495183048977, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 18, 'b', '2026-03-02 17:00:00+00', 84.31569896220542, -0.15448217212410045, 84, 0.3156989622054276, 0, 0, 0, 0, -0.15448217212410045, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 19, 'b', '2026-03-02 18:00:00+00', 87.32697392528708, -0.1599993928373097, 87, 0.3269739252870698, 0, 0, 0, 0, -0.15999939283730968, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 20, 'b', '2026-03-02 19:00:00+00', 90.33824947011588, -0.16551660731604392, 90, 0.3382494701159011, 0, 0, 0, 0, -0.16551660731604403, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 21, 'b', '2026-03-02 20:00:00+00', 93.32429105354308, -0.1834195872732726, 93, 0.3242910535430896, 0, 0, 0, 0, -0.18341958727327268, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 22, 'b', '2026-03-02 21:00:00+00', 96.33011112768558, -0.19667313309832352, 96, 0.3301111276855906, 0, 0, 0, 0, -0.1966731330983235, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 1, 23, 'b', '2026-03-02 22:00:00+00', 99.34042710058809, -0.2028191685002363, 99, 0.34042710058808345, 0, 0, 0, 0, -0.2028191685002362, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 0, 'c', '2026-03-01 23:00:00+00', 30.37327194908215, -0.01621633382506148, 30, 0.37327194908215233, 0, 0, 0, 0, -0.01621633382506154, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 1, 'c', '2026-03-02 00:00:00+00', 33.41059995843598, -0.017838991971319784, 33, 0.41059995843598185, 0, 0, 0, 0, -0.017838991971319745, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 2, 'c', '2026-03-02 01:00:00+00', 36.447926859540054, -0.019460286768009556, 36, 0.44792685954005673, 0, 0, 0, 0, -0.019460286768009503, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 3, 'c', '2026-03-02 02:00:00+00', 39.48525528537753, -0.021082740411377067, 39, 0.48525528537751317, 0, 0, 0, 0, -0.021082740411377022, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 4, 'c', '2026-03-02 03:00:00+00', 42.49805096176305, -0.011427798407706496, 42, 0.498050961763036, 0, 0, 0, 0, -0.011427798407706448, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 5, 'c', '2026-03-02 04:00:00+00', 45.526579061483055, -0.011851451231045243, 45, 0.5265790614830623, 0, 0, 0, 0, -0.011851451231045343, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 6, 'c', '2026-03-02 05:00:00+00', 48.56168434166619, -0.012640905936894773, 48, 0.5616843416661972, 0, 0, 0, 0, -0.01264090593689476, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 7, 'c', '2026-03-02 06:00:00+00', 51.5967896104505, -0.013431148937792426, 51, 0.5967896104505055, 0, 0, 0, 0, -0.013431148937792342, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 8, 'c', '2026-03-02 07:00:00+00', 54.63189487987043, -0.014221308195495174, 54, 0.6318948798704427, 0, 0, 0, 0, -0.014221308195495198, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 9, 'c', '2026-03-02 08:00:00+00', 57.66700014945086, -0.015011480088171101, 57, 0.6670001494508249, 0, 0, 0, 0, -0.015011480088171127, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 10, 'c', '2026-03-02 09:00:00+00', 60.70210541955356, -0.015801622647694098, 60, 0.7021054195535426, 0, 0, 0, 0, -0.01580162264769402, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 11, 'c', '2026-03-02 10:00:00+00', 63.73721069014297, -0.016591726648788135, 63, 0.7372106901429882, 0, 0, 0, 0, -0.01659172664878816, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 12, 'c', '2026-03-02 11:00:00+00', 66.7723159613107, -0.017381795524017692, 66, 0.7723159613106887, 0, 0, 0, 0, -0.017381795524017658, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 13, 'c', '2026-03-02 12:00:00+00', 69.80742123245187, -0.01817186582911317, 69, 0.807421232451841, 0, 0, 0, 0, -0.018171865829113107, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 14, 'c', '2026-03-02 13:00:00+00', 72.84252650359849, -0.018961936413216165, 72, 0.8425265035984957, 0, 0, 0, 0, -0.018961936413216224, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 15, 'c', '2026-03-02 14:00:00+00', 75.87763177490768, -0.019752006904796574, 75, 0.877631774907689, 0, 0, 0, 0, -0.019752006904796577, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 16, 'c', '2026-03-02 15:00:00+00', 78.91273704578077, -0.02054207711464225, 78, 0.9127370457807684, 0, 0, 0, 0, -0.020542077114642475, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 17, 'c', '2026-03-02 16:00:00+00', 81.9478423169435, -0.02133214639938557, 81, 0.9478423169434875, 0, 0, 0, 0, -0.021332146399385347, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 18, 'c', '2026-03-02 17:00:00+00', 84.98294758802261, -0.02212222544641459, 84, 0.9829475880226042, 0, 0, 0, 0, -0.022122225446414543, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 19, 'c', '2026-03-02 18:00:00+00', 88.018052859476, -0.022912305804502594, 87, 1.01805285947601, 0, 0, 0, 0, -0.02291230580450267, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 20, 'c', '2026-03-02 19:00:00+00', 91.05315994840088, -0.023702387743890267, 90, 1.053159948400888, 0, 0, 0, 0, -0.023702387743890243, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 21, 'c', '2026-03-02 20:00:00+00', 94.00934364049826, -0.062171081397272836, 93, 1.0093436404982719, 0, 0, 0, 0, -0.062171081397273065, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 22, 'c', '2026-03-02 21:00:00+00', 97.02734537246141, -0.0868564282191434, 96, 1.0273453724614114, 0, 0, 0, 0, -0.0868564282191433, 0, 0, 0, false, NULL);
INSERT INTO public.prices VALUES (4, 2, 23, 'c', '2026-03-02 22:00:00+00', 100.05944991585754, -0.08957069158343375, 99, 1.0594499158575033, 0, 0, 0, 0, -0.08957069158343381, 0, 0, 0, false, NULL);
INSERT INTO public.readings VALUES (1, 'zenith', 'shed', '2026-03-01 23:00:00+00', '2026-03-02 23:00:00+00', 60, '[1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0]', '2026-03-03 00:00:00.018517+00', NULL);
INSERT INTO public.resources VALUES ('zenith', 'shed', 'net_663685ea9ab50aca6748d64', 'c', 'approved', 100, 100, '2026-03-01 00:00:00.05245+00', '2026-03-01 00:00:00.073012+00', NULL, NULL, NULL);
INSERT INTO public.result_parts VALUES (1, 0, '\x7801cd97cb6e1b4710457fc598f56850d5efd636f903272bc11046d45826cc873024153882ff3da786a23252c88db2482093269b3dd5f5b8f756f573f3753baefb7d73ad6db3e9d74373dd7c5ef7ab55d3368bc3380e9bc50f967efffc2b0bdfb6e3f2cfeda6b97e6e76fb7ee4a1c6894b5792af34fea6722df68fafbcb3fd711897dbfbdbf57273d80fbbe63ac9698d2fa16df6cbf5708b3dcedc1c56ab9f6db31ef6dfb6f7987dbcefaf764f0b8c3c0de36e696736d2b9cecc72f4fe808566b11afa71b867693dec76fd83f9fecb71edd372f349f5d3b83d6cee771d3b8e9f88923077c362cb72732d9da864e76b08b5d65234d444d8db9da52376c15795986be2554a31e737fd6a4f3e5ce734381f427039975c86ab92b17bb833df266f9f9bef7f34d73721ba2e06ce48555542a96df09e53a3ab2e78d55cb40d45ba5c5208223e68a9acb8d289a84b25878867f54bdb7c7fea470ca6d2e16be6704d2eaaab6d66afaf252a3b1391b4c97751f05753cd5a62d036fb8ef02454e13c1742c1ded3ede3017bda493b7b7da10877879d55ebe6b9595a297ab2f7382e1764f7c693b13644deaeec0dc70553e3d02ff6cba7e1f6b48d3ab5b3d7e5d32cd9eb4710b0d973e273336c86f181fc5e3868b5dd9963e6c4ec35f7e0e28ea7ed6a3f21e4ccd3a0e161d81debf68f9f49c86b7c179c9d856a61e3cf45375e4d5ddcf171477fb62f15bb7b5b318d25d6ec42f5c0d067ab9f53e77c1230579d9f6a092453cad105092e44abac8f214a15896a509b27f95466edaad41a528c3e4b166802944a8645003bbb180b18b68c68f25040812bf0d42ea7e89ce3c11039d17b6cbfa051c0694cf0a56471c50c1e575296020d6bf5518f4b50c9b95060a677c7951c731230eeab5773f742b1ce43f8b51cea538a1a62241c57a5248c6b552f3e476fcb28466aaf801f098574d099b86271e685f7be707c128858f29b9cbd1e204e2b71d7404a309872e04171421ce801c7383260410afaa2981344a81ad1a76d2955aaa64973c84993a5eebf40b62500bf32682147c9d5aac5b242a288050884a4de10645e6b8c381bd19e24387ddc69f82b824201af909d180aceb083749b8e9131efc14bd1290f98c44cd5cc9f4fc5676fe788e458233ba5904cc4794aa358f1d81a4b015cd47552bf0f27ed9565d69c4e4c0054be383a85cb316aca251acba256282013d140a949a62b413c1a6c05146f34ab027dbc45a8989827e1641c4e11b6923c0fa5b4a489663427a7d9013c6cba60348310be242d53c0351ad3246405a6cee750a889c1e5a8fb1c4c3eb260d851292c93c14a4a0364e60c5008cea75df094d482b908e65f764144925d328ccc18fd18d7bc0945b05a4909c9272b62282642d1697158f713a8d0298a879ea02954d399ab25832e4fc04262423527cea007ccd0d4d90722c88b7154f81229121d94c4d37427887ad206607c4cded0932d74f15ae998f01bce16f977b099b977215917bb88d14a2b9268c240f42eeb44b508f1c807a592c8e4601ea3ebea40788a6860250a9ee57f940a740a19a8068133893292410e740bf27ae7a6f8c571440e864c1fe81653fa90749762a8018537081bef1cf94954ab7a09740443d9c7f9c5d37763bf597c7b3384584ffb9f4f5426f1b7938fda21cdf4dc1420206853eb7ad69980b68d6efc0567bd9256195db25ee9329dc47641f16a9c60ba2bce4471b5edef979b87d38c7ceaf1263fd361885f572849a17c40b582041f4b47c32f3e56e09c5bc6c30ea5855b009cfec40e86c45c2a0ae581133d9e834e1366ec8a3035022b2a4f5b6f3352c6d00931b04e236f93f1d4d724311518587c9bb58b199dcf0028a0e74696bff3e1e88c601567f80dd4e4825c293d901e9b0c59196cb92e05e4dcf4a7d054719b29dba148f095391bbf8de46fb3c10243dd343cded8e7bb1d5f6ee74b4fcbed6a1ac96d7064cb6ed18f8be5fec76956a5a183e097751b71d9b3e85f2660fb3c8cfbe5d7e5a2dff3e37373d7af80e6309579427e4246983ce04445edb95c8cc3c338707fe0d79fdc9896bbfd76b489f6f9780599ee5993b2df8ec36e797fe8572c990773d35c3e5077267a4523e19e266b3bd31d86cbc74bdf9919e00211810c592b25315550a337f65287569355a75cd7b8b28538b3e7cfd9335da57931754ddaf3d69c3a1bf39871500b66245af3cc1c17bbf7f121603478ba145d980ec5736c7a132f0631161804685499506606e33983481edca141e024c97f1f301e56a1a500d04459a4b89941ee78fff45038996bde247eb4191ade3b17a7166f8d9b994763cef31472f93b6391710e1fd045c63ae6ddface20ed16ae27a640e1e8a2330fedae6957ae3725c6254ec626a6a8a2da95739e441ca41acc033608d8b5b6ccb3c8e9e74c32a8d35bd0a5cab0490dde9bc48e5d1a7094e19d1639afb4da7dfe8c9b8c85501b1141ed70e95d222186fa6c22c0dc82719a529d856e17f4b3461d8ac345027d609eb389ef5df0e4e51d197f7ef90b409a4fac');
INSERT INTO public.result_parts VALUES (2, 0, '\x7801cd97dd521b4710855fc5b5d7cbd64ccf5f0fb7c91b38b9a25cd422d65865fd502b899443f1eef97a417865c40db948ca4648c3aaa7a7fb9cd3671e9bafdb71ddef9b4bdf369b7e3d3497cde775bf5a356db3388ce3b059fc60e9cfcfbfb3f06d3b2effde6e9acbc766b7ef47bed488937ce1ca854f7f7877e9ec3f1f79e5f1fb615c6e6fafd7cbcd613fec9acbec8e6b7c886db35fae876be2b1e7e6b05a3db5cd7ad87fdbde12f6feb6bfd83d2c08f2308cbba5edd9b84e3a0bcbd6fb03119ac56ae8c7e196a5f5b0dbf57796fb6fcf6b9f969b4fde7f1ab787cdedaee389e7779c9263ee86c596e5e6d275cebb9cab86e89c4bae26158ebddd7132495d501fabf3e2529648bef7c3a65fed298774e2a38418a394a245870b2d843ddc586a53b28fcdf7bf9acbab1842e73564ef6b4d35b9d2461fbb126388418253116d63765dd69a83cb2e9412ed193648c1275292a0397e699bef0ffd48c0ac9dd4e045256b7604684be93485125272c1938db43974526a0d99a3b9cca9da123a0dd5e71cc89a4d0b011faeef0f04f49d6b673f5f68c2cd6167ddba7a6c96d68a9eeadd8fcb05d5bd0a54ac8d89970b7b513e126a1cfac57ef9305c1f1fa34fedece7fdddacd8eb7b10b0d9b3e363336c86f18e02bfb3d16abbb3c42c89d9cf3c83779f78d8aef61342ce7c1b34dc0dbbe7c6bdf93305793ddf3bc9ce8e6ac7269f77d3780df5ee131f4ff4a97de9d8cd69c77cd4146b8902729c58fb7cd5583dc0741e304dbd840851abaf3149ae629d0d9042ab2a4f80d679918f6df65d7555732d2182de50042469f1a13a505c0460976405f139789f2210f52165e5a9022c4baec9d7229eec88fe8247d7c194523d909ea01f9556b3a4ae920ffb89f32f4b3926f5d5411168f2f294da89b214af5209fa4ec3cec3f8b5255e4af6427d54634a32a5e08b26ef7cc8a9789744737b0104d1006a29e2393ecb1c97ba9934d45ad44b86ff3aafdceb164e384fc97cdf69cc4a38a221124a1b728c2a299b12d816120ae7965c48aa201bcf4fd2403ae8a93e5f9e36f93870fe05c2ad08e4116a427f38b0f82c56190ae2a98347c4544308d3517c4a085244d7eccf19e021e9748b52834d4496439eaf16e8a4f3886414842d3aabb373048a353b36882c45998ae8009dd50bed7400ce847b7a56aa024b8244ef8187b5e5e3157ba59a4da8231d4015a0cd4c915a4dcb91f6d4a1e13965901b192571a29a30322400a10c298c69c04ca3d58b0afa34afc03134bc52e8aa09c838659244a35a6440955c14fdafb61d5413ce2b3c5b9927a918d35c4cf03352664da97a3bf6b3f2432b082f000efac2d009832c89c24c085a988981da19c084a24effa0d6b484288046c37f8dde6af931a6058812b38fa1662d680fb16389a0a464061645428a0c6299b65bd524561464ca8143670eefcb94ab9c94ed27cd82d8d0039b288a7a6a4430980ad8227c65f45b67a645a0924ca318e760384c0843b63229d2cb94a8bd9b74eabf1824c6288426458769a03330ee9966a48b3741a7d14c7ed9490432858afeaa3a2d08d64433aa648b392b0009a68d674611a4ac00b8987170a0b33c334a505f42297283e5d16abb18541544173c48a629534fd062282f4289a11b2a9ab3e1edc3157be2db3763bf597c3b312436dffeeff6ca20783d25e93b633753c3d4dde69a719757661f9dc277c2b6ca12ad31349b6481d489e121850423a923e0acd1bab6daf6b7cbcdddd1311f27bee9d0b41b4e90194c8ba7814e2f620ba619b836a64ac2061019d6811338213909033f8536e01a155ba989c60334e3d3d173a60e41816c36c121876f0bba06adc83c9bbfacb5c5c3c60ada6a542ca7e95af15d525442f1150e3f6adcf95914c15e64f4a80aca04d54dbc383c6f6ac684989a17966c58244cb2c0fe97253e692c0911076ac5f4ecb4242ce0f3263f7965ef6f767cb89e2f3d2cb7abc9a69b97e491dda21f17cbfd8fa37d657000f0977573bd3cb3e85f4cb1bd1fc6fdf2eb72d1eff9e36373d3af40e83035db88c1103497e333328d79e2de300e77e3c095a274680e074399b34d3419b8363d71ad5aeef6dbd16cefe3f33d65ba8c4dda7f3d0ebbe5eda15fb16439cd37f3a9c3d3db1c894acdb966d8589a2e3a5c515ee6d22c80eb4ab2aaa37336b26d629cc4cb348c1622eb8c53cc09a9bd860be7c2d98cc78564668b0d096e5627e98999c10cc8904fb05667e1ec3265578a93eca607c9a08017bbc0fc921e9722cca8030a12ad453ecc02a67301b100e60fa837979e0054df24c89cc6db1213e4e538cf309f0d2898322696691c50653afc12110700cd18e27661b4293a4b911be2db33534104201a0b2825d8a632274564fc82226e8d093b8585981f9a029d8948f730549e49818dce38e6d3886652a822dca9380526a0cc93e4e17321b9582257e6e931d619fb759224a867349be1c08edb0c2db3637bbbf4bfe935fdc3d5e27c29288ae304b3f26b4c522c66e698d3c5c7e8e741c1dad9a032dd73f902fe8f9cdec47cc3cea72fff0035875762');
INSERT INTO public.result_parts VALUES (3, 0, '\x7801d597dd6edb4610855f25e0354dececfffab67d83b4574160d032e310d18f414a2e52c3efde6f284b2563e926405054b0656bb49c9d9d7366e6ec4bf565376cda7d752b75b56d375d755b7ddcb4eb755557abc33074dbd5774c7f7efc1dc3d7ddd0ffbddb56b72fd5b86f071eaaacb1f1c6a41b097f88b935fac347de59fed40dfdeee16ed36f0ffb6eac6ea339d9f8e0eb6adf6fba3bfcb1e7f6b05ebfd6d5a6db7fdd3de0f6e9a1bd199f573879ee86b1d73d2bd3d846ddb2f5fe80876ab5eedaa17bc0b4e9c6b17dd4d87f3bda3ef4db0f623e0cbbc3f6616c5871fc8f5312c3d8ad7698ab5bd318911c8df3c5f0929863e6d8bb919325696c89b1182fa678e393c6be6dd77bd2611b2bde3aefbd4d29a7dcdd64be1e0ff71ada14ec4bf5edafeaf693f7a6c9c1fb68832bc65aa9bd0d4d2c568a04e3d44ba8bd84261423b9d8687d7229d6de9926f9607cb04142c8f2b9aebe3db7032ec5a72617e388c9a498f05a4f265f3c0fa46c32afa3c9dae47c4ed607f1f1688ab6a49843ce123d3e9fef9e0eeab331f5ecf73348dc1f4685ecd34bd52b1e2d297c1afa1529fe94485bbd7cc3d5d0b5ab7dffdcdd9d96e9aad9eff5dd34e39b2768b0ddb3e34bd56dbbe1912c5fd968bd1b35b0996bdd661ec1d515cfbbf57ea2c985a7a1c463371ed17bf73509399fef4ab0efe3b91ac6d9d5d5153f1fe86bfd86d8fd1231679275c68985d141d1b3fc8d317827d15a375952817d36990c178f4ba2881a23fc57ba9c033f617c631a815e31662959ac13c85a1f8d299a685de2f9e8bdbc19e15d28d1601217df6c1146261e2c998dd2bf34314d616b13c58a31c5a51cc1195386d6393a98efb33b9aa8de40b13aef6cb64753ca149c8f944e0816a757505bd27862358bcfb82cb2666cf1385f264ed2649ba74ec468a80434cb5e74f3fc9d37785722ff0543dfa3e8fd25142f8178427681a226fccc955f70d633c975409cb80894d98420e2732c015830a4e0028c87d3b06b2279a2cd3a3a6ee1e5edb406c2d3cce15e88becc233f79263f10ccd149534925e424c5b989e7983dac70aed81c3ddf3acd915a030c0d21262a4ee9f0669510e9fb9690d84c9bfa5b0386d8788fd6380a8d8943714ca66885071c9b1cb9c7aa4c41d0e8253104d271957ea2cbfb94e4e7a93ecf9da30de07a993d4e8c69913eab61a679fe72d60afe95d8cfbc5fa9e9ab9df83d8ee4fc04cd1cc6524ed6398c3e9fac33187d09bff8c0aff8bf1fdaedeaeb62206b7fff5f680cadffbb295269181411b2ea9c600418744a438d8844038bc4d1e49d9a0c8a86de991944ce513d3ca835a50a49a8535394e6eb5dfbd06f1f4fdaf134f6b4254cbb41e22684e24ac985775b5ced426e7c713950ed8e2af235faa8e12f534f5c88e8a5da451ed31e4244ce9ae815dfb3f60a0d6ad015116b09c779545568681e21a3bf287f879e53134f328aa8d094a1985aa4046f709903e26f0aff9416cbe9e82a2a0a83312ed2ba6c8302f416e149209aaf8cc9095ad066c71c2a0ceea4ab6866a840126223b9d319bd4c0b0604cf24ac3ee9fff7231feee6a6e77eb79e44ab8a2a968cab7658f5fbef271d47485a5047bbca3fd6acda3775a8ff77c3beffd2afda3d5fbe54f7ed1aaa7613e0d2480235ba52b2a08eb8d0e27d1c3ae4b57649ed75344e710979ed5d34e1953b463fee7783cabf97a3689f6e26532bbe1bbab17f38b46b4c1ad262afd4402424408c304c8c753a2426d58f5e7f9b123307ec1f180b368387cd245a50f07387f45fc052c1043241b5d2cc2107f931221c5a14502926839b0b3cc41567e93121b580df3ad0f2e03af3c8da0b1e994c10ab4831d109c510961e053d146280368c208ac6da9947d65ef2a8b30a0da65ed156e98753bb86e099a28c4868c625611e63bcec91b008023596288acc1c5a06e900c6500ea840326948cb2c48bd55e9b562898cde6c240027e5432b00821f5d522591faf225528b797e6c965ef4c84dca3339d184a40ac8971e6d93225be2ce808c97328bb15cf14807f1992b17e0a48c7c5d7a041bf402374baf57c5251ff5127a31484a1d594273414a70c5436f2e18f4bea05e3fff03ac280ee3');
INSERT INTO public.result_parts VALUES (4, 0, '\x7801ed9bdb6e1bc911865fc598db50933e1f7499c31324b9320c81a2666d6225522029051bc1ef9eafa64754f788b617bb911d2c285b8254eceee9aeaaaefaeb304fdd4fdbddddf2d05dea45b759de0ddd6567940917ca5e28f34ea94ba5ba45b77ad8ed86cdea173efdd73ffe06e1d376b7fecf76d35d3e75fbc372c7fc6ada3fc769ccfc93d265fefdb05b6f6faeeed69b87c3b0ef2e835a7485c61fc62dbac3fa6eb8624179fedf1f76dbfbe1cf7f1976b7eb4df779d1dd0d874fdb1b3eb9bf595eec1f573cff71d8edd7f2fc4ef5a6972db28dc303ab75abdb61b91b6e20dd0dfbfdf2a32cf9d7427bb7debcd3f1dd6efbb0b9d9f78c28bf71f8c802c36a0bb9bb54bdd256251753507c599f0c1cd8ee3964d0a137910f5ccac16b9de4189be5ed01cee8de9ae49d0ac187104d4866b84881751fae656fe36e9fba9fffdd5dbe77daf7cef200ed9cb59e7f8b8a645df2c9f98ae48349d1c47a9477d604abc2c229db3bc786ac77c1c49098a8608ad796bf6cca7c9d290d376cb2bd0a303e5bd8ae3cecb709a9c378659c4e369bfc9af261d1fdfcb8dc213e6d73afa3332aba00bf55f08b8a149df7199d7e21a1413687a06b520c3aab181668408faae8ecb3cbda245d48a89e0e36bbe823ca348e3a93bec4091b7a6f3ce2f3596e49b6305af7303c69635c36d12991d09c84401fafee1f44a0bd5abce1f7076cd8f5c35e0cdffba76e2d966c89f1b9dfad5718a7f716d55b585472c141f891f9e1306a0be7e547e28797dd79273f223f82cc083223c88c2033a2cc883223ca8c243392cc483223cb8c2c33b2ccc8cce0f8bb61b93aac1f87abe7adc8a837fcfe7e1c17837d778f3fd91ce0fa53376c86dd478cf40f64f6ed762f0af086ec15d1d552fd6e4f7cdcde1e4647fb1d4e8793fe38ec8b3b7df3c771718f77e40b0af5f6f2fc6e623c1ef5bb3df18fab389f1793a5bf6e2dbdd639856c8d4a51109cd87d3c53f2a049171dbf7af102dad924c8d03893738404e0f0a008152273f9551c84f6397baf000a310262c45de8008670804a68194aea75523667079cd5822971243af3a1b35125956c10af02e0077c58be74cc1952ec8d76b84e937d62b41587638c77391b0f0cb1da88f7319607338ccd6a802eaec800a04031c9390d32c52d19201688ca459b8c89e2a30c5bcd596b60b56787382c300fbc50d1dac489c47b996cb5cbca0613a275e2caac72ce700e70954b49fc1a8c0a19106e8cf2ce8893839b19e76f3c585925f178ac88fb775169ed9985fb6333266b05e276207cf185d6f2a9d62370f650726f9d72266aa598a3726d4f9fbde40577dec7e8bd775e009a2716080ba106a03c9cf33c838da542cb882d459e639307878ec4e8552244f0fc839b3c58664778c031bd72de2089323299c8184e8af4b31bc725a139fe0a4e9b100a31db9825e880848cdc44e4d9302d396607820a99ae9563be8e3c5ac13117472202416f3460897d1b021b1909db887800a1285144578466b48d890704d02f4229b4c0fe98a6d884cb65aec8dda2bd2120244fec2293d9a3555e475458a35965369190e3e82e4420319a3a8e9400cb6546217a629891e6113e8c31a838e2419b6549b42967c49ed8a1cae530013e0736c835508ecfc68109b08f3e0b42e490e530ec8e41e8404e16c68f03b90d49ee08c05ea1e2f605b4a89e0b87180dd1025cb2c0f7194959db9218acdc8c24229a48e85af2da70f14c9a4812eb292203b94867d23739818942e3b2e23e11278de2c08e88ea71451d3af29a8440bfe0cb7f1c123f7adc997f30a229ad83100308adf61029c9d11b0f81411d49958b201212556c7c84c32640aa9d04590551e2d64d8889c207bc380a74141b27b4da5368eebad01a5f818d125aed2da271f28cda5f703389a3a1d52e83fb3fd26aa781eb1a69b5dbc0a0c9715bc72194c671602085d4788ef10e37ae03b722a32adf917111426a9c077e524655de23e3f320d5ee039be36b0f7214f39b875967448e2cde84cbc8731223ee67860346f733430168980c04f4d5306074356a06038ad36e61401a7d1fceb586015c6e5973060446da6fc601c523ce7040719d331c5088df0602dc53f1d0332430c18316098c035b20509ed2e2006eb9acf82b8040288f699000a9d271fa0c099491332820036748c09c6ff2fff04a7df87c0c9124a1ff8cad71c10039f02911890051621ff2db4076501e00969c6d920009c4286897108264b77712209135371ef0ef2dd09c54b9e90106e0821c3479703280c447de041fb1d39a74f91832a5de837059d7011849c94a80049c8fa04f7032b961898f02f14d762966020bfc16e111b091ca00410a4324f4517d54864d0ac224b88062fb6841aa5c7b86197029e1518c06e7c3ca567381098f12181a34cb05c1d18de1512278608f444739398221dfa7c8ee358196a48b938447e066d6667791f951c223621c268276330c92e82827223a0c0638d590774e6404f1f1c21cc86191490e12a8c053fcbfc28c2c329942d0bbb301f7c56cc69036e4390e761a07c3c85e5356400e8e30108340e4e3ea0bf12c40b14b3a18a24671a124c7e1b55c2645c421d5089d23e7cf6cb850896200dc81b3b1013fc551300e83c75634214324ea2d63e164440a601b680e0f3cae0b46d03090f34be0848046aae124c0c26c894d24bc28544ea8d9104612fd71250a100161cc14a81f2c497432ed0ca8cf50618f8e04acbaac402cc4f1583dc26de286422506243021164b04471a219413034589c3d914a70f250e41102c9788c68844e1c474345138f62ac055a391d302c4fe46890ea1ee686ed9d818f1c2027617d87919ca0198e9a819640933cbaa1ccbf085b96461b2e3e3ae0ccf35683fa1ba57a0ad6951348ab8063d43481400cb02c89148980349629d10ab703c71f178b2542d80a1657eca1e998862c062101aaa3125d701e0dc1bd022823019b5105cd690c630aa1a43614b805a3d86982b1792682dd681008de25621c9ad225121b1941f632682bc33e9cb9ce06a910fc2609170298c1eb53c20368c5c094e311d28fe918438ff7f63a6d661104da316adcb286144eb3488fc655ced35c6eb08adf61be8bc6afd463032b1f51b51f8d8380e712faa751d582f21d5be83fc14a4c679885582547b0f709e902af7114ac8d738104cb4ea5b07821d80d47890f11ad51e04efc7a0da8560c464ef8d1321272625b2ca8b6010e76e2409a576235c5421357e44531a6dfd085993da939c83a4df09b3a4de78cce57fe1dafece47a01e5f0dae90671524b57800b876020f94749e02f7d578a02076c156351e202b523c7f83079e71468307f046656c8b0726e8d0c00172af65680b079e5d7c0b07b8cae3165a38302dd0a281e959e4c02b3030a57c6760608aeb809b151a20115f9e354303938f97fcf7110d00fac6b12d1ca0d5a4505b3c30b1a6050493e7372d1e988636788078b63cacc50385df2d1e48fa7cc1bf7163be75a3eacf899de0e7f56eb9597d6aba0aa4d874ee302254fcc11d4fe70ea33f56b7d26fef30122f78355e490dd694b204100ac3490d1618f44221bca29e5893c800904f10d4751c45c7211978a1104e1ae269ca65c4962401289102d7c845e023882aa5e675267d9513547c4115996faa7f44dcf08b7204d9018270f0aa2577708234e29ae5cd7af3b1bbdc3cdcde1e7358d792c49a4cafedb3a79c49dd838e50724b74721e495e9e612aca58190779bc8ca1ee4dd8af3161b474b100d13c61356d85740be4d493e0a2f13413d0139f9d292d374886c514610d98887e0a6ae354ab21912d1ad37314a85e5310eab1b3932c1da9311a06c9ef914624a2e1ee3f93485a218a8a849690ac945ecfe741242168fe8542fe91341705eb44c28ad48d34711a02c94c8b27f2b3247fb8a367d257386169f320149746586c23b1ac36b9f73475d2ab225939b95aaf49e3157d36ba743ce28928d593f0208d26c9e3170ad2d362875f48a498a5c45953487d91ac5c18b9d3084dba05f0ee1ea40e49b6227de25868f25f67d2373841d2932486183798460a1616d2620ff702cd34217bda674e905ed95c08741b8e9d9defe5f7eb3d7f5cd5a4c7f5f6766cb9978e4b86ec57cbdd6a7df8e5b9d1556e37016ca14b0f2e6356cba945577e1f7687f54febd5f2c0874fddf5f216a83d8c7e9c79644d6983911a855534d2d08a22f1f6c7ddc01b028e2c1005f444ae9be41a0d29c345feccfb12ebfd61bb9306d4a7f2d2c1f8c2c59833bfda0dfbf5cdc3f256de3c20ff9c300c9e542c17030b06ccaf1e4e29844792e94de440a5755dfccff81203af514c4594663d69a4a2b1865e1fe0022f23b48b8116286890cac70ed1ee62abd5eca9d5640dae11c963bc236595763dd3d3b5420a184745da982757cb718ed787a509c8d06b4371c3924b4f543a9bfdd1ce46a95e83986810927c6eb59e3fb99e140b48034bc712796df2ddcd7a944568ade136d32346ddc5d5fb8335aff747a79254869008ad788a8876c6409aad4989a307b0824344047d9406bc39b120760295e0ace81f068c776e6a8188c7c04f91f796ee2f2c5e2d1079d5441ac61bf14a5b1c0ce7bfb4f7c1ccf982595e5621ddcfad236558ed0fde9c580eb1797688cdc5d0714be7cba197d21e823d460d432d102d6ff4bcde9f94de24f92f1886e20f75b9e6c4c0a220de96120cc9115636d516853da796445101cb4843b055543329d3de4e6f25f5335e9ca0121f6a1ee2714fae481d07188629e26a21efd9b1016fe0707c3625af44edc8d472a69fefd492246550447a00c7de34a9c135e7a679337093298ac820dadaea639fbc2b181d29ba91ad965e4d5ef5996d92b229f89fca21fba37026af93d46b9ebc2fa2845c30b41bdd91b6333ace9a6d62eb484d53b491de388a7934c9d58b9ebe34bc3125c9777643c5870a0269b9f9a22897e7e27010f48911cdaaa76f0ebcb2a0746a56949da4e92bcd54e9a45dfefce1bf8926ef67');
INSERT INTO public.results VALUES (1, '[]');
INSERT INTO public.results VALUES (2, '[]');
INSERT INTO public.results VALUES (3, '[]');
INSERT INTO public.results VALUES (4, '[]');
INSERT INTO public.runs VALUES ('run_663685ea2499bac495114ef', 'mkt_663685ea09e185e9c51ecc8', 2, '{"name":"Small","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, false, 'cleared', 'Cleared in 11 rounds.', '{"stage":"storing","round":11,"price_residual":0.0002839163453303373,"balance_kw":0.002623575722691951}', '{"cost":15.439105796579888,"penalty":2.21423444277878e-87,"violation_count":0,"is_short":false,"absent_agents":[],"certificate":{"balance_kw":0.002623575722691951,"regret":0.0},"causes":[]}', 11, 0.010723944999881496, 1, 1, NULL, NULL, '2026-12-24 22:02:55.707548+00', '2026-12-24 22:02:55.725268+00', '2026-12-24 22:02:55.781989+00', NULL, NULL, NULL, NULL);
INSERT INTO public.runs VALUES ('run_663685eacb803404cca501d', 'mkt_663685eab48bc9dab8ecbb3', 2, '{"name":"2026-03-02 00:00","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":{"profile":"spot"}},"switching":[]}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, true, 'cleared', 'Cleared in 17 rounds.', '{"stage":"storing","round":17,"price_residual":0.00013616045821295483,"balance_kw":0.0025121271930717004}', '{"cost":616.2778648965118,"penalty":1.3285406656672682e-86,"violation_count":0,"is_short":false,"absent_agents":[],"certificate":{"balance_kw":0.0025121271930717004,"regret":4.593038838152097e-9},"causes":[]}', 17, 0.01308478600003582, 4, 1, NULL, NULL, '2026-03-01 11:00:01.049061+00', '2026-03-01 11:00:01.113796+00', '2026-03-01 11:00:01.177496+00', '2026-03-01 11:00:01.188513+00', NULL, '{"stretches":[],"agents":[]}', NULL);
INSERT INTO public.runs VALUES ('run_663685ea69fa911cc362149', 'mkt_663685ea617815ccc352230', 2, '{"name":"Small","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":70.0}}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, false, 'cleared', 'Cleared in 10 rounds.', '{"stage":"storing","round":10,"price_residual":0.00017399412279703994,"balance_kw":1.1754171272017473}', '{"cost":71.29669041094047,"penalty":2.21423444277878e-87,"violation_count":0,"is_short":false,"absent_agents":[],"certificate":{"balance_kw":1.1754171272017473,"regret":0.00044092813704743605},"causes":[]}', 10, 0.011860349000016868, 3, 1, NULL, NULL, '2026-12-24 22:02:55.991851+00', '2026-12-24 22:02:56.004769+00', '2026-12-24 22:02:56.079548+00', '2026-12-24 22:02:56.101924+00', NULL, NULL, NULL);
INSERT INTO public.runs VALUES ('run_663685ea3f8bba3f989364a', 'mkt_663685ea09e185e9c51ecc8', 3, '{"name":"Small","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, false, 'cleared', 'Cleared in 11 rounds.', '{"stage":"storing","round":11,"price_residual":0.000283916567205722,"balance_kw":0.002623568165958934}', '{"cost":25.38149012056244,"penalty":2.21423444277878e-87,"violation_count":0,"is_short":false,"absent_agents":[],"certificate":{"balance_kw":0.002623568165958934,"regret":7.105427357601002e-15},"causes":[]}', 11, 0.010669834000509582, 2, 1, NULL, NULL, '2026-12-24 22:02:55.817975+00', '2026-12-24 22:02:55.829574+00', '2026-12-24 22:02:55.878594+00', '2026-12-24 22:02:55.918986+00', NULL, NULL, NULL);
INSERT INTO public.schedules VALUES (1, 0, 'acme', 'pump', 'b', false, '{"kw":[77.09754367249906,72.7965040238759,80.0,62.75585458626899],"kvar":[0.0,0.0,0.0,0.0],"payment":10.259037035416801}', NULL, NULL);
INSERT INTO public.schedules VALUES (1, 1, 'acme', 'roof', 'c', false, '{"kw":[-25.0,-40.0,0.0,-35.0],"kvar":[-54.543560573178574,-44.721359549995796,-60.0,-48.73397172404482],"payment":-5.801579729741301}', NULL, NULL);
INSERT INTO public.schedules VALUES (2, 0, 'acme', 'roof', 'c', false, '{"kw":[-25.0,-40.0,0.0,-35.0],"kvar":[-54.543560573178574,-44.721359549995796,-60.0,-48.73397172404482],"payment":-5.800028316999072}', NULL, NULL);
INSERT INTO public.schedules VALUES (2, 1, 'acme', 'pump', 'b', false, '{"kw":[57.82531079130692,54.600323349076696,60.0,47.07126646391935],"kvar":[0.0,0.0,0.0,0.0],"payment":7.692565908387678}', NULL, NULL);
INSERT INTO public.schedules VALUES (3, 0, 'acme', 'pump', 'b', false, '{"kw":[65.62646090847284,65.63122166295555,65.63439094804517,65.62963565617491],"kvar":[0.0,0.0,0.0,0.0],"payment":18.453529488533427}', NULL, NULL);
INSERT INTO public.schedules VALUES (3, 1, 'acme', 'roof', 'c', false, '{"kw":[-25.0,-40.0,-50.0,-35.0],"kvar":[24.758694386750374,24.96030253730111,25.08943891800454,24.89415444479197],"payment":-10.613745672330126}', NULL, NULL);
INSERT INTO public.schedules VALUES (4, 0, 'zenith', 'shed', 'c', false, '{"kw":[14.999999943900995,14.999999935514483,15.000000061892536,15.000000042533543,3.1578947541229145,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,-16.999999999999993,-20.0,-20.0],"kvar":[16.09347699171842,16.093476999535106,16.093476881743854,16.093476899787493,21.772177215930494,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,22.0,13.96424004376895,9.16515138991168,9.16515138991168],"payment":-3.3201264972899764,"shortfall_kwh":0.0,"stored_kwh":[34.24999994644148,48.49999988491375,62.749999943460494,76.99999998359334,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,80.0,62.105263157894825,41.052631578947455,20.000000000000085],"charge_kw":[14.999999943900995,14.999999935514483,15.000000061892536,15.000000042533543,3.1578947541229145,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"discharge_kw":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,16.999999999999993,20.0,20.0]}', NULL, NULL);
INSERT INTO public.series VALUES (1, 'dso', 'spot', false, '2026-03-01 23:00:00+00', '2026-03-02 23:00:00+00', '2026-03-01 00:00:00.01607+00', NULL);
INSERT INTO public.series_values VALUES (1, 1772406000, 1772409600, 30);
INSERT INTO public.series_values VALUES (1, 1772409600, 1772413200, 33);
INSERT INTO public.series_values VALUES (1, 1772413200, 1772416800, 36);
INSERT INTO public.series_values VALUES (1, 1772416800, 1772420400, 39);
INSERT INTO public.series_values VALUES (1, 1772420400, 1772424000, 42);
INSERT INTO public.series_values VALUES (1, 1772424000, 1772427600, 45);
INSERT INTO public.series_values VALUES (1, 1772427600, 1772431200, 48);
INSERT INTO public.series_values VALUES (1, 1772431200, 1772434800, 51);
INSERT INTO public.series_values VALUES (1, 1772434800, 1772438400, 54);
INSERT INTO public.series_values VALUES (1, 1772438400, 1772442000, 57);
INSERT INTO public.series_values VALUES (1, 1772442000, 1772445600, 60);
INSERT INTO public.series_values VALUES (1, 1772445600, 1772449200, 63);
INSERT INTO public.series_values VALUES (1, 1772449200, 1772452800, 66);
INSERT INTO public.series_values VALUES (1, 1772452800, 1772456400, 69);
INSERT INTO public.series_values VALUES (1, 1772456400, 1772460000, 72);
INSERT INTO public.series_values VALUES (1, 1772460000, 1772463600, 75);
INSERT INTO public.series_values VALUES (1, 1772463600, 1772467200, 78);
INSERT INTO public.series_values VALUES (1, 1772467200, 1772470800, 81);
INSERT INTO public.series_values VALUES (1, 1772470800, 1772474400, 84);
INSERT INTO public.series_values VALUES (1, 1772474400, 1772478000, 87);
INSERT INTO public.series_values VALUES (1, 1772478000, 1772481600, 90);
INSERT INTO public.series_values VALUES (1, 1772481600, 1772485200, 93);
INSERT INTO public.series_values VALUES (1, 1772485200, 1772488800, 96);
INSERT INTO public.series_values VALUES (1, 1772488800, 1772492400, 99);
INSERT INTO public.standing_bids VALUES ('auc_663685eab33ec1113281d5d', 'zenith', 'shed', '{"type":"battery","bus":"c","capacity_kwh":80,"initial_kwh":20,"kva":22,"charge_kw":20,"discharge_kw":20,"site":"farm","site_max_import_kw":15}');
INSERT INTO public.statement_lines VALUES ('stm_663685eb0a6203a00ce7c01', 0, 1, 'shed', false, 6.157895, 24, 0, '-3.3201', '4.8759');
INSERT INTO public.statements VALUES ('stm_663685eb0a6203a00ce7c01', 1, 1, 'zenith', 'USD', '1.5558');
INSERT INTO public.versions VALUES ('mkt_663685ea09e185e9c51ecc8', 1, 'published', '', '2026-12-24 22:02:55.929069+00', 'run_663685ea3f8bba3f989364a', 2);
INSERT INTO public.versions VALUES ('mkt_663685ea617815ccc352230', 1, 'published', '', '2026-12-24 22:02:56.112135+00', 'run_663685ea69fa911cc362149', 3);
INSERT INTO public.versions VALUES ('mkt_663685eab48bc9dab8ecbb3', 1, 'published', '', '2026-03-01 11:00:01.19743+00', 'run_663685eacb803404cca501d', 4);
SELECT pg_catalog.setval('public.approvals_id_seq', 1, true);
SELECT pg_catalog.setval('public.audit_id_seq', 32, true);
SELECT pg_catalog.setval('public.bids_id_seq', 8, true);
SELECT pg_catalog.setval('public.books_id_seq', 4, true);
SELECT pg_catalog.setval('public.events_serial_seq', 6, true);
SELECT pg_catalog.setval('public.readings_id_seq', 1, true);
SELECT pg_catalog.setval('public.results_id_seq', 4, true);
SELECT pg_catalog.setval('public.series_id_seq', 1, true);
SELECT pg_catalog.setval('public.unbilled_id_seq', 4, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.accounts
    ADD CONSTRAINT pk_accounts PRIMARY KEY (name);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT pk_agents PRIMARY KEY (market_id, account);
ALTER TABLE ONLY public.approvals
    ADD CONSTRAINT pk_approvals PRIMARY KEY (id);
ALTER TABLE ONLY public.auctions
    ADD CONSTRAINT pk_auctions PRIMARY KEY (id);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT pk_audit PRIMARY KEY (id);
ALTER TABLE ONLY public.bids
    ADD CONSTRAINT pk_bids PRIMARY KEY (id);
ALTER TABLE ONLY public.billings
    ADD CONSTRAINT pk_billings PRIMARY KEY (id);
ALTER TABLE ONLY public.books
    ADD CONSTRAINT pk_books PRIMARY KEY (id);
ALTER TABLE ONLY public.buses
    ADD CONSTRAINT pk_buses PRIMARY KEY (network_id, "position");
ALTER TABLE ONLY public.events
    ADD CONSTRAINT pk_events PRIMARY KEY (serial);
ALTER TABLE ONLY public.idempotency
    ADD CONSTRAINT pk_idempotency PRIMARY KEY (account, key);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT pk_keys PRIMARY KEY (id);
ALTER TABLE ONLY public.markets
    ADD CONSTRAINT pk_markets PRIMARY KEY (id);
ALTER TABLE ONLY public.networks
    ADD CONSTRAINT pk_networks PRIMARY KEY (id);
ALTER TABLE ONLY public.overviews
    ADD CONSTRAINT pk_overviews PRIMARY KEY (result_id, account);
ALTER TABLE ONLY public.payments
    ADD CONSTRAINT pk_payments PRIMARY KEY (books_id, "position");
ALTER TABLE ONLY public.prices
    ADD CONSTRAINT pk_prices PRIMARY KEY (result_id, "position", period);
ALTER TABLE ONLY public.readings
    ADD CONSTRAINT pk_readings PRIMARY KEY (id);
ALTER TABLE ONLY public.resources
    ADD CONSTRAINT pk_resources PRIMARY KEY (account, id);
ALTER TABLE ONLY public.result_parts
    ADD CONSTRAINT pk_result_parts PRIMARY KEY (result_id, "position");
ALTER TABLE ONLY public.results
    ADD CONSTRAINT pk_results PRIMARY KEY (id);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT pk_runs PRIMARY KEY (id);
ALTER TABLE ONLY public.schedules
    ADD CONSTRAINT pk_schedules PRIMARY KEY (result_id, "position");
ALTER TABLE ONLY public.seats
    ADD CONSTRAINT pk_seats PRIMARY KEY (run_id, account);
ALTER TABLE ONLY public.series
    ADD CONSTRAINT pk_series PRIMARY KEY (id);
ALTER TABLE ONLY public.series_values
    ADD CONSTRAINT pk_series_values PRIMARY KEY (series_id, starts_at);
ALTER TABLE ONLY public.sign_ins
    ADD CONSTRAINT pk_sign_ins PRIMARY KEY (digest);
ALTER TABLE ONLY public.standing_bids
    ADD CONSTRAINT pk_standing_bids PRIMARY KEY (auction_id, account, bid_id);
ALTER TABLE ONLY public.statement_lines
    ADD CONSTRAINT pk_statement_lines PRIMARY KEY (statement_id, "position");
ALTER TABLE ONLY public.statements
    ADD CONSTRAINT pk_statements PRIMARY KEY (id);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT pk_tokens PRIMARY KEY (digest);
ALTER TABLE ONLY public.unbilled
    ADD CONSTRAINT pk_unbilled PRIMARY KEY (id);
ALTER TABLE ONLY public.versions
    ADD CONSTRAINT pk_versions PRIMARY KEY (market_id, version);
ALTER TABLE ONLY public.webhooks
    ADD CONSTRAINT pk_webhooks PRIMARY KEY (id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT uq_events_id UNIQUE (id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT uq_events_position UNIQUE ("position");
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT uq_keys_digest UNIQUE (digest);
ALTER TABLE ONLY public.statements
    ADD CONSTRAINT uq_statements_number UNIQUE (number);
CREATE INDEX ix_approvals_account_resource_id ON public.approvals USING btree (account, resource_id);
CREATE INDEX ix_audit_subject ON public.audit USING btree (subject);
CREATE INDEX ix_bids_market_id_account_bid_id ON public.bids USING btree (market_id, account, bid_id);
CREATE INDEX ix_bids_market_id_id ON public.bids USING btree (market_id, id);
CREATE INDEX ix_books_result_id ON public.books USING btree (result_id);
CREATE UNIQUE INDEX ix_buses_network_id_id ON public.buses USING btree (network_id, id);
CREATE INDEX ix_idempotency_created_at ON public.idempotency USING btree (created_at);
CREATE INDEX ix_keys_account ON public.keys USING btree (account);
CREATE UNIQUE INDEX ix_markets_auction_id_starts_at ON public.markets USING btree (auction_id, starts_at);
CREATE INDEX ix_markets_chain ON public.markets USING btree (chain);
CREATE INDEX ix_markets_due_at ON public.markets USING btree (due_at);
CREATE INDEX ix_markets_network_id_ends_at ON public.markets USING btree (network_id, ends_at);
CREATE INDEX ix_markets_network_id_minutes ON public.markets USING btree (network_id, minutes);
CREATE INDEX ix_markets_network_id_sequence ON public.markets USING btree (network_id, sequence);
CREATE INDEX ix_markets_network_id_starts_at ON public.markets USING btree (network_id, starts_at);
CREATE INDEX ix_markets_starts_at ON public.markets USING btree (starts_at);
CREATE INDEX ix_networks_first_id ON public.networks USING btree (first_id);
CREATE INDEX ix_payments_books_id_account_position ON public.payments USING btree (books_id, account, "position");
CREATE INDEX ix_readings_account_resource_id_ends_at ON public.readings USING btree (account, resource_id, ends_at);
CREATE INDEX ix_readings_ends_at ON public.readings USING btree (ends_at);
CREATE INDEX ix_resources_network_id ON public.resources USING btree (network_id);
CREATE INDEX ix_runs_market_id ON public.runs USING btree (market_id);
CREATE INDEX ix_runs_status ON public.runs USING btree (status);
CREATE INDEX ix_schedules_result_id_account_position ON public.schedules USING btree (result_id, account, "position");
CREATE UNIQUE INDEX ix_series_account_name ON public.series USING btree (account, name);
CREATE INDEX ix_sign_ins_ends_at ON public.sign_ins USING btree (ends_at);
CREATE INDEX ix_statement_lines_billing_id ON public.statement_lines USING btree (billing_id);
CREATE INDEX ix_statements_account ON public.statements USING btree (account);
CREATE INDEX ix_tokens_expires_at ON public.tokens USING btree (expires_at);
CREATE INDEX ix_versions_books_id ON public.versions USING btree (books_id);
CREATE INDEX ix_versions_run_id ON public.versions USING btree (run_id);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT fk_agents_account FOREIGN KEY (account) REFERENCES public.accounts(name);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT fk_agents_market_id FOREIGN KEY (market_id) REFERENCES public.markets(id);
ALTER TABLE ONLY public.auctions
    ADD CONSTRAINT fk_auctions_network_id FOREIGN KEY (network_id) REFERENCES public.networks(id);
ALTER TABLE ONLY public.books
    ADD CONSTRAINT fk_books_result_id FOREIGN KEY (result_id) REFERENCES public.results(id);
ALTER TABLE ONLY public.buses
    ADD CONSTRAINT fk_buses_network_id FOREIGN KEY (network_id) REFERENCES public.networks(id);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT fk_keys_account FOREIGN KEY (account) REFERENCES public.accounts(name);
ALTER TABLE ONLY public.markets
    ADD CONSTRAINT fk_markets_network_id FOREIGN KEY (network_id) REFERENCES public.networks(id);
ALTER TABLE ONLY public.markets
    ADD CONSTRAINT fk_markets_result_id FOREIGN KEY (result_id) REFERENCES public.results(id);
ALTER TABLE ONLY public.markets
    ADD CONSTRAINT fk_markets_settles_against FOREIGN KEY (settles_against) REFERENCES public.markets(id);
ALTER TABLE ONLY public.resources
    ADD CONSTRAINT fk_resources_account FOREIGN KEY (account) REFERENCES public.accounts(name);
ALTER TABLE ONLY public.resources
    ADD CONSTRAINT fk_resources_network_id FOREIGN KEY (network_id) REFERENCES public.networks(id);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT fk_runs_market_id FOREIGN KEY (market_id) REFERENCES public.markets(id);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT fk_runs_result_id FOREIGN KEY (result_id) REFERENCES public.results(id);
ALTER TABLE ONLY public.seats
    ADD CONSTRAINT fk_seats_run_id FOREIGN KEY (run_id) REFERENCES public.runs(id);
ALTER TABLE ONLY public.sign_ins
    ADD CONSTRAINT fk_sign_ins_key_id FOREIGN KEY (key_id) REFERENCES public.keys(id);
ALTER TABLE ONLY public.statements
    ADD CONSTRAINT fk_statements_account FOREIGN KEY (account) REFERENCES public.accounts(name);
ALTER TABLE ONLY public.statements
    ADD CONSTRAINT fk_statements_billing_id FOREIGN KEY (billing_id) REFERENCES public.billings(id);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT fk_tokens_key_id FOREIGN KEY (key_id) REFERENCES public.keys(id);
ALTER TABLE ONLY public.versions
    ADD CONSTRAINT fk_versions_books_id FOREIGN KEY (books_id) REFERENCES public.books(id);
ALTER TABLE ONLY public.versions
    ADD CONSTRAINT fk_versions_market_id FOREIGN KEY (market_id) REFERENCES public.markets(id);
ALTER TABLE ONLY public.versions
    ADD CONSTRAINT fk_versions_run_id FOREIGN KEY (run_id) REFERENCES public.runs(id);
ALTER TABLE ONLY public.webhooks
    ADD CONSTRAINT fk_webhooks_account FOREIGN KEY (account) REFERENCES public.accounts(name);
