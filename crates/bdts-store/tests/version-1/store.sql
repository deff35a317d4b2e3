CREATE TABLE appends (
    branch bigint NOT NULL,
    key text NOT NULL,
    start bigint NOT NULL,
    digest bytea NOT NULL
);
CREATE TABLE bdts_store (
    version bigint NOT NULL
);
CREATE TABLE branches (
    id bigint NOT NULL,
    trace bigint NOT NULL,
    name text NOT NULL,
    identity bigint NOT NULL,
    parent bigint,
    departs bigint NOT NULL,
    inherited bigint NOT NULL,
    is_spawned bigint NOT NULL,
    is_closed bigint NOT NULL,
    length bigint NOT NULL,
    indexed bigint NOT NULL,
    imported bigint,
    catalog text NOT NULL
);
ALTER TABLE branches ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME branches_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE chunks (
    id bigint NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE costs (
    message bigint NOT NULL,
    tokenizer text NOT NULL,
    entries bytea NOT NULL
);
CREATE TABLE files (
    id bigint NOT NULL,
    trace bigint NOT NULL,
    path text NOT NULL,
    bytes bigint NOT NULL,
    digest bytea NOT NULL
);
ALTER TABLE files ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME files_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE heads (
    branch bigint NOT NULL,
    is_replaced bigint NOT NULL,
    json text NOT NULL
);
CREATE TABLE messages (
    id bigint NOT NULL,
    latest_request bigint,
    json text NOT NULL
);
CREATE TABLE totals (
    branch bigint NOT NULL,
    pricing text NOT NULL,
    length bigint NOT NULL,
    tokens bigint NOT NULL
);
CREATE TABLE traces (
    id bigint NOT NULL,
    name text NOT NULL,
    live bigint DEFAULT 0 NOT NULL,
    revision bigint DEFAULT 0 NOT NULL
);
ALTER TABLE traces ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME traces_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE windows (
    branch bigint NOT NULL,
    budget bigint NOT NULL,
    length bigint NOT NULL,
    ordinal bigint NOT NULL,
    checkpoint text NOT NULL,
    whole text NOT NULL
);
CREATE TABLE words (
    id bigint NOT NULL,
    words tsvector NOT NULL
);
INSERT INTO appends VALUES (1, 'last', 60, '\xe6effa21e10bbcb064885b45c4ba4962aec698ebfddf6e2549da9e84145b80d5');
INSERT INTO bdts_store VALUES (1);
INSERT INTO branches OVERRIDING SYSTEM VALUE VALUES (3, 2, 'agent-1', -8655420361395350291, 2, 2, 0, 1, 0, 2, 2, 2, '{"v1":{"len":2,"head":{"format":"anthropic","evidence":"given","of_request":"anthropic"},"signs":[],"latest_request":0,"thinking":null,"hidden":null,"held":[],"pins":[],"waiting":[]}}');
INSERT INTO branches OVERRIDING SYSTEM VALUE VALUES (4, 2, 'fork-1', 6839610909895939333, 2, 2, 2, 0, 0, 3, 3, 3, '{"v1":{"len":3,"head":{"format":"anthropic","evidence":"given","of_request":"anthropic"},"signs":[],"latest_request":2,"thinking":null,"hidden":null,"held":[],"pins":[],"waiting":[]}}');
INSERT INTO branches OVERRIDING SYSTEM VALUE VALUES (2, 2, 'main', -1883996946413521802, NULL, 0, 0, 0, 1, 4, 4, 4, '{"v1":{"len":4,"head":{"format":"anthropic","evidence":"given","of_request":"anthropic"},"signs":[],"latest_request":2,"thinking":null,"hidden":null,"held":[],"pins":[],"waiting":[]}}');
INSERT INTO branches OVERRIDING SYSTEM VALUE VALUES (5, 1, 'retry', 8933968911511302145, 1, 10, 10, 0, 0, 11, 11, NULL, '{"v1":{"len":11,"head":{"format":"openai-chat","evidence":"none","of_request":null},"signs":[],"latest_request":10,"thinking":null,"hidden":null,"held":[],"pins":[],"waiting":[]}}');
INSERT INTO branches OVERRIDING SYSTEM VALUE VALUES (1, 1, 'main', 8781051590317406302, NULL, 0, 0, 0, 0, 61, 61, NULL, '{"v1":{"len":61,"head":{"format":"openai-chat","evidence":"none","of_request":null},"signs":[],"latest_request":60,"thinking":null,"hidden":null,"held":[],"pins":[7],"waiting":[]}}');
INSERT INTO chunks VALUES (4294967296, '\x7b2274797065223a2275736572222c2275756964223a2261222c22706172656e7455756964223a6e756c6c2c226d657373616765223a7b22726f6c65223a2275736572222c22636f6e74656e74223a2257686963682068697665206973207468652068656176696573743f227d7d0a7b2274797065223a22617373697374616e74222c2275756964223a2262222c22706172656e7455756964223a2261222c226d657373616765223a7b22726f6c65223a22617373697374616e74222c226964223a2262222c226d6f64656c223a22636c617564652d736f6e6e65742d342d35222c22636f6e74656e74223a22492077696c6c2061736b20612073636f75742e227d7d0a7b2274797065223a2275736572222c2275756964223a2273222c22706172656e7455756964223a6e756c6c2c22697353696465636861696e223a747275652c226d657373616765223a7b22726f6c65223a2275736572222c22636f6e74656e74223a225765696768207468652068697665732e227d7d0a7b2274797065223a22617373697374616e74222c2275756964223a2274222c22706172656e7455756964223a2273222c22697353696465636861696e223a747275652c226d657373616765223a7b22726f6c65223a22617373697374616e74222c226964223a2274222c226d6f64656c223a22636c617564652d736f6e6e65742d342d35222c22636f6e74656e74223a224869766520372e227d7d0a7b2274797065223a2275736572222c2275756964223a2263222c22706172656e7455756964223a2262222c226d657373616765223a7b22726f6c65223a2275736572222c22636f6e74656e74223a2247756573732e227d7d0a7b2274797065223a22617373697374616e74222c2275756964223a2264222c22706172656e7455756964223a2263222c226d657373616765223a7b22726f6c65223a22617373697374616e74222c226964223a2264222c226d6f64656c223a22636c617564652d736f6e6e65742d342d35222c22636f6e74656e74223a224869766520322e227d7d0a7b2274797065223a22612d6c617465722d6b696e64222c226e223a312e35307d0a7b2274797065223a2275736572222c2275756964223a2265222c22706172656e7455756964223a2262222c226d657373616765223a7b22726f6c65223a2275736572222c22636f6e74656e74223a225761697420666f72207468652073636f75742e227d7d0a');
INSERT INTO costs VALUES (4294967356, 'approx', '\x270dbe8f6e739f5acdd89a5d231f6c8c0e00000000000000569c786473f0144d24f127b5deac95090e00000000000000459287b93dcb47da2d8c4c3a7e5f8e9d0e00000000000000503300085fb3c67e2adb3e69195abb380e000000000000000fca48063123f641cd83455a193b53ee0e00000000000000fec580f0d59f2e0714d829a7883fa0890e0000000000000034b63806417854df6b8737913d7257fa0e000000000000001fe51419bc35c8e2abbfbcc85ca26fcc0e000000000000001421db8af70fe5a067c12505f5abff300e0000000000000054fb5d8d94f79bb48dcdfc3c4259538d0e0000000000000073b737d1625736bb6dd6029fd17cd2790e0000000000000052fc3040bb0681558e28d69074ded3660e000000000000009b88c9a1b4580b5e6b123f32da43cf760e0000000000000081d71e9ac07eace0e2c81f4c9e59a31b0e0000000000000072ece44787f7b3f79d70b337f0764be60e0000000000000060dfe4159bbf99f784811ccaa58ee6a70e000000000000006131e6aedd024bcd26457cc7c19e70fd0e0000000000000055a6717e5a18baef9b079525970d665b0e0000000000000064799eebfe741b718e7e56350a8cb4ed0e0000000000000094b88a7ec68eeac067592d901d3da9140e000000000000005973d7991929b9d75100152dc4e11ddd0e000000000000002f8358d25b83c9406b2d08fa19481e180e00000000000000ea85a13c5446fee581fc15e9fed3062e0e0000000000000086bcf9f3a3ff336f96216f6e993e66b40e000000000000005034241b05ddf0844537c641452c06e70e000000000000006f3125cbcfdbae7f63d582d1fa55477d0e000000000000003319024007755b5a38aed922892aba120e0000000000000012c48eed76b52cc11175a5e9e94c60ff05000000000000803c4cd2de1bdf301d0eaf517e562e14270d00000000000000139e09bab08e0fe41eaa248680add77e0d0000000000000083fabb5087c922dd936833f35f1eef99150000000000000080b76f8eb4796fab76fca5bbbf0fcfa01a00000000000000398a0e0b9c5043411d29cc8f2493909e0b0000000000000033bea042d3d44700fd25291d86a9695b14000000000000007d129700f9aec349217a239c2db046472100000000000000771435b114211745774fa0aea42c35990d00000000000000727c6d988a82184a9fbc122aba44ba5a0d00000000000000d0fd0445ac6d67ec651a32184133aa010d0000000000000012731070d662fae2cb47a11d1ad4eb420d00000000000000d1f826bb2d04e6649a56d8b45600c7920d00000000000000b3c075abd7370b12dd6a26a5adda5a7a0d000000000000001b5ac0c7d89fe220c1384e23084585cf0d00000000000000b6d856263f423dbfda41cb98a37546d00d0000000000000054936fc1c0ea27df97a279624edf8ac40d00000000000000ef6d08ea23398c77614e6668bced176d0d000000000000002b424e3a276fa2d4423a2d0c9d8f37e00b000000000000804a898a4bc02f13311977d755b9f650681500000000000000ea1cbc740da6a6c6c1016055769dd66a200000000000000039ee165cba623e4f3ffcd0346f1a8a635f000000000000005904033d23d89382c74d5dfc9599f3086e000000000000008d11f0e1727cf5e30274a60fb7097d8a2300000000000000');
INSERT INTO files OVERRIDING SYSTEM VALUE VALUES (1, 2, 'hives.jsonl', 896, '\x7e158512b04a5e9bd68b57c7ebc7bd8a76e79a1884a03ce2badf9f2b5b5da589');
INSERT INTO heads VALUES (1, 0, '{"model":"gpt-4o","messages":[]}');
INSERT INTO heads VALUES (2, 0, '{"model":"claude-sonnet-4-5","max_tokens":4096,"messages":[]}');
INSERT INTO heads VALUES (3, 0, '{"model":"claude-sonnet-4-5","max_tokens":4096,"messages":[]}');
INSERT INTO heads VALUES (4, 0, '{"model":"claude-sonnet-4-5","max_tokens":4096,"messages":[]}');
INSERT INTO heads VALUES (5, 0, '{"model":"gpt-4o","messages":[]}');
INSERT INTO messages VALUES (4294967296, 0, '{"role": "user", "content": "Hive 0 weighs 0 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967297, 0, '{"role": "assistant", "content": "Hive 1 weighs 7 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967298, 2, '{"role": "user", "content": "Hive 2 weighs 14 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967299, 2, '{"role": "assistant", "content": "Hive 3 weighs 21 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967300, 4, '{"role": "user", "content": "Hive 4 weighs 28 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967301, 4, '{"role": "assistant", "content": "Hive 5 weighs 35 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967302, 6, '{"role": "user", "content": "Hive 6 weighs 42 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967303, 6, '{"role": "assistant", "content": "Hive 7 weighs 49 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967304, 8, '{"role": "user", "content": "Hive 8 weighs 56 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967305, 8, '{"role": "assistant", "content": "Hive 9 weighs 63 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967306, 10, '{"role": "user", "content": "Hive 10 weighs 70 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967307, 10, '{"role": "assistant", "content": "Hive 11 weighs 77 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967308, 12, '{"role": "user", "content": "Hive 12 weighs 84 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967309, 12, '{"role": "assistant", "content": "Hive 13 weighs 91 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967310, 14, '{"role": "user", "content": "Hive 14 weighs 98 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967311, 14, '{"role": "assistant", "content": "Hive 15 weighs 105 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967312, 16, '{"role": "user", "content": "Hive 16 weighs 112 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967313, 16, '{"role": "assistant", "content": "Hive 17 weighs 119 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967314, 18, '{"role": "user", "content": "Hive 18 weighs 126 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967315, 18, '{"role": "assistant", "content": "Hive 19 weighs 133 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967316, 20, '{"role": "user", "content": "Hive 20 weighs 140 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967317, 20, '{"role": "assistant", "content": "Hive 21 weighs 147 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967318, 22, '{"role": "user", "content": "Hive 22 weighs 154 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967319, 22, '{"role": "assistant", "content": "Hive 23 weighs 161 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967320, 24, '{"role": "user", "content": "Hive 24 weighs 168 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967321, 24, '{"role": "assistant", "content": "Hive 25 weighs 175 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967322, 26, '{"role": "user", "content": "Hive 26 weighs 182 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967323, 26, '{"role": "assistant", "content": "Hive 27 weighs 189 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967324, 28, '{"role": "user", "content": "Hive 28 weighs 196 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967325, 28, '{"role": "assistant", "content": "Hive 29 weighs 203 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967326, 30, '{"role": "user", "content": "Hive 30 weighs 210 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967327, 30, '{"role": "assistant", "content": "Hive 31 weighs 217 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967328, 32, '{"role": "user", "content": "Hive 32 weighs 224 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967329, 32, '{"role": "assistant", "content": "Hive 33 weighs 231 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967330, 34, '{"role": "user", "content": "Hive 34 weighs 238 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967331, 34, '{"role": "assistant", "content": "Hive 35 weighs 245 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967332, 36, '{"role": "user", "content": "Hive 36 weighs 252 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967333, 36, '{"role": "assistant", "content": "Hive 37 weighs 259 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967334, 38, '{"role": "user", "content": "Hive 38 weighs 266 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967335, 38, '{"role": "assistant", "content": "Hive 39 weighs 273 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967336, 40, '{"role": "user", "content": "Hive 40 weighs 280 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967337, 40, '{"role": "assistant", "content": "Hive 41 weighs 287 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967338, 42, '{"role": "user", "content": "Hive 42 weighs 294 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967339, 42, '{"role": "assistant", "content": "Hive 43 weighs 301 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967340, 44, '{"role": "user", "content": "Hive 44 weighs 308 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967341, 44, '{"role": "assistant", "content": "Hive 45 weighs 315 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967342, 46, '{"role": "user", "content": "Hive 46 weighs 322 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967343, 46, '{"role": "assistant", "content": "Hive 47 weighs 329 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967344, 48, '{"role": "user", "content": "Hive 48 weighs 336 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967345, 48, '{"role": "assistant", "content": "Hive 49 weighs 343 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967346, 50, '{"role": "user", "content": "Hive 50 weighs 350 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967347, 50, '{"role": "assistant", "content": "Hive 51 weighs 357 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967348, 52, '{"role": "user", "content": "Hive 52 weighs 364 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967349, 52, '{"role": "assistant", "content": "Hive 53 weighs 371 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967350, 54, '{"role": "user", "content": "Hive 54 weighs 378 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967351, 54, '{"role": "assistant", "content": "Hive 55 weighs 385 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967352, 56, '{"role": "user", "content": "Hive 56 weighs 392 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967353, 56, '{"role": "assistant", "content": "Hive 57 weighs 399 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967354, 58, '{"role": "user", "content": "Hive 58 weighs 406 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (4294967355, 58, '{"role": "assistant", "content": "Hive 59 weighs 413 kg, and its queen is marked süß."}');
INSERT INTO messages VALUES (8589934592, 0, '{"role":"user","content":"Which hive is the heaviest?"}');
INSERT INTO messages VALUES (12884901888, 0, '{"role":"user","content":"Weigh the hives."}');
INSERT INTO messages VALUES (8589934593, 0, '{"role":"assistant","content":[{"type":"text","text":"I will ask a scout."}]}');
INSERT INTO messages VALUES (8589934594, 2, '{"role":"user","content":"Guess."}');
INSERT INTO messages VALUES (8589934595, 2, '{"role":"assistant","content":[{"type":"text","text":"Hive 2."}]}');
INSERT INTO messages VALUES (17179869186, 2, '{"role":"user","content":"Wait for the scout."}');
INSERT INTO messages VALUES (12884901889, 0, '{"role":"assistant","content":[{"type":"text","text":"Hive 7."}]}');
INSERT INTO messages VALUES (21474836490, 10, '{"role":"user","content":"Again."}');
INSERT INTO messages VALUES (4294967356, 60, '{"role":"user","content":"Thanks."}');
INSERT INTO traces OVERRIDING SYSTEM VALUE VALUES (1, 'chat', 1, 0);
INSERT INTO traces OVERRIDING SYSTEM VALUE VALUES (2, 'log', 4, 0);
INSERT INTO windows VALUES (1, 500, 61, 1, '{"v1":{"history":{"messages":61,"digest":"8e761f5485c098c5c1276bc5adf1bd1f"},"budget":500,"cut":{"start":52,"whole":53,"opening":{"tokens":222,"allowance":115}},"messages":22,"counted":396,"cost":"approx","reported":null,"window":{"v1":{"ordinal":1,"prefill":null}},"is_corrected":false,"notes":{"text":"All are well.\n","covers":[{"start":12,"end":52}],"asked":[{"start":12,"end":52}],"allowance":78}}}', '[{"start":0,"end":12},{"start":52,"end":61}]');
INSERT INTO words VALUES (4294967296, '''0'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967297, '''1'' ''7'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967298, '''14'' ''2'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967299, '''21'' ''3'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967300, '''28'' ''4'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967301, '''35'' ''5'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967302, '''42'' ''6'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967303, '''49'' ''7'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967304, '''56'' ''8'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967305, '''63'' ''9'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967306, '''10'' ''70'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967307, '''11'' ''77'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967308, '''12'' ''84'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967309, '''13'' ''91'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967310, '''14'' ''98'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967311, '''105'' ''15'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967312, '''112'' ''16'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967313, '''119'' ''17'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967314, '''126'' ''18'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967315, '''133'' ''19'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967316, '''140'' ''20'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967317, '''147'' ''21'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967318, '''154'' ''22'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967319, '''161'' ''23'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967320, '''168'' ''24'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967321, '''175'' ''25'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967322, '''182'' ''26'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967323, '''189'' ''27'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967324, '''196'' ''28'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967325, '''203'' ''29'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967326, '''210'' ''30'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967327, '''217'' ''31'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967328, '''224'' ''32'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967329, '''231'' ''33'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967330, '''238'' ''34'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967331, '''245'' ''35'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967332, '''252'' ''36'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967333, '''259'' ''37'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967334, '''266'' ''38'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967335, '''273'' ''39'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967336, '''280'' ''40'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967337, '''287'' ''41'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967338, '''294'' ''42'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967339, '''301'' ''43'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967340, '''308'' ''44'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967341, '''315'' ''45'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967342, '''322'' ''46'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967343, '''329'' ''47'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967344, '''336'' ''48'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967345, '''343'' ''49'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967346, '''350'' ''50'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967347, '''357'' ''51'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967348, '''364'' ''52'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967349, '''371'' ''53'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967350, '''378'' ''54'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967351, '''385'' ''55'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967352, '''392'' ''56'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967353, '''399'' ''57'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967354, '''406'' ''58'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (4294967355, '''413'' ''59'' ''and'' ''hive'' ''is'' ''its'' ''kg'' ''marked'' ''queen'' ''süß'' ''weighs''');
INSERT INTO words VALUES (8589934592, '''heaviest'' ''hive'' ''is'' ''the'' ''which''');
INSERT INTO words VALUES (12884901888, '''hives'' ''the'' ''weigh''');
INSERT INTO words VALUES (8589934593, '''a'' ''ask'' ''i'' ''scout'' ''will''');
INSERT INTO words VALUES (8589934594, '''guess''');
INSERT INTO words VALUES (8589934595, '''2'' ''hive''');
INSERT INTO words VALUES (17179869186, '''for'' ''scout'' ''the'' ''wait''');
INSERT INTO words VALUES (12884901889, '''7'' ''hive''');
INSERT INTO words VALUES (21474836490, '''again''');
INSERT INTO words VALUES (4294967356, '''thanks''');
SELECT pg_catalog.setval('branches_id_seq', 5, true);
SELECT pg_catalog.setval('files_id_seq', 1, true);
SELECT pg_catalog.setval('traces_id_seq', 2, true);
ALTER TABLE ONLY appends
    ADD CONSTRAINT appends_pkey PRIMARY KEY (branch, key);
ALTER TABLE ONLY branches
    ADD CONSTRAINT branches_pkey PRIMARY KEY (id);
ALTER TABLE ONLY branches
    ADD CONSTRAINT branches_trace_name_key UNIQUE (trace, name);
ALTER TABLE ONLY chunks
    ADD CONSTRAINT chunks_pkey PRIMARY KEY (id);
ALTER TABLE ONLY files
    ADD CONSTRAINT files_pkey PRIMARY KEY (id);
ALTER TABLE ONLY files
    ADD CONSTRAINT files_trace_path_key UNIQUE (trace, path);
ALTER TABLE ONLY heads
    ADD CONSTRAINT heads_pkey PRIMARY KEY (branch);
ALTER TABLE ONLY messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (id);
ALTER TABLE ONLY totals
    ADD CONSTRAINT totals_pkey PRIMARY KEY (branch, pricing, length);
ALTER TABLE ONLY traces
    ADD CONSTRAINT traces_name_key UNIQUE (name);
ALTER TABLE ONLY traces
    ADD CONSTRAINT traces_pkey PRIMARY KEY (id);
ALTER TABLE ONLY windows
    ADD CONSTRAINT windows_pkey PRIMARY KEY (branch, budget, length);
CREATE INDEX costs_by_message ON costs USING btree (message);
CREATE INDEX windows_by_length ON windows USING btree (branch, length);
CREATE INDEX windows_by_ordinal ON windows USING btree (branch, budget, ordinal, length);
CREATE INDEX words_by_id ON words USING btree (id);
CREATE INDEX words_by_word ON words USING gin (words);
