CREATE TABLE traces (
    id {serial},
    name TEXT NOT NULL UNIQUE,
    live BIGINT NOT NULL DEFAULT 0,
    revision BIGINT NOT NULL DEFAULT 0
);
CREATE TABLE branches (
    id {serial},
    trace BIGINT NOT NULL,
    name TEXT NOT NULL,
    identity BIGINT NOT NULL,
    parent BIGINT,
    departs BIGINT NOT NULL,
    inherited BIGINT NOT NULL,
    is_spawned BIGINT NOT NULL,
    is_closed BIGINT NOT NULL,
    length BIGINT NOT NULL,
    indexed BIGINT NOT NULL,
    imported BIGINT,
    catalog TEXT NOT NULL,
    UNIQUE (trace, name)
);
CREATE TABLE heads (branch {integer} PRIMARY KEY, is_replaced BIGINT NOT NULL, json TEXT NOT NULL);
CREATE TABLE messages (id {integer} PRIMARY KEY, latest_request BIGINT, json TEXT NOT NULL);
CREATE TABLE appends (
    branch BIGINT NOT NULL,
    key TEXT NOT NULL,
    start BIGINT NOT NULL,
    digest {bytes} NOT NULL,
    PRIMARY KEY (branch, key)
);
CREATE TABLE windows (
    branch BIGINT NOT NULL,
    budget BIGINT NOT NULL,
    length BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    checkpoint TEXT NOT NULL,
    whole TEXT NOT NULL,
    PRIMARY KEY (branch, budget, length)
);
CREATE INDEX windows_by_length ON windows (branch, length);
CREATE INDEX windows_by_ordinal ON windows (branch, budget, ordinal, length);
CREATE TABLE costs (message BIGINT NOT NULL, tokenizer TEXT NOT NULL, entries {bytes} NOT NULL);
CREATE INDEX costs_by_message ON costs (message);
CREATE TABLE totals (
    branch BIGINT NOT NULL,
    pricing TEXT NOT NULL,
    length BIGINT NOT NULL,
    tokens BIGINT NOT NULL,
    PRIMARY KEY (branch, pricing, length)
);
CREATE TABLE files (
    id {serial},
    trace BIGINT NOT NULL,
    path TEXT NOT NULL,
    bytes BIGINT NOT NULL,
    digest {bytes} NOT NULL,
    UNIQUE (trace, path)
);
CREATE TABLE chunks (id {integer} PRIMARY KEY, data {bytes} NOT NULL);
