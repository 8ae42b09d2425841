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
    removed_in integer
);
CREATE SEQUENCE public.bids_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.bids_id_seq OWNED BY public.bids.id;
CREATE TABLE public.buses (
    network_id text NOT NULL,
    "position" integer NOT NULL,
    id text NOT NULL
);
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
    result_id bigint
);
CREATE TABLE public.networks (
    id text NOT NULL,
    name text NOT NULL,
    bus_count integer NOT NULL,
    branch_count integer NOT NULL,
    created_at timestamp with time zone NOT NULL,
    document json NOT NULL
);
CREATE TABLE public.overviews (
    result_id bigint NOT NULL,
    account text NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.payments (
    result_id bigint NOT NULL,
    "position" integer NOT NULL,
    account text NOT NULL,
    bid_id text NOT NULL,
    bus text NOT NULL,
    is_agent boolean NOT NULL,
    kwh double precision NOT NULL,
    kvarh double precision NOT NULL,
    real_payment text NOT NULL,
    reactive_payment text NOT NULL,
    payment text NOT NULL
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
    reactive_price_congestion double precision NOT NULL
);
CREATE TABLE public.result_parts (
    result_id bigint NOT NULL,
    "position" integer NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.results (
    id bigint NOT NULL,
    books json,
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
    published_at timestamp with time zone
);
CREATE TABLE public.schedules (
    result_id bigint NOT NULL,
    "position" integer NOT NULL,
    account text NOT NULL,
    bid_id text NOT NULL,
    bus text NOT NULL,
    is_agent boolean NOT NULL,
    document text NOT NULL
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
CREATE TABLE public.sign_ins (
    digest text NOT NULL,
    key_id text NOT NULL,
    is_link boolean NOT NULL,
    ends_at timestamp with time zone NOT NULL
);
CREATE TABLE public.tokens (
    digest text NOT NULL,
    key_id text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
ALTER TABLE ONLY public.audit ALTER COLUMN id SET DEFAULT nextval('public.audit_id_seq'::regclass);
ALTER TABLE ONLY public.bids ALTER COLUMN id SET DEFAULT nextval('public.bids_id_seq'::regclass);
ALTER TABLE ONLY public.results ALTER COLUMN id SET DEFAULT nextval('public.results_id_seq'::regclass);
INSERT INTO public.accounts VALUES ('dso', 'operator', '2026-12-21 16:54:30.260944+00');
INSERT INTO public.accounts VALUES ('acme', 'aggregator', '2026-12-21 16:54:30.32893+00');
INSERT INTO public.agents VALUES ('mkt_66327b6290fd2a5e69679b2', 'acme', '[{"min_kvar":-10.0,"max_kvar":10.0,"bus":"b","min_kw":0.0,"max_kw":10.0}]', 3, '2026-12-21 16:54:31.375415+00');
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.audit VALUES (1, '2026-12-21 16:54:30.268834+00', NULL, NULL, 'account.created', 'dso', '{"role":"operator"}');
INSERT INTO public.audit VALUES (2, '2026-12-21 16:54:30.285671+00', NULL, NULL, 'key.created', 'dso', '{"key":"key_66327b619bdff7e215f7243"}');
INSERT INTO public.audit VALUES (3, '2026-12-21 16:54:30.333482+00', NULL, NULL, 'account.created', 'acme', '{"role":"aggregator"}');
INSERT INTO public.audit VALUES (4, '2026-12-21 16:54:30.340323+00', NULL, NULL, 'key.created', 'acme', '{"key":"key_66327b61aa2b61c5777e0d1"}');
INSERT INTO public.audit VALUES (5, '2026-12-21 16:54:30.377432+00', 'dso', 'key_66327b619bdff7e215f7243', 'network.created', 'net_66327b61b21d2a8fa34ab53', '{"name":""}');
INSERT INTO public.audit VALUES (6, '2026-12-21 16:54:30.437885+00', 'dso', 'key_66327b619bdff7e215f7243', 'market.created', 'mkt_66327b61c02ad68d2cc68bf', '{"name":"Small","gate_closure":null}');
INSERT INTO public.audit VALUES (7, '2026-12-21 16:54:30.549344+00', 'acme', 'key_66327b61aa2b61c5777e0d1', 'bids.submitted', 'mkt_66327b61c02ad68d2cc68bf', '{"added":2,"replaced":0,"revision":2,"first_ids":["pump","roof"]}');
INSERT INTO public.audit VALUES (8, '2026-12-21 16:54:30.622799+00', 'dso', 'key_66327b619bdff7e215f7243', 'run.created', 'mkt_66327b61c02ad68d2cc68bf', '{"run":"run_66327b61ea3736d22d578e1","revision":2,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (9, '2026-12-21 16:54:30.820394+00', 'acme', 'key_66327b61aa2b61c5777e0d1', 'bids.submitted', 'mkt_66327b61c02ad68d2cc68bf', '{"added":0,"replaced":1,"revision":3,"first_ids":["pump"]}');
INSERT INTO public.audit VALUES (10, '2026-12-21 16:54:30.866102+00', 'dso', 'key_66327b619bdff7e215f7243', 'run.created', 'mkt_66327b61c02ad68d2cc68bf', '{"run":"run_66327b6228659a17a93a441","revision":3,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (11, '2026-12-21 16:54:31.003986+00', 'dso', 'key_66327b619bdff7e215f7243', 'run.published', 'mkt_66327b61c02ad68d2cc68bf', '{"run":"run_66327b6228659a17a93a441","accept_violations":false,"accept_absent_agents":false}');
INSERT INTO public.audit VALUES (12, '2026-12-21 16:54:31.042804+00', 'dso', 'key_66327b619bdff7e215f7243', 'market.created', 'mkt_66327b6254ac2f674446292', '{"name":"Small","gate_closure":null}');
INSERT INTO public.audit VALUES (13, '2026-12-21 16:54:31.096613+00', 'acme', 'key_66327b61aa2b61c5777e0d1', 'bids.submitted', 'mkt_66327b6254ac2f674446292', '{"added":2,"replaced":0,"revision":2,"first_ids":["pump","roof"]}');
INSERT INTO public.audit VALUES (14, '2026-12-21 16:54:31.12771+00', 'dso', 'key_66327b619bdff7e215f7243', 'run.created', 'mkt_66327b6254ac2f674446292', '{"run":"run_66327b62694be75ea79a0ed","revision":2,"method":"pda-svc"}');
INSERT INTO public.audit VALUES (15, '2026-12-21 16:54:31.256054+00', 'dso', 'key_66327b619bdff7e215f7243', 'run.published', 'mkt_66327b6254ac2f674446292', '{"run":"run_66327b62694be75ea79a0ed","accept_violations":false,"accept_absent_agents":false}');
INSERT INTO public.audit VALUES (16, '2026-12-21 16:54:31.288807+00', 'dso', 'key_66327b619bdff7e215f7243', 'market.created', 'mkt_66327b6290fd2a5e69679b2', '{"name":"Small","gate_closure":null}');
INSERT INTO public.audit VALUES (17, '2026-12-21 16:54:31.344417+00', 'acme', 'key_66327b61aa2b61c5777e0d1', 'bids.submitted', 'mkt_66327b6290fd2a5e69679b2', '{"added":2,"replaced":0,"revision":2,"first_ids":["pump","roof"]}');
INSERT INTO public.audit VALUES (18, '2026-12-21 16:54:31.379242+00', 'acme', 'key_66327b61aa2b61c5777e0d1', 'agent.joined', 'mkt_66327b6290fd2a5e69679b2', '{"revision":3,"bus_count":1}');
INSERT INTO public.bids VALUES (2, 'mkt_66327b61c02ad68d2cc68bf', 'acme', 'roof', 'c', 60, 0, '{"type":"pv","bus":"c","available_kw":{"profile":"sun","scale":50},"kva":60}', 1, NULL);
INSERT INTO public.bids VALUES (1, 'mkt_66327b61c02ad68d2cc68bf', 'acme', 'pump', 'b', 80, 0, '{"type":"flexible_load","bus":"b","max_kw":80,"value":300,"value_at_max":20}', 1, 3);
INSERT INTO public.bids VALUES (3, 'mkt_66327b61c02ad68d2cc68bf', 'acme', 'pump', 'b', 60, 0, '{"type":"flexible_load","bus":"b","max_kw":60,"value":300,"value_at_max":20}', 3, NULL);
INSERT INTO public.bids VALUES (4, 'mkt_66327b6254ac2f674446292', 'acme', 'pump', 'b', 80, 0, '{"type":"flexible_load","bus":"b","max_kw":80,"value":300,"value_at_max":20}', 1, NULL);
INSERT INTO public.bids VALUES (5, 'mkt_66327b6254ac2f674446292', 'acme', 'roof', 'c', 60, 0, '{"type":"pv","bus":"c","available_kw":{"profile":"sun","scale":50},"kva":60}', 1, NULL);
INSERT INTO public.bids VALUES (6, 'mkt_66327b6290fd2a5e69679b2', 'acme', 'pump', 'b', 80, 0, '{"type":"flexible_load","bus":"b","max_kw":80,"value":300,"value_at_max":20}', 1, NULL);
INSERT INTO public.bids VALUES (7, 'mkt_66327b6290fd2a5e69679b2', 'acme', 'roof', 'c', 60, 0, '{"type":"pv","bus":"c","available_kw":{"profile":"sun","scale":50},"kva":60}', 1, NULL);
INSERT INTO public.buses VALUES ('net_66327b61b21d2a8fa34ab53', 0, 'a');
INSERT INTO public.buses VALUES ('net_66327b61b21d2a8fa34ab53', 1, 'b');
INSERT INTO public.buses VALUES ('net_66327b61b21d2a8fa34ab53', 2, 'c');
INSERT INTO public.idempotency VALUES ('dso', 'ahead', 'db1cca414b94b7b5fd1882bc444f31813a6f26bfa7eb13689e225ddcfc8b4c63', '{"id":"run_66327b6228659a17a93a441","market_id":"mkt_66327b61c02ad68d2cc68bf","revision":3,"method":"pda-svc","options":{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false},"warm_start":null,"shards":1,"round_seconds":null,"at_gate_closure":false,"status":"cleared","message":"Cleared in 11 rounds.","progress":{"stage":"storing","round":11,"price_residual":0.00019176038170889192,"balance_kw":0.0008859561274332517},"summary":{"cost":25.381490120562454,"penalty":2.21423444277878e-87,"violation_count":0,"absent_agents":[],"certificate":{"balance_kw":0.0008859561274332517,"regret":2.1316282072803006e-14}},"rounds":11,"seconds":0.016101241000797017,"tries":1,"created_at":"2026-12-21T16:54:30.857506Z","started_at":"2026-12-21T16:54:30.890685Z","finished_at":"2026-12-21T16:54:30.959881Z","published_at":"2026-12-21T16:54:30.997863Z"}', '2026-12-21 16:54:30.982706+00');
INSERT INTO public.keys VALUES ('key_66327b619bdff7e215f7243', 'dso', 'cf52770c7d06b839767a91216a002e0d7414074b731dd1344b7633a95749445d', '9f29', '2026-12-21 16:54:30.279672+00', NULL);
INSERT INTO public.keys VALUES ('key_66327b61aa2b61c5777e0d1', 'acme', 'b8788f60ae1ed3372bc35e3e5583776dd9e01da16f71b2ba8092982eccdaa4dd', '684f', '2026-12-21 16:54:30.337789+00', NULL);
INSERT INTO public.markets VALUES ('mkt_66327b61c02ad68d2cc68bf', 'Small', 'net_66327b61b21d2a8fa34ab53', 'USD', 'pda-svc', '{"start":"2026-07-15T10:00:00-07:00","period_minutes":60,"periods":4}', '2026-07-15 17:00:00+00', 240, 60, '{"sun":[0.5,0.8,1.0,0.7]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"price_cap":100000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', NULL, NULL, NULL, 3, 3, 2, '2026-12-21 16:54:30.429205+00', '2026-12-21 16:54:30.997863+00', 'run_66327b6228659a17a93a441', 2);
INSERT INTO public.markets VALUES ('mkt_66327b6254ac2f674446292', 'Small', 'net_66327b61b21d2a8fa34ab53', 'USD', 'pda-svc', '{"start":"2026-07-15T10:00:00-07:00","period_minutes":60,"periods":4}', '2026-07-15 17:00:00+00', 240, 60, '{"sun":[0.5,0.8,1.0,0.7]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":70.0}}', '{"price_cap":100000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', 'mkt_66327b61c02ad68d2cc68bf', NULL, NULL, 2, 2, 2, '2026-12-21 16:54:31.037588+00', '2026-12-21 16:54:31.25184+00', 'run_66327b62694be75ea79a0ed', 3);
INSERT INTO public.markets VALUES ('mkt_66327b6290fd2a5e69679b2', 'Small', 'net_66327b61b21d2a8fa34ab53', 'USD', 'pda-svc', '{"start":"2026-07-15T10:00:00-07:00","period_minutes":60,"periods":4}', '2026-07-15 17:00:00+00', 240, 60, '{"sun":[0.5,0.8,1.0,0.7]}', '{"loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"price_cap":100000.0,"max_kw":100000.0,"size_share":3.0,"must_run_share":0.5}', NULL, NULL, NULL, 3, 0, 2, '2026-12-21 16:54:31.284553+00', NULL, NULL, NULL);
INSERT INTO public.networks VALUES ('net_66327b61b21d2a8fa34ab53', '', 3, 2, '2026-12-21 16:54:30.371405+00', '{"substation":{"bus":"a"},"buses":[{"id":"a","kv":12.47},{"id":"b","kv":12.47},{"id":"c","kv":12.47}],"branches":[{"id":"ab","from_bus":"a","to_bus":"b","r_ohm":1.2,"x_ohm":2.0},{"id":"bc","from_bus":"b","to_bus":"c","r_ohm":2.5,"x_ohm":1.5}]}');
INSERT INTO public.overviews VALUES (1, '', '\x1f8b0800c659296b04ffcd57cd92da38107e9594cfc6a5d6bfb866df20c9899aa23c46195c636cca36cc6429de7dbf9613e2616076f7b47bb08dd4adafffbbc5296bcb5dcc96d9975dd934599e5587be8f6df5035bdfbefc818dc7c3b0aeba433b664b9567fbd8d7dd66bdabdbc318876c69459e8df52eaeffec5a86f9f6f5f342b8a5103819374fccb2caa49016bb0b325f498076e19813e81e41de23a87b04fd9bf0900c60354e59bd61654ab6890dcd40dbf77505b5572b250a916b83d7825f1ecb879c77c978cb044952269a20cb6465b4993894979e390c059b38a4d7cc1184310f90d1c7b21aeb635c5f844948983d802170879053e11d19a6915558396b64a27a4f89aa5560aa949aa9423b165075bb3dbcdf8ec9cad8c6fe09e1fbc0a6db96bedb0574d30d1cc1157b67f64027784659874d0aa4f20588d260a594f289aa7420acb5772651adb6587aa7defae4230142c2680616d347e969e59200a1148b174ab21ca1ac9c56ec9163d78ce5530a2c48bcffeb998efe5af1f7c64ef2698be41debaebd67fe05f21ec87916fa7b219a6501c715bafcfdce8761e14004227639c2820599e47fa92c019db729f844363ef90f89cd4b19dcbf888c483e07388b10c2a70fa9c9978212308a7eda4e8141cefe7f2283d07c8f71137b6e0baf88707b689afcf28287b9802eeb44c166b7dd7135c064044b29a93ce5e80cda79839ccc8edc16d7fb035828655c60f704b4092695afbf49201b14b09848e9443ac2c77e3ec9952118cb49cf5ff629be9a6b015f67270eef43a2f8908211bc4f8516b00eecf0e763097d56dab8c2e55ab3eeda738bd34a171a18f729ca85c2e6ca5abcb55085c9954309336ad3959bba7dbae5a49fb5b71ec6729c2a3047a9e4a9cedefd02545f8e40fac7eccfc76c49b2d00ecdbbc4a4c2585a313eb23b7beccbb6dafe522a2bb9cd3fa2cf9ff3ec65db3571281bd6e866afcf866a1b37073081e3948d3ff660cdbe37f1b57e6ce29a0de6a1310d42825f5fc0e71caacde74e160e51e0a1915bfc3616222f18fbe3fb830b99464d0a079f5a28ac1fceec8e033ace29dbc571db615e65fb4db9188e15208eb11f523fca50c4050f5876f101fa665513e10b567017872175beecf3b4f7a96e3f117deaa1f86628c031fd821361c410ab0edbd9123a90e1b12214ca59e185e68061df96cd885290187f5a2aadb574ce3b1f174c2e1f07f87f0d7169f4aca07d15fbb1fe5e5729f4a7ecb16c1091b86667410450bd09d60715820d4260c6613a3ef51141d485b44a22dd491b2baca0b8208dc06deb61ec7a2ec7d3a43a34ff39b7d77d1ceacda16cb0051fbe914654a03a8d226fa1b9d5c2724492ed30e73d8040d442f02489704e1266cb1b3ce50a68a7a5d09aac304240b70b1edf8bf8223153881baab54eeae0ac0cec5530cddd41aaf02a48cc7bed302bb599e1e95b7844ce4809cfe8608c34024c733ce97085009073142460dd5c41730b5068eba121e22908c31be3fb0da0a242234a88b84087c3ed67a6a0bd8947de49f85b0423ad13e14a415c906490da5bdc933c149d078473ed9d038570da7b6869189582c2247ba321faa035b8864124d40f48ae998afe36a444eb141a3733d238c023f00a92acc7b5c37132aae0b59a4186db9018a82e7869714523c41b8dfa0a52c06ee725924a5b248eb5735042e2deb21d77bb3039d3085445c04cbd86451ac229ceb274941597cb2525b9ba6fc24249eb7067f202ae8590abb4bc59a5e7d441bb7e446f456b2afb67aed813bae1802f9902d75212c6211c2e04c9e570e8ab6d39a47f08205b4b484b0da723dda75b257a02d070d6c171186a6836e5736a141a7dd4798b59857c26cc313ef082cbd8fa982628c2ce430e64815a44d702e2b67edafee648dde058770d464bd7727be3cedd34e57e40935c72a34aed5b1b59184d18858afb1f0663929c6be9d1ace86a6e5cd98beb279434d24956feadbdce6be42b324c28f7dede34c4ff337bf9ef0cdbebf09dd94b423d9ccfe7bf00c31f2c5c100e0000');
INSERT INTO public.overviews VALUES (1, 'acme', '\x1f8b0800c659296b04ff658ec10ac3201883df25e75f71dd5a5b5f6548a9ad6363520bd675a5f8eed31d76d9219040be900361bcdb293a1ba0ae07d67db150b839fb7e18677be7870984d1c779853a119e5bee49c945d792acb8ec24b5820b6ab2af1b9de8b7b1bcfe4156d5b9cb2e852862e79c75d204bfcdbd89e17b03a690d0e90383ee4cca9e000000');
INSERT INTO public.overviews VALUES (2, '', '\x1f8b0800c659296b04ffcd57db92da3810fd95949fc1a5965a375eb37f90e4899aa23ca00cae3136651b922c35ffbea74542cc0c4cf66db7a6c0482d1fa94f779fd69c8ab6daa562517cda554d53cc8af5a1ef53bbfe81a92f9ffec2c4e36158adbb433b160b332bf6a9afbbcd6a57b787310dc5c2a95931d6bbb4fabb6b05e6cbe78f73e5174ae1cdb4799225cb422bed303b27fb99146c97155303dd33e87b0673cfc0bf0d0fd90139c6a9a83772984a7c12470bd8f67dbdc6b1974ba34a35638bafb97c050c1f66324b1cac1828e2293645623586e9bcc078ed648155d6e705da4759110287076cd1a76a3dd6c7b4baeca5b1c1e403182aa38a714665f0c462236730f2ceca26980e14c4ca2688556b16ab62271bacbbdd1ee4b7637632b5a97f42f4de71e9b6a36f6601dd7483047029e44c3e381388d1de6192bcf002a3368ca121d6d96c0c1c52257b76d90c87c08935fe8a93f736505a0982d2f90b2ee337a290d195d15ec686283fecf9415ad08f5d33564f39ac5822f65f9ff3bbbf46f2bc3193296d91ba63ddb5f7bcbf40de03799944fe5e8426492061c559fe3cf36e54240e1194e04906898a21d9ccbf364ee222064260e4694390059ab40c75f4399b2ee9fa6e68ced8001704a5329022736653518e0d8a3e5b812f8bf4ff283608ced79436a91759f88e18b787a6995dbec0b154d0659c2d98ecb63b290778837019a34da0992d35a3043ccc4791c5d5fe802594732e0a3dd19e4dd5f7df26982d2a589d4df98dfc8abcf6f393a98cd1424c80112db6ca4f9731313e17420c31f38ba7ce2b4370c237c62613fe7cac709e2594a3848e6949307622714ca1148cfb16e363e966c6397cb332f2dba386a5c49aaedad4edd32d927e56df6a18abf15c833314cb2c57da9b5f80eaab1148ff7af9f3b1589086ae40bc2b742ab4a5a5e043288bc7be6ad7db5f872a2a91f947e8fccbacf8b6ed9a34548d9ce8a6d617c37a9b36072cc28a5331fed86369b13f4aa738773f9a15cfdf609cebdc2658d2403e738331f6b8bcf4b549dfebc726ad84a5b7ef5b5f066d679641a81300f6a5f2f4f022641ca038a76297c66d876e55ec37d57c38ae01724cfd90f5a840e996d25e85e0034e5bac9b042664a75d1a86ac7cc5c7f3dc87bafd40f4a187079ba1c48af32f50086f86b4ee305d2c700872a44833a1987df452c168f56dd58c28045d6aa8ba6166ed7df021cd03ccd5e300f657d82e779e254ebf4efd587fadd739f0a7e2b16a108fb412d6b0056422d8681d1a07a378acecd1a7a73e21841a7a454e07adbc0eca28e5d29c1871dbd6c3d8f5528da7f3d971f49f6d7bd5a7a1de1caa065360f16a3ba2d2781fd9c5a07de0a8253cd977ecf5f67d557a1b3d05ab7c50a4a20ed770c697263a85f4f7414763358e76c1935b915c2326e711397581e08b714681b6788d47a60c261a63546005d6ad99e0f12d3c226fbdf74ce0c9c640af00b5c70dc258a7141362c41c2680f616202e0f2144861644c211202f57041a2a393a4fa4d8e8802e3e057437012978a39c38a37035f106bc4c330037241d4131920b9c58672727946c7b4321329123716430e82892c3aa292044ce596b246fbc21ad439c202280b710758c8e1598479b94947e8d482e68f20657b7c8ea3acc60fc1622da69b060284ad232c87c0da97494b251ac98bd8337935312d2f61628e8c3fe4c3ab257280783105ebbae94851b5619b6215a5cc5a61929c57d13162c7aa4313213b51829a2145ec3be29d2972c9f5d3f4258a14c55ff2c057b822a0e52b8b6041c47880762aad94af61efaf5b61af2bf071a79a9711734ec9c24d3f94e0949001aa1773a3022afa4ea39eb0443115d88c81029372f32df74df70175b1d73fb94ce860ea7500df287d08b463c6d7fafc85a70acbb067da56b45dd44c19ba6da0fd0c885e854967168504981d107b9f43843de396208b9b3e655cfb876d7aae0503dc81f49b36b6fa11e287b56de388fa8c92d6ae2ad07ebff99b79ad0c7c55bc8f7c45b48f1c3cbcbcb3fed2dc3e70a0e0000');
INSERT INTO public.overviews VALUES (2, 'acme', '\x1f8b0800c659296b04ff658ec10ac3201883df25e75fb19dd6e1ab0c29b3756c4cda82b5dd28befb74875d764820842fe4401cee7e4cc14798cb81f5bd78182c1b08c39ca615a6213cf752b25671414c8ae255ec54b2cdf4836ec1bf1e2ef83eccd7f19f579a9f5b454af28eba3a203517bab1d912e67dea5d8adf13709585cd1f190c03809c000000');
INSERT INTO public.overviews VALUES (3, '', '\x1f8b0800c759296b04ffdd56cb6edb3814fd95426b59e09bbcd976fea0edca080c45666321b26448b2db8ee17f9f7329d79563272d06b39a00112d923abcaf732e8f595b6e63f6907dda964d93e559b5effbd8563f30f5e5d35f9878da0fabaadbb763f6a0f36c17fbba5bafb675bb1fe3903d38916763bd8dabbfbb9661be7cfeb810fe41087c19d7cfbc659929a11c6617d27e96026b971df305f9d6827a6b41bfb5607e2d3c2607d88c6356afd998927d624733acedfaba82d9cba51785c8af1f8f39cf6ae1152f28122e8d9eecf4eee4b423089b66bcd5698797c41bbc17f48823fa5856637d88abcb597cd4ec1f280b514865643e8dfa3c9af3a8a61d42e8c033b3917ebef34155b7dd2109ed989c8d6dec9f91c5775cbbeff0cd2ca09b6ee0442e6756b307b0eb1ca0737c307078f82d45471429380806c7060342732732efc1bf0ed56b1360dda16bc6f239a5f1f52a1bf8070855d7a254c7ba6bdff2f2b720a759a6dfcac4ef6db9b5f7dde8ff27757329d0ff451a9087af31ae63cf8cff8e74b6fba6c92f0f84934971794f2b98ec365bae70ce902ab4563ac8dc16caf8603d960fac78abdd1e5b642aa854e564a7a5f2fbaf252cdb9c1f69297d913ee1cfceff893644c6830b18823a8fcc0d9e0ed386e01553898277721ac3f9dd24617939943067691ceccc8d05d7726364a1f1db160e18efac08e0e63a7818a5bd2f7cae49e21bd8dc74e5ba6e9fefc5e8ccb3d53096e3c4b61cb4c8930cdcfc02545f8e40fae3ed2f87ec41aa0261c976257a101ace92f121b3d9535fb6d5e6a75159c902fe04053fe5d9b74dd7c4a16cd8a26b0167158671d9506de27a8f4dd871ccc61f3b6ccdbe36f17bfdd4c4153bcced606a7132cf5ebe611f82ea94cf79d0721acc34e0cc0bc8ee70fbe54259447561b89416c80a9e1a338f278ec81e0273ccb671dc746846d96e5d2e8643059043ec87243f195a41c1dd93a3bc87c959d54484836ddcc6614842977d9ce63ed4ed07a93ff4b07d3d14d831fd421cd1aa8708595b03013648e1b4704a09218c534e04eee46dd98c20832a94344a1b6394f7c187b8084841f93420052b1c971aca12d657b11febaf7595b27fcc9eca0649892b8e9744ffb2e860d61ba9492b6b580e9ffb8824e278b42c9c2bad1644d239eb90b74d3d8c5dcf643c4e6603e5dc90577d1ceaf5be6c1818178cab931432a2d05bc95a4b4609cff9487ec3953f00f0a00b7ab3d442aa20118ad9f77cc1e11bc1cc0034384796b4b6dac2376d9cbb3648a92278a1e17f3022042b677888c22d9e042f4d2029bd090c790da70be2306a890e1ab49d5b67efa1091b1070e165a06015ecc399f378b18048a7f1e76d504aab39225cb9b54f004504656c200f315208ea1c100ae385158624491f706d99f9cbd4bd899f10a4a5254f021eab10b8baae0183715e0a4f70584a127686c8857a07517b65e01152e8b9b6e895d39070c765e84270488e543344ba8f280d096dac11b8efa9e02c0e9e1b89248b006145ed49d40ecd00252af49e8dc291770e59218d819812d78844de2330a8614e1b3871a9637987098946869cb18e800a2bfd2da43764ac445da1c49c9c5343dee1c69999da3a411ea425ab48bd2eef4268d84ece5b52ca7aba02bd4b18d05d5a041d0fe45338bc22e873df6fe5e294a4bceb47883c04b2ec5f583a8e90e501a3977ca3745e11bc920ebd39dbedfb6a530e2ceaa899828b4b9136de09f83fdd58a14c4093ae00979cc6e42e962f49ae0cd419dc33562b6560297c6eba6fb801ae0ea993a7aeab2cca1cf5839b7fc0864dfdbcf9b523e9d2a1ee1af4b8ae6591e516d234e56e80543fb05ca63e723e2937e80a8ed0a7a52d2ce546e31a6cecabfe357317ea442a900b608666e2bf72177a4a444c03e593f5c3707617f86099e674cfdd25e498ab5183630e0cbcf537285c0582848c6ba4ebdfbb0be14aee7ab092dd7561f237e0da723a9dfe018f6f97de720e0000');
INSERT INTO public.overviews VALUES (3, 'acme', '\x1f8b0800c759296b04ff658edd0a83301483df25d747f1af0efa2aa3c8aa47148b156a7543faeeb30abbd94d3e0849c801d70edc79c30ef27960fd2c0c89def07bd4861b635f1d08adf5f30a9913a6fdccd522ad8b074594f98dea860af41b59b6ff66528834a3a4caa28a4bcbd3514111ec3e37dabbeb0974ec42852fed7747b6a1000000');
INSERT INTO public.payments VALUES (1, 0, 'acme', 'pump', 'b', false, 292.6498948846212, 0, '10.2590', '0.0000', '10.2590');
INSERT INTO public.payments VALUES (1, 1, 'acme', 'roof', 'c', false, -100, -207.99889184721917, '-5.4120', '-0.3895', '-5.8015');
INSERT INTO public.payments VALUES (2, 0, 'acme', 'roof', 'c', false, -100, -207.99889184721917, '-5.4105', '-0.3895', '-5.8000');
INSERT INTO public.payments VALUES (2, 1, 'acme', 'pump', 'b', false, 219.4968950485299, 0, '7.6926', '0.0000', '7.6926');
INSERT INTO public.payments VALUES (3, 0, 'acme', 'pump', 'b', false, 43.02502201987264, 0, '3.0244', '0.0000', '3.0244');
INSERT INTO public.payments VALUES (3, 1, 'acme', 'roof', 'c', false, -50, 309.74518251586414, '-3.5359', '-0.0012', '-3.5371');
INSERT INTO public.prices VALUES (1, 0, 0, 'a', '2026-07-15 17:00:00+00', 30, 2, 30, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (1, 0, 1, 'a', '2026-07-15 18:00:00+00', 45, 2, 45, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (1, 0, 2, 'a', '2026-07-15 19:00:00+00', -5, 2, -5, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (1, 0, 3, 'a', '2026-07-15 20:00:00+00', 80, 2, 80, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (1, 1, 0, 'b', '2026-07-15 17:00:00+00', 30.15859723389826, 1.9099460242837223, 30, 0.13665144111906669, 0.02194579277919723, 0, 0, 2, -0.09107089720682301, 0.0010169214905451085, 0, 0);
INSERT INTO public.prices VALUES (1, 1, 1, 'b', '2026-07-15 18:00:00+00', 45.212236080111666, 1.8714913186945301, 45, 0.19130376800292392, 0.020932312108750878, 0, 0, 2, -0.13002058279576817, 0.0015119014902982286, 0, 0);
INSERT INTO public.prices VALUES (1, 1, 2, 'b', '2026-07-15 19:00:00+00', -5.001566751894259, 2.016307305370331, -5, -0.024985141945685907, 0.023418390051426066, 0, 0, 2, 0.01554793034161169, 0.0007593750287195888, 0, 0);
INSERT INTO public.prices VALUES (1, 1, 3, 'b', '2026-07-15 20:00:00+00', 80.354509008888, 1.7652234064114332, 80, 0.33383936458500685, 0.020669644303011814, 0, 0, 2, -0.23608052962711287, 0.0013039360385458387, 0, 0);
INSERT INTO public.prices VALUES (1, 2, 0, 'c', '2026-07-15 17:00:00+00', 30.382796223250008, 1.881910024952842, 30, 0.34911478320296396, 0.033681440047049635, 0, 0, 2, -0.11978944060263277, 0.0016994655554740667, 0, 0);
INSERT INTO public.prices VALUES (1, 2, 1, 'c', '2026-07-15 18:00:00+00', 45.51958008468882, 1.8439221551711757, 45, 0.48752456847257264, 0.03205551621624349, 0, 0, 2, -0.1586646066595662, 0.0025867618307415796, 0, 0);
INSERT INTO public.prices VALUES (1, 2, 2, 'c', '2026-07-15 19:00:00+00', -5.028403806080995, 2.0224391449370627, -5, -0.0645882460145708, 0.03618443993357484, 0, 0, 2, 0.021212919004873924, 0.001226225932189351, 0, 0);
INSERT INTO public.prices VALUES (1, 2, 3, 'c', '2026-07-15 20:00:00+00', 80.90553399123866, 1.704721260622077, 80, 0.8735432593353032, 0.031990731903373246, 0, 0, 2, -0.29749745147717366, 0.0022187120992502862, 0, 0);
INSERT INTO public.prices VALUES (2, 0, 0, 'a', '2026-07-15 17:00:00+00', 30, 2, 30, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (2, 0, 1, 'a', '2026-07-15 18:00:00+00', 45, 2, 45, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (2, 0, 2, 'a', '2026-07-15 19:00:00+00', -5, 2, -5, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (2, 0, 3, 'a', '2026-07-15 20:00:00+00', 80, 2, 80, 0, 0, 0, 0, 2, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (2, 1, 0, 'b', '2026-07-15 17:00:00+00', 30.148549727092245, 1.90986920527651, 30, 0.12761210518449806, 0.0209376219077496, 0, 0, 2, -0.09114003129061861, 0.0010092365671288128, 0, 0);
INSERT INTO public.prices VALUES (2, 1, 1, 'b', '2026-07-15 18:00:00+00', 45.1984911985657, 1.8713908891164195, 45, 0.17851015105103007, 0.01998104751466991, 0, 0, 2, -0.13011408153694226, 0.001504970653361859, 0, 0);
INSERT INTO public.prices VALUES (2, 1, 2, 'b', '2026-07-15 19:00:00+00', -5.001048918924472, 2.0163116337679674, -5, -0.023419820705501415, 0.022370901781029354, 0, 0, 2, 0.015560913938393787, 0.0007507198295741979, 0, 0);
INSERT INTO public.prices VALUES (2, 1, 3, 'b', '2026-07-15 20:00:00+00', 80.33408989287244, 1.7650774114902992, 80, 0.3142399815521024, 0.01984991132034621, 0, 0, 2, -0.23622068187018835, 0.0012980933604871403, 0, 0);
INSERT INTO public.prices VALUES (2, 2, 0, 'c', '2026-07-15 17:00:00+00', 30.372609547084693, 1.8818369981287981, 30, 0.3399460951254185, 0.03266345195927675, 0, 0, 2, -0.11985551484745717, 0.0016925129762550561, 0, 0);
INSERT INTO public.prices VALUES (2, 2, 1, 'c', '2026-07-15 18:00:00+00', 45.50565645799267, 1.843818105591399, 45, 0.47456081496096814, 0.031095643031703743, 0, 0, 2, -0.15876199952663334, 0.0025801051180316392, 0, 0);
INSERT INTO public.prices VALUES (2, 2, 2, 'c', '2026-07-15 19:00:00+00', -5.027872322565495, 2.0224434085727117, -5, -0.0629978624888794, 0.03512553992338364, 0, 0, 2, 0.021224827183485943, 0.0012185813892258146, 0, 0);
INSERT INTO public.prices VALUES (2, 2, 3, 'c', '2026-07-15 20:00:00+00', 80.88484013050966, 1.7045748503092317, 80, 0.8536767340814144, 0.03116339642824968, 0, 0, 2, -0.2976384026694977, 0.0022132529787288746, 0, 0);
INSERT INTO public.prices VALUES (3, 0, 0, 'a', '2026-07-15 17:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 0, 1, 'a', '2026-07-15 18:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 0, 2, 'a', '2026-07-15 19:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 0, 3, 'a', '2026-07-15 20:00:00+00', 70, 0, 70, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 1, 0, 'b', '2026-07-15 17:00:00+00', 70.30723731774435, -0.12406294587537552, 70, 0.30723731774435326, 0, 0, 0, 0, -0.1240629458753755, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 1, 1, 'b', '2026-07-15 18:00:00+00', 70.29057341183662, -0.12425206712254519, 70, 0.2905734118366077, 0, 0, 0, 0, -0.12425206712254507, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 1, 2, 'b', '2026-07-15 19:00:00+00', 70.27948004523306, -0.12437003248011605, 70, 0.2794800452330759, 0, 0, 0, 0, -0.12437003248011623, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 1, 3, 'b', '2026-07-15 20:00:00+00', 70.29612486244893, -0.12419065250036423, 70, 0.29612486244893876, 0, 0, 0, 0, -0.12419065250036425, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 2, 0, 'c', '2026-07-15 17:00:00+00', 70.80553546510448, -0.003818667147696309, 70, 0.8055354651044766, 0, 0, 0, 0, -0.0038186671476962675, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 2, 1, 'c', '2026-07-15 18:00:00+00', 70.7535500148942, -0.0038470070493750353, 70, 0.7535500148941909, 0, 0, 0, 0, -0.0038470070493749724, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 2, 2, 'c', '2026-07-15 19:00:00+00', 70.71895663974368, -0.003865103848709693, 70, 0.7189566397437108, 0, 0, 0, 0, -0.0038651038487098454, 0, 0, 0);
INSERT INTO public.prices VALUES (3, 2, 3, 'c', '2026-07-15 20:00:00+00', 70.77086576428644, -0.003837719922885239, 70, 0.7708657642864392, 0, 0, 0, 0, -0.0038377199228853257, 0, 0, 0);
INSERT INTO public.result_parts VALUES (1, 0, '\x7801cd97dd521b4710855fc5b5d7cb56f7fc0fb7c91b38b9a25cd422d65865fd502b895442f1eef97a85f062c40dbe486c50c130dbd373fa9cd3bd8fcdd7edb8eef7cda5b6cda65f0fcd65f379ddaf564ddb2c0ee3386c167fb3f4e7e7df59f8b61d97ff6c37cde563b3dbf7230f354e5cba907ca1f10f954bb12f7ee593edf7c3b8dcde5eaf979bc37ed83597494e6bfc12da66bf5c0fd7c4e3cccd61b57a6a9bf5b0ffb6bd25ecfd6d7fb17b5810e46118774b3bb3914e3b0bcbd1fb03119ac56ae8c7e196a5f5b0dbf57796fb6fc7b54fcbcd27d54fe3f6b0b9dd75ec38fec42db9e66e586c596e2ea5138de25c102f229e8f92b9f6766770c42ef8aa12734d7c57e72df94dbfda8387eb9c06e743082ee792cb70610fee0e3796db94ed63f3fdafe6f22a44d7c520d9054d5a7dd136786fa7ba526b8c3538d786225d2e290452085a2a7b5ce944d4a5c4b34e7dfed236df1ffa9180a974a1d6cc732539470a6d66afaf256accbed45c4a9b7c17a594a2a9662d31689b7d576b915025467b94780fd7f707e201693bfbfe42116e0e3babd6d563b3b452f4a0773f2e17a07be541ac0d918f0bfb207121d438f48bfdf261b83e6d73fc6df6fdfe6906f6fa1e066cf69cf8d80c9b61bc03df770e5a6d7796982531fb9e67f0ee8e87ed6a3f31e4ccd3b0e16ed81debf6e6cf00f272bf77929d5dd5ae4d3eefa6f112eadd1d1f4ff4a97daed8cdeb8a692cb166e7614771c9cae714e62429a2aa29a5a9987032a51ce15f70b15a697d0c512a9ae0df1ce35395b5ab526b48e2e0abcf848449256ba8eab5a41aa21735403479c95ea2cf684cd9945334ea4a0aaae8c111fd998e024f634230254b14c9c8f5b894b2949a72752aeeb8144a45b9056dfae7951c7312895c4a6220e63be53a4fe29782a847761a484dab804ee538e54ae2732a220e27a8aebd80802e98ec8272d304c492d9e981d9579f02a08bb03c47eee50c44cd43dc26e7aa561b9e1427dcc42b372c19fde6322d9a2578aac0412e91cf7127696118e444098bda653fce9b5f20b8a180475a6db2e3b6ce2ace2268719d585caed4a4a82103c162a058667209de55db78a4617435396aed8a39dd198d8842226a6f06162200450b4844ab91ad3aa88d234eab9263f5204834ad11f21ef7723075118f21c6e2a7933e8ed98bd6ac459d0401b1bc5d1963f68eea4b31b1454b829f432215888371ba42c729620a84eea6353366ef6b55e74b4a73104ec191568186e01a2add2338131b1dca397055c083fd26363441db0a010804504d6d12328a873cce4936847f88ad5038212c6acc290054a5ff205cfa06807a42da12b9d39c84ba81ea6957f551d01b674f313f26368f5968c8c53347d4e4ab5530407f679222ed981d6919cd4c51c5e136a407dfd857320e05d0d57b9c66729133d4f11efe596f0de0c0111373382e825a727c0572209af8a40549550b9743b16b8ad78aacf9c4b8b2e7f4ff5068503d63ceb8262397c73926a145e802285816be99cc08f116fe632b5c19882a0533a13133f0858be4ac198b9b73ec872f99ccb074c041ab1c9526e58ae3980c3ef87860ce98ca64038a8352e0efe81a3e9a55434f7ec98a9755246043ca2f41f6c4d33763bf597c7b35925887fb9fcf5786e9f594a37609e1d48c1a8b29069b5286388f8ca17282d654cfd48c91459732ac7799b668bb62a4e4450b48e2700a1aab6d7fbbdcdc9d46e653cb371f9a4e83a71d6d9ef6137902f36d7d2c1d0368f154aa92898b2df362c76c68fc88c9ba55eb191aa11766453f8e08cb08729a396357f05d48250ca4becd981a43a897428fa4a36b9b4cb5a8574cb5acb347bb9871a68c6d631c6ab6f30312479f34ca7a7a81a385179c4bb3110fb903151c6585f1801c31a3c2217457a66e60805b91ee4cb26fd06081196f9a25afece79b1dbf5ccf971e96dbd534a1db1cc996c530ee975f978b7ecf78fbd8dcf42bb8364c75333233fbc49a2077ad093d25de01c6e16e1c783f089da99059850cd19fe870a1e18977a4e56ebf1d6d867d3cbe744c6f56938b5f8fc36e797be8572c31c2be3a4d95dea1d106276bf448cf5accf4d6c2ebc6738f9905e0952132d22375e5397b47781dcfe78eec02d8e3da364a91db4b3c7b95b189fe553cfc374113e32976c7bbc8eb800aad30139bef328e19e22c1eef726fe35947a2e1245c37c23961d31c5e97697a04a2d4f4b092f33cc1782ea0d041c9d046438640a3f1ab80de44c5d4e9323d0a0772b304d3d9781815669564529dd49f1284e4cc7aa1300cd642a2f38200f6db0b33ae86c24b1624b62ae2883f65482bc559e9633838b121d72cc5723ea463409040b7b229a7447bcd9ca3c8a8c5d46523246444d5c1cf42d6f321ad91d89b808d13d41b8bff29a4cdb899f6af9ecec27dd23ca8da4bfc1bf2d874c0283b81197101dafadbb0d0105032537ca16bc0f359aef65e7e362c49265a2f1608b41cf2132dcfaaf4e9cbbfa0db48f3');
INSERT INTO public.result_parts VALUES (2, 0, '\x7801cd97dd6e224912855fa555d7b8949111f9e7dbdd3798ddab56cbc2b8c68d0683558057bb96df7dbf28da9ea20d373d17bbb241909544c6cf3927225fbbdf77e3d3f2d0ddcaa2db2e9f86eeb6fbed69b9d9748b6e751cc761bbfa374bfffcedef2c7cdf8debffecb6dded6bb73f2c477ed4c510f34d283792fe21e136f83f5f7967fbf330ae770f774febedf130ecbbdb1cded7f8628beeb07e1aeeb0c799dbe366f3b6e89e86c3f7dd03669f1f9637fb9715465e8671bff633bbd04bef6639fa70c442b7da0ccb717860e969d8ef978feefbdf4e6b5fd6db2f225fc6dd71fbb0efd971fa449484b91f563b96bbdbd007c912249a84104a2b410a61eff6441653af55acf134a41c2de1f0f3b05d6e0ee423f6512caa99c5526aa9c34de587fbe3bdfb3679fbdafdf1afeef6aba9f6523587d6346636a78589f5c54c4db4c426ad2e2c873ed79635e4a0a558610f272415abd5522ce9dba2fbe365396230d73e369558a395d0a42e4ae96bd2a2c9aa61a4c445d63e16cecb21f39f425b14edab36c959636aadd582bd97bbe723f648e962f6fa4611ee8f7bafd6d7d76eeda55892bde771bd22bb5f958c2d2cf176e36f95af981a87e5eab07e19eedeb7459ecd5ed74ff3643f3d8380ed81135fbb613b8c8fe4f7ca419bddde1d732766afb9075777bcec36870921177e0d1a1e87fda96e9f1e93908ff8ae383b0bd5c3c69fab6e7c98babae3d71d7d5bfca8d8fd79c540513280015e2238f6fa813a6bc27bcaa94cb50c12ac82a716cdc0109555b5501b0bb5b0364ff27b99a56fa1d5dc20482c390940aa45b4858a25c9262d793e242bdf544b2e2d1763179b033817a7576c2d62fc071c43df5a2a4d40744c5624289566a986863b2d6ace765ac996aab410a2a6107f6caa4180bd85508343fc4ab92e83f8a320422c122524a966ad868c712935a113bcf857a46271030011005218430929053149ec84b351a198a4848d7896b78f2342249c9223fe9386e627e0393f0a569258cead89afc5a8140d51e209ac4782a68dd48efc6a0c6ad8f0e4fd2fc0ed19c00db28d1cb590a566f1b488065f25039a9bc5788a2e2534106c2842a448a6efa49a31865ca522bcb5aacbdc058200cda9f2291774aff2f234508d00aa113855ce4e6d5a0c056479514011c529a755fc7300a18806402de85fcad907cfbc3dbd73015001596204b501256eea3c4bb48e045291e3984f448b041f35461e18fc8068687cb540da90ea9ce73978370eaf4812e90422d09177a79ad19f00464a9ed7e64c83def495501364175a194c0b1c0eff012de49199f0432b580a46f94505b2e6a93ad13d37a83a15655aaa1988a7e98f0e76daa5f4cd02bc8b878acbbf4635c56f9a5f4b02d9a921b6ad1848f1c6cb3ad0b08969199528f8413f247ca7013d2fe3a5470bf3cef5e94f9ed173b35a42881aaca6f9021c150ecca67c28b45b738509ea2e24dc890a42278de1b9ab56cbe6cd165ffe126866c8be92abab5dc439e5529d9086eaf92994d6175345a9e8e7c9a344ae3d902880a052fe4a5953233a271a055530c63eea5c1c0517798694930736930b903b69508888afeb9e543292b5b9d8c2be48bdaa28fd810d68d6b41a23b294b000c6a994399a7f5d9cdef8f5fdb8dcaebe9fcd23dedefecf872b47e0dde4a3f44e6e1a19c568e0ab545809ead02641d7a02a4d86a59c51a6e24c30b28ad2b32b6982900c717438b6928dcd6ef9b0de3ebecfcbeffdde85683a8d3990164c07a262f4081aa3a64abb4510c1bfa9c01d9c00268871cc895aa19f0b6564aca01c9dc8099d9cdad6fbc0997afa2c5c33250aa97151d035581532ab156ce405f32b9db22022b4cb24785fa44f15b854341af2246ff17f2625325c64748b479a686e11f12278f568e9e08a95ca1213045d14bfc85a62d266896f50003022e3a97ac3384f090b4c79d334f9d53fdfeff972375f7a59ef36d38cee93245b56c37858ffbe5e2d0f0cb8afddfd7203e086a9788e736699845c301430cac30ec6fc71781c07bf21d0ea24e35e00ec3e15e4e146ec8d6bd27a7fd88d3ec6be9eee1dd3e56a12f3bb71d8af1f8ecb0d4b4cb167c789030375f36aa1ab2d7aa399ee2d9cf5a3d3cc7e1ffa920011352b4e50e6b473735a7ac40b85e3b90f0f11d73eece9257bd1059758804320ddeddc9e4c97087486f686f2d3de67f6fc72e4778433ffa8522ad39ca70292e52783b1303f2a6a1f4cb84599d599c174c960e086539b1920f5d98a36789640856c60125e994657cab9c17cd1205d8e5b9707c3146745c9cb1c01209d2b1a24f521d67bf9cc4390f039644643066b4377f155b872b16b6e90160bf0d57153189b626d338b14f092457a1f332db480b37ee9fcd9222c8b52d07752c3243e2f3319bf64716a2764a839688d64fe6c9269d32fb6c102b7017ac6bcd4e2b7f84fb58629067629656c4c40d04129e179e8c1271cc6753a724512909459f07e31bf68962c16600c32a77b05fde793d94f247dfbf65ff50b49bb');
INSERT INTO public.result_parts VALUES (3, 0, '\x7801d597db6e1b470c865f25d86b79319c19cec1b7ed1ba4bd0a02632d6f1c213a182bc9456bf8ddfb71652b2b59ee45809e7c10246af61f0ef993fce7a9f9b21956ddaeb99659b3ee567d73dd7c5c75cb65336be6fb61e8d7f3df31fdfaf1670c5f37c3e28fcdbab97e6ab6bb6ee0a1c63b9fae5cbe12fd45dcb5b33f3ef2caf2877e586cee6e568bf57ed76f9bebe45e6d7c88b366b758f537e0b1e77abf5c3ecf9a55bffbbab903f6e1aebbda3ece0179ec87edc2f66c5c2badc1b2f56e0f42335ff6ddd0df615af5db6d776fbeff74b07d58ac3f48f8306cf6ebbb6dcb8ac33b4e1900e8e71bcccdb56b9db8145cf2de3917934fae70eccd969365697d4d29fb1a93482a84e7a15f77cb1de1f0ad97e8438cd1e75c72e9af4a06767f6bae8dce3e35df7e6bae3fc5e8daa2316af03e3af16916bdb6a97a2922d145d130e3a5d5ea2417ef150f2a8b826b735417d487e0a3d4cfb3e6db63378028b1b4a1569e2da194588b9f8da61434391f6a91980f16f60bdea5e2929483256be4db904b001cc8c79b87bd41b66e36f9ff4c1e6ef75b4bd8a7a76661d9e808e0c3b09813e04f99a0cd4e5f801afa6ebe5b3cf637afcb6cd5e4fffddd2cdeab0748b0deb1e353d3affbe19e18bfb3d172b335c726d0b6cdd48377573c6e96bb9124179e8610f7fdf690bb375f1390e3f9de71f6ad3fefba71847a77c58f3bfa3c7bc9d8ed69c682cb3ee42039c718d4d2e7abd31ca2480929f9d1926b2c548171cea5c39a243e96e4632c354c63fc9ae52b6a1262278a444bd69055fdec6084cb2e6581d351a5be1843760e42174745397d314a7549bdf24da2a8be33c5b5f03cd5aa9a3426fc24d3588a24d154f8cd555e4c35142dc1ab50940753ce546e52c9dee502e63b793b25f2c86b161f33731ab740fd9e45cee56ca669e8b2d671d5347625a769f88ef86f6ae4dfa0e885245ec8a1cb1772e8c3a51c5a6ff947586ef3e1958a64b238d50055541c8cb5644249855874c81a4792672955530a35c7900e4bb22b4933d42b29c6a9e7afc8c4076e16294c03fa67aa4c8c91d0668d303abb58a13eed7a0c8799cd07be2c99765e8fd690b3d4ea7d29149935f5970e0caf4ba60214570a955946aa431a5769f0be528054edb88a96afd1291ef83cb2bfe468c3436ba094d5407f8cea27c1cbc93c98468f22355a4fe397856989691ac050fd3484ff39a29f25d2a73c76a1d34cc69a7d34629f65b2443d9a27a9a4efe4bff9d0cfe0df0edd7afef5642c5b97ff1fe80c63c1cde8a7b429d59ca8498642f041101ef4725fc53389e8a2e82a33212a35240954026f13a604c77982f6af4c9a622d66b9e9ee16ebfb57f1f83af9ac298c9b31f05a164b8ea5f8b101042d6dac3e49f28c939c8ace027a0a79e6982ab8146721f190f01aa9a758bc65f628bd906e2c4b0c485c61c220ab14a14633113a4f8875345086947dc8558b72405be2b45458c2c26803ee7b403c8868cf28f61d0f86996f63f0451974e83b22221913933b31c2cd102c7cb6aa4a0ef417069fa329bd890706c4ce28aa3ed9fbdb2d1f6ea6a6c7c56639ca5513542c99f7c36ef16531ef76e8bca7e6b65b42b87e4c9c30e61521aa9c3454088f7a1ffafba147285b99b8807a46ccd2af24254dcfdc1516dbdd663021f77410dfe30d63eca93743bf5ddcedbb252664e2e94e4484d802a4aaf0c165d334a37a4777bfb4fbbf02c8ca38ce685fe436497565f23cdaffdc01d78654699e841e754c0e61db8943deb7443970fe121d8d5b267844e12d9e3080983762bc33c853b8d0925294975464397c9ca0e925349843c09df55d1b1adc394ef16c28480afc646554409d09224779eb1fb704e8ee116c50ce2e1da780d222d2a8cf2a10aca0ee26785c722ee0c175d19a6d0a3144e1e83960890c4e875a2b4198233a41e4ba750931d08039112934c1e8ead9a12908463872ac302f6dd504b15e4614a664a07f33ad99bf49d9784a7092ec68ef0af704eed409a0d8add52e3f13d68d9cb74e96c84a454143d7373ed6cab81f396c69a3268e3c16bb4c5e828c952e84c03039e0b9ae9d3b49afb12e5546452cd3d2900bb5f152997633ac99a2ad8a9438a777eb02be570621c2c45ad4d4cf8b0543b98b12745ec8a74b7c24e8d368be6d17cf9fff04836a3de0');
INSERT INTO public.results VALUES (1, '{"total":"4.4575","accounts":[{"account":"acme","real_payment":"4.8470","reactive_payment":"-0.3895","total":"4.4575"}],"loads":{"real_payment":"60.1881","reactive_payment":"0.8865","total":"61.0746"},"wholesale":{"real_payment":"64.8981","reactive_payment":"0.5681","total":"65.4662"},"surplus":"0.0659"}', '[]');
INSERT INTO public.results VALUES (2, '{"total":"1.8926","accounts":[{"account":"acme","real_payment":"2.2821","reactive_payment":"-0.3895","total":"1.8926"}],"loads":{"real_payment":"60.1769","reactive_payment":"0.8865","total":"61.0634"},"wholesale":{"real_payment":"62.3358","reactive_payment":"0.5665","total":"62.9023"},"surplus":"0.0537"}', '[]');
INSERT INTO public.results VALUES (3, '{"total":"-0.5127","accounts":[{"account":"acme","real_payment":"-0.5115","reactive_payment":"-0.0012","total":"-0.5127"}],"loads":{"real_payment":"-0.1375","reactive_payment":"0.0000","total":"-0.1375"},"wholesale":{"real_payment":"-0.5592","reactive_payment":"0.0000","total":"-0.5592"},"surplus":"-0.0910"}', '[]');
INSERT INTO public.runs VALUES ('run_66327b61ea3736d22d578e1', 'mkt_66327b61c02ad68d2cc68bf', 2, '{"name":"Small","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, false, 'cleared', 'Cleared in 11 rounds.', '{"stage":"storing","round":11,"price_residual":0.00019167321808040473,"balance_kw":0.0008859689399690063}', '{"cost":15.439105796579923,"penalty":2.21423444277878e-87,"violation_count":0,"absent_agents":[],"certificate":{"balance_kw":0.0008859689399690063,"regret":4.263256414560601e-14}}', 11, 0.015022403000330087, 1, 1, NULL, NULL, '2026-12-21 16:54:30.602438+00', '2026-12-21 16:54:30.655145+00', '2026-12-21 16:54:30.763654+00', NULL);
INSERT INTO public.runs VALUES ('run_66327b62694be75ea79a0ed', 'mkt_66327b6254ac2f674446292', 2, '{"name":"Small","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":70.0}}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, false, 'cleared', 'Cleared in 13 rounds.', '{"stage":"storing","round":13,"price_residual":0.00015012150311060019,"balance_kw":1.1252415741393254}', '{"cost":71.29667294611681,"penalty":2.21423444277878e-87,"violation_count":0,"absent_agents":[],"certificate":{"balance_kw":1.1252415741393254,"regret":0.000304615309916656}}', 13, 0.010630622000462608, 3, 1, NULL, NULL, '2026-12-21 16:54:31.122437+00', '2026-12-21 16:54:31.145095+00', '2026-12-21 16:54:31.226106+00', '2026-12-21 16:54:31.25184+00');
INSERT INTO public.runs VALUES ('run_66327b6228659a17a93a441', 'mkt_66327b61c02ad68d2cc68bf', 3, '{"name":"Small","loads":[{"id":"houses","bus":"c","kw":400.0,"kvar":120.0,"impedance_share":0.4}],"penalty":{},"wholesale":{"price":[30.0,45.0,-5.0,80.0],"reactive_price":2.0}}', '{"method":"pda-svc","max_rounds":null,"tolerance":0.001,"update":"proximal","network_solver":"tree","threads":null,"filter":false}', NULL, 1, NULL, false, 'cleared', 'Cleared in 11 rounds.', '{"stage":"storing","round":11,"price_residual":0.00019176038170889192,"balance_kw":0.0008859561274332517}', '{"cost":25.381490120562454,"penalty":2.21423444277878e-87,"violation_count":0,"absent_agents":[],"certificate":{"balance_kw":0.0008859561274332517,"regret":2.1316282072803006e-14}}', 11, 0.016101241000797017, 2, 1, NULL, NULL, '2026-12-21 16:54:30.857506+00', '2026-12-21 16:54:30.890685+00', '2026-12-21 16:54:30.959881+00', '2026-12-21 16:54:30.997863+00');
INSERT INTO public.schedules VALUES (1, 0, 'acme', 'pump', 'b', false, '{"kw":[77.09754093585373,72.7965015591181,80.0,62.755852389649334],"kvar":[0.0,0.0,0.0,0.0],"payment":10.259036665158444}');
INSERT INTO public.schedules VALUES (1, 1, 'acme', 'roof', 'c', false, '{"kw":[-25.0,-40.0,0.0,-35.0],"kvar":[-54.543560573178574,-44.721359549995796,-60.0,-48.73397172404482],"payment":-5.801579764193814}');
INSERT INTO public.schedules VALUES (2, 0, 'acme', 'roof', 'c', false, '{"kw":[-25.0,-40.0,0.0,-35.0],"kvar":[-54.543560573178574,-44.721359549995796,-60.0,-48.73397172404482],"payment":-5.800028351376745}');
INSERT INTO public.schedules VALUES (2, 1, 'acme', 'pump', 'b', false, '{"kw":[57.82530873672361,54.60032149851466,60.0,47.07126481329162],"kvar":[0.0,0.0,0.0,0.0],"payment":7.69256563036975}');
INSERT INTO public.schedules VALUES (3, 0, 'acme', 'pump', 'b', false, '{"kw":[65.62651283660513,65.63127364485906,65.63444296703493,65.62968761990341],"kvar":[0.0,0.0,0.0,0.0],"payment":18.45354591097946}');
INSERT INTO public.schedules VALUES (3, 1, 'acme', 'roof', 'c', false, '{"kw":[-25.0,-40.0,-50.0,-35.0],"kvar":[25.265408612534998,25.47209868507958,25.60450269940498,25.40428067162539],"payment":-10.613599451065625}');
SELECT pg_catalog.setval('public.audit_id_seq', 18, true);
SELECT pg_catalog.setval('public.bids_id_seq', 7, true);
SELECT pg_catalog.setval('public.results_id_seq', 3, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.accounts
    ADD CONSTRAINT pk_accounts PRIMARY KEY (name);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT pk_agents PRIMARY KEY (market_id, account);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT pk_audit PRIMARY KEY (id);
ALTER TABLE ONLY public.bids
    ADD CONSTRAINT pk_bids PRIMARY KEY (id);
ALTER TABLE ONLY public.buses
    ADD CONSTRAINT pk_buses PRIMARY KEY (network_id, "position");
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
    ADD CONSTRAINT pk_payments PRIMARY KEY (result_id, "position");
ALTER TABLE ONLY public.prices
    ADD CONSTRAINT pk_prices PRIMARY KEY (result_id, "position", period);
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
ALTER TABLE ONLY public.sign_ins
    ADD CONSTRAINT pk_sign_ins PRIMARY KEY (digest);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT pk_tokens PRIMARY KEY (digest);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT uq_keys_digest UNIQUE (digest);
CREATE INDEX ix_audit_subject ON public.audit USING btree (subject);
CREATE INDEX ix_bids_market_id_account_bid_id ON public.bids USING btree (market_id, account, bid_id);
CREATE INDEX ix_bids_market_id_id ON public.bids USING btree (market_id, id);
CREATE UNIQUE INDEX ix_buses_network_id_id ON public.buses USING btree (network_id, id);
CREATE INDEX ix_idempotency_created_at ON public.idempotency USING btree (created_at);
CREATE INDEX ix_keys_account ON public.keys USING btree (account);
CREATE INDEX ix_markets_due_at ON public.markets USING btree (due_at);
CREATE INDEX ix_markets_network_id_minutes ON public.markets USING btree (network_id, minutes);
CREATE INDEX ix_markets_network_id_starts_at ON public.markets USING btree (network_id, starts_at);
CREATE INDEX ix_markets_starts_at ON public.markets USING btree (starts_at);
CREATE INDEX ix_payments_result_id_account_position ON public.payments USING btree (result_id, account, "position");
CREATE INDEX ix_runs_market_id ON public.runs USING btree (market_id);
CREATE INDEX ix_runs_status ON public.runs USING btree (status);
CREATE INDEX ix_schedules_result_id_account_position ON public.schedules USING btree (result_id, account, "position");
CREATE INDEX ix_sign_ins_ends_at ON public.sign_ins USING btree (ends_at);
CREATE INDEX ix_tokens_expires_at ON public.tokens USING btree (expires_at);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT fk_agents_account FOREIGN KEY (account) REFERENCES public.accounts(name);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT fk_agents_market_id FOREIGN KEY (market_id) REFERENCES public.markets(id);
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
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT fk_runs_market_id FOREIGN KEY (market_id) REFERENCES public.markets(id);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT fk_runs_result_id FOREIGN KEY (result_id) REFERENCES public.results(id);
ALTER TABLE ONLY public.seats
    ADD CONSTRAINT fk_seats_run_id FOREIGN KEY (run_id) REFERENCES public.runs(id);
ALTER TABLE ONLY public.sign_ins
    ADD CONSTRAINT fk_sign_ins_key_id FOREIGN KEY (key_id) REFERENCES public.keys(id);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT fk_tokens_key_id FOREIGN KEY (key_id) REFERENCES public.keys(id);
